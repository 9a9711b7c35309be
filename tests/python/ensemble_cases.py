"""Ordinary series of each kind of step, whose saved ensembles are kept from release to release."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

import polars_viking as pv

AHEAD, LATER = 12, 60


class Case(NamedTuple):
    every: str
    rows: int
    periods: tuple
    features: tuple = ()
    is_rare: bool = False

    def table(self):
        """The rows that were learned, and then `LATER` more."""
        random, step = np.random.default_rng(self.rows), np.arange(self.rows + LATER)
        heat = np.sin(step / 9) + 0.5 * random.normal(size=len(step))
        promo = random.random(len(step)) < 0.1
        y = 100 + 0.4 * random.normal(size=len(step)).cumsum() + 3 * random.normal(size=len(step))
        y += sum(10 * np.sin(2 * np.pi * step / period) for period in self.periods)
        y += 5 * heat * ("heat" in self.features) + 20 * promo * ("promo" in self.features)
        if self.is_rare:
            y = random.poisson(0.3, len(step))
        count, unit = int(self.every[0]), self.every[1:]
        times = pl.lit(datetime(2015, 1, 5)).dt.offset_by(
            pl.format("{}" + unit, pl.col("t") * count)
        )
        columns = {"t": step, "y": y.round(2), "heat": heat.round(2), "promo": promo}
        return pl.DataFrame(columns).with_columns(t=times)

    def forecaster(self):
        options = {"order_by": "t", "every": self.every, "level": 80, "extra": "median"}
        return pv.Forecaster("y", *self.features, model=pv.AutoEnsemble(), **options)


CASES = {
    "monthly": Case("1mo", 96, (12,)),
    "weekly": Case("1w", 200, (52.18,), ("promo",)),
    "daily": Case("1d", 800, (7, 365.25), ("heat",)),
    "rare": Case("1d", 500, (), is_rare=True),
    "hourly": Case("1h", 2000, (24, 168)),
}
