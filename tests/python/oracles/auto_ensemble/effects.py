"""Which terms a bank has, and how free they and the growth are.

A coefficient is either zero or Gaussian (a spike and a slab). Its Gaussian prior is reset from time
to time, so that it shrinks the coefficient as that mixture would.
"""

from typing import NamedTuple

import numpy as np

from .filters import GROWTH, LEVEL
from .source import constants
from .terms import BENDS, Term, refinements

C = constants("bank/freedom.rs", "bank/reshape.rs", "bank/selection.rs")
MOST_CURVES = constants("bank/layout.rs").MOST_CURVES


class Evidence(NamedTuple):
    """What the targets say of a coefficient, whatever its prior."""

    precision: np.ndarray
    # The slab, widened for a large effect, and the log of the Bayes factor for it.
    slab: np.ndarray
    support: np.ndarray


def evidence(filters, j, slab, temper):
    variance = filters.variances[:, j]
    precision = np.maximum(1 / variance - 1 / filters.priors[:, j], 0)
    size = 0
    for theta, noise in zip(filters.theta, filters.noises, strict=True):
        size = np.maximum(size, np.where(noise.errors > 2, (theta[:, j] / noise.lasting) ** 2, 0))
    explained = size / variance**2 / (precision + 1 / slab)
    support = (temper * explained - np.log1p(slab * precision)) / 2
    return Evidence(precision, slab + np.minimum(C.OUTGROWN * size, 100), support)


def chance_of_slab(odds, support):
    return np.maximum(odds / (odds + np.exp(np.clip(-support, -40, 40))), C.LEAST_CHANCE)


def set_prior(filters, j, precision, slab, chance):
    """The Gaussian prior under which θⱼ is `chance` times what it would be under the slab."""
    prior = chance * slab / (1 + (1 - chance) * slab * precision)
    added_precision = precision + 1 / prior - 1 / filters.variances[:, j]
    filters.observe_zero(j, 1 / added_precision)
    filters.priors[:, j] = prior


