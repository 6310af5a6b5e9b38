"""The report's figures and tables, made fit for a journal. Start at `export`.

- `sheet`: a figure's panels laid out again for a width; `figure`: the same for Python's users
- `tables`: tables cut to a page, which `latex` and `word` write
"""
