//! A bank's forecast, and how it learns.

use super::filters::Target;
use super::layout::{GROWTH, LEVEL, Layout, MOMENTUM, Member};
use super::mixture::HOST;
use super::profile::Profile;
use super::scores::Scores;
use super::state::{Bank, TARGETS_TO_SCORE};
use super::terms::{Form, Term};
use crate::linalg::{Dynamic, Flags, Lanes, Simd, Space, Vector};
use crate::models::auto_ensemble::guess::{Guess, Point};
use crate::models::auto_ensemble::ladder::{Foothold, MOST_RUNGS};

/// A longer wait has erased the past; more would only cost precision.
const LONGEST_WAIT: f64 = 1e4;
/// Of the bands, from a known break until the next target. That frees the level and the terms.
const BREAK_WIDENING: f64 = 10.0;
/// Small counts repeat by chance, but seldom this often.
const REPEATS_WHEN_STUCK: f64 = 5.0;
/// In deviations: a glitch must not drown all the other errors.
const LARGEST_LOSS: f64 = 5.3;

/// Freedoms are set again after this share of the targets so far, and at most that many.
const REVIEW_SHARE: f64 = 0.1;
const LONGEST_REVIEW: f64 = 32.0;
/// And at once after a row with this much novelty.
const NOVEL: f64 = 0.3;

/// What each rung made of a target before it was learned, if it had its turn.
pub type Guesses = [Option<Guess>; MOST_RUNGS];

/// The constants and scratch space of all banks of one layout.
pub struct BankSteps<S: Simd> {
    pub layout: Layout,
    /// Whether several banks share their scores.
    pub(super) is_shared: bool,
    pub(super) simd: S,
    pub(super) zero: Lanes<S>,
    pub(super) profiles: Vec<Profile<S>>,
    pub(super) last_season: usize,
    pub(super) first_term: usize,
    // For each block of members: the kinds on each scale in turn, and then those that recall.
    pub(super) on_logs: Vec<Flags<Dynamic<S>>>,
    pub(super) favours: Vec<Lanes<S>>,
    pub(super) centres: Vec<Lanes<S>>,
    pub(super) deviations: Vec<Lanes<S>>,
    pub(super) weights: Vec<Lanes<S>>,
    // Of the latest row.
    pub(super) regressors: Vec<f64>,
    position: f64,
    pub(super) recalled_place: usize,
    pub(super) is_doubtful: bool,
    pub(super) has_slope: Vec<bool>,
    x: Vector<Dynamic<S>>,
    pub(super) cross: Vector<Dynamic<S>>,
}

impl<S: Simd> BankSteps<S> {
    pub fn new(simd: S, layout: Layout, is_shared: bool) -> Self {
        let (space, zero) = (Dynamic(simd, layout.first_term()), Lanes::splat(simd, 0.0));
        let kinds = layout.kinds.chunks(S::F64_LANES);
        let members = layout.members();
        let each = |value: &dyn Fn(&Member) -> f64| -> Vec<_> {
            let values: Vec<_> = members.iter().map(value).collect();
            (0..members.len() / S::F64_LANES).map(|block| space.load(&values, block)).collect()
        };
        let [centres, deviations, weights] = std::array::repeat(each(&|_| 0.0));
        Self {
            is_shared,
            simd,
            zero,
            profiles: kinds.map(|kinds| Profile::new(simd, &layout, kinds)).collect(),
            last_season: layout.season(layout.seasons.len().saturating_sub(1)).start,
            first_term: layout.first_term(),
            on_logs: each(&|member| member.on_logs.into())
                .iter()
                .map(|flag| flag.above(0.0))
                .collect(),
            favours: each(&|member| libm::log(member.favour)),
            centres,
            deviations,
            weights,
            regressors: vec![0.0; space.size()],
            position: f64::NAN,
            recalled_place: 0,
            is_doubtful: false,
            has_slope: vec![false; layout.features],
            x: Vector::zero(space),
            cross: Vector::zero(space),
            layout,
        }
    }

