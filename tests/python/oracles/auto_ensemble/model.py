"""The parts put together: a chance of a target other than zero, and its size."""

from dataclasses import dataclass

import numpy as np

from . import ladder
from .bank import Bank, Guess, Point
from .blend import Blend
from .calendar import Calendar
from .distribution import Distribution
from .scale import Scale
from .source import constants
from .track import Track

C = constants("ensemble.rs")
LEARNING = constants("learning.rs")
SIGNS = constants("signs.rs")


class Signs:
    """Whether a series really takes both signs, or is a quantity with the odd return."""

    def __init__(self):
        self.positives = self.zeros = self.negatives = self.negative_run = self.positive_run = 0

    def absorb(self, target):
        self.negative_run = self.negative_run + 1 if target < 0 else 0
        self.positive_run = self.positive_run + 1 if target > 0 else 0
        self.negatives += self.negative_run
        self.zeros += int(target == 0)
        self.positives += int(target > 0)

    @property
    def is_positive(self):
        most_returns = max(SIGNS.STRAY_RETURNS, SIGNS.MOST_RETURNS * self.positives)
        return self.negatives <= min(self.zeros, most_returns)

    @property
    def is_launched(self):
        """Whether it has sold on every row since its first sale."""
        return self.positive_run == self.positives > 0


@dataclass
class Outlook:
    """A forecast, and what learning its row needs to know of it."""

    distribution: Distribution | None = None
    # Each track's guess.
    whole: Guess | None = None
    time_of_day: Guess | None = None
    chance: Guess | None = None
    # Whether the time of day had its say, and what the row's step added to its slot's mean.
    is_blended: bool = False
    detail: float = 0
    # What the calendar added to the size and to the chance, and what the first is a multiple of.
    departure: float = 0
    chance_departure: float = 0
    unit: float = 0


