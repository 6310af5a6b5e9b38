"""What runs in a worker may do as it would in any process, and leaves nothing behind."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import psutil
import pytest

from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.stages import DOING, out_of_time
from zoo.execution.workers import Failure, Workers, WorkItem

# Workers import this module, so all that is slow to load is imported where it is used.
QUIET = Progress(quiet=True)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder of this process and of all that it starts."""
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def soon(is_so):
    for _ in range(300):
        if is_so():
            return True
        time.sleep(0.1)
    return False


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def store_seven(shared):
    shared[0] = 7


def use_processes(method, cores, report):
    context = multiprocessing.get_context(method)
    shared = context.RawArray("i", 1)
    child = context.Process(target=store_seven, args=(shared,))
    child.start()
    child.join()
    with ProcessPoolExecutor(1, context) as executor:
        return shared[0], executor.submit(abs, -2).result()


METHODS = [each for each in multiprocessing.get_all_start_methods() if "loky" not in each]


@pytest.mark.parametrize(
    "method", [None, *(pytest.param(m, marks=pytest.mark.slow) for m in METHODS)]
)
def test_every_start_method_works(method):
    assert Workers().run_all([WorkItem("", use_processes, method)], QUIET) == [(7, 2)]


def make_a_mess(record, cores, report):
    """Start a pool that replaces its dead and a program, make files, and never return."""
    tempfile.mkdtemp()
    os.close(tempfile.mkstemp()[0])
    with multiprocessing.Pool(2):
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        record.with_suffix(".new").write_text(" ".join(str(each.pid) for each in family))
        record.with_suffix(".new").replace(record)
        report(0.4, "attempt 2, sampling")
        time.sleep(60)


def family_in(record):
    assert soon(record.exists)
    pids = [int(each) for each in record.read_text().split()]
    assert len(pids) >= 4
    return pids


def test_a_time_limit_says_where_it_struck_and_leaves_nothing(scratch, tmp_path):
    item = WorkItem("", make_a_mess, tmp_path / "pids")
    with Pool(1) as pool:
        pool.slots[0].submit(is_gone, 1).result()  # so that loading takes none of the time
        (failure,) = Workers(time_limit=1.5, pool=pool).run_all([item], QUIET)
        assert soon(lambda: all(map(is_gone, family_in(item.argument))))
        assert not list(pool.folder.rglob("tmp*"))
    assert "1.5 s, in attempt 2, while sampling (40% done). Raise time_limit, or" in failure.cause
    assert not list(scratch.iterdir())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["interrupt", "kill"])
def test_a_stopped_run_leaves_no_process_and_no_file(how, scratch, tmp_path):
    code = (
        f"import signal; from pathlib import Path; from {__name__} import *\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "Workers().run_all([WorkItem('', make_a_mess, Path(sys.argv[1]))], QUIET)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", code, tmp_path / "pids"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        pids = family_in(tmp_path / "pids")
        process.send_signal(2 if how == "interrupt" else 9)
    assert soon(lambda: all(map(is_gone, pids)))
    assert not list(scratch.iterdir())


def crash_beside_a_child(record, cores, report):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
    child.start()
    record.write_text(str(child.pid))
    os._exit(1)


@pytest.mark.skipif(sys.platform == "win32", reason="forks")
def test_a_crash_is_seen_although_the_worker_had_forked(tmp_path):
    item = WorkItem("", crash_beside_a_child, tmp_path / "pid")
    (failure,) = Workers(time_limit=30).run_all([item], QUIET)
    assert failure.lost and soon(lambda: is_gone(int(item.argument.read_text())))


@pytest.mark.usefixtures("fakes")
def test_every_stage_of_a_fit_has_its_advice():
    from tests.fakes import sample
    from tests.helpers import comparison, jobs
    from zoo.fitting.fit import run_fit

    def twice(job, last):
        return None if last.setup.number else replace(last.setup, number=1)

    def run(task):
        task.progress(0.5)
        return sample(task)

    (job,), told = jobs(comparison(), ["fake-quick"], draws=20), []
    job = replace(job, sampler=replace(job.sampler, run=run))
    run_fit(job, 1, lambda *report: told.append(out_of_time(1, *report)), twice)
    assert all(any(advice in each for _, advice in DOING.values()) for each in told)
    assert all("attempt 1" in each for each in told[:4])
    assert "in attempt 2, while building" in told[-3] and "all attempts together" in told[-1]


def mean_with(work, cores, report):
    from zoo.fitting.fit import run_fit

    job, cores = work
    return run_fit(job, cores, report, None)[0].summary.set_index("variable").loc["mu", "mean"]


@pytest.mark.slow
@pytest.mark.needs("jags")
def test_every_backend_fits_with_one_core_and_with_two(scratch):
    """All in one worker, so that each meets the threads that those before it have left."""
    from tests.helpers import r_packages
    from zoo.backends import BACKENDS
    from zoo.fitting.job import make_job
    from zoo.spec import REAL, Model, normal

    m = Model("tiny")
    y = m.data("y", [3.5, 4.5, 4.0], m.axis("point", "N", [1, 2, 3]))
    m.observe(y, normal(m.parameter("mu", normal(0, 1), domain=REAL), 1))
    model, sampling = m.finish(), {"chains": 2, "warmup": 150, "draws": 300}
    items = [
        WorkItem(f"{name} on {n}", mean_with, (make_job("", model, "auto", each, sampling), n))
        for n in (1, 2)
        for name, each in BACKENDS.items()
        if not r_packages(each)  # which compile for long, and have their own tests
        if n == 1 or name not in ("mclmc", "emcee", "pathfinder", "advi")  # which use one anyway
    ]
    with Pool(1) as pool:
        found = Workers(time_limit=300, pool=pool).run_all(items, QUIET)
    means = {item.label: each for item, each in zip(items, found, strict=True)}
    assert not {label: each for label, each in means.items() if isinstance(each, Failure)}
    # The posterior is normal(3, 0.5), so this is 4 standard errors at an ESS of 100.
    # laplace maximises the likelihood, at the data's mean.
    expected = {label: 4 if label.startswith("laplace") else 3 for label in means}
    assert means == pytest.approx(expected, abs=0.2)
    assert not list(scratch.iterdir())
