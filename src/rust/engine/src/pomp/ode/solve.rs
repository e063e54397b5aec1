//! Integrates a vector field.

use super::particle::Particle;
use crate::pomp::{Role, Stepper};
use crate::snippet::format::show;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// `Dop853` or `Dopri5`, and `Bdf` wherever that gets on faster.
    Auto,
    Dopri5,
    Dop853,
    Rk23,
    Bdf,
    Euler,
    Rk4,
}

#[derive(Clone, Debug)]
pub struct Solver {
    pub method: Method,
    /// Each holds one value, or one for each state.
    pub rtol: Vec<f64>,
    pub atol: Vec<f64>,
    /// By default the longest gap between two times, so that a brief forcing is not stepped over.
    pub longest_step: Option<f64>,
    /// Every step, for `Euler` and `Rk4`.
    pub first_step: Option<f64>,
    /// Between two times.
    pub most_steps: usize,
}

#[inline(always)]
pub(super) fn rates_at(
    particle: &mut Particle,
    time: f64,
    states: &[f64],
    rates: &mut [f64],
    again: bool,
) -> Result<()> {
    particle.set_time(time);
    particle.states().copy_from_slice(states);
    particle.run(Role::Skeleton, again)?;
    rates.copy_from_slice(&particle.registers[particle.model.frame.next_states.clone()]);
    Ok(())
}

/// Reads the wanted times off each step, and remembers where the solver has got to.
pub(super) struct Recorder<'a> {
    times: &'a [f64],
    path: &'a mut [f64],
    recorded: usize,
    pub time: f64,
    pub states: Vec<f64>,
    /// Since the last wanted time.
    pub steps: usize,
    most_steps: usize,
}

impl Recorder<'_> {
    fn is_done(&self) -> bool {
        self.recorded == self.times.len()
    }

    pub fn is_over(&self) -> bool {
        self.is_done() || self.steps >= self.most_steps
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Between two times, or from where it stands to the first.
    pub fn widest_gap(&self) -> f64 {
        self.times
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .fold(self.times[0] - self.time, f64::max)
    }

    pub fn record_until(&mut self, reached: f64, fill: impl Fn(f64, &mut [f64])) {
        let height = self.states.len();
        while let Some(&time) = self.times.get(self.recorded).filter(|&&time| time <= reached) {
            fill(time, &mut self.path[self.recorded * height..][..height]);
            (self.recorded, self.steps) = (self.recorded + 1, 0);
        }
    }
}

pub(super) fn stopped(time: f64, reason: &str) -> Error {
    Error::new("solver", format!("The solver stopped at time {}: {reason}.", show(time)))
}

impl Solver {
    pub(super) fn check(&self, states: usize) -> Result<()> {
        for (name, values) in [("rtol", &self.rtol), ("atol", &self.atol)] {
            if ![1, states].contains(&values.len()) {
                let message =
                    format!("`{name}` needs one value, or one for each of {states} states.");
                return Err(Error::input(message));
            }
        }
        Ok(())
    }

    /// The same solver with tolerances fit for second differences.
    pub(super) fn tightened(&self) -> Solver {
        let tighten = |values: &[f64]| values.iter().map(|value| value * 1e-3).collect();
        Solver { rtol: tighten(&self.rtol), atol: tighten(&self.atol), ..self.clone() }
    }

    /// Fills `path`, states by times, from the particle's states at `t0`. After an error the times
    /// that were not reached are left as they were.
    pub(super) fn integrate(&self, particle: &mut Particle, path: &mut [f64]) -> Result<()> {
        let spec = &particle.model.spec;
        let start = particle.states().to_vec();
        let mut recorder = Recorder {
            times: &spec.times,
            path,
            recorded: 0,
            time: spec.t0,
            states: start.clone(),
            steps: 0,
            most_steps: self.most_steps,
        };
        recorder.record_until(spec.t0, |_, slot| slot.copy_from_slice(&start));
        if recorder.is_done() {
            return Ok(());
        }
        // This also runs the prologue, for all later calls.
        if let Some(error) = not_finite(particle, spec.t0, &start)? {
            return Err(error);
        }
        match self.method {
            Method::Euler | Method::Rk4 => return self.fixed_steps(particle, &mut recorder),
            _ => self.adapt(particle, &mut recorder)?,
        }
        if recorder.is_done() { Ok(()) } else { Err(self.explain(particle, &recorder)) }
    }

