//! What all banks of one layout share: their constants, and scratch space for the latest row.

use super::layout::{Layout, Member, WAVES};
use super::profile::Profile;
use super::season::Waves;
use super::state::Bank;
use crate::linalg::{Dynamic, Flags, Lanes, Simd, Space, Vector};
use crate::models::auto_ensemble::guess::Point;

/// A longer wait has erased the past; more would only cost precision.
const LONGEST_WAIT: f64 = 1e4;
/// Small counts repeat by chance, but seldom this often.
pub(super) const REPEATS_WHEN_STUCK: f64 = 5.0;

/// The constants and scratch space of all banks of one layout.
pub struct BankSteps<S: Simd> {
    pub layout: Layout,
    /// Whether several banks share their scores.
    pub(super) is_shared: bool,
    pub(super) simd: S,
    pub(super) zero: Lanes<S>,
    pub(super) profiles: Vec<Profile<S>>,
    waves: Vec<Waves>,
    pub(super) last_season: usize,
    pub(super) first_term: usize,
    // For each block of members: the kinds on each scale in turn, and then those that recall.
    pub(super) members: Vec<Member>,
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
    pub(super) x: Vector<Dynamic<S>>,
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
            waves: layout.seasons.iter().copied().map(Waves::new).collect(),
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
            members,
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
    pub(super) fn read(&mut self, bank: &Bank<S>, point: Point<'_>) {
        self.make_room(bank);
        if point.position != self.position {
            self.position = point.position;
            let mut rest = &mut self.regressors[WAVES..];
            for waves in &self.waves {
                rest = waves.fill(point.position, rest);
            }
            if let Some((places, season)) =
                self.layout.recalled_places.zip(self.layout.seasons.last())
            {
                self.recalled_place =
                    ((season.phase(point.position + 0.5) * places as f64) as usize).min(places - 1);
            }
        }
        for (regressor, term) in self.regressors[self.first_term..].iter_mut().zip(&bank.terms) {
            *regressor = term.value(point.signals);
        }
        self.is_doubtful = point.signals.iter().any(|signal| signal.doubt > 0.0);
    }
}

/// At least one step, even in the hour that autumn repeats.
pub(super) fn lead<S: Simd>(bank: &Bank<S>, point: Point<'_>) -> f64 {
    (point.time - bank.last_time).clamp(1.0, LONGEST_WAIT)
}

#[inline(always)]
pub(super) fn member_in<S: Simd>(blocks: &mut [Lanes<S>], index: usize) -> &mut f64 {
    &mut blocks[index / S::F64_LANES].lanes_mut()[index % S::F64_LANES]
}
