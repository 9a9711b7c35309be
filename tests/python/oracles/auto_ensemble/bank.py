"""A bank: the filters and the recalling members, mixed by their past errors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import ladder
from .effects import Effects
from .filters import LEVEL, WAVES, Filters
from .recall import Recall
from .source import constants

C = constants("bank/steps.rs", "bank/scoring.rs", "bank/learning.rs")
MIXTURE = constants("bank/mixture.rs")
STATE = constants("bank/state.rs")
RECALL_FAVOUR = constants("bank/layout.rs").RECALL_FAVOUR


class Point(NamedTuple):
    """A row, as a bank sees it."""

    position: int
    signals: list
    broken: bool
    is_positive: bool


class Guess(NamedTuple):
    centre: float = 0
    # Of the error, as the members expect it; and its mean size, as past errors bear that out.
    deviation: float = 0
    miss: float = 0
    lead: int = 0
    # Each member's forecast, or NaN if it sleeps.
    members: np.ndarray | None = None


@dataclass
class Copy:
    """The members as they stood `age` steps before the last target."""

    theta: np.ndarray
    offsets: list
    age: int = 0


def roster(layout):
    """Whether each member is on logs, and its favour: kinds by scale, then those that recall."""
    scales = (False,) if layout.is_chance else (False, True)
    members = [(on_logs, kind.favour) for on_logs in scales for kind in layout.kinds]
    if layout.recalls:
        members += [(on_logs, RECALL_FAVOUR) for on_logs in (False, False, True, True)]
    return [np.array(column) for column in zip(*members, strict=True)]


class Bank:
    def __init__(self, layout):
        self.layout, self.filters = layout, Filters(layout)
        self.effects, (self.on_logs, self.favours) = Effects(layout, self.filters), roster(layout)
        self.recalls = [Recall(), Recall()] if layout.recalls else []
        self.copies, self.first_targets = {}, []
        self.count = self.last_position = self.last_target = self.repeats = self.next_review = 0
        self.lowest, self.highest, self.is_broken = np.inf, -np.inf, False

    def assume_certain(self, sizes):
        """Makes it the bank of a chance that has been 1 for each target of the bank of `sizes`."""
        self.count, self.last_position = sizes.count, sizes.last_position
        self.filters.add_scale(1)
        variances = self.filters.variances
        variances[:, LEVEL] = 1 / (1 / variances[:, LEVEL] + self.count)
        if self.layout.seasons:
            # The first round of a season says nothing of the places that it has yet to meet.
            count = max(self.count - self.layout.seasons[0][0], 0)
            variances[:, WAVES:] = 1 / (1 / variances[:, WAVES:] + count)
        return self

    def lead(self, point):
        return int(min(max(point.position - self.last_position, 1), C.LONGEST_WAIT))

    def regressors(self, point):
        terms = [term.value(point.signals) for term in self.effects.terms]
        return np.concatenate([self.layout.waves_at(point.position), terms])

    def copy(self):
        return Copy(self.filters.theta.copy(), [recall.offsets for recall in self.recalls])

    def shorter_seasons(self, theta, regressors):
        """On each scale, as the kind that hosts the recalling members has them."""
        count = np.count_nonzero(self.layout.waves[:, 0] < self.layout.longest_period)
        return theta[:, MIXTURE.HOST, WAVES : WAVES + count] @ regressors[:count]

    def ask_members(self, point, rung, lead):
        """Their centres and deviations, each on its own scale. NaN marks one that sleeps."""
        copy, regressors = self.copies[rung] if rung else self.copy(), self.regressors(point)
        centres, deviations = np.full((2, len(self.favours)), np.nan)
        own = self.filters.forecast(copy.theta, regressors, lead)
        spreads = self.filters.deviations(lead, self.effects.doubt(point.signals))
        centres[: own.size], deviations[: spreads.size] = own.ravel(), spreads.ravel()
        if self.recalls:
            place = self.layout.place(point.position)
            rounds = 0 if rung else (lead - 1) // self.layout.longest_period
            for scale, hosted in enumerate(self.shorter_seasons(copy.theta, regressors)):
                pair = len(centres) - 4 + 2 * scale + np.arange(2)
                recalled = self.recalls[scale].forecast(place, copy.offsets[scale], lead, rounds)
                centres[pair], deviations[pair] = hosted + recalled, spreads[scale, MIXTURE.HOST]
        return centres, deviations

    def bounds(self, point, lead):
        """The range of the targets, widened as a line would over the lead and a season."""
        if self.layout.is_chance:
            return 0, 1
        share = MIXTURE.REACH_WITH_FEATURES if self.effects.terms else MIXTURE.REACH
        share += (lead + min(self.layout.longest_period, self.count)) / self.count
        reach = share * (self.highest - self.lowest)
        return max(self.lowest - reach, 0 if point.is_positive else -np.inf), self.highest + reach

    def mix(self, scores, point, rung, lead, foothold):
        members, deviations = self.ask_members(point, rung, lead)
        members = np.where(self.on_logs, np.exp(members), members).clip(*self.bounds(point, lead))
        # A member on logs that has lost its way is not sure of a target near zero.
        lost = np.maximum(deviations - MIXTURE.LOST_ON_LOGS, 0) * abs(self.highest)
        deviations = np.where(self.on_logs, deviations * abs(members) + lost, deviations)

        log_weights = scores.losses.log_weights(foothold, lead) + np.log(self.favours)
        awake = ~np.isnan(members)
        weights = np.exp(np.maximum(log_weights[awake] - log_weights[awake].max(), -40))
        if not self.layout.is_chance:
            weights /= np.sqrt(deviations[awake] + np.finfo(float).tiny)
        weights /= weights.sum()
        centre = weights @ members[awake]
        deviation = weights @ (deviations + MIXTURE.DISPUTE * abs(members - centre))[awake]
        return Guess(centre, deviation, deviation * scores.bands.miss(foothold), lead, members)

    def guess(self, scores, point):
        lead = self.lead(point)
        guess = self.mix(scores, point, 0, lead, ladder.foothold(self.layout.rungs, lead))
        widening = MIXTURE.BREAK_WIDENING if point.broken or self.is_broken else 1
        return guess._replace(miss=guess.miss * widening)

    def score(self, scores, point, near, target):
        """Returns the guess of each rung that had its turn. `near` is that of the first."""
        if self.count < STATE.TARGETS_TO_SCORE or self.is_broken:
            return {}
        guesses = {0: near}
        self.keep_errors(scores, 0, near, target)
        for rung in ladder.turn(self.layout.rungs, self.count) if self.copies else []:
            lead = near.lead + self.copies[rung].age
            guesses[rung] = self.mix(scores, point, rung, lead, ladder.ON_RUNG[rung])
            self.keep_errors(scores, rung, guesses[rung], target)
        return guesses

    def keep_errors(self, scores, rung, guess, target):
        errors = abs(np.append(guess.members, guess.centre) - target)
        if self.layout.is_chance:
            losses = errors**2
        else:
            losses = np.minimum(errors / guess.deviation, C.LARGEST_LOSS)
            if self.repeats < C.REPEATS_WHEN_STUCK and self.lowest < self.highest:
                scores.bands.learn(rung, target - guess.centre, guess)
        scores.losses.learn(rung, losses[:-1], losses[-1])

    def began_with_glitch(self):
        """Whether the first targets have just become complete, with one far from all the others."""
        if not self.count == len(self.first_targets) == STATE.FIRST_TARGETS:
            return False
        median = sorted(self.first_targets)[self.count // 2]
        *_, second, furthest = sorted(abs(target - median) for target in self.first_targets)
        return furthest > STATE.GLITCH * second > 0

    def learn(self, point, target):
        lead = self.lead(point) if self.count else 1
        has_log = target > 0 and not self.layout.is_chance
        targets = [target, np.log(target)] if has_log else [target]
        for level in targets[len(self.filters.theta) :]:
            self.filters.add_scale(level)
        self.effects.meet(point.signals)
        self.repeats = self.repeats + 1 if target == self.last_target else 0

        regressors = self.regressors(point)
        novelty = sum(term.novelty(point.signals) for term in self.effects.terms)
        if self.recalls:
            self.teach_recalls(point, regressors, lead, targets)
        self.teach_filters(point, regressors, lead, targets, novelty)
        if self.count >= self.next_review or novelty > C.NOVEL:
            self.effects.review(point.signals)
            self.effects.refine(point.signals, self.count)
            if self.effects.prune(self.count):
                self.copies = {rung: self.copy() for rung in self.copies}
            self.next_review = self.count + min(C.REVIEW_SHARE * self.count, C.LONGEST_REVIEW)

        if self.count < STATE.FIRST_TARGETS:
            self.first_targets.append(target)
        self.lowest, self.highest = min(self.lowest, target), max(self.highest, target)
        self.last_position, self.last_target, self.is_broken = point.position, target, False
        self.count += 1
        self.refresh_copies(lead)

    def teach_recalls(self, point, regressors, lead, targets):
        theta, place = self.filters.theta, self.layout.place(point.position)
        hosted = self.shorter_seasons(theta, regressors)
        for scale, target in enumerate(targets):
            noise, level = self.filters.noises[scale], theta[scale, MIXTURE.HOST, LEVEL]
            deviation = np.where(noise.can_judge, noise.lasting, np.inf)[MIXTURE.HOST]
            deviation = 1 if self.layout.is_chance else deviation
            self.recalls[scale].learn(place, lead, target - hosted[scale], level, deviation)

    def teach_filters(self, point, regressors, lead, targets, novelty):
        places, doubt = self.effects.places(), self.effects.doubt(point.signals)
        self.filters.advance(lead)
        if self.is_broken:
            self.filters.free_level()
            self.filters.loosen_terms(1)
        # The first wild value of its like explains all of its row's error.
        unbound = next((j for j, term in places if term.form == "wild" and not term.exposure), None)
        is_stuck = self.repeats >= C.REPEATS_WHEN_STUCK and not self.layout.is_chance
        self.filters.learn(regressors, targets, doubt, novelty, is_stuck, unbound)
        for j, term in places:
            term.exposure += regressors[j - WAVES] ** 2

    def refresh_copies(self, lead):
        """A young series' rungs copy sooner, so that they have errors to show."""
        for rung in range(1, self.layout.rungs):
            copy = self.copies.get(rung)
            longest = min(ladder.LONGEST_LEADS[rung], self.count / 2)
            if copy and copy.age + lead < longest and self.count > STATE.TARGETS_TO_SCORE:
                copy.age += lead
            else:
                self.copies[rung] = self.copy()

    def follow(self, feature, change):
        self.effects.follow(feature, change, self.count)
        self.copies = {rung: self.copy() for rung in self.copies}
        if isinstance(change, tuple):
            self.next_review = 0
