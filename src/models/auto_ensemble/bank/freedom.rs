//! Learns the freedom of the growth and of each term: nearly shut until the targets show an effect.
//!
//! A coefficient is either zero or Gaussian (a spike and a slab). Its filter's prior is set so that
//! it shrinks the coefficient as that mixture would, and changed by a made-up observation of zero.

use super::filters::Filters;
use super::layout::GROWTH;
use super::state::Bank;
use super::steps::BankSteps;
use crate::linalg::{Dynamic, Lanes, Simd, Vector};
use crate::models::auto_ensemble::feature_scale::Signal;

/// The odds of a steady growth, before any target.
const GROWTH_ODDS: f64 = 0.21;
/// How much a coefficient's size counts as evidence: for a term, and for the growth, which
/// wandering levels fake more easily.
const TEMPER: f64 = 1.35;
const GROWTH_TEMPER: f64 = 0.3;
/// Slow levels take any wandering feature for a cause. So the kinds that see least in a term count
/// most: this is the say of the mean against that of the least.
const BENEFIT_OF_DOUBT: f64 = 0.42;
/// The least share of a flag's freedom that a kind takes.
const FLAG_SHARE: f64 = 4.0;
/// No term is ever shut for good.
const LEAST_CHANCE: f64 = 1e-4;
/// The slab widens by this share of a coefficient's square, so that a large effect is not shrunk.
const OUTGROWN: f64 = 0.016;

/// What the targets say of one coefficient, whatever its prior.
#[derive(Clone, Copy)]
struct Evidence<S: Simd> {
    /// In units of 1/σ².
    precision: Lanes<S>,
    slab: Lanes<S>,
    /// The log of the Bayes factor for the slab.
    support: Lanes<S>,
}

impl<S: Simd> Filters<S> {
    #[inline(always)]
    fn evidence(&self, (j, gate): (usize, usize), slab: Lanes<S>, temper: f64) -> Evidence<S> {
        let certainty = 1.0 / self.covariance[(j, j)];
        let precision = (certainty - 1.0 / self.freedoms[gate]).at_least(0.0);
        let mut size = slab.constant(0.0);
        for members in &self.scales {
            let own = (members.coefficients[j] / members.noise.lasting).square();
            size = (own.above(size) & members.noise.errors.above(2.0)).select(own, size);
        }
        let gained = 1.0 + slab * precision;
        let support = 0.5 * (temper * size * certainty.square() * slab / gained - gained.ln());
        Evidence { precision, slab: slab + (size * OUTGROWN).at_most(100.0), support }
    }

    /// Gives a coefficient the freedom that goes with its `chance` of being in the slab.
    #[inline(always)]
    fn set_freedom(
        &mut self,
        (j, gate): (usize, usize),
        Evidence { precision, slab, .. }: Evidence<S>,
        chance: Lanes<S>,
        cross: &mut Vector<Dynamic<S>>,
    ) {
        let freedom = chance * slab / (1.0 + (1.0 - chance) * slab * precision);
        let (variance, wanted) = (self.covariance[(j, j)], 1.0 / (precision + 1.0 / freedom));
        let is_sound = variance.above(0.0) & wanted.above(0.0);
        self.freedoms[gate] = is_sound.select(freedom, self.freedoms[gate]);
        self.observe_zero(j, is_sound.select((1.0 - wanted / variance) / variance, 0.0), cross);
    }

    /// Gives a coefficient all the freedom of the slab.
    #[inline(always)]
    pub fn open(&mut self, place: (usize, usize), slab: Lanes<S>, cross: &mut Vector<Dynamic<S>>) {
        self.set_freedom(place, self.evidence(place, slab, 0.0), slab.constant(1.0), cross);
    }

    /// Kalman's update on θⱼ = 0, where `weight` is 1/(Pⱼⱼ + the observation's variance).
    #[inline(always)]
    pub fn observe_zero(&mut self, j: usize, weight: Lanes<S>, cross: &mut Vector<Dynamic<S>>) {
        let size = self.size();
        self.covariance.copy_whole_row(j, &mut cross[..size]);
        self.covariance.add_outer(-weight, cross);
        for members in &mut self.scales {
            members.move_along(cross, -members.coefficients[j] * weight);
        }
    }
}

#[inline(always)]
fn chance<S: Simd>(odds: f64, support: Lanes<S>) -> Lanes<S> {
    (odds / (odds + (-support).clamp(-40.0, 40.0).exp())).at_least(LEAST_CHANCE)
}

impl<S: Simd> BankSteps<S> {
    /// Sets every freedom afresh.
    #[inline(always)]
    pub(super) fn review(&mut self, bank: &mut Bank<S>, signals: &[Signal]) {
        for (filters, profile) in bank.filters.iter_mut().zip(&self.profiles) {
            let evidence = filters.evidence((GROWTH, 0), profile.priors[GROWTH], GROWTH_TEMPER);
            let chance = chance(GROWTH_ODDS, evidence.support);
            filters.set_freedom((GROWTH, 0), evidence, chance, &mut self.cross);
        }
        let mut found = Vec::new();
        for (index, term) in bank.terms.iter_mut().enumerate() {
            let (place, slab) =
                ((self.first_term + index, 1 + index), self.zero + term.form.prior());
            found.clear();
            for filters in &bank.filters {
                found.push(filters.evidence(place, slab, TEMPER));
            }
            let supports = found.iter().flat_map(|evidence| evidence.support.lanes());
            let least = supports.clone().fold(f64::MAX, |least, own| least.min(*own));
            let mean = supports.sum::<f64>() / self.layout.kinds.len() as f64;
            let support = self.zero + (least + BENEFIT_OF_DOUBT * (mean - least));
            let chance = chance(term.form.odds(self.layout.features), support);
            for ((filters, profile), evidence) in
                bank.filters.iter_mut().zip(&self.profiles).zip(&found)
            {
                // Nothing that wanders can pass for a flag, so no kind needs to do without it.
                let least_share = if signals[term.feature].is_rich { 0.0 } else { FLAG_SHARE };
                let slab = evidence.slab * profile.feature_share.at_least(least_share);
                filters.set_freedom(place, Evidence { slab, ..*evidence }, chance, &mut self.cross);
            }
            term.chance = chance.lanes()[0];
        }
    }
}
