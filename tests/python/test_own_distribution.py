"""Backtests score and chart AutoEnsemble's own distribution, which is not Gaussian."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support import assert_close, assert_same_bits, forecast, panel, texts

import polars_viking as pv

ENSEMBLE = pv.AutoEnsemble(season=[7])
MODELS = {"ensemble": ENSEMBLE, "auto": pv.AutoViking()}
SIGNED = panel([150, 120], features=1, missing=0.05).sample(fraction=1, shuffle=True, seed=0)
SKEWED = SIGNED.with_columns((pl.col("y") / 2).exp())
FRAMES = {
    "signed": SIGNED,
    "skewed": SKEWED,
    "with zeros": SKEWED.with_columns(pl.col("y") * (pl.col("t") ** 2 % 11 > 3)),
}
every_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)


def backtest(frame, **options):
    options = {"models": MODELS, "by": "id", "order_by": "t", "start": 40} | options
    return pv.backtest(frame, "y", *frame.columns[3:], **options)


def scored(frame, **options):
    rows = frame.hstack(forecast(frame, ENSEMBLE, **options))
    return rows.filter(pl.col("t") >= 40).drop_nulls("y")


def pinball(rows, level):
    """The mean loss of both bounds."""
    tail = (100 - level) / 200
    errors = [((rows["y"] - rows[f"{side}_{level}"]).to_numpy()) for side in ("lo", "hi")]
    pairs = zip(errors, (tail, 1 - tail), strict=True)
    return np.mean([np.maximum(share * error, (share - 1) * error) for error, share in pairs])


def charted(result, column):
    """The points of the calibration (0) or Q-Q (1) chart."""
    return result.plot_diagnostics(model="ensemble").vconcat[2].hconcat[column].data


@every_frame
def test_bounds_are_those_of_the_expression(frame):
    result = backtest(frame, start=None, horizons=[1, 3], level=[80, 99.5])
    for horizon in (1, 3):
        expected = forecast(frame, ENSEMBLE, horizon=horizon, level=[80, 99.5])
        long = result.forecasts.filter(model="ensemble", horizon=horizon)
        assert long.columns[6:] == expected.columns
        assert_same_bits(long[expected.columns], expected)
        wide = result.to_nixtla(horizon).join(
            long, left_on=["unique_id", "ds"], right_on=["id", "t"]
        )
        assert wide["ensemble-lo-80"].equals(wide["lo_80"])
        assert wide["ensemble-hi-99.5"].equals(wide["hi_99.5"])


@every_frame
@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.filterwarnings("ignore:level = 0.")
def test_scores_match_their_definitions(frame, horizon):
    ours = backtest(frame, horizons=horizon, level=[50, 90]).scores().row(0, named=True)
    rows = scored(frame, horizon=horizon, level=[50, 90], extra="log_likelihood")
    assert ours["count"] == rows.height
    assert_close(ours["log_score"], -rows["log_likelihood"].mean())
    assert_close(ours["pinball"], (pinball(rows, 50) + pinball(rows, 90)) / 2)
    for level in (50, 90):
        low, high = rows[f"lo_{level}"], rows[f"hi_{level}"]
        assert_close(ours[f"coverage_{level}"], rows["y"].is_between(low, high).mean())
        assert_close(ours[f"width_{level}"], (high - low).mean())

    levels = [0.25 + step / 2 for step in range(200)]
    rows = scored(frame, horizon=horizon, level=levels)
    assert_close(ours["crps"], 2 * np.mean([pinball(rows, level) for level in levels]), 3e-3)


def test_the_log_score_is_that_of_the_quantiles():
    """Where a target sits between two close quantiles, their distance tells its density.

    The density jumps at deciles 3 and 7, so these lie elsewhere.
    """
    rows = scored(SKEWED, level=[50, 50.001])
    last = rows.sort("t").row(-1, named=True)
    is_last = (pl.col("id") == last["id"]) & (pl.col("t") == last["t"])
    for side in ("lo", "hi"):
        inner, outer = last[f"{side}_50"], last[f"{side}_50.001"]
        moved = SKEWED.with_columns(y=pl.when(is_last).then(inner).otherwise("y"))
        scores = backtest(moved).scores(is_last.alias("last")).filter("last", model="ensemble")
        assert_close((-scores["log_score"]).exp(), 0.001 / 200 / abs(outer - inner), 1e-4)


def test_other_models_score_as_they_do_alone():
    beside, alone = (backtest(SIGNED, models=m) for m in (MODELS, {"auto": MODELS["auto"]}))
    assert_same_bits(beside.scores().filter(pl.col("model") != "ensemble"), alone.scores())


def test_no_levels_and_no_rows():
    scores = backtest(SKEWED, level=[]).scores()
    assert scores["crps"].equals(backtest(SKEWED).scores()["crps"])
    assert backtest(SKEWED.clear()).scores()["count"].to_list() == [0, 0, 0]


@pytest.mark.parametrize("name", ["crps", "log_density", "rank"])
def test_row_scores_are_no_extras(name):
    with pytest.raises(ValueError, match=r"^extra = "):
        forecast(SKEWED, ENSEMBLE, extra=name)


def test_calibration_is_the_coverage_of_the_bounds():
    result = backtest(SKEWED, level=[20, 50, 95])
    found, scores = dict(charted(result, 0)["expected", "found"].rows()), result.scores()
    for level in (20, 50, 95):
        assert_close(found[level], 100 * scores[f"coverage_{level}"][0])


def test_zeros_do_not_make_a_calibrated_model_look_otherwise():
    random = np.random.default_rng(0)
    sales = (random.random(4000) < 0.3) * stats.logistic(20, 1).rvs(4000, random)
    result = backtest(pl.DataFrame({"id": 0, "t": range(4000), "y": sales}))
    calibration, quantiles = charted(result, 0), charted(result, 1)
    assert (calibration["found"] - calibration["expected"]).abs().max() < 3
    middle = quantiles.filter(pl.col("expected").abs() < 2)
    assert (middle["found"] - middle["expected"]).abs().max() < 0.15


@every_frame
def test_the_chart_has_its_bounds_and_components(frame):
    chart = backtest(frame, level=80).plot(0)
    expected = frame.hstack(forecast(frame, ENSEMBLE, level=80))
    expected = expected.filter(pl.col("t") >= 40, id=0).sort("t")
    band = chart.hconcat[0].vconcat[0].data
    assert band["low", "mean", "high"].rows() == expected["lo_80", "forecast", "hi_80"].rows()
    assert {"level", "season_7", "x0"} <= set(texts(chart).split())


def test_a_long_wide_series_shows_its_latest_rows_and_largest_components():
    shown = texts(backtest(panel([2000], features=14)).plot())
    assert "the last 600 rows; the largest 8 of 18" in shown