class AutoEnsemble:
    def __init__(self, plan, floor=-np.inf, cap=np.inf):
        self.plan, self.limits = plan, (floor, cap)
        self.signs, self.scales = Signs(), [Scale() for _ in range(plan.features)]
        self.whole, self.calendar = Track(plan.whole), Calendar(plan)
        self.time_of_day = self.blend = self.chances = self.chance_calendar = None
        if plan.time_of_day:
            self.time_of_day = Track(plan.time_of_day, plan.slots, plan.steps_per_day)
            self.blend = Blend(plan)
        self.last_position = self.settled_unit = 0

    def tracks(self):
        return filter(None, (self.whole, self.time_of_day, self.chances))

    def banks(self):
        return [bank for track in self.tracks() for bank in track.banks.values()]

    def point(self, row):
        steps = row.position - self.last_position
        pairs = zip(self.scales, row.features, strict=True)
        signals = [scale.signal(values, steps) for scale, values in pairs]
        return Point(row.position, signals, row.broken, self.signs.is_positive)

    def unit(self, guess):
        """A positive series' departures grow with it. Another's keep the unit that they had."""
        if self.signs.is_positive or not self.settled_unit:
            return max(abs(guess.centre), guess.deviation)
        return self.settled_unit

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def forecast(self, row):
        return self.look_ahead(row, self.point(row)).distribution

    def look_ahead(self, row, point):
        outlook = Outlook()
        size, (shift, reaches) = self.size(point, outlook)
        outlook.departure, doubt = self.calendar.expected(row, outlook.unit)
        median = size.centre + outlook.detail + outlook.departure + shift * size.miss
        miss = size.miss + doubt
        skew = 1 + C.SKEW * miss / (miss + median) if point.is_positive and median > 0 else 1
        reaches = reaches * miss * np.array([[1 / skew], [skew]])
        chance = max(self.chance(row, point, outlook), C.LAUNCH_CHANCE * self.signs.is_launched)
        outlook.distribution = Distribution(chance, median, reaches, point.is_positive, self.limits)
        return outlook

    def size(self, point, outlook):
        """Of an ordinary row's target if that is not zero, and the shape of its bands."""
        outlook.whole = self.whole.guess(point)
        whole = outlook.whole or Guess()
        foothold = ladder.foothold(self.plan.whole.rungs, max(whole.lead, 1))
        outlook.unit = self.unit(whole)
        if bank := self.time_of_day and self.time_of_day.bank(point):
            own = outlook.time_of_day = self.time_of_day.guess(point)
            outlook.is_blended = bank.count >= C.DAYS_TO_FORECAST and not bank.is_broken
        if not outlook.is_blended:
            return whole, self.whole.scores.bands.shape(foothold)
        outlook.unit = self.unit(own)
        outlook.detail = outlook.unit * self.blend.detail(point)
        own = self.blend.bridged(point, own, whole.lead)
        return self.blend.mix(whole, own, foothold), self.blend.bands.shape(foothold)

    def chance(self, row, point, outlook):
        if not (bank := self.chances and self.chances.bank(point)):
            return 1
        outlook.chance = self.chances.guess(point)
        if outlook.chance.centre > C.CHANCE_OF_STEADY_SELLER:
            outlook.chance_departure = self.chance_calendar.expected(row, 1)[0]
        chance = min(max(outlook.chance.centre + outlook.chance_departure, 0), 1)
        lead = (row.position - self.last_position) * self.plan.has_obsolescence
        return chance / (1 + C.OBSOLESCENCE * (1 - chance) * lead / bank.count)

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def learn(self, row, target):
        """Scores every part on its forecast of the row, and then teaches it."""
        point = self.point(row)
        outlook = self.look_ahead(row, point)
        for bank in self.banks():
            bank.is_broken |= row.broken
        self.signs.absorb(target)
        point, lessons = point._replace(is_positive=self.signs.is_positive), {}

        is_launch = self.signs.is_launched and self.signs.positives >= LEARNING.SALES_OF_A_LAUNCH
        if is_launch or not point.is_positive:
            self.chances = None
        elif self.chances or target <= 0:
            lessons |= self.score_chance(row, point, outlook, float(target > 0))
        if target > 0 or not point.is_positive:
            lessons |= self.score_size(row, point, outlook, target)

        for feature, scale in enumerate(self.scales):
            if change := scale.absorb(row.features[feature, 0]):
                for bank in self.banks():
                    bank.follow(feature, change)
        self.last_position = row.position
        point = self.point(row)
        for track, lesson in lessons.items():
            if lesson is not None:
                track.learn(point, lesson)

    def score_chance(self, row, point, outlook, sold):
        plan = self.plan
        if not self.chances:
            self.chances = Track(plan.chance, plan.slots, plan.steps_per_day)
            for slot, sizes in (self.time_of_day or self.whole).banks.items():
                self.chances.banks[slot] = Bank(plan.chance).assume_certain(sizes)
            least_error = LEARNING.LEAST_ERROR_OF_CHANCE
            self.chance_calendar = Calendar(plan, self.calendar.days, least_error)
        usual = outlook.chance.centre if outlook.chance else self.signs.positives > 0
        if usual > C.CHANCE_OF_STEADY_SELLER:
            self.chance_calendar.learn(row, sold - usual, outlook.chance_departure, 1)
        _, lesson = self.chances.score(point, outlook.chance, sold - outlook.chance_departure)
        return {self.chances: lesson}

    def score_size(self, row, point, outlook, target):
        is_possible = target > outlook.departure or not point.is_positive
        ordinary, lessons = target - outlook.departure if is_possible else target, {}
        wholes, lessons[self.whole] = self.whole.score(point, outlook.whole, ordinary)
        usual = wholes.get(0)
        if track := self.time_of_day:
            owns, lessons[track] = track.score(point, outlook.time_of_day, ordinary)
            usual = far = None
            if outlook.is_blended:
                usual, far = outlook.time_of_day, owns.get(1)
                departure = (ordinary - usual.centre) / outlook.unit
                self.blend.learn_detail(point, departure, outlook.detail / outlook.unit)
            self.blend.learn(point, ordinary - outlook.detail, wholes, usual, far)
        if usual:
            departure = target - usual.centre - outlook.detail
            self.calendar.learn(row, departure, outlook.departure, outlook.unit)
            has_settled = self.whole.bank(point).count >= LEARNING.TARGETS_TO_SETTLE
            self.settled_unit = outlook.unit if has_settled else 0
        return lessons
