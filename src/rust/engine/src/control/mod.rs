//! Threads, progress and interruption for one call into the engine.

mod crew;

use crate::memory::Gauge;
use crate::random::Seed;
use crate::{Error, Result};
use crew::Crew;
use rayon::prelude::*;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

const POLL_MILLIS: u64 = 100;

/// Told the work done and the total, always on the calling thread. Returns false to stop.
pub type Watcher = fn(u64, u64) -> bool;

pub struct Control {
    pub seed: Seed,
    threads: usize,
    watcher: Watcher,
    caller: ThreadId,
    started: Instant,
    last_poll: AtomicU64,
    /// Why the work must end, once it must.
    stopped: OnceLock<Error>,
    memory: Gauge,
    done: AtomicU64,
    total: AtomicU64,
    /// Present during [`Control::with_crew`], and locked during a round.
    crew: Mutex<Option<Crew>>,
}

impl Control {
    pub fn new(seed: u64, threads: usize) -> Self {
        Control::watched(seed, threads, |_, _| true)
    }

    pub fn watched(seed: u64, threads: usize, watcher: Watcher) -> Self {
        Control {
            seed: Seed::new(seed),
            threads: threads.max(1),
            watcher,
            caller: thread::current().id(),
            started: Instant::now(),
            last_poll: AtomicU64::new(0),
            stopped: OnceLock::new(),
            memory: Gauge::default(),
            done: AtomicU64::new(0),
            total: AtomicU64::new(0),
            crew: Mutex::new(None),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Adds to the total that the progress bar counts towards.
    pub fn expect(&self, units: u64) {
        self.total.fetch_add(units, Relaxed);
    }

    pub fn advance(&self, units: u64) {
        // Without a total there is no bar, and threads need not contend for the count.
        if self.total.load(Relaxed) > 0 {
            self.done.fetch_add(units, Relaxed);
        }
    }

    /// Fails once the user has interrupted, or memory has run out. Costs about 40 ns; call it many
    /// times a second.
    pub fn check(&self) -> Result<()> {
        if self.stopped.get().is_none() && thread::current().id() == self.caller {
            let now = self.started.elapsed().as_millis() as u64;
            if now >= self.last_poll.load(Relaxed) + POLL_MILLIS {
                self.last_poll.store(now, Relaxed);
                if !(self.watcher)(self.done.load(Relaxed), self.total.load(Relaxed)) {
                    _ = self.stopped.set(Error::interrupted());
                } else if let Err(error) = self.memory.read() {
                    _ = self.stopped.set(error);
                }
            }
        }
        self.stopped.get().map_or(Ok(()), |reason| Err(reason.clone()))
    }

    /// Runs `work` where [`Control::map`] can use up to `most` threads, while the calling thread
    /// watches for interrupts. Each call has its own pool: a lasting one would hang after a fork.
    pub fn with_threads<T: Send>(
        &self,
        most: usize,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let threads = self.threads.min(most);
        if threads <= 1 || in_pool() {
            return work();
        }
        let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build() else {
            return work();
        };
        let (sender, receiver) = mpsc::channel();
        let outcome = pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work())));
            loop {
                match receiver.recv_timeout(Duration::from_millis(POLL_MILLIS / 2)) {
                    Ok(outcome) => break Some(outcome),
                    Err(RecvTimeoutError::Timeout) => drop(self.check()),
                    Err(RecvTimeoutError::Disconnected) => break None,
                }
            }
        });
        outcome.expect("the scope passes on a worker's panic")
    }

    /// Runs `work` on this thread, where [`Control::each`] can use up to `most`. That suits many
    /// short rounds, since threads meet in about a microsecond.
    pub fn with_crew<T>(&self, most: usize, work: impl FnOnce() -> T) -> T {
        let size = self.threads.min(most);
        if size <= 1 || self.has_threads() || thread::current().id() != self.caller {
            return work();
        }
        let set = |crew| *self.crew.lock().unwrap_or_else(PoisonError::into_inner) = crew;
        set(Some(Crew::new(size)));
        let outcome = work();
        set(None);
        outcome
    }

    /// Whether this thread is among others, in a pool or a crew.
    pub fn has_threads(&self) -> bool {
        in_pool() || self.crew.try_lock().map_or(true, |crew| crew.is_some())
    }

    /// Calls `job` on each item and its number, on the threads that it finds itself among.
    pub fn each<T: Send>(&self, items: &mut [T], job: impl Fn(usize, &mut T) + Sync) {
        if in_pool() {
            return items.par_iter_mut().enumerate().for_each(|(index, item)| job(index, item));
        }
        let mut crew = self.crew.try_lock();
        let (Ok(Some(crew)), Ok(count)) = (crew.as_deref_mut(), u32::try_from(items.len())) else {
            return items.iter_mut().enumerate().for_each(|(index, item)| job(index, item));
        };
        let first = AtomicPtr::new(items.as_mut_ptr());
        // SAFETY: a round gives each number under `count` to one thread, and ends after them all.
        let job = move |index| job(index, unsafe { &mut *first.load(Relaxed).add(index) });
        crew.round(count, &job, || drop(self.check()));
    }

    /// `job(0)` to `job(count - 1)`, side by side. Of several errors the first in order is given,
    /// so the outcome does not depend on the threads.
    pub fn map<T: Send>(
        &self,
        count: usize,
        job: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.with_threads(count, || self.map_here(count, &job))
    }

    /// Like [`Control::map`], but starts no threads: it uses those that it finds itself among.
    pub fn map_here<T: Send>(
        &self,
        count: usize,
        job: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let job = |index| self.check().and_then(|()| job(index));
        if !in_pool() {
            return (0..count).map(job).collect();
        }
        let first_failure = AtomicU64::new(u64::MAX);
        let unless_failed = |index: usize| {
            let wanted = (index as u64) < first_failure.load(Relaxed);
            let note = |_: &Error| _ = first_failure.fetch_min(index as u64, Relaxed);
            wanted.then(|| job(index).inspect_err(note))
        };
        let outcomes: Vec<_> = (0..count).into_par_iter().map(unless_failed).collect();
        outcomes.into_iter().flatten().collect()
    }
}

/// A number that no other thread of one call has: 0 for the calling thread.
pub fn thread_number() -> usize {
    rayon::current_thread_index().map_or_else(crew::seat, |index| index + 1)
}

/// Whether this thread is a worker. Elsewhere rayon would start its global pool.
pub fn in_pool() -> bool {
    rayon::current_thread_index().is_some()
}
