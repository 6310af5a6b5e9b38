"""The output folder: its formats, and what in it is stale."""
