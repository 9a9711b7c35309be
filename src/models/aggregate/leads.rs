//! How the two mixtures' errors grow with the lead, measured on old copies of them.

use super::experts::Experts;
use super::mixtures::Mixtures;
use crate::linalg::{Real, Space};
use crate::models::contract::state;

/// The steps after which each copy is renewed. Its mean lead is half of that.
const PERIODS: [f64; 3] = [8.0, 48.0, 288.0];
/// A memory of five hundred rows, since a copy's errors are alike until it is renewed.
const FORGETTING: f64 = 0.002;
/// How many rows such a mean is worth.
const MOST_ROWS: f64 = 1000.0;
/// Widens the growth, like Student's t, at a lead of which the series has seen few stretches.
const DOUBT: f64 = 5.0;
/// In deviations: bounds what one wild value does.
const LARGEST_ERROR: f64 = 30.0;
/// Beyond the longest lead, the variance grows even if it had not until then.
const LEAST_GROWTH: f64 = 0.01;
const NEGLIGIBLE: f64 = 1e-9;

state! {
    /// Mean products of the raw and the corrected mixtures' errors, in units of the noise.
    struct Errors<E> {
        raw: Real<E>,
        cross: Real<E>,
        corrected: Real<E>,
    }
}

impl<E: Space> Errors<E> {
    #[inline(always)]
    fn of([raw, corrected]: [Real<E>; 2], target: Real<E>, per_deviation: Real<E>) -> Self {
        let raw = ((target - raw) * per_deviation).within(LARGEST_ERROR);
        let corrected = ((target - corrected) * per_deviation).within(LARGEST_ERROR);
        Self { raw: raw.square(), cross: raw * corrected, corrected: corrected.square() }
    }

    #[inline(always)]
    fn move_towards(&mut self, other: &Self, part: Real<E>) {
        self.raw += part * (other.raw - self.raw);
        self.cross += part * (other.cross - self.cross);
        self.corrected += part * (other.corrected - self.corrected);
    }

    /// The corrected mixture's share that gives the least squared error, and that error.
    #[inline(always)]
    fn best_share(&self) -> (Real<E>, Real<E>) {
        let (gain, gap) = (self.raw - self.cross, self.raw - 2.0 * self.cross + self.corrected);
        let share = gap.above(NEGLIGIBLE * self.raw).select((gain / gap).clamp(0.0, 1.0), 0.0);
        (share, self.raw - 2.0 * share * gain + share.square() * gap)
    }
}

state! {
    struct OldCopy<E> {
        mixtures: Mixtures<E>,
        /// Steps since it was made.
        age: Real<E>,
        /// The mean age at which `errors` were made.
        lead: Real<E>,
        errors: Errors<E>,
    }
}

state! {
    pub struct Leads<E> {
        one_step: Errors<E>,
        copies: Vec<OldCopy<E>>,
    }
}

impl<E: Space> Leads<E> {
    pub fn new(space: E) -> Self {
        let zero = space.number(0.0);
        let errors = Errors { raw: zero, cross: zero, corrected: zero };
        let (mixtures, lead) = (Mixtures::new(space), space.number(1.0));
        let copy = OldCopy { mixtures, age: zero, lead, errors: errors.clone() };
        Self { one_step: errors, copies: vec![copy; PERIODS.len()] }
    }

    /// The corrected mixture's share `steps` ahead, and the variance there over that of one step.
    #[inline(always)]
    pub fn at(&self, steps: Real<E>, targets: Real<E>) -> (Real<E>, Real<E>) {
        let (mut errors, mut lead) = (self.one_step.clone(), steps.constant(1.0));
        for copy in &self.copies {
            let part = (steps - lead) / (copy.lead - lead).at_least(1.0);
            errors.move_towards(&copy.errors, part.clamp(0.0, 1.0));
            lead = copy.lead;
        }
        let (share, square) = errors.best_share();
        let growth = (square / self.one_step.best_share().1.at_least(NEGLIGIBLE)).at_least(1.0);
        let beyond = (steps / lead).at_least(1.0).sqrt();
        let doubt = 1.0 + DOUBT * (steps / targets.clamp(1.0, MOST_ROWS)).at_most(1.0);
        (share, growth + (growth - 1.0 + LEAST_GROWTH) * (beyond * doubt - 1.0))
    }

    /// Learns from one row, which is the series' `targets`-th. `forecasts` are the latest mixtures'.
    #[inline(always)]
    pub fn learn(&mut self, row: &Outcome<'_, E>, forecasts: [Real<E>; 2], targets: Real<E>) {
        let (rate, per_deviation) = ((1.0 / targets).at_least(FORGETTING), 1.0 / row.deviation);
        self.one_step.move_towards(&Errors::of(forecasts, row.target, per_deviation), rate);
        for (copy, period) in self.copies.iter_mut().zip(PERIODS) {
            let forecasts = copy.mixtures.forecasts(row.experts, row.corrects);
            copy.errors.move_towards(&Errors::of(forecasts, row.target, per_deviation), rate);
            copy.age += row.steps;
            copy.lead += rate * (copy.age.at_most(period) - copy.lead);
        }
    }

    /// A young series renews its copies sooner, or they would only tell how little it once knew.
    #[inline(always)]
    pub fn renew_copies(&mut self, latest: &Mixtures<E>, experts: &Experts<E>, targets: Real<E>) {
        for (copy, period) in self.copies.iter_mut().zip(PERIODS) {
            let is_due = !copy.age.below((0.5 * targets).at_most(period));
            if is_due.any() {
                copy.mixtures.replace_where(is_due, latest, experts);
                copy.age = is_due.select(0.0, copy.age);
            }
        }
    }
}

/// A row whose target is known.
pub struct Outcome<'a, E: Space> {
    pub experts: &'a Experts<E>,
    pub corrects: bool,
    pub target: Real<E>,
    pub steps: Real<E>,
    /// The unit in which its errors count.
    pub deviation: Real<E>,
}
