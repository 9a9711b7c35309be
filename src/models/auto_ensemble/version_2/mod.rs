//! Opens a state of format version 2. What it had learned carries over, and the newer parts start.

mod banks;
mod read;

use pulp::Scalar;

use super::bridge::{self, WATCHES};
use super::calendar::{Kind, Memory, Place, Record};
use super::ensemble::Ensemble;
use super::plan::Plan;
use super::signs::Signs;
use super::state::State;
use super::tape::Tape;
use super::time_of_day::TimeOfDay;

/// The errors' worth of belief in the share that the time of day had.
const SHARE_BELIEF: f64 = 200.0;

/// `None` if the numbers are not a state for this plan.
pub fn upgrade(plan: Plan, numbers: &[f64]) -> Option<Vec<f64>> {
    let old = read::read(numbers, &plan.periods, plan.whole.features)?;
    let ensemble = Ensemble::new(Scalar::new(), plan);
    let mut state = State { time: old.time, signs: signs(&old), ..ensemble.start() };
    for (scale, numbers) in state.scales.iter_mut().zip(&old.scales) {
        let [centre, _, last_wild, ..] = *numbers;
        scale.transfer(&mut Tape::Reading(&[&numbers[..], &[last_wild - centre]].concat()));
    }
    state.whole = banks::track(&ensemble.whole, std::slice::from_ref(&old.whole));
    if let Some((steps, old)) = ensemble.time_of_day.as_ref().zip(old.time_of_day.as_ref()) {
        let mut blend = TimeOfDay::new(ensemble.simd, steps.slots);
        inherit_blend(&mut blend, old);
        state.time_of_day = Some((banks::track(steps, &old.banks), blend));
    }
    if let Some((records, errors)) = &old.holidays {
        let [.., lowest, highest, _] = old.whole.targets;
        // That of the slowest member, which was the first.
        let level = old.whole.members[0].coefficients[0].abs();
        state.unit = level.max(0.1 * (highest - lowest));
        state.calendar.memories = vec![memory(records, *errors, state.unit)];
        state.calendar.days = old.time;
    }
    // Steps under five minutes had one bank of chances, which each time of day now starts from.
    let chances = match &old.chances[..] {
        [] => None,
        [one] => Some(banks::track(
            &ensemble.chance,
            &vec![one.clone(); ensemble.plan.slots.steps_per_day()],
        )),
        all => Some(banks::track(&ensemble.chance, all)),
    };
    state.chances = chances.map(|track| (track, Default::default()));

    let mut upgraded = Vec::new();
    ensemble.transfer(&mut state, &mut Tape::Writing(&mut upgraded));
    Some(upgraded)
}

/// A series that has been negative stays signed.
fn signs(old: &read::State) -> Signs {
    let count = old.whole.targets[0];
    let all: f64 = old.chances.iter().map(|bank| bank.targets[0]).sum();
    let negatives = if old.has_been_negative { count } else { 0.0 };
    Signs {
        positives: count - negatives,
        zeros: (all - count).max(0.0),
        negatives,
        ..Signs::default()
    }
}

fn inherit_blend(blend: &mut TimeOfDay<Scalar>, old: &read::TimeOfDay) {
    let [last_time, own_loss, rival_loss, days] = old.contest;
    let odds = libm::pow(own_loss / rival_loss, 1.5 * days.sqrt());
    let share = if odds >= 0.0 { 1.0 / (1.0 + odds) } else { 0.5 };
    blend.last_time = last_time;
    blend.contests.fill([SHARE_BELIEF * share, SHARE_BELIEF]);

    let history = old.errors.iter().zip(&old.means).rev();
    blend.bridge.history = history.map(|(error, mean)| (*error as f32, *mean as f32)).collect();
    bridge::transfer(&mut blend.bridge.shared, &mut Tape::Reading(&old.regressions[0]));
    let (slots, shared) = (old.banks.len(), blend.bridge.shared.clone());
    for (watch, own) in blend.bridge.by_watch.iter_mut().enumerate() {
        let middle = (2 * watch + 1) * slots / (2 * WATCHES.min(slots));
        own.clone_from(&shared);
        bridge::transfer(own, &mut Tape::Reading(&old.regressions[1 + middle]));
    }
}

/// Records came by date, by the nth weekday of a month, and by the last. Those that stand out stay.
fn memory(records: &[[f64; 3]], [usual_error, errors]: [f64; 2], unit: f64) -> Memory {
    const BY_DATE: u32 = 744;
    const BY_WEEK: u32 = BY_DATE + 420;
    let place = |index: u32| match index {
        ..BY_DATE => Some(Place::new(Kind::Date, index)),
        BY_DATE..BY_WEEK => {
            ((index - BY_DATE) / 7 % 5 < 4).then(|| Place::new(Kind::Weekday, index - BY_DATE))
        }
        _ => {
            Some(Place::new(Kind::Weekday, (index - BY_WEEK) / 7 * 35 + 28 + (index - BY_WEEK) % 7))
        }
    };
    let record = |(index, [years, mean, square]): (u32, &[f64; 3])| {
        let variance = ((square - mean * mean).max(0.0) / (unit * unit)) as f32;
        let (key, visits) = (place(index)?.key, years.round() as f32);
        (mean.abs() > usual_error).then_some(Record {
            key,
            visits,
            mean: (mean / unit) as f32,
            variance,
        })
    };
    let mut records: Vec<_> = (0..).zip(records).filter_map(record).collect();
    records.sort_by_key(|record| record.key);
    Memory {
        records,
        usual_error: if unit > 0.0 { usual_error / unit } else { 0.0 },
        errors,
        ..Memory::default()
    }
}
