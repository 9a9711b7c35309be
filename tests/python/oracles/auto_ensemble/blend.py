"""For steps under a day: blends the guess of the whole series' bank with the time of day's."""

import numpy as np

from .bridge import Bridge
from .calendar import Memory, Place
from .ladder import ON_RUNG
from .scores import RUNGS, Bands
from .source import constants

C = constants("time_of_day.rs")


def between(start, end, share):
    return start + share * (end - start)


class Blend:
    def __init__(self, plan):
        self.day, self.has_detail = plan.steps_per_day, plan.slots < plan.steps_per_day
        self.bridge, self.bands, self.within_slots = Bridge(self.day), Bands(), Memory()
        # For each rung: the sums of a regression of the whole series' errors on the gap.
        self.contests = np.zeros((RUNGS, 2))
        # The size of the latest one-step errors: of the whole series' bank, and of the other.
        self.recent = np.zeros(2)

    def places(self, point):
        return [Place("step of day", point.position % self.day)]

    def detail(self, point):
        """How far a row's own step usually is from the mean of its slot."""
        return self.within_slots.expected(self.places(point))[0]

    def learn_detail(self, point, departure, expected):
        if self.has_detail:
            self.within_slots.learn(self.places(point), departure, expected, years=0)

    @property
    def standing(self):
        """Under 1 while the time of day has lost its way."""
        whole, own = self.recent
        return (C.LOST * whole / own) ** 2 if own > C.LOST * whole else 1

    def share(self, foothold):
        """Of the time of day. A rung's prior is what the one below has found."""
        shares = [C.FIRST_SHARE]
        for gained, gaps in self.contests:
            share = (gained + C.SHARE_BELIEF * shares[-1]) / (gaps + C.SHARE_BELIEF)
            shares.append(min(max(share, 0), 1))
        return self.standing * (foothold @ shares[1:])

    def bridged(self, point, own, lead):
        correction, narrowing = self.bridge.cross(point.position, np.inf if point.broken else lead)
        centre = own.centre + correction * own.deviation
        return own._replace(centre=centre, miss=own.miss * narrowing)

    def mix(self, whole, own, foothold):
        """`own` has crossed the bridge."""
        share, standing = self.share(foothold), self.standing
        miss = between(whole.miss, own.miss, between(share, standing, C.BAND_SHARE))
        gap = abs(own.centre - whole.centre)
        deviation = C.MISS_TO_DEVIATION * miss + C.GAP_WIDENING * standing * gap
        centre, miss = between(whole.centre, own.centre, share), self.bands.miss(foothold)
        return whole._replace(centre=centre, deviation=deviation, miss=deviation * miss)

    def learn(self, point, target, wholes, near, far):
        """`wholes` go by rung. The time of day guessed `near` a day before, and `far` earlier."""
        for rung, whole in wholes.items():
            if own := far if whole.lead > self.day else near:
                self.judge(rung, target, whole, self.bridged(point, own, whole.lead))
        error = (target - near.centre) / near.deviation if near else None
        self.bridge.learn(point.position, error, point.broken)

    def judge(self, rung, target, whole, own):
        blend, standing = self.mix(whole, own, ON_RUNG[rung]), self.standing
        if rung == 0:
            sizes = abs(target - np.array([whole.centre, own.centre]))
            self.recent = between(self.recent, sizes, C.RECENT_RATE)
        self.bands.learn(rung, target - blend.centre, blend)

        # Least squares, reweighted towards a median, and so that no glitch decides it.
        gap, error = (own.centre - whole.centre) / blend.miss, (target - whole.centre) / blend.miss
        weight = standing / max(abs(gap) / C.LARGEST_GAP, 1)
        weight /= max(abs(target - blend.centre) / blend.miss, C.SMALL_ERROR)
        self.contests[rung] *= 1 - 1 / (C.CONTEST_DAYS * self.day)
        self.contests[rung] += weight * gap * np.array([error, gap])
