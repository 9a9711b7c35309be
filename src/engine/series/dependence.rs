//! What a series learns, alone, of how its errors go together: with each other over the leads, and
//! with those of other series.

#[cfg(feature = "state-file")]
use bytes::{Buf, BufMut};

use crate::models::Distribution;

/// The latest steps whose errors are kept: over a week of hours.
pub const KEPT_STEPS: usize = 256;
/// The lengths of the blocks of steps over which an error's lasting effect is measured. Twice each
/// of the longer three is a whole number of the usual seasons, which then cancel.
pub const BLOCK_STEPS: [i64; 4] = [2, 7, 24, 84];

/// In deviations. A rare sale can be this far out; further is taken for a glitch.
const LARGEST_ERROR: f64 = 10.0;
/// No error has more say than one of this many deviations, or a few would decide all.
pub const LARGEST_SAY: f64 = 3.0;
/// Series that start together make the same slips at first, so about this many are played down.
const FIRST_ERRORS: f64 = 8.0;
const TICKS_PER_DEVIATION: f64 = 1024.0;
/// Under the ticks, a kept error has a bit for being there, and one for a target of zero.
const IS_KEPT: i16 = 1;
const IS_ZERO: i16 = 2;
/// The steps over which the measured effects fade.
const MEMORY: f64 = 4000.0;
/// A bias is told in today's deviations, so their mean forgets this much faster than the errors'.
const DEVIATION_HASTE: f64 = 3.0;

const _: () = assert!(size_of::<Dependence>() <= 1000);

#[derive(Clone, Debug, PartialEq)]
pub struct Dependence {
    /// The position of the last target.
    last: i64,
    bias: Bias,
    effects: [Effect; BLOCK_STEPS.len()],
    /// One-step errors, each at its position modulo [`KEPT_STEPS`].
    errors: [KeptError; KEPT_STEPS],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct KeptError(i16);

/// Regresses, on a block's errors, how far the next block's targets are from the last one's
/// forecasts. The slope is how much of an error lasts: 0 for noise, and 1 for a random walk.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Effect {
    /// The block being filled, and the one before it.
    blocks: [Block; 2],
    /// The mean forecast of the block before those, if it had any.
    baseline: Option<f64>,
    changes: f64,
    errors: f64,
    noise: f64,
    count: f64,
}

/// Sums over a block's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Block {
    rows: f32,
    says: f32,
    targets: f64,
    forecasts: f64,
    /// Each times its say.
    errors: f64,
}

/// Recent means, in the target's units. In deviations, errors would not cancel: the sale that comes
/// as a surprise is also the one whose deviation is small.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Bias {
    count: f64,
    error: f64,
    deviation: f64,
}

impl Default for Dependence {
    fn default() -> Self {
        let errors = [KeptError(0); KEPT_STEPS];
        Self { last: 0, bias: Bias::default(), effects: Default::default(), errors }
    }
}

impl Dependence {
    /// Learns a target from its one-step forecast. `position` is in steps.
    pub fn learn(&mut self, position: i64, target: f64, moments: (f64, f64), law: &Distribution) {
        let (mean, deviation) = (moments.0, moments.1.sqrt());
        let standard = ((target - mean) / deviation).clamp(-LARGEST_ERROR, LARGEST_ERROR);
        let skipped = (position.saturating_sub(self.last).saturating_sub(1)).min(KEPT_STEPS as i64);
        (1..=skipped)
            .for_each(|back| self.errors[slot_of(position.wrapping_sub(back))] = KeptError(0));
        let is_zero = target == 0.0 && law.chance() < 1.0;
        let maturity = (self.bias.count + 1.0) / (self.bias.count + 1.0 + FIRST_ERRORS);
        self.errors[slot_of(position)] = KeptError::new(maturity * standard, is_zero);

        let (say, error) = (standard.clamp(-LARGEST_SAY, LARGEST_SAY), standard * deviation);
        self.bias.learn(error, deviation);
        for (effect, steps) in self.effects.iter_mut().zip(BLOCK_STEPS) {
            let passed = position.div_euclid(steps) - self.last.div_euclid(steps);
            (0..passed.min(3)).for_each(|_| effect.close_block(steps as f64));
            let block = &mut effect.blocks[0];
            block.rows += 1.0;
            block.says += say as f32;
            block.targets += mean + error;
            block.forecasts += mean;
            block.errors += say * error;
        }
        self.last = position;
    }
}

#[cfg(feature = "state-file")]
impl Dependence {
    pub fn errors(&self) -> &[KeptError; KEPT_STEPS] {
        &self.errors
    }

    /// The recent mean error, in deviations.
    pub fn bias(&self) -> f64 {
        Some(self.bias.error / self.bias.deviation).filter(|bias| bias.is_finite()).unwrap_or(0.0)
    }

