"""A column's role, from its name and its values together.

`zoo.data.headers` guesses a role from a header's words. Each check here holds such a guess
against the numbers and the other columns, and then leaves the column out with its reason, refuses
it with the way to settle the doubt, or lets it stand. A role that the user states is not doubted.
To know another kind of decoy, add a function to CHECKS; for another word, see the vocabulary.
"""

from zoo.data.columns import ColumnTable
from zoo.data.roles import catches, errors, indices, totals, unnamed

CATCH_CHECKS = (
    errors.restore_names,
    unnamed.keep_gears_that_add_up,
    catches.leave_out_other_quantities,
    catches.leave_out_numbers,
    catches.bring_to_one_unit,
    catches.leave_out_restatements,
)
CHECKS = (
    *CATCH_CHECKS,
    totals.count_totals_once,
    unnamed.refuse_possible_catches,
    catches.refuse_versions,
    indices.leave_out_other_quantities,
    indices.leave_out_logarithms,
    indices.leave_out_bounds,
    indices.leave_out_restatements,
    indices.name_apart,
)


def settle(table: ColumnTable) -> None:
    for check in CHECKS:
        check(table)


def settle_gears(table: ColumnTable) -> None:
    """For a model of each gear's catch, which has no use for their total."""
    for check in (*CATCH_CHECKS, totals.leave_out_totals, unnamed.refuse_possible_catches):
        check(table)
