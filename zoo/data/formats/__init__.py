"""One reader for each kind of data file. `zoo.data.sources` chooses among them.

Start with `plain_table`, the reader of an ordinary CSV file, workbook or DataFrame. `jabba` and
`cmsy` also end in `zoo.data.roles`. The others have fixed columns, and guess nothing.
"""
