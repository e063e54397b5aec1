//! How far a trajectory lies from the data.

use super::Solver;
use super::lookahead::Lookahead;
use super::particle::Particle;
use super::path::{follow, is_local};
use crate::pomp::model::load_rows;
use crate::pomp::{Model, Notes, Role};
use crate::snippet::format::show;
use crate::snippet::interface::NA;
use crate::stats::loss::ShapeAndSize;
use crate::{Control, Error, Result};

/// Takes the expected observations by times. It is called only on the thread that called the
/// engine.
pub type CustomLoss = Box<dyn Fn(&[f64]) -> Result<f64> + Send + Sync>;

pub enum Loss {
    Squares,
    Absolute,
    /// Minus the log-likelihood.
    Likelihood,
    ShapeAndSize(ShapeAndSize),
    Custom(CustomLoss),
}

pub struct Problem {
    pub loss: Loss,
    /// One for each datum, or for `Likelihood` each time. What has no weight is left out.
    pub weights: Vec<f64>,
    pub solver: Solver,
    /// Every parameter, on the estimation scale.
    pub transformed: Vec<f64>,
    /// The parameters that are estimated. An optimiser sees each divided by its `unit`.
    pub free: Vec<usize>,
    pub units: Vec<f64>,
}

impl Problem {
    pub(super) fn check(&self, model: &Model) -> Result<()> {
        let (frame, spec) = (&model.frame, &model.spec);
        self.solver.check(frame.states.len())?;
        let terms = if matches!(self.loss, Loss::Likelihood) { 1 } else { frame.obs.len() };
        let fits = self.weights.len() == terms * spec.times.len()
            && spec.data.len() == frame.obs.len() * spec.times.len()
            && !frame.states.is_empty()
            && self.transformed.len() == frame.params.len()
            && self.units.len() == self.free.len()
            && self.free.iter().all(|&param| param < frame.params.len());
        fits.then_some(()).ok_or_else(|| Error::input("The fit's arrays do not fit the model."))
    }
}

pub(super) struct Objective<'a> {
    pub problem: &'a Problem,
    solver: Solver,
    pub particle: Particle<'a>,
    lookahead: Option<Lookahead<'a>>,
    /// States by times, of the first point tried.
    pub path: Vec<f64>,
    /// The last point's expected observations by times, or for `Likelihood` its log densities.
    pub measured: Vec<f64>,
    /// Why it has no finite loss.
    pub failure: Option<Error>,
    transformed: Vec<f64>,
}

impl<'a> Objective<'a> {
    pub fn new(model: &'a Model, problem: &'a Problem, control: &'a Control) -> Self {
        Objective::with_solver(model, problem, problem.solver.clone(), control)
    }

    pub fn with_solver(
        model: &'a Model,
        problem: &'a Problem,
        solver: Solver,
        control: &'a Control,
    ) -> Self {
        Objective {
            problem,
            lookahead: Lookahead::new(model, problem, &solver, control),
            solver,
            particle: Particle::new(model, control),
            path: vec![NA; model.frame.states.len() * model.spec.times.len()],
            measured: vec![NA; problem.weights.len()],
            failure: None,
            transformed: problem.transformed.clone(),
        }
    }

    /// Sets the particle's parameters from an optimiser's point.
    pub fn move_to(&mut self, point: &[f64]) -> Result<()> {
        let Problem { free, units, .. } = self.problem;
        for ((&param, unit), value) in free.iter().zip(units).zip(point) {
            self.transformed[param] = value * unit;
        }
        self.particle.set_transformed(&self.transformed)
    }

    /// Says which points will be asked for next, so that they are solved together.
    pub fn expect(&mut self, points: Vec<Vec<f64>>) {
        if let Some(lookahead) = &mut self.lookahead {
            lookahead.queue = points;
        }
    }

