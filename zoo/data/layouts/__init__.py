"""Any layout of a table, to one table of named columns by year.

Start with `sheet` and `columns`, the two records between which everything here runs:

    rows of cells -> Sheet        `opening`, by way of `header_row`, `assembly` and `across`
    Sheet         -> Sheet        `key_columns` finds the years, and splits it by stock
    Sheet         -> ColumnTable  `wide` or `long`, with `unit_columns`
    Sheets        -> ColumnTable  `separate`, for tables of catch, indices and errors

A `ColumnTable` no longer shows how its file was laid out. Its columns' roles are still only
suggestions, which `zoo.data.roles` settles.
"""
