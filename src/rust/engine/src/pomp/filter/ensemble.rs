//! The ensemble Kalman updates, which move the members where other filters weigh them.
//!
//! With `h` a member's expected observation, `R` the noise's covariance and `S = cov(h) + R = L L'`,
//! member `j` gains `cov(x, h) L'^-1 d_j`. The two corrections differ only in `d_j`.

use super::moments::{Centred, add_product, covariance};
use super::{Observed, Pass, Scene, Slot, Source, StepSettings, Swarm, Update, Weighed};
use crate::linalg::{Matrix, dot, plus};
use crate::pomp::model::{load_rows, store_rows};
use crate::pomp::{Model, Notes, Role};
use crate::simd::BLOCK;
use crate::snippet::format::show;
use crate::snippet::run::Machine;
use crate::{Error, Result};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    /// Each member meets the observation plus noise of its own (Evensen 1994).
    Perturbed,
    /// The members are shifted and shrunk, with no noise, to the Kalman update's mean and
    /// covariance (Anderson 2001). The shrinking takes the square-root form of Andrews (1968).
    Adjusted,
}

/// Its columns are `h` and, in a model with units, each member's variance for each unit.
pub struct Ensemble {
    correction: Correction,
    columns: usize,
    /// The expected observation at the latest time, before the update.
    pub forecast: Vec<f64>,
}

impl Ensemble {
    pub fn new(model: &Model, size: usize, correction: Correction) -> Result<Self> {
        let (observed, units) = (model.frame.obs.len(), model.spec.units.as_ref());
        if size < 2 {
            return Err(Error::input("`Np` must be at least 2, since one member has no variance."));
        } else if units.is_some_and(|units| units.names.len() != observed) {
            return Err(Error::input("An ensemble filter needs one observed variable a unit."));
        }
        let columns = if units.is_some() { 2 * observed } else { observed };
        Ok(Ensemble { correction, columns, forecast: Vec::new() })
    }
}

fn observation(model: &Model, index: usize) -> &[f64] {
    &model.spec.data[index * model.frame.obs.len()..][..model.frame.obs.len()]
}

/// A component of the measurement model at the mean state.
fn at_mean(scene: &Scene, role: Role, index: usize, means: &[f64]) -> Result<Vec<f64>> {
    let Scene { model, control, layout } = scene;
    let outputs = model.frame.outputs(role);
    let mut values = vec![0.0; outputs.len()];
    model.with_machine(|machine| {
        load_rows(machine, model.frame.params.clone(), &layout.params, 0..1);
        load_rows(machine, model.frame.states.clone(), &means[..model.frame.states.len()], 0..1);
        model.set_time(machine, model.spec.times[index]);
        model.run(role, machine, 1, control)?;
        store_rows(machine, outputs, &mut values);
        Ok(values)
    })
}

/// Replaces `h` by the deviations that its regression on the states predicts.
fn linearise(scene: &Scene, swarm: &mut Swarm, x: &Centred, h: &mut Centred) -> Result<()> {
    let (observed, mut spread) = (h.means.len(), Matrix::zero(x.means.len()));
    spread.values = covariance(scene, swarm, x, x)?;
    let root =
        spread.root().ok_or_else(|| Error::new("model", "The states' variance overflows."))?;
    let (mut slopes, mut white) = (covariance(scene, swarm, x, h)?, Vec::new());
    root.forward(&mut slopes);
    for block in 0..swarm.blocks() {
        x.block(swarm, block, &mut white);
        root.forward(&mut white);
        let fitted = &mut swarm.block_mut(block)[h.columns.start * BLOCK..][..observed * BLOCK];
        fitted.fill(0.0);
        add_product(scene.model.isa, fitted, &white, |row, axis| slopes[axis * observed + row]);
    }
    h.means.iter_mut().filter(|mean| mean.is_finite()).for_each(|mean| *mean = 0.0);
    Ok(())
}

/// The roots of `R` and `S`. A missing observation stands alone in both, with variance 1.
fn roots(
    model: &Model,
    index: usize,
    mut noise: Matrix,
    spread: &[f64],
) -> Result<(Matrix, Matrix)> {
    let (data, time) = (observation(model, index), show(model.spec.times[index]));
    for missing in (0..data.len()).filter(|&row| data[row].is_nan()) {
        for other in 0..data.len() {
            *noise.at(missing, other) = f64::from(other == missing);
            *noise.at(other, missing) = f64::from(other == missing);
        }
    }
    let noise_root = noise.root().ok_or_else(|| {
        Error::new("weight", format!("`vmeasure` gave no covariance matrix at time {time}."))
            .hint("It must set every entry, and no variance may be negative.")
    })?;
    noise.values = plus(&noise.values, 1.0, spread);
    let root = noise.root();
    let flat = |row: &usize| root.as_ref().is_none_or(|root| root.row(*row)[*row] == 0.0);
    match ((0..data.len()).find(flat), root) {
        (None, Some(root)) => Ok((noise_root, root)),
        (row, _) => {
            let row = row.unwrap_or(0);
            let name = match model.spec.units {
                Some(_) => model.name_units(&[row]),
                None => format!("`{}`", model.spec.names.obs[row]),
            };
            let message = format!("The forecast of {name} has no usable variance at time {time}.");
            Err(Error::new("weight", message).hint("Keep the measurement's variance above 0."))
        }
    }
}

impl Update for Ensemble {
    type Part = ();

    fn columns(&self) -> usize {
        self.columns
    }

