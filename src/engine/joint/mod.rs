//! Futures of many rows together: totals, and paths. `docs/totals.md` has the method.
//!
//! Each future step brings each series some news. A row's error is its own step's news and what
//! lasts of the news before it, and series share news as they have shared their latest errors.

// What ties one series' rows to each other, and to other series.
mod likeness;
mod persistence;

// One series' future rows, with those ties.
mod outlook;

// What is made of them.
mod paths;
mod shape;
mod spread;
mod sum;
mod totals;

pub use outlook::Future;
