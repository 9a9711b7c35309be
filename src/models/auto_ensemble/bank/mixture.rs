//! From the members' forecasts to the bank's: ask them, bound them, weigh them, mix them.

use super::layout::WAVES;
use super::recall::Recall;
use super::scores::Scores;
use super::state::Bank;
use super::steps::{BankSteps, lead, member_in};
use super::terms::Form;
use crate::linalg::{Dynamic, Lanes, Simd, Space};
use crate::models::auto_ensemble::feature_scale::Signal;
use crate::models::auto_ensemble::guess::{Guess, Point};
use crate::models::auto_ensemble::ladder::Foothold;

/// A member may leave the range of the targets by this share of it, and further as a line would
/// over the lead and a season.
const REACH: f64 = 0.05;
/// A feature can take the target well beyond anything seen.
const REACH_WITH_FEATURES: f64 = 0.72;
/// How much of the members' disagreement adds to the deviation that they expect.
const DISPUTE: f64 = 0.42;
/// Of the bands, from a known break until the next target. That frees the level and the terms.
const BREAK_WIDENING: f64 = 10.0;
/// A deviation of the log beyond which a forecast says nothing of its own size.
const LOST_ON_LOGS: f64 = 3.0;
/// The kind whose shorter seasons and noise the recalling members use.
pub const HOST: usize = 1;

impl<S: Simd> BankSteps<S> {
    /// The mixture's forecast, from a bank that has learned a target.
    pub fn guess(&mut self, bank: &Bank<S>, scores: &Scores<S>, point: Point<'_>) -> Guess {
        let lead = lead(bank, point);
        let guess = Dynamic::<S>(self.simd, 0).vectorize(
            #[inline(always)]
            || {
                self.read(bank, point);
                self.forecast((bank, scores), point, (0, lead), self.layout.ladder.foothold(lead))
            },
        );
        let widening = if point.broken || bank.is_broken() { BREAK_WIDENING } else { 1.0 };
        Guess { miss: guess.miss * widening, ..guess }
    }

    /// The mixture's forecast from a rung's copy of the members, or from themselves on rung 0.
    #[inline(always)]
    pub(super) fn forecast(
        &mut self,
        (bank, scores): (&Bank<S>, &Scores<S>),
        point: Point<'_>,
        (copy, lead): (usize, f64),
        foothold: Foothold,
    ) -> Guess {
        self.ask_filters(bank, copy, lead, point.signals);
        if self.layout.recalled_places.is_some() {
            self.ask_recall(bank, copy, lead);
        }
        self.bound(bank, lead, point.is_positive);
        self.weigh(scores, foothold, lead);
        let (centre, deviation) = self.mix();
        Guess { centre, deviation, miss: deviation * scores.bands.miss(foothold), lead }
    }

    #[inline(always)]
    pub(super) fn members(
        bank: &Bank<S>,
        copy: usize,
        block: usize,
        scale: usize,
    ) -> Option<&[Lanes<S>]> {
        match copy {
            0 => bank.filters[block].scales.get(scale).map(|members| &members.coefficients[..]),
            _ => bank.copies[copy - 1].members(block, scale),
        }
    }

    /// Sets `centres` and `deviations`, on each member's own scale. NaN marks one that sleeps.
    #[inline(always)]
    fn ask_filters(&mut self, bank: &Bank<S>, copy: usize, lead: f64, signals: &[Signal]) {
        for (block, (filters, profile)) in bank.filters.iter().zip(&self.profiles).enumerate() {
            let passage = profile.passage(lead);
            let spread =
                (filters.spread(profile, passage) + self.doubt(bank, block, signals)).sqrt();
            for scale in 0..self.layout.scales() {
                let place = scale * self.profiles.len() + block;
                self.centres[place] = self.zero + f64::NAN;
                if let Some(theta) = Self::members(bank, copy, block, scale) {
                    self.centres[place] = passage.project(theta, &self.regressors);
                    self.deviations[place] = filters.scales[scale].noise.at(lead) * spread;
                }
            }
        }
    }

    /// What missing values, and those beyond the range seen, add to the variance, over σ².
    #[inline(always)]
    pub(super) fn doubt(&self, bank: &Bank<S>, block: usize, signals: &[Signal]) -> Lanes<S> {
        let (mut doubt, filters) = (self.zero, &bank.filters[block]);
        for (j, term) in (self.first_term..).zip(&bank.terms).filter(|_| self.is_doubtful) {
            if term.form == Form::Slope(0) {
                let members = &filters.scales[0];
                let size = (members.coefficients[j] / members.noise.lasting).square();
                let size =
                    size.above(0.0).select(size.at_most(1e20), 0.0) + filters.covariance[(j, j)];
                doubt += size * signals[term.feature].doubt;
            }
        }
        doubt
    }

