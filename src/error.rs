//! The crate's one error type.

use std::fmt::Display;
use std::path::PathBuf;

/// What went wrong. Each message names the argument, its value and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument has a value that is not allowed.
    #[error("{argument} = {value} is not allowed: {fix}")]
    #[non_exhaustive]
    Setting {
        /// The argument's name.
        argument: String,
        /// The value that it was given.
        value: String,
        /// What is allowed instead.
        fix: String,
    },
    /// A column cannot play the role that it was given.
    #[error("column {column:?} {problem}")]
    #[non_exhaustive]
    Column {
        /// The column's name.
        column: String,
        /// What is wrong with it, and the fix.
        problem: String,
    },
    /// The rows of one series cannot be used.
    #[error("{series} {problem}")]
    #[non_exhaustive]
    Series {
        /// The series, by its keys.
        series: String,
        /// What is wrong with it, and the fix.
        problem: String,
    },
    /// A file does not hold state that this release can read.
    #[error("cannot load {path:?}: {problem}")]
    #[non_exhaustive]
    StateFile {
        /// The file.
        path: PathBuf,
        /// What is wrong with it, and the fix.
        problem: String,
    },
    /// A file could not be read or written.
    #[error("cannot use {path:?}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The caller stopped the work.
    #[error("the work was interrupted")]
    Interrupted,
}

/// A value or an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn setting(argument: &str, value: impl Display, fix: impl Into<String>) -> Self {
        Self::Setting { argument: argument.into(), value: value.to_string(), fix: fix.into() }
    }

    pub(crate) fn column(column: &str, problem: impl Into<String>) -> Self {
        Self::Column { column: column.into(), problem: problem.into() }
    }
}

/// Checks that a setting lies between two bounds, both allowed. NaN does not.
pub(crate) fn check_range<T: PartialOrd + std::fmt::Debug>(
    argument: &str,
    value: T,
    lowest: T,
    highest: T,
) -> Result<()> {
    if value >= lowest && value <= highest {
        return Ok(());
    }
    let fix = format!("use a value from {lowest:?} to {highest:?}");
    Err(Error::setting(argument, format!("{value:?}"), fix))
}