    /// The same for points that may not be asked for, unless solving those would take time.
    pub fn guess(&mut self, points: impl FnOnce() -> Vec<Vec<f64>>) {
        if self.lookahead.as_ref().is_some_and(Lookahead::is_wide) {
            self.expect(points());
        }
    }

    /// Infinite where the solver or the model fails.
    pub fn loss(&mut self, point: &[f64]) -> Result<f64> {
        self.particle.control.check()?;
        self.failure = None;
        match self.measure(point).and_then(|()| self.total()) {
            Ok(loss) if loss.is_finite() => Ok(loss),
            Ok(_) => Ok(f64::INFINITY),
            Err(error) if is_local(&error) => {
                self.failure = Some(error);
                Ok(f64::INFINITY)
            }
            Err(error) => Err(error),
        }
    }

    /// Gives the particle its parameters and initial states.
    fn start(&mut self, point: &[f64]) -> Result<()> {
        self.move_to(point)?;
        self.particle.set_time(self.particle.model.spec.t0);
        self.particle.run(Role::Rinit, false)
    }

    fn measure(&mut self, point: &[f64]) -> Result<()> {
        if let Some(points) = self.lookahead.as_mut().and_then(|ahead| ahead.due(point)) {
            self.solve_together(points)?;
        }
        let known =
            self.lookahead.as_ref().and_then(|ahead| ahead.recall(point, &mut self.measured));
        if known == Some(true) {
            return Ok(());
        }
        self.start(point)?;
        if let (None, Some(ahead)) = (known, &mut self.lookahead) {
            ahead.load(0, &self.particle);
            ahead.solve(vec![point.to_vec()], 1, Some(&mut self.path))?;
            if ahead.recall(point, &mut self.measured) == Some(true) {
                return Ok(());
            }
        }
        self.measure_alone()
    }

    fn solve_together(&mut self, points: Vec<Vec<f64>>) -> Result<()> {
        let mut lanes = 0;
        for (lane, point) in points.iter().enumerate() {
            match (self.start(point), &mut self.lookahead) {
                (Ok(()), Some(ahead)) => {
                    ahead.load(lane, &self.particle);
                    lanes |= 1 << lane;
                }
                (Err(error), _) if !is_local(&error) => return Err(error),
                _ => {}
            }
        }
        self.lookahead.as_mut().map_or(Ok(()), |ahead| ahead.solve(points, lanes, None))
    }

    /// From where the particle stands, with any solver, and with the reason for any failure.
    fn measure_alone(&mut self) -> Result<()> {
        let (particle, problem) = (&mut self.particle, self.problem);
        let Model { spec, frame, .. } = particle.model;
        follow(particle, &self.solver, &mut self.path)?;
        let (observed, states) = (frame.obs.len(), self.path.chunks_exact(frame.states.len()));
        particle.registers[frame.extra] = 1.0;
        for (index, (&time, states)) in spec.times.iter().zip(states).enumerate() {
            particle.set_time(time);
            particle.states().copy_from_slice(states);
            if !matches!(problem.loss, Loss::Likelihood) {
                particle.run(Role::Emeasure, false)?;
                let slot = &mut self.measured[index * observed..][..observed];
                slot.copy_from_slice(particle.outputs(Role::Emeasure));
            } else if problem.weights[index] > 0.0 {
                let data = &spec.data[index * observed..][..observed];
                particle.registers[frame.obs.clone()].copy_from_slice(data);
                particle.run(Role::Dmeasure, false)?;
                self.measured[index] = particle.registers[frame.result];
            }
        }
        Ok(())
    }

