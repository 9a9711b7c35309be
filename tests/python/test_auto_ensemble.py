"""AutoEnsemble's interface, and the promises on the calendars and sales that it is made for."""

import copy
import io
import pickle
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from support import (
    EXTRAS,
    MODELS,
    assert_close,
    assert_same_bits,
    every_ensemble,
    every_model,
    forecast,
    numbers,
    panel,
    suited,
)

import polars_viking as pv

ENSEMBLE = pv.AutoEnsemble()
# Each step, with the rows of a series, the period of its wave and its seasons.
STEPS = {
    "1mo": (90, 12, ["season_1y"]),
    "1d": (800, 7, ["season_1w", "season_1y"]),
    "1h": (800, 24, ["season_1d", "season_1w", "season_1y"]),
}
every_step = pytest.mark.parametrize("every", STEPS)
with_and_without_zeros = pytest.mark.parametrize("zeros", [False, True], ids=["positive", "zeros"])
OPTIONS = suited(ENSEMBLE, {"level": [80], "extra": EXTRAS})


def times(every, steps):
    """Hours from here cross a change of the clocks."""
    start = pl.lit(datetime(2021, 3, 10)).dt.replace_time_zone("Europe/Paris")
    count, unit = int(every.rstrip("abcdefghijklmnopqrstuvwxyz")), every.lstrip("0123456789")
    return start.dt.offset_by(pl.format(f"{{}}{unit}", steps * count))


