"""What a column's header suggests, by its words alone.

Start with `heading.parse`, which reads `Trawl catch (t)` as a role, a name and a unit. The words
that it knows are in `vocabulary`, and the units in `units`.
"""
