//! How large each counted setting may be. Python reads these, so that each is written once.

use crate::error::{Result, check_range};

pub const HORIZON: Limit<u32> = Limit(1, 10_000);
pub const N_ITER: Limit<usize> = Limit(1, 100);
pub const N_MC: Limit<usize> = Limit(0, 100_000);
#[cfg(feature = "state-file")]
pub const PATHS: Limit<usize> = Limit(1, 1_000_000);
pub const WINDOW: Limit<usize> = Limit(1, 1000);

pub const MOST_FEATURES: usize = 256;
/// The features and an intercept.
pub const MOST_COEFFICIENTS: usize = MOST_FEATURES + 1;
/// Each level costs two columns.
#[cfg(feature = "tables")]
pub const MOST_LEVELS: usize = 200;

/// The lowest and the highest value allowed.
pub struct Limit<T>(pub T, pub T);

impl<T: PartialOrd + std::fmt::Debug> Limit<T> {
    pub fn check(self, argument: &str, value: T) -> Result<()> {
        check_range(argument, value, self.0, self.1)
    }
}
