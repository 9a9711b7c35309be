"""AutoEnsemble against its transcription in NumPy."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from oracles import auto_ensemble
from support import assert_close

import polars_viking as pv

YEAR = 365.2425
# The periods, `every`, and the first time.
CLOCKS = {
    "yearly": ([], 1, 0),
    "monthly": ([12], 1, 0),
    "long_season": ([30], 1, 0),
    "working_days": ([5, YEAR * 5 / 7], 1, 0),
    "paired_steps": ([98, 686], 1, 0),
    "minutes": ([360, 2520], 1, 0),
    "weekly": ([YEAR / 7], "1w", date(2021, 3, 4)),
    "daily": ([7, YEAR], "1d", date(2021, 3, 4)),
    "six_hourly": ([4, 28, 4 * YEAR], "6h", datetime(2021, 3, 4, 6)),
    "two_hourly": ([12, 84, 12 * YEAR], "2h", datetime(2021, 3, 4, 6)),
    "ten_minutes": ([144, 1008, 144 * YEAR], "10m", datetime(2021, 3, 4, 6)),
}
STEPS = {
    "1w": timedelta(7),
    "1d": timedelta(1),
    "6h": timedelta(hours=6),
    "2h": timedelta(hours=2),
    "10m": timedelta(minutes=10),
}
HOLIDAYS = {date(year, 4, day): "spring" for year, day in [(2021, 4), (2022, 17), (2023, 9)]}
HOLIDAYS |= {date(year, 4, 21): "fair" for year in range(2021, 2025)}


@dataclass
class Series:
    """With a spike, a shift and a date that recurs. Each method below adds a trait."""

    periods: list
    length: int
    features: int
    settings: dict = field(default_factory=dict)
    has_holidays: bool = False

    def __post_init__(self):
        self.random = random = np.random.default_rng(0)
        self.t = t = np.arange(self.length)
        shape = (self.length, self.features)
        self.x = random.normal(size=shape).cumsum(axis=0) / 3 + random.random(shape)
        self.y = 40 + 0.02 * t + 2 * np.sin(self.x).sum(axis=1) + random.normal(size=self.length)
        self.y += sum(4 * np.cos(2 * np.pi * t / period) for period in self.periods)
        self.y += 25 * (t == 30) + 20 * (t > 0.8 * self.length) - 15 * (t % 365 == 40)

    def sometimes(self, chance):
        return self.random.random(self.length) < chance

    def positive(self):
        pass

    def with_zeros(self):
        self.y *= (self.t < 20) | self.sometimes(0.7)

    def signed(self):
        self.y -= 42

    def negative_at_first(self):
        self.y -= 60 * (self.t < 15)

    def launched(self):
        self.y *= (self.t >= 12) & ((self.t < 30) | self.sometimes(0.8))

    def with_returns(self):
        self.y[[24, 36, 55]] = -3

    def rare(self):
        self.y *= self.t % 7 == 3

    def stuck(self):
        self.y[15:27] = self.y[15]

    def first_glitch(self):
        self.y[2] *= 30

    def leaping(self):
        self.y += 500 * (self.t > 0.5 * self.length)

    def limited(self):
        self.settings |= {"floor": 38.0, "cap": 62.0}

    def sharp_season(self):
        self.y += 12 * (self.t % self.periods[-1] // 2 == 5)

    def uneven_slots(self):
        self.y += 30 * (self.t % 49 == 5)

    def closed_on_a_date(self):
        self.y *= self.t % 365 != 60

    def with_paydays(self):
        days = np.datetime64(CLOCKS["daily"][2]) + self.t
        self.y += 8 * (days == days.astype("datetime64[M]"))

    def with_holidays(self):
        self.has_holidays = True

    def bent(self):
        self.x = self.random.normal(size=self.x.shape)
        self.y += 6 * abs(self.x - 0.3).sum(axis=1)

    def widening(self):
        self.x[:, 0] *= 1 + np.maximum(self.t - 0.4 * self.length, 0) / 15

    def moving_late(self):
        self.x[-180:, 0] += 4

    def flagged(self):
        self.x[:, -1] = self.t % 17 == 16
        self.y += 10 * self.x[:, -1]

    def wild(self):
        self.x[[25, 33, 34, 60], 0] = 999, 999, 1500, -1e6
        self.y[[25, 33, 34]] += 12

    def wild_early(self):
        self.x[[3, 5], 0] = 30, 1e4

    def new_units(self):
        self.x[self.length // 2 :, 0] = 100 * self.x[self.length // 2 :, 0] + 5000

    def feature_glitch(self):
        self.x[1, -1] = 300

    def missing_features(self):
        self.settings["fill_missing"] = True
        self.x[self.sometimes(0.15), 0] = self.x[:20, -1] = self.x[-8:] = np.nan


@pytest.mark.parametrize(
    ("clock", "length", "features", "traits", "horizon"),
    [
        ("yearly", 60, 0, "positive", 4),
        ("yearly", 60, 7, "signed", 1),
        ("yearly", 60, 0, "first_glitch stuck", 2),
        ("yearly", 60, 1, "negative_at_first", 1),
        ("yearly", 70, 0, "launched with_returns", 3),
        ("yearly", 70, 0, "with_returns", 1),
        ("yearly", 90, 0, "rare with_returns", 1),
        ("yearly", 90, 2, "bent wild flagged", 1),
        ("yearly", 90, 2, "bent new_units feature_glitch", 2),
        ("yearly", 90, 6, "bent", 1),
        ("yearly", 40, 25, "wild_early", 1),
        ("monthly", 90, 2, "positive", 12),
        ("monthly", 90, 1, "with_zeros", 2),
        ("monthly", 90, 0, "with_zeros limited", 1),
        ("monthly", 90, 2, "bent missing_features", 3),
        ("long_season", 130, 0, "sharp_season", 35),
        ("weekly", 90, 1, "positive", 20),
        ("weekly", 170, 0, "sharp_season with_zeros with_holidays", 2),
        ("working_days", 150, 2, "bent widening wild missing_features", 2),
        ("working_days", 760, 2, "bent moving_late", 6),
        ("working_days", 70, 13, "bent", 1),
        ("daily", 780, 1, "with_zeros", 6),
        ("daily", 790, 0, "with_holidays with_paydays closed_on_a_date", 1),
        ("six_hourly", 160, 1, "bent leaping", 3),
        ("two_hourly", 260, 1, "positive", 8),
        ("two_hourly", 260, 1, "with_zeros", 1),
        ("two_hourly", 260, 0, "signed", 20),
        ("ten_minutes", 170, 0, "with_zeros", 2),
        ("paired_steps", 1000, 0, "uneven_slots", 1),
        ("minutes", 60, 0, "with_zeros", 1),
    ],
)
def test_matches_its_transcription(clock, length, features, traits, horizon):
    periods, every, start = CLOCKS[clock]
    series, step = Series(periods, length, features), STEPS.get(every, 1)
    for trait in traits.split():
        getattr(series, trait)()
    # Every series also has missing targets, a gap and a break.
    series.y[(series.t > 10) & series.sometimes(0.05)] = np.nan
    kept, broken = (series.t < 44) | (series.t > 49), int(0.65 * length) + 15
    t, x, y = series.t[kept], series.x[kept], series.y[kept]
    times, names = [start + step * int(k) for k in t], [f"x{j}" for j in range(features)]
    columns, terms = dict(zip(names, x.T, strict=True)), []

    positions, days, occasions = t.tolist(), [None] * len(t), [None] * len(t)
    if every != 1:
        epoch = type(start)(1970, 1, 1)
        positions = [(time - epoch) // step for time in times]
        days = [(time - epoch) / timedelta(1) for time in times]
    if series.has_holidays:
        by_day = {(day - epoch).days: name for day, name in HOLIDAYS.items()}
        occasions = [auto_ensemble.occasion(by_day, day, step.days) for day in days]
        effects = {("spring", 0): 20, ("spring", 1): 9, ("fair", 0): -12}
        y = y + (y != 0) * np.array([effects.get(own, 0) for own in occasions])
        x = np.c_[x, [own is not None and own[1] == 0 for own in occasions]]
        terms = [pv.holidays(HOLIDAYS)]

    frame = pl.DataFrame({"time": times, "y": y, "b": t == broken, **columns})
    model = pv.AutoEnsemble(season=periods if every == 1 else None, **series.settings)
    options = {"every": every, "horizon": horizon, "breaks": "b", "level": 80, "extra": "median"}
    ours = frame.select(pv.forecast("y", *names, *terms, model=model, order_by="time", **options))
    ours = ours.unnest("viking")
    quantiles = ours.select("lo_80", "median", "hi_80").rows()
    moments = ours.select("forecast", "variance").rows()

    plan = auto_ensemble.Plan(periods, x.shape[1])
    limits = {name: series.settings[name] for name in {"floor", "cap"} & {*series.settings}}
    oracle = auto_ensemble.AutoEnsemble(plan, **limits)
    averaged = auto_ensemble.averages(x, plan.memories)
    unlearned, last, learned = list(np.flatnonzero(~np.isnan(y))), -1, 0

    def row(k):
        is_broken = bool(last < broken <= t[k])
        return auto_ensemble.Row(positions[k], days[k], occasions[k], averaged[k], is_broken)

    for k in range(len(t)):
        while unlearned and t[unlearned[0]] <= t[k] - horizon:
            old = unlearned.pop(0)
            oracle.learn(row(old), y[old])
            last, learned = t[old], learned + 1
        assert (moments[k][0] is None) == (learned < 3)
        if learned >= 3:
            law = oracle.forecast(row(k))
            assert_close(quantiles[k], law.quantiles([0.1, 0.5, 0.9]), 1e-6)
            if k % 10 == 0:
                assert_close(moments[k], law.moments(), 1e-3)
