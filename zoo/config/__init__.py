"""Reads comparison, survey and study files into checked, plain records. Start at `comparison.py`.

`survey.py` and `study.py` read the other two kinds. `recipe.py` reads one scenario, and each other
table has the file of its name. `tomlfile.py` checks values as they are taken out, and `place.py`
finds the line for an error. `starter.py` writes the file of `zoo init`, and `remedies.py` what
a warning advises pasting.
"""
