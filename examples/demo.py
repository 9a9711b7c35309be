"""Tomorrow's electricity demand, for each half-hour of the day, with no tuning."""

import electricity
import polars as pl

import polars_viking as pv

load = electricity.load()
models = {"AutoViking": pv.AutoViking(), "Viking": pv.Viking()}

forecast = pv.forecast(
    "demand",
    electricity.FEATURES,
    model=pv.AutoViking(),
    by="half_hour",
    order_by="date",
    level=[90],
)
evenings = load.with_columns(forecast).unnest("viking").filter(half_hour=37)
result = pv.backtest(
    load,
    "demand",
    electricity.FEATURES,
    models=models,
    by="half_hour",
    order_by="date",
    start="2014-03-01",
)

with pl.Config(float_precision=3, tbl_hide_dataframe_shape=True):
    print("Demand in Victoria at 18:30 (GW), forecast by AutoViking from the days before:")
    print(evenings.select("date", "demand", "forecast", "variance", "lo_90", "hi_90").tail())
    print("All 48 half-hours, March to December. The naive forecast is the day before's demand:")
    print(result.scores().select("model", "count", "rmse", "mae", "crps", "coverage_90"))
