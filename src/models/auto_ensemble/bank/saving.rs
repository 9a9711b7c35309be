//! A bank before its first target, and as named parts.

use super::filters::Filters;
use super::layout::{LEVEL, WAVES};
use super::state::{Bank, Snapshot};
use super::steps::BankSteps;
use super::terms;
use crate::linalg::Simd;
use crate::models::auto_ensemble::tape::Tape;

impl<S: Simd> BankSteps<S> {
    pub fn start(&self) -> Bank<S> {
        Bank {
            filters: self.start_filters(0, &[]),
            terms: Vec::new(),
            trial_ends: vec![f64::INFINITY; self.layout.features],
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

    pub fn start_filters(&self, terms: usize, levels: &[f64]) -> Vec<Filters<S>> {
        let start = |profile| {
            let mut filters = Filters::new(self.simd, profile, terms);
            levels.iter().for_each(|level| filters.add_scale(*level));
            filters
        };
        self.profiles.iter().map(start).collect()
    }

    /// A bank for the chance of a target that was never zero, `count` times up to `last_time`.
    pub fn start_certain(&self, count: f64, last_time: f64) -> Bank<S> {
        // The first zero may come at a place in the season that is met for the first time.
        let period = self.layout.seasons.first().map_or(0.0, |season| season.period);
        let mut bank = Bank { count, last_time, ..self.start() };
        for filters in &mut bank.filters {
            filters.add_scale(1.0);
            for j in [LEVEL].into_iter().chain(WAVES..self.first_term) {
                let count = if j == LEVEL { count } else { (count - period).max(0.0) };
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
        tape.part("trial_ends", |tape| tape.numbers(&mut bank.trial_ends));
        let scales = (scales as usize).clamp(1, self.layout.scales());
        if tape.is_reading() {
            // A kind that the file lacks starts from the last target.
            let levels = [bank.last_target, libm::log(bank.last_target.abs() + f64::MIN_POSITIVE)];
            bank.filters = self.start_filters(bank.terms.len(), &levels[..scales]);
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
