//! Moves a block of particles from one observation time to the next.

use super::{Component, Model, Role, gillespie};
use crate::snippet::run::Machine;
use crate::{Control, Error, Result};

/// Forgives rounding in the number of steps: the square root of the machine epsilon.
const SLACK: f64 = 1.490_116_119_384_765_6e-8;
/// More steps than this between two observations cannot be meant.
const MOST_STEPS: f64 = 1e15;

#[derive(Clone, Debug, Default)]
pub enum Stepper {
    /// Equal steps of at most this length, which end on the observation time.
    Euler(f64),
    /// Steps of exactly this length. Time left over is carried to the next interval.
    Discrete(f64),
    #[default]
    OneStep,
    /// `stoichiometry` is states by events. Rates are refreshed at least every `longest`.
    Gillespie { stoichiometry: Vec<f64>, longest: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub start: f64,
    pub end: f64,
    pub steps: u64,
    pub dt: f64,
}

impl Stepper {
    pub(super) fn intervals(&self, t0: f64, times: &[f64]) -> Result<Vec<Interval>> {
        let mut clock = t0;
        let interval = |&end: &f64| {
            let (start, length) = (clock, end - clock);
            let (steps, dt) = match *self {
                Stepper::Euler(_) if length <= 0.0 => (0.0, 0.0),
                Stepper::Euler(longest) => {
                    let steps = (length / longest / (1.0 + SLACK)).ceil().max(1.0);
                    (steps, length / steps)
                }
                Stepper::Discrete(dt) => ((length / dt / (1.0 - SLACK)).floor().max(0.0), dt),
                Stepper::OneStep | Stepper::Gillespie { .. } => (1.0, length),
            };
            if !(steps <= MOST_STEPS && dt.is_finite()) {
                return Err(Error::input(format!(
                    "The step cannot reach time {end} from {start}."
                ))
                .hint("Check `delta.t` and the times."));
            }
            clock = if matches!(self, Stepper::Discrete(_)) { start + steps * dt } else { end };
            // Rounding in the clock must not add up until a step is lost.
            if (clock - end).abs() <= dt * SLACK {
                clock = end;
            }
            Ok(Interval { start, end, steps: steps as u64, dt })
        };
        times.iter().map(interval).collect()
    }
}

impl Model {
    /// The steps that one particle takes from `t0` to the last time, and its measurements.
    pub fn steps(&self) -> f64 {
        let each = if self.has(Role::Rate) { 100 } else { 1 };
        self.intervals.iter().map(|interval| (interval.steps + each) as f64).sum()
    }

    /// Draws the states at `t0`.
    pub fn start(&self, machine: &mut Machine, len: usize, control: &Control) -> Result<()> {
        self.set_time(machine, self.spec.t0);
        self.run(Role::Rinit, machine, len, control)
    }

    /// Moves on to observation `index`, by the process (`Role::Step`) or the skeleton as a map.
    pub fn advance(
        &self,
        role: Role,
        index: usize,
        machine: &mut Machine,
        len: usize,
        control: &Control,
    ) -> Result<()> {
        let (frame, interval) = (&self.frame, self.intervals[index]);
        for &state in self.spec.accumulators.iter().filter(|&&at| self.spec.restarts(at, index)) {
            machine.registers[frame.states.start + state].share(0.0);
        }
        if let Stepper::Gillespie { stoichiometry, longest } = &self.spec.stepper {
            return gillespie::advance(
                self,
                stoichiometry,
                *longest,
                interval,
                machine,
                len,
                control,
            );
        }
        let (mut time, mut last_dt) = (interval.start, f64::NAN);
        for step in 1..=interval.steps {
            let ends_exactly =
                step == interval.steps && matches!(self.spec.stepper, Stepper::Euler(_));
            let dt = if ends_exactly { interval.end - time } else { interval.dt };
            self.set_time(machine, time);
            machine.registers[frame.extra].share(dt);
            match self.component(role) {
                Some(Component::Program(program)) if dt == last_dt => {
                    let outcome = machine.run_again(program, len, control);
                    outcome.map_err(|error| self.dated(error, role, machine))?
                }
                _ => self.run(role, machine, len, control)?,
            }
            if role == Role::Skeleton {
                let pairs = frame.next_states.clone().zip(frame.states.clone());
                pairs.for_each(|(from, to)| machine.copy(from, to, len));
            }
            (time, last_dt) = (time + dt, dt);
            if step % 8 == 0 {
                control.check()?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(stepper: Stepper, times: &[f64]) -> Vec<u64> {
        stepper.intervals(0.0, times).unwrap().iter().map(|interval| interval.steps).collect()
    }

    #[test]
    fn euler_forgives_rounding() {
        assert_eq!(
            steps(Stepper::Euler(0.1), &[0.0, 0.05, 0.35, 0.1 + 0.2 + 0.35, 0.76]),
            [0, 1, 3, 3, 2]
        );
    }

    #[test]
    fn discrete_steps_carry_their_remainder() {
        assert_eq!(steps(Stepper::Discrete(0.4), &[1.0, 2.0, 3.0, 4.0, 5.0]), [2, 3, 2, 3, 2]);
        let weeks: Vec<f64> = (1..=5000).map(|week| f64::from(week) / 52.0).collect();
        assert!(steps(Stepper::Discrete(1.0 / 52.0), &weeks).iter().all(|&steps| steps == 1));
    }
}
