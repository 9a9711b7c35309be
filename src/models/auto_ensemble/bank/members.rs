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
    (feature_drift, tolerance, favour): (f64, f64, f64),
) -> Kind {
    Kind { names: [name; 2], gain, momentum, growth, seasons, feature_drift, tolerance, favour }
}

/// For any step.
pub fn general() -> Vec<Kind> {
    vec![
        kind(
            "slow_level",
            (0.027, NONE, 4.2e-6),
            [free(0.01, 6e-6), free(0.0017, 2.3e-5)],
            (7.4e-5, 3.3, 1.8),
        ),
        kind(
            "slow_level_changing_season",
            (0.057, NONE, 0.0013),
            [free(3.7, 0.028), free(7.8, 1.3e-4)],
            (7.6e-4, 2.8, 0.84),
        ),
        kind(
            "steady_level",
            (0.18, fading(0.066, 0.33), 0.0031),
            [free(0.015, 7.2e-6), free(0.066, 3.7e-6)],
            (0.0011, 2.7, 1.8),
        ),
        kind(
            "slow_trend_fixed_season",
            (0.1, trend(0.076, 2.6e-4, 0.077), 0.002),
            [free(7.6, 0.0068), free(0.46, 2e-5)],
            (3.7e-4, 3.2, 2.2),
        ),
        kind(
            "line_changing_season",
            (0.78, trend(0.31, 6.8e-7, 8.8e-4), 0.0018),
            [free(1.7, 0.047), free(20.0, 3.5e-5)],
            (7.3e-4, 3.1, 1.0),
        ),
        kind(
            "random_walk_with_drift",
            (0.97, trend(0.82, 1.2e-6, 0.0036), 8.3e-4),
            [free(0.003, 4.4e-6), free(0.019, 1e-5)],
            (9.2e-4, 3.5, 0.68),
        ),
        kind(
            "damped_trend_fixed_season",
            (0.96, trend(0.42, 0.001, 0.078), 0.01),
            [free(36.0, 4.8e-4), free(25.0, 1e-5)],
            (1e-4, 3.5, 1.9),
        ),
        kind(
            "fast_trend_strong_season",
            (0.96, trend(3.2, 3.9, 0.097), 0.01),
            [free(43.0, 3.3e-4), free(0.17, 6.4e-6)],
            (2.2e-4, 2.8, 0.56),
        ),
    ]
}

/// For steps under a day, beside a bank for each time of day.
pub fn within_days() -> Vec<Kind> {
    vec![
        kind(
            "slow_level",
            (0.012, fading(0.52, 0.12), 5.2e-9),
            [free(0.0077, 5.2e-6), free(0.026, 1.3e-5)],
            (5e-4, 3.5, 1.3),
        ),
        kind(
            "slow_level_changing_season",
            (0.051, fading(1.5, 0.079), 3.6e-9),
            [free(3.0, 0.011), free(3.0, 4.6e-5)],
            (8.5e-4, 3.5, 1.1),
        ),
        kind(
            "steady_level",
            (0.27, fading(0.1, 0.27), 1e-6),
            [free(0.0053, 1.3e-5), free(0.0059, 7.7e-6)],
            (8.4e-4, 3.5, 0.89),
        ),
        kind(
            "slow_trend_fixed_season",
            (0.036, trend(0.0058, 7e-7, 0.044), 1e-3),
            [free(1.1, 1e-3), free(8.1, 1.4e-5)],
            (3.7e-4, 2.8, 1.1),
        ),
        kind(
            "line_changing_season",
            (0.22, fading(0.74, 0.085), 0.1),
            [free(5.7, 0.02), free(3.0, 1.8e-4)],
            (7.7e-4, 2.9, 1.2),
        ),
        kind(
            "random_walk_with_drift",
            (0.97, NONE, 0.067),
            [free(0.01, 6e-6), free(0.022, 1.3e-5)],
            (7.7e-4, 4.1, 0.71),
        ),
        kind(
            "damped_trend_fixed_season",
            (0.67, trend(0.21, 0.0054, 0.3), 2.4e-4),
            [free(3.0, 5.9e-4), free(3.0, 2e-5)],
            (2.3e-4, 3.5, 1.2),
        ),
        kind(
            "fast_trend_strong_season",
            (0.96, trend(1.5, 1.5, 0.32), 1.4e-4),
            [free(15.0, 7.5e-5), free(0.42, 1e-5)],
            (8.9e-4, 4.5, 1.0),
        ),
    ]
}

