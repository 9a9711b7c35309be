"""Each term against the same columns made by hand, wherever a feature goes."""

import io
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from support import MODELS, assert_close, assert_same_bits, every_model, panel, parts_of

import polars_viking as pv

pytestmark = pytest.mark.filterwarnings("ignore:nulls in")

WEATHER = pl.Enum(["sun", "rain", "snow"])
KALMAN = pv.Kalman(pv.Prior(drift_variance=1e-3))
ROLES = {"by": "id", "order_by": "t"}
TERMS = [pv.lag(2, 5), "x0", pv.season(4), "weather", pv.trend()]


def gappy_panel():
    random, frame = np.random.default_rng(1), panel([70, 50, 3], 1, missing=0.1)
    weather = random.choice([*WEATHER.categories, None], len(frame), p=[0.4, 0.3, 0.25, 0.05])
    frame = frame.with_columns(pl.col("t") + 3, weather=pl.Series(list(weather), dtype=WEATHER))
    return frame.filter(random.random(len(frame)) > 0.15).sample(fraction=1, shuffle=True, seed=0)


FRAME = gappy_panel()


def waves(name, turns, harmonics, *, last_sine=True):
    pairs = ((k, wave) for k in range(1, harmonics + 1) for wave in ("sin", "cos"))
    return {
        f"season_{name}_{wave}_{k}": getattr(np, wave)(2 * np.pi * k * np.asarray(turns)).round(13)
        for k, wave in pairs
        if last_sine or (k, wave) != (harmonics, "sin")
    }


def by_hand(frame, *, on_grid):
    """The columns that TERMS stand for."""
    step = pl.col("t") - pl.col("t").min() if on_grid else pl.col("t").rank("ordinal") - 1
    rows = frame.select("id", step.over("id").cast(pl.Int64), "y").rows()

    def latest(key, step):
        known = [(t, y) for other, t, y in rows if other == key and t <= step and y is not None]
        return max(known)[1] if known else None

    steps = np.array([step for _, step, _ in rows])
    return pl.DataFrame(
        {
            **{f"lag_{k}": [latest(key, step - k) for key, step, _ in rows] for k in (2, 5)},
            "x0": frame["x0"],
            **waves(4, steps / 4, 2, last_sine=False),
            **{f"weather={level}": frame["weather"] == level for level in ("rain", "snow")},
            "trend": steps,
        }
    )


def forecast(frame, *features, model=KALMAN, **options):
    expression = pv.forecast("y", *features, model=model, extra=parts_of(model), **options)
    query = frame.lazy().select(expression).unnest("viking")
    result = query.collect()
    assert query.collect_schema() == result.schema
    return result


def names(result):
    return result["coefficients"].struct.fields


@every_model
@pytest.mark.parametrize("options", [{}, {"every": 1}, {"every": 1, "horizon": 2}])
def test_terms_are_the_columns_made_by_hand(model, options):
    made = by_hand(FRAME, on_grid="every" in options)
    ours = forecast(FRAME, *TERMS, model=model, **ROLES, **options)
    assert ours["forecast"].count() > 30
    assert_same_bits(ours, forecast(FRAME, *made, model=model, **ROLES, **options))


def test_smooth_and_fit():
    made = by_hand(FRAME, on_grid=False)
    smoothed = (FRAME.select(pv.smooth("y", *x, model=KALMAN, **ROLES)) for x in (TERMS, made))
    assert_same_bits(*smoothed)
    fits, expected = (pv.fit_variances(FRAME, "y", *x, **ROLES) for x in (TERMS, made))
    assert_same_bits(fits, expected)
    long = FRAME.filter(pl.col("id") < 2)
    assert forecast(long, *TERMS, model=pv.Kalman(fits), **ROLES)["forecast"].count() > 30


def test_backtest_and_its_chart():
    options = {"models": {"auto": pv.AutoViking()}, "every": 1, "horizons": [1, 2], **ROLES}
    made = by_hand(FRAME, on_grid=True)
    with pytest.warns(UserWarning, match="1 series had no row"):
        ours, expected = (pv.backtest(FRAME, "y", *x, **options) for x in (TERMS, made))
    assert_same_bits(ours.forecasts, expected.forecasts)
    assert "lag_2" in ours.plot(0).to_json()


def test_coefficients_follow_the_order_given():
    frame = panel([20], 3).with_columns(only=pl.lit("a", pl.Enum(["a"])))
    features = [pv.trend(), cs.by_name("x0", "x1"), [pv.lag(3), "only"], "x2", pv.lag([2, 1])]
    expected = ["trend", "x0", "x1", "lag_3", "x2", "lag_2", "lag_1", "intercept"]
    assert names(forecast(frame, *features)) == expected
    assert names(forecast(frame.clear(), pv.trend(), intercept=False)) == ["trend"]


