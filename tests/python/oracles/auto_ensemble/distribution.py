"""Zero, or else a median plus an error whose quantiles are straight in the logit."""

import numpy as np
from scipy.special import expit, logit

from .filters import TINY
from .source import constants

C = constants("../contract/distribution.rs")
DECILES = logit([0.7, 0.9])
# For the midpoint rule.
LOGITS = np.arange(-30, 30, 0.01) + 0.005
MASSES = 0.01 * expit(LOGITS) * expit(-LOGITS)


class Distribution:
    """`reaches` go from the median to deciles 3 and 1, and to deciles 7 and 9."""

    def __init__(self, chance, median, reaches, is_positive, limits):
        self.chance, self.is_positive, self.limits = chance, is_positive, limits
        self.median = max(median, 0) if is_positive else median
        self.below, self.above = map(self.corners, reaches)

    def corners(self, reaches):
        """Some logits, and the distances from the median at those. The last is out of all reach."""
        logits = np.array([0, *DECILES, 1000])
        widths, least = np.diff(logits), C.LEAST_SCALE * abs(self.median) + TINY**0.5
        inner, outer = reaches[0] / widths[0], (reaches[1] - reaches[0]) / widths[1]
        inner, outer = inner + least, max(outer, inner / 4) + least
        tail = outer * min(max((outer / inner) ** 2, C.LIGHTEST_TAIL), C.HEAVIEST_TAIL)
        return logits, np.cumsum([0, *widths * [inner, outer, tail]])

    def size(self, logits):
        """The quantiles of a target other than zero. Under a knee, a positive one's bend."""
        sizes = self.median + np.interp(logits, *self.above) - np.interp(-logits, *self.below)
        if self.is_positive:
            knee = C.KNEE * self.median
            is_bent = sizes < knee
            sizes[is_bent] = knee**2 / (2 * knee - sizes[is_bent])
        return sizes

    def quantiles(self, probabilities):
        beyond_zero = np.array(probabilities) - (1 - self.chance)
        quantiles, is_sale = np.zeros(len(probabilities)), beyond_zero > 0
        quantiles[is_sale] = self.size(logit(beyond_zero[is_sale] / self.chance))
        return quantiles.clip(*self.limits)

    def moments(self):
        """The mean and the variance."""
        values = np.append(self.size(LOGITS), 0).clip(*self.limits)
        masses = np.append(self.chance * MASSES, 1 - self.chance)
        mean = masses @ values
        return mean, masses @ (values - mean) ** 2
