//! The ladder of leads.
//!
//! A rung forecasts rows from coefficients that it copied some steps before, and copies them afresh
//! when they reach its longest lead. So it meets every lead up to that, at one forecast a row.

use std::ops::Range;

/// The longest lead of each rung. They are primes, so that copies fall on all parts of a season.
const LONGEST_LEADS: [f64; 6] = [1.0, 5.0, 17.0, 67.0, 269.0, 1069.0];
pub const MOST_RUNGS: usize = LONGEST_LEADS.len();
/// From this many targets on, the upper rungs take turns: neighbouring errors there are much alike.
const TARGETS_TO_TAKE_TURNS: f64 = 100.0;
/// For each so many targets, they all rest for one more row between turns, up to that many rows.
const TARGETS_TO_REST: f64 = 300.0;
const LONGEST_REST: u64 = 3;

/// The lowest rungs, as many as this.
#[derive(Clone, Copy)]
pub struct Ladder(pub usize);

/// Where a lead falls on a ladder.
#[derive(Clone, Copy)]
pub struct Foothold {
    /// The last whose usual lead is no longer.
    pub rung: usize,
    /// The share of the way to the next.
    pub beyond: f64,
}

impl Ladder {
    pub fn foothold(self, lead: f64) -> Foothold {
        let rung = (1..self.0).take_while(|rung| usual_lead(*rung) <= lead).count();
        let near = usual_lead(rung);
        if rung + 1 == self.0 || lead <= near {
            return Foothold::on(rung);
        }
        Foothold { rung, beyond: libm::log(lead / near) / libm::log(usual_lead(rung + 1) / near) }
    }

    /// The upper rungs that forecast a bank's next target, after `count` of them.
    pub fn turn(self, count: f64) -> Range<usize> {
        if count < TARGETS_TO_TAKE_TURNS {
            return 1..self.0;
        }
        // Steps of the golden ratio fall in with no season.
        let phase = (count as u32).wrapping_mul(0x9e37_79b9);
        let rest = ((count / TARGETS_TO_REST) as u64).min(LONGEST_REST);
        let turns = (self.0 as u64 - 1) * (1 + rest);
        let rung = 1 + ((u64::from(phase) * turns) >> 32) as usize;
        rung..self.0.min(rung + 1)
    }
}

impl Foothold {
    pub fn on(rung: usize) -> Self {
        Self { rung, beyond: 0.0 }
    }

    /// What lies between the values of its two rungs.
    #[inline(always)]
    pub fn read(self, value: impl Fn(usize) -> f64) -> f64 {
        let near = value(self.rung);
        if self.beyond > 0.0 { near + (value(self.rung + 1) - near) * self.beyond } else { near }
    }
}

pub fn longest_lead(rung: usize) -> f64 {
    LONGEST_LEADS[rung]
}

pub fn usual_lead(rung: usize) -> f64 {
    0.5 * (1.0 + LONGEST_LEADS[rung])
}
