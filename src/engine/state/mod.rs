//! Keeps every series from batch to batch, and saves them.

#[cfg(feature = "python")]
mod beliefs;
mod checksum;
mod file;
mod future;
mod joint;
mod kinds;
mod record;
mod replace;
mod store;

#[cfg(feature = "python")]
pub use file::claim_room_to_load;
#[cfg(feature = "arrow")]
pub use file::stream_error;
#[cfg(feature = "python")]
pub use store::Batch;
pub use store::Store;