    fn load(&self, _: &Scene, from: Source, wanted: &[Slot], machine: &Machine) {
        for slot in wanted {
            machine.registers[slot.register].load(from.swarm.lanes(slot.column, from.block));
        }
    }

    fn observe(
        &self,
        pass: Pass,
        machine: &mut Machine,
        _: &[f64],
        own: &mut [f64],
    ) -> Result<Observed<()>> {
        let (model, has_units) = (pass.scene.model, pass.scene.model.spec.units.is_some());
        let data = observation(model, pass.step.index);
        if !has_units {
            model.run(Role::Emeasure, machine, pass.len, pass.scene.control)?;
        }
        for (column, values) in own.chunks_exact_mut(BLOCK).enumerate() {
            let (row, values) = (column % data.len(), &mut values[..pass.len]);
            let (role, what, least) = match (has_units, column == row) {
                (false, _) => (Role::Emeasure, "mean", f64::MIN),
                (true, true) => (Role::UnitMean, "mean", f64::MIN),
                (true, false) => (Role::UnitVariance, "variance", 0.0),
            };
            if has_units {
                pass.run_unit(role, row, machine)?;
            }
            let register = model.frame.outputs(role).start + if has_units { 0 } else { row };
            machine.registers[register].store(values);
            let is_usable = |value: &f64| (least..=f64::MAX).contains(value);
            if !data[row].is_nan() && !values.iter().fold(true, |all, x| all & is_usable(x)) {
                let lane = values.iter().position(|value| !is_usable(value)).unwrap_or(0);
                let advice = "The update can make states fractional or negative. \
                    Repair them in `rprocess`, and check that every result is set.";
                let (unit, place) = (has_units.then_some(row), (register, lane));
                return Ok(Err(pass.flaw(role, unit, what, place, advice.to_owned(), machine)));
            }
        }
        Ok(Ok(()))
    }

    fn combine(
        &mut self,
        scene: &Scene,
        step: &StepSettings,
        swarm: &mut Swarm,
        _: &[()],
        _: &mut Notes,
    ) -> Result<Weighed> {
        let (model, kept, isa) = (scene.model, scene.layout.slots.len(), scene.model.isa);
        let data = observation(model, step.index);
        let observed = data.len();
        let (x, mut h) = (Centred::of(swarm, 0..kept), Centred::of(swarm, kept..kept + observed));
        self.forecast = h.means.clone();
        h.means.iter_mut().zip(data).filter(|(_, y)| y.is_nan()).for_each(|(mean, y)| *mean = *y);
        let mut noise = Matrix::zero(observed);
        if model.spec.units.is_some() {
            let variances = Centred::of(swarm, h.columns.end..h.columns.end + observed).means;
            variances.into_iter().enumerate().for_each(|(row, value)| *noise.at(row, row) = value);
        } else {
            noise.values = at_mean(scene, Role::Vmeasure, step.index, &x.means)?;
        }
        if self.correction == Correction::Adjusted {
            self.forecast = at_mean(scene, Role::Emeasure, step.index, &x.means)?;
            linearise(scene, swarm, &x, &mut h)?;
        }
        let (noise_root, root) =
            roots(model, step.index, noise, &covariance(scene, swarm, &h, &h)?)?;
        let miss = |(y, mean): (&f64, &f64)| if y.is_nan() { 0.0 } else { y - mean };
        let mut surprise: Vec<f64> = data.iter().zip(&self.forecast).map(miss).collect();
        let mut gain = covariance(scene, swarm, &h, &x)?;
        root.forward(&mut surprise);
        root.forward(&mut gain);

        let mut shrinking = root.clone();
        if self.correction == Correction::Adjusted {
            shrinking.values = plus(&root.values, 1.0, &noise_root.values);
        }
        let (mut pulls, mut normals) = (Vec::new(), vec![0.0; observed * BLOCK]);
        for block in 0..swarm.blocks() {
            scene.control.check()?;
            h.block(swarm, block, &mut pulls);
            if self.correction == Correction::Perturbed {
                draw_normals(model, step, block, &mut normals);
                add_product(isa, &mut pulls, &normals, |row, axis| noise_root.row(row)[axis]);
            }
            isa.vectorise(
                #[inline(always)]
                || shrinking.forward(&mut pulls),
            );
            for (pulls, surprise) in pulls.chunks_exact_mut(BLOCK).zip(&surprise) {
                pulls.iter_mut().for_each(|pull| *pull = surprise - *pull);
            }
            let members = &mut swarm.block_mut(block)[..kept * BLOCK];
            add_product(isa, members, &pulls, |column, row| gain[row * kept + column]);
        }

        let seen = data.iter().filter(|y| !y.is_nan()).count() as f64;
        let volume: f64 = (0..observed).map(|row| root.row(row)[row].ln()).sum();
        let loglik = -0.5 * (dot(&surprise, &surprise) + seen * TAU.ln()) - volume;
        let after = Centred::of(swarm, 0..if step.wants_moments { kept } else { 0 }).means;
        let moments = after.iter().zip(x.means).map(|(&after, before)| [after, before, f64::NAN]);
        Ok(Weighed {
            loglik,
            ess: swarm.len as f64,
            moments: moments.collect(),
            initial: Vec::new(),
        })
    }
}

fn draw_normals(model: &Model, step: &StepSettings, block: usize, normals: &mut [f64]) {
    model.with_machine(|Machine { registers, sampler, .. }| {
        sampler.reseed(step.update_seed().child(block));
        for lanes in normals.chunks_exact_mut(BLOCK) {
            sampler.norm_rand(&registers[model.frame.result], BLOCK);
            registers[model.frame.result].store(lanes);
        }
    })
}
