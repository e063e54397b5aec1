//! Follows the skeleton for up to eight sets of parameters at once.
//!
//! A field is integrated by the pair of orders 5 and 4 of Dormand and Prince (1980). Each lane
//! chooses its own steps, so that its path does not depend on the others. Steps end on each wanted
//! time and on each row of the covariates, where a field is apt to bend or jump. A lane that is
//! stiff, or fails in any way, is given up, and left to [`Solver::integrate`].

// An iterator's adapters are not always inlined into vector code, which then runs at half speed.
#![allow(clippy::needless_range_loop)]

use super::adaptive::STINT_STEPS;
use super::runner::Runner;
use super::{Method, Solver};
use crate::pomp::{Model, Role, Stepper};
use crate::simd::{Lanes, Mask, Set, dispatch};
use crate::snippet::run::Row;
use crate::{Control, Result};

/// Takes the index of a time, the states then and the lanes still followed. Gives those to keep.
pub type Visit<'a> = &'a mut dyn FnMut(usize, &[Row], u8) -> Result<u8>;

/// The weights of the six slopes, and of the one at the end, in the gap between the two orders.
const ERROR: ([f64; 6], f64) = (
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0],
    -1.0 / 40.0,
);
/// The most by which a step may grow.
const GROWTH: f64 = 8.0;

#[derive(Clone, Copy)]
struct State {
    value: Row,
    slopes: [Row; 6],
    rtol: f64,
    atol: f64,
}

/// A covariate that the field reads, as a straight line over the current stretch.
struct Line {
    register: usize,
    start: f64,
    slope: f64,
}

pub struct Pack<'a> {
    /// Its states and parameters are where the lanes start.
    pub skeleton: Runner<'a>,
    states: Vec<State>,
    lines: Vec<Line>,
    is_timed: bool,
    /// The current stretch, over which the covariates are straight.
    from: f64,
    to: f64,
    longest_step: f64,
    first_step: Option<f64>,
    most_steps: f64,
}

/// What each lane's stepping carries from one stretch to the next.
struct Pace<S: Set> {
    /// The longest step that is expected to pass.
    step: Lanes<S>,
    /// Steps tried since the last wanted time.
    tries: Lanes<S>,
    is_started: bool,
}

impl<'a> Pack<'a> {
    /// `None` if the skeleton is random, or the solver is a named one.
    pub fn new(model: &'a Model, solver: &Solver, control: &'a Control) -> Option<Self> {
        let frame = &model.frame;
        if solver.method != Method::Auto && !matches!(model.spec.stepper, Stepper::Discrete(_)) {
            return None;
        }
        let reads = |register: &usize| model.reads(Role::Skeleton, *register);
        let line = |register| Line { register, start: 0.0, slope: 0.0 };
        let lines: Vec<Line> = frame.covars.clone().filter(reads).map(line).collect();
        let state = |row: usize| State {
            value: Row::all(0.0),
            slopes: [Row::all(0.0); 6],
            rtol: solver.rtol[row % solver.rtol.len()].max(1e-14),
            atol: solver.atol[row % solver.atol.len()].max(1e-100),
        };
        Some(Pack {
            skeleton: Runner::new(model, Role::Skeleton, control)?,
            states: (0..frame.states.len()).map(state).collect(),
            is_timed: reads(&frame.time) || !lines.is_empty(),
            lines,
            from: 0.0,
            to: 0.0,
            longest_step: solver.longest_step.unwrap_or(f64::MAX),
            first_step: solver.first_step,
            most_steps: solver.most_steps as f64,
        })
    }

    /// Gives those of the `lanes` that reached the last time.
    pub fn follow(&mut self, lanes: u8, visit: Visit) -> Result<u8> {
        let model = self.skeleton.model;
        if matches!(model.spec.stepper, Stepper::Discrete(_)) {
            return self.iterate(lanes, visit);
        }
        dispatch!(model.isa, set => self.integrate(set, lanes, visit))
    }

    fn iterate(&mut self, mut lanes: u8, visit: Visit) -> Result<u8> {
        let (Model { spec, frame, intervals, .. }, mut taken) = (self.skeleton.model, 0_u64);
        let skeleton = &mut self.skeleton;
        for (index, interval) in intervals.iter().enumerate() {
            spec.accumulators.iter().for_each(|&state| skeleton.states()[state] = Row::all(0.0));
            let mut time = interval.start;
            for _ in 0..interval.steps {
                skeleton.set_time(time);
                lanes = skeleton.run(taken > 0, lanes)?;
                if lanes == 0 {
                    return Ok(0);
                }
                skeleton.registers.copy_within(frame.next_states.clone(), frame.states.start);
                (time, taken) = (time + interval.dt, taken + 1);
            }
            lanes = visit(index, skeleton.states(), lanes)?;
        }
        Ok(lanes)
    }

