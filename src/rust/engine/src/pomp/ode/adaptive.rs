//! Adaptive steps, by the solvers of the crate `ivp`, which no other file names.
//!
//! Two of those in ivp 0.6 are left out. Its LSODA often fails to notice stiffness, and its Radau
//! goes on from a Newton iteration that has not converged.

use super::particle::Particle;
use super::solve::{Recorder, rates_at, stopped};
use super::{Method, Solver};
use crate::{Error, Result};
use ivp::dense::StepInterpolant;
use ivp::ivp::FirstOrderSystem;
use ivp::methods::{BDF, DOP853, DOPRI5, RK23, Tolerance};
use ivp::solout::{ControlFlag, SolOut};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// After this many steps between two times, `Auto` tries the other kind of solver.
pub(super) const STINT_STEPS: usize = 500;
/// The steps of such a trial.
const TRIAL_STEPS: usize = 150;
/// Where the limit on a step's length forces more steps than this, the higher order of `Dop853`
/// seldom repays its extra stages.
const MANY_STEPS: f64 = 30.0;
/// A solver that evaluates the field this often, for each state, without taking a step is stuck.
const STUCK_CALLS: usize = 5000;
/// The solver gives up after this many fresh starts in a row that get nowhere.
const MOST_STALLS: usize = 4;

/// The solvers cannot be told to stop from within the field, so a failure unwinds through them.
struct Abort(Error);

struct Field<'a, 'b> {
    particle: RefCell<&'b mut Particle<'a>>,
    /// The solver's clock starts at zero here, since near the year 2000 no step is under 1e-13.
    origin: f64,
    calls: Cell<usize>,
    last_step_at: Cell<usize>,
}

impl FirstOrderSystem for Field<'_, '_> {
    #[inline(never)]
    fn derivative(&self, elapsed: f64, states: &[f64], rates: &mut [f64]) {
        let (calls, time) = (self.calls.replace(self.calls.get() + 1), self.origin + elapsed);
        let particle = &mut **self.particle.borrow_mut();
        let mut outcome = rates_at(particle, time, states, rates, true);
        if calls % 1024 == 1023 {
            outcome = outcome.and_then(|()| particle.control.check());
            if calls - self.last_step_at.get() > STUCK_CALLS * states.len() {
                outcome = outcome.and(Err(stopped(time, "it found no step that it could take")));
            }
        }
        if let Err(error) = outcome {
            resume_unwind(Box::new(Abort(error)));
        }
    }
}

/// One run of one solver.
#[derive(Clone, Copy)]
struct Stint {
    method: Method,
    /// The steps that it may still take.
    allowance: usize,
    /// What the allowance is raised to at each wanted time.
    renewal: usize,
}

struct Watch<'a, 'b, 'c, 'd>(&'a mut Recorder<'b>, &'a Field<'c, 'd>, &'a mut Stint);

impl SolOut for Watch<'_, '_, '_, '_> {
    fn solout(
        &mut self,
        _from: f64,
        to: &mut f64,
        states: &mut [f64],
        step: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        let Watch(recorder, field, stint) = self;
        let Some(step) = step else { return ControlFlag::Continue };
        if !states.iter().all(|state| state.is_finite()) {
            return ControlFlag::Interrupt;
        }
        field.last_step_at.set(field.calls.get());
        (recorder.steps, stint.allowance) = (recorder.steps + 1, stint.allowance - 1);
        recorder.time = field.origin + *to;
        recorder.states.copy_from_slice(states);
        // The last step may fall short of the last time by rounding.
        let reached = recorder.time + 4.0 * f64::EPSILON * (field.origin.abs() + *to);
        recorder.record_until(reached, |time, slot| {
            step.interpolate((time - field.origin).min(*to), slot)
        });
        if recorder.steps == 0 {
            stint.allowance = stint.allowance.max(stint.renewal);
        }
        if recorder.is_over() || stint.allowance == 0 {
            ControlFlag::Interrupt
        } else {
            ControlFlag::Continue
        }
    }
}

impl Solver {
    /// Goes on from where the recorder stands, as far as it can.
    ///
    /// A solver whose steps vanish starts afresh, which takes it over a jump in the field. `Auto`
    /// keeps whichever of an explicit and an implicit solver last covered more time for its work.
    pub(super) fn adapt(&self, particle: &mut Particle, recorder: &mut Recorder) -> Result<()> {
        let span = recorder.end() - recorder.time;
        let longest = self.longest_step.unwrap_or_else(|| recorder.widest_gap());
        let explicit = if span <= MANY_STEPS * longest { Method::Dop853 } else { Method::Dopri5 };
        let is_auto = self.method == Method::Auto;
        let (mut leader, mut other) =
            if is_auto { (explicit, Method::Bdf) } else { (self.method, self.method) };
        let (mut steps, mut stalls) = (if is_auto { STINT_STEPS } else { usize::MAX }, 0);
        while !recorder.is_over() && stalls < MOST_STALLS {
            let (from, mut stint) =
                (recorder.time, Stint { method: leader, allowance: steps, renewal: steps });
            let pace = self.run(&mut stint, longest, particle, recorder)?;
            if stint.allowance > 0 && recorder.time - from <= 1e-9 * span {
                (leader, other, stalls) = (other, leader, stalls + 1);
                continue;
            }
            stalls = 0;
            if is_auto && !recorder.is_over() {
                let mut trial = Stint { method: other, allowance: TRIAL_STEPS, renewal: 0 };
                if self.run(&mut trial, longest, particle, recorder)? > pace {
                    (leader, other, steps) = (other, leader, STINT_STEPS);
                } else {
                    steps = steps.saturating_mul(2);
                }
            }
        }
        Ok(())
    }

    /// Gives the time covered for each evaluation of the field.
    fn run(
        &self,
        stint: &mut Stint,
        longest: f64,
        particle: &mut Particle,
        to: &mut Recorder,
    ) -> Result<f64> {
        let (origin, start, span) = (to.time, to.states.clone(), to.end() - to.time);
        let (method, longest) = (stint.method, longest.min(span));
        let tolerance = |values: &[f64], least: f64| match values {
            [value] => Tolerance::Scalar(value.max(least)),
            _ => Tolerance::Vector(values.iter().map(|value| value.max(least)).collect()),
        };
        let (rtol, atol) = (tolerance(&self.rtol, 1e-14), tolerance(&self.atol, 1e-100));
        let field =
            Field { particle: particle.into(), origin, calls: 0.into(), last_step_at: 0.into() };
        let mut watch = Watch(to, &field, stint);
        macro_rules! solve {
            ($solver:ident) => {{
                let mut solver = $solver::default();
                solver.max_step = Some(longest);
                solver.first_step = self.first_step.map(|first| first.min(longest));
                solver.max_steps = usize::MAX / 2;
                solver.solve(&field, 0.0, &start, span, rtol, atol, Some(&mut watch))
            }};
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| match method {
            Method::Dop853 => solve!(DOP853),
            Method::Rk23 => solve!(RK23),
            Method::Bdf => solve!(BDF),
            _ => solve!(DOPRI5),
        }));
        match outcome.map_err(|panic| panic.downcast::<Abort>()) {
            Ok(Ok(_)) => Ok((to.time - origin) / field.calls.get() as f64),
            Ok(Err(error)) => Err(stopped(to.time, &error.to_string())),
            Err(Ok(abort)) => Err(abort.0),
            Err(Err(panic)) => resume_unwind(panic),
        }
    }
}
