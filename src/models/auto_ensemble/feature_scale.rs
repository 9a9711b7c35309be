//! The centre and scale of a feature, which stand still until the feature has clearly left them.

use super::tape::Tape;

/// The scale is at least the range over this, so that a rare flag is not a huge value.
const SCALES_IN_RANGE: f64 = 4.0;
/// In scales: a value this far out is a promotion, a code or a glitch, and has its own effect.
const WILD: f64 = 10.0;
/// The same for a feature that has changed too few times to have shown its range.
const WILD_AT_FIRST: f64 = 200.0;
const CHANGES_TO_JUDGE: f64 = 8.0;
/// This many different wild values more than ordinary ones, are in new units.
const WILD_VALUES_IN_NEW_UNITS: f64 = 16.0;
/// By how much of itself the scale, or the centre, has to be off before it moves.
const TOLERANCE: f64 = 0.5;
/// A feature that starts late has no effect until it has had about this many values.
const VALUES_OF_LATECOMER: f64 = 8.0;
/// A relative change this small is rounding, not variation.
const JITTER: f64 = 1e-13;
/// How far off an effect may be beyond the values seen, as a variance over the distance squared.
const EXTRAPOLATION: f64 = 0.12;

/// A feature on one row, in its own scales.
#[derive(Clone, Copy, Default)]
pub struct Signal {
    /// The value, and its two averages.
    pub values: [f64; 3],
    /// In place of those, a wild value over the first of its like.
    pub wild: f64,
    /// The variance of the value that would give the right effect.
    pub doubt: f64,
    /// Whether the feature takes enough values to show a curve.
    pub is_rich: bool,
}

/// What a value did to the meaning of a feature's signals.
#[derive(Clone, Copy)]
pub enum Change {
    /// The old standardised value is `stretch` times the new one, plus `shift`.
    Rescaled {
        stretch: f64,
        shift: f64,
    },
    NewWildValue,
    NewUnits,
}

#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    changes: f64,
    last: f64,
    mean: f64,
    variance: f64,
    lowest: f64,
    highest: f64,
}

#[derive(Clone, Copy, Default)]
pub struct FeatureScale {
    centre: f64,
    /// 0 until the feature has varied.
    scale: f64,
    /// Of at least the latest half of the values, so that an early glitch is left behind.
    current: Moments,
    /// Takes over when it has two thirds as many values.
    next: Moments,
    last_wild: f64,
    /// How many more changes between wild values than ordinary values there have been lately.
    wild_run: f64,
    /// How far from the centre the first of the latest kind of wild value was.
    wild_scale: f64,
    /// How many values were strictly inside the range of those before.
    inner_values: f64,
    /// The rows since it last had a value.
    missing: f64,
    /// All the rows without one.
    absent: f64,
    /// The mean square of its changes from row to row.
    jumps: f64,
}

impl Moments {
    fn absorb(&mut self, value: f64) {
        if self.count == 0.0 {
            (self.last, self.lowest, self.highest) = (value, value, value);
        }
        self.changes += f64::from(std::mem::replace(&mut self.last, value) != value);
        self.count += 1.0;
        let (distance, share) = (value - self.mean, 1.0 / self.count);
        self.mean += distance * share;
        self.variance += (distance * (value - self.mean) - self.variance) * share;
        (self.lowest, self.highest) = (self.lowest.min(value), self.highest.max(value));
    }

    fn scale(&self) -> f64 {
        let scale = self.variance.sqrt().max((self.highest - self.lowest) / SCALES_IN_RANGE);
        if scale.is_finite() && scale > JITTER * self.mean.abs() { scale } else { 0.0 }
    }
}

