"""A Kalman filter for each kind, on the target and on its log, which share a covariance.

    θ = level, momentum, growth, the waves' coefficients, the terms'
    θ ← F·θ + N(0, σ²·Q)
    z = x·θ + N(0, σ²·(1 − gain))

Arrays go by scale (the target, its log), then by kind, then by coefficient.
"""

from functools import cache

import numpy as np

from .source import Kind, constants

C = constants("bank/filters.rs")
LAYOUT = constants("bank/layout.rs")
NOISE = constants("bank/noise.rs")
TINY = constants("../contract/estimate.rs").TINY
LEVEL, MOMENTUM, GROWTH, WAVES = range(4)


class Noise:
    """The deviation of the one-step errors on a scale: lately, and in the long run."""

    def __init__(self, kinds):
        self.recent, self.lasting, self.errors = np.zeros((3, kinds))

    @property
    def can_judge(self):
        return self.errors > NOISE.ERRORS_TO_JUDGE

    def at(self, lead):
        share = NOISE.RECENT_SHARE / (1 + (lead - 1) / NOISE.RECENT_LEADS)
        return self.lasting + share * (self.recent - self.lasting)

    def learn(self, error, least):
        size = NOISE.DEVIATION_PER_ERROR * abs(error) + least
        size = np.where(self.can_judge, np.minimum(size, NOISE.LARGEST_ERROR * self.at(1)), size)
        self.errors += abs(error) > least
        share = 1 / np.maximum(self.errors, 1)
        self.recent += np.maximum(share, NOISE.RECENT_RATE) * (size - self.recent)
        self.lasting += np.maximum(share, NOISE.LASTING_RATE) * (size - self.lasting)
        self.lasting = np.minimum(self.lasting, NOISE.LARGEST_LAG * self.recent)


def freedoms(kind, layout):
    """The prior variance and the drift of each coefficient before the terms."""
    steps = layout.seasons[0][0] if layout.seasons and kind.is_trend else 1
    pairs = [(LAYOUT.LEVEL_PRIOR, kind.gain**2), np.divide(kind.momentum, steps), (kind.growth, 0)]
    for period, order, _ in layout.waves:
        is_long = period > LAYOUT.LONGEST_SHORT_SEASON
        prior, drift = kind.long_season if is_long else kind.short_season
        drift *= min(LAYOUT.SLOWEST_SEASON / period, 1) ** 2
        smoothness = LAYOUT.LONG_SMOOTHNESS if is_long else LAYOUT.SMOOTHNESS
        pairs.append(np.array([prior, drift]) / order**smoothness)
    return pairs


@cache
def motion(is_trend, persistence, steps):
    """F for the level, the momentum and the growth; and the momentum's Q in single steps'."""
    one_step = np.array(
        [
            [[1, phi * trend, 1], [0, phi, 0], [0, 0, 1]]
            for trend, phi in zip(is_trend, persistence, strict=True)
        ]
    )
    drifted = np.power.outer(persistence, 2 * np.arange(steps)).sum(axis=1)
    return np.linalg.matrix_power(one_step, steps), drifted


