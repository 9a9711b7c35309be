"""Patterns that a planner sees at a glance, each on several seeds and in several shapes."""

import pickle
from datetime import datetime

import numpy as np
import polars as pl
import pytest

import polars_viking as pv

T = pl.col("t")
pytestmark = pytest.mark.parametrize("seed", [1, 2])


def times(rows, every, start=datetime(2017, 1, 2)):
    count, unit = int(every.rstrip("mhdwo")), every.lstrip("0123456789")
    offsets = pl.format("{}" + unit, pl.int_range(rows) * count)
    return pl.select(t=pl.lit(start).dt.offset_by(offsets)).to_series()


def next_rows(y, clock, steps, every, terms=(), **features):
    """The forecasts of the last `steps` values of each row of `y`, from those before."""
    y = np.atleast_2d(y)
    columns = {name: np.broadcast_to(x, y.shape).ravel() for name, x in features.items()}
    columns |= {"id": np.indices(y.shape)[0].ravel(), "t": pl.concat([clock] * len(y))}
    frame = pl.DataFrame(columns | {"y": y.ravel()})
    options = {"by": "id", "order_by": "t", "every": every, "level": 90}
    forecaster = pv.Forecaster("y", *features, *terms, model=pv.AutoEnsemble(), **options)
    forecaster.update(frame.filter(clock[-steps] > T))
    return forecaster.predict(frame.filter(clock[-steps] <= T))


def means(*arguments, **features):
    return next_rows(*arguments, **features)["forecast"].to_numpy()


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def sold(seed, rate):
    return np.random.default_rng(seed).poisson(rate)


@pytest.mark.parametrize("quiet", [0, 6])
def test_a_winter_item_opens_and_shuts_each_year(seed, quiet):
    days = times(5 * 365, "1d")
    rate = np.where(days.dt.month().is_in([11, 12, 1]), 120, quiet)
    forecasts, months = means(sold(seed, rate), days, 300, "1d"), days[-300:].dt.month().to_numpy()
    assert forecasts[months == 12].mean() == pytest.approx(120, rel=0.2)
    assert forecasts[months == 7].mean() == pytest.approx(quiet, abs=12)


@pytest.mark.parametrize("first_day", [12, 18])
def test_a_peak_week_recurs_and_leaves_the_quiet_bands_narrow(seed, first_day):
    weeks = times(6 * 52 + 20, "1w")
    is_peak = (weeks.dt.month() == 12) & weeks.dt.day().is_between(first_day, first_day + 6)
    y = (50 + 100 * is_peak.to_numpy()) * (1 + 0.05 * noise(seed, len(weeks)))
    result = next_rows(y, weeks, 30, "1w")
    assert (result.filter(T.dt.month() == 12)["forecast"] - 50).sum() > 60
    spring = result.filter(T.dt.month().is_in([3, 4]))
    assert (spring["hi_90"] - spring["lo_90"]).mean() < 1.5 * 8.2


@pytest.mark.parametrize("payday", [T.dt.day() == 15, T.dt.month_end() == T], ids=["15", "last"])
def test_a_day_of_the_month(seed, payday):
    days = times(600, "1d")
    is_payday = days.to_frame().select(payday).to_series().to_numpy()
    forecasts = means(40 + 30 * is_payday + 2 * noise(seed, 600), days, 100, "1d")
    assert forecasts[is_payday[-100:]].mean() == pytest.approx(70, abs=5)
    assert forecasts[~is_payday[-100:]].mean() == pytest.approx(40, abs=2)


def test_ten_busy_minutes_a_day(seed):
    minutes = times(9 * 1440, "1m")
    is_busy = ((minutes.dt.hour() == 17) & minutes.dt.minute().is_between(8, 17)).to_numpy()
    forecasts = means(20 + 30 * is_busy + noise(seed, len(minutes)), minutes, 1440, "1m")
    assert forecasts[is_busy[-1440:]].mean() == pytest.approx(50, abs=5)


@pytest.mark.parametrize("share", [0, 0.4])
@pytest.mark.parametrize(("every", "per_day"), [("1d", 1), ("1h", 24)])
def test_a_date_on_which_little_or_nothing_happens(seed, share, every, per_day):
    clock = times((3 * 365 + 200) * per_day, every)
    is_holiday = ((clock.dt.month() == 7) & (clock.dt.day() == 14)).to_numpy()
    y = np.where(is_holiday, share, 1) * (100 + 3 * noise(seed, len(clock)))
    forecasts = means(y, clock, 14 * per_day, every)
    assert forecasts[is_holiday[-14 * per_day :]].mean() == pytest.approx(100 * share, abs=20)


def test_a_weekday_near_zero_has_its_own_band(seed):
    rate = np.tile([3, 500, 600, 500, 700, 900, 400], 90)
    y = sold(seed, rate * (1 + 0.1 * noise(seed, len(rate))))
    mondays = next_rows(y, times(len(y), "1d"), 28, "1d")[::7]
    assert mondays["forecast"].mean() == pytest.approx(3, abs=2)
    assert mondays["hi_90"].mean() < 15


@pytest.mark.parametrize("slope", [0.3, -0.3])
def test_steady_growth_or_decline_goes_on(seed, slope):
    line = 400 + slope * np.arange(900)
    forecasts = means(line + 4 * noise(seed, 900), times(900, "1d"), 150, "1d")
    assert forecasts[-1] - line[-151] == pytest.approx(150 * slope, rel=0.25)


@pytest.mark.parametrize("every", ["1h", "1d", "1w"])
def test_a_running_total_keeps_its_pace(seed, every):
    total = 500 + sold(seed, np.full(560, 8)).cumsum()
    forecasts = means(total, times(560, every), 60, every)
    assert forecasts[-1] - total[-61] == pytest.approx(8 * 60, rel=0.15)


