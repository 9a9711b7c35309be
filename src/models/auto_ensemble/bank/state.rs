//! What a bank remembers.

use super::filters::Filters;
use super::recall::{Offsets, Recall};
use super::terms::Term;
use crate::linalg::{Lanes, Simd};
use crate::models::auto_ensemble::ladder::longest_lead;

/// Nothing can tell a glitch among this many first targets until they are all there.
const FIRST_TARGETS: usize = 8;
/// One of them is a glitch if it is this many times as far from their median as any other.
const GLITCH: f64 = 100.0;
/// Targets before members are scored, and before rungs copy them.
pub const TARGETS_TO_SCORE: f64 = 2.0;

#[derive(Clone)]
pub struct Bank<S: Simd> {
    /// One block for each vector's worth of kinds.
    pub filters: Vec<Filters<S>>,
    pub terms: Vec<Term>,
    /// For each feature: the count at which it stops trying curves. Infinite until it has begun.
    pub trial_ends: Vec<f64>,
    /// For each scale.
    pub recall: [Recall; 2],
    /// For each upper rung.
    pub copies: Vec<Snapshot<S>>,
    /// How many targets it has learned.
    pub count: f64,
    pub first_targets: Vec<f64>,
    pub last_time: f64,
    pub last_target: f64,
    /// How many times running it has come again.
    pub repeats: f64,
    pub lowest: f64,
    pub highest: f64,
    /// 1 from a break until the next target.
    pub broken: f64,
    /// The count at which the freedoms are next set.
    pub next_review: f64,
}

/// The members as they stood some steps ago.
#[derive(Clone)]
pub struct Snapshot<S: Simd> {
    /// For each block, and within it each scale.
    pub coefficients: Vec<Lanes<S>>,
    pub size: usize,
    pub scales: usize,
    pub offsets: [Offsets; 2],
    /// The steps from then to the last target.
    pub age: f64,
}

impl<S: Simd> Snapshot<S> {
    pub(super) fn new() -> Self {
        Self { coefficients: Vec::new(), size: 0, scales: 0, offsets: Default::default(), age: 0.0 }
    }

    pub fn take(&mut self, filters: &[Filters<S>], recall: &[Recall; 2]) {
        (self.size, self.scales, self.age) = (filters[0].size(), filters[0].scales.len(), 0.0);
        self.coefficients.clear();
        for members in filters.iter().flat_map(|filters| &filters.scales) {
            self.coefficients.extend_from_slice(&members.coefficients);
        }
        self.offsets = [recall[0].offsets, recall[1].offsets];
    }

    #[inline(always)]
    pub fn members(&self, block: usize, scale: usize) -> Option<&[Lanes<S>]> {
        let start = (block * self.scales + scale) * self.size;
        (scale < self.scales).then(|| &self.coefficients[start..start + self.size])
    }
}

impl<S: Simd> Bank<S> {
    /// The range of the targets, widened on each side by `share` of itself.
    #[inline]
    pub(super) fn reach(&self, is_chance: bool, share: f64) -> (f64, f64) {
        let reach = (self.highest - self.lowest) * share;
        if is_chance { (0.0, 1.0) } else { (self.lowest - reach, self.highest + reach) }
    }

    /// Counts a target that the filters have learned.
    pub(super) fn record(&mut self, time: f64, target: f64) {
        if self.count == 0.0 {
            (self.lowest, self.highest) = (target, target);
        }
        if self.count < FIRST_TARGETS as f64 {
            self.first_targets.push(target);
        } else {
            self.first_targets.clear();
        }
        (self.lowest, self.highest) = (self.lowest.min(target), self.highest.max(target));
        (self.last_time, self.last_target, self.broken) = (time, target, 0.0);
        self.count += 1.0;
    }

    /// A young series' rungs copy sooner, so that they have errors to show.
    pub fn refresh_copies(&mut self, rungs: usize, lead: f64) {
        self.copies.resize_with(rungs - 1, Snapshot::new);
        for (index, copy) in self.copies.iter_mut().enumerate() {
            copy.age += lead;
            let longest = longest_lead(index + 1).min(0.5 * self.count);
            if copy.age >= longest || self.count <= TARGETS_TO_SCORE || copy.scales == 0 {
                copy.take(&self.filters, &self.recall);
            }
        }
    }

    /// For when the terms have changed.
    pub(super) fn renew_copies(&mut self) {
        self.copies.iter_mut().for_each(|copy| copy.take(&self.filters, &self.recall));
    }

    /// Whether the first targets have just become complete, and show a glitch among them.
    pub fn began_with_glitch(&self) -> bool {
        let Ok(mut sorted) = <[f64; FIRST_TARGETS]>::try_from(&self.first_targets[..]) else {
            return false;
        };
        sorted.sort_by(f64::total_cmp);
        let mut distances = sorted.map(|target| (target - sorted[FIRST_TARGETS / 2]).abs());
        distances.sort_by(f64::total_cmp);
        let [.., second, furthest] = distances;
        second > 0.0 && furthest > GLITCH * second
    }

    pub fn is_broken(&self) -> bool {
        self.broken > 0.0
    }
}
