"""What recurs on the calendar: dates, named holidays, days of the month and weeks of the year."""

from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from .plan import DAYS_IN_A_YEAR
from .source import constants

C = constants("calendar/memory.rs")
# For each kind of place: the variance that chance gives a departure, and how its changes count.
SCEPTICISM = {
    "date": (C.CHANCE, C.FICKLENESS),
    "weekday": (C.CHANCE, C.FICKLENESS),
    "week": (C.CHANCE_OF_WEEK, C.FICKLENESS_OF_WEEK),
    "occasion": (C.CHANCE_OF_OCCASION, C.FICKLENESS),
    "day of month": (C.CHANCE_OF_FREQUENT, C.FICKLENESS),
    "step of day": (C.CHANCE_OF_FREQUENT, C.FICKLENESS),
}
# The classes of records that are trusted alike.
USUAL_TRUST = {
    "first": C.FIRST_TRUST,
    "first occasion": C.FIRST_TRUST_IN_OCCASION,
    "yearly": C.YEARLY_TRUST,
    "frequent": C.FREQUENT_TRUST,
}


class Place(NamedTuple):
    kind: str
    name: object
    is_weekend: bool = False

    @property
    def is_frequent(self):
        return self.kind in ("day of month", "step of day")

    @property
    def twin(self):
        """The same date on the other kind of day."""
        return self._replace(is_weekend=not self.is_weekend) if self.kind == "date" else None

    @property
    def yearly_visits(self):
        """0 unless it is one of too many to keep a record of each."""
        return {"date": 2 / 7 if self.is_weekend else 5 / 7, "weekday": 1}.get(self.kind, 0)


class Record(NamedTuple):
    visits: float
    mean: float = 0
    variance: float = 0


