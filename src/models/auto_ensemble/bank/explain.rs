//! What a bank's latest forecast was made of.

use super::layout::{GROWTH, LEVEL, MOMENTUM};
use super::mixture::HOST;
use super::recall::Recall;
use super::state::Bank;
use super::steps::{BankSteps, lead};
use crate::linalg::{Lanes, Simd};
use crate::models::auto_ensemble::guess::Point;

/// A member with some weight in the latest guess.
#[derive(Clone, Copy)]
struct Member {
    index: usize,
    weight: f64,
    scale: usize,
    kind: usize,
    /// Which of the recalling members it is, if one. Its kind is then their host.
    recalling: Option<usize>,
}

impl<S: Simd> BankSteps<S> {
    /// The members' weights in the latest guess.
    pub fn weights(&self) -> impl Iterator<Item = f64> + '_ {
        self.weights.iter().flat_map(Lanes::lanes).copied()
    }

    fn awake(&self) -> impl Iterator<Item = Member> + '_ {
        let kinds = self.layout.kinds.len();
        let awake = self.weights().enumerate().filter(|(_, weight)| *weight > 0.0);
        awake.map(move |(index, weight)| match index.checked_sub(self.layout.scales() * kinds) {
            Some(own) => {
                Member { index, weight, scale: own / 2, kind: HOST, recalling: Some(own % 2) }
            }
            None => {
                Member { index, weight, scale: index / kinds, kind: index % kinds, recalling: None }
            }
        })
    }

    /// The mean over some banks of this layout, under the latest weights.
    pub fn mean_level<'a>(&self, banks: impl Iterator<Item = &'a Bank<S>> + Clone) -> f64 {
        let level = |bank| {
            self.awake().map(|member| member.weight * self.level(bank, member).1).sum::<f64>()
        };
        banks.clone().map(level).sum::<f64>() / banks.count() as f64
    }

    /// The level, the trend, each season and each feature of the latest guess, which was for this
    /// bank and point. They are on the target's scale, and a fading momentum is in none of them.
    pub fn parts(&self, bank: &Bank<S>, point: Point<'_>) -> Vec<f64> {
        let mut parts = vec![0.0; 2 + self.layout.seasons.len() + self.layout.features];
        for member in self.awake() {
            let (own_level, level) = self.level(bank, member);
            let (changes, fading) = self.changes(bank, member, lead(bank, point), own_level);
            // On logs the parts multiply. Each gets the share of the change that it has of the log's.
            let change = changes.iter().sum::<f64>() + fading;
            let worth = match member.scale {
                0 => 1.0,
                _ if change.abs() > 1e-6 => (of(&self.centres, member.index) - level) / change,
                _ => level,
            };
            parts[0] += member.weight * level;
            for (part, change) in parts[1..].iter_mut().zip(changes) {
                *part += member.weight * worth * change;
            }
        }
        parts
    }

    /// On a member's own scale: its trend, seasons and features, and what fades.
    fn changes(&self, bank: &Bank<S>, member: Member, lead: f64, level: f64) -> (Vec<f64>, f64) {
        let (block, lane) = (member.kind / S::F64_LANES, member.kind % S::F64_LANES);
        let theta =
            |j: usize| bank.filters[block].scales[member.scale].coefficients[j].lanes()[lane];
        let effect = |j: usize| theta(j) * self.regressors[j];
        let seasons = self.layout.seasons.len();
        let mut changes = vec![0.0; 1 + seasons + self.layout.features];
        for season in 0..seasons {
            changes[1 + season] = self.layout.season(season).map(effect).sum();
        }
        if let Some(index) = member.recalling {
            let recall = &bank.recall[member.scale];
            changes[seasons] = recall.at(self.recalled_place) + recall.offsets[index][0] - level;
            return (changes, recall.offsets[index][1] * Recall::left(lead));
        }
        for (j, term) in (self.first_term..).zip(&bank.terms) {
            changes[1 + seasons + term.feature] += effect(j);
        }
        let momentum = theta(MOMENTUM) * self.profiles[block].passage(lead).effect.lanes()[lane];
        let trend = if self.layout.kinds[member.kind].momentum.is_trend { momentum } else { 0.0 };
        changes[0] = theta(GROWTH) * lead + trend;
        (changes, momentum - trend)
    }

    /// On the member's own scale, and on the target's. That is bounded, since a level on logs can
    /// be wild while its forecast is not.
    fn level(&self, bank: &Bank<S>, member: Member) -> (f64, f64) {
        let (recall, filters) =
            (&bank.recall[member.scale], &bank.filters[member.kind / S::F64_LANES]);
        let own = match member.recalling {
            Some(index) => recall.mean() + recall.offsets[index][0],
            None => filters.scales.get(member.scale).map_or(f64::NAN, |members| {
                members.coefficients[LEVEL].lanes()[member.kind % S::F64_LANES]
            }),
        };
        let level = if member.scale == 0 { own } else { libm::exp(own) };
        let (lowest, highest) = bank.reach(self.layout.is_chance, 1.0);
        (own, if level.is_nan() { bank.last_target } else { level.max(lowest).min(highest) })
    }
}

fn of<S: Simd>(blocks: &[Lanes<S>], index: usize) -> f64 {
    blocks[index / S::F64_LANES].lanes()[index % S::F64_LANES]
}
