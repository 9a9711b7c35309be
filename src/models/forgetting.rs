//! What VB-AKF and SWVAKF share: variances as weighted means that forget the past.

/// How many observations a prior's belief in a variance is worth: var(log σ²) ≈ 2/n.
pub fn prior_observations(uncertainty: f64) -> f64 {
    2.0 / uncertainty.max(1e-15)
}

/// 1 − e⁻⁴.
pub const USUAL_FORGETTING: f64 = 0.981_684_361_111_265_8;
/// Keeps a learned noise variance positive on noiseless data.
pub const SMALLEST_NOISE: f64 = 1e-200;

pub fn check_forgetting(argument: &str, forgetting: f64) -> crate::Result<()> {
    if forgetting > 0.0 && forgetting <= 1.0 {
        return Ok(());
    }
    Err(crate::Error::setting(argument, forgetting, "use a value above 0 and at most 1"))
}
