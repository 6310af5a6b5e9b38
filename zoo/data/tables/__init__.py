"""Bytes to cells, and cells to numbers. Nothing here knows what a column means.

Start with `text`, which decodes a file. `delimited` and `workbook` split it into rows of cells.
`numbers` reads a cell as a number or a year, once `decimals` has found the decimal mark.
`zoo.draws` reads its files with the same parts.
"""
