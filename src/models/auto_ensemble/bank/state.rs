//! What a bank remembers.

use super::filters::Filters;
use super::layout::{LEVEL, WAVES};
use super::recall::{Offsets, Recall};
use super::steps::BankSteps;
use super::terms::{self, Term};
use crate::linalg::{Lanes, Simd};
use crate::models::auto_ensemble::ladder::longest_lead;
use crate::models::auto_ensemble::tape::Tape;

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
    fn new() -> Self {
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

impl<S: Simd> BankSteps<S> {
    pub fn start(&self) -> Bank<S> {
        Bank {
            filters: self.start_filters(0, 0),
            terms: Vec::new(),
            recall: Default::default(),
            copies: Vec::new(),
            count: 0.0,
            first_targets: Vec::new(),
            last_time: 0.0,
            last_target: 0.0,
            repeats: 0.0,
            lowest: 0.0,
            highest: 0.0,
            broken: 0.0,
            next_review: 0.0,
        }
    }

    pub fn start_filters(&self, terms: usize, scales: usize) -> Vec<Filters<S>> {
        let start = |profile| {
            let mut filters = Filters::new(self.simd, profile, terms);
            (0..scales).for_each(|_| filters.add_scale(0.0));
            filters
        };
        self.profiles.iter().map(start).collect()
    }

    /// A bank for the chance of a target that was never zero, `count` times up to `last_time`.
    pub fn start_certain(&self, count: f64, last_time: f64) -> Bank<S> {
        let mut bank = Bank { count, last_time, ..self.start() };
        for filters in &mut bank.filters {
            filters.add_scale(1.0);
            for j in [LEVEL].into_iter().chain(WAVES..self.first_term) {
                let variance = &mut filters.covariance[(j, j)];
                *variance = *variance / (1.0 + *variance * count);
            }
        }
        bank
    }

    pub fn transfer(&self, bank: &mut Bank<S>, tape: &mut Tape<'_>) {
        let mut scales = bank.filters[0].scales.len() as f64;
        tape.part("targets", |tape| {
            let Bank { count, last_time, last_target, repeats, lowest, highest, broken, .. } = bank;
            tape.numbers([count, last_time, last_target, repeats, lowest, highest, broken]);
            tape.numbers([&mut bank.next_review, &mut scales]);
        });
        tape.part("first_targets", |tape| {
            tape.rest(&mut bank.first_targets, |own| [*own], |[own]| Some(own))
        });
        tape.part("terms", |tape| terms::transfer(&mut bank.terms, &self.layout, tape));
        let scales = (scales as usize).clamp(1, self.layout.scales());
        if tape.is_reading() {
            bank.filters = self.start_filters(bank.terms.len(), scales);
        }
        for (filters, kinds) in bank.filters.iter_mut().zip(self.layout.kinds.chunks(S::F64_LANES))
        {
            filters.transfer(kinds.iter().map(|kind| kind.names[0]), tape);
        }
        if self.layout.recalled_places.is_some() {
            for (name, recall) in ["recall", "recall_on_logs"].into_iter().zip(&mut bank.recall) {
                tape.part(name, |tape| recall.transfer(tape));
            }
        }
        let most = (bank.filters[0].size(), scales);
        let rungs = ("copy", self.layout.ladder.0 - 1);
        tape.list(rungs, &mut bank.copies, Snapshot::new, |copy, tape| {
            self.transfer_copy(copy, most, tape)
        });
    }

    fn transfer_copy(&self, copy: &mut Snapshot<S>, most: (usize, usize), tape: &mut Tape<'_>) {
        let (mut size, mut scales) = (copy.size as f64, copy.scales as f64);
        tape.numbers([&mut size, &mut scales, &mut copy.age]);
        copy.size = (size as usize).clamp(self.first_term, most.0);
        copy.scales = (scales as usize).clamp(1, most.1);
        copy.coefficients.resize(self.profiles.len() * copy.scales * copy.size, self.zero);
        for block in copy.coefficients.chunks_mut(copy.scales * copy.size) {
            (0..S::F64_LANES).for_each(|lane| tape.lane(lane, block));
        }
        if self.layout.recalled_places.is_some() {
            tape.numbers(copy.offsets.as_flattened_mut().as_flattened_mut());
        }
    }
}
