"""The series that models take, and how a user's file becomes one.

Start with `stock`: yearly catch and indices of abundance. `gears`, `seasons` and `fleets` hold the
data of the other models. `sources.open_data` reads any of them, as a `dataset.Dataset`:

    tables    bytes to cells, and cells to numbers; it knows nothing of fisheries
    headers   what the words of a header suggest: a role, a name and a unit
    layouts   wide, long or with years across, to one table of named columns
    roles     each suggestion held against the numbers, and the series built from what stands
    formats   one reader for each kind of file, made of those steps

`options` is what the user says about reading, and `catalogue` lists the named data sets.
"""