    /// For each of [`BLOCK_STEPS`]: the share of an error that is still in the target so many steps
    /// later, and the variance of that estimate. `None` until it can be told.
    pub fn lasting_shares(&self) -> [Option<(f64, f64)>; BLOCK_STEPS.len()] {
        self.effects.map(|Effect { changes, errors, noise, count, .. }| {
            // The noise is itself estimated, from `count` blocks.
            let estimate = (changes / errors, noise / errors / errors * (1.0 + 4.0 / count));
            (count > 2.0 && (estimate.0 + estimate.1).is_finite()).then_some(estimate)
        })
    }

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.put_i64_le(self.last);
        let Bias { count, error, deviation } = self.bias;
        [count, error, deviation].into_iter().for_each(|mean| bytes.put_f64_le(mean));
        for Effect { blocks, baseline, changes, errors, noise, count } in self.effects {
            for Block { rows, says, targets, forecasts, errors } in blocks {
                [rows, says].into_iter().for_each(|sum| bytes.put_f32_le(sum));
                [targets, forecasts, errors].into_iter().for_each(|sum| bytes.put_f64_le(sum));
            }
            bytes.put_f64_le(baseline.unwrap_or(f64::NAN));
            [changes, errors, noise, count].into_iter().for_each(|sum| bytes.put_f64_le(sum));
        }
        bytes.extend(self.errors.iter().flat_map(|error| error.0.to_le_bytes()));
    }

    /// Takes its part from the start of `bytes`.
    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let mut read = Self { last: bytes.try_get_i64_le().ok()?, ..Self::default() };
        let Bias { count, error, deviation } = &mut read.bias;
        take(bytes, [count, error, deviation])?;
        for Effect { blocks, baseline, changes, errors, noise, count } in &mut read.effects {
            for Block { rows, says, targets, forecasts, errors } in blocks {
                (*rows, *says) = (bytes.try_get_f32_le().ok()?, bytes.try_get_f32_le().ok()?);
                take(bytes, [targets, forecasts, errors])?;
            }
            *baseline = Some(bytes.try_get_f64_le().ok()?).filter(|mean| !mean.is_nan());
            take(bytes, [changes, errors, noise, count])?;
        }
        let kept = bytes.split_off(..2 * KEPT_STEPS)?.as_chunks().0;
        read.errors = std::array::from_fn(|slot| KeptError(i16::from_le_bytes(kept[slot])));
        Some(read)
    }
}

#[cfg(feature = "state-file")]
fn take<const N: usize>(bytes: &mut &[u8], numbers: [&mut f64; N]) -> Option<()> {
    numbers
        .into_iter()
        .try_for_each(|number| bytes.try_get_f64_le().map(|read| *number = read))
        .ok()
}

impl Effect {
    fn close_block(&mut self, steps: f64) {
        let [after, middle] = self.blocks;
        let change = self.baseline.map(|baseline| after.targets / f64::from(after.rows) - baseline);
        self.blocks = [Block::default(), after];
        self.baseline = (middle.rows > 0.0).then(|| middle.forecasts / f64::from(middle.rows));
        if let Some(change) =
            change.filter(|change| middle.rows > 0.0 && change.powi(2).is_finite())
        {
            let kept = 1.0 - steps / MEMORY;
            self.changes = kept * self.changes + f64::from(middle.says) * change;
            self.errors = kept * self.errors + middle.errors;
            self.noise = kept * kept * self.noise + f64::from(middle.rows) * change * change;
            self.count = kept * self.count + 1.0;
        }
    }
}

impl Bias {
    fn learn(&mut self, error: f64, deviation: f64) {
        // Weights grow with the count, since a model's first errors say little of its later ones.
        self.count = (self.count + 1.0).min(KEPT_STEPS as f64);
        let weight = 2.0 / (self.count + 1.0);
        self.error += weight * (error - self.error);
        self.deviation += (DEVIATION_HASTE * weight).min(1.0) * (deviation - self.deviation);
    }
}

impl KeptError {
    fn new(deviations: f64, is_zero: bool) -> Self {
        let ticks = (deviations * TICKS_PER_DEVIATION) as i16 & !(IS_KEPT | IS_ZERO);
        Self(ticks | IS_KEPT | if is_zero { IS_ZERO } else { 0 })
    }
}

#[cfg(feature = "state-file")]
impl KeptError {
    pub fn is_kept(self) -> bool {
        self.0 & IS_KEPT != 0
    }

    /// 0 if it is not kept.
    pub fn deviations(self) -> f32 {
        f32::from(self.0) / TICKS_PER_DEVIATION as f32
    }

    /// Sorts as the error does, but that all zeros of a rare seller tie, under the rest.
    pub fn order(self) -> i16 {
        if self.0 & IS_ZERO != 0 { i16::MIN } else { self.0 }
    }
}

pub fn slot_of(position: i64) -> usize {
    position.rem_euclid(KEPT_STEPS as i64) as usize
}
