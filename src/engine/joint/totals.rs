//! Totals over any groups of future rows: first within each series, and then across them.

use super::likeness::Likeness;
use super::outlook::{Future, Outlook};
use super::spread::{Member, Spread};
use super::sum::{Cut, Sum};
use crate::engine::results::SharedColumn;
use crate::engine::series::KEPT_STEPS;
use crate::engine::settings::{Extra, Options, tail_of};
use crate::engine::table::{Data, Field, Runs};
use crate::engine::threads::map_in_parallel;
use crate::error::Result;
use crate::models::Probability;
use crate::room;

const GROUPS_PER_TASK: usize = 16;

/// The rows of one series in one group.
struct Part {
    group: u32,
    sum: Sum,
    /// Of their total, from the series' news alone.
    deviation: f64,
}

struct SeriesParts<'a> {
    likeness: Likeness<'a>,
    parts: Vec<Part>,
    /// For each part in turn, the sum of its rows' quantiles at each cut.
    quantiles: Vec<f64>,
}

/// A quantile to report.
struct Bound {
    name: String,
    under: f64,
    probability: Probability,
    cut: Cut,
}

impl Future<'_> {
    /// One row for each code of `groups`: `count`, `forecast`, `variance`, bounds and any `median`.
    pub fn totals(&self, groups: &Runs) -> Result<Vec<Field>> {
        let (height, bounds) = (self.panel.height, bounds_of(self.panel.job.options));
        let parts = height.min(groups.distinct.saturating_mul(self.panel.groups.len()));
        let bytes = 4 * height
            + 4 * self.panel.groups.len() * size_of::<SeriesParts<'_>>()
            + parts * (size_of::<Part>() + 8 + 8 * bounds.len())
            + groups.distinct * 8 * (3 + bounds.len());
        room::claim(bytes, || format!("the totals of {height} rows"))?;
        let (mut group_of, mut counts) = (Vec::with_capacity(height), vec![0; groups.distinct]);
        for (group, rows) in groups.iter() {
            group_of.resize(rows.end as usize, group as u32);
            counts[group] += rows.len() as i64;
        }

        let series = self.map_series(|_, outlook| Ok(split(outlook, &group_of, &bounds)))?;
        let (members, starts) = sort_by_group(&series, groups.distinct);
        let columns: Vec<_> =
            (0..2 + bounds.len()).map(|_| SharedColumn::new(groups.distinct)).collect();
        let tasks: Vec<_> = (0..groups.distinct).step_by(GROUPS_PER_TASK).collect();
        let done = map_in_parallel(&tasks, members.len() * KEPT_STEPS, |first| {
            for group in *first..groups.distinct.min(first + GROUPS_PER_TASK) {
                self.monitor.check()?;
                let members = &members[starts[group]..starts[group + 1]];
                match total(&series, members, counts[group], &bounds) {
                    Some(values) => columns
                        .iter()
                        .zip(values)
                        .for_each(|(column, value)| column.set(group, value)),
                    None => columns.iter().for_each(|column| column.set_null(group)),
                }
            }
            Ok(())
        });
        done.into_iter().collect::<Result<()>>()?;

        let names =
            ["forecast", "variance"].into_iter().chain(bounds.iter().map(|bound| &bound.name[..]));
        let floats = names
            .zip(columns)
            .map(|(name, column)| Field::new(name, Data::Floats(column.into_floats())));
        Ok([Field::new("count", Data::Counts(counts))].into_iter().chain(floats).collect())
    }
}

fn bounds_of(options: &Options) -> Vec<Bound> {
    let bound = |name, under, probability| Bound { name, under, probability, cut: Cut::new(under) };
    let mut bounds = Vec::new();
    for level in &options.level {
        let (tail, lower) = (tail_of(*level), Probability::new(tail_of(*level)));
        bounds.push(bound(format!("lo_{level}"), tail, lower));
        bounds.push(bound(format!("hi_{level}"), 1.0 - tail, lower.complement()));
    }
    if options.extra.contains(&Extra::Median) {
        bounds.push(bound(Extra::Median.name().into(), 0.5, Probability::HALF));
    }
    bounds
}

