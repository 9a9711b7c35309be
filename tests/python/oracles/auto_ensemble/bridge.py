"""Corrects a forecast made from earlier days by the errors of the hours since."""

from collections import defaultdict

import numpy as np

from .source import constants

C = constants("bridge.rs")


class Regressions:
    """One for each lead, by least squares that is reweighted towards a median."""

    def __init__(self, prior):
        self.theta = np.zeros((C.LEADS, C.INPUTS))
        self.covariance = np.tile(prior * np.eye(C.INPUTS), (C.LEADS, 1, 1))
        # The mean absolute error without it, and with.
        self.before, self.after = np.full((2, C.LEADS), C.FIRST_MISS)

    def learn(self, x, whole, target):
        """`target` is what is left of `whole`. Returns what it leaves in turn."""
        left = target - (x * self.theta).sum(axis=1)
        cross = np.einsum("kij,kj->ki", self.covariance, x)
        noise = self.after * np.maximum(abs(left), C.SMALL_ERROR * self.after)
        gain = cross / ((x * cross).sum(axis=1) + noise)[:, None]
        self.theta += gain * left[:, None]
        self.covariance -= gain[:, :, None] * cross[:, None, :]
        self.before = np.maximum(self.before + C.FORGETTING * (abs(whole) - self.before), 1e-3)
        self.after = np.maximum(self.after + C.FORGETTING * (abs(left) - self.after), 1e-3)
        return left


class Bridge:
    """Errors and corrections are in deviations of the forecast that they belong to."""

    def __init__(self, day):
        spaced = [round(day ** (k / (C.LEADS - 1))) for k in range(C.LEADS)]
        self.day, self.leads = day, [min(max(own, k + 1), day) for k, own in enumerate(spaced)]
        self.shared = Regressions(C.SHARED_PRIOR)
        self.by_watch = defaultdict(lambda: Regressions(C.OWN_PRIOR))
        # By position, up to the last: the errors, and their recent mean.
        self.errors, self.means, self.last = {}, {}, -np.inf

    def watch(self, position):
        return position % self.day * min(C.WATCHES, self.day) // self.day

    def inputs(self, position, lead):
        known, error = position - lead, lambda at: self.errors.get(at, 0)
        latest = [error(known), error(known - 1), self.means.get(known, 0)]
        return [*latest, error(position - self.day), error(known - self.day)]

    def cross(self, position, lead):
        """The correction as known `lead` steps before, and by how much it narrows the errors."""
        if self.day < lead <= 2 * self.day and position - lead == self.last:
            return C.CARRY * self.cross(position - self.day, lead - self.day)[0], 1
        if lead > self.day:
            return 0, 1
        own = self.by_watch.get(self.watch(position))
        corrections = (self.shared.theta + (own.theta if own else 0)) @ self.inputs(position, lead)
        narrowings = (own or self.shared).after / (own or self.shared).before
        return np.interp(lead, self.leads, corrections), np.interp(lead, self.leads, narrowings)

    def learn(self, position, error, broken):
        """`error` is None where there was no forecast."""
        if broken or position - self.last > 2 * self.day:
            self.errors, self.means, self.last = {}, {}, position - 1
        if error is not None:
            error = min(max(error, -C.LARGEST_ERROR), C.LARGEST_ERROR)
            x = np.array([self.inputs(position, lead) for lead in self.leads])
            self.by_watch[self.watch(position)].learn(x, error, self.shared.learn(x, error, error))

        mean, rate = self.means.get(self.last, 0), 1 / max(C.RECENT * self.day, 1)
        for at in range(self.last + 1, position + 1):
            own = (error or 0) * (at == position)
            mean += rate * (own - mean)
            self.errors[at], self.means[at] = np.float32([own, mean]).tolist()
        self.last = position
