"""Backtests: forecasts, scores and charts."""

import json
import sys
from datetime import date, datetime
from functools import partial

import numpy as np
import polars as pl
import pytest
import vl_convert
from polars.testing import assert_frame_equal
from scipy import integrate, stats
from support import MODELS, assert_close, assert_same_bits, forecast, panel, run_python
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

import polars_viking as pv

FRAME = panel([80, 70, 90], missing=0.05).sample(fraction=1, shuffle=True, seed=0)
NAMED = {name: MODELS[name] for name in ("auto", "viking", "kalman")}
DATED = FRAME.with_columns(pl.col("t").cast(pl.Date))


def backtest(frame=FRAME, **options):
    options = {"models": NAMED, "by": "id", "order_by": "t"} | options
    return pv.backtest(frame, "y", pl.col("^x.*$"), **options)


def test_forecasts_are_those_of_the_expression():
    frame, options = FRAME.filter(pl.col("t") % 7 != 3), {"every": 1, "breaks": pl.col("t") == 50}
    long = backtest(frame.lazy(), horizons=[1, 4], **options).forecasts
    assert long.columns == [
        "id",
        "t",
        "cutoff",
        "horizon",
        "model",
        "y",
        "forecast",
        "variance",
        "lo_90",
        "hi_90",
    ]
    for name, model in NAMED.items():
        for horizon in (1, 4):
            expected = forecast(frame, model, horizon=horizon, level=[90], **options)
            assert_same_bits(
                long.filter(model=name, horizon=horizon).select(expected.columns), expected
            )
    latest = pl.col("t") - pl.col("horizon")
    cutoffs = pl.when(latest >= 0).then(latest - (latest % 7 == 3))
    assert long["cutoff"].to_list() == long.select(cutoffs).to_series().to_list()


def test_naive_repeats_the_last_known_target():
    frame = FRAME.sort("id", "t")
    naive = backtest(frame, horizons=3, start=10).forecasts.filter(model="naive")
    expected = frame.with_columns(pl.col("y").forward_fill().shift(3).over("id")).filter(
        pl.col("t") >= 10
    )
    assert naive["forecast"].to_list() == expected["y"].to_list()


def test_scores_match_utilsforecast():
    frame = FRAME.drop_nulls().sort("id", "t")
    result = backtest(frame, start=40, horizons=[1, 3], level=[80, 95])
    train = frame.filter(pl.col("t") < 40).select(unique_id="id", ds="t", y="y")
    metrics = [
        losses.rmse,
        losses.mae,
        partial(losses.mase, seasonality=1),
        losses.mqloss,
        losses.coverage,
    ]
    theirs = evaluate(result.to_nixtla(3), metrics, train_df=train, level=[80, 95]).sort(
        "unique_id"
    )
    ours = result.scores(by=["series", "horizon"]).filter(horizon=3)
    renamed = {
        "pinball": "mqloss",
        "coverage_80": "coverage_level80",
        "coverage_95": "coverage_level95",
    }
    for model in [*NAMED, "naive"]:
        for score in ["rmse", "mae", "mase", *renamed]:
            expected = theirs.filter(metric=renamed.get(score, score))[model]
            assert_close(ours.filter(model=model)[score], expected.to_numpy())


def test_probabilistic_scores_match_their_definitions():
    result = backtest(panel([50]), start=40)
    rows, ours = result.forecasts.filter(model="auto"), result.scores().row(0, named=True)
    laws = [
        (y, stats.norm(mean, variance**0.5))
        for y, mean, variance in rows["y", "forecast", "variance"].rows()
    ]
    crps = [
        integrate.quad(lambda v, f=law.cdf: f(v) ** 2, -np.inf, y)[0]
        + integrate.quad(lambda v, f=law.sf: f(v) ** 2, y, np.inf)[0]
        for y, law in laws
    ]
    assert_close(ours["crps"], np.mean(crps), 1e-7)
    assert_close(ours["log_score"], -np.mean([law.logpdf(y) for y, law in laws]))
    assert_close(ours["width_90"], (rows["hi_90"] - rows["lo_90"]).mean())


