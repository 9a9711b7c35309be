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
            (0.095, NONE, 6.5e-6),
            [free(0.0042, 2.4e-6), free(1.6e-4, 2.3e-5)],
            (1.2e-4, 1.8, 7.8, 0.49),
        ),
        kind(
            "slow_level_changing_season",
            (0.088, NONE, 8e-4),
            [free(14.0, 0.051), free(13.0, 1.1e-5)],
            (0.0018, 2.5, 1.0, 0.0024),
        ),
        kind(
            "steady_level",
            (0.18, fading(1.1, 0.22), 5.5e-4),
            [free(0.0014, 8.1e-6), free(0.57, 5.9e-5)],
            (0.0032, 3.4, 2.6, 0.0046),
        ),
        kind(
            "slow_trend_fixed_season",
            (0.15, trend(0.094, 3e-4, 0.074), 0.0025),
            [free(14.0, 0.0028), free(1.0, 5.4e-5)],
            (7.7e-4, 3.9, 2.8, 0.087),
        ),
        kind(
            "line_changing_season",
            (0.76, trend(0.21, 5.8e-7, 4.3e-4), 0.001),
            [free(4.0, 0.084), free(130.0, 7.5e-5)],
            (0.0048, 3.2, 2.2, 0.85),
        ),
        kind(
            "random_walk_with_drift",
            (0.95, trend(0.84, 2e-6, 0.0037), 3.2e-4),
            [free(0.003, 2.6e-6), free(0.027, 2.9e-6)],
            (5.6e-4, 3.3, 0.93, 0.83),
        ),
        kind(
            "damped_trend_fixed_season",
            (0.99, trend(0.039, 0.0017, 0.023), 0.042),
            [free(6.1, 6.8e-5), free(45.0, 8.4e-6)],
            (8.5e-5, 5.1, 3.0, 0.003),
        ),
        kind(
            "fast_trend_strong_season",
            (0.98, trend(0.61, 5.1, 0.1), 0.026),
            [free(220.0, 3.8e-5), free(0.043, 8.2e-7)],
            (1.9e-4, 5.4, 0.95, 1.1),
        ),
    ]
}

/// For steps under a day, beside a bank for each time of day.
pub fn within_days() -> Vec<Kind> {
    vec![
        kind(
            "slow_level",
            (0.014, fading(0.35, 0.13), 1e-8),
            [free(0.0035, 3e-6), free(0.034, 1.1e-5)],
            (8.8e-4, 2.8, 1.2, 0.99),
        ),
        kind(
            "slow_level_changing_season",
            (0.041, fading(4.7, 0.085), 5.1e-9),
            [free(18.0, 0.0092), free(3.6, 2e-4)],
            (9e-4, 2.9, 1.1, 0.69),
        ),
        kind(
            "steady_level",
            (0.27, fading(0.017, 0.2), 2.9e-6),
            [free(0.01, 9e-6), free(0.0042, 4.9e-6)],
            (7.4e-4, 2.5, 1.7, 3.2),
        ),
        kind(
            "slow_trend_fixed_season",
            (0.056, trend(0.015, 6.6e-7, 0.037), 0.0017),
            [free(0.5, 0.0021), free(12.0, 1.8e-5)],
            (2.1e-4, 5.0, 1.0, 0.51),
        ),
        kind(
            "line_changing_season",
            (0.29, fading(0.7, 0.076), 0.09),
            [free(22.0, 0.013), free(4.7, 6e-4)],
            (5.9e-4, 3.2, 1.6, 0.5),
        ),
        kind(
            "random_walk_with_drift",
            (0.97, NONE, 0.015),
            [free(0.059, 6e-6), free(0.01, 6.7e-5)],
            (1.9e-4, 4.6, 0.66, 0.44),
        ),
        kind(
            "damped_trend_fixed_season",
            (0.69, trend(0.15, 0.0031, 0.28), 1.7e-4),
            [free(4.0, 4.5e-4), free(5.3, 3.2e-5)],
            (5.4e-4, 3.5, 1.7, 0.76),
        ),
        kind(
            "fast_trend_strong_season",
            (0.96, trend(4.2, 1.6, 0.32), 9e-4),
            [free(19.0, 4.3e-5), free(0.23, 3.5e-5)],
            (5e-4, 2.8, 0.94, 1.3),
        ),
    ]
}

/// For steps of a day, where weather and chance move the target for some days and then let go.
pub fn daily() -> Vec<Kind> {
    let kinds = [
        kind(
            "trend",
            (0.02, NONE, 0.013),
            [free(5.6, 1.2e-6), free(0.0026, 3.8e-8)],
            (7.3e-6, 2.8, 1.9, 1.5),
        ),
        kind(
            "still_level",
            (0.033, fading(0.35, 0.51), 0.01),
            [free(17.0, 4.9e-5), free(0.71, 8.4e-5)],
            (2.1e-4, 0.97, 2.6, 0.35),
        ),
        kind(
            "slow_level",
            (0.089, fading(0.22, 0.35), 0.008),
            [free(8.1, 0.0077), free(1.5, 9.7e-5)],
            (2.4e-4, 0.86, 1.1, 1.0),
        ),
        kind(
            "random_walk",
            (0.64, fading(0.66, 0.27), 0.21),
            [free(8.6, 9.2e-5), free(0.0029, 6.1e-7)],
            (7.7e-4, 1.5, 1.0, 0.5),
        ),
    ];
    named_on_logs(kinds, ["unchanging", "steady_level", "changing_week", "fast_level"])
}

/// For one time of day, from day to day.
pub fn time_of_day() -> Vec<Kind> {
    let kinds = [
        kind(
            "still_level",
            (0.02, fading(0.42, 0.5), 2.2e-4),
            [free(14.0, 2e-4), free(0.13, 1.6e-5)],
            (6.3e-5, 1.7, 2.0, 1.3),
        ),
        kind(
            "slow_level",
            (0.14, fading(0.064, 0.35), 0.0022),
            [free(11.0, 0.0045), free(0.58, 3.6e-4)],
            (0.004, 1.7, 1.7, 3.3),
        ),
        kind(
            "trend",
            (0.29, fading(1.2, 0.41), 0.19),
            [free(0.084, 4.4e-5), free(0.15, 2.1e-5)],
            (4.2e-4, 2.2, 0.95, 0.5),
        ),
        kind(
            "random_walk",
            (0.71, fading(0.23, 0.27), 0.36),
            [free(7.6, 1.2e-4), free(0.37, 3.6e-5)],
            (1.3e-4, 1.4, 0.41, 1.3),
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
    const LOOSE: (f64, f64, f64, f64) = (5e-4, f64::INFINITY, 1.0, 1.0);
    vec![
        kind("still", (0.0088, NONE, 1e-9), [free(0.0052, 1.8e-7); 2], LOOSE),
        kind("seasonal", (0.065, NONE, 1e-9), [free(1.1, 1.4e-6); 2], LOOSE),
        kind("steady", (0.09, NONE, 1e-9), [free(0.0034, 2.6e-7); 2], LOOSE),
        kind("fast", (0.81, NONE, 1e-9), [free(0.0077, 1.4e-5); 2], LOOSE),
    ]
}