    /// Makes the scratch space long enough for a bank's terms.
    pub(super) fn make_room(&mut self, bank: &Bank<S>) {
        let size = self.first_term + bank.terms.len();
        if size > self.regressors.len() {
            self.regressors.resize(size, 0.0);
            [self.x, self.cross] = std::array::repeat(Vector::zero(Dynamic(self.simd, size)));
        }
    }

    /// Works out a row's regressors.
    #[inline(always)]
    fn read(&mut self, bank: &Bank<S>, point: Point<'_>) {
        self.make_room(bank);
        if point.position != self.position {
            self.position = point.position;
            for (index, season) in self.layout.seasons.iter().enumerate() {
                season.fill(point.position, &mut self.regressors[self.layout.season(index)]);
                let places = self.layout.recalled_places.unwrap_or(1);
                self.recalled_place =
                    ((season.phase(point.position + 0.5) * places as f64) as usize).min(places - 1);
            }
        }
        for (regressor, term) in self.regressors[self.first_term..].iter_mut().zip(&bank.terms) {
            *regressor = term.value(point.signals);
        }
        self.is_doubtful = point.signals.iter().any(|signal| signal.doubt > 0.0);
    }

    /// The mixture's forecast, from a bank that has learned a target.
    pub fn guess(&mut self, bank: &Bank<S>, scores: &Scores<S>, point: Point<'_>) -> Guess {
        let lead = lead(bank, point);
        let guess = Dynamic::<S>(self.simd, 0).vectorize(
            #[inline(always)]
            || {
                self.read(bank, point);
                self.forecast((bank, scores), point, (0, lead), self.layout.ladder.foothold(lead))
            },
        );
        let widening = if point.broken || bank.is_broken() { BREAK_WIDENING } else { 1.0 };
        Guess { miss: guess.miss * widening, ..guess }
    }

    /// Lets the rungs forecast a target, and keeps their errors. `near` must be the latest guess.
    pub fn score(
        &mut self,
        (bank, scores): (&mut Bank<S>, &mut Scores<S>),
        point: Point<'_>,
        near: Guess,
        target: f64,
    ) -> Guesses {
        let mut guesses = Guesses::default();
        if bank.count < TARGETS_TO_SCORE || bank.is_broken() {
            return guesses;
        }
        let is_telling = bank.repeats < REPEATS_WHEN_STUCK && bank.lowest < bank.highest;
        let turn = self.layout.ladder.turn(bank.count);
        Dynamic::<S>(self.simd, 0).vectorize(
            #[inline(always)]
            || {
                for rung in [0].into_iter().chain(turn.start..turn.end.min(1 + bank.copies.len())) {
                    let mut guess = near;
                    if rung > 0 {
                        let lead = near.lead + bank.copies[rung - 1].age;
                        guess =
                            self.forecast((bank, scores), point, (rung, lead), Foothold::on(rung));
                    }
                    self.score_members(scores, rung, guess, target);
                    let error = target - guess.centre;
                    if is_telling && !self.layout.is_chance {
                        scores.bands.learn(rung, error / guess.deviation, error / guess.miss);
                    }
                    guesses[rung] = Some(guess);
                }
            },
        );
        guesses
    }

    #[inline(always)]
    fn score_members(&self, scores: &mut Scores<S>, rung: usize, guess: Guess, target: f64) {
        let (is_chance, largest) = (self.layout.is_chance, LARGEST_LOSS * guess.deviation);
        let weight = 1.0 / guess.deviation;
        if is_chance || (weight.is_finite() && largest < f64::MAX) {
            self.add_losses(
                scores,
                rung,
                guess.centre,
                #[inline(always)]
                |centre| match is_chance {
                    true => (centre - target).square(),
                    false => (centre - target).abs().at_most(largest) * weight,
                },
            );
        }
    }