@pytest.mark.parametrize(
    "by", [None, "horizon", "id", pl.col("t").dt.month(), ["cutoff"], [pl.col("horizon") > 1, "id"]]
)
def test_models_are_scored_on_the_same_rows_in_any_grouping(by):
    result = backtest(DATED, horizons=[1, 2, 5])
    scored = result.forecasts.filter(
        pl.col("y").is_not_null()
        & pl.col("forecast").is_not_null().all().over("id", "t", "horizon")
    )
    groups = ["model", *([] if by is None else by if isinstance(by, list) else [by])]
    expected = scored.with_columns(error=pl.col("y") - pl.col("forecast")).group_by(groups)
    expected = expected.agg(count=pl.len(), mae=pl.col("error").abs().mean())
    names = expected.columns[:-2]
    ours, expected = result.scores(by).filter(pl.col("count") > 0).sort(names), expected.sort(names)
    assert ours.select(*names, "count").rows() == expected.drop("mae").rows()
    assert_close(ours["mae"], expected["mae"].to_numpy())


def test_a_short_series_is_reported_and_stops_nothing():
    with pytest.warns(UserWarning, match="1 series"):
        result = backtest(panel([60, 3]))
    assert result.unscored.rows() == [(1, 3)]
    assert set(result.scores("series").filter(id=1).select("count", "rmse").rows()) == {(0, None)}
    assert_frame_equal(result.scores(), backtest(panel([60])).scores(), rel_tol=1e-12)


def test_no_rows():
    result = backtest(FRAME.clear())
    assert result.forecasts.is_empty()
    assert result.scores()["count"].to_list() == [0] * 4
    assert result.scores("series").is_empty()


@pytest.mark.parametrize("start", [date(1970, 2, 10), datetime(1970, 2, 9, 12), "1970-02-10"])
@pytest.mark.parametrize(
    "time",
    [
        pl.col("t"),
        pl.col("t").cast(pl.String),
        pl.col("t").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo"),
    ],
)
def test_start(start, time):
    assert_same_bits(
        backtest(DATED.with_columns(time), start=start).scores(), backtest(start=40).scores()
    )


@pytest.mark.parametrize("convert", [pl.DataFrame.to_pandas, pl.DataFrame.to_arrow])
def test_other_tables(convert):
    assert_same_bits(backtest(convert(FRAME)).scores(), backtest().scores())


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("models", {}),
        ("models", [pv.Viking()]),
        ("models", {"naive": pv.Viking()}),
        ("horizons", [0]),
        ("horizons", []),
        ("start", "soon"),
    ],
)
def test_bad_arguments(argument, value):
    with pytest.raises((TypeError, ValueError), match=f"^{argument} = "):
        backtest(**{argument: value})


@pytest.mark.parametrize(
    "frame", [DATED, panel([100_000], 8), panel([40] * 1000)], ids=["dates", "long", "many"]
)
def test_charts_render_and_stay_small(frame):
    result = backtest(frame, models={"auto": pv.AutoViking()})
    for chart in (result.plot(), result.plot_diagnostics(), result.plot([0], model="naive")):
        specification = json.dumps(chart.to_dict())
        assert len(specification) < 1_500_000
        assert vl_convert.vegalite_to_svg(specification).count("<path") > 10


def test_charts_name_what_is_missing(monkeypatch):
    with pytest.raises(ValueError, match="series = 9"):
        backtest().plot(9)
    monkeypatch.setitem(sys.modules, "altair", None)
    with pytest.raises(ImportError, match=r"polars-viking\[plot\]"):
        backtest().plot()


@pytest.mark.parametrize(
    "work",
    ["pv.backtest(frame, 'y', models={'a': model}, order_by='t')", "forecaster.update(frame)"],
)
def test_long_work_shows_progress_and_stops_at_ctrl_c(work):
    # Uninterrupted, this would take days. The first line of progress sends the signal.
    code = f"""
import signal, sys, polars as pl, polars_viking as pv
class Terminal:
    isatty = flush = lambda self: True
    def write(self, text):
        if "%" in text:
            print("progress")
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
frame = pl.select(t=pl.int_range(10**6), y=pl.int_range(10**6) % 7)
model = pv.Viking(n_mc=100_000, n_iter=100)
forecaster = pv.Forecaster("y", model=model, order_by="t")
sys.stderr = Terminal()
try:
    {work}
except KeyboardInterrupt:
    print("stopped", forecaster.state.height)
"""
    assert run_python(code).split() == ["progress", "stopped", "0"]
