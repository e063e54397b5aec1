//! Solves the points that a search is about to ask for, eight at a time.

use super::pack::Pack;
use super::particle::Particle;
use super::path::record;
use super::runner::Runner;
use super::{Loss, Problem, Solver};
use crate::pomp::{Model, Role};
use crate::simd::WIDTH;
use crate::snippet::interface::NA;
use crate::snippet::run::Row;
use crate::{Control, Result};

pub(super) struct Lookahead<'a> {
    /// The points that are expected, in order.
    pub queue: Vec<Vec<f64>>,
    problem: &'a Problem,
    pack: Pack<'a>,
    measurer: Runner<'a>,
    /// Those of the last pack, by lanes, and which of them were solved.
    points: Vec<Vec<f64>>,
    solved: u8,
    /// Expected observations by times, or log densities.
    measured: Vec<Row>,
}

impl<'a> Lookahead<'a> {
    /// `None` if the model cannot run as a pack.
    pub fn new(
        model: &'a Model,
        problem: &'a Problem,
        solver: &Solver,
        control: &'a Control,
    ) -> Option<Self> {
        let is_density = matches!(problem.loss, Loss::Likelihood);
        let role = if is_density { Role::Dmeasure } else { Role::Emeasure };
        Some(Lookahead {
            queue: Vec::new(),
            problem,
            pack: Pack::new(model, solver, control)?,
            measurer: Runner::new(model, role, control)?,
            points: Vec::new(),
            solved: 0,
            measured: vec![Row::all(NA); problem.weights.len()],
        })
    }

    /// Whether a point that may never be asked for costs nothing.
    pub fn is_wide(&self) -> bool {
        self.pack.skeleton.is_wide() && self.measurer.is_wide()
    }

    /// Gives the next pack's points if `point` is expected, and is not in the last pack.
    pub fn due(&mut self, point: &[f64]) -> Option<Vec<Vec<f64>>> {
        if self.points.iter().any(|known| known == point) {
            return None;
        }
        let first = self.queue.iter().position(|expected| expected == point)?;
        let end = self.queue.len().min(first + WIDTH);
        Some(self.queue.drain(..end).skip(first).collect())
    }

    /// If the last pack held this point, says whether it was solved, and then fills `measured`.
    pub fn recall(&self, point: &[f64], measured: &mut [f64]) -> Option<bool> {
        let lane = self.points.iter().position(|known| known == point)?;
        let is_solved = self.solved >> lane & 1 == 1;
        if is_solved {
            record(&self.measured, lane, measured, 0);
        }
        Some(is_solved)
    }

    /// Starts a lane where the particle stands. Lanes are loaded in order.
    pub fn load(&mut self, lane: usize, particle: &Particle) {
        let states = &particle.registers[particle.model.frame.states.clone()];
        self.pack.skeleton.load(lane, states, particle.params());
        self.measurer.load(lane, &[], particle.params());
    }

    /// Solves the `lanes` that were loaded for these `points`. The first one's `path` may be kept.
    pub fn solve(
        &mut self,
        points: Vec<Vec<f64>>,
        lanes: u8,
        mut path: Option<&mut [f64]>,
    ) -> Result<()> {
        let Lookahead { problem, pack, measurer, measured, .. } = self;
        let Model { spec, frame, .. } = measurer.model;
        let is_density = matches!(problem.loss, Loss::Likelihood);
        let terms = if is_density { 1 } else { frame.obs.len() };
        self.points.clear();
        self.solved = pack.follow(lanes, &mut |index, states, mut lanes| {
            path.iter_mut().for_each(|path| record(states, 0, path, index));
            if is_density && problem.weights[index] <= 0.0 {
                return Ok(lanes);
            }
            if is_density {
                let data = frame.obs.clone().zip(&spec.data[index * frame.obs.len()..]);
                data.for_each(|(register, &value)| measurer.registers[register] = Row::all(value));
                measurer.registers[frame.extra] = Row::all(1.0);
            }
            measurer.set_time(spec.times[index]);
            measurer.states().copy_from_slice(states);
            lanes = measurer.run(false, lanes)?;
            measured[index * terms..][..terms].copy_from_slice(measurer.outputs());
            Ok(lanes)
        })?;
        self.points = points;
        Ok(())
    }
}
