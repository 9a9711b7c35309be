"""Whole queries from Python, beside their peers. Targets in brackets are for AVX-512."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import peers
import polars as pl
import viking_kalman
from harness import FEATURES, forecast, in_new_process, panel, race, report, resident_bytes

import polars_viking as pv

SQUARE = [1000] * 1000
WIDE = [400] * 256


def with_intercept(frame: pl.DataFrame) -> tuple[peers.Array, peers.Array]:
    return frame.select(FEATURES, one=1.0).to_numpy(), frame["y"].to_numpy()


def run_viking_kalman(x: peers.Array, y: peers.Array) -> None:
    eye = np.eye(x.shape[1])
    start = (np.zeros(len(eye)), eye, 0.0, 0.1, np.full(len(eye), 0.1), 0.1 * eye)
    viking_kalman.viking(x, y, *start, rho_a=np.exp(-9), rho_b=np.exp(-6))


def least_squares(frame: pl.DataFrame) -> Callable[[], object]:
    return partial(
        frame.with_columns, peers.recursive_least_squares(frame.select(FEATURES).columns)
    )


def rows_a_second(jobs: Mapping[str, tuple[int, Callable[[], object]]]) -> dict[str, float]:
    """Races and reports jobs, each given with its number of rows."""
    seconds = race({name: job for name, (_, job) in jobs.items()})
    speed = {name: rows / seconds[name] for name, (rows, _) in jobs.items()}
    for name, value in speed.items():
        report(name, f"{value:,.0f} rows/s")
    return speed


def compare_forecasts() -> None:
    square, uneven = panel(SQUARE), np.random.default_rng(0).geometric(1 / 1000, 1000).tolist()
    lone = panel([200_000])
    runs = {
        "Viking": (square, pv.Viking()),
        "Viking with a prior": (square, pv.Viking(pv.Prior())),
        "AutoViking": (square, pv.AutoViking()),
        "Kalman": (square, pv.Kalman(pv.Prior())),
        "20,000 series x 50 rows": (panel([50] * 20_000), pv.Viking()),
        "uneven lengths": (panel(uneven), pv.Viking()),
        "shuffled rows": (square.sample(fraction=1, shuffle=True, seed=0), pv.Viking()),
        "Viking, one series": (lone, pv.Viking()),
        "AutoViking, one series": (lone, pv.AutoViking()),
    }
    jobs: dict[str, tuple[int, Callable[[], object]]] = {
        name: (len(frame), partial(forecast, frame, model)) for name, (frame, model) in runs.items()
    }
    hours = (pl.datetime(2024, 3, 10, time_zone="UTC") + pl.duration(hours="t")).alias("t")
    zoned = square.with_columns(hours.dt.convert_time_zone("Europe/Paris"))
    hourly = pv.forecast("y", FEATURES, model=pv.AutoViking(), by="id", order_by="t", every="1h")
    jobs["times with a zone"] = len(zoned), partial(zoned.with_columns, hourly)
    jobs["polars_ols"] = len(square), least_squares(square)
    jobs["polars_ols, one series"] = len(lone), least_squares(lone)
    jobs["viking-kalman"] = 500, partial(run_viking_kalman, *with_intercept(square.head(500)))
    speed = rows_a_second(jobs)
    for name, peer, target in [
        ("Kalman", "polars_ols", "[40]"),
        ("AutoViking", "polars_ols", "[15]"),
        ("Viking", "polars_ols", "[3.5], 3 with AVX2"),
        ("Viking with a prior", "polars_ols", ""),
        ("Viking", "viking-kalman", "[2,000]"),
        ("20,000 series x 50 rows", "Viking", "0.6"),
        ("uneven lengths", "Viking", "0.6"),
        ("shuffled rows", "Viking", "0.6"),
        ("times with a zone", "AutoViking", ""),
        ("AutoViking, one series", "polars_ols, one series", "[1.7]"),
        ("Viking, one series", "viking-kalman", "[200, aiming at 500]"),
    ]:
        report(f"{name} / {peer}", f"{speed[name] / speed[peer]:,.2f}x", target)


def compare_wide_models() -> None:
    for model, size, target in [
        (pv.Viking(), 8, "[1]"),
        (pv.AutoViking(), 13, "[4]"),
        (pv.AutoViking(), 25, "[1.5]"),
    ]:
        frame = panel(WIDE, size - 1)
        seconds = race({"ours": partial(forecast, frame, model), "theirs": least_squares(frame)})
        name = f"{type(model).__name__} / polars_ols, d = {size}"
        report(name, f"{seconds['theirs'] / seconds['ours']:.2f}x", target)


def compare_steps_in_width() -> None:
    """The largest rise in time from one d to the next."""
    widest, sizes = panel(WIDE, 29), range(1, 31)
    frames = {size: widest.drop(f"x{j}" for j in range(size - 1, 29)) for size in sizes}
    for model in (pv.Kalman(pv.Prior()), pv.AutoViking(), pv.Viking()):
        seconds = race({str(size): partial(forecast, frames[size], model) for size in sizes}, 3)
        step, size = max((seconds[str(size)] / seconds[str(size - 1)], size) for size in sizes[1:])
        name = f"{type(model).__name__}, largest step: d = {size - 1} to {size}"
        report(name, f"{step:.2f}x", "at most 2")


def compare_widths() -> None:
    for size, series in [(2, 1000), (10, 128), (20, 32), (50, 16), (100, 2)]:
        frame = panel([1000] * series, size - 1)
        jobs = {
            type(model).__name__: partial(forecast, frame, model)
            for model in (pv.Viking(), pv.AutoViking())
        }
        for name, seconds in race(jobs, 2).items():
            report(f"{name}, d = {size}", f"{len(frame) / seconds:,.0f} rows/s")


def compare_fits() -> None:
    square = panel(SQUARE)
    few = [with_intercept(series) for series in square.head(3000).partition_by("id")]
    grid = [0, *2.0 ** np.arange(-30, 1)]
    seconds = race(
        {
            "ours": lambda: pv.fit_variances(square, "y", FEATURES, by="id", order_by="t"),
            "statsmodels": lambda: [
                peers.DriftingRegression(x, y).fitted_parameters() for x, y in few
            ],
            "viking-kalman": lambda: [
                viking_kalman.iterative_grid_search(x, y, grid, p1=1, verbose=False) for x, y in few
            ],
        },
        2,
    )
    ours = seconds.pop("ours") / len(SQUARE)
    report("fit_variances", f"{1000 * ours:.2f} ms a series")
    for (peer, total), target in zip(seconds.items(), ["50", "20"], strict=True):
        report(f"fit_variances / {peer}", f"{total / len(few) / ours:,.0f}x", target)


def square_seconds() -> float:
    return race({"Viking": partial(forecast, panel(SQUARE), pv.Viking())}, 3)["Viking"]


def extra_memory(series: int, rows: int) -> float:
    """The query's peak beyond what was held before it, over its input plus output."""
    frame = panel([rows] * series)
    forecast(frame.head(100), pv.Viking())
    Path("/proc/self/clear_refs").write_text("5")
    before, result = resident_bytes("VmRSS"), forecast(frame, pv.Viking())
    return (resident_bytes("VmHWM") - before) / result.estimated_size()


def compare_scales() -> None:
    tries = [[in_new_process(square_seconds, POLARS_MAX_THREADS=n) for n in "12"] for _ in range(3)]
    one, two = np.min(tries, axis=0)
    report("two threads / one", f"{one / two:.2f}x", "1.7")
    for name, model, short, long in [
        ("Viking, ten times the series", pv.Viking(), SQUARE, 10 * SQUARE),
        ("AutoEnsemble, series ten times as long", pv.AutoEnsemble(24), [5000] * 4, [50_000] * 4),
    ]:
        frames = {"short": panel(short), "long": panel(long)}
        seconds = race({size: partial(forecast, frames[size], model) for size in frames}, 3)
        report(f"time of {name}", f"{seconds['long'] / seconds['short']:.1f}x", "at most 12")
    if Path("/proc/self/clear_refs").exists():
        for series, rows in [(5000, 1000), (1, 2_000_000)]:
            share = in_new_process(extra_memory, series, rows)
            report(
                f"extra memory / (input + output), {series:,} x {rows:,}",
                f"{share:.2f}x",
                "at most 2",
            )


if __name__ == "__main__":
    compare_forecasts()
    compare_wide_models()
    compare_steps_in_width()
    compare_widths()
    compare_fits()
    compare_scales()
