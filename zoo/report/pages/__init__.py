"""One module for each kind of page. Start with `comparison`, the report of `zoo compare`."""