def places(dates, day, occasion):
    found = [Place("occasion", occasion)] if occasion else []
    day = date(1970, 1, 1) + timedelta(int(day // 1))
    if dates == "weeks":
        found.append(Place("week", min((date(day.year, 12, 31) - day).days // 7, 51)))
    elif dates == "days":
        found.append(Place("date", (day.month, day.day), day.weekday() >= 5))
        if day.day <= 28:
            found.append(Place("weekday", (day.month, (day.day - 1) // 7, day.weekday())))
        if (day + timedelta(7)).month != day.month:
            found.append(Place("weekday", (day.month, "last", day.weekday())))
        found.append(Place("day of month", "last" if (day + timedelta(1)).day == 1 else day.day))
    return found


def class_of(place, record):
    if place.is_frequent:
        return "frequent"
    if record.visits > 1:
        return "yearly"
    return "first occasion" if place.kind == "occasion" else "first"


def within(value, limit):
    return min(max(value, -limit), limit)


class Memory:
    """How far each place has departed from an ordinary one, and how well that recurs."""

    def __init__(self):
        self.records, self.outcomes = {}, defaultdict(lambda: np.zeros(2))
        self.usual_error = self.errors = self.absorbed = 0

    def reliability(self, group):
        come_true, weight = self.outcomes[group]
        share = (come_true + C.TRUST_BELIEF * USUAL_TRUST[group]) / (weight + C.TRUST_BELIEF)
        return min(max(share, 0.1), 1) ** 2

    def shrink(self, place, record, reliability=1):
        """The mean, shrunk by what chance explains of it (James and Stein), and its doubt."""
        (visits, mean, variance), (chance, fickleness) = record, SCEPTICISM[place.kind]
        by_chance = chance * self.usual_error**2
        noise = fickleness * variance / max(visits - 1, 1)
        noise += by_chance / (reliability * visits) if visits else np.inf
        trust = 1 - noise / mean**2 if noise < mean**2 else 0
        size = 0 if place.is_frequent and visits <= 1 else trust * mean
        unexplained = max(variance + (mean - size) ** 2 - by_chance, 0)
        return size, C.WIDENING * np.sqrt(trust * unexplained)

    def expected(self, places):
        """The largest departure that any of a row's places bears out, and the largest doubt."""
        sizes, doubts = [0], [0]
        for place in places:
            own, twin = self.records.get(place), self.records.get(place.twin)
            witnesses = [(own, 1)] if own else []
            if twin and not (own and own.visits > 1):
                witnesses.append((twin, 1 if own else C.TRUST_IN_TWIN))
            for record, share in witnesses:
                reliability = self.reliability(class_of(place, record))
                if record.visits <= 1:
                    share, reliability = share * reliability, 1
                size, doubt = self.shrink(place, record, reliability)
                sizes.append(share * size)
                doubts.append(np.sqrt(share) * doubt)
        return max(sizes, key=abs), max(doubts)

    def learn(self, places, departure, expected, years):
        error = within(departure - expected, C.LARGEST_DEPARTURE * self.usual_error)
        # The members have taken up some of the latest departures, which hides part of this one.
        departure += self.absorbed
        if years > 0:
            self.absorbed = C.ABSORBED_CARRY * (self.absorbed + C.ABSORBED_GAIN * error)
        can_judge = self.errors >= C.ERRORS_TO_JUDGE and self.usual_error > 0
        usual = self.usual_error if can_judge else np.inf
        self.errors = min(self.errors + 1, C.ERRORS_KEPT)
        size = min(abs(departure - expected), C.LARGEST_ERROR * usual)
        self.usual_error += (size - self.usual_error) / self.errors
        for place in places if can_judge else []:
            self.visit(place, within(departure, abs(expected) + C.LARGEST_DEPARTURE * usual), years)

    def visit(self, place, departure, years):
        twin = self.records.get(place.twin)
        # A record that says "ordinary" matters where its twin would say otherwise.
        is_misled = twin and self.shrink(place, twin)[0] != 0
        is_rare = place.yearly_visits and not is_misled
        if place in self.records:
            record = self.records.pop(place)
        elif is_rare and abs(departure) < C.NOTABLE * self.usual_error:
            return
        else:
            ordinary_visits = round(int(years) * place.yearly_visits)
            record = Record(1, twin.mean) if is_misled else Record(ordinary_visits)

        if expected := self.shrink(place, record)[0]:
            weight = min((expected / (C.LARGE * self.usual_error)) ** 2, 1)
            outcomes = self.outcomes[class_of(place, record)]
            outcomes *= 1 - C.OUTCOME_RATE * weight
            outcomes += weight * np.array([min(max(departure / expected, -0.5), 2), 1])

        visits = min(record.visits + 1, C.VISITS_KEPT if place.is_frequent else C.YEARS_KEPT)
        distance = departure - record.mean
        mean = record.mean + distance / visits
        variance = (1 - 1 / visits) * (record.variance + distance**2 / visits)
        if not is_rare or abs(mean) >= C.FADED * self.usual_error:
            self.records[place] = Record(*np.float32([visits, mean, variance]).tolist())


class Calendar:
    """A memory for each part of the day. The rows of one part of a day are one visit."""

    def __init__(self, plan, days=0, least_error=0):
        self.plan, self.days, self.least_error = plan, days, least_error
        self.memories = [Memory() for _ in range(plan.parts_of_day)]
        # The last row, and its visit's sums of departures, of those expected, and of their units.
        self.last, self.sums = None, np.zeros(3)

    def day(self, row):
        return row.position * self.plan.days_per_step if row.day is None else row.day

    def visit(self, row):
        return row.position * self.plan.parts_of_day // self.plan.steps_per_day

    def look_up(self, row):
        memory = self.memories[self.visit(row) % len(self.memories)]
        return memory, places(self.plan.dates, self.day(row), row.occasion)

    def expected(self, row, unit):
        """The departure, and how far off that may be."""
        memory, own = self.look_up(row)
        return unit * np.array(memory.expected(own))

    def learn(self, row, departure, expected, unit):
        if self.last:
            self.days += self.day(row) - self.day(self.last)
            if self.visit(row) != self.visit(self.last):
                self.close_visit()
        self.last = row
        self.sums += departure, expected, unit

    def close_visit(self):
        memory, own = self.look_up(self.last)
        if memory.usual_error < self.least_error:
            memory.usual_error = self.least_error
            memory.errors = max(memory.errors, C.ERRORS_TO_JUDGE)
        memory.learn(own, *self.sums[:2] / self.sums[2], self.days / DAYS_IN_A_YEAR)
        self.sums = np.zeros(3)