impl FeatureScale {
    /// Of a value and its two averages, `steps` after the last row that was learned.
    #[inline]
    pub fn signal(&self, values: [f64; 3], steps: f64) -> Signal {
        let blank = Signal { is_rich: self.inner_values >= CHANGES_TO_JUDGE, ..Signal::default() };
        if self.scale == 0.0 {
            return blank;
        }
        let (value, per_scale) = (values[0], 1.0 / self.scale);
        let standard = |value: f64| ((value - self.centre) * per_scale).clamp(-WILD, WILD);
        if value.is_nan() {
            // It goes from its last value back to its mean, as fast as it usually forgets.
            let Moments { last, mean, variance, .. } = self.current;
            let persistence = (1.0 - 0.5 * self.jumps / variance).max(0.0);
            let left = libm::pow(persistence, self.missing + steps);
            let values = [standard(mean + left * (last - mean)); 3];
            return Signal {
                values,
                doubt: (1.0 - left * left) * variance * per_scale * per_scale,
                ..blank
            };
        }
        if self.is_wild(value) && self.is_familiar(value) {
            return Signal { wild: (value - self.centre) / self.wild_scale, ..blank };
        }
        let beyond = (value - self.current.highest).max(self.current.lowest - value) * per_scale;
        let doubt = EXTRAPOLATION * beyond.clamp(0.0, WILD).powi(2);
        Signal { values: values.map(standard), doubt, ..blank }
    }

    fn is_wild(&self, value: f64) -> bool {
        let wild = if self.current.changes < CHANGES_TO_JUDGE { WILD_AT_FIRST } else { WILD };
        self.scale > 0.0 && (value - self.centre).abs() > wild * self.scale
    }

    /// Whether a wild value is of the same order as the last ones.
    fn is_familiar(&self, value: f64) -> bool {
        (1.0 / WILD..WILD).contains(&((value - self.centre) / self.wild_scale).abs())
    }

    /// A wild value leaves no trace on the scale.
    #[inline]
    pub fn absorb(&mut self, value: f64) -> Option<Change> {
        self.missing = if value.is_nan() { self.missing + 1.0 } else { 0.0 };
        if value.is_nan() {
            self.absent += 1.0;
            return None;
        } else if self.is_wild(value) {
            return self.absorb_wild(value);
        }
        let Moments { count, lowest, highest, last, .. } = self.current;
        if count > 0.0 {
            self.jumps += ((value - last).powi(2) - self.jumps) / count;
        }
        self.inner_values += f64::from(lowest < value && value < highest && value != last);
        self.wild_run = (self.wild_run - 1.0).max(0.0);
        self.current.absorb(value);
        self.next.absorb(value);
        if 3.0 * self.next.count >= 2.0 * self.current.count {
            self.current = std::mem::take(&mut self.next);
        }
        self.follow_moments()
    }

    fn absorb_wild(&mut self, value: f64) -> Option<Change> {
        self.wild_run += f64::from(std::mem::replace(&mut self.last_wild, value) != value);
        if self.wild_run >= WILD_VALUES_IN_NEW_UNITS {
            *self = Self::default();
            self.absorb(value);
            return Some(Change::NewUnits);
        }
        (!self.is_familiar(value)).then(|| {
            self.wild_scale = value - self.centre;
            Change::NewWildValue
        })
    }

    fn follow_moments(&mut self) -> Option<Change> {
        let (centre, scale) = (self.current.mean, self.current.scale());
        if self.scale == 0.0
            && self.absent > self.current.count
            && self.current.count < VALUES_OF_LATECOMER
        {
            // The rows without it count as being at its centre, which had better be its mean.
            self.centre = centre;
            return None;
        } else if self.scale == 0.0 {
            // Until now the feature stood at its centre, so no coefficient has anything to unlearn.
            self.centre = if scale == 0.0 { centre } else { self.centre };
            self.scale = scale;
            return None;
        }
        let moved = (scale - self.scale).abs().max((centre - self.centre).abs());
        if scale == 0.0 || moved <= TOLERANCE * self.scale.min(scale) {
            return None;
        }
        let (stretch, shift) = (scale / self.scale, (centre - self.centre) / self.scale);
        (self.centre, self.scale) = (centre, scale);
        // A scale that falls this far was measured by a glitch.
        let was_glitch = stretch < 1.0 / SCALES_IN_RANGE;
        Some(if was_glitch { Change::NewUnits } else { Change::Rescaled { stretch, shift } })
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.numbers([&mut self.centre, &mut self.scale, &mut self.last_wild, &mut self.wild_run]);
        for moments in [&mut self.current, &mut self.next] {
            let Moments { count, changes, last, mean, variance, lowest, highest } = moments;
            tape.numbers([count, changes, last, mean, variance, lowest, highest]);
        }
        tape.numbers([
            &mut self.wild_scale,
            &mut self.inner_values,
            &mut self.missing,
            &mut self.absent,
            &mut self.jumps,
        ]);
    }
}
