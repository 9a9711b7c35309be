//! Every model behind one type.

use serde::{Deserialize, Serialize};

use super::aggregate::Aggregate;
use super::auto_ensemble::AutoEnsemble;
use super::auto_viking::AutoViking;
use super::contract::{Build, Design, Filter, Settings};
use super::kalman::Kalman;
use super::naive::Naive;
use super::parts::transition;
use super::swvakf::Swvakf;
use super::vbakf::Vbakf;
use super::viking::{Viking, WithoutPrior};
use crate::error::{Error, Result};
use crate::linalg::Path;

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

            #[cfg(feature = "state-file")]
            pub(crate) fn name(&self) -> &'static str {
                match &self.0 {
                    $(AnyModel::$Name(_) => stringify!($Name)),*
                }
            }

            /// The settings must have passed [`Self::check`] for this design.
            pub(crate) fn filter(&self, design: Design, path: Path) -> Box<dyn Filter> {
                match &self.0 {
                    AnyModel::Viking(settings) if settings.priors().is_none() => {
                        WithoutPrior(settings).filter(design, path)
                    }
                    $(AnyModel::$Name(settings) => settings.filter(design, path)),*
                }
            }
        }
    };
}

register!(AutoEnsemble, AutoViking, Viking, Kalman, Vbakf, Swvakf, Aggregate, Naive);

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
            Some(design) if design.features() == 0 && settings.mixes_forecasts() => {
                let fix = "Aggregate mixes other models' forecasts; give them as the features";
                Err(Error::setting("features", "0 columns", fix))
            }
            Some(design) => settings.check_design(design),
            None => Ok(()),
        }
    }
}