@pytest.mark.parametrize(
    ("period", "harmonics", "count", "last_sine"),
    [
        (2, None, 1, False),
        (7, None, 3, True),
        (24, None, 12, False),
        (6.5, None, 3, True),
        (52, None, 4, True),
        (12, 2, 2, True),
        (365.25, None, 4, True),
        (1000, 9, 9, True),
    ],
)
def test_seasons_in_steps(period, harmonics, count, last_sine):
    frame = panel([120], 0)
    made = pl.DataFrame(waves(period, np.arange(120) / period, count, last_sine=last_sine))
    assert_like(forecast(frame, pv.season(period, harmonics)), forecast(frame, *made))


def assert_like(ours, expected):
    assert names(ours) == names(expected)
    assert_close(ours["coefficients"], expected["coefficients"].struct.unnest().to_numpy(), 1e-8)


def timed(times):
    return panel([len(times)], 0).with_columns(t=times)


@pytest.mark.parametrize("start", [datetime(2024, 3, 28), datetime(2024, 10, 24, 0, 30)])
def test_a_daily_season_follows_the_local_clock(start):
    end = start + timedelta(days=6)
    times = pl.datetime_range(start, end, "1h", time_zone="Europe/Paris", eager=True)
    made = pl.DataFrame(waves("1d", times.dt.hour() / 24, 12, last_sine=False))
    for frame in (timed(times), timed(times.dt.to_string("%Y-%m-%dT%H:%M%:z"))):
        results = (forecast(frame, *x, order_by="t", every="1h") for x in ([pv.season("1d")], made))
        assert_like(*results)


DAYS = pl.date_range(date(1967, 11, 1), date(1970, 3, 1), eager=True)
MONTH_ENDS = pl.date_range(date(1965, 5, 1), date(1975, 1, 1), "1mo", eager=True).dt.month_end()
WORKDAYS = DAYS.filter(DAYS.dt.weekday() < 6)
YEAR_SHARES = (DAYS.dt.ordinal_day() - 1) / (365 + DAYS.dt.is_leap_year().cast(int))


@pytest.mark.parametrize(
    ("times", "every", "period", "made"),
    [
        (DAYS, "1d", "1w", waves("1w", DAYS.dt.epoch("d") / 7, 3)),
        (DAYS, None, timedelta(weeks=1), waves("7d", DAYS.dt.epoch("d") / 7, 3)),
        (WORKDAYS, "1bd", "1w", waves("1w", WORKDAYS.dt.epoch("d") / 7, 2)),
        (DAYS, "1d", "1y", waves("1y", YEAR_SHARES, 4)),
        (
            MONTH_ENDS,
            "1mo",
            "1y",
            waves("1y", (MONTH_ENDS.dt.month() - 1) / 12, 6, last_sine=False),
        ),
    ],
)
def test_seasons_on_the_calendar(times, every, period, made):
    features = [pv.season(period)], pl.DataFrame(made)
    assert_like(*(forecast(timed(times), *x, order_by="t", every=every) for x in features))


def reloaded(forecaster):
    forecaster.save(file := io.BytesIO())
    file.seek(0)
    return pv.Forecaster.load(file)


@pytest.mark.parametrize("model", ["auto", "viking", "kalman"])
@pytest.mark.parametrize("every", [None, 1])
def test_one_row_at_a_time_with_saved_state(model, every):
    frame, options = FRAME.sort("t"), {"model": MODELS[model], "every": every, **ROLES}
    forecaster, parts = pv.Forecaster("y", *TERMS, extra="coefficients", **options), []
    for row in frame.iter_slices(1):
        forecaster = reloaded(forecaster)
        parts.append(forecaster.update(row).drop(frame.columns))
    assert_same_bits(pl.concat(parts), forecast(frame, *TERMS, **options))
    assert names(forecaster.state) == names(parts[0])


@pytest.mark.parametrize("model", [KALMAN, MODELS["ensemble_week"]], ids=["kalman", "ensemble"])
def test_a_row_comes_again_with_its_target(model):
    frame = panel([40], 1).with_columns(pl.when(pl.col("t") % 9 != 0).then("x0"))
    features, options = [pv.lag(1, 3), "x0", pv.trend()], {"model": model, "every": 1, **ROLES}
    forecaster, parts = pv.Forecaster("y", *features, extra=parts_of(model), **options), []
    for t in range(len(frame)):
        forecaster.update(frame[t : t + 3].with_columns(y=pl.col("y") * None))
        parts.append(forecaster.update(frame[t]).drop(frame.columns))
    assert_same_bits(pl.concat(parts), forecast(frame, *features, **options))


