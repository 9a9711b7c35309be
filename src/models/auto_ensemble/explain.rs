//! A forecast's components, and its members' weights.

use super::bank::{Layout, Parts, Point};
use super::ensemble::{Ensemble, Outlook, Row, State};
use super::plan::Plan;
use super::time_of_day::in_days;
use crate::linalg::Simd;
use crate::models::contract::Explanation;

pub fn names(
    plan: &Plan,
    seasons: impl Iterator<Item = String>,
    features: &[String],
) -> Explanation<String> {
    let mut components = vec!["level".to_owned(), "trend".to_owned()];
    components.extend(seasons.map(|season| format!("season_{season}")));
    for feature in features {
        let mut name = feature.clone();
        while name == "rest" || components.contains(&name) {
            name += " (feature)";
        }
        components.push(name);
    }
    components.push("rest".into());

    let members = |layout: &Layout, prefix: &str| -> Vec<String> {
        let scale = |on_logs| if on_logs { "_on_logs" } else { "" };
        layout
            .members
            .iter()
            .map(|one| format!("{prefix}{}{}", one.name, scale(one.on_logs)))
            .collect()
    };
    let by_time = plan.time_of_day.iter().flat_map(|(_, layout)| members(layout, "time_of_day_"));
    Explanation {
        components,
        weights: members(&plan.whole, "").into_iter().chain(by_time).collect(),
    }
}

impl<S: Simd> Ensemble<S> {
    /// Of the latest forecast, which was `outlook`, for this state and row. In the order of [`names`].
    pub fn explain(&self, state: &State<S>, row: Row<'_>, outlook: &Outlook) -> Explanation<f64> {
        let point = state.point(row, &self.features);
        let (share, chance) = (outlook.time_of_day_share, outlook.distribution.chance());
        let mut parts = vec![0.0; 2 + self.plan.periods.len() + row.features.len()];
        let (mut weights, mut add) = (Vec::new(), |own: Parts, share: f64| {
            let (first, features) = parts.split_at_mut(2 + self.plan.periods.len());
            let places =
                first.iter_mut().zip([own.level, own.trend].into_iter().chain(own.seasons));
            for (part, own) in places.chain(features.iter_mut().zip(own.features)) {
                *part += share * own;
            }
        });

        if state.whole.count > 0.0 {
            add(self.whole.parts(&state.whole, point), 1.0 - share);
            weights.extend(self.whole.weights().map(|weight| weight * (1.0 - share)));
        } else {
            let members = self.plan.whole.members.len();
            weights.resize(members, 1.0 / members as f64);
        }
        if let Some(steps) = &self.time_of_day {
            if share > 0.0 {
                add(self.parts_by_time(state, point), share);
            }
            weights.extend(
                steps.weights().map(|weight| if share > 0.0 { weight * share } else { 0.0 }),
            );
        }

        // The level is that of a usual row. A row's own chance of a sale is part of its season.
        let (level, usual_chance) = (parts[0], self.usual_chance(state, point));
        let last_season = 1 + self.plan.periods.len();
        parts[last_season] += outlook.holiday;
        parts.iter_mut().for_each(|part| *part *= chance);
        parts[0] = level * usual_chance;
        if last_season >= 2 {
            parts[2] += level * (chance - usual_chance);
        }
        parts.push(outlook.distribution.moments().0 - parts.iter().sum::<f64>());
        Explanation { components: parts, weights }
    }

    /// The level is the mean over the times of day, and the daily season how far this one is from it.
    fn parts_by_time(&self, state: &State<S>, point: Point<'_>) -> Parts {
        let Some((time_of_day, steps)) = state.time_of_day.as_ref().zip(self.time_of_day.as_ref())
        else {
            return Parts::default();
        };
        let (slot, daily) = in_days(point, time_of_day.banks.len());
        let mut parts = steps.parts(&time_of_day.banks[slot], daily);
        let level = steps.mean_level(&time_of_day.banks);
        parts.seasons.insert(0, parts.level - level);
        Parts { level, ..parts }
    }

    fn usual_chance(&self, state: &State<S>, point: Point<'_>) -> f64 {
        match state.chance_bank(point) {
            Some(_) => self.chance.mean_level(&state.chances),
            None => 1.0,
        }
    }
}
