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
    /// There is no room for a state or a result. Every series is as it was.
    #[error(
        "{purpose} needs about {}, and that much memory cannot be had; \
         work on fewer series or rows at a time, or free some memory",
        describe_size(*bytes)
    )]
    #[non_exhaustive]
    Memory {
        /// What the memory is for.
        purpose: String,
        /// How much of it that takes.
        bytes: usize,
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

fn describe_size(bytes: usize) -> String {
    match bytes as f64 {
        ..1e6 => format!("{} kB", bytes.div_ceil(1000)),
        bytes @ ..1e9 => format!("{:.1} MB", bytes / 1e6),
        bytes => format!("{:.1} GB", bytes / 1e9),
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
