"""The R script that holds a TMB template, compiles it and fits it."""

import textwrap
from dataclasses import replace

from zoo.render.program import Program
from zoo.render.tmb.starts import starting_values
from zoo.render.tmb.template import TemplateWriter
from zoo.render.writer import WIDTH
from zoo.spec.statements import Parameter, Spec

DRIVER = """\
# {title}
# Run it as: Rscript FILE.R DATA.R. The data's file also holds the starting values.
library(TMB)

template <- r"{dashes}(
{template}){dashes}"
{parameters}
{random}

compile_template <- function(folder = tempdir()) {{
  home <- setwd(folder)
  on.exit(setwd(home))
  writeLines(template, "model.cpp")
  compile("model.cpp", flags = "-O1", openmp = FALSE, framework = "CppAD")
  file.path(folder, dynlib("model"))
}}

# `map` holds parameters where they are, as for one that has reached a boundary.
build <- function(data, parameters = data[parameter_names], map = list()) {{
  given <- data[setdiff(names(data), parameter_names)]
  MakeADFun(given, parameters, map, random = random, DLL = "model", silent = TRUE)
}}

maximise <- function(obj, start = obj$par, ...) {{
  nlminb(start, obj$fn, obj$gr, control = list(eval.max = 1000, iter.max = 500), ...)
}}

if (sys.nframe() == 0) {{
  data <- new.env()
  source(commandArgs(trailingOnly = TRUE)[1], local = data)
  dyn.load(compile_template())
  obj <- build(as.list(data))
  fit <- maximise(obj)
  print(summary(sdreport(obj, getReportCovariance = FALSE), "report"))
  cat(fit$message, "\\nAIC", 2 * fit$objective + 2 * length(fit$par), "\\n")
}}
"""


def render_tmb(spec: Spec) -> Program:
    writer = TemplateWriter(spec)
    template, free = writer.write(), writer.spec.of(Parameter)
    names = [writer.names(each.ref.name) for each in free]
    dashes = "-"
    while f'){dashes}"' in template:  # a comment must not end the string
        dashes += "-"
    text = DRIVER.format(
        title=writer.title,
        dashes=dashes,
        template=template,
        parameters=_assigned("parameter_names", names),
        random=_assigned("random", [n for n, each in zip(names, free, strict=True) if each.latent]),
    )
    starts = {n: each.tolist() for n, each in zip(names, starting_values(spec), strict=True)}
    return replace(writer.program(), text=text, data=writer.data | starts)


def _assigned(name: str, words: list[str]) -> str:
    quoted = ", ".join(f'"{word}"' for word in words)
    return textwrap.fill(f"{name} <- c({quoted})", WIDTH, subsequent_indent="  ")
