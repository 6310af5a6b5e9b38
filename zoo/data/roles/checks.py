"""The checks that settle the roles of a table's columns, in the order in which they run."""

from zoo.data.roles import (
    catches,
    counts,
    cvs,
    indices,
    possible_catches,
    presumed,
    totals,
    versions,
)

CATCH_CHECKS = (
    cvs.restore_names,
    counts.leave_out_counts,
    presumed.settle_presumed_roles,
    possible_catches.keep_gears_that_add_up,
    catches.leave_out_other_quantities,
    catches.leave_out_numbers,
    catches.bring_to_one_unit,
    catches.leave_out_restatements,
    catches.leave_out_landings,
)
STOCK_CHECKS = (
    *CATCH_CHECKS,
    versions.keep_the_stated_version,
    totals.count_totals_once,
    possible_catches.refuse_possible_catches,
    versions.refuse_versions,
    indices.leave_out_other_quantities,
    indices.leave_out_selectivity,
    indices.leave_out_logarithms,
    indices.leave_out_bounds,
    indices.leave_out_restatements,
    indices.make_names_unique,
    presumed.pair_errors,
)
GEAR_CHECKS = (*CATCH_CHECKS, totals.leave_out_totals, possible_catches.refuse_possible_catches)
