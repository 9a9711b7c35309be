"""A retailer's morning with AutoEnsemble: load, learn one day, save, and predict four weeks."""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from harness import in_new_process, print_markdown, race, resident_bytes

import polars_viking as pv

FLAG_PERIODS = (3, 5, 11, 13, 17, 19, 23)
FEATURES = ["price", *(f"flag_{period}" for period in FLAG_PERIODS)]
FIRST_DAY = date(2024, 1, 1)
HISTORY, AHEAD = 400, 28
ITEMS_PER_SHOP = 3000

Row = tuple[str, str, str]


def sales(items: range, days: range) -> pl.DataFrame:
    """Counts with a weekly pattern, from several a day to one a week."""
    random = np.random.default_rng([items.start, days.start])
    item, day = pl.col("item"), pl.col("day")
    rows = pl.DataFrame({"item": items}).join(pl.DataFrame({"day": days}), how="cross")
    rows = rows.with_columns(
        shop=item // ITEMS_PER_SHOP,
        date=pl.lit(FIRST_DAY) + pl.duration(days=day),
        price=5 - (item + day // 7) % 4 * 0.5,
        **{f"flag_{period}": day % period == 0 for period in FLAG_PERIODS},
    )
    rate = (
        (item % 5 - 2).exp() * (1 + (day % 7 == 5) + 0.3 * pl.col("flag_5")) * 4 / pl.col("price")
    )
    return rows.with_columns(sold=random.poisson(rows.select(rate).to_series()))


def learn_history(series: int, history: int, path: Path) -> None:
    forecaster = pv.Forecaster(
        "sold",
        *FEATURES,
        model=pv.AutoEnsemble(),
        by=["shop", "item"],
        order_by="date",
        every=timedelta(days=1),
        level=80,
    )
    for first in range(0, series, ITEMS_PER_SHOP):
        forecaster.update(sales(range(first, min(first + ITEMS_PER_SHOP, series)), range(history)))
    forecaster.save(path)


def plan(series: int, today: int) -> pl.DataFrame:
    return sales(range(series), range(today + 1, today + 1 + AHEAD)).drop("sold")


def morning(series: int, today: int, path: str) -> float:
    """Its seconds. It saves beside the path, so that it can run again."""
    sold, future = sales(range(series), range(today, today + 1)), plan(series, today)
    start = time.perf_counter()
    forecaster = pv.Forecaster.load(path)
    forecaster.update(sold)
    forecaster.save(f"{path}.next")
    forecaster.predict(future)
    return time.perf_counter() - start


def peak_of_morning(series: int, today: int, path: str) -> float:
    morning(series, today, path)
    return resident_bytes("VmHWM")


def read_and_write(path: Path) -> None:
    with open(f"{path}.next", "wb") as file:
        file.write(path.read_bytes())
        os.fsync(file.fileno())


def compare_mornings(series: int, history: int, large: Path, small: Path) -> Iterator[Row]:
    jobs = {
        "large": partial(morning, series, history, str(large)),
        "small": partial(morning, series // 10, history, str(small)),
    }
    seconds = {name: min(job() for _ in range(2)) for name, job in jobs.items()}
    disk, size = race({"disk": partial(read_and_write, large)}, 2)["disk"], large.stat().st_size
    yield f"The morning of {series:,} series", f"{seconds['large']:.1f} s", ""
    yield f"Reading and writing its file of {size / 1e6:,.0f} MB alone", f"{disk:.1f} s", ""
    growth = seconds["large"] / seconds["small"]
    yield "The morning, over that of a tenth of the series", f"{growth:.1f}×", "about 10"
    if Path("/proc/self/status").exists():
        peak = in_new_process(peak_of_morning, series, history, str(large))
        yield "Peak memory over the file", f"{peak / size:.2f}×", "at most 2.2"


def compare_totals(series: int, history: int, path: Path) -> Iterator[Row]:
    forecaster, future = pv.Forecaster.load(path), plan(series, history - 1)
    groups = {"by series": None, "by shop and day": ["shop", "date"], "of all rows": []}
    jobs = {name: partial(forecaster.predict_total, future, by=by) for name, by in groups.items()}
    seconds = race({"predict": partial(forecaster.predict, future), **jobs}, 2)
    yield f"`predict` of {AHEAD} days", f"{seconds['predict']:.1f} s", ""
    for name in groups:
        ratio = seconds[name] / seconds["predict"]
        yield f"`predict_total` {name}, over `predict`", f"{ratio:.1f}×", "at most 5"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=30_000)
    parser.add_argument("--history", type=int, default=HISTORY, help="days learned beforehand")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        large, small = Path(scratch, "large.parquet"), Path(scratch, "small.parquet")
        learn_history(options.series, options.history, large)
        learn_history(options.series // 10, options.history, small)
        rows = [
            *compare_mornings(options.series, options.history, large, small),
            *compare_totals(options.series, options.history, large),
        ]
    print_markdown(pl.DataFrame(rows, ["Measure", "Figure", "Aim"], orient="row"))


if __name__ == "__main__":
    main()
