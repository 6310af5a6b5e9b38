"""From results to HTML pages with their figures, and to the words that the terminal prints.

Start with `pages.comparison`, which lays out the main report. A page is a tree of
`document.Section`, rendered by the template `page.html`.

- `pages`: one module for each kind of page
- `sections`: the parts of the main report, each with its text, tables and captions
- `figures`: the drawings that sections and pages share, and the canvas for all of them
- `paper`: the same figures and tables at a journal's widths, and in its formats
- `verdicts`: the answers in plain words; `wording` and `notation`: numbers, symbols and units
"""
