"""Totals and paths, on simulations whose answers are known."""

import io
from functools import cache

import numpy as np
import polars as pl
import pytest
from polars import col
from scipy import stats
from support import assert_same_bits

import polars_viking as pv

SERIES, HISTORY, AHEAD = 120, 400, 14
SHAPE = (SERIES, HISTORY)
LEADS = np.arange(1, AHEAD + 1)
RARE_RATE = 0.15
REACH = stats.norm.ppf(0.9)


def table(values, first=0):
    ids, times = np.indices(values.shape)
    columns = {"id": ids.ravel(), "t": first + times.ravel(), "y": values.ravel().astype(float)}
    return pl.DataFrame(columns).fill_nan(None)


FUTURE = table(np.zeros((SERIES, AHEAD)), first=HISTORY).drop("y")


def learned(rows, **settings):
    model = pv.AutoEnsemble(**settings)
    options = {"by": "id", "order_by": "t", "every": 1, "level": [80, 98], "extra": "median"}
    forecaster = pv.Forecaster("y", model=model, **options)
    forecaster.update(rows)
    return forecaster


def fading(news, kept):
    values = news.copy()
    for step in range(1, news.shape[1]):
        values[:, step] += kept * values[:, step - 1]
    return values


def shocked(random):
    """Half of each series' variance is shared."""
    return 100 + (random.normal(size=SHAPE) + random.normal(size=HISTORY)) / np.sqrt(2)


WORLDS = {
    "noise": lambda random: 100 + random.normal(size=SHAPE),
    "walk": lambda random: 1000 + random.normal(size=SHAPE).cumsum(axis=1),
    "fading": lambda random: 100 + fading(random.normal(size=SHAPE), 0.6),
    "shock": shocked,
    "shock_with_gaps": lambda random: np.where(random.random(SHAPE) < 0.4, np.nan, shocked(random)),
    "rare": lambda random: random.poisson(RARE_RATE, SHAPE),
}


def history(name):
    return WORLDS[name](np.random.default_rng(0))


@cache
def world(name):
    return learned(table(history(name)))


@cache
def paths_of(name):
    """By series, lead and path."""
    paths = world(name).simulate(FUTURE, paths=1000)["paths"].to_numpy()
    return paths.reshape(SERIES, AHEAD, -1)


def half_widths(frame):
    return ((frame["hi_80"] - frame["lo_80"]) / 2).to_numpy()


def assert_near(ours, expected, factor):
    assert 1 / factor < np.median(ours / expected) < factor


# An 80% band that is off by this factor covers 0.69 or 0.89.
BAND_FACTOR = 1.25


def coverage(totals, truth):
    """The true chance of the 80% bands, which have to allow for an error in the level too."""
    return np.mean(truth.cdf(totals["hi_80"]) - truth.cdf(totals["lo_80"]))


@pytest.mark.parametrize(
    ("name", "level", "kept"), [("noise", 100, 0.0), ("fading", 100, 0.6), ("walk", 1000, 1.0)]
)
def test_a_total_over_leads_is_as_wide_as_its_errors_last(name, level, kept):
    # Each step's news counts in the total once for every lead that it lasts to.
    deviation = np.linalg.norm(np.cumsum(kept ** (LEADS - 1)))
    mean = AHEAD * level + (history(name)[:, -1] - level) * np.sum(kept**LEADS)
    assert 0.72 < coverage(world(name).predict_total(AHEAD), stats.norm(mean, deviation)) < 0.88