    #[inline(always)]
    fn integrate<S: Set>(&mut self, set: S, mut lanes: u8, visit: Visit) -> Result<u8> {
        let spec = &self.skeleton.model.spec;
        spec.accumulators.iter().for_each(|&state| self.skeleton.states()[state] = Row::all(0.0));
        for (state, &start) in self.states.iter_mut().zip(&*self.skeleton.states()) {
            state.value = start;
        }
        // What each accumulator held when it last began from zero, and at the last time.
        let mut counted = vec![[Row::all(0.0); 2]; spec.accumulators.len()];
        let rows = if self.lines.is_empty() { &[] } else { &spec.covariates.times[..] };
        let mut pace = Pace { step: set.all(0.0), tries: set.all(0.0), is_started: false };
        let mut next_row = rows.partition_point(|&row| row <= spec.t0);
        self.to = spec.t0;
        for (index, &time) in spec.times.iter().enumerate() {
            while self.to < time {
                next_row += rows[next_row..].iter().take_while(|&&row| row <= self.to).count();
                self.begin_stretch(rows.get(next_row).map_or(time, |row| row.min(time)));
                lanes = self.cross(set, &mut pace, lanes)?;
                if lanes == 0 {
                    return Ok(0);
                }
            }
            self.show_states();
            let states = self.skeleton.states();
            for (&state, [base, last]) in spec.accumulators.iter().zip(&mut counted) {
                *base = if spec.restarts(state, index) { *last } else { *base };
                *last = states[state];
                states[state] = Row::of(last.get(set) - base.get(set));
            }
            (lanes, pace.tries) = (visit(index, states, lanes)?, set.all(0.0));
        }
        Ok(lanes)
    }

    /// Gives the skeleton the states as they stand.
    #[inline(always)]
    fn show_states(&mut self) {
        let states = self.skeleton.states();
        for row in 0..states.len() {
            states[row] = self.states[row].value;
        }
    }

    fn begin_stretch(&mut self, to: f64) {
        (self.from, self.to) = (self.to, to);
        if self.lines.is_empty() {
            return;
        }
        let Model { spec, frame, .. } = self.skeleton.model;
        let ends = spec.covariates.at(self.from).zip(spec.covariates.at(to.next_down()));
        let mut lines = self.lines.iter_mut().peekable();
        for (register, (start, end)) in frame.covars.clone().zip(ends) {
            if let Some(line) = lines.next_if(|line| line.register == register) {
                let slope = if start == end { 0.0 } else { (end - start) / (to - self.from) };
                (line.start, line.slope) = (start, slope);
            }
        }
    }

    /// Takes the lanes to the end of the stretch, and gives those that got there.
    #[inline(always)]
    fn cross<S: Set>(&mut self, set: S, pace: &mut Pace<S>, mut lanes: u8) -> Result<u8> {
        let (length, zero) = (self.to - self.from, set.all(0.0));
        if self.is_timed || !pace.is_started {
            lanes = self.restart(set, pace, lanes)?;
        }
        let (mut elapsed, mut moving) = (zero, lanes);
        let mut allowance = STINT_STEPS as f64 + length / self.longest_step;
        while moving != 0 {
            // Equal steps keep a path smooth in the parameters, which finite differences need.
            let (left, is_moving) = (length - elapsed, Mask::from_byte(set, moving));
            let count = (left / pace.step.min(self.longest_step) * (1.0 - 1e-9)).ceil().max(1.0);
            let step = is_moving.select(left / count, 0.0);
            let through = self.try_step(set, elapsed, step, moving)?;
            let error = self.squared_error(set, step);
            let passes = error.le(1.0) & is_moving;
            self.accept(set, passes);
            elapsed = passes.select(elapsed + step, elapsed);

            let factor = step_factor(error);
            // A short stretch says nothing against a longer step.
            let next = factor.lt(GROWTH).select(step * factor, pace.step.max(step * factor));
            pace.step = is_moving.select(next, pace.step);
            (pace.tries, allowance) = (pace.tries + is_moving.to_lanes(), allowance - 1.0);
            let arrived = (passes & count.equals(1.0)).to_byte();
            let hopeful = next.gt(1e-14 * length) & pace.tries.lt(self.most_steps);
            let kept = through & hopeful.to_byte() & if allowance > 0.0 { moving } else { arrived };
            (lanes, moving) = (lanes & (kept | !moving), kept & !arrived);
        }
        Ok(lanes)
    }

    /// Finds the slopes at the start of the stretch, and the first time also a first step.
    #[inline(always)]
    fn restart<S: Set>(&mut self, set: S, pace: &mut Pace<S>, mut lanes: u8) -> Result<u8> {
        self.show_states();
        self.set_time(set.all(0.0));
        lanes = self.skeleton.run(pace.is_started, lanes)?;
        let (_, rates) = self.skeleton.states_and_rates();
        for row in 0..rates.len() {
            self.states[row].slopes[0] = rates[row];
        }
        if !pace.is_started {
            // In the first step the states change by about a hundredth.
            let (mut size, mut speed) = (set.all(0.0), set.all(0.0));
            for State { value, slopes, rtol, atol } in &self.states {
                let scale = value.get(set).abs() * *rtol + *atol;
                size = size.max(value.get(set).abs() / scale);
                speed = speed.max(slopes[0].get(set).abs() / scale);
            }
            let length = self.to - self.from;
            let step = (0.01 * size / speed).max(1e-6 * length).min(0.1 * length);
            pace.step = if let Some(first) = self.first_step { set.all(first) } else { step };
            pace.is_started = true;
        }
        Ok(lanes)
    }

