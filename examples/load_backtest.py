"""Compares three models on electricity demand, up to a week ahead, and charts the winner.

The temperatures are the observed ones, so the scores assume a perfect weather forecast.

    python examples/load_backtest.py [CHART.png | CHART.html]
"""

import sys
from datetime import date

import electricity
import polars as pl

import polars_viking as pv

load, start = electricity.load(), date(2014, 7, 1)
history = load.filter(pl.col("date") < start)
fits = pv.fit_variances(history, "demand", electricity.FEATURES, by="half_hour", order_by="date")

result = pv.backtest(
    load,
    "demand",
    electricity.FEATURES,
    models={"auto": pv.AutoViking(), "viking": pv.Viking(), "fitted kalman": pv.Kalman(fits)},
    by="half_hour",
    order_by="date",
    every="1d",
    horizons=[1, 2, 7],
    start=start,
)

with pl.Config(float_precision=3, tbl_rows=12):
    print(result.scores(by="horizon").select("model", "horizon", "rmse", "crps", "coverage_90"))
    by_month = result.scores(by=pl.col("date").dt.month().alias("month"))
    print(by_month.pivot("model", index="month", values="rmse"))

if len(sys.argv) > 1:
    result.plot(37).save(sys.argv[1])
