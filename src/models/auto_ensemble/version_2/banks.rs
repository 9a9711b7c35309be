//! Gives each member what the member of its name had learned, or else what its twin had.

use pulp::Scalar;

use super::read;
use crate::models::auto_ensemble::bands::Bands;
use crate::models::auto_ensemble::bank::{
    Bank, BankSteps, Form, GROWTH, LEVEL, MOMENTUM, Scores, Term,
};
use crate::models::auto_ensemble::track::{Track, TrackSteps};

/// A member with no record of its own starts with losses this much above those it is given.
const NEWCOMER: f64 = 1.15;
/// What a good member's losses come to, in deviations.
const USUAL_LOSS: f64 = 0.8;

/// From one old bank for each step of the day, or from one in all.
pub fn track(steps: &TrackSteps<Scalar>, old: &[read::Bank]) -> Track<Scalar> {
    let mut track = steps.start();
    let middles = old.iter().skip(steps.slots.steps / 2).step_by(steps.slots.steps);
    for (slot, old) in middles.enumerate().filter(|(_, old)| old.targets[0] > 0.0) {
        track.slot(slot).bank = Some(Box::new(bank(&steps.banks, old)));
    }
    inherit_losses(&steps.banks, &mut track.scores, old);
    inherit_bands(&mut track.scores.bands, old);
    track
}

/// The old member of that name, on that scale if there was one.
fn forebear<'a>(old: &'a read::Bank, name: &str, on_logs: bool) -> Option<&'a read::Member> {
    let named = old.members.iter().filter(|member| member.name == name && member.count > 0.0);
    named.min_by_key(|member| member.on_logs != on_logs)
}

fn bank(steps: &BankSteps<Scalar>, old: &read::Bank) -> Bank<Scalar> {
    let [count, last_time, last_target, repeats, lowest, highest, broken] = old.targets;
    let mut bank =
        Bank { count, last_time, last_target, repeats, lowest, highest, broken, ..steps.start() };
    bank.first_targets = old.first_targets.get(..count as usize).unwrap_or_default().into();
    let forms = [0, 1, 2].map(|k| [Form::Slope(k), Form::Square(k)]);
    for feature in 0..steps.layout.features {
        let forms = &forms.as_flattened()[..old.terms_per_feature];
        bank.terms.extend(forms.iter().map(|form| Term {
            feature,
            form: *form,
            exposure: count,
            chance: 0.5,
        }));
    }
    let scales = if highest > 0.0 { steps.layout.scales() } else { 1 };
    bank.filters = steps.start_filters(bank.terms.len(), &[0.0; 2][..scales]);

    // Where each old coefficient goes. The seasons have kept their waves.
    let size = old.members[0].coefficients.len();
    let places: Vec<_> = (0..size).map(|j| if j < GROWTH { j } else { j + 1 }).collect();
    for (filters, kind) in bank.filters.iter_mut().zip(&steps.layout.kinds) {
        for scale in (0..scales).rev() {
            let member = forebear(old, kind.names[scale], scale == 1).unwrap_or(&old.members[0]);
            let is_kept = |j: usize| j != MOMENTUM || member.has_trend == kind.momentum.is_trend;
            let (level, factor) = converted(member, scale == 1, highest);
            let own = &mut filters.scales[scale];
            for j in (0..size).filter(|j| is_kept(*j)) {
                own.coefficients[places[j]].lanes_mut()[0] = member.coefficients[j] * factor;
            }
            own.coefficients[LEVEL].lanes_mut()[0] = level;
            if member.name == "trend" {
                // Its trend hardly faded, and is now a growth.
                own.coefficients[GROWTH].lanes_mut()[0] = member.coefficients[MOMENTUM] * factor;
                own.coefficients[MOMENTUM].lanes_mut()[0] = 0.0;
            }
            let ([variance, recent], noise) = (member.noise, &mut own.noise);
            let usual = noise.lasting.constant(variance.sqrt() * factor);
            (noise.recent, noise.lasting) = (usual * recent.sqrt().sqrt(), usual);
            noise.errors = usual.constant(member.errors);

            let pairs =
                (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))).zip(&member.covariance);
            for ((i, j), entry) in
                pairs.filter(|((i, j), _)| scale == 0 && is_kept(*i) && is_kept(*j))
            {
                filters.covariance[(places[i], places[j])] = usual.constant(*entry);
            }
        }
        // As if a straight line had been fitted to the level's steps, and had shown no growth.
        let growth = &mut filters.covariance[(GROWTH, GROWTH)];
        let precision = count / (kind.gain * kind.gain);
        *growth = *growth / (1.0 + *growth * precision);
        for ((j, term), freedom) in
            (steps.layout.first_term()..).zip(&bank.terms).zip(&mut filters.freedoms[1..])
        {
            *freedom = filters.covariance[(j, j)] + term.form.prior();
        }
    }
    bank.refresh_copies(steps.layout.ladder.0, 0.0);
    bank
}

/// A member's level on a scale, and what its other numbers are to be multiplied by.
fn converted(member: &read::Member, on_logs: bool, highest: f64) -> (f64, f64) {
    let level = member.coefficients[LEVEL];
    match (member.on_logs, on_logs) {
        (true, false) => [libm::exp(level).min(2.0 * highest); 2].into(),
        (false, true) => (libm::log(level.max(0.1 * highest)), 1.0 / level.max(0.1 * highest)),
        _ => (level, 1.0),
    }
}

/// The times of day now share their losses, which are in deviations. A new rung starts as the last.
fn inherit_losses(steps: &BankSteps<Scalar>, scores: &mut Scores<Scalar>, old: &[read::Bank]) {
    for (rung, own) in scores.rungs.iter_mut().enumerate() {
        for old in old {
            let rung = rung.min(old.rungs.len() - 1);
            let awake = old.members.iter().filter(|member| member.count > 0.0);
            let least = awake.fold(f64::MAX, |least, member| least.min(member.losses[rung]));
            let count = old.rungs[rung][1];
            let unit = if steps.layout.is_chance { 1.0 } else { USUAL_LOSS * count / least };
            if !(unit * least).is_normal() {
                continue;
            }
            own.count += count;
            for (loss, member) in own.losses.iter_mut().zip(steps.layout.members()) {
                *loss += unit
                    * match forebear(old, member.name, member.on_logs) {
                        Some(old) if old.on_logs == member.on_logs => old.losses[rung],
                        Some(twin) => twin.losses[rung] * NEWCOMER,
                        None => least * NEWCOMER,
                    };
            }
        }
        steps.set_log_weights(own, rung);
    }
}

fn inherit_bands(bands: &mut Bands, old: &[read::Bank]) {
    let total = |rung: usize, k: usize| {
        old.iter().filter_map(|bank| Some(bank.rungs.get(rung)?[k])).sum::<f64>()
    };
    let mean = |rung: usize, k: usize| total(rung, k) / old.len() as f64;
    bands.misses = std::array::from_fn(|rung| [mean(rung, 3), mean(rung, 4)]);
    // Errors leaned to one side, by their mean over their mean size.
    let lean = (mean(0, 2) / (mean(0, 3) + 30.0)).clamp(-0.6, 0.6);
    bands.stretches.fill([[1.0 - lean; 2], [1.0 + lean; 2]]);
}
