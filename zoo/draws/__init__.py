"""Reading draws that other software made, for `zoo diagnose`.

Start with `reading.read_source`, which gives a `source.Source`. Each format has one reader:
`cmdstan`, `coda`, `netcdf` and `table` (with `long`). The readers of text use `text_file`, which
is built on `zoo.data.tables`. A reader gives named columns, from which `statistics`, `weights` and
`log_likelihood` take what is not a variable. `naming` matches variables between programs.
"""