def test_predict_reaches_as_far_as_the_shortest_lag():
    frame, features = panel([40, 40], 0), [pv.lag(3, 4), pv.season(5), pv.trend()]
    options = {"model": KALMAN, "every": 1, **ROLES}
    forecaster = pv.Forecaster("y", *features, **options)
    forecaster.update(frame.filter(pl.col("t") < 37))
    hidden = frame.with_columns(pl.when(pl.col("t") < 37).then("y"))
    expected = forecast(hidden, *features, **options)["forecast"].filter(frame["t"] >= 37)
    assert forecaster.predict(3).sort("id", "t")["forecast"].equals(expected)
    with pytest.raises(ValueError, match="4 steps ahead, which is beyond lag_3"):
        forecaster.predict(4)


def test_the_state_does_not_grow_with_the_rows():
    def size(rows):
        forecaster = pv.Forecaster("y", pv.lag(7), order_by="t")
        forecaster.update(panel([rows], 0))
        forecaster.save(file := io.BytesIO())
        return file.tell()

    assert size(3000) == size(30)


def test_a_forecaster_keeps_the_levels_that_it_learned():
    frame, (same, other) = FRAME.sort("t"), (pv.Forecaster("y", "weather", **ROLES) for _ in "ab")
    for forecaster in (same, other):
        forecaster.update(frame[:50])
    reordered = pl.col("weather").cast(pl.String).cast(pl.Enum(["hail", "snow", "rain", "sun"]))
    with pytest.raises(ValueError, match='"hail", which is not among its levels'):
        other.update(frame[50:].with_columns(reordered.fill_null("hail")))
    results = same.update(frame[50:]), other.update(frame[50:].with_columns(reordered))
    assert_same_bits(*(result.drop("weather") for result in results))


def test_an_infinite_target_is_blamed_and_not_its_lag():
    frame = panel([9], 1).with_columns(
        pl.when(pl.col("t") == 4).then(np.inf).otherwise("x0").alias("x0")
    )
    with pytest.raises(pl.exceptions.ComputeError, match='inf in column "x0" at row 4'):
        forecast(frame, pv.lag(1, 2), "x0")
    with pytest.raises(pl.exceptions.ComputeError, match='inf in column "y" at row 4'):
        forecast(frame.with_columns(y="x0"), pv.lag(1, 2))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pv.lag(), "at least one"),
        (lambda: pv.lag(0), "from 1 to 10,000"),
        (lambda: pv.lag(10_001), "from 1 to 10,000"),
        (lambda: pv.lag(1, 1), '"lag_1" names two'),
        (lambda: pv.season(1.5), "at least 2 steps"),
        (lambda: pv.season(1e300), "at most"),
        (lambda: pv.season("week"), "a duration such as"),
        (lambda: pv.season("1mo2d"), "whole months"),
        (lambda: pv.season(7, 4), "at most 3"),
        (lambda: pv.forecast("y", pv.trend(), pv.trend()), '"trend" names two'),
        (lambda: pv.forecast("y", pv.trend(), "trend"), '"trend" names two'),
        (lambda: pv.forecast("y", pv.lag(7, 2), horizon=3), "beyond lag_2"),
        (lambda: pv.forecast("y", pv.lag(range(1, 200)), pv.season(99, 40)), "at most 256"),
        (lambda: pv.forecast("y", pv.season("1d"), every="1d", order_by="t"), "at least 2 steps"),
        (lambda: pv.Forecaster("y", pv.lag(range(1, 257)), "x", order_by="t"), "at most 256"),
        (
            lambda: pv.backtest(FRAME, "y", pv.lag(1), models={"k": KALMAN}, horizons=2, **ROLES),
            "beyond lag_1",
        ),
    ],
)
def test_bad_terms_are_refused_at_once(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    "build",
    [lambda: pv.lag(1.5), lambda: pv.season(None), lambda: pv.forecast(pv.trend())],
)
def test_wrong_types_are_refused_at_once(build):
    with pytest.raises(TypeError):
        build()


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (pl.col("weather").cast(pl.String), "cast it to Enum"),
        (pl.col("weather").cast(pl.String).cast(pl.Categorical), "cast it to Enum"),
        (pv.season("1w"), "a duration needs dates or datetimes"),
        (pl.lit("0", pl.Enum(map(str, range(300)))), "at most 256"),
    ],
)
def test_columns_that_do_not_fit(feature, message):
    with pytest.raises(pl.exceptions.ComputeError, match=message):
        forecast(FRAME, feature, **ROLES)