class Filters:
    def __init__(self, layout):
        columns = Kind(*zip(*layout.kinds, strict=True))
        self.kinds = Kind(*map(np.array, columns))
        self.motion = lambda steps: motion(columns.is_trend, columns.persistence, int(steps))
        pairs = np.array([freedoms(kind, layout) for kind in layout.kinds])
        # The variance that the growth and each term would have, had no target been seen.
        self.priors, self.drifts = pairs[:, :, 0].copy(), pairs[:, :, 1]
        self.count, self.first_term = self.priors.shape
        self.covariance = self.priors[:, :, None] * np.eye(self.first_term)
        self.theta, self.noises = np.zeros((0, *self.priors.shape)), []
        self.run = np.zeros(self.count)

    @property
    def size(self):
        return self.priors.shape[1]

    @property
    def variances(self):
        """The diagonal of the covariance, which may be written to."""
        return np.einsum("kjj->kj", self.covariance)

    def add_scale(self, level):
        self.theta = np.concatenate([self.theta, np.zeros((1, self.count, self.size))])
        self.theta[-1, :, LEVEL] = level
        self.noises.append(Noise(self.count))

    def transform(self, matrix):
        """θ ← M·θ and P ← M·P·Mᵀ, by one matrix or by one for each kind."""
        self.theta = (matrix @ self.theta[..., None])[..., 0]
        covariance = matrix @ self.covariance @ matrix.swapaxes(-1, -2)
        self.covariance = (covariance + covariance.swapaxes(-1, -2)) / 2

    def add_coefficient(self, prior):
        self.transform(np.eye(self.size + 1, self.size))
        self.priors = np.c_[self.priors, np.full(self.count, prior)]
        self.variances[:, -1] = prior

    def remove_coefficient(self, j):
        self.transform(np.delete(np.eye(self.size), j, axis=0))
        self.priors = np.delete(self.priors, j, axis=1)

    def observe(self, x, errors, variances, shared_variance):
        """Kalman's update, given the variances of the errors: for each scale, and for P."""
        cross = (self.covariance @ x[..., None])[..., 0]
        self.theta = self.theta + cross * (errors / variances)[..., None]
        self.covariance -= cross[:, :, None] * (cross / shared_variance[:, None])[:, None, :]

    def observe_zero(self, j, noise):
        """A made-up observation that θⱼ is 0. With a negative noise it takes one back."""
        variance = self.variances[:, j] + noise
        self.observe(np.eye(self.size)[j], -self.theta[..., j], variance, variance)

    def row(self, regressors):
        """x for each kind. A momentum that is no trend adds to the target, not to the level."""
        x = np.zeros((self.count, WAVES + len(regressors)))
        x[:, LEVEL], x[:, MOMENTUM], x[:, WAVES:] = 1, ~self.kinds.is_trend, regressors
        return x

    def forecast(self, theta, regressors, lead):
        """x·F·θ, from a θ that may be older than the last terms."""
        x = self.row(regressors)[:, : theta.shape[-1]]
        x[:, :WAVES] = (x[:, None, :WAVES] @ self.motion(lead)[0])[:, 0]
        return (x * theta).sum(axis=-1)

    def deviations(self, lead, doubt):
        """Of the forecasts' errors, taking the effects of waves and terms as known."""
        (moved, drifted), variances = self.motion(lead), self.variances
        gathered, drift = moved[:, LEVEL, MOMENTUM], self.drifts[:, MOMENTUM]
        of_slope = variances[:, MOMENTUM] + drift * lead / 3
        of_trend = of_slope * (gathered**2 - self.kinds.persistence**2)
        of_momentum = np.where(self.kinds.is_trend, of_trend, drift * (drifted - 1))
        more = self.drifts[:, LEVEL] * (lead - 1) + of_momentum
        more += variances[:, GROWTH] * (lead**2 - 1)
        spread = np.sqrt(1 + np.maximum(more, 0) + doubt)
        return np.array([noise.at(lead) * spread for noise in self.noises])

    def doubt(self, doubts):
        """What adds to the variance over σ², given the doubt in some regressors by their places."""
        total = 0
        for j, doubt in doubts.items():
            size = (self.theta[0, :, j] / self.noises[0].lasting) ** 2
            total += doubt * (np.where(size > 0, np.minimum(size, 1e20), 0) + self.variances[:, j])
        return total

    def advance(self, steps):
        """P ← F·P·Fᵀ + Q. A term drifts in proportion to its prior."""
        transition = np.tile(np.eye(self.size), (self.count, 1, 1))
        transition[:, :WAVES, :WAVES], drifted = self.motion(steps)
        self.transform(transition)
        drifts = self.drifts * steps
        drifts[:, MOMENTUM] = self.drifts[:, MOMENTUM] * drifted
        self.variances[:, : self.first_term] += drifts
        self.loosen_terms(np.minimum(self.kinds.feature_drift * steps, 1)[:, None])

    def loosen_terms(self, share):
        more = share * self.priors[:, self.first_term :]
        self.variances[:, self.first_term :] += more
        self.priors[:, self.first_term :] += more

    def free_level(self):
        self.variances[:, LEVEL] += LAYOUT.LEVEL_PRIOR

    def learn(self, regressors, targets, doubt, novelty, is_stuck, unbound):
        """`targets` has one for each of the first scales. `unbound` is a coefficient, or None."""
        x, tolerance = self.row(regressors), self.kinds.tolerance
        spread = np.einsum("ki,kij,kj->k", x, self.covariance, x) + 1 - self.kinds.gain + doubt
        width = np.sqrt(spread + novelty)
        errors, surprises = np.zeros((2, len(self.theta), self.count))
        for scale, target in enumerate(targets):
            error, noise = target - (x * self.theta[scale]).sum(axis=1), self.noises[scale]
            if unbound is not None:
                self.theta[scale, :, unbound] += error / x[:, unbound]
                continue
            surprise = error / width / noise.at(1) * np.minimum(C.LENIENCY / width, 1)
            errors[scale], surprises[scale] = error, np.where(noise.can_judge, surprise, 0)
            if not is_stuck:
                noise.learn(error / width, C.RESOLUTION * (1 if scale else abs(target)) + TINY**0.5)

        # What is an outlier on one scale only is none. A run of outliers is a shift of the level.
        first, last = surprises[0], surprises[len(targets) - 1]
        surprise = np.where(abs(last) < abs(first), last, first)
        side = np.sign(surprise) * (abs(surprise) > C.OUTLIER)
        self.run = side + self.run * (self.run * side > 0)
        has_shifted = (abs(self.run) >= C.OUTLIERS_IN_A_SHIFT) & np.isfinite(tolerance)
        shift = has_shifted * np.minimum(surprise**2 * spread, C.LARGEST_SHIFT)
        self.variances[:, LEVEL] += shift

        # Otherwise a large error counts for less (Huber).
        discounts = np.where(has_shifted, 1, np.maximum(abs(surprises) / tolerance, 1))
        least = np.maximum(abs(surprise) / tolerance, 1)
        shared = np.minimum(discounts.max(axis=0), C.SHARED_DISCOUNT * least)
        self.observe(x, errors, (spread + shift) * discounts, (spread + shift) * shared)
