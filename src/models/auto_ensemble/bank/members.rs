//! Who the members are.
//!
//! A kind of filter runs on the target and on its log, as two members that share a covariance.
//! Variances are multiples of that of a member's one-step error, so none depends on the data's
//! units. Most of the constants are flat optima: a factor of three changes little.

/// How far a coefficient may be from zero at first, and how far it may move in a step.
#[derive(Clone, Copy)]
pub struct Freedom {
    pub prior: f64,
    pub drift: f64,
}

/// What a member carries from step to step beside its level.
#[derive(Clone, Copy)]
pub struct Momentum {
    /// A trend adds to the level at each step. Anything else is a departure from it, which fades.
    pub is_trend: bool,
    pub freedom: Freedom,
    /// The share that is left after a step.
    pub persistence: f64,
}

#[derive(Clone, Copy)]
pub struct Kind {
    /// Of the member on the target, and of the one on its log, less `_on_logs`.
    pub names: [&'static str; 2],
    /// The share of an error that the level takes up, as in exponential smoothing.
    pub gain: f64,
    pub momentum: Momentum,
    /// The variance of a steady growth per step, if there is one.
    pub growth: f64,
    /// Of the first harmonic of a season of up to 24 steps, and of a longer one.
    pub seasons: [Freedom; 2],
    /// How much of its variance a feature's effect may drift in a step.
    pub feature_drift: f64,
    /// The share that it takes of the freedom that features earn.
    pub feature_share: f64,
    /// In deviations: a larger error moves the estimate as one of this size would (Huber).
    pub tolerance: f64,
    /// Its weight before any error, against the others'.
    pub favour: f64,
}

const fn free(prior: f64, drift: f64) -> Freedom {
    Freedom { prior, drift }
}

const fn trend(prior: f64, drift: f64, damping: f64) -> Momentum {
    Momentum { is_trend: true, freedom: free(prior, drift), persistence: 1.0 - damping }
}

const fn fading(drift: f64, damping: f64) -> Momentum {
    let prior = drift / (damping * (2.0 - damping));
    Momentum { is_trend: false, freedom: free(prior, drift), persistence: 1.0 - damping }
}

const NONE: Momentum = trend(0.0, 0.0, 0.5);

/// From what moves its level, the freedom of its seasons, and how it treats features and errors.
const fn kind(
    name: &'static str,
    (gain, momentum, growth): (f64, Momentum, f64),
    seasons: [Freedom; 2],
    (feature_drift, tolerance, favour, feature_share): (f64, f64, f64, f64),
) -> Kind {
    Kind {
        names: [name; 2],
        gain,
        momentum,
        growth,
        seasons,
        feature_drift,
        feature_share,
        tolerance,
        favour,
    }
}

/// For any step.
pub fn general() -> Vec<Kind> {
    vec![
        kind(
            "slow_level",
            (0.095, NONE, 7.9e-6),
            [free(0.0054, 2.4e-6), free(6.4e-5, 5.2e-5)],
            (8.6e-5, 2.0, 7.8, 0.49),
        ),
        kind(
            "slow_level_changing_season",
            (0.1, NONE, 4.4e-4),
            [free(10.0, 0.051), free(19.0, 3e-5)],
            (0.0018, 2.0, 1.3, 0.0024),
        ),
        kind(
            "steady_level",
            (0.16, fading(1.8, 0.16), 0.001),
            [free(7e-4, 8.1e-6), free(2.0, 2.4e-5)],
            (0.0025, 3.6, 2.6, 0.0032),
        ),
        kind(
            "slow_trend_fixed_season",
            (0.13, trend(0.094, 5.6e-4, 0.093), 0.0025),
            [free(14.0, 0.0028), free(1.0, 5.4e-5)],
            (7.7e-4, 3.4, 2.3, 0.3),
        ),
        kind(
            "line_changing_season",
            (0.74, trend(0.13, 3.9e-7, 5.4e-4), 6.8e-4),
            [free(8.7, 0.065), free(360.0, 6.2e-5)],
            (0.0027, 2.9, 2.2, 0.47),
        ),
        kind(
            "random_walk_with_drift",
            (0.97, trend(0.84, 2.5e-6, 0.0049), 2.2e-4),
            [free(0.0012, 3.5e-6), free(0.017, 1.3e-6)],
            (3e-4, 3.7, 0.93, 0.34),
        ),
        kind(
            "damped_trend_fixed_season",
            (0.99, trend(0.049, 0.0011, 0.023), 0.11),
            [free(11.0, 4.7e-5), free(45.0, 6.6e-6)],
            (1.4e-4, 5.5, 2.1, 0.0013),
        ),
        kind(
            "fast_trend_strong_season",
            (0.98, trend(1.3, 5.1, 0.1), 0.05),
            [free(150.0, 6.3e-5), free(0.016, 6.7e-7)],
            (1.9e-4, 4.9, 0.73, 0.51),
        ),
    ]
}

/// For steps under a day, beside a bank for each time of day.
pub fn within_days() -> Vec<Kind> {
    vec![
        kind(
            "slow_level",
            (0.015, fading(0.29, 0.14), 1.4e-8),
            [free(0.0029, 3.7e-6), free(0.024, 1.4e-5)],
            (8.8e-4, 3.2, 1.5, 0.99),
        ),
        kind(
            "slow_level_changing_season",
            (0.041, fading(4.7, 0.066), 3.7e-9),
            [free(18.0, 0.0052), free(3.0, 2e-4)],
            (9e-4, 2.9, 0.8, 2.0),
        ),
        kind(
            "steady_level",
            (0.31, fading(0.022, 0.2), 2.9e-6),
            [free(0.0069, 9e-6), free(0.0032, 3.9e-6)],
            (0.0012, 2.5, 1.7, 6.0),
        ),
        kind(
            "slow_trend_fixed_season",
            (0.056, trend(0.02, 5.1e-7, 0.037), 0.0012),
            [free(0.5, 0.0012), free(8.4, 2.3e-5)],
            (2.1e-4, 5.0, 1.2, 0.51),
        ),
        kind(
            "line_changing_season",
            (0.26, fading(1.0, 0.076), 0.09),
            [free(22.0, 0.013), free(3.7, 8.5e-4)],
            (5.9e-4, 3.5, 1.3, 1.3),
        ),
        kind(
            "random_walk_with_drift",
            (0.97, NONE, 0.0065),
            [free(0.059, 6e-6), free(0.01, 4.7e-5)],
            (1.9e-4, 5.0, 0.66, 0.44),
        ),
        kind(
            "damped_trend_fixed_season",
            (0.69, trend(0.15, 0.0055, 0.28), 1.7e-4),
            [free(4.0, 7.1e-4), free(5.3, 2.6e-5)],
            (7.2e-4, 3.5, 1.3, 0.53),
        ),
        kind(
            "fast_trend_strong_season",
            (0.96, trend(4.2, 1.6, 0.32), 0.0015),
            [free(19.0, 3.2e-5), free(0.23, 3.5e-5)],
            (3.6e-4, 2.8, 1.2, 0.62),
        ),
    ]
}

/// For steps of a day, where weather and chance move the target for some days and then let go.
pub fn daily() -> Vec<Kind> {
    let kinds = [
        kind(
            "trend",
            (0.02, NONE, 0.011),
            [free(8.4, 1.5e-6), free(0.0026, 2.2e-8)],
            (4.6e-6, 3.3, 1.9, 1.5),
        ),
        kind(
            "still_level",
            (0.04, fading(0.35, 0.58), 0.0066),
            [free(6.6, 6.8e-5), free(0.71, 1.7e-4)],
            (1.5e-4, 0.79, 2.6, 0.35),
        ),
        kind(
            "slow_level",
            (0.072, fading(0.22, 0.33), 0.0097),
            [free(4.7, 0.0063), free(3.0, 2.3e-4)],
            (1.8e-4, 0.93, 0.98, 1.0),
        ),
        kind(
            "random_walk",
            (0.7, fading(0.92, 0.27), 0.21),
            [free(6.6, 4.6e-5), free(0.0068, 3.4e-7)],
            (7.7e-4, 1.6, 0.89, 0.24),
        ),
    ];
    named_on_logs(kinds, ["unchanging", "steady_level", "changing_week", "fast_level"])
}

/// For one time of day, from day to day.
pub fn time_of_day() -> Vec<Kind> {
    let kinds = [
        kind(
            "still_level",
            (0.025, fading(0.3, 0.5), 1.8e-4),
            [free(11.0, 1.1e-4), free(0.13, 2e-5)],
            (6.3e-5, 1.7, 2.6, 1.3),
        ),
        kind(
            "slow_level",
            (0.18, fading(0.064, 0.33), 0.0022),
            [free(18.0, 0.0045), free(0.71, 2.7e-4)],
            (0.0057, 1.8, 1.9, 10.0),
        ),
        kind(
            "trend",
            (0.29, fading(1.2, 0.44), 0.15),
            [free(0.047, 4.4e-5), free(0.23, 2.1e-5)],
            (4.2e-4, 2.0, 1.1, 0.5),
        ),
        kind(
            "random_walk",
            (0.71, fading(0.23, 0.25), 0.44),
            [free(7.6, 2.2e-4), free(0.28, 3.6e-5)],
            (1e-4, 1.4, 0.41, 1.3),
        ),
    ];
    named_on_logs(kinds, ["unchanging", "changing_week", "steady_level", "fast_level"])
}

fn named_on_logs(kinds: [Kind; 4], names: [&'static str; 4]) -> Vec<Kind> {
    let named = |(kind, name): (Kind, _)| Kind { names: [kind.names[0], name], ..kind };
    kinds.into_iter().zip(names).map(named).collect()
}

/// For the chance that the target is not zero. A rare 1 is no outlier.
pub fn chance() -> Vec<Kind> {
    let loose = |favour| (5e-4, f64::INFINITY, favour, 1.0);
    vec![
        kind("still", (0.011, NONE, 1e-9), [free(0.0052, 2.7e-7); 2], loose(3.0)),
        kind("seasonal", (0.06, NONE, 1e-9), [free(1.0, 2.9e-6); 2], loose(0.79)),
        kind("steady", (0.12, NONE, 1e-9), [free(0.0052, 3.9e-7); 2], loose(1.0)),
        kind("fast", (0.78, NONE, 1e-9), [free(0.0048, 2.5e-5); 2], loose(0.18)),
    ]
}
