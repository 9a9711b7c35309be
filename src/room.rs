//! Asks for room before much memory is taken. Rust aborts when an allocation fails, and Linux ends
//! a process that uses more than there is, so neither may be the first to notice.

use std::fs::read_to_string;
use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Error, Result};

/// Small claims are added up until they come to this, so that they cost nothing.
const BYTES_BETWEEN_CHECKS: usize = 8 << 20;
/// For those claims, for what is too small to be claimed, and for the caller to handle an error.
const HEADROOM: usize = 64 << 20;

static UNCHECKED: AtomicUsize = AtomicUsize::new(0);
static RESERVED: AtomicUsize = AtomicUsize::new(0);

/// Room that every claim leaves free while this lives, for memory that is taken bit by bit.
#[must_use]
pub struct Reservation(usize);

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.0, Relaxed);
    }
}

/// As [`claim`], for memory that may be taken at any time until the result is dropped.
pub fn reserve(bytes: usize, purpose: impl FnOnce() -> String) -> Result<Reservation> {
    claim(bytes, purpose)?;
    RESERVED.fetch_add(bytes, Relaxed);
    Ok(Reservation(bytes))
}

/// Fails unless so many more bytes can be had. `purpose` says what they are for.
pub fn claim(bytes: usize, purpose: impl FnOnce() -> String) -> Result<()> {
    claim_part(bytes, bytes, purpose)
}

/// The same for one part of a `whole`, which is the size that an error gives.
pub fn claim_part(bytes: usize, whole: usize, purpose: impl FnOnce() -> String) -> Result<()> {
    let counted = bytes.min(BYTES_BETWEEN_CHECKS);
    if UNCHECKED.fetch_add(counted, Relaxed).saturating_add(counted) < BYTES_BETWEEN_CHECKS {
        return Ok(());
    }
    if !has_room(bytes.saturating_add(HEADROOM).saturating_add(RESERVED.load(Relaxed))) {
        return Err(Error::Memory { purpose: purpose(), bytes: whole });
    }
    UNCHECKED.store(0, Relaxed);
    Ok(())
}

fn has_room(bytes: usize) -> bool {
    // The pages are never touched. Without `black_box`, the compiler may drop the allocation.
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    black_box(&probe);
    is_granted && free_on_linux().is_none_or(|free| bytes as u64 <= free)
}

/// What the machine, and any container, can still give.
fn free_on_linux() -> Option<u64> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let machine = read_to_string("/proc/meminfo").ok()?;
    let kilobytes = |key| number_after(&machine, key).map(|count| count.saturating_mul(1024));
    let free = kilobytes("MemAvailable:")?.min(free_in_container().unwrap_or(u64::MAX));
    Some(free.saturating_add(kilobytes("SwapFree:")?))
}

/// Cached files do not count, since they make way.
fn free_in_container() -> Option<u64> {
    let limit: u64 = read_to_string("/sys/fs/cgroup/memory.max").ok()?.trim().parse().ok()?;
    let used = number_after(&read_to_string("/sys/fs/cgroup/memory.stat").ok()?, "anon ")?;
    Some(limit.saturating_sub(used))
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
