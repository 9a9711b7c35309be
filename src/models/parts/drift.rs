//! The shapes that a learned drift can take.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::models::contract::Values;

/// Which entries of the drift covariance Q a model learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Drift {
    /// Every entry. Only [`Swvakf`](crate::Swvakf) can.
    Full,
    /// One variance per coefficient.
    Diagonal,
    /// One variance, shared by all coefficients.
    Scalar,
}

impl Drift {
    /// A model cannot start from a matrix that it could never learn.
    pub(crate) fn check_shape(self, argument: &str, values: &Values) -> Result<()> {
        let fix = match self {
            Self::Diagonal if !values.is_diagonal() => {
                "a diagonal drift takes a number or a vector"
            }
            Self::Scalar if !values.is_scalar() => "a scalar drift takes one number",
            _ => return Ok(()),
        };
        Err(Error::setting(argument, values, fix))
    }
}
