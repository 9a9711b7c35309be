"""Two members that recall what came at the same place in the longest season, on one scale."""

import numpy as np

from .source import constants

C = constants("bank/recall.rs")


class Recall:
    """Targets come net of the shorter seasons."""

    def __init__(self):
        # Each place's mean and its rounds, as narrow numbers, in a unit from an origin.
        self.places, self.origin, self.unit = {}, 0, 0
        self.open_place, self.open_targets = None, []
        # The lasting offset of each member, and the passing one.
        self.offsets = np.zeros((2, 2))
        self.errors = self.last_target = 0

    def at(self, place):
        if place not in self.places:
            return np.nan
        return self.origin + self.unit * float(self.places[place][0])

    def forecast(self, place, offsets, lead, rounds_ahead):
        rounds = float(self.places[place][1]) if place in self.places else 1
        growth = offsets[0, 0] / rounds * rounds_ahead
        return self.at(place) + growth + offsets[0] + offsets[1] * (1 - C.DAMPING) ** lead

    def learn(self, place, steps, target, level, deviation):
        recalled, reach = self.at(place), C.GLITCH * deviation
        anchors, self.last_target = [level, self.last_target, recalled], target
        target = min(max(target, np.fmin.reduce(anchors) - reach), np.fmax.reduce(anchors) + reach)
        if place != self.open_place and self.open_targets:
            self.close()
        self.open_place = place
        self.open_targets.append(target)
        if np.isnan(recalled):
            return

        self.errors += 1
        lasting, passing = self.offsets[0], self.offsets[1] * (1 - C.DAMPING) ** steps
        gap = target - recalled - lasting
        bound = C.TOLERANCE * deviation + abs(passing) if self.errors > 1 else np.inf
        gains = np.maximum([C.STILL_GAIN, C.MOVED_GAIN], 1 / self.errors)
        moved = gains * np.clip(gap, -bound, bound)
        passing += C.PASSING_GAIN * np.clip(gap - moved - passing, -bound, bound)
        self.offsets = np.array([lasting + moved, passing])

    def close(self):
        mean, self.open_targets = sum(self.open_targets) / len(self.open_targets), []
        if not self.places:
            self.origin = mean
        elif not self.unit and abs(mean - self.origin) > 1e-9 * abs(mean):
            self.unit = abs(mean - self.origin)
        distance = np.float32((mean - self.origin) / self.unit if self.unit else 0)
        own, rounds = self.places.get(self.open_place, np.zeros(2, np.float32))
        rounds = min(rounds + np.float32(1), np.float32(C.ROUNDS_KEPT))
        self.places[self.open_place] = own + (distance - own) / rounds, rounds
