//! Joint futures, drawn for each series alone.
//!
//! For each path and future step, all series look at the same past step, and each takes the rank
//! that its error had there as its news. Every draw is a hash, so none depends on other rows.

use std::sync::LazyLock;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::outlook::{Future, Outlook};
use crate::engine::results::SharedColumn;
use crate::engine::series::KEPT_STEPS;
use crate::engine::table::{Data, Field};
use crate::error::{Error, Result};
use crate::limits;
use crate::linalg::normal;
use crate::models::Probability;
use crate::room;

/// A normal score is read off a line through this many quantiles.
const LEVELS: usize = 2048;
static SCORES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    // The outermost cells end where their mean square comes out right.
    let score = |level: usize| {
        normal::upper_quantile((level.min(LEVELS - level) as f64).max(0.15) / LEVELS as f64)
    };
    (0..=LEVELS)
        .map(|level| if 2 * level < LEVELS { -score(level) } else { score(level) })
        .collect()
});
/// Keeps a probability from rounding to 0 or 1.
const LARGEST_SCORE: f64 = 6.0;
/// The step at which the draw that all series and leads have in common is hashed.
const ALWAYS: i64 = i64::MIN;

impl Future<'_> {
    /// Fails unless `paths` are allowed, and fit for so many rows.
    pub fn claim_room_for_paths(height: usize, paths: usize) -> Result<()> {
        limits::PATHS.check("paths", paths)?;
        let values = height.saturating_mul(paths);
        room::claim(values.saturating_mul(8), || {
            format!("a result of {paths} paths for {height} rows")
        })?;
        match u32::try_from(values) {
            Ok(_) => Ok(()),
            Err(_) => {
                let fix = format!("{height} rows would have 2³² values or more; ask for fewer");
                Err(Error::setting("paths", paths, fix))
            }
        }
    }

    /// The field `paths`, which is null for a row without a forecast.
    pub fn paths(&self, paths: usize, seed: u64) -> Result<Field> {
        let values = SharedColumn::new(self.panel.height * paths);
        (0..self.panel.height).for_each(|row| values.set_null(row * paths));
        self.map_series(|group, outlook| {
            let key = self.panel.groups.keys[group].text();
            let seeds = Seeds { shared: seed, own: xxh3_64_with_seed(key.as_bytes(), seed) };
            self.draw(&outlook, seeds, paths, &values)
        })?;
        Ok(Field::new("paths", Data::Arrays(paths, values.into_floats())))
    }

    fn draw(
        &self,
        outlook: &Outlook<'_>,
        seeds: Seeds,
        paths: usize,
        values: &SharedColumn,
    ) -> Result<()> {
        let (Outlook { rows, likeness, .. }, Some(last)) = (outlook, outlook.rows.last()) else {
            return Ok(());
        };
        room::claim(8 * last.lead as usize, || format!("a path of {} steps", last.lead))?;
        // A rare sale shows only part of its score's correlation, which has the shares that last in
        // it both as they are and squared.
        let sample = rows.iter().take(7).map(|row| row.straightness());
        let straightness = sample.len() as f64 / sample.sum::<f64>();
        let persistence = outlook.persistence.raised(straightness * straightness.sqrt());
        let likeness = likeness.raised(straightness);
        let units: Vec<_> =
            rows.iter().map(|row| likeness.rest() / persistence.deviation(row.lead)).collect();
        let (ranks, mut news_so_far) = (likeness.ranks(), Vec::new());
        for path in 0..paths {
            self.monitor.check()?;
            let common = likeness.common * score_of(uniform(hash(seeds.shared, path, ALWAYS)));
            news_so_far.clear();
            news_so_far.push(0.0);
            for (row, unit) in rows.iter().zip(&units) {
                for lead in news_so_far.len() as i64..=row.lead {
                    let news = seeds.news(&ranks, path, row.time.wrapping_sub(row.lead - lead));
                    news_so_far.push(news_so_far[lead as usize - 1] + news);
                }
                let lasting = |(share, start, end): (f64, i64, i64)| {
                    share * (news_so_far[end as usize] - news_so_far[start as usize])
                };
                let score = common + unit * persistence.spans(row.lead).map(lasting).sum::<f64>();
                let under = normal::upper_tail(-score.clamp(-LARGEST_SCORE, LARGEST_SCORE));
                values.set(row.place * paths + path, row.law.quantile(Probability::new(under)));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Seeds {
    shared: u64,
    own: u64,
}

impl Seeds {
    /// A standard normal draw. A series that has no error at the first past step tries others.
    #[inline]
    fn news(self, ranks: &[Option<(f64, f64)>; KEPT_STEPS], path: usize, time: i64) -> f64 {
        const { assert!(KEPT_STEPS == 1 << u8::BITS) };
        let rank_at = |round: usize| {
            let slots = hash(self.shared, path | round << 24, time).to_le_bytes();
            slots.into_iter().find_map(|slot| ranks[usize::from(slot)])
        };
        let (under, equal) = (0..8).find_map(rank_at).unwrap_or((0.0, 1.0));
        score_of(under + equal * uniform(hash(self.own, path, time)))
    }
}

#[inline]
fn hash(seed: u64, path: usize, time: i64) -> u64 {
    xxh3_64_with_seed(&((path as u128) << 64 | u128::from(time as u64)).to_le_bytes(), seed)
}

#[inline]
fn uniform(bits: u64) -> f64 {
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

#[inline]
fn score_of(under: f64) -> f64 {
    let (place, scores) = (under * LEVELS as f64, &**SCORES);
    let level = (place as usize).min(LEVELS - 1);
    scores[level] + (place - level as f64) * (scores[level + 1] - scores[level])
}
