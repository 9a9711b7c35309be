"""What fewer Monte Carlo draws gain Viking in speed, and cost it in CRPS on real panels."""

import time
from functools import partial

import numpy as np
import polars as pl
import real_panels
from accuracy import score
from harness import forecast, panel, race, report

import polars_viking as pv

FEW, USUAL = pv.Viking(n_mc=2), pv.Viking()


def crps_ratio(series: pl.DataFrame) -> float:
    def crps(model: pv.Viking) -> float:
        run = pv.forecast("y", pl.exclude("id", "t", "y"), model=model, by="id")
        return score(series["y"].to_numpy(), *series.select(run).unnest("viking").to_numpy().T)[1]

    return crps(FEW) / crps(USUAL)


if __name__ == "__main__":
    square = panel([1000] * 1000)
    jobs = {"few": partial(forecast, square, FEW), "usual": partial(forecast, square, USUAL)}
    seconds = race(jobs, clock=time.process_time)
    report("Viking(n_mc=2) over Viking(): speed", f"{seconds['usual'] / seconds['few']:.2f}x")
    logs = {
        name: np.log([*map(crps_ratio, frame.partition_by("id"))]).mean()
        for name, frame in real_panels.load().items()
    }
    for name, log in (logs | {"all panels": np.mean([*logs.values()])}).items():
        report(f"  CRPS on {name}", f"{np.exp(log):.4f}x")