    /// The field is never run at the very ends of a stretch, where it may jump.
    #[inline(always)]
    fn set_time<S: Set>(&mut self, elapsed: Lanes<S>) {
        if self.is_timed {
            let (&mut Pack { from, to, .. }, set) = (&mut *self, elapsed.set());
            let inset = (4.0 * f64::EPSILON * from.abs().max(to.abs())).min(0.5 * (to - from));
            let Runner { registers, model, .. } = &mut self.skeleton;
            registers[model.frame.time] =
                Row::of((elapsed + from).max(from + inset).min(to - inset));
            for line in &self.lines {
                registers[line.register] =
                    Row::of(elapsed.mul_add(line.slope, set.all(line.start)));
            }
        }
    }

    /// Leaves the step's end in the skeleton's states, and the slopes there in its outputs.
    #[inline(always)]
    fn try_step<S: Set>(&mut self, set: S, at: Lanes<S>, step: Lanes<S>, mut on: u8) -> Result<u8> {
        macro_rules! stages {
            ($($lead:expr => $weights:expr;)+) => {$(
                self.move_states(set, $weights, step);
                self.set_time(step.mul_add($lead, at));
                on = self.skeleton.run(true, on)?;
            )+};
        }
        stages! {
            0.2 => [0.2];
            0.3 => [3.0 / 40.0, 9.0 / 40.0];
            0.8 => [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
            8.0 / 9.0 => [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
            1.0 => [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
            1.0 => [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
        }
        Ok(on)
    }

    /// Keeps the slopes of the last stage, and gives the skeleton the states of the next.
    #[inline(always)]
    fn move_states<S: Set, const N: usize>(&mut self, set: S, weights: [f64; N], step: Lanes<S>) {
        let (trials, rates) = self.skeleton.states_and_rates();
        let states = &mut self.states[..trials.len()];
        for row in 0..trials.len() {
            let state = &mut states[row];
            if N > 1 {
                state.slopes[N - 1] = rates[row];
            }
            let slope = weighted(set, &state.slopes, weights);
            trials[row] = Row::of(slope.mul_add(step, state.value.get(set)));
        }
    }

    /// The mean square of the step's errors over their tolerances. NaN if a state is not finite.
    #[inline(always)]
    fn squared_error<S: Set>(&mut self, set: S, step: Lanes<S>) -> Lanes<S> {
        let ((ends, rates), mut sum) = (self.skeleton.states_and_rates(), set.all(0.0));
        let states = &self.states[..ends.len()];
        for row in 0..ends.len() {
            let (state, end, rate) = (&states[row], &ends[row], &rates[row]);
            let size = state.value.get(set).abs().max(end.get(set).abs());
            let error = rate.get(set).mul_add(ERROR.1, weighted(set, &state.slopes, ERROR.0));
            let share = error * (step / size.mul_add(state.rtol, state.atol));
            sum = sum + share.mul_add(share, size * 0.0);
        }
        sum * (1.0 / self.states.len() as f64)
    }

    #[inline(always)]
    fn accept<S: Set>(&mut self, set: S, passes: Mask<S>) {
        let (ends, rates) = self.skeleton.states_and_rates();
        let states = &mut self.states[..ends.len()];
        for row in 0..ends.len() {
            let (state, end, rate) = (&mut states[row], &ends[row], &rates[row]);
            state.value = Row::of(passes.select(end.get(set), state.value.get(set)));
            state.slopes[0] = Row::of(passes.select(rate.get(set), state.slopes[0].get(set)));
        }
    }
}

#[inline(always)]
fn weighted<S: Set, const N: usize>(set: S, slopes: &[Row; 6], weights: [f64; N]) -> Lanes<S> {
    let mut sum = slopes[0].get(set) * weights[0];
    for stage in 1..N {
        sum = slopes[stage].get(set).mul_add(weights[stage], sum);
    }
    sum
}

/// What to multiply a step by: a little under the tenth root of one over its squared error. That
/// is only the next guess, so the root may be rough, and a number's bits are close to its log.
#[inline(always)]
fn step_factor<S: Set>(squared_error: Lanes<S>) -> Lanes<S> {
    let one = squared_error.set().all(1.0).to_bits();
    let bits = squared_error.min(1e20).to_bits();
    let log = (bits >> 3) - (bits >> 5) + (bits >> 7) - (bits >> 9);
    let origin = one + (one >> 3) - (one >> 5) + (one >> 7) - (one >> 9);
    (0.85 * (origin - log).to_lanes()).max(0.2).min(GROWTH)
}
