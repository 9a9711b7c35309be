"""Which banks a series gets, given its seasons."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .source import constants, kinds

C = constants("plan.rs")
LONGEST_SHORT_SEASON = constants("bank/layout.rs").LONGEST_SHORT_SEASON
DAYS_IN_A_YEAR = constants("calendar/places.rs").DAYS_IN_A_YEAR


@dataclass
class Layout:
    """What the banks of a track are made of."""

    kinds: list
    # Pairs of a period and its most harmonics, shortest first.
    seasons: list
    features: int
    rungs: int
    has_curves: bool = False
    has_averages: bool = False
    may_recall: bool = True
    is_chance: bool = False

    @cached_property
    def waves(self):
        """The period, the order, and whether it is a sine. At half the period there is no sine."""
        waves = [
            (period, order, is_sine)
            for period, most in self.seasons
            for order in range(1, int(min(most, period / 2)) + 1)
            for is_sine in (0, 1)[: 1 if 2 * order == period else 2]
        ]
        return np.reshape(waves, (-1, 3))

    def waves_at(self, position):
        periods, orders, is_sine = self.waves.T
        angles = 2 * np.pi * orders * (position % periods) / periods
        return np.where(is_sine, np.sin(angles), np.cos(angles))

    @property
    def longest_period(self):
        return self.seasons[-1][0] if self.seasons else 0

    @property
    def recalls(self):
        return self.may_recall and self.longest_period > LONGEST_SHORT_SEASON

    def place(self, position):
        """In the longest season: a week of a year of days, or else a step, up to 168 of them."""
        period = self.longest_period
        places = 52 if 250 <= period <= 366 and period % 1 else min(int(period), 168)
        return int((position + 0.5) % period / period * places)


def seasons(periods, harmonics):
    return [(own, np.inf if own <= LONGEST_SHORT_SEASON else harmonics) for own in periods]


def rungs_to_reach(period):
    return 3 + sum(period > steps for steps in (24, 100, 400))


def is_day(period, *longer):
    is_plain = period % 1 == 0 and period <= C.MOST_STEPS_PER_DAY
    has_week = any(own / period in (5, 7) for own in longer[:1])
    return is_plain and all(own >= 2 * period for own in longer) and (has_week or period % 24 == 0)


class Plan:
    """`periods` are in steps, shortest first."""

    def __init__(self, periods, features):
        self.features, self.steps_per_day, self.slots, self.time_of_day = features, 1, 1, None
        earned = features <= C.MOST_CURVED_FEATURES, 0 < features <= C.MOST_AVERAGED_FEATURES

        if periods and is_day(*periods):
            day, longer = int(periods[0]), periods[1:]
            self.steps_per_day, self.days_per_step, self.dates = day, 1 / day, "days"
            self.slots = max(count for count in range(1, C.MOST_SLOTS + 1) if day % count == 0)
            self.memories = [days * day for days in C.HOURLY_MEMORIES]
            waves = seasons([period / day for period in longer], C.SLOT_HARMONICS)
            self.time_of_day = Layout(
                kinds("time_of_day"), waves, features, 2, *earned, may_recall=False
            )
            waves = [(day, C.SKETCH), *((week, 1) for week in longer[:1])]
            if day > C.MOST_SKETCHED_STEPS:
                waves = seasons(periods, C.GENERAL_HARMONICS)
            self.whole = Layout(kinds("within_days"), waves, features, rungs_to_reach(7 * day))
        elif periods and periods[0] in (5, 7):
            self.days_per_step, self.dates, self.memories = 7 / periods[0], "days", C.DAILY_MEMORIES
            waves = seasons(periods, C.YEAR_HARMONICS)
            self.whole = Layout(kinds("daily"), waves, features, 5, *earned)
        else:
            self.days_per_step, self.dates, self.memories = 7, "weeks", None
            waves = seasons(periods, C.GENERAL_HARMONICS)
            rungs = rungs_to_reach(periods[0]) if periods else 4
            self.whole = Layout(kinds("general"), waves, features, rungs, earned[0])

        self.has_obsolescence = self.dates == "weeks" and bool(periods)
        if all(abs(period * self.days_per_step - DAYS_IN_A_YEAR) >= 2 for period in periods):
            self.dates = None
        self.parts_of_day = min(self.slots, C.PARTS_OF_DAY)
        sizes = self.time_of_day or self.whole
        self.chance = replace(
            sizes,
            kinds=kinds("chance"),
            seasons=[(period, 0 if k else 3) for k, (period, _) in enumerate(sizes.seasons)],
            rungs=4 if sizes.recalls else 1,
            has_curves=False,
            is_chance=True,
        )
