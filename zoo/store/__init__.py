"""The output folder and its formats. Start at `folder.py`, which says whose each file is.

`saved.py` writes and reads a run's fits, tables and report. A fit is a JSON record (`records.py`)
and its draws (`netcdf.py`). `versions.py` names the software that made them.
"""
