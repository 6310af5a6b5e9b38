"""The checks that an assessment passes or fails, and that its grade rests on.

Start with `outcomes`, which has their record and their limits. `failed_checks` words the warnings
that they raise.
"""
