"""The parts of a comparison's report. Each adds text, tables and figures to a `Section`.

Start with `scenario`, which calls most of the others in the order of the page.
"""
