"""The page of an audit, which opens with whether a program has the model's posterior."""

import pandas as pd

from zoo.report.document import Marked, Section

MARKS = {True: Marked("yes", "bad"), False: Marked("no"), None: Marked("unknown", "unsure")}


def audit_page(program: str, scenario: str, table: pd.DataFrame, tone: str) -> Section:
    """The page for the table of `zoo audit`, whose `attrs` hold the verdict and its lines."""
    page = Section(f"Audit: {program}")
    answer = Marked(f"{table.attrs['verdict'].capitalize()}.", tone)
    page.answer(f"Has it the posterior of {scenario}?", answer, table.attrs["lines"])
    page.table(
        "The variables that both name, under zoo's names.",
        list(table.columns),
        [[name, MARKS[differs], detail] for name, differs, detail in table.to_numpy().tolist()],
    )
    return page