def test_erratic_months_are_no_trend(seed):
    y = np.ceil(np.random.default_rng(seed).exponential(50, (200, 36)))
    forecasts = means(y, times(36, "1mo"), 12, "1mo")
    assert forecasts.mean() == pytest.approx(50, rel=0.15)
    assert forecasts.max() < 5 * 50


@pytest.mark.parametrize("change", [-40, 900], ids=["outage", "burst"])
def test_an_incident_is_no_trend(seed, change):
    y = 60 + noise(seed, 2500)
    y[1500:1530] += change
    forecast = pv.forecast("y", model=pv.AutoEnsemble(), order_by="t", every="15m", horizon=96)
    result = pl.DataFrame({"t": times(2500, "15m"), "y": y}).select(forecast).unnest("viking")
    assert result["forecast"][300:].is_between(y.min() - 10, y.max() + 10).all()


def test_an_undeclared_cycle_is_no_trend(seed):
    y = 100 + 20 * np.sin(np.arange(503) * np.pi / 10) + 2 * noise(seed, 503)
    forecasts = means(y, pl.int_range(503, eager=True), 80, 1)
    assert ((forecasts > 70) & (forecasts < 130)).all()


@pytest.mark.parametrize("prices", [[3.0], [2.9, 3.0, 3.1]], ids=["fixed", "varied"])
def test_a_promotion_price_far_from_the_usual(seed, prices):
    is_promo = np.arange(400) % 40 >= 35
    price = np.where(is_promo, np.resize(prices, 400), (5 + 0.02 * noise(seed, 400)).round(2))
    forecasts = means(sold(seed, 30 + 60 * is_promo), times(400, "1d"), 10, "1d", price=price)
    assert [forecasts[:5].mean(), forecasts[5:].mean()] == pytest.approx([30, 90], rel=0.2)


@pytest.mark.parametrize(("every", "rows"), [("1w", 180), ("1d", 400)])
def test_useless_features_cost_little(seed, every, rows):
    flag = noise(seed + 10, 20, rows) > 1
    y, clock = 100 + 30 * flag + 8 * noise(seed, 20, rows), times(rows, every)
    walks = {f"x{k}": walk.cumsum(axis=1) for k, walk in enumerate(noise(seed + 20, 6, 20, rows))}
    plain, burdened = (means(y, clock, 20, every, flag=flag, **more) for more in ({}, walks))
    truth = y[:, -20:].ravel()
    assert np.abs(burdened - truth).mean() < 1.05 * np.abs(plain - truth).mean()


@pytest.mark.parametrize(
    "effect", [lambda x: 5 * np.maximum(x - 4, 0), lambda x: 4 * x.clip(-3, 3)], ids=["on", "flat"]
)
def test_a_threshold_or_a_plateau(seed, effect):
    x = 6 * noise(seed + 10, 700)
    forecasts = means(100 + effect(x) + 2 * noise(seed, 700), times(700, "1d"), 60, "1d", x=x)
    assert np.abs(forecasts - 100 - effect(x[-60:])).mean() < 1.5


def test_the_times_of_day_keep_a_threshold_and_shed_the_curves_that_they_tried(seed):
    hours = times(24 * 900, "1h")
    x = 6 * noise(seed + 10, len(hours))
    truth = 100 + 5 * np.maximum(x - 4, 0)
    frame = pl.DataFrame({"t": hours, "x": x, "y": truth + 2 * noise(seed, len(hours))})
    forecaster = pv.Forecaster("y", "x", model=pv.AutoEnsemble(), order_by="t", every="1h")
    sizes = []
    for rows in frame.iter_slices(24 * 300):
        forecasts = forecaster.update(rows)["forecast"].to_numpy()
        sizes.append(len(pickle.dumps(forecaster)))
    assert np.abs(forecasts - truth[-len(forecasts) :]).mean() < 1.5
    assert sizes[-1] < 0.75 * sizes[0]


def test_young_rare_sellers_do_not_fade_over_a_month_of_days(seed):
    y = sold(seed, np.full((500, 118), 0.15))
    forecasts = means(y, times(118, "1d"), 28, "1d").reshape(-1, 28).mean(axis=0)
    assert forecasts[-7:].mean() == pytest.approx(0.15, rel=0.1)


def test_the_band_owns_up_to_a_value_far_from_those_seen(seed):
    x = noise(seed + 10, 302)
    y = 100 + 4 * x + noise(seed, 302)
    x[-2:] = 0, 9
    usual, far = next_rows(y, times(302, "1d"), 2, "1d", x=x)["variance"]
    assert far > 9 * usual


@pytest.mark.parametrize("row", [0, 200])
def test_a_return_leaves_forecasts_at_zero_or_above(seed, row):
    y = sold(seed, np.full((20, 400), 0.1))
    y[:, row] = -2
    assert next_rows(y, times(400, "1d"), 14, "1d")["lo_90"].min() == 0


@pytest.mark.parametrize("zeros", [0, 0.5])
def test_a_series_that_takes_both_signs_keeps_them(seed, zeros):
    y = noise(seed, 10, 400) * (np.random.default_rng(seed).random((10, 400)) >= zeros)
    result = next_rows(y, times(400, "1d"), 14, "1d")
    assert result["lo_90"].max() < -0.5
    assert result["forecast"].mean() == pytest.approx(0, abs=0.15)


def test_zeros_before_a_launch_are_no_guide(seed):
    y = np.r_[np.zeros(30), 500 + 20 * noise(seed, 8)]
    assert means(y, times(38, "1mo"), 6, "1mo") == pytest.approx([500] * 6, rel=0.2)
