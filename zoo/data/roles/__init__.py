"""Each column's role, from its header and its numbers together, and the series that they make.

Start with `series.to_dataset`, through which every table of named columns passes. A header only
suggests a role. Each check holds that guess against the numbers and the other columns, and then
lets it stand, leaves the column out with a reason, or refuses it and says how to settle the doubt.
A role that the user states is not doubted.

The checks are in `counts`, `presumed`, `catches`, `totals`, `possible_catches`, `versions`,
`indices` and `cvs`, and their shared arithmetic is in `evidence`. To know another kind of
misleading column, add a function to `checks`. To know another word, add it to
`zoo.data.headers.vocabulary`.
"""