    pub fn learn(&mut self, bank: &mut Bank<S>, point: Point<'_>, value: f64) {
        if bank.began_with_glitch() {
            *bank = self.start();
        }
        let lead = if bank.count == 0.0 { 1.0 } else { lead(bank, point) };
        let log = if value > 0.0 && !self.layout.is_chance { libm::log(value) } else { f64::NAN };
        for filters in &mut bank.filters {
            for level in
                [value, log].into_iter().skip(filters.scales.len()).filter(|level| !level.is_nan())
            {
                filters.add_scale(level);
            }
        }
        if !point.signals.is_empty() {
            self.meet(bank, point.signals);
        }
        bank.repeats = if value == bank.last_target { bank.repeats + 1.0 } else { 0.0 };
        let is_stuck = bank.repeats >= REPEATS_WHEN_STUCK && !self.layout.is_chance;
        let is_reviewed = Dynamic::<S>(self.simd, 0).vectorize(
            #[inline(always)]
            || {
                self.read(bank, point);
                let novelty = bank.terms.iter().map(|term| term.novelty(point.signals)).sum();
                let is_new = |term: &Term| term.form == Form::Wild && term.exposure == 0.0;
                let unbound =
                    bank.terms.iter().position(is_new).map(|index| self.first_term + index);
                let target = Target { values: [value, log], is_stuck, novelty, unbound };
                self.teach_recall(bank, lead, &target);
                self.teach_filters(bank, lead, point, &target);
                let is_due = bank.count >= bank.next_review || novelty > NOVEL;
                if is_due {
                    self.review(bank);
                }
                is_due
            },
        );
        if is_reviewed {
            bank.next_review = bank.count + (REVIEW_SHARE * bank.count).min(LONGEST_REVIEW);
            self.refine(bank, point.signals);
        }
        bank.record(point.time, value);
        bank.refresh_copies(self.layout.ladder.0, lead);
    }

    #[inline(always)]
    fn teach_recall(&self, bank: &mut Bank<S>, lead: f64, target: &Target) {
        if self.layout.recalled_places.is_none() {
            return;
        }
        let (block, lane) = (HOST / S::F64_LANES, HOST % S::F64_LANES);
        for (scale, host) in bank.filters[block].scales.iter().enumerate() {
            let deviation =
                if self.layout.is_chance { 1.0 } else { host.noise.lasting.lanes()[lane] };
            let net = target.values[scale] - self.hosted(bank, 0, scale);
            if !net.is_nan() {
                let level = host.coefficients[LEVEL].lanes()[lane];
                bank.recall[scale].learn(self.recalled_place, lead, net, (level, deviation));
            }
        }
    }

    #[inline(always)]
    fn teach_filters(&mut self, bank: &mut Bank<S>, lead: f64, point: Point<'_>, target: &Target) {
        self.x.fill_with(
            #[inline(always)]
            |j| self.zero.constant(self.regressors[j]),
        );
        (self.x[LEVEL], self.x[GROWTH]) = (self.zero + 1.0, self.zero);
        for (block, profile) in self.profiles.iter().enumerate() {
            let (doubt, is_broken) = (self.doubt(bank, block, point.signals), bank.is_broken());
            let filters = &mut bank.filters[block];
            filters.advance(profile, profile.passage(lead));
            if is_broken {
                filters.covariance[(LEVEL, LEVEL)] += profile.priors[LEVEL];
                for (j, freedom) in (self.first_term..).zip(&mut filters.freedoms[1..]) {
                    filters.covariance[(j, j)] += *freedom;
                    *freedom *= 2.0;
                }
            }
            self.x[MOMENTUM] = profile.has_trend.select(0.0, 1.0);
            filters.learn(profile, &self.x, (target, doubt), &mut self.cross);
        }
        for (term, value) in bank.terms.iter_mut().zip(&self.regressors[self.first_term..]) {
            term.exposure += value * value;
        }
    }
}

/// At least one step, even in the hour that autumn repeats.
pub(super) fn lead<S: Simd>(bank: &Bank<S>, point: Point<'_>) -> f64 {
    (point.time - bank.last_time).clamp(1.0, LONGEST_WAIT)
}
