"""Known draws, written as different programs write them. Each writer returns the source's path."""

import numpy as np
import pandas as pd
import xarray as xr

ENTRIES = ["K", "z", "B[1]", "B[2]", "B[3]", "x[1,1]", "x[1,2]", "x[2,1]", "x[2,2]"]


def made_up(rng):
    """As (chain, draw) by name. `z` is a whole number, which must not pass for a label."""
    shape = (rng.integers(2, 5), rng.integers(25, 40))
    draws = {name: rng.normal(rng.normal(0, 50), 3, shape).round(4) for name in ENTRIES}
    return draws | {"z": rng.integers(0, 3, shape).astype(float)}


def pick(rng, *options):
    return options[rng.integers(len(options))]


def frame(draws, rng):
    chains, length = draws["K"].shape
    chain, draw = np.indices((chains, length)).reshape(2, -1)
    place = {"chain": chain + pick(rng, 0, 1), "draw": draw * pick(rng, 1, 5) + pick(rng, 0, 1001)}
    return pd.DataFrame(place | {name: each.ravel() for name, each in draws.items()})


def save(table, path, rng, shuffle=True):
    chain, draw = pick(
        rng, ("chain", "draw"), (".chain", ".iteration"), ("Chain", "Iteration"), ("CHAIN", "ITER")
    )
    table = table.rename(columns={"chain": chain, "draw": draw}).reset_index(drop=True)
    if counter := pick(rng, None, "X", "Unnamed: 0", "...1", "row"):
        table.insert(0, counter, np.arange(len(table)) + pick(rng, 0, 1))
    if shuffle and rng.random() < 0.3:
        table = table.sample(frac=1, random_state=rng)
    sep, decimal = pick(rng, (",", "."), (";", ","), ("\t", "."), (" ", "."))
    text = table.to_csv(
        sep=sep,
        decimal=decimal,
        na_rep="NA",
        index=pick(rng, False, True),
        index_label=False,
        lineterminator=pick(rng, "\n", "\r\n"),
    )
    title = pick(rng, "", "", "Draws of 4 chains, thinned\n\n")
    path.write_bytes((title + text).encode(pick(rng, "utf-8", "utf-8-sig", "utf-16")))
    return path


def wide(draws, folder, rng):
    table = frame(draws, rng)
    if rng.random() < 0.3:
        table = table.assign(model="base", step=table["draw"] * 2)
    return save(table, folder / "draws.csv", rng)


def ggmcmc(draws, folder, rng):
    name, value = pick(rng, ("Parameter", "value"), ("variable", "x"), ("what", "Value"))
    table = frame(draws, rng).melt(["chain", "draw"], var_name=name, value_name="the value")
    if rng.random() < 0.3:
        table["Label"] = "about-" + table[name].str[0]
    return save(table.rename(columns={"the value": value}), folder / "draws.csv", rng)


def gather_draws(draws, folder, rng):
    table = frame(draws, rng).melt(["chain", "draw"], value_name=".value")
    parts = table.pop("variable").str.extract(r"(\w+)(?:\[(\d)(?:,(\d))?\])?")
    table[["i", "j", ".variable"]] = parts[[1, 2, 0]]
    return save(table, folder / "draws.csv", rng)


def spread_draws(draws, folder, rng):
    table = frame(draws, rng)
    rows = [
        table[["chain", "draw", "K", "z"]].assign(
            t=t, i=i, j=j, B=table[f"B[{t}]"], x=table[f"x[{i},{j}]"]
        )
        for t in (1, 2, 3)
        for i in (1, 2)
        for j in (1, 2)
    ]
    return save(pd.concat(rows), folder / "draws.csv", rng)


