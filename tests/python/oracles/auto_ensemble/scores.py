"""What past errors say on each rung: the members' weights, and the width and shape of the bands."""

import numpy as np

from .ladder import USUAL_LEADS
from .source import constants

C = constants("bank/scores.rs")
BANDS = constants("bands.rs")
RUNGS = len(USUAL_LEADS)


def by_rung(first, others):
    return np.array([first] + [others] * (RUNGS - 1))


class Losses:
    """`is_shared` says whether the banks of several times of day add to them."""

    def __init__(self, members, is_shared):
        self.sums, self.counts = np.zeros((RUNGS, members)), np.zeros(RUNGS)
        forgetting = by_rung(C.FORGETTING, C.FAR_FORGETTING)
        sharpness = by_rung(C.SHARPNESS, C.FAR_SHARPNESS)
        self.kept = 1 - forgetting * (C.SLOT_FORGETTING if is_shared else 1)
        self.sharpness = sharpness * (C.SLOT_SHARPNESS if is_shared else 1)

    def log_weights(self, foothold, lead):
        powers = self.sharpness * np.sqrt(self.counts)
        each = -powers[:, None] * np.log(np.maximum(self.sums, 1e-300))
        one_step = C.ONE_STEP_SHARE / (1 + lead / C.ONE_STEP_LEADS)
        return one_step * each[0] + (1 - one_step) * foothold @ each

    def learn(self, rung, losses, loss_of_mixture):
        """A member that sleeps has a loss of NaN."""
        losses = np.where(np.isnan(losses), (1 + C.SLEEP_PENALTY) * loss_of_mixture, losses)
        self.sums[rung] = self.kept[rung] * self.sums[rung] + losses
        self.counts[rung] = self.kept[rung] * self.counts[rung] + 1


class Bands:
    KEPT = 1 - by_rung(BANDS.FORGETTING, BANDS.FAR_FORGETTING)
    BELIEFS = np.r_[BANDS.USUAL_MISS_WEIGHT, BANDS.CLIMB_WEIGHT * np.sqrt(USUAL_LEADS[1:])]
    SHAPE_RATES = by_rung(BANDS.SHAPE_RATE, BANDS.FAR_SHAPE_RATE)
    SHIFT_SHARES = by_rung(1, BANDS.FAR_SHIFT)
    USUAL_REACHES = np.array([BANDS.INNER, BANDS.OUTER])

    def __init__(self):
        self.sizes, self.counts, self.shape_counts = np.zeros((3, RUNGS))
        # In mean absolute errors: from the centre to the median, and for each rung, from there to
        # deciles 3 and 1, and 7 and 9.
        self.shift, self.reaches = 0, np.tile(self.USUAL_REACHES, (RUNGS, 2, 1))

    def miss(self, foothold):
        """The mean absolute error, in deviations. Each rung's prior leans on the one below."""
        misses = [BANDS.USUAL_MISS]
        for size, count, belief in zip(self.sizes, self.counts, self.BELIEFS, strict=True):
            prior = BANDS.USUAL_MISS + BANDS.CLIMB_SHARE * (misses[-1] - BANDS.USUAL_MISS)
            misses.append((size + belief * prior) / (count + belief))
        return foothold @ misses[1:]

    def shape(self, foothold):
        reaches = np.einsum("r,rsq->sq", foothold, self.reaches)
        return self.shift * (foothold @ self.SHIFT_SHARES), reaches

    def learn(self, rung, error, guess):
        size = min(abs(error) / guess.deviation, BANDS.LARGEST_MISS)
        self.sizes[rung] = self.KEPT[rung] * self.sizes[rung] + size
        self.counts[rung] = self.KEPT[rung] * self.counts[rung] + 1

        # Each quantile goes out when an error passes it, and in when not (Robbins and Monro).
        error = error / guess.miss - self.shift * self.SHIFT_SHARES[rung]
        self.shape_counts[rung] = min(self.shape_counts[rung] + 1, BANDS.SHAPE_MEMORY)
        step, reaches = 1 / (self.shape_counts[rung] + BANDS.SHAPE_DOUBT), self.reaches[rung]
        has_passed = np.array([[-error], [error]]) > reaches
        growth = 1 + step * self.SHAPE_RATES[rung] * (has_passed - np.array(BANDS.TAILS))
        self.reaches[rung] = np.maximum(reaches * growth, 0.1 * self.USUAL_REACHES)
        if rung == 0:
            self.shift += BANDS.SHIFT_RATE * step * min(max(20 * error, -1), 1)


class Scores:
    def __init__(self, members, is_shared):
        self.losses, self.bands = Losses(members, is_shared), Bands()
