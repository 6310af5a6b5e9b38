import os
import subprocess
import sys

import psutil
import pytest

from tests.helpers import ROOT
from zoo.comparison.drawing import shared_drawing
from zoo.execution.pool import Pool, WorkerSlot, _next_for
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers, WorkItem
from zoo.report.pages.comparison import lay_out
from zoo.store import saved


def pids(pool, count):
    calls = [WorkItem("", lambda *_: os.getpid(), None)] * count
    return [pid for _, pid in Workers(pool=pool).run(calls, Progress(quiet=True))]


def test_a_worker_is_kept_between_runs_and_replaced_once_dead():
    with Pool(cores=1) as pool:
        (first,) = {*pids(pool, 2), *pids(pool, 1)}
        psutil.Process(first).kill()
        pool.slots[0].submit(int).exception()  # until its death has been noticed
        (second,) = pids(pool, 1)
        assert isinstance(second, int) and second != first
    assert not psutil.pid_exists(second)


def test_a_worker_that_has_grown_too_large_is_replaced():
    with Pool(cores=1, most_megabytes=1) as pool:
        assert len(set(pids(pool, 2))) == 2


def test_a_worker_keeps_to_its_program_and_leaves_another_s_alone(tmp_path):
    waiting = dict(enumerate(WorkItem("", print, None, program) for program in "aaabbc"))
    one, two = slots = [WorkerSlot(tmp_path / name, {}) for name in "12"]
    taken = []
    for slot in (one, two, two, two, two, one):
        slot.program = _next_for(slot, slots, waiting)[1].program
        taken.append(slot.program)
    assert "".join(taken) == "abbcaa"


@pytest.mark.slow
@pytest.mark.parametrize("is_lost", [False, True])
def test_figures_are_the_same_whoever_draws_them(is_lost):
    results = saved.load_results(saved.load_manifest(ROOT / "tests/stored/format-1"))
    results.scenarios = results.scenarios[-1:]
    page = lay_out(results)
    with Pool(cores=2) as pool:
        (helper,) = pids(pool, 1)
        with shared_drawing(results, pool) as draw:
            if is_lost:
                psutil.Process(helper).kill()
            else:
                pool.slots[0].submit(int).result()  # by when it has drawn them all
                for picture in page.pictures():
                    picture.drawing = pytest.fail
            draw(page)
    assert page.figures() == lay_out(results).figures() != {}


def test_starting_workers_and_planning_load_nothing_that_they_do_not_use():
    code = (
        "import sys, zoo.cli, zoo.comparison.preload; assert 'pandas' not in sys.modules\n"
        "import zoo.cli.fitting, zoo.comparison.run\n"
        "print(*{'arviz_stats', 'xarray', 'jax', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
