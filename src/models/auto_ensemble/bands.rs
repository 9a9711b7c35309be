//! The width and the shape of the bands, from the errors on each rung of a ladder.

use super::guess::between;
use super::ladder::{Foothold, MOST_RUNGS, usual_lead};
use super::tape::Tape;

/// The mean absolute error in deviations before any error, and the errors' worth of belief in it.
const USUAL_MISS: f64 = 0.76;
const USUAL_MISS_WEIGHT: f64 = 20.0;
/// The same belief of an upper rung in the one below, for each root of its lead.
const CLIMB_WEIGHT: f64 = 20.0;
/// How much of what the rung below has found holds on the next.
const CLIMB_SHARE: f64 = 0.78;
/// The share of its record that an error replaces, on the first rung and on the others.
const FORGETTING: f64 = 0.007;
const FAR_FORGETTING: f64 = 0.005;
/// In deviations: long tails move the mean error, but not the bands.
const LARGEST_MISS: f64 = 4.0;
/// The share of the errors beyond each of two quantiles on a side of the median.
const TAILS: [f64; 2] = [0.3, 0.1];
/// Where those usually lie, in mean absolute errors.
const INNER: f64 = 0.618;
const OUTER: f64 = 1.51;
/// The shape moves as if it had seen this many errors more than it has, and at most that many.
const SHAPE_DOUBT: f64 = 140.0;
const SHAPE_MEMORY: f64 = 820.0;
/// How fast the quantiles move on the first rung.
const SHAPE_RATE: f64 = 1.9;
/// The same for the median.
const SHIFT_RATE: f64 = 1.0;
/// And for the quantiles on the other rungs.
const FAR_SHAPE_RATE: f64 = 2.2;
/// The share of the shift that holds beyond the first rung.
const FAR_SHIFT: f64 = 0.6;

/// In mean absolute errors.
#[derive(Clone, Copy)]
pub struct Shape {
    /// From a guess' centre to the median.
    pub shift: f64,
    /// From the median to the quantiles of [`TAILS`]: under it, and over it.
    pub reaches: [[f64; 2]; 2],
}

#[derive(Clone)]
pub struct Bands {
    /// For each rung: the fading sum of the errors' sizes in deviations, and their fading number.
    pub misses: [[f64; 2]; MOST_RUNGS],
    /// For each rung: by how much each quantile is further out than usual, and from how many errors.
    pub stretches: [[[f64; 2]; 2]; MOST_RUNGS],
    counts: [f64; MOST_RUNGS],
    /// Errors many steps ahead share their sign by chance, so only one-step errors show a shift.
    shift: f64,
}

impl Default for Bands {
    fn default() -> Self {
        Self {
            misses: Default::default(),
            shift: 0.0,
            stretches: [[[1.0; 2]; 2]; MOST_RUNGS],
            counts: Default::default(),
        }
    }
}

impl Bands {
    /// The mean absolute error, in deviations. Each rung starts from what the one below has found.
    #[inline]
    pub fn miss(&self, foothold: Foothold) -> f64 {
        let climb = |below: f64, rung: usize| {
            let [sizes, count] = self.misses[rung];
            let belief =
                if rung == 0 { USUAL_MISS_WEIGHT } else { CLIMB_WEIGHT * usual_lead(rung).sqrt() };
            (sizes + belief * between(USUAL_MISS, below, CLIMB_SHARE)) / (count + belief)
        };
        foothold.read(|rung| (0..rung + 1).fold(USUAL_MISS, climb))
    }

    #[inline]
    pub fn shape(&self, foothold: Foothold) -> Shape {
        let reach = |side: usize, k: usize| {
            [INNER, OUTER][k] * foothold.read(|rung| self.stretches[rung][side][k])
        };
        Shape {
            shift: self.shift * foothold.read(|rung| if rung == 0 { 1.0 } else { FAR_SHIFT }),
            reaches: [[reach(0, 0), reach(0, 1)], [reach(1, 0), reach(1, 1)]],
        }
    }

    /// Learns an error on a rung, in deviations and in mean absolute errors.
    pub fn learn(&mut self, rung: usize, in_deviations: f64, in_misses: f64) {
        if in_misses.is_nan() {
            return;
        }
        let kept = 1.0 - if rung == 0 { FORGETTING } else { FAR_FORGETTING };
        let [sizes, count] = self.misses[rung];
        self.misses[rung] =
            [sizes * kept + in_deviations.abs().min(LARGEST_MISS), count * kept + 1.0];
        self.learn_shape(rung, in_misses - self.shift * if rung == 0 { 1.0 } else { FAR_SHIFT });
    }

    /// Each quantile goes out when an error passes it, and in when not (Robbins and Monro).
    fn learn_shape(&mut self, rung: usize, error: f64) {
        self.counts[rung] = (self.counts[rung] + 1.0).min(SHAPE_MEMORY);
        let step = 1.0 / (self.counts[rung] + SHAPE_DOUBT);
        let rate = step * if rung == 0 { SHAPE_RATE } else { FAR_SHAPE_RATE };
        for (side, error) in self.stretches[rung].iter_mut().zip([-error, error]) {
            for ((stretch, usual), tail) in side.iter_mut().zip([INNER, OUTER]).zip(TAILS) {
                let has_passed = f64::from(error > usual * *stretch);
                *stretch = (*stretch * (1.0 + rate * (has_passed - tail))).max(0.1);
            }
        }
        // The sign of the error, but smooth where rounding could flip it.
        if rung == 0 {
            self.shift += SHIFT_RATE * step * (20.0 * error).clamp(-1.0, 1.0);
        }
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.numbers(self.counts.iter_mut().chain([&mut self.shift]));
        tape.numbers(self.stretches.as_flattened_mut().as_flattened_mut());
        tape.numbers(self.misses.as_flattened_mut());
    }
}
