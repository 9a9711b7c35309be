"""Data, timing and peak memory for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from os import environ
from pathlib import Path

import numpy as np
import polars as pl

import polars_viking as pv

FEATURES = pl.col("^x.*$")
ROUNDS = 7

Model = pv.Viking | pv.AutoViking | pv.AutoEnsemble | pv.Kalman


def panel(lengths: Sequence[int], features: int = 4) -> pl.DataFrame:
    """Regressions with a wandering level, series after series."""
    random, rows = np.random.default_rng(0), sum(lengths)
    x = random.normal(size=(features, rows))
    noise, steps = random.normal(size=(2, rows))
    frame = pl.DataFrame({"id": np.repeat(np.arange(len(lengths)), lengths), "y": 0.1 * steps})
    return frame.with_columns(
        pl.col("y").cum_sum().over("id") + x.sum(axis=0) + noise,
        t=pl.int_range(pl.len()).over("id"),
        **{f"x{j}": x[j] for j in range(features)},
    ).rechunk()


def forecast(frame: pl.DataFrame, model: Model) -> pl.DataFrame:
    features = frame.head(0).select(FEATURES).columns
    return frame.with_columns(
        pv.forecast("y", *features, model=model, by="id", order_by="t")
    ).unnest("viking")


def race(
    jobs: Mapping[str, Callable[[], object]],
    rounds: int = ROUNDS,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Each job's best time. They take turns, so that a busy spell hits them all."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            best[name] = min(best[name], clock() - start)
    return best


def in_new_process(function: Callable[..., float], *arguments: object, **environment: str) -> float:
    """Calls a function of a benchmark script in a fresh interpreter."""
    script = Path(function.__code__.co_filename)
    code = f"import {script.stem} as script; print(script.{function.__name__}(*{arguments!r}))"
    command = [sys.executable, "-c", code]
    return float(subprocess.check_output(command, cwd=script.parent, env=environ | environment))


def resident_bytes(field: str) -> int:
    """Linux's `VmRSS` (now) or `VmHWM` (the peak)."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def report(name: str, figure: str, target: str = "") -> None:
    print(f"{name:<58}{figure:>22}  {target}", flush=True)


def print_markdown(table: pl.DataFrame, decimals: int = 3) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.{decimals}f}"
        return "" if value is None else str(value)

    for row in [table.columns, ["---"] * table.width, *table.rows()]:
        print("|", " | ".join(map(cell, row)), "|")
    print(flush=True)
