"""AutoEnsemble's saved state per series, for each kind of step and with more and more features."""

import io
from datetime import datetime

import numpy as np
import polars as pl
from harness import print_markdown

import polars_viking as pv

# Rows for a whole cycle of the longest season, since a part takes memory only once it has seen one.
STEPS = {
    "a year": (1, "y", 40),
    "a month": (1, "mo", 120),
    "a week": (1, "w", 260),
    "a day": (1, "d", 1100),
    "an hour": (1, "h", 1100 * 24),
    "five minutes": (5, "m", 1100 * 288),
}
FEATURES = {
    "No feature": (0, 0),
    "1 number": (1, 0),
    "4 numbers": (4, 0),
    "1 number and 7 flags": (1, 7),
    "12 numbers": (12, 0),
}


def history(length: int, unit: str, rows: int, numbers: int, flags: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    features = [*random.normal(size=(numbers, rows)), *(random.random((flags, rows)) < 0.1)]
    offsets = pl.format("{}" + unit, pl.row_index() * length)
    return pl.DataFrame(
        {"y": 100 + 2 * sum(features) + random.normal(size=rows)}
        | {f"x{j}": feature for j, feature in enumerate(features)}
    ).with_columns(t=pl.lit(datetime(2000, 1, 1)).dt.offset_by(offsets))


def saved_bytes(forecaster: pv.Forecaster) -> int:
    forecaster.save(file := io.BytesIO())
    return file.tell()


def kilobytes(length: int, unit: str, rows: int, numbers: int, flags: int) -> float:
    """What a second series adds to the file."""
    frame, every = history(length, unit, rows, numbers, flags), f"{length}{unit}"
    forecaster = pv.Forecaster(
        "y", frame.columns[1:-1], model=pv.AutoEnsemble(), by="id", order_by="t", every=every
    )
    forecaster.update(frame.with_columns(id=0))
    one = saved_bytes(forecaster)
    forecaster.update(frame.with_columns(id=1))
    return (saved_bytes(forecaster) - one) / 1000


if __name__ == "__main__":
    sizes = [
        {"Step": name}
        | {label: f"{kilobytes(*step, *counts):,.0f}" for label, counts in FEATURES.items()}
        for name, step in STEPS.items()
    ]
    print("AutoEnsemble's state, in kB for each series\n")
    print_markdown(pl.DataFrame(sizes))
