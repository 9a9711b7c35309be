//! A forecast's components, and its members' weights.

use super::bank::Layout;
use super::ensemble::{Ensemble, Outlook};
use super::guess::{Point, Row};
use super::plan::Plan;
use super::state::State;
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

    let members = |layout: &Layout, prefix: &'static str| {
        layout.members().into_iter().map(move |member| {
            format!("{prefix}{}{}", member.name, if member.on_logs { "_on_logs" } else { "" })
        })
    };
    let by_time = plan.time_of_day.iter().flat_map(|layout| members(layout, "time_of_day_"));
    Explanation { components, weights: members(&plan.whole, "").chain(by_time).collect() }
}

impl<S: Simd> Ensemble<S> {
    /// Of the latest forecast, which was `outlook`, for this state and row. In the order of [`names`].
    pub fn explain(&self, state: &State<S>, row: Row<'_>, outlook: &Outlook) -> Explanation<f64> {
        let point = state.point(row, &self.signals);
        let (share, chance) = (outlook.share.unwrap_or(0.0), outlook.distribution.chance());
        let first_feature = 2 + self.plan.periods.len();
        let mut parts = vec![0.0; first_feature + row.features.len()];
        let mut add = |own: Vec<f64>, seasons: usize, share: f64| {
            let (first, features) = own.split_at(2 + seasons);
            let places = (0..).zip(first).chain((first_feature..).zip(features));
            places.for_each(|(place, own)| parts[place] += share * own);
        };

        let members = self.whole.banks.weights().count();
        let mut weights = vec![1.0 / members as f64; members];
        if let Some(bank) = state.whole.bank(0) {
            add(self.whole.banks.parts(bank, point), self.plan.whole.seasons.len(), 1.0 - share);
            weights = self.whole.banks.weights().map(|weight| weight * (1.0 - share)).collect();
        }
        if let Some(steps) = &self.time_of_day {
            if let Some(own) = self.parts_by_time(state, point, outlook) {
                add(own, self.plan.periods.len(), share);
            }
            weights.extend(
                steps.banks.weights().map(|own| if share > 0.0 { own * share } else { 0.0 }),
            );
        }

        if self.time_of_day.is_some() {
            parts[2] += outlook.detail;
        }
        // A named holiday belongs to its feature, and any other place to the longest season.
        let holiday = self.plan.holiday_feature.filter(|_| outlook.departure.is_occasion);
        parts[holiday.map_or(first_feature - 1, |feature| first_feature + feature)] +=
            outlook.departure.size;
        // The level is that of a usual row. A row's own chance of a sale is part of its season.
        let (level, usual_chance) = (parts[0], self.usual_chance(state, outlook));
        parts.iter_mut().for_each(|part| *part *= chance);
        parts[0] = level * usual_chance;
        if first_feature > 2 {
            parts[2] += level * (chance - usual_chance);
        }
        parts.push(outlook.distribution.moments().0 - parts.iter().sum::<f64>());
        Explanation { components: parts, weights }
    }

    /// The level is the mean over the times of day, and the daily season how far this one is from it.
    fn parts_by_time(
        &self,
        state: &State<S>,
        point: Point<'_>,
        outlook: &Outlook,
    ) -> Option<Vec<f64>> {
        let ((track, _), steps) =
            outlook.share.and(state.time_of_day.as_ref().zip(self.time_of_day.as_ref()))?;
        let (slot, daily) = steps.slots.locate(point);
        let mut parts = steps.banks.parts(track.bank(slot)?, daily);
        let level = steps.banks.mean_level(track.started());
        parts.insert(2, parts[0] - level);
        parts[0] = level;
        Some(parts)
    }

    fn usual_chance(&self, state: &State<S>, outlook: &Outlook) -> f64 {
        let chances = outlook.chance.and(state.chances.as_ref());
        chances.map_or(1.0, |(track, _)| self.chance.banks.mean_level(track.started()))
    }
}