def sales(every, zeros, features=2):
    """Positive and seasonal, with gaps. Any zeros start a third of the way in."""
    rows, period, _ = STEPS[every]
    wave, step = (2 * np.pi * pl.col("t") / period).sin(), pl.col("t")
    is_closed = (step > rows // 3) & ((wave < -0.7) | (step**2 % 17 == 2)) & zeros
    return (
        panel([rows], features, missing=0.03)
        .filter(step % 41 != 40)
        .with_columns(y=~is_closed * 50 * (pl.col("y") / 30 + wave / 3).exp(), t=times(every, step))
    )


def forecaster(every, features=2, **options):
    names = [f"x{j}" for j in range(features)]
    return pv.Forecaster("y", *names, model=ENSEMBLE, by="id", order_by="t", every=every, **options)


def saved(running):
    running.save(file := io.BytesIO())
    return file.getvalue()


def assert_explained(result):
    known = result.drop_nulls("forecast")
    assert known.height > 0.8 * result.height
    assert_close(numbers(known["components"]).sum(axis=1), known["forecast"].to_numpy())
    assert_close(numbers(known["weights"]).sum(axis=1), 1)
    assert numbers(known["weights"]).min() >= 0
    unknown = result.filter(pl.col("forecast").is_null())
    assert np.isnan(numbers(unknown["components"])).all()


@every_step
@with_and_without_zeros
@pytest.mark.parametrize("horizon", [1, 9])
def test_components_add_up_to_the_forecast_and_weights_to_one(every, zeros, horizon):
    result = forecast(sales(every, zeros), ENSEMBLE, every=every, horizon=horizon, **OPTIONS)
    names = ["level", "trend", *STEPS[every][2], "x0", "x1", "rest"]
    assert result["components"].struct.fields == names
    assert_explained(result)


@every_ensemble
def test_components_of_terms_enums_and_features_with_taken_names(model):
    sky = pl.when(pl.col("t") % 5 < 2).then(pl.lit("rain")).otherwise(pl.lit("sun"))
    frame = panel([200]).with_columns(level="x0", rest="x1", sky=sky.cast(pl.Enum(["sun", "rain"])))
    features = ["level", "rest", "sky", pv.lag(2), pv.trend(), pv.season(3)]
    expression = pv.forecast("y", *features, model=model, order_by="t", **OPTIONS)
    result = frame.select(expression).unnest("viking")
    assert result["components"].struct.fields[-8:] == [
        *("level (feature)", "rest (feature)", "sky=rain", "lag_2", "trend (feature)"),
        *("season_3_sin_1", "season_3_cos_1", "rest"),
    ]
    assert_explained(result)


@every_model
def test_every_model_has_a_median(model):
    result = forecast(panel([80]), model, level=1, extra="median").drop_nulls("forecast")
    low, high = result[:, 2], result[:, 3]
    assert result.height > 60
    assert result["median"].is_between(low, high).all()
    if not isinstance(model, pv.AutoEnsemble):
        assert result["median"].equals(result["forecast"])


@pytest.mark.parametrize(
    "frame",
    [
        panel([100]),
        panel([100]).with_columns(pl.col("y").exp()),
        panel([100]).with_columns((pl.col("y") / 4).exp() * (pl.col("t") ** 2 % 7 > 1)),
    ],
    ids=["signed", "skewed", "zeros"],
)
def test_forecast_and_variance_are_the_moments_of_the_quantiles(frame):
    # The midpoint rule over logits, which reaches far into the tails.
    logits = 0.08 * (np.arange(200) + 0.5)
    weights = np.repeat(0.08 / (4 * np.cosh(logits / 2) ** 2), 2)
    result = forecast(frame, ENSEMBLE, level=100 * np.tanh(logits / 2))[10:]
    quantiles, deviations = result[:, 2:].to_numpy(), result["variance"].sqrt().to_numpy()
    means = quantiles @ weights
    assert np.abs((means - result["forecast"].to_numpy()) / deviations).max() < 0.02
    assert_close(np.sqrt((quantiles - means[:, None]) ** 2 @ weights), deviations, 0.02)


def odd_series(random, key):
    rows = random.choice([*range(11), 40, 150])
    target = [
        random.normal(size=rows) + random.choice([0, 2, 1e6]),
        random.poisson(random.choice([0.05, 1, 30]), rows),
        random.lognormal(0, random.choice([0.1, 4]), rows),
        np.full(rows, random.choice([0, 1])),
        np.maximum(10 - np.arange(rows), 0),
        1.3 ** (random.choice([-1, 1]) * np.arange(rows)),
        np.where(random.random(rows) < 0.1, 1e6, 1),
    ][random.integers(7)] * random.choice([1e-30, 1e-6, 1.0, 1.0, 1e9, 1e30])
    target[random.random(rows) < random.choice([0, 0.3])] = 0
    target[random.random(rows) < random.choice([0, 0.3])] = np.nan
    steps = np.cumsum(random.choice([1, 1, 1, 1, 1, 2, 9], rows))
    feature = random.standard_cauchy(rows) * random.choice([0, 1e-9, 1, 1e9])
    return pl.DataFrame({"id": np.full(rows, key), "t": steps, "y": target, "x0": feature})


@pytest.mark.parametrize(
    "every", ["1s", "1m", "7m", "15m", "1h", "6h", "12h", "1d", "3d", "1w", "1mo", "1q", "1y", "2y"]
)
@pytest.mark.parametrize("horizon", [1, 6])
def test_bounds_of_odd_series_are_in_order_and_negative_only_after_a_target_was(every, horizon):
    random = np.random.default_rng([horizon, *every.encode()])
    frame = pl.concat(odd_series(random, key) for key in range(60)).fill_nan(None)
    dated = frame.with_columns(t=times(every, pl.col("t")))
    extra = ["median", "n_observed"]
    result = forecast(dated, ENSEMBLE, every=every, horizon=horizon, level=[50, 99.9], extra=extra)
    assert result["forecast"].is_not_null().equals(result["n_observed"] >= 3)

    was_negative = (pl.col("y") < 0).fill_null(False).cum_max().shift(fill_value=False).over("id")
    rows = frame.hstack(result).with_columns(was_negative=was_negative).drop_nulls("forecast")
    ordered = rows["lo_99.9", "lo_50", "median", "hi_50", "hi_99.9"].to_numpy()
    assert np.isfinite(ordered).all()
    assert (np.diff(ordered) >= 0).all()
    assert (rows["variance"].is_finite() & (rows["variance"] > 0)).all()
    assert rows.filter(~pl.col("was_negative"))["lo_99.9", "forecast"].to_numpy().min() >= 0


@every_ensemble
@pytest.mark.parametrize("features", [0, 20])
def test_it_forecasts_from_the_fourth_target_on(model, features):
    result = forecast(panel([40], features), model, extra="status")
    assert result["status"].to_list() == ["warming_up"] * 3 + ["ok"] * 37


@every_step
@with_and_without_zeros
@pytest.mark.parametrize("factor", [1e-7, 1000.0])
def test_units_only_scale_the_results(every, zeros, factor):
    def run(*changes):
        frame = sales(every, zeros).with_columns(*changes)
        result = forecast(frame, ENSEMBLE, every=every, level=80, extra="median")
        return result.with_columns(pl.col("variance").sqrt()).to_numpy()

    plain = run()
    assert_close(run(pl.col("y") * factor) / factor, plain, 1e-6)
    assert_close(run(pl.col("x0") * factor), plain, 1e-6)


@every_step
@with_and_without_zeros
def test_batches_late_targets_and_copies_on_a_calendar(every, zeros):
    frame, running, parts = sales(every, zeros), forecaster(every, **OPTIONS), []
    carry = [
        lambda old: pv.Forecaster.load(io.BytesIO(saved(old))),
        lambda old: pickle.loads(pickle.dumps(old)),
        copy.copy,
    ]
    for turn, batch in enumerate(frame.iter_slices(frame.height // 10)):
        running.update(batch.with_columns(y=None))
        running = carry[turn % 3](running)
        seen = frame.filter(pl.col("t") <= batch["t"].max())
        parts.append(running.update(seen, skip_seen=True).tail(batch.height))
    expected = frame.hstack(forecast(frame, ENSEMBLE, every=every, **OPTIONS))
    assert_same_bits(pl.concat(parts), expected)


@every_step
@with_and_without_zeros
def test_predict_is_the_forecast_at_each_horizon(every, zeros):
    frame, running = sales(every, zeros), forecaster(every, **OPTIONS)
    running.update(frame[:-5])
    predicted = running.predict(frame[-5:]).drop(frame.columns + ["log_likelihood"])
    for ahead in (1, 5):
        expected = forecast(frame, ENSEMBLE, every=every, horizon=ahead, **OPTIONS)
        assert_same_bits(predicted[ahead - 1], expected[ahead - 6].drop("log_likelihood"))


@every_step
def test_series_with_and_without_zeros_stand_alone(every):
    kinds = [sales(every, True), sales(every, False), sales(every, True)[::3], sales(every, False)]
    frames = [frame.with_columns(id=key) for key, frame in enumerate(kinds)]
    alone = [forecast(frame, ENSEMBLE, every=every, **OPTIONS) for frame in frames]
    together = forecast(pl.concat(frames), ENSEMBLE, every=every, **OPTIONS)
    assert_same_bits(together, pl.concat(alone))


def test_state_tells_how_far_each_series_is():
    running = forecaster(1)
    assert running.state.columns == ["id", "t", "n_observed", "status"]
    running.update(panel([30, 2]))
    assert running.state.rows() == [(0, 29, 30, "ok"), (1, 1, 2, "warming_up")]


@pytest.mark.parametrize(("every", "most"), [("1mo", 32_000), ("1d", 128_000), ("1h", 1_000_000)])
@with_and_without_zeros
def test_saved_state_is_small(every, most, zeros):
    running = forecaster(every, features=3)
    running.update(sales(every, zeros, features=3))
    (state,) = pl.read_parquet(saved(running))["state"]
    assert len(state) <= most


DATED = panel([20]).with_columns(pl.col("t").cast(pl.Date))


@pytest.mark.parametrize(
    ("call", "pattern"),
    [
        (lambda: forecast(DATED, ENSEMBLE), r"give `every`.* or give the model `season`"),
        (lambda: forecaster(None).update(DATED), r"give `every`"),
        (lambda: pv.backtest(DATED, "y", models={"a": ENSEMBLE}, order_by="t"), r"give `every`"),
        (lambda: DATED.select(pv.smooth("y", model=ENSEMBLE)), r"AutoEnsemble.*components"),
        (lambda: forecast(panel(), ENSEMBLE, intercept=False), r"keep the intercept"),
        *(
            (lambda name=name: forecaster(1, extra=name), rf'{name} .* use "components"')
            for name in EXTRAS[:4]
        ),
        *(
            (lambda name=name: forecast(panel(), MODELS["auto"], extra=name), r"only AutoEnsemble")
            for name in ("components", "weights")
        ),
        *(
            (lambda season=season: pv.AutoEnsemble(season=season), rf"^season = .*{fix}")
            for season, fix in [
                ([1], "from 2"),
                ([-7], "from 2"),
                ([float("nan")], "number"),
                ("1w", "number"),
                ([7, 7], "each once"),
                (range(2, 12), "at most 8"),
            ]
        ),
    ],
)
def test_errors_name_the_fix(call, pattern):
    with pytest.raises((TypeError, ValueError, pl.exceptions.ComputeError), match=pattern):
        call()


@pytest.mark.parametrize(("season", "names"), [((), []), (7, ["season_7"]), ([7], ["season_7"])])
def test_dates_with_a_season_need_no_step(season, names):
    result = forecast(DATED, pv.AutoEnsemble(season=season), extra="components")
    assert result["components"].struct.fields == ["level", "trend", *names, "x0", "x1", "rest"]


DAILY_MEMBERS = [
    "still_level",
    "slow_level",
    "trend",
    "random_walk",
    "changing_week_on_logs",
    "steady_level_on_logs",
    "fast_level_on_logs",
    "unchanging_on_logs",
]
GENERAL_KINDS = [
    "slow_level",
    "slow_level_changing_season",
    "steady_level",
    "slow_trend_fixed_season",
    "line_changing_season",
    "random_walk_with_drift",
    "damped_trend_fixed_season",
    "fast_trend_strong_season",
]
GENERAL_MEMBERS = [kind + scale for kind in GENERAL_KINDS for scale in ("", "_on_logs")]


@pytest.mark.parametrize(
    ("every", "released"),
    [
        *((every, GENERAL_MEMBERS) for every in ("1y", "1mo", "1w", "1m", "10s")),
        ("1d", DAILY_MEMBERS),
        ("1h", GENERAL_MEMBERS + [f"time_of_day_{name}" for name in DAILY_MEMBERS]),
    ],
)
def test_the_released_names_of_the_weights_stay(every, released):
    frame = pl.LazyFrame(schema={"t": pl.Datetime, "y": pl.Float64})
    weights = pv.forecast("y", model=ENSEMBLE, order_by="t", every=every, extra="weights")
    schema = frame.select(weights).unnest("viking").unnest("weights").collect_schema()
    assert set(released) <= set(schema)


@pytest.mark.parametrize("zeros", [0, 0.2])
def test_batches_may_end_anywhere_within_a_quarter_of_an_hour(zeros):
    random, length = np.random.default_rng(0), 288 * 20
    times = pl.datetime(2024, 1, 1) + pl.duration(minutes=5 * pl.int_range(length))
    y = random.normal(50, 5, length) * (random.random(length) >= zeros)
    frame = pl.select(t=times, y=y, broken=random.random(length) < 0.002)
    options = {"order_by": "t", "every": "5m", "breaks": "broken", "extra": "weights"}
    whole, cut = (pv.Forecaster("y", model=ENSEMBLE, **options) for _ in range(2))
    batches = [cut.update(rows) for rows in frame.iter_slices(7)]
    assert_same_bits(pl.concat(batches), whole.update(frame))
