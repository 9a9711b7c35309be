"""Feeds a Forecaster from a lazy scan, batch by batch, as for data larger than memory.

Memory holds one batch and one state per series. The scan must give each series in time order.
"""

import tempfile
from pathlib import Path

import electricity
import polars as pl

import polars_viking as pv

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    electricity.load().write_parquet(folder / "load.parquet")

    forecaster = pv.Forecaster(
        "demand",
        electricity.FEATURES,
        model=pv.AutoViking(),
        by="half_hour",
        order_by="date",
        every="1d",
    )
    batches = pl.scan_parquet(folder / "load.parquet").collect_batches(chunk_size=2000)
    for number, batch in enumerate(batches):
        forecaster.update(batch).write_parquet(folder / f"forecasts-{number}.parquet")
        # A job that dies can load this and go on from each series' last time in `.state`.
        forecaster.save(folder / "state.parquet")

    error = (pl.col("demand") - pl.col("forecast")).abs().mean()
    print(
        pl.scan_parquet(folder / "forecasts-*.parquet").select(rows=pl.len(), mae=error).collect()
    )
    print(pv.Forecaster.load(folder / "state.parquet").state.head(3))