@pytest.mark.parametrize(
    ("name", "correlation"), [("noise", 0), ("walk", 0), ("shock", 0.5), ("shock_with_gaps", 0.5)]
)
def test_a_total_over_series_is_as_wide_as_they_share_errors(name, correlation):
    future = pl.DataFrame({"id": range(SERIES), "t": HISTORY})
    for size in (4, SERIES):
        totals = world(name).predict_total(future, by=col("id") // size)
        deviation = np.sqrt(size + size * (size - 1) * correlation)
        assert_near(half_widths(totals), REACH * deviation, BAND_FACTOR)


def test_a_shared_shock_that_passes_averages_out_over_leads():
    random, size = np.random.default_rng(0), 5
    shocks = random.normal(size=(SERIES // 2, HISTORY)).repeat(size, axis=0)
    forecaster = learned(table(100 + shocks + random.normal(size=shocks.shape)))
    truth = stats.norm(100 * AHEAD * size, np.sqrt(AHEAD * (size + size**2)))
    assert 0.72 < coverage(forecaster.predict_total(AHEAD, by=col("id") // size), truth) < 0.88


def test_series_that_take_from_each_other_have_a_narrow_total():
    taken = np.random.default_rng(0).normal(size=HISTORY)
    forecaster = learned(table(100 + np.array([taken, -taken])))
    total = forecaster.predict_total(1, by=[])
    assert 0 < half_widths(total)[0] < 0.3 * half_widths(forecaster.predict(1)).min()


def test_series_are_matched_by_time_wherever_they_start_and_end():
    rows = table(history("shock")[:20])
    forecaster = learned(rows.filter(col("t").is_between(7 * col("id"), HISTORY - col("id") % 5)))
    total = forecaster.predict_total(pl.DataFrame({"id": range(20), "t": HISTORY}), by=[])
    assert_near(half_widths(total), REACH * np.sqrt(20 + 20 * 19 / 2), BAND_FACTOR)


def test_a_total_of_rare_sales_is_skewed_and_never_negative():
    totals, truth = world("rare").predict_total(AHEAD), stats.poisson(AHEAD * RARE_RATE)
    assert (totals["lo_98"] == 0).all()
    assert (totals["median"] < totals["forecast"]).all()
    assert abs(totals["median"].median() - truth.median()) < 0.5
    assert 0.05 < truth.sf(totals["hi_80"]).mean() < 0.15
    assert 0.003 < truth.sf(totals["hi_98"]).mean() < 0.03


@pytest.mark.xfail(reason="their errors drift alike while they learn: see docs/totals.md, Limits")
def test_a_thousand_young_rare_sellers_share_nothing():
    random = np.random.default_rng(0)
    rates = random.uniform(0.03, 0.3, size=(1000, 1))
    forecaster = learned(table(random.poisson(rates, (len(rates), 60))))
    # Their errors are all skewed the same way, which is not to be taken for a shock.
    total, rows = forecaster.predict_total(1, by=[]), forecaster.predict(1)
    assert_near(np.sqrt(total["variance"][0]), np.sqrt(rows["variance"].sum()), BAND_FACTOR)


def test_many_rare_sellers_add_up_as_counts_do():
    totals = world("rare").predict_total(AHEAD, by="t")
    assert_near(half_widths(totals), REACH * np.sqrt(SERIES * RARE_RATE), BAND_FACTOR)


def test_paths_of_rare_sales_have_zeros():
    paths = paths_of("rare")
    assert paths.min() == 0
    assert (paths == 0).mean() == pytest.approx(np.exp(-RARE_RATE), abs=0.02)
    # Doubt about the rate adds empty fortnights, but at most those of a rate that is all unknown.
    empty, expected = (paths.sum(axis=1) == 0).mean(), AHEAD * RARE_RATE
    assert stats.poisson(expected).pmf(0) < empty < stats.geom(1 / (1 + expected)).pmf(1)


@pytest.mark.parametrize("name", WORLDS)
def test_paths_follow_each_rows_bands(name):
    bands, paths = world(name).predict(FUTURE), paths_of(name).reshape(SERIES * AHEAD, -1)
    for bound, under in {"lo_80": 0.1, "median": 0.5, "hi_80": 0.9, "hi_98": 0.99}.items():
        values = bands[bound].to_numpy()[:, None]
        error = 4 * np.sqrt(under * (1 - under) / paths.size * SERIES) + 0.05 * min(
            under, 1 - under
        )
        assert (paths < values).mean() - error < under < (paths <= values).mean() + error


@pytest.mark.parametrize("name", WORLDS)
@pytest.mark.parametrize(("by", "axes"), [("id", 1), ("t", 0), ([], (0, 1))])
def test_sums_of_paths_follow_the_totals(name, by, axes):
    sums = np.atleast_2d(paths_of(name).sum(axis=axes))
    totals = world(name).predict_total(FUTURE, by=by)
    low, high = np.quantile(sums, [0.1, 0.9], axis=1)
    if name == "shock_with_gaps" and by != "id":
        # Drawn alone, two series can share only the past steps that both have: 0.6 / 1.4 of them.
        assert_near((high - low) / 2, half_widths(totals) * np.sqrt(0.6 / 1.4), 1.15)
    else:
        assert_near((high - low) / 2, half_widths(totals), 1.15)
    shift = (sums.mean(axis=1) - totals["forecast"].to_numpy()) / half_widths(totals)
    assert abs(shift.mean()) < 0.15


def test_paths_of_a_random_walk_move_by_its_steps():
    steps = np.diff(paths_of("walk"), axis=1)
    assert_near(steps.std(axis=2), 1, BAND_FACTOR)


def test_paths_and_totals_do_not_depend_on_the_other_series():
    rows = table(history("shock")[:6])
    together, alone = learned(rows), learned(rows.filter(id=4))
    assert_same_bits(together.simulate(AHEAD).filter(id=4), alone.simulate(AHEAD))
    assert_same_bits(together.predict_total(AHEAD).filter(id=4), alone.predict_total(AHEAD))


def test_resuming_gives_the_same_totals_and_paths():
    rows = table(history("shock_with_gaps")[:6])
    whole, resumed = learned(rows), learned(rows.clear())
    for piece in rows.sort("t").iter_slices(101):
        resumed.update(piece)
        resumed.save(file := io.BytesIO())
        resumed = pv.Forecaster.load(io.BytesIO(file.getvalue()))
    assert_same_bits(resumed.simulate(AHEAD), whole.simulate(AHEAD))
    for by in ("id", "t", []):
        assert_same_bits(resumed.predict_total(AHEAD, by=by), whole.predict_total(AHEAD, by=by))


def test_young_series_are_taken_to_move_together_until_they_have_learned():
    def unison(forecaster, by):
        """1 if the rows move as one."""
        rows = forecaster.predict(AHEAD).group_by(by or pl.lit(0), maintain_order=True)
        added = rows.agg(col("variance").sqrt().sum())["variance"]
        return (forecaster.predict_total(AHEAD, by=by)["variance"].sqrt() / added).median()

    young = learned(table(history("noise")[:, :5]))
    for by in ("id", "t", []):
        assert unison(world("noise"), by) < 0.4 < 0.6 < unison(young, by) <= 1


def test_totals_and_paths_keep_within_floor_and_cap():
    values = np.clip(5 + 4 * np.random.default_rng(0).normal(size=(6, HISTORY)), 2, 9)
    forecaster = learned(table(values), floor=2, cap=9)
    paths = forecaster.simulate(AHEAD)["paths"].to_numpy()
    assert 2 <= paths.min() < paths.max() <= 9
    for steps in (2, AHEAD):
        bounds = forecaster.predict_total(steps).select("lo_98", "forecast", "hi_98").to_numpy()
        assert 2 * steps <= bounds.min() < bounds.max() <= 9 * steps


def test_paths_that_cannot_fit_are_refused_with_their_size():
    with pytest.raises(MemoryError, match=r"1000000 paths for 120000 rows.* 960(\.0)? GB"):
        world("noise").simulate(1000, paths=1_000_000)
