//! Threads for work that comes in many short rounds, such as a filter's observations.
//!
//! The calling thread leads, and works too. Each member is dealt the same stretch of tasks in every
//! round, so their data stay in its cache, and whoever runs out takes from the others' ends. A round
//! therefore never waits for a member that the system has not let start. It does wait for one that
//! is stopped in a task, so on a busy machine a crew loses time. The leader keeps an account of
//! that, and works alone while it is overdrawn.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// A thread that waits keeps its core this long, which is about what sleeping and waking cost.
const SPIN: Duration = Duration::from_micros(40);

/// The nanoseconds that crews have saved this process of late. Calls are often too short to learn
/// that afresh. It decides only who does a task, and so changes no result.
static CREDIT: AtomicI64 = AtomicI64::new(STAKE);
/// Lent for each new trial, whose first rounds lose time on any machine.
const STAKE: i64 = 1_000_000;
const MOST_CREDIT: i64 = 8_000_000;
/// Working alone pays off a debt at this fraction of its time, which bounds what crews can lose.
const RECOVERY: i64 = 32;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

thread_local! {
    static SEAT: Cell<usize> = const { Cell::new(0) };
}

/// This thread's number in its crew: 0 for the leader, and outside any.
pub fn seat() -> usize {
    SEAT.get()
}

/// A value that shares its cache lines with no other.
#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

struct Board {
    /// For each seat, its tasks that nobody has taken: the first in the high half, the end in the
    /// low.
    hands: Vec<Apart<AtomicU64>>,
    /// Points to the round's [`Job`].
    job: AtomicPtr<()>,
    unfinished: Apart<AtomicUsize>,
    is_dismissed: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    leader: Thread,
}

/// Dropping it lets the members go.
pub struct Crew {
    board: Arc<Board>,
    /// Started for the first round that they may help with.
    members: Option<Vec<Thread>>,
    /// The nanoseconds that one of the leader's tasks takes, if nothing stops it.
    pace: i64,
}

impl Crew {
    /// `size` counts the calling thread.
    pub fn new(size: usize) -> Self {
        let board = Arc::new(Board {
            hands: (0..size).map(|_| Apart::default()).collect(),
            job: AtomicPtr::default(),
            unfinished: Apart::default(),
            is_dismissed: AtomicBool::new(false),
            panic: Mutex::new(None),
            leader: thread::current(),
        });
        Crew { board, members: None, pace: 0 }
    }

    /// Calls `job` once for each number under `count`, and `watch` now and then while it waits.
    pub fn round(&mut self, count: u32, job: Job, watch: impl Fn()) {
        let before = CREDIT.load(Relaxed);
        let credit = if before >= 0 {
            let credit = before + self.share(count, job, watch);
            if credit < 0 { credit - STAKE } else { credit }
        } else {
            let began = Instant::now();
            (0..count as usize).for_each(job);
            let credit = before + began.elapsed().as_nanos() as i64 / RECOVERY;
            if credit < 0 { credit } else { STAKE }
        };
        CREDIT.store(credit.clamp(-MOST_CREDIT, MOST_CREDIT), Relaxed);
    }

    /// Gives the nanoseconds that the members saved, which may be negative.
    fn share(&mut self, count: u32, job: Job, watch: impl Fn()) -> i64 {
        let (board, size, began) = (&self.board, self.board.hands.len(), Instant::now());
        // Nobody waits for a member to end. One that cannot start leaves its tasks to the others.
        let hire = |seat| {
            let board = board.clone();
            let member = thread::Builder::new().spawn(move || board.serve(seat));
            member.ok().map(|member| member.thread().clone())
        };
        let members = self.members.get_or_insert_with(|| (1..size).filter_map(hire).collect());
        board.job.store((&raw const job).cast_mut().cast(), Relaxed);
        board.unfinished.0.store(count as usize, Relaxed);
        let start = |seat: u64| (seat * u64::from(count)).div_ceil(size as u64);
        for (seat, hand) in (0..).zip(&board.hands) {
            hand.0.store(start(seat) << 32 | start(seat + 1), Release);
        }
        members.iter().for_each(Thread::unpark);
        let dealt = Instant::now();
        let (done, _) = board.work(0);
        if let Some(pace) = (dealt.elapsed().as_nanos() as i64).checked_div(done as i64) {
            // A sudden rise is more likely a wait for the core than dearer tasks.
            self.pace = if self.pace == 0 { pace } else { pace.min(2 * self.pace) };
        }
        wait(
            || board.unfinished.0.load(Acquire) == 0,
            || {
                thread::park_timeout(Duration::from_millis(20));
                board.guarded(&watch);
            },
        );
        if let Some(panic) = board.panic.lock().unwrap_or_else(PoisonError::into_inner).take() {
            resume_unwind(panic);
        }
        self.pace * i64::from(count) - began.elapsed().as_nanos() as i64
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.board.is_dismissed.store(true, Release);
        self.members.iter().flatten().for_each(Thread::unpark);
    }
}

