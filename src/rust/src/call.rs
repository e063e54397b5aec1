//! What every entry point shares: its `Control`, and errors handed to R as values.
//! Raising them here would skip destructors and read their text as a C format.

use crate::border::{read, record};
use epiox_engine::{Control, Error};
use extendr_api::prelude::*;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub type Outcome<T> = epiox_engine::Result<T>;

thread_local! {
    /// The R function that each call in progress reports to; calls nest through R components.
    static WATCHERS: RefCell<Vec<Function>> = const { RefCell::new(Vec::new()) };
}

record! {
    struct Settings { seed: Option<Vec<usize>>, threads: usize, watcher: Function }
}

fn watch(done: u64, total: u64) -> bool {
    let watcher = WATCHERS.with_borrow(|watchers| watchers.last().cloned());
    crate::pomp::foreign::pause();
    watcher.is_none_or(|watcher| {
        let answer = watcher.call(pairlist!(done as f64, total as f64));
        answer.is_ok_and(|go_on| go_on.as_bool() == Some(true))
    })
}

/// Runs `work` under the settings that R's `engine_run()` passes as `control`.
pub fn controlled<T: Into<Robj>>(control: List, work: impl FnOnce(&Control) -> Outcome<T>) -> Robj {
    let depth = WATCHERS.with_borrow(Vec::len);
    let result = guarded(|| {
        let Settings { seed, threads, watcher } = read(control, "control")?;
        let seed = seed.unwrap_or_default().iter().fold(0, |all, &half| all << 32 | half as u64);
        WATCHERS.with_borrow_mut(|watchers| watchers.push(watcher));
        work(&Control::watched(seed, threads, watch))
    });
    WATCHERS.with_borrow_mut(|watchers| watchers.truncate(depth));
    result
}

/// Runs short `work`. An error or a panic becomes a value that R's `engine_value()` raises.
pub fn guarded<T: Into<Robj>>(work: impl FnOnce() -> Outcome<T>) -> Robj {
    let outcome = catch_unwind(AssertUnwindSafe(|| work().map(Into::into)));
    let outcome = outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Error::new("internal", format!("The engine failed: {text}."))
            .hint("This is a fault in epiox. Please report it."))
    });
    outcome.unwrap_or_else(|error| failure(&error))
}

/// An error as an R list of class `epiox_failure`.
pub fn failure(error: &Error) -> Robj {
    failure_after(error, "")
}

/// The same, with what the model had printed before it failed.
pub fn failure_after(error: &Error, printed: &str) -> Robj {
    let mut value: Robj = list!(
        printed = printed,
        kind = error.kind,
        message = error.message.as_str(),
        details = error.details.clone(),
        hints = error.hints.clone()
    )
    .into();
    value.set_class(["epiox_failure"]).expect("a list takes a class");
    value
}
