//! Calls from the engine to R functions and compiled snippets, by way of `src/foreign.c`.

use crate::border::as_numbers;
use crate::call::Outcome;
use epiox_engine::Error;
use epiox_engine::pomp::{Code, ForeignCall, INPUTS};
use extendr_api::SEXP;
use extendr_api::prelude::*;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// As `src/foreign.c` declares it.
#[repr(C)]
struct Call {
    particles: usize,
    events: usize,
    width: usize,
    inputs: [*const f64; INPUTS],
    heights: [usize; INPUTS],
    strides: [usize; INPUTS],
    outputs: *mut f64,
}

// All are for R's thread alone. Only `epiox_resume` leaves by a jump.
#[allow(improper_ctypes)] // `SEXP` is only a pointer
unsafe extern "C" {
    fn epiox_plan(planner: SEXP) -> SEXP;
    fn epiox_call(plan: SEXP, call: &Call) -> i32;
    fn epiox_running() -> SEXP;
    fn epiox_pause();
    fn epiox_finish();
    fn epiox_resume();
}

thread_local! {
    /// Not zero on R's thread, while it is in the engine with a model.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
    /// How many compiled snippets have been unloaded. Older plans may point into them.
    static UNLOADED: Cell<usize> = const { Cell::new(0) };
}

/// Foreign components may be called while one of these lives.
pub struct FunctionScope(());

impl FunctionScope {
    pub fn new() -> Self {
        DEPTH.set(DEPTH.get() + 1);
        FunctionScope(())
    }
}

impl Drop for FunctionScope {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        // SAFETY: a scope is made and dropped on R's thread.
        unsafe { epiox_finish() }
    }
}

/// Hands R's generator back to R. It must come before any R code that may draw.
pub fn pause() {
    if DEPTH.get() > 0 {
        // SAFETY: this is R's thread.
        unsafe { epiox_pause() }
    }
}

/// Calls an R function that gives numbers, or `NULL` after it has kept its own error.
pub fn call_for_numbers(function: &Function, arguments: Pairlist) -> Outcome<Vec<f64>> {
    pause();
    let answer = function.call(arguments).ok();
    answer
        .as_ref()
        .and_then(as_numbers)
        .ok_or_else(|| Error::new("foreign", "An R function failed."))
}

struct Planned {
    planner: Function,
    /// With the count of unloadings when it was made.
    plan: RefCell<Option<(Robj, usize)>>,
}

// SAFETY: `call` refuses any thread but R's. That thread also holds the model, and so drops this.
unsafe impl Send for Planned {}
// SAFETY: as above.
unsafe impl Sync for Planned {}

impl Planned {
    fn call(&self, call: ForeignCall) -> Outcome<()> {
        if DEPTH.get() == 0 {
            return Err(Error::new("internal", "R was called off its thread."));
        }
        let ForeignCall { particles, inputs, heights, events, outputs } = call;
        let stride = |at: usize| if inputs[at].len() == heights[at] { 0 } else { heights[at] };
        let call = Call {
            particles,
            events,
            width: outputs.len() / particles / events.max(1),
            inputs: inputs.map(<[f64]>::as_ptr),
            heights,
            strides: std::array::from_fn(stride),
            outputs: outputs.as_mut_ptr(),
        };
        // SAFETY: this is R's thread, and the arrays have the sizes that `call` gives.
        let is_done = self.plan().is_some_and(|plan| unsafe { epiox_call(plan, &call) } != 0);
        is_done.then_some(()).ok_or_else(|| Error::new("jump", "A model's component failed."))
    }

    /// `None` if R has begun to jump.
    fn plan(&self) -> Option<SEXP> {
        if self.plan.borrow().as_ref().is_none_or(|&(_, made)| made != UNLOADED.get()) {
            // SAFETY: this is R's thread, and the plan is protected before R allocates again.
            let plan = unsafe { Robj::from_sexp(epiox_plan(self.planner.get())) };
            self.plan.replace((!plan.is_null()).then(|| (plan, UNLOADED.get())));
        }
        // SAFETY: `epiox_call` protects the plan for as long as it uses it.
        self.plan.borrow().as_ref().map(|(plan, _)| unsafe { plan.get() })
    }
}

/// `planner` is an R function that gives the component's plan.
pub fn foreign(planner: Function) -> Code {
    let planned = Planned { planner, plan: RefCell::new(None) };
    Code::Foreign(Arc::new(move |call: ForeignCall| planned.call(call)))
}

/// The plan of the component that is running and its particle's time, or `NULL`.
#[extendr]
fn rs_foreign_running() -> Robj {
    // SAFETY: R calls this, and the result is protected before R allocates again.
    unsafe { Robj::from_sexp(epiox_running()) }
}

/// Goes on with the jump that made the last call of the engine fail.
#[extendr]
fn rs_foreign_resume() {
    // SAFETY: R calls this, and no frame that the jump leaves has anything to drop.
    unsafe { epiox_resume() }
}

#[extendr]
fn rs_foreign_unloaded() {
    UNLOADED.set(UNLOADED.get() + 1);
}

extendr_module! {
    mod foreign;
    fn rs_foreign_running;
    fn rs_foreign_resume;
    fn rs_foreign_unloaded;
}