impl Board {
    fn serve(&self, seat: usize) {
        SEAT.set(seat);
        let is_dismissed = || self.is_dismissed.load(Acquire);
        while !is_dismissed() {
            if self.work(seat).1 {
                self.leader.unpark();
            }
            wait(|| !is_empty(self.hands[seat].0.load(Relaxed)) || is_dismissed(), thread::park);
        }
    }

    /// Does tasks until all are taken. Gives how many, and whether that ended the round.
    fn work(&self, seat: usize) -> (usize, bool) {
        let mut done = 0;
        for owner in (seat..self.hands.len()).chain(0..seat) {
            while let Some(task) = self.take(owner, owner == seat) {
                // SAFETY: taking a task acquired its round's pointer. `share` keeps that job alive
                // until `unfinished` is zero, which it cannot be before this task is counted.
                let job = unsafe { *self.job.load(Relaxed).cast::<Job>() };
                self.guarded(|| job(task));
                done += 1;
            }
        }
        (done, done > 0 && self.unfinished.0.fetch_sub(done, Release) == done)
    }

    /// The first of a seat's tasks, or the last.
    fn take(&self, owner: usize, first: bool) -> Option<usize> {
        let rest =
            |hand| (!is_empty(hand)).then(|| if first { hand + (1 << 32) } else { hand - 1 });
        let hand = self.hands[owner].0.fetch_update(AcqRel, Acquire, rest).ok()?;
        Some(if first { (hand >> 32) as usize } else { hand as u32 as usize - 1 })
    }

    /// A panic must wait for the end of the round, since others still use the job.
    fn guarded(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
        }
    }
}

fn is_empty(hand: u64) -> bool {
    (hand >> 32) as u32 == hand as u32
}

fn wait(is_over: impl Fn() -> bool, sleep: impl Fn()) {
    let mut since = None;
    while !is_over() {
        if since.get_or_insert_with(Instant::now).elapsed() < SPIN {
            std::hint::spin_loop();
        } else {
            sleep();
            // A member that woke too late for one round should be awake for the next.
            since = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_is_done_once_in_its_own_round() {
        let mut crew = Crew::new(4);
        for round in 0..2000 {
            let calls: Vec<_> = (0..round % 23).map(|_| AtomicUsize::new(0)).collect();
            let job = |task: usize| {
                if round % 300 == 7 {
                    thread::sleep(3 * SPIN);
                }
                calls[task].fetch_add(1, Relaxed);
            };
            match round % 4 {
                0 => crew.round(calls.len() as u32, &job, || ()),
                _ => _ = crew.share(calls.len() as u32, &job, || ()),
            }
            assert!(calls.iter().all(|calls| calls.load(Relaxed) == 1), "round {round}");
        }
    }

    #[test]
    fn a_panic_reaches_the_leader_after_the_other_tasks() {
        let done = AtomicUsize::new(0);
        let job = |task| {
            assert_ne!(task, 6);
            done.fetch_add(1, Relaxed);
        };
        assert!(catch_unwind(AssertUnwindSafe(|| Crew::new(2).share(8, &job, || ()))).is_err());
        assert_eq!(done.load(Relaxed), 7);
    }
}