    /// Each weight that counts, with its place.
    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.problem.weights.iter().copied().enumerate().filter(|&(_, weight)| weight > 0.0)
    }

    fn error(&self, place: usize) -> f64 {
        self.measured[place] - self.particle.model.spec.data[place]
    }

    /// Of the last point tried: the numbers whose squares make `Loss::Squares`.
    pub fn residuals(&self) -> Vec<f64> {
        self.terms().map(|(place, weight)| weight.sqrt() * self.error(place)).collect()
    }

    fn total(&self) -> Result<f64> {
        let terms = self.terms();
        Ok(match &self.problem.loss {
            Loss::Squares => terms.map(|(place, weight)| weight * self.error(place).powi(2)).sum(),
            Loss::Absolute => terms.map(|(place, weight)| weight * self.error(place).abs()).sum(),
            Loss::Likelihood => terms.map(|(place, weight)| -weight * self.measured[place]).sum(),
            Loss::ShapeAndSize(loss) => loss.score(&self.measured).loss,
            Loss::Custom(_) if self.first_bad_term().is_some() => f64::INFINITY,
            Loss::Custom(loss) => loss(&self.measured)?,
        })
    }

    fn first_bad_term(&self) -> Option<usize> {
        let first = |is_bad: fn(f64) -> bool| {
            self.terms().map(|(place, _)| place).find(|&place| is_bad(self.measured[place]))
        };
        first(f64::is_nan).or_else(|| first(f64::is_infinite))
    }

    /// Why the last point tried has no finite loss.
    pub fn explain(&self) -> Error {
        let spec = &self.particle.model.spec;
        let per_time = self.measured.len() / spec.times.len();
        let term = |place: usize| {
            let (time, value) = (show(spec.times[place / per_time]), show(self.measured[place]));
            match self.problem.loss {
                Loss::Likelihood => {
                    format!("At time {time} `dmeasure` gives a log density of {value}.")
                }
                _ => {
                    let name = &spec.names.obs[place % per_time];
                    format!("At time {time} `emeasure` gives {value} for `{name}`.")
                }
            }
        };
        let message = self.first_bad_term().map_or("The loss is not a finite number.".into(), term);
        self.failure.clone().unwrap_or_else(|| Error::new("model", message))
    }

    /// The same for a log density that is NaN, with the line where that arose.
    fn trace_density(&self) -> Result<Error> {
        let Particle { model, control, .. } = self.particle;
        let (Model { spec, frame, .. }, index) = (model, self.first_bad_term().unwrap_or(0));
        let cause = model.find_cause(frame.result, 0, |machine| {
            load_rows(machine, frame.params.clone(), self.particle.params(), 0..1);
            load_rows(machine, frame.states.clone(), &self.path, index..index + 1);
            load_rows(machine, frame.obs.clone(), &spec.data, index..index + 1);
            model.set_time(machine, spec.times[index]);
            machine.registers[frame.extra].share(1.0);
            model.run(Role::Dmeasure, machine, 1, control)
        })?;
        Ok(cause.iter().fold(self.explain(), |error, cause| model.with_cause(error, cause)))
    }
}

pub struct Evaluation {
    pub params: Vec<f64>,
    /// States by times.
    pub states: Vec<f64>,
    /// NaN if the solver failed or `dmeasure` gave NaN, which `failure` explains.
    pub loss: f64,
    pub failure: Option<Error>,
    /// Whether a snippet drew random numbers.
    pub is_random: bool,
}

/// The loss at the problem's own parameters. Only the solver's failure is not an error.
pub fn evaluate(
    model: &Model,
    problem: &Problem,
    control: &Control,
    notes: &mut Notes,
) -> Result<Evaluation> {
    problem.check(model)?;
    let mut objective = Objective::new(model, problem, control);
    let outcome = objective.measure(&[]).and_then(|()| objective.total());
    notes.messages.append(std::mem::take(&mut objective.particle.messages));
    let (loss, failure) = match outcome {
        Ok(loss) if loss.is_nan() => (loss, Some(objective.trace_density()?)),
        Ok(loss) => (loss, None),
        Err(error) if error.kind == "solver" => (f64::NAN, Some(error)),
        Err(error) => return Err(error),
    };
    let Objective { particle, path: states, .. } = objective;
    let (params, is_random) = (particle.params().to_vec(), particle.random_role().is_some());
    Ok(Evaluation { params, states, loss, failure, is_random })
}