fn split<'a>(outlook: Outlook<'a>, group_of: &[u32], bounds: &[Bound]) -> SeriesParts<'a> {
    let Outlook { rows, persistence, likeness } = outlook;
    let mut order: Vec<_> =
        rows.iter().enumerate().map(|(index, row)| (group_of[row.place], index as u32)).collect();
    order.sort_unstable();
    let count = order.chunk_by(|a, b| a.0 == b.0).count();
    let (mut parts, mut quantiles) =
        (Vec::with_capacity(count), Vec::with_capacity(count * bounds.len()));
    let mut scratch = Vec::new();
    for own in order.chunk_by(|a, b| a.0 == b.0) {
        let rows = || own.iter().map(|(_, index)| &rows[*index as usize]);
        let mut sum = Sum::default();
        rows().for_each(|row| sum.add(&Sum::of(row)));
        let deviation = match own {
            [_] => sum.deviations,
            _ => persistence
                .deviation_of_sum(rows().map(|row| (row.lead, row.variance.sqrt())), &mut scratch),
        };
        parts.push(Part { group: own[0].0, sum, deviation: likeness.rest() * deviation });
        quantiles.extend(
            bounds
                .iter()
                .map(|bound| rows().map(|row| row.law.quantile(bound.probability)).sum::<f64>()),
        );
    }
    SeriesParts { likeness, parts, quantiles }
}

/// Each part's series and place in it, group after group, and where each group starts and ends.
fn sort_by_group(series: &[SeriesParts<'_>], groups: usize) -> (Vec<(u32, u32)>, Vec<usize>) {
    let mut starts = vec![0; groups + 1];
    series.iter().flat_map(|own| &own.parts).for_each(|part| starts[part.group as usize + 1] += 1);
    (0..groups).for_each(|group| starts[group + 1] += starts[group]);
    let (mut members, mut free) = (vec![(0, 0); starts[groups]], starts.clone());
    for (index, own) in series.iter().enumerate() {
        for (place, part) in own.parts.iter().enumerate() {
            members[free[part.group as usize]] = (index as u32, place as u32);
            free[part.group as usize] += 1;
        }
    }
    (members, starts)
}

/// The mean, the variance and the bounds. `None` unless all `count` rows have a forecast.
fn total(
    series: &[SeriesParts<'_>],
    members: &[(u32, u32)],
    count: i64,
    bounds: &[Bound],
) -> Option<impl Iterator<Item = f64>> {
    let members = members.iter().map(|&(index, place)| (&series[index as usize], place as usize));
    let (mut sum, mut quantiles) = (Sum::default(), vec![0.0; bounds.len()]);
    for (own, place) in members.clone() {
        sum.add(&own.parts[place].sum);
        let added = &own.quantiles[place * bounds.len()..];
        quantiles.iter_mut().zip(added).for_each(|(quantile, added)| *quantile += added);
    }
    if i64::from(sum.rows) < count {
        return None;
    }
    let mut variance = sum.variances;
    if count > 1 {
        let members = members.map(|(own, place)| {
            let Part { sum, deviation, .. } = own.parts[place];
            Member { likeness: &own.likeness, deviation, deviations: sum.deviations }
        });
        let spread = Spread::of(members, sum.deviations, sum.rows);
        variance = spread.variance;
        for (quantile, bound) in quantiles.iter_mut().zip(bounds) {
            *quantile = sum.quantile(spread, bound.cut, *quantile);
        }
        keep_in_order(&mut quantiles, bounds);
    }
    Some([sum.mean, variance].into_iter().chain(quantiles))
}

/// Each bound is approximated by itself, so two that are close may have crossed.
fn keep_in_order(quantiles: &mut [f64], bounds: &[Bound]) {
    for (index, bound) in bounds.iter().enumerate() {
        let lower = quantiles.iter().zip(bounds).filter(|(_, other)| other.under < bound.under);
        quantiles[index] = lower.fold(quantiles[index], |most, (quantile, _)| most.max(*quantile));
    }
}