    fn explain(&self, particle: &Particle, recorder: &Recorder) -> Error {
        let names = particle.model.spec.names.states.iter();
        let values = names.zip(&recorder.states).map(|(name, &x)| format!("{name} = {}", show(x)));
        let error = if recorder.steps >= self.most_steps {
            stopped(
                recorder.time,
                &format!("{} steps did not reach the next time", self.most_steps),
            )
            .hint(match self.method {
                Method::Auto | Method::Bdf => "Raise `maxsteps` in `ode_control`.",
                _ => "Raise `maxsteps`, or for a stiff system use `method = \"bdf\"`.",
            })
        } else {
            stopped(recorder.time, "its steps became too short")
                .hint("A state may grow without limit there, or a rate may not be a number.")
        };
        error.detail(format!("The states were {}.", values.take(12).collect::<Vec<_>>().join(", ")))
    }

    fn fixed_steps(&self, particle: &mut Particle, recorder: &mut Recorder) -> Result<()> {
        const EULER: &[(f64, f64)] = &[(0.0, 1.0)];
        const RK4: &[(f64, f64)] =
            &[(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)];
        let stages = if self.method == Method::Euler { EULER } else { RK4 };
        let step = self.first_step.unwrap_or(f64::MAX).min(self.longest_step.unwrap_or(f64::MAX));
        let mut states = recorder.states.clone();
        let [mut rates, mut trial, mut next] = [(); 3].map(|()| vec![0.0; states.len()]);
        for interval in Stepper::Euler(step).intervals(recorder.time, recorder.times)? {
            for count in 0..interval.steps {
                let (time, dt) = (interval.start + count as f64 * interval.dt, interval.dt);
                next.copy_from_slice(&states);
                rates.fill(0.0);
                for &(lead, weight) in stages {
                    for ((trial, state), rate) in trial.iter_mut().zip(&states).zip(&rates) {
                        *trial = state + lead * dt * rate;
                    }
                    rates_at(particle, time + lead * dt, &trial, &mut rates, true)?;
                    next.iter_mut()
                        .zip(&rates)
                        .for_each(|(next, rate)| *next += weight * dt * rate);
                }
                states.copy_from_slice(&next);
                if count % 256 == 255 {
                    particle.control.check()?;
                }
            }
            recorder.record_until(interval.end, |_, slot| slot.copy_from_slice(&states));
        }
        Ok(())
    }
}

/// Names the first state, or else the first rate, that is not a finite number.
fn not_finite(particle: &mut Particle, time: f64, states: &[f64]) -> Result<Option<Error>> {
    let mut rates = vec![0.0; states.len()];
    rates_at(particle, time, states, &mut rates, false)?;
    let names = &particle.model.spec.names.states;
    let first = |values: &[f64]| {
        let row = values.iter().position(|value| !value.is_finite())?;
        Some((&names[row], show(values[row])))
    };
    Ok(match (first(states), first(&rates)) {
        (Some((name, value)), _) => Some(
            stopped(time, &format!("the state `{name}` starts as {value}"))
                .hint("Check `rinit` and the parameters that it uses."),
        ),
        (_, Some((name, value))) => Some(
            stopped(time, &format!("the rate of change of `{name}` is {value}"))
                .hint(format!("Check the values from which the skeleton computes `D{name}`.")),
        ),
        _ => None,
    })
}
