"""A backtest, a morning's update, and data larger than memory."""

import itertools
import os
import tempfile
from functools import partial
from pathlib import Path

import polars as pl
from harness import FEATURES, forecast, in_new_process, panel, race, report, resident_bytes

import polars_viking as pv

MODELS = {"Viking": pv.Viking(), "AutoViking": pv.AutoViking()}


def compare_backtest() -> None:
    square = panel([1000] * 1000)

    def backtest() -> pl.DataFrame:
        result = pv.backtest(
            square, "y", FEATURES, models=MODELS, by="id", order_by="t", horizons=range(1, 8)
        )
        return result.scores(by="horizon")

    seconds = race({"backtest": backtest, "forecast": partial(forecast, square, pv.Viking())}, 5)
    report("backtest of 2 models x 7 horizons, with scores", f"{seconds['backtest']:.2f} s")
    report(
        "  over one Viking forecast",
        f"{seconds['backtest'] / seconds['forecast']:.1f}x",
        "at most 10",
    )


def compare_morning(name: str, folder: Path) -> None:
    history, path, days = panel([30] * 100_000), folder / "state.parquet", itertools.count(30)
    forecaster = pv.Forecaster("y", FEATURES, model=MODELS[name], by="id", order_by="t")
    forecaster.update(history)
    forecaster.save(path)
    today, contents = history.filter(t=0), path.read_bytes()

    def morning() -> None:
        loaded = pv.Forecaster.load(path)
        loaded.update(today.with_columns(t=next(days)))
        loaded.save(path)

    def write_alone() -> None:
        with open(folder / "bytes", "wb") as file:
            file.write(contents)
            os.fsync(file.fileno())

    long_series = partial(forecast, panel([1000] * 100), MODELS[name])
    seconds = race({"morning": morning, "long": long_series, "disk": write_alone}, 5)
    report(f"{name}: load, one row for each of 100,000 series, save", f"{seconds['morning']:.2f} s")
    report(
        f"  of which syncing {len(contents) / 1e6:.0f} MB to disk takes about",
        f"{seconds['disk']:.2f} s",
    )
    report(
        "  over 100,000 rows of long series",
        f"{seconds['morning'] / seconds['long']:.1f}x",
        "at most 30",
    )


def peak_of_a_hundred_million_rows() -> float:
    batch, forecaster = panel([100] * 10_000), pv.Forecaster("y", FEATURES, by="id", order_by="t")
    for start in range(0, 10_000, 100):
        forecaster.update(batch.with_columns(pl.col("t") + start))
    return resident_bytes("VmHWM")


if __name__ == "__main__":
    compare_backtest()
    for model_name in MODELS:
        with tempfile.TemporaryDirectory() as scratch:
            compare_morning(model_name, Path(scratch))
    if Path("/proc/self/status").exists():
        peak = in_new_process(peak_of_a_hundred_million_rows)
        report("peak memory, 100 million rows of 10,000 series", f"{peak / 1e9:.2f} GB", "under 1")
