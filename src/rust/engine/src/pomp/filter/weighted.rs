//! A filter that carries its weights, and resamples only when they have grown uneven.
//!
//! Parents are drawn in proportion to `w^(1 - target)`, and children keep `w^target`. Weights are
//! scaled to an expected mean of 1, not an exact one, which keeps the likelihood unbiased.

use super::density::vanished;
use super::moments::{add_scaled, affine};
use super::resample::Ancestors;
use super::weights::{Totals, Weights, weigh};
use super::{Observed, Pass, Scene, Slot, Source, StepSettings, Swarm, Update, Weighed};
use crate::Result;
use crate::pomp::Notes;
use crate::simd::{BLOCK, dispatch, map};
use crate::snippet::run::Machine;
use rand::RngExt;
use rand::distr::Open01;

/// Its columns are the running sum of the tempered weights, and the log weights.
pub struct Weighted {
    trigger: f64,
    target: f64,
    ancestors: Ancestors,
    /// The slope and shift from a parent's log weight to its child's. None if all start equal.
    inherited: Option<(f64, f64)>,
}

impl Weighted {
    pub fn new(size: usize, trigger: f64, target: f64) -> Self {
        Weighted { trigger, target, ancestors: Ancestors::unchanged(size), inherited: None }
    }
}

impl Update for Weighted {
    /// The weights, whole and tempered.
    type Part = [Weights; 2];

    fn columns(&self) -> usize {
        2
    }

    fn load(&self, scene: &Scene, from: Source, wanted: &[Slot], machine: &Machine) {
        let (Source { swarm, block, len }, model) = (from, scene.model);
        let parents = self.ancestors.parents(model.isa, swarm, block * BLOCK, len);
        wanted.iter().for_each(|&slot| parents.fetch(swarm, slot, machine));
        let slot = Slot { column: scene.layout.slots.len() + 1, register: model.frame.spare };
        let log_weights = &machine.registers[slot.register];
        match self.inherited {
            Some((slope, shift)) => {
                parents.fetch(swarm, slot, machine);
                affine(model.isa, log_weights, slope, shift, log_weights, len)
            }
            None => log_weights.load(&[0.0; BLOCK]),
        }
    }

    fn observe(
        &self,
        pass: Pass,
        machine: &mut Machine,
        _: &[f64],
        own: &mut [f64],
    ) -> Result<Observed<Self::Part>> {
        let (model, len, (sums, logs)) = (pass.scene.model, pass.len, own.split_at_mut(BLOCK));
        pass.log_density(&[], machine)?;
        let [total, result] =
            [model.frame.spare, model.frame.result].map(|at| &machine.registers[at]);
        add_scaled(model.isa, total, 1.0, result, len);
        let whole = weigh(model.isa, total, len, sums);
        if whole.top.is_nan() {
            return pass.bad_weight(&[], machine).map(Err);
        }
        total.store(&mut logs[..len]);
        let power = 1.0 - self.target;
        dispatch!(model.isa, set => map(set, &[total], result, len, #[inline(always)] |[log]| {
            log.is_finite().select(log * power, f64::NEG_INFINITY)
        }));
        Ok(Ok([whole, weigh(model.isa, result, len, sums)]))
    }

    fn combine(
        &mut self,
        scene: &Scene,
        step: &StepSettings,
        swarm: &mut Swarm,
        parts: &[Self::Part],
        notes: &mut Notes,
    ) -> Result<Weighed> {
        let [whole, tempered] = [0, 1].map(|at| Totals::of(parts.iter().map(|part| part[at])));
        let (loglik, ess) = (whole.log_mean(swarm.len), whole.ess());
        self.ancestors = Ancestors::unchanged(step.children);
        self.inherited = if !whole.is_alive() {
            notes.vanished.get_or_insert_with(|| vanished(scene.model, swarm, step.index, &[]));
            None
        } else if ess >= self.trigger * swarm.len as f64 && step.children == swarm.len {
            Some((1.0, -loglik))
        } else {
            let (sums, uniform) =
                (scene.layout.slots.len(), step.update_seed().rng().sample(Open01));
            self.ancestors.systematic(swarm, sums, &tempered.factors, step.children, uniform);
            Some((self.target, tempered.log_mean(swarm.len) - loglik))
        };
        Ok(Weighed { loglik, ess, ..Weighed::default() })
    }
}
