"""AutoViking: its transcription, and how it takes shocks."""

import numpy as np
import polars as pl
import pytest
from oracles import auto_viking
from support import EXTRAS, arrays, assert_close, forecast, panel

import polars_viking as pv

T, Y = pl.col("t"), pl.col("y")
AFTER = T >= 300
SEEDS = 200


@pytest.mark.parametrize("features", [0, 1, 4, 7, 65])
@pytest.mark.parametrize("intercept", [True, False])
def test_matches_its_transcription(features, intercept):
    frame = panel([160], max(features, int(not intercept)), missing=0.1).with_columns(
        y=Y + 30 * (T == 60) + 20 * (T > 90) + 2 * (T % 7 == 0),
        t=T + 11 * (T > 50) + 40 * (T > 140),
    )
    if features:
        frame = frame.with_columns(
            x0=pl.col("x0") * pl.when(T < 9).then(0).when(T < 70).then(1e-5).otherwise(1)
        )
    ours = forecast(
        frame, pv.AutoViking(), intercept=intercept, every=1, breaks=T == 120, extra=EXTRAS
    )

    (x, y), times, rows, last = arrays(frame), frame["t"], [], -1
    model = auto_viking.AutoViking(x.shape[1] - (not intercept), intercept)
    for x_t, y_t, t in zip(x[:, :-1], y, times, strict=True):
        gap = (t - last, last < 120 <= t)
        if model.ready:
            beliefs = (
                model.coefficients(*gap),
                model.coefficient_variances(*gap),
                model.drift_variances(),
            )
            rows.append((*model.forecast(x_t, *gap), *beliefs, model.noise_variance(x_t)))
        if not np.isnan(y_t):
            model.learn(x_t, y_t, *gap)
            last = t
    ours = ours.filter(status="ok")
    for name, expected in zip(ours.columns, zip(*rows, strict=True), strict=False):
        assert_close(ours[name], np.array(expected), 1e-7)


def shocked(mean=None, noise=1.0):
    """y = 5 + 2·x0 − x1 + N(0, 1) for many seeds, with the changes given."""
    x0, x1, draws = np.random.default_rng(4).normal(size=(3, SEEDS * 600))
    frame = pl.DataFrame({"x0": x0, "x1": x1, "noise": draws})
    frame = frame.with_columns(id=pl.int_range(pl.len()) // 600, t=pl.int_range(pl.len()) % 600)
    usual = 5 + 2 * pl.col("x0") - pl.col("x1")
    frame = frame.with_columns(y=(usual if mean is None else mean(usual)) + noise * pl.col("noise"))
    return frame.hstack(forecast(frame, pv.AutoViking(), level=[90]))


def summary(result, start, end):
    window = result.filter(T.is_between(start, end, "left")).group_by("id")
    return window.agg(
        rmse=((Y - pl.col("forecast")) ** 2).mean().sqrt(),
        deviation=pl.col("variance").sqrt().mean(),
        coverage=Y.is_between("lo_90", "hi_90").mean(),
    )


@pytest.mark.parametrize("size", [10, 10_000])
def test_a_spike_is_forgotten(size):
    after = summary(shocked(lambda usual: usual + size * (T == 300)), 320, 400)
    assert after["rmse"].max() <= 1.3
    assert after["deviation"].max() <= 1.5


@pytest.mark.parametrize("change", [20, -4 * pl.col("x0"), 2 * pl.col("x1")])
def test_a_shift_is_followed(change):
    after = summary(shocked(lambda usual: usual + change * AFTER), 310, 330)
    assert (after["rmse"] <= 2).mean() >= 0.95


@pytest.mark.parametrize("factor", [10, 0.1])
def test_intervals_follow_the_noise(factor):
    after = summary(shocked(noise=pl.when(AFTER).then(factor).otherwise(1.0)), 350, 500)
    assert after["coverage"].is_between(0.8, 0.97).all()


@pytest.mark.parametrize(("start", "end"), [(0, 30), (300, 400)])
def test_recovers_from_zeros(start, end):
    running = ~T.is_between(start, end, "left")
    result = shocked(lambda usual: usual * running, noise=running)
    assert result.filter(T >= 8)["variance"].is_finite().all(ignore_nulls=False)
    after = summary(result, end + 50, end + 100)
    assert ((after["rmse"] <= 1.5) & after["deviation"].is_between(0.7, 2)).mean() >= 0.99
