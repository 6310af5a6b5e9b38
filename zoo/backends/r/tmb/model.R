# What model.py and sampler.py ask of a rendered program, which has been sourced before this.
# A point is all the unknowns, states included, in TMB's order.

# A list like the data's starting values, with these entries.
as_parameters <- function(entries) {
  parameters <- data[parameter_names]
  owner <- rep(parameter_names, lengths(parameters))
  for (name in parameter_names) parameters[[name]][] <- entries[owner == name]
  parameters
}

by_rows <- function(x) if (is.array(x)) c(aperm(x)) else x

give_reported <- function(prefix, entries) {
  index <- obj$env$ADreportIndex()
  for (name in names(index)) give(paste0(prefix, name), entries[by_rows(index[[name]])])
}

# The reported quantities as functions of a point.
reporter <- function() {
  MakeADFun(obj$env$data, obj$env$parameters, ADreport = TRUE, DLL = "model", silent = TRUE)
}

give_values <- function(point, reported) {
  give_reported("value ", reported$fn(point))
  terms <- obj$report(point)
  for (name in names(terms)) give(paste("value", name), by_rows(terms[[name]]))
}

# The point's parameters. TMB looks for the states' mode from its best point, so that is now this.
start_at <- function(point, object = obj) {
  object$env$last.par.best[] <- point
  object$env$value.best <- Inf
  point[setdiff(seq_along(point), object$env$random)]
}

descend <- function(point, limits) {
  for (run in 1:2) {  # the second forgets the curvature that the first met on its way
    # nlminb stops with an error at a gradient that is no number. The best point so far then stands.
    try(maximise(obj, start_at(point), lower = limits[, 1], upper = limits[, 2]), silent = TRUE)
    point <- obj$env$last.par.best
  }
  point
}

give_curvature <- function(point, free) {
  at <- start_at(point)
  value <- function(x) obj$fn(replace(at, free, x))
  slope <- function(x) obj$gr(replace(at, free, x))[free]
  give("slope", slope(at[free]))
  give("hessian", optimHess(at[free], value, slope))
}

give_errors <- function(point, held, hessian) {
  map <- lapply(as_parameters(ifelse(held, NA, seq_along(held))), factor)
  mapped <- build(data, as_parameters(point), Filter(anyNA, map))
  at <- start_at(point[!held], mapped)
  report <- sdreport(mapped, at, hessian, getReportCovariance = FALSE)
  give_reported("error ", report$sd)
}