def strangers(folder, rng):
    texts = {
        "inits1.txt": '"K" <- 4200\n',
        "model.bug": "model {\n  K ~ dlnorm(8, 4)\n}\n",
        "catch.csv": "year,catch\n" + "".join(f"{1950 + n},{n * 7 % 11}\n" for n in range(50)),
        "cpue.dat": "".join(f"{1990 + n} 0.{n + 1}\n" for n in range(12)),
        "summary.csv": "name,mean,sd\nK,1.5,0.2\nz,1,0.8\n",
        "profile.csv": "name,thread_id,total_time\npriors,1,0.002\nlikelihood,1,0.009\n",
        "fit.rds": "\0\1\2\3\0\0\0\x7f",
    }
    for name, text in texts.items():
        if rng.random() < 0.5:
            (folder / name).write_text(text)
    return folder


def per_chain(draws, folder, rng):
    stem, left_out = pick(rng, "chain{}.csv", "run_{}.txt"), pick(rng, ["draw"], [])
    seed = rng.integers(2**32)
    for number, (_, table) in enumerate(frame(draws, rng).groupby("chain")):
        table = table.drop(columns=["chain", *left_out])
        save(table, folder / stem.format(number + 8), np.random.default_rng(seed), shuffle=False)
    return strangers(folder, rng)


def cmdstan(draws, folder, rng):
    warmup, mark = pick(rng, 0, 7), pick(rng, "# Adaptation terminated\n", "")
    names = [name.replace("[", ".").replace(",", ".").rstrip("]") for name in draws]
    for chain, rows in enumerate(np.stack(list(draws.values()), axis=-1)):
        head = f"# method = sample\n# num_warmup = 7\n# save_warmup = {int(warmup > 0)}\n"
        lines = ["-3.5,0," + ",".join(map(str, row)) + "\n" for row in rows]
        (folder / f"out_{chain}.csv").write_text(
            f"{head}lp__,divergent__,{','.join(names)}\n{lines[3] * warmup}{mark}{''.join(lines)}"
        )
        (folder / f"out_{chain + 5}.csv").write_text(
            pick(
                rng,
                f"{head}lp__,divergent__,K,p_K,g_K\n" + "-3.5,0,1.1,0.2,0.3\n" * len(rows),
                f"# method = optimize\nlp__,divergent__,{','.join(names)}\n{lines[0]}",
            )
        )
    return strangers(folder, rng)


def coda(draws, folder, rng):
    index, stem = pick(
        rng, ("CODAindex.txt", "CODAchain{}.txt"), ("fit.ind", "fit{}.out"), ("key", "part-{}")
    )
    length = draws["K"].shape[1]
    spans = [f"{name}\t{n * length + 1}\t{(n + 1) * length}\n" for n, name in enumerate(draws)]
    (folder / index).write_text("".join(spans))
    iterations = np.arange(length) * pick(rng, 1, 10) + 501
    for chain in range(len(draws["K"])):
        rows = [np.c_[iterations, each[chain]] for each in draws.values()]
        np.savetxt(folder / stem.format(chain + 1), np.concatenate(rows), "%d  %.4f")
    if rng.random() < 0.5:
        (folder / "CODAindex0.txt").write_text(f"pD 1 {length}\n")
        np.savetxt(folder / "CODAchain0.txt", np.c_[iterations, rng.random(length)], "%d  %.4f")
    return strangers(folder, rng)


def netcdf(draws, folder, rng):
    dims, values = ("chain", "draw"), np.stack(list(draws.values()), axis=-1)
    arrays = {
        "K": (dims, draws["K"]),
        "z": (dims, draws["z"].astype(int)),
        "B": ((*dims, "t"), values[..., 2:5]),
        "x": ((*dims, "i", "j"), values[..., 5:].reshape(*values.shape[:2], 2, 2)),
    }
    posterior = xr.Dataset(arrays, {"t": [1, 2, 3], "i": [1, 2], "j": [1, 2]})
    posterior = posterior.transpose(*pick(rng, dims, dims[::-1]), ...)
    xr.DataTree.from_dict({"posterior": posterior}).to_netcdf(folder / "fit.nc")
    return pick(rng, folder / "fit.nc", strangers(folder, rng))


WRITERS = [wide, ggmcmc, gather_draws, spread_draws, per_chain, cmdstan, coda, netcdf]
