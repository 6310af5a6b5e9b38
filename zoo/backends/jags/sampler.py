"""JAGS, run through its command line, one process for each chain."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from zoo.backends.draw_table import DrawTable
from zoo.render.bugs import sampled_nodes
from zoo.render.program import Program
from zoo.render.r import dump
from zoo.samplers.task import Draws, Task, each_chain
from zoo.spec.statements import Array


def _starting_values(program: Program, start: Array, seed: int) -> str:
    generator = {".RNG.seed": seed, ".RNG.name": "base::Mersenne-Twister"}
    return dump({**sampled_nodes(program, start)[0], **generator})


def _run(task: Task, seed: int, start: Array, commands: list[str]) -> tuple[str, dict[str, Array]]:
    """What JAGS printed, and the monitored nodes as (draw, entry)."""
    script = [
        'model in "model.bug"',
        'data in "data.R"',
        "compile",
        'parameters in "start.R"',
        "initialize",
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(task.program.text, encoding="utf-8")
        (folder / "data.R").write_text(dump(task.program.data))
        (folder / "start.R").write_text(_starting_values(task.program, start, seed))
        (folder / "script").write_text("\n".join([*script, *commands, "exit\n"]))
        done = subprocess.run(
            [shutil.which("jags") or "jags", "script"],
            cwd=folder, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False,
        )  # fmt: skip
        said = done.stdout + done.stderr
        if done.returncode or re.search("error|failure", said, re.I):
            raise RuntimeError(f"JAGS stopped: {' '.join((done.stderr or said).split())[-400:]}")
        return said, _read_nodes(folder) if commands else {}


def _read_nodes(folder: Path) -> dict[str, Array]:
    lines = (folder / "CODAindex.txt").read_text().splitlines()
    entries = [line.split()[0] for line in lines]
    values = pd.read_csv(folder / "CODAchain1.txt", sep=r"\s+", header=None, usecols=[1])[1]
    table = DrawTable(entries, values.to_numpy(float).reshape(len(entries), -1).T)
    return table.pick({node: node for node in (entry.split("[")[0] for entry in entries)})


def sample(task: Task) -> Draws:
    """Draws from JAGS's own samplers, which adapt in the first half of the warm-up."""
    settings, program = task.settings, task.program
    with task.meter.building():
        said, _ = _run(task, 1, task.starts[0], [])
    task.meter.count(None)  # it evaluates a few terms at a time, and never the whole density
    version = re.search(r"JAGS (\d[\d.]*)", said)
    warmup, thin = settings.warmup * settings.thin, settings.thin
    commands = [
        f"adapt {warmup // 2}",
        f"update {warmup - warmup // 2}",
        *(
            f"monitor {n}, thin({thin})"
            for n in (*program.outputs.values(), *program.log_likelihoods.values())
        ),
        f"update {settings.draws * thin}",
        "coda *",
    ]

    def run(seed: int, start: Array) -> dict[str, Array]:
        return _run(task, seed, start, commands)[1]

    nodes = each_chain(run, settings.chain_seeds(), task.starts, task.threads, task.progress)
    values, log_likelihood = (
        {name: nodes[node] for name, node in names.items()}
        for names in (program.outputs, program.log_likelihoods)
    )
    jags = f"JAGS {version[1]}" if version else "JAGS"
    engine = f"{jags}, in its own samplers"
    return Draws(engine, values, log_likelihood, {}, cores=task.threads)