    /// The host's shorter seasons at the latest row.
    #[inline(always)]
    pub(super) fn hosted(&self, bank: &Bank<S>, copy: usize, scale: usize) -> f64 {
        let Some(theta) = Self::members(bank, copy, HOST / S::F64_LANES, scale) else {
            return f64::NAN;
        };
        (WAVES..self.last_season)
            .map(|j| theta[j].lanes()[HOST % S::F64_LANES] * self.regressors[j])
            .sum()
    }

    #[inline(always)]
    fn ask_recall(&mut self, bank: &Bank<S>, copy: usize, lead: f64) {
        let (kinds, left) = (self.layout.kinds.len(), Recall::left(lead));
        let rounds =
            self.layout.seasons.last().map_or(0.0, |season| ((lead - 1.0) / season.period).floor());
        for (scale, recall) in bank.recall.iter().enumerate() {
            let mut recalled = recall.at(self.recalled_place);
            let mut deviation = 0.0;
            if !recalled.is_nan() {
                recalled += self.hosted(bank, copy, scale);
                deviation = *member_in(&mut self.deviations, scale * kinds + HOST);
            }
            if copy == 0 {
                recalled += recall.growth(self.recalled_place) * rounds;
            }
            let offsets =
                if copy == 0 { recall.offsets } else { bank.copies[copy - 1].offsets[scale] };
            for (index, [lasting, passing]) in offsets.into_iter().enumerate() {
                let index = self.layout.scales() * kinds + 2 * scale + index;
                *member_in(&mut self.centres, index) = recalled + lasting + passing * left;
                *member_in(&mut self.deviations, index) = deviation;
            }
        }
    }

    /// Brings the members to the target's scale, and within reach of its past values.
    #[inline(always)]
    fn bound(&mut self, bank: &Bank<S>, lead: f64, is_positive: bool) {
        let season = self.layout.seasons.last().map_or(0.0, |season| season.period.min(bank.count));
        let reach = if bank.terms.is_empty() { REACH } else { REACH_WITH_FEATURES };
        let (lowest, highest) =
            bank.reach(self.layout.is_chance, reach + (lead + season) / bank.count);
        let lowest = if is_positive { lowest.max(0.0) } else { lowest };
        for ((centre, deviation), on_logs) in
            self.centres.iter_mut().zip(&mut self.deviations).zip(&self.on_logs)
        {
            if on_logs.any() {
                *centre = on_logs.select(centre.exp(), *centre);
            }
            *centre = centre.clamp(lowest, highest);
            // A member on logs that has lost its way is not sure of a target near zero.
            let lost = (*deviation - LOST_ON_LOGS).at_least(0.0) * bank.highest.abs();
            *deviation = on_logs.select(*deviation * centre.abs() + lost, *deviation);
            *centre = (*centre + *deviation).abs().below(f64::MAX).select(*centre, f64::NAN);
        }
    }

    /// Sets `weights` for the members that `centres` shows to be awake.
    #[inline(always)]
    fn weigh(&mut self, scores: &Scores<S>, foothold: Foothold, lead: f64) {
        let mut best = self.zero + f64::MIN;
        for (block, (weight, centre)) in self.weights.iter_mut().zip(&self.centres).enumerate() {
            let own = scores.log_weights(block, foothold, lead) + self.favours[block];
            *weight = centre.equals(*centre).select(own, f64::MIN);
            best = best.at_least(*weight);
        }
        let best = best.lanes().iter().fold(f64::MIN, |a, b| if a > *b { a } else { *b });
        for (block, (weight, centre)) in self.weights.iter_mut().zip(&self.centres).enumerate() {
            let mut own = (*weight - best).at_least(-40.0).exp();
            if !self.layout.is_chance {
                // A member counts for less where it expects a larger error.
                own = own / (self.deviations[block] + f64::MIN_POSITIVE).sqrt();
            }
            *weight = centre.equals(*centre).select(own, 0.0);
        }
    }

    /// The centre and its deviation. Leaves `weights` with a sum of 1.
    #[inline(always)]
    fn mix(&mut self) -> (f64, f64) {
        let share = 1.0
            / self.weighted_sum(
                #[inline(always)]
                |_| self.zero + 1.0,
            );
        for weight in &mut self.weights {
            *weight *= share;
        }
        let centre = self.weighted_sum(
            #[inline(always)]
            |block| self.centres[block],
        );
        let deviation = self.weighted_sum(
            #[inline(always)]
            |block| self.deviations[block] + (self.centres[block] - centre).abs() * DISPUTE,
        );
        (centre, deviation)
    }

    #[inline(always)]
    fn weighted_sum(&self, value: impl Fn(usize) -> Lanes<S>) -> f64 {
        let mut sum = self.zero;
        for (block, weight) in self.weights.iter().enumerate() {
            sum += weight.equals(0.0).select(0.0, *weight * value(block));
        }
        sum.lanes().iter().sum()
    }
}
