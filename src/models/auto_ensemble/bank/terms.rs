//! The terms through which a feature acts. Each is added when the feature has earned it.

use super::layout::Layout;
use crate::models::auto_ensemble::feature_scale::Signal;
use crate::models::auto_ensemble::tape::Tape;

/// For each form: the variance of its coefficient if it has an effect, and the odds that it has.
const SLOPE_PRIOR: f64 = 1.3;
const SLOPE_ODDS: f64 = 0.9;
const SQUARE_PRIOR: f64 = 0.2;
const SQUARE_ODDS: f64 = 0.1;
const BEND_PRIOR: f64 = 1.0;
const BEND_ODDS: f64 = 0.3;
const AVERAGE_PRIOR: f64 = 2.0;
const AVERAGE_ODDS: f64 = 0.21;
const WILD_PRIOR: f64 = 100.0;
/// The more features there are, the less likely each is to matter.
const CROWDING: f64 = 0.79;
/// In scales: between the knots of the bends, which lie evenly around the centre.
const KNOT_SPACING: f64 = 0.5;
/// Knots within this share of that are as good as one.
const NEAR: f64 = 0.5;
/// On each side.
const KNOTS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Of the value, or of its first or second average.
    Slope(usize),
    Square(usize),
    /// How far the value is above a knot, or below one.
    Above(f64),
    Below(f64),
    Wild,
}

#[derive(Clone, Copy)]
pub struct Term {
    pub feature: usize,
    pub form: Form,
    /// The sum of its squares so far.
    pub exposure: f64,
    /// That it has an effect, as last reviewed.
    pub chance: f64,
}

impl Form {
    /// Those that a feature earns once it has shown an effect.
    pub fn refinements(layout: &Layout) -> impl Iterator<Item = Self> + use<> {
        let bends = (0..KNOTS)
            .map(|k| (k as f64 + 0.5) * KNOT_SPACING)
            .map(|knot| [Self::Above(knot), Self::Below(-knot)]);
        let averages = [1, 2].map(|average| [Self::Slope(average), Self::Square(average)]);
        averages.into_iter().take(2 * usize::from(layout.has_averages)).chain(bends).flatten()
    }

    pub fn is_curve(self) -> bool {
        !matches!(self, Self::Slope(0) | Self::Wild)
    }

    /// Whether one makes the other needless.
    pub fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Above(own) | Self::Below(own), Self::Above(knot) | Self::Below(knot)) => {
                (own - knot).abs() < NEAR * KNOT_SPACING
            }
            _ => self == other,
        }
    }

    pub fn prior(self) -> f64 {
        match self {
            Self::Slope(0) => SLOPE_PRIOR,
            Self::Square(0) => SQUARE_PRIOR,
            Self::Slope(_) | Self::Square(_) => AVERAGE_PRIOR,
            Self::Above(_) | Self::Below(_) => BEND_PRIOR,
            Self::Wild => WILD_PRIOR,
        }
    }

    pub fn odds(self, features: usize) -> f64 {
        let crowd = 1.0 + CROWDING * (features as f64 - 1.0);
        match self {
            Self::Slope(0) => SLOPE_ODDS / crowd,
            Self::Square(0) => SQUARE_ODDS / crowd,
            Self::Slope(_) | Self::Square(_) => AVERAGE_ODDS,
            Self::Above(_) | Self::Below(_) => BEND_ODDS,
            Self::Wild => 1.0,
        }
    }
}

impl Term {
    #[inline(always)]
    pub fn value(&self, signals: &[Signal]) -> f64 {
        let Signal { values, wild, .. } = &signals[self.feature];
        match self.form {
            Form::Slope(k) => values[k],
            Form::Square(k) => 0.5 * values[k] * values[k],
            Form::Above(knot) => (values[0] - knot).max(0.0),
            Form::Below(knot) => (knot - values[0]).max(0.0),
            Form::Wild => *wild,
        }
    }

    /// The variance of its effect on a row, had each row so far shown that effect alone. One row
    /// can show the effect of a flag or a wild value. For other terms, it may as well be an outlier.
    #[inline(always)]
    pub fn novelty(&self, signals: &[Signal]) -> f64 {
        let is_flag = self.form == Form::Slope(0) && !signals[self.feature].is_rich;
        let value = if is_flag || self.form == Form::Wild { self.value(signals) } else { 0.0 };
        value * value / (1.0 / self.form.prior() + self.exposure)
    }
}

pub fn transfer(terms: &mut Vec<Term>, layout: &Layout, tape: &mut Tape<'_>) {
    let write = |term: &Term| {
        let (code, detail) = match term.form {
            Form::Slope(k) => (0.0, k as f64),
            Form::Square(k) => (1.0, k as f64),
            Form::Above(knot) => (2.0, knot),
            Form::Below(knot) => (3.0, knot),
            Form::Wild => (4.0, 0.0),
        };
        [term.feature as f64, code, detail, term.exposure, term.chance]
    };
    let read = |[feature, code, detail, exposure, chance]: [f64; 5]| {
        let (feature, k) = (feature as usize, (detail as usize).min(2));
        let forms =
            [Form::Slope(k), Form::Square(k), Form::Above(detail), Form::Below(detail), Form::Wild];
        let form = *forms.get(code as usize)?;
        (feature < layout.features).then_some(Term { feature, form, exposure, chance })
    };
    tape.rest(terms, write, read);
    // A file of format version 2 may have six for each feature.
    terms.truncate(layout.most_curves() + 7 * layout.features);
}
