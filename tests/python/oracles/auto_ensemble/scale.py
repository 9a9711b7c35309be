"""A feature in its own scales: its centre and spread, its wild values and its missing ones."""

from typing import NamedTuple

import numpy as np

from .source import constants

C = constants("feature_scale.rs")


class Signal(NamedTuple):
    # Whether the feature takes enough values to show a curve.
    is_rich: bool
    # The value and its two averages; or in their place, a wild value over the first of its like.
    values: tuple = (0, 0, 0)
    wild: float = 0
    # The variance of the value that would give the right effect.
    doubt: float = 0


class Scale:
    def __init__(self):
        self.centre = self.scale = 0
        # At least the latest half of the ordinary values, and those that will take their place.
        self.window, self.newer = np.empty(0), np.empty(0)
        self.inner_values = self.jumps = self.missing = self.absent = 0
        self.last_wild = self.wild_run = self.wild_scale = 0

    def standardise(self, values):
        return np.clip((values - self.centre) / self.scale, -C.WILD, C.WILD)

    def is_wild(self, value):
        distance = abs(value - self.centre)
        if not self.scale or distance <= C.WILD * self.scale:
            return False
        can_judge = np.count_nonzero(np.diff(self.window)) >= C.CHANGES_TO_JUDGE
        return can_judge or distance > C.WILD_AT_FIRST * self.scale

    def is_familiar(self, value):
        size = abs(self.wild_scale)
        return size / C.WILD <= abs(value - self.centre) < size * C.WILD

    def signal(self, values, steps):
        """Of a value and its averages, `steps` after the last row that was learned."""
        value, window, is_rich = values[0], self.window, self.inner_values >= C.CHANGES_TO_JUDGE
        if not self.scale:
            return Signal(is_rich)
        if np.isnan(value):
            # As an autoregression of order one would forecast it.
            mean, variance = window.mean(), window.var()
            left = np.fmax(1 - self.jumps / (2 * variance), 0) ** (self.missing + steps)
            expected = self.standardise(np.full(3, mean + left * (window[-1] - mean)))
            return Signal(is_rich, expected, doubt=(1 - left**2) * variance / self.scale**2)
        if self.is_wild(value) and self.is_familiar(value):
            return Signal(is_rich, wild=(value - self.centre) / self.wild_scale)
        beyond = max(value - window.max(), window.min() - value, 0) / self.scale
        doubt = C.EXTRAPOLATION * min(beyond, C.WILD) ** 2
        return Signal(is_rich, self.standardise(values), doubt=doubt)

    def absorb(self, value):
        """Returns any change in what its signals mean.

        That is "new wild value", "new units", or (a, b) if the old signal is a·new + b.
        """
        if np.isnan(value):
            self.missing, self.absent = self.missing + 1, self.absent + 1
            return None
        self.missing = 0
        if self.is_wild(value):
            return self.absorb_wild(value)
        if len(window := self.window):
            self.jumps += ((value - window[-1]) ** 2 - self.jumps) / len(window)
            self.inner_values += bool(window.min() < value < window.max() and value != window[-1])
        self.wild_run = max(self.wild_run - 1, 0)
        self.window, self.newer = np.append(window, value), np.append(self.newer, value)
        if 3 * len(self.newer) >= 2 * len(self.window):
            self.window, self.newer = self.newer, np.empty(0)
        return self.follow_window()

    def absorb_wild(self, value):
        self.wild_run, self.last_wild = self.wild_run + (value != self.last_wild), value
        if self.wild_run >= C.WILD_VALUES_IN_NEW_UNITS:
            self.__init__()
            self.absorb(value)
            return "new units"
        if self.is_familiar(value):
            return None
        self.wild_scale = value - self.centre
        return "new wild value"

    def follow_window(self):
        centre, count = self.window.mean(), len(self.window)
        scale = max(self.window.std(), np.ptp(self.window) / C.SCALES_IN_RANGE)
        scale *= scale > C.JITTER * abs(centre)
        if not self.scale:
            is_latecomer = count < min(self.absent, C.VALUES_OF_LATECOMER)
            if is_latecomer or not scale:
                self.centre = centre
            else:
                self.scale = scale
            return None
        a, b = scale / self.scale, (centre - self.centre) / self.scale
        if not scale or max(abs(a - 1), abs(b)) <= C.TOLERANCE * min(a, 1):
            return None
        self.centre, self.scale = centre, scale
        return "new units" if a < 1 / C.SCALES_IN_RANGE else (a, b)
