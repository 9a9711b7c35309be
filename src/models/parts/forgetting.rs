//! What VB-AKF and SWVAKF share: variances as weighted means that forget the past.

use crate::error::{Error, Result};

/// How many observations a prior's belief in a variance is worth: var(log σ²) ≈ 2/n.
pub fn prior_observations(uncertainty: f64) -> f64 {
    2.0 / uncertainty.max(1e-15)
}

/// 1 − e⁻⁴.
pub const USUAL_FORGETTING: f64 = 0.981_684_361_111_265_8;

pub fn check_forgetting(argument: &str, forgetting: f64) -> Result<()> {
    if forgetting > 0.0 && forgetting <= 1.0 {
        return Ok(());
    }
    Err(Error::setting(argument, forgetting, "use a value above 0 and at most 1"))
}
