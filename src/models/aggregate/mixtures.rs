//! Two mixtures: of the experts as they are, and of each expert corrected by its own bias.

use super::experts::Experts;
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::state;

state! {
    /// Sums over the experts that are awake, which do not depend on their forecasts.
    struct Totals<E> {
        raw_scores: Real<E>,
        corrected_scores: Real<E>,
        biases: Real<E>,
        scored_biases: Real<E>,
    }
}

state! {
    /// All that it takes to forecast.
    pub struct Mixtures<E> {
        pub raw_scores: Vector<E>,
        pub corrected_scores: Vector<E>,
        /// What each expert has lately been short of the target.
        pub biases: Vector<E>,
        /// For when none sleeps. See [`Self::refresh_totals`].
        totals: Totals<E>,
    }
}

impl<E: Space> Mixtures<E> {
    pub fn new(space: E) -> Self {
        let (zeros, zero) = (Vector::zero(space), space.number(0.0));
        let totals =
            Totals { raw_scores: zero, corrected_scores: zero, biases: zero, scored_biases: zero };
        Self { raw_scores: zeros.clone(), corrected_scores: zeros.clone(), biases: zeros, totals }
    }

    /// Must follow any change of the scores or the biases.
    #[inline(always)]
    pub fn refresh_totals(&mut self, experts: &Experts<E>) {
        self.totals = self.add_up(std::iter::repeat_n(experts.sum.constant(1.0), experts.len()));
    }

    #[inline(always)]
    fn add_up(&self, awake: impl Iterator<Item = Real<E>>) -> Totals<E> {
        let [mut raw_scores, mut corrected_scores, mut biases, mut scored_biases] =
            [self.totals.biases.constant(0.0); 4];
        let scores = self.raw_scores.iter().zip(self.corrected_scores.iter());
        for (((raw, corrected), bias), awake) in scores.zip(self.biases.iter()).zip(awake) {
            raw_scores += *raw * awake;
            corrected_scores += *corrected * awake;
            biases += *bias * awake;
            scored_biases = scored_biases.add_product(*corrected, *bias * awake);
        }
        Totals { raw_scores, corrected_scores, biases, scored_biases }
    }

    #[inline(always)]
    fn totals(&self, experts: &Experts<E>) -> Totals<E> {
        // Where all are awake, both ways give the same bits.
        if experts.any_sleeps() {
            self.add_up(experts.awake.iter().copied())
        } else {
            self.totals.clone()
        }
    }

    /// The raw mixture and the corrected one, which are the same unless it `corrects`.
    /// The weights are even where no expert that is awake has a score.
    #[inline(always)]
    pub fn forecasts(&self, experts: &Experts<E>, corrects: bool) -> [Real<E>; 2] {
        let totals = self.totals(experts);
        let [raw, corrected] = experts.weighted_sums(&self.raw_scores, &self.corrected_scores);
        let raw = mean(experts, (raw, totals.raw_scores), experts.sum);
        let scored = (corrected + totals.scored_biases, totals.corrected_scores);
        [raw, if corrects { mean(experts, scored, experts.sum + totals.biases) } else { raw }]
    }

    /// The weights and the bias of a blend, in which the corrected mixture has this `share`.
    #[inline(always)]
    pub fn weigh(&self, experts: &Experts<E>, share: Real<E>, weights: &mut [Real<E>]) -> Real<E> {
        let (totals, one) = (self.totals(experts), share.constant(1.0));
        for (j, weight) in weights[..experts.len()].iter_mut().enumerate() {
            let raw = mean(experts, (self.raw_scores[j], totals.raw_scores), one);
            let corrected = mean(experts, (self.corrected_scores[j], totals.corrected_scores), one);
            *weight = experts.awake[j] * ((1.0 - share) * raw + share * corrected);
        }
        share * mean(experts, (totals.scored_biases, totals.corrected_scores), totals.biases)
    }

    #[inline(always)]
    pub fn forget_scores(&mut self, lanes: Flags<E>, experts: &Experts<E>) {
        for score in self.raw_scores.iter_mut().chain(self.corrected_scores.iter_mut()) {
            *score = lanes.select(0.0, *score);
        }
        self.refresh_totals(experts);
    }

    #[inline(always)]
    pub fn replace_where(&mut self, lanes: Flags<E>, other: &Self, experts: &Experts<E>) {
        self.raw_scores.replace_where(lanes, &other.raw_scores);
        self.corrected_scores.replace_where(lanes, &other.corrected_scores);
        self.biases.replace_where(lanes, &other.biases);
        self.refresh_totals(experts);
    }
}

/// A sum weighted by scores over their total, or else a `plain` sum over the count of experts.
#[inline(always)]
fn mean<E: Space>(
    experts: &Experts<E>,
    (scored, total): (Real<E>, Real<E>),
    plain: Real<E>,
) -> Real<E> {
    let has_scores = total.above(0.0);
    has_scores.select(scored, plain) / has_scores.select(total, experts.awake_count)
}
