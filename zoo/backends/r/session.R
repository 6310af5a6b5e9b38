# Runs call.R for each line that arrives, until its input closes. See session.py.
local({
  folder <- commandArgs(trailingOnly = TRUE)[1]
  setwd(folder)
  options(warn = 1)
  tools <- attach(NULL, name = "zoo")
  tools$give <- function(name, value) {
    file <- file(file.path(folder, "given"), "ab")
    on.exit(close(file))
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    writeLines(paste(c(name, shape), collapse = "\t"), file)
    writeBin(as.double(value), file)
  }
  tools$tell <- function(...) {
    cat(paste0("\n@zoo told ", ..., "\n"))
    flush(stdout())
  }
  input <- file("stdin", "r")
  while (length(readLines(input, 1))) {
    outcome <- tryCatch(
      {
        source(file.path(folder, "call.R"), encoding = "UTF-8")
        "done"
      },
      error = function(error) {
        # A message may hold all of a compiler's output, in which session.py looks for the cause.
        lines <- strsplit(paste(conditionMessage(error), ""), "\n")[[1]]
        cat("", lines[-1], sep = "\n")
        said <- if (length(lines) > 3) lines[1] else paste(lines, collapse = " ")
        paste("failed", gsub("\\s+", " ", said))
      }
    )
    cat(paste0("\n@zoo ", outcome, "\n"))
    flush(stdout())
  }
})
