import shutil

from tests.helpers import comparison, jobs
from zoo import places
from zoo.comparison.fingerprints import of_job
from zoo.config.comparison import Request, read_comparison
from zoo.models import MODELS
from zoo.store.versions import own_code

CURVE = """from zoo.models.schaefer import schaefer

def mine(m, stock):
    schaefer(m, stock)
"""


def test_a_checkout_with_other_code_shares_no_fit(tmp_path, monkeypatch, request):
    (job,) = jobs(comparison())
    before = of_job(job, MODELS["schaefer"])
    copy = shutil.copytree(places.PACKAGE, tmp_path / "zoo", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(places, "PACKAGE", copy)
    request.addfinalizer(own_code.cache_clear)
    own_code.cache_clear()
    assert of_job(job, MODELS["schaefer"]) == before
    with (copy / "analysis" / "summary.py").open("a") as file:
        file.write("LEAST_DRAWS = 30\n")
    own_code.cache_clear()
    assert of_job(job, MODELS["schaefer"]) != before


def test_an_edit_to_a_user_s_model_counts_though_its_program_is_the_same(tmp_path):
    def mark(text):
        (tmp_path / "own.py").write_text(text)
        source = comparison(f"{tmp_path / 'own.py'}:mine")
        return of_job(jobs(source)[0], read_comparison(Request(source)).recipes[0].model.function)

    assert mark(CURVE) == mark(CURVE) != mark(CURVE + "    m.note('Mind the units.')\n")
