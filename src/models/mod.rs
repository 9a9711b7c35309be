//! The models: one recursion per module, each behind the [`Recursion`](recursion::Recursion) trait.

mod auto_viking;
mod estimate;
mod fields;
mod filter;
pub mod fit;
mod forgetting;
mod kalman;
mod naive;
mod prior;
mod recursion;
pub mod smoother;
mod swvakf;
mod transition;
mod vbakf;
mod viking;

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use auto_viking::AutoViking;
pub use estimate::{Belief, Correction};
pub use filter::{Filter, Predictions, Rows};
pub use kalman::Kalman;
pub use prior::{Prior, Priors, Values};
pub use recursion::{Design, Draws};
pub use swvakf::Swvakf;
pub use vbakf::Vbakf;
pub use viking::Viking;

use crate::error::{Error, Result};
use crate::linalg::Path;
use naive::Naive;
use recursion::Settings;

/// Which entries of the drift covariance Q a model learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Drift {
    /// Every entry. Only [`Swvakf`] can.
    Full,
    /// One variance per coefficient.
    Diagonal,
    /// One variance, shared by all coefficients.
    Scalar,
}

impl Drift {
    /// A model cannot start from a matrix that it could never learn.
    fn check_shape(self, argument: &str, values: &Values) -> Result<()> {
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

/// Any model. Functions take `impl Into<Model>`, so pass [`Viking`] and the others directly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Model(AnyModel);

macro_rules! register {
    ($($Name:ident),*) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        enum AnyModel {
            $($Name($Name)),*
        }

        $(impl From<$Name> for Model {
            fn from(settings: $Name) -> Self {
                Self(AnyModel::$Name(settings))
            }
        })*

        impl Model {
            pub(crate) fn settings(&self) -> &dyn Settings {
                match &self.0 {
                    $(AnyModel::$Name(settings) => settings),*
                }
            }

            /// The settings must have passed [`Self::check`] for this design.
            pub(crate) fn filter(&self, design: Design, path: Path) -> Box<dyn Filter> {
                match &self.0 {
                    $(AnyModel::$Name(settings) => filter::build(settings, design, path)),*
                }
            }
        }
    };
}

register!(AutoViking, Viking, Kalman, Vbakf, Swvakf, Naive);

impl Default for Model {
    fn default() -> Self {
        Viking::default().into()
    }
}

impl Model {
    /// Checks every setting; with a design, also that vectors and matrices have its size.
    pub(crate) fn check(&self, design: Option<Design>) -> Result<()> {
        let (settings, size) = (self.settings(), design.map(|design| design.size));
        if let Some(transition) = settings.transition() {
            transition::check(transition, size)?;
        }
        settings.check()?;
        if let Some(priors) = settings.priors() {
            priors.iter().try_for_each(|prior| settings.check_prior(prior, size))?;
        }
        match design {
            Some(design) if design.has_row_variances() && !settings.takes_row_variances() => {
                let fix = "only Kalman takes variances row by row; give this model numbers";
                Err(Error::setting("noise_variance or drift_variance", "a column", fix))
            }
            _ => Ok(()),
        }
    }
}

/// Writes one chainable setter per field.
macro_rules! setters {
    ($($(#[$doc:meta])* $field:ident: $Type:ty $(=> $value:expr)?;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $field(mut self, $field: $Type) -> Self {
            $(let $field = $value;)?
            self.$field = $field;
            self
        }
    )*};
}
pub(crate) use setters;
