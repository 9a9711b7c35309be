//! The width and the shape of the bands, from the errors on each rung of a ladder.

use super::guess::between;
use super::ladder::{Foothold, MOST_RUNGS, usual_lead};
use super::tape::Tape;

/// The mean absolute error in deviations, and the errors' worth of belief in it.
const USUAL_MISS: f64 = 0.75;
const USUAL_MISS_WEIGHT: f64 = 66.0;
const CLIMB_WEIGHT: f64 = 41.0;
const CLIMB: f64 = 0.96;
const FORGETTING: f64 = 0.04;
const FAR_FORGETTING: f64 = 0.015;
/// In deviations: long tails move the mean error, but not the bands.
const LARGEST_MISS: f64 = 2.7;
/// The share of the errors beyond each quantile: two under the median, and two over it.
const TAILS: [f64; 4] = [0.3, 0.1, 0.3, 0.1];
/// Where those usually lie, in mean absolute errors.
const INNER: f64 = 0.59;
const OUTER: f64 = 1.7;
const FAR_INNER: f64 = 0.58;
const FAR_OUTER: f64 = 1.5;
/// A quantile moves as if it had seen this many errors more than it has, and at most that many.
const SHAPE_DOUBT: f64 = 110.0;
const SHAPE_MEMORY: f64 = 1000.0;
const SHAPE_RATE: f64 = 2.1;
const FAR_SHAPE_RATE: f64 = 2.0;
const SHAPE_PULL: f64 = 0.29;
const SHIFT_RATE: f64 = 4.2;
const SHIFT_PULL: f64 = 0.15;
const FAR_SHIFT: f64 = 0.51;
const SHAPE_CARRY: f64 = 0.19;

/// In mean absolute errors.
#[derive(Clone, Copy)]
pub struct Shape {
    /// From a guess' centre to the median.
    pub shift: f64,
    /// From the median to the quantiles of [`TAILS`].
    pub reaches: [f64; 4],
}

#[derive(Clone, Copy)]
pub struct Band {
    /// The fading sum of the errors' sizes in deviations, and their fading number.
    pub sizes: f64,
    pub weight: f64,
    pub count: f64,
    /// By how much each quantile is further out than on the first rung, or there than usual.
    pub stretches: [f64; 4],
}

#[derive(Clone)]
pub struct Bands {
    pub rungs: [Band; MOST_RUNGS],
    /// Errors many steps ahead share their sign by chance, so only one-step errors show a shift.
    pub shift: f64,
}

impl Default for Bands {
    fn default() -> Self {
        let band = Band { sizes: 0.0, weight: 0.0, count: 0.0, stretches: [1.0; 4] };
        Self { rungs: [band; MOST_RUNGS], shift: 0.0 }
    }
}

impl Bands {
    /// The mean absolute error, in deviations. Each rung starts from what the one below has found.
    pub fn miss(&self, foothold: Foothold) -> f64 {
        let climb = |below: f64, rung: usize| {
            let belief =
                if rung == 0 { USUAL_MISS_WEIGHT } else { CLIMB_WEIGHT * usual_lead(rung).sqrt() };
            let below = if rung == 0 { below } else { below * CLIMB };
            (self.rungs[rung].sizes + belief * below) / (self.rungs[rung].weight + belief)
        };
        foothold.read(|rung| (0..=rung).fold(USUAL_MISS, climb))
    }

    pub fn shape(&self, foothold: Foothold) -> Shape {
        let reach = |k: usize, rung: usize| match rung {
            0 => [INNER, OUTER][k % 2] * self.rungs[0].stretches[k],
            _ => {
                let near = between(1.0, self.rungs[0].stretches[k], SHAPE_CARRY);
                [FAR_INNER, FAR_OUTER][k % 2] * near * self.rungs[rung].stretches[k]
            }
        };
        Shape {
            shift: self.shift * foothold.read(|rung| if rung == 0 { 1.0 } else { FAR_SHIFT }),
            reaches: std::array::from_fn(|k| foothold.read(|rung| reach(k, rung))),
        }
    }

    /// Learns an error on a rung, in deviations and in mean absolute errors.
    pub fn learn(&mut self, rung: usize, in_deviations: f64, in_misses: f64) {
        if in_misses.is_nan() {
            return;
        }
        let Shape { shift, reaches } = self.shape(Foothold::on(rung));
        let (band, error) = (&mut self.rungs[rung], in_misses - shift);
        let kept = 1.0 - if rung == 0 { FORGETTING } else { FAR_FORGETTING };
        band.sizes = band.sizes * kept + in_deviations.abs().min(LARGEST_MISS);
        band.weight = band.weight * kept + 1.0;
        band.count = (band.count + 1.0).min(SHAPE_MEMORY);

        // Each quantile goes out when an error passes it, and in when not (Robbins and Monro).
        let step = 1.0 / (band.count + SHAPE_DOUBT);
        let rate = step * if rung == 0 { SHAPE_RATE } else { FAR_SHAPE_RATE };
        for (k, stretch) in band.stretches.iter_mut().enumerate() {
            let has_passed = (if k < 2 { -error } else { error }) > reaches[k];
            let pull = SHAPE_PULL * TAILS[k] * (*stretch - 1.0 / *stretch);
            *stretch *= 1.0 + rate * (f64::from(has_passed) - TAILS[k] - pull);
        }
        if rung == 0 {
            self.shift +=
                SHIFT_RATE * step * ((error * 20.0).clamp(-1.0, 1.0) - SHIFT_PULL * shift);
        }
    }

    pub fn transfer(&mut self, tape: &mut Tape<'_>) {
        tape.part("shift", |tape| tape.numbers([&mut self.shift]));
        let (mut rungs, unused) = (self.rungs.to_vec(), Self::default().rungs[0]);
        tape.list(
            ("rung", MOST_RUNGS),
            &mut rungs,
            || unused,
            |band, tape| {
                tape.numbers([&mut band.sizes, &mut band.weight, &mut band.count]);
                tape.numbers(&mut band.stretches);
            },
        );
        self.rungs.copy_from_slice(&rungs);
    }
}
