//! Refuses work that cannot fit in memory, before the system kills the process for it.

mod pages;
mod system;

pub use pages::HugePages;

use crate::{Error, Result};
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The system is asked again once requests have added up to this.
const ASK_EVERY_BYTES: u64 = 8_000_000;
/// Kept free for the requests between two questions, and for R to raise the error.
const MARGIN_BYTES: f64 = 32e6;

static UNASKED_BYTES: AtomicU64 = AtomicU64::new(0);

/// Fails unless `bytes` more can be had. `what` starts the message: "1e9 particles".
///
/// A small request costs one atomic addition, so a record that grows during a run can report each
/// piece as it is added, from any thread.
pub fn check_fits(bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
    let counted = (bytes as u64).min(ASK_EVERY_BYTES);
    if UNASKED_BYTES.fetch_add(counted, Relaxed) + counted < ASK_EVERY_BYTES {
        return Ok(());
    }
    UNASKED_BYTES.store(0, Relaxed);
    let Some(reason) = obstacle(bytes + MARGIN_BYTES) else { return Ok(()) };
    let need = if bytes < MARGIN_BYTES { "more".to_owned() } else { format!("{} of", size(bytes)) };
    Err(Error::new("memory", format!("{} would need {need} memory, and {reason}.", what())))
}

/// Makes room for `more` elements, as `Vec::reserve` does, but gives an error where that ends R.
#[inline]
pub fn reserve<T>(list: &mut Vec<T>, more: usize, what: impl Fn() -> String) -> Result<()> {
    if list.capacity() - list.len() >= more { Ok(()) } else { enlarge(list, more, &what) }
}

#[cold]
fn enlarge<T>(list: &mut Vec<T>, more: usize, what: &dyn Fn() -> String) -> Result<()> {
    let added = more.max(list.len()).max(4);
    check_fits(size_of::<T>() as f64 * added as f64, what)?;
    list.try_reserve_exact(added).map_err(|_| {
        Error::new("memory", format!("{} would need more memory than the system gives.", what()))
    })
}

/// Why `bytes` cannot be had, if they cannot.
fn obstacle(bytes: f64) -> Option<String> {
    if let Some((free, place)) = system::free_memory().filter(|&(free, _)| bytes > free) {
        return Some(format!("only {} is free{place}", size(free - MARGIN_BYTES)));
    }
    // Only the allocator knows how much of the address space that it holds can be used again.
    let mut trial = Vec::<u8>::new();
    if black_box(&mut trial).try_reserve_exact(bytes as usize).is_ok() {
        black_box(&trial);
        return None;
    }
    Some(match system::free_address_space().filter(|&free| bytes > free) {
        Some(free) => format!("only {} is free under `ulimit`", size(free - MARGIN_BYTES)),
        None => "the system will not give that much".to_owned(),
    })
}

fn size(bytes: f64) -> String {
    if bytes < 1e9 {
        format!("{:.0} MB", bytes.max(0.0) / 1e6)
    } else {
        format!("{:.1} GB", bytes / 1e9)
    }
}

/// Catches growth that nothing reported to [`check_fits`], from the size of the process.
#[derive(Default)]
pub struct Gauge {
    last_bytes: AtomicU64,
    growing: AtomicU64,
}

impl Gauge {
    /// Fails if the process has grown at several readings in a row and has no room to go on.
    pub fn read(&self) -> Result<()> {
        let Some(now) = system::resident_bytes() else { return Ok(()) };
        let last = self.last_bytes.swap(now as u64, Relaxed) as f64;
        if last == 0.0 || now <= last {
            self.growing.store(0, Relaxed);
            return Ok(());
        }
        // One jump is a checked allocation being filled, which may rightly use all that is free.
        if self.growing.fetch_add(1, Relaxed) < 2 {
            return Ok(());
        }
        match obstacle(0.75 * MARGIN_BYTES) {
            None => Ok(()),
            Some(_) => Err(Error::new("memory", "The run has used all the memory that is free.")
                .hint("Make it smaller, or keep less of its output.")),
        }
    }
}
