"""A folder of Stan's CSV files, as CmdStan and RStan write them."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from zoo.draws.grid import Text, find_header, read_table
from zoo.draws.naming import is_chain
from zoo.draws.source import Source, from_chains, listed
from zoo.errors import InputError

SAMPLING = ("sample", "sampling")


def read(folder: Path, texts: Sequence[Text]) -> tuple[Source, list[Text]] | None:
    written = [(text, _names(text)) for text in texts if is_known(text)]
    written = [(t, names) for t, names in written if t.comments or not any(map(is_chain, names))]
    if not written:
        return None
    outputs = [text for text, names in written if not _not_draws(text, names)]
    if not outputs:
        raise InputError(f"{written[0][0].path}: {_not_draws(*written[0])}, and not the draws")
    if not any(text.comments for text in outputs):
        return None  # written again by another program, so perhaps with counters or labels
    settings = [_settings(text) for text in outputs]
    if len(models := {each["model"] for each in settings if "model" in each}) > 1:
        raise InputError(
            f"{folder}: holds runs of several models ({listed(sorted(models))}); keep one run in it"
        )
    chains = {text.path.name: _after_warmup(text) for text in outputs}
    source = from_chains("CmdStan CSV", folder, chains)
    depth = settings[0].get("max_depth", settings[0].get("max_treedepth", ""))
    source.max_depth = int(depth) if depth.isdecimal() else None
    if 1 < len({each.get("id") for each in settings}) < len(outputs):
        source.notes.append("chain ids are repeated, so the folder may hold more than one run")
    return source, outputs


def is_known(text: Text) -> bool:
    return "lp__" in _names(text)


def _names(text: Text) -> list[str]:
    header = find_header(text)
    return header.names if header else []


def _settings(text: Text) -> dict[str, str]:
    found = (re.match(r'[\s"]*#\s*(\w+) ?= ?(\w+)', line) for _, line in text.comments)
    return {each[1]: each[2] for each in reversed(list(found)) if each}


def _not_draws(text: Text, names: list[str]) -> str:
    """Why a file of Stan's holds no chain, if it does not."""
    if (method := _settings(text).get("method", SAMPLING[0])) not in SAMPLING:
        return f"holds the output of Stan's method {method}"
    own = [name for name in names if name and not name.endswith("__")]
    positions = own[: len(own) // 3]
    if positions and own == [prefix + name for prefix in ("", "p_", "g_") for name in positions]:
        return "holds Stan's diagnostics, which are momenta and gradients"
    return ""


def _after_warmup(text: Text) -> pd.DataFrame:
    table, settings = read_table(text), _settings(text)
    if labels := list(table.select_dtypes(exclude="number").columns):
        raise InputError(f"{text.path}, column {labels[0]!r}: holds no numbers")
    marks = [number for number, line in text.comments if "Adaptation terminated" in line]
    if marks and table.index[0] < marks[0]:
        return table[table.index > marks[0]]
    saved = settings.get("save_warmup", "").casefold() in ("1", "true")
    if not saved or settings.get("algorithm", "").casefold() == "fixed_param":
        return table
    counts = [settings.get("num_warmup", settings.get("warmup", "0")), settings.get("thin", "1")]
    if not all(re.fullmatch("[0-9]{1,9}", count) for count in counts) or not int(counts[1]):
        raise InputError(f"{text.path}: its comments do not say how many rows are warm-up")
    return table.iloc[-(-int(counts[0]) // int(counts[1])) :]