/// For steps of a day, where weather and chance move the target for some days and then let go.
pub fn daily() -> Vec<Kind> {
    vec![
        kind(
            "still_level",
            (0.025, fading(0.91, 0.38), 0.014),
            [free(10.0, 3.4e-5), free(0.3, 1e-4)],
            (5e-4, 1.3, 2.1),
        ),
        kind(
            "slow_level",
            (0.069, fading(0.26, 0.26), 0.029),
            [free(3.2, 0.0017), free(1.0, 1.3e-4)],
            (2e-4, 1.2, 1.6),
        ),
        kind(
            "trend",
            (0.21, trend(0.04, 8.2e-7, 0.0024), 0.0064),
            [free(12.0, 1e-4), free(0.23, 3.7e-5)],
            (5e-4, 1.2, 1.0),
        ),
        kind(
            "random_walk",
            (0.87, NONE, 1.0),
            [free(10.0, 1.5e-4), free(0.17, 1e-4)],
            (4.2e-4, 1.6, 0.51),
        ),
        kind(
            "changing_week",
            (0.083, fading(0.71, 0.3), 0.0077),
            [free(10.0, 0.019), free(1.6, 1.7e-4)],
            (3.3e-4, 1.1, 1.4),
        ),
        kind(
            "steady_level",
            (0.24, fading(0.71, 0.32), 0.029),
            [free(17.0, 1e-3), free(0.72, 4.4e-5)],
            (5e-4, 1.8, 1.0),
        ),
        kind(
            "fast_level",
            (0.51, fading(0.58, 0.27), 0.045),
            [free(7.8, 3.9e-5), free(9.2e-4, 8.2e-7)],
            (5e-4, 1.4, 1.0),
        ),
        kind(
            "unchanging",
            (0.011, NONE, 0.012),
            [free(3.0, 1.5e-6), free(0.0021, 5.6e-8)],
            (1.1e-5, 3.5, 1.2),
        ),
    ]
}

/// For one time of day, from day to day.
pub fn time_of_day() -> Vec<Kind> {
    let kinds = [
        kind(
            "still_level",
            (0.02, fading(1.0, 0.44), 0.001),
            [free(5.8, 1e-4), free(0.2, 6.1e-6)],
            (5e-5, 1.5, 1.2),
        ),
        kind(
            "slow_level",
            (0.12, fading(0.074, 0.25), 0.003),
            [free(14.0, 0.0036), free(0.57, 1.7e-4)],
            (8.3e-4, 1.6, 1.4),
        ),
        kind(
            "trend",
            (0.3, fading(0.52, 0.3), 0.05),
            [free(0.16, 6e-5), free(0.3, 7.1e-5)],
            (7.1e-4, 1.9, 1.0),
        ),
        kind(
            "random_walk",
            (0.84, fading(0.3, 0.23), 0.072),
            [free(5.3, 4.6e-5), free(0.3, 1e-4)],
            (3.8e-4, 1.5, 0.66),
        ),
    ];
    let on_logs = ["unchanging", "changing_week", "steady_level", "fast_level"];
    let named = |(kind, name): (Kind, _)| Kind { names: [kind.names[0], name], ..kind };
    kinds.into_iter().zip(on_logs).map(named).collect()
}

/// For the chance that the target is not zero. A rare 1 is no outlier.
pub fn chance() -> Vec<Kind> {
    const LOOSE: (f64, f64, f64) = (5e-4, f64::INFINITY, 1.0);
    vec![
        kind("still", (0.013, NONE, 1e-9), [free(0.0072, 4.1e-7); 2], LOOSE),
        kind("seasonal", (0.04, NONE, 1e-9), [free(0.65, 1e-4); 2], LOOSE),
        kind("steady", (0.12, NONE, 1e-9), [free(0.0079, 2.1e-7); 2], LOOSE),
        kind("fast", (0.56, NONE, 1e-9), [free(0.0035, 2.4e-6); 2], LOOSE),
    ]
}
