"""`floor`, `cap`, `fill_missing` with its warning, and `percentile`, from every entry point."""

import io

import numpy as np
import polars as pl
import pytest
from polars import col
from scipy import stats
from support import assert_close, assert_same_bits, every_model, forecast, panel

import polars_viking as pv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SERIES = {"by": "id", "order_by": "t", "every": 1}
FRAME = panel([100, 100])
LATE = FRAME.with_columns(x1=pl.when(col("t") >= 40).then("x1"))


def learned(model, frame, *features, **options):
    forecaster = pv.Forecaster("y", *features, model=model, **SERIES, **options)
    forecaster.update(frame)
    forecaster.save(file := io.BytesIO())
    return pv.Forecaster.load(io.BytesIO(file.getvalue()))


def test_nothing_leaves_the_floor_and_cap_and_targets_beyond_them_are_learned():
    model, options = pv.AutoEnsemble(floor=-1, cap=2), {"level": 99, "extra": "median"}
    assert FRAME["y"].min() < -1 < 2 < FRAME["y"].max()
    forecaster = learned(model, FRAME, **options)
    assert forecaster.state["n_observed"].to_list() == [100, 100]
    backtest = pv.backtest(FRAME, "y", models={"m": model}, **SERIES, **options)
    fields = ["forecast", "median", "lo_99", "hi_99"]
    for values in [
        forecast(FRAME, model, **options).select(fields),
        backtest.forecasts.filter(model="m").select(fields),
        forecaster.predict(50).select(fields),
        forecaster.simulate(50)["paths"],
    ]:
        assert -1 <= np.nanmin(values.to_numpy()) < np.nanmax(values.to_numpy()) <= 2


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"floor": 5, "cap": 1}, ValueError, "cap.*floor|floor.*cap"),
        ({"cap": float("nan")}, ValueError, "cap.*finite"),
        ({"floor": "0"}, TypeError, "floor.*number"),
        ({"fill_missing": "yes"}, TypeError, "True or False"),
    ],
)
def test_bad_settings_give_the_fix(settings, error, words):
    with pytest.raises(error, match=words):
        pv.AutoEnsemble(**settings)


def test_a_null_feature_is_unknown_and_widens_the_band():
    noise = np.random.default_rng(1).normal(size=len(LATE))
    frame = LATE.with_columns(y=20 + 3 * FRAME["x1"] + noise)
    forecaster = learned(pv.AutoEnsemble(fill_missing=True), frame, "x1")
    assert forecaster.state["n_observed"].to_list() == [100, 100]
    known, unknown = (
        forecaster.predict(forecaster.future(1).with_columns(x1=pl.lit(value, pl.Float64)))
        for value in (0, None)
    )
    # The true variances are 1 and 10.
    assert (unknown["variance"] > 2 * known["variance"]).all()
    assert (unknown["forecast"] - 20).abs().max() < 3


def update(frame, *features, model):
    pv.Forecaster("y", *features, model=model, **SERIES).update(frame)


def backtest(frame, *features, model):
    pv.backtest(frame, "y", *features, models={"m": model}, **SERIES)


@pytest.mark.parametrize("entry", [update, backtest])
def test_null_features_that_cost_over_a_tenth_are_warned_of(entry):
    warning = r"\['x1'\] cost 80 of 200 targets.*fill_missing=True"
    for frame, feature in [
        (LATE, "x1"),
        (LATE.fill_null(np.nan), "x1"),
        (LATE.reverse(), pv.lag(1, of="x1")),
    ]:
        with pytest.warns(UserWarning, match=warning):
            entry(frame, "x0", feature, model=pv.AutoEnsemble())
    entry(LATE, "x0", "x1", model=pv.AutoEnsemble(fill_missing=True))
    entry(LATE, "x0", "x1", model=pv.Aggregate())
    entry(LATE.with_columns(y=pl.when(col("t") >= 35).then("y")), "x1", model=pv.AutoViking())
    entry(FRAME.with_columns(pl.when(col("t") % 10 > 0).then("x1")), "x1", model=pv.AutoViking())


@pytest.mark.parametrize("by", [None, "id", ["id", "region"]], ids=str)
def test_a_late_past_only_column_is_warned_of_with_any_number_of_keys(by):
    forecaster = pv.Forecaster("y", pv.lag(1, of="x1"), by=by, order_by="t")
    with pytest.warns(UserWarning, match="40 of 100"):
        forecaster.update(LATE.filter(id=0).with_columns(region=1))


def test_the_tenth_is_of_all_batches_and_is_warned_of_once():
    forecaster = pv.Forecaster("y", "x1", **SERIES)
    frame = FRAME.with_columns(x1=pl.when(col("t") < 45).then("x1"))
    forecaster.update(frame.filter(col("t") < 45))
    forecaster.update(frame.filter(col("t").is_between(45, 49)))
    with pytest.warns(UserWarning, match="12 of 102"):
        forecaster.update(frame.filter(t=50))
    forecaster.update(frame.filter(col("t") > 50))


@every_model
def test_percentile_says_which_band_holds_the_target(model):
    frame = panel([80], missing=0.1)
    result = frame.hstack(forecast(frame, model, level=60, extra=["percentile"]))
    assert result["percentile"].is_null().equals((result["y"] + result["forecast"]).is_null())
    result = result.drop_nulls()
    assert (result["percentile"] < 20).equals(result["y"] < result["lo_60"])
    assert (result["percentile"] > 80).equals(result["y"] > result["hi_60"])
    if not isinstance(model, pv.AutoEnsemble):
        expected = stats.norm.cdf(result["y"], result["forecast"], result["variance"].sqrt())
        assert_close(result["percentile"], 100 * expected)


def test_a_backtest_gives_extras_and_the_same_scores():
    models, extra = {"a": pv.AutoEnsemble(), "b": pv.AutoViking()}, ["percentile", "median"]
    plain, fuller = (
        pv.backtest(FRAME, "y", "x0", "x1", models=models, horizons=[1, 3], extra=names, **SERIES)
        for names in ([], extra)
    )
    assert_same_bits(fuller.scores(), plain.scores())
    assert_same_bits(fuller.forecasts.drop(extra), plain.forecasts)
    for name, model in models.items():
        expected = forecast(FRAME, model, horizon=3, extra=extra).select(extra)
        assert_same_bits(fuller.forecasts.filter(model=name, horizon=3).select(extra), expected)
    with pytest.raises(ValueError, match="'median', 'percentile'"):
        pv.backtest(FRAME, "y", models=models, extra="weights", **SERIES)
