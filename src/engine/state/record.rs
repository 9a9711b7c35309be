//! One series as bytes, in each version of the format. `docs/production.md` lists the fields.

use bytes::{Buf, BufMut};

use super::store::{SavedSeries, Setup};
use crate::engine::series::{Dependence, LAST_STEP, Memory, Progress};
use crate::engine::settings::Job;
use crate::engine::table::Kind;
use crate::engine::time::Time;
use crate::error::Result;
use crate::models::Prior;

pub const FORMAT_VERSION: u64 = 3;
/// No date or datetime is further from 1970, so sums of times cannot overflow.
const FURTHEST_TIME: Time = 1 << 100;

/// A bit of the byte that says whether the series has diverged.
const HAS_DEPENDENCE: u8 = 2;

pub fn encode(memory: &Memory) -> Vec<u8> {
    let Memory { progress, state, terms, dependence } = memory;
    let mut bytes = Vec::with_capacity(memory.bytes());
    bytes.put_i128_le(progress.first_time);
    bytes.put_i128_le(progress.last.time);
    bytes.put_i64_le(progress.last_step);
    bytes.put_i64_le(progress.learned_step);
    bytes.put_u64_le(progress.observed);
    bytes.put_u64_le(progress.random_words);
    bytes.put_u8(progress.follows_wall_clock.into());
    bytes.put_u8(u8::from(progress.diverged) | dependence.as_ref().map_or(0, |_| HAS_DEPENDENCE));
    bytes.put_i32_le(progress.last.offset);
    progress.breaks.iter().for_each(|step| bytes.put_i64_le(*step));
    dependence.iter().for_each(|dependence| dependence.encode(&mut bytes));
    bytes.put_u64_le(state.len() as u64);
    for numbers in [state, terms] {
        bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }
    bytes
}

pub fn decode(mut bytes: &[u8], version: u64) -> Option<Memory> {
    let mut progress = Progress {
        first_time: bytes.try_get_i128_le().ok()?,
        last: bytes.try_get_i128_le().ok()?.into(),
        last_step: bytes.try_get_i64_le().ok()?,
        learned_step: bytes.try_get_i64_le().ok()?,
        observed: bytes.try_get_u64_le().ok()?,
        random_words: bytes.try_get_u64_le().ok()?,
        ..Progress::default()
    };
    let flag = bytes.try_get_u8().ok()? != 0;
    let (marks, mut dependence) = (bytes.try_get_u8().ok()?, None);
    progress.diverged = marks & !HAS_DEPENDENCE != 0;
    let state_length = if version == 1 {
        // Its flag says that a break is pending, but not at which step.
        progress.breaks = [0, 0, 0, if flag { progress.last_step } else { 0 }];
        bytes.len() / 8
    } else {
        progress.follows_wall_clock = flag;
        progress.last.offset = bytes.try_get_i32_le().ok()?;
        for step in &mut progress.breaks {
            *step = bytes.try_get_i64_le().ok()?;
        }
        if marks & HAS_DEPENDENCE != 0 {
            dependence = Some(Box::new(Dependence::decode(&mut bytes)?));
        }
        usize::try_from(bytes.try_get_u64_le().ok()?).ok()?
    };
    let (numbers, []) = bytes.as_chunks() else { return None };
    let (state, terms) = numbers.split_at_checked(state_length)?;
    let floats = |numbers: &[[u8; 8]]| numbers.iter().copied().map(f64::from_le_bytes).collect();
    Some(Memory { progress, state: floats(state), terms: floats(terms), dependence })
}

/// Has the model upgrade the numbers of an older version. Returns whether every series is sound.
pub fn bring_up_to_date(setup: &Setup, series: &mut [SavedSeries], version: u64) -> Result<bool> {
    if series.is_empty() {
        return Ok(true);
    }
    let job = Job::from_names(&setup.options, &setup.columns)?;
    let (model, start) = (setup.options.model.settings(), job.filter().start(&Prior::default()));
    Ok(series.iter_mut().all(|(_, Memory { progress, state, .. })| {
        if version == 1 {
            model.upgrade_version_1(job.design, state);
        }
        if version <= 2 {
            model.upgrade_version_2(job.design, state);
        }
        model.accepts_state(job.design, state, start.len()) && is_sound(progress, setup.time_kind())
    }))
}

fn is_sound(progress: &Progress, time_kind: &Kind) -> bool {
    let is_near = |time| (-FURTHEST_TIME..FURTHEST_TIME).contains(time);
    (1..=LAST_STEP).contains(&progress.last_step)
        && (0..=progress.last_step).contains(&progress.learned_step)
        && progress.observed <= progress.learned_step as u64
        && (time_kind.is_numeric() || [progress.first_time, progress.last.time].iter().all(is_near))
}