class Effects:
    def __init__(self, layout, filters):
        self.layout, self.filters, self.terms = layout, filters, []
        self.trial_ends = np.full(layout.features, np.inf)

    def places(self):
        return list(enumerate(self.terms, self.filters.first_term))

    def find(self, wanted):
        return next((j for j, term in self.places() if term.is_like(wanted)), None)

    def doubt(self, signals):
        doubts = {j: signals[own.feature].doubt for j, own in self.places() if own.is_plain_slope}
        return self.filters.doubt({j: doubt for j, doubt in doubts.items() if doubt})

    def add(self, term):
        if self.find(term) is None:
            odds = term.odds(self.layout.features)
            term.chance = odds / (1 + odds)
            self.terms.append(term)
            self.filters.add_coefficient(term.chance * term.prior)

    def remove(self, is_gone, is_absorbed=False):
        """With `is_absorbed`, the other coefficients take over what they can."""
        for j, term in reversed(self.places()):
            if is_gone(term):
                if is_absorbed:
                    self.filters.observe_zero(j, 0)
                self.filters.remove_coefficient(j)
                del self.terms[j - self.filters.first_term]

    def meet(self, signals):
        """Adds the terms without which these signals could not act."""
        for feature, signal in enumerate(signals):
            if signal.values[0] or signal.wild:
                self.add(Term(feature, "wild" if signal.wild else "slope"))

    def review(self, signals):
        filters = self.filters
        found = evidence(filters, GROWTH, filters.kinds.growth, C.GROWTH_TEMPER)
        chance = chance_of_slab(C.GROWTH_ODDS, found.support)
        set_prior(filters, GROWTH, found.precision, found.slab, chance)
        for j, term in self.places():
            precision, slab, support = evidence(filters, j, term.prior, C.TEMPER)
            # The kinds judge a term together, and the most sceptical counts most.
            support = support.min() + C.BENEFIT_OF_DOUBT * (support.mean() - support.min())
            term.chance = chance_of_slab(term.odds(self.layout.features), support)
            least_share = 0 if signals[term.feature].is_rich else C.FLAG_SHARE
            slab *= np.maximum(filters.kinds.feature_share, least_share)
            set_prior(filters, j, precision, slab, term.chance)

    def refine(self, signals, count):
        """In turn, gives the features that could show a curve a square, and likely ones more."""
        cost = C.TARGETS_PER_DEAR_CURVE if self.filters.count > 4 else C.TARGETS_PER_CURVE
        room = min(MOST_CURVES, 15 * self.layout.features, count // cost) * self.layout.has_curves
        rich = [feature for feature, signal in enumerate(signals) if signal.is_rich]
        queues = [refinements(feature, self.layout.has_averages) for feature in rich]
        for turn, terms in enumerate(zip(*queues, strict=True)):
            for term in terms:
                chances = [own.chance for own in self.terms if own.feature == term.feature]
                is_earned = turn == 0 or max(chances, default=0) > C.LIKELY
                end = self.trial_ends[term.feature]
                if is_earned and count < end and sum(own.is_curve for own in self.terms) < room:
                    self.add(term)
                    self.trial_ends[term.feature] = min(end, count + C.TRIAL) if turn else end

    def prune(self, count):
        """Each feature past its trial drops its weakest curve. Returns whether any did."""
        before = len(self.terms)
        for feature in np.flatnonzero(self.trial_ends <= count):
            curves = {j: own for j, own in self.places() if own.feature == feature and own.is_curve}
            squared = {own.average for own in curves.values() if own.form == "square"}
            spare = [
                j for j, own in curves.items() if own.form != "slope" or own.average not in squared
            ]
            if len(curves) > C.CURVES_KEPT and min(map(self.strength, spare)) < C.BEYOND_DOUBT:
                self.remove(curves[min(spare, key=self.strength)].__eq__, is_absorbed=True)
        return len(self.terms) < before

    def strength(self, j):
        deviations = np.array([noise.lasting for noise in self.filters.noises])
        return np.mean(
            (self.filters.theta[..., j] / deviations) ** 2 / self.filters.variances[:, j]
        )

    def follow(self, feature, change, count):
        """Takes in a change in what a feature's signals mean."""
        wild = Term(feature, "wild")
        if change == "new wild value":
            self.remove(wild.is_like)
        elif change == "new units":
            # The wild values are the usual ones now, so their effect belongs to the level.
            if (j := self.find(wild)) is not None:
                matrix = np.eye(self.filters.size)
                matrix[LEVEL, j] = 1
                self.filters.transform(matrix)
            self.remove(lambda term: term.feature == feature)
            self.filters.free_level()
            self.trial_ends[feature] = np.inf
        else:
            if count >= self.trial_ends[feature]:
                self.trial_ends[feature] = np.inf
            self.rescale(feature, *change)
            # Bends keep their places. Those that are shut, or now crowd a likelier one, go.
            bends = [own for own in self.terms if own.feature == feature and own.form in BENDS]
            gone = [
                bend
                for bend in bends
                if bend.chance < C.SHUT
                or any(own.is_like(bend) and own.chance > bend.chance for own in bends)
            ]
            self.remove(gone.__contains__, is_absorbed=True)

    def rescale(self, feature, a, b):
        """With u = a·v + b: θ₁·u + θ₂·u²/2 = (θ₁·b + θ₂·b²/2) + a·(θ₁ + θ₂·b)·v + a²·θ₂·v²/2."""
        filters, matrix = self.filters, np.eye(self.filters.size)
        for average in range(3):
            slope, square = (self.find(Term(feature, own, average)) for own in ("slope", "square"))
            if slope is None:
                continue
            matrix[LEVEL, slope] = b
            if square is None:
                continue
            matrix[LEVEL, square], matrix[slope, square] = b * b / 2, a * b
            # A prior that is nearly shut could not be told from evidence once the two are mixed.
            for j in (slope, square):
                found = evidence(filters, j, self.terms[j - filters.first_term].prior, 0)
                set_prior(filters, j, found.precision, found.slab, 1)
                filters.priors[:, j] *= 2 + b * b
        for j, term in self.places():
            if term.feature == feature and term.form != "wild":
                matrix[j, j] = factor = a * a if term.form == "square" else a
                term.knot, term.exposure = (term.knot - b) / a, term.exposure / factor**2
                filters.priors[:, j] *= factor**2
        filters.transform(matrix)
