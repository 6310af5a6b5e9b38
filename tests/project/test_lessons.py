import nbformat
import pytest
from nbclient import NotebookClient

from tests.helpers import ROOT


@pytest.mark.parametrize(
    "path", sorted((ROOT / "lessons").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_lesson_runs_and_shows_tables_and_figures(path, tmp_path):
    lesson = nbformat.read(path, as_version=4)
    NotebookClient(lesson, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        kind
        for cell in lesson.cells
        for out in cell.get("outputs", [])
        for kind in out.get("data", {})
    }
    assert {"text/html", "image/png"} <= shown
