//! Teaches a target to a bank's members.

use super::filters::Target;
use super::layout::{GROWTH, LEVEL, MOMENTUM};
use super::mixture::HOST;
use super::state::Bank;
use super::steps::{BankSteps, REPEATS_WHEN_STUCK, lead};
use super::terms::{Form, Term};
use crate::linalg::{Dynamic, Simd, Space};
use crate::models::auto_ensemble::guess::Point;

/// Freedoms are set again after this share of the targets so far, and at most that many.
const REVIEW_SHARE: f64 = 0.1;
const LONGEST_REVIEW: f64 = 32.0;
/// And at once after a row with this much novelty.
const NOVEL: f64 = 0.3;

impl<S: Simd> BankSteps<S> {
    pub fn learn(&mut self, bank: &mut Bank<S>, point: Point<'_>, value: f64) {
        if bank.began_with_glitch() {
            *bank = self.start();
        }
        let lead = if bank.count == 0.0 { 1.0 } else { lead(bank, point) };
        let log = if value > 0.0 && !self.layout.is_chance { libm::log(value) } else { f64::NAN };
        for filters in &mut bank.filters {
            for level in
                [value, log].into_iter().skip(filters.scales.len()).filter(|level| !level.is_nan())
            {
                filters.add_scale(level);
            }
        }
        if !point.signals.is_empty() {
            self.meet(bank, point.signals);
        }
        bank.repeats = if value == bank.last_target { bank.repeats + 1.0 } else { 0.0 };
        let is_stuck = bank.repeats >= REPEATS_WHEN_STUCK && !self.layout.is_chance;
        let is_reviewed = Dynamic::<S>(self.simd, 0).vectorize(
            #[inline(always)]
            || {
                self.read(bank, point);
                let novelty = bank.terms.iter().map(|term| term.novelty(point.signals)).sum();
                let is_new = |term: &Term| term.form == Form::Wild && term.exposure == 0.0;
                let unbound =
                    bank.terms.iter().position(is_new).map(|index| self.first_term + index);
                let target = Target { values: [value, log], is_stuck, novelty, unbound };
                self.teach_recall(bank, lead, &target);
                self.teach_filters(bank, lead, point, &target);
                let is_due = bank.count >= bank.next_review || novelty > NOVEL;
                if is_due {
                    self.review(bank, point.signals);
                }
                is_due
            },
        );
        if is_reviewed {
            bank.next_review = bank.count + (REVIEW_SHARE * bank.count).min(LONGEST_REVIEW);
            self.refine(bank, point.signals);
        }
        bank.record(point.time, value);
        bank.refresh_copies(self.layout.ladder.0, lead);
    }

    #[inline(always)]
    fn teach_recall(&self, bank: &mut Bank<S>, lead: f64, target: &Target) {
        if self.layout.recalled_places.is_none() {
            return;
        }
        let (block, lane) = (HOST / S::F64_LANES, HOST % S::F64_LANES);
        for (scale, host) in bank.filters[block].scales.iter().enumerate() {
            let deviation =
                if self.layout.is_chance { 1.0 } else { host.noise.for_judging().lanes()[lane] };
            let net = target.values[scale] - self.hosted(bank, 0, scale);
            if !net.is_nan() {
                let level = host.coefficients[LEVEL].lanes()[lane];
                bank.recall[scale].learn(self.recalled_place, lead, net, (level, deviation));
            }
        }
    }

    #[inline(always)]
    fn teach_filters(&mut self, bank: &mut Bank<S>, lead: f64, point: Point<'_>, target: &Target) {
        self.x.fill_with(
            #[inline(always)]
            |j| self.zero.constant(self.regressors[j]),
        );
        (self.x[LEVEL], self.x[GROWTH]) = (self.zero + 1.0, self.zero);
        for (block, profile) in self.profiles.iter().enumerate() {
            let (doubt, is_broken) = (self.doubt(bank, block, point.signals), bank.is_broken());
            let filters = &mut bank.filters[block];
            filters.advance(profile, profile.passage(lead));
            if is_broken {
                filters.covariance[(LEVEL, LEVEL)] += profile.priors[LEVEL];
                for (j, freedom) in (self.first_term..).zip(&mut filters.freedoms[1..]) {
                    filters.covariance[(j, j)] += *freedom;
                    *freedom *= 2.0;
                }
            }
            self.x[MOMENTUM] = profile.has_trend.select(0.0, 1.0);
            filters.learn(profile, &self.x, (target, doubt), &mut self.cross);
        }
        for (term, value) in bank.terms.iter_mut().zip(&self.regressors[self.first_term..]) {
            term.exposure += value * value;
        }
    }
}
