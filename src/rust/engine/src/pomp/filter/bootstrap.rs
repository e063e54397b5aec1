//! The bootstrap filter's update: weigh, and resample systematically. In a model with units each
//! group of them is weighed and resampled alone, which is the block particle filter of Rebeschini
//! and van Handel (2015). "Group" is their "block"; here that word means a block of particles.

use super::density::vanished;
use super::resample::{Ancestors, Parents};
use super::weights::{Totals, Weights, weigh};
use super::{Observed, Pass, Scene, Slot, Source, StepSettings, Swarm, Update, Weighed};
use crate::pomp::Notes;
use crate::simd::BLOCK;
use crate::snippet::run::Machine;
use crate::{Error, Result};
use rand::RngExt;
use rand::distr::Open01;

/// Its columns are each group's running sum of weights, and if asked for the log weights.
pub struct Bootstrap {
    pub groups: Vec<Group>,
    /// By column of the layout.
    pub group_of: Vec<usize>,
    keeps_log_weights: bool,
    totals: Totals,
}

#[derive(Default)]
pub struct Group {
    /// Empty for a model without units.
    units: Vec<usize>,
    columns: Vec<usize>,
    pub ancestors: Ancestors,
    /// At the latest observation.
    pub loglik: f64,
}

pub struct Part {
    /// By group. The first stands apart, so that a model without units allocates nothing.
    weights: (Weights, Vec<Weights>),
    /// For each column: its weighted sum, its mean and its sum of squares about that.
    moments: Vec<[f64; 3]>,
}

impl Part {
    fn weights(&self, group: usize) -> Weights {
        group.checked_sub(1).map_or(self.weights.0, |later| self.weights.1[later])
    }
}

impl Bootstrap {
    pub fn new(scene: &Scene, size: usize, keeps_log_weights: bool) -> Result<Self> {
        let Scene { model, layout, .. } = scene;
        let members = model.spec.units.as_ref().map_or(vec![vec![]], |units| units.groups.clone());
        let mut unit_groups = vec![0; members.iter().map(Vec::len).sum()];
        for (group, units) in members.iter().enumerate() {
            units.iter().for_each(|&unit| unit_groups[unit] = group);
        }
        let group_of = |slot: &Slot| match model.unit_of(slot.register) {
            _ if members.len() == 1 => Ok(0),
            Some(unit) => Ok(unit_groups[unit]),
            None => Err(Error::input(
                "A state or an estimated parameter belongs to no unit, so no block can resample it.",
            )),
        };
        let group_of = layout.slots.iter().map(group_of).collect::<Result<Vec<_>>>()?;
        let group =
            |units| Group { units, ancestors: Ancestors::unchanged(size), ..Group::default() };
        let mut groups: Vec<Group> = members.into_iter().map(group).collect();
        group_of.iter().enumerate().for_each(|(column, &group)| groups[group].columns.push(column));
        Ok(Bootstrap { groups, group_of, keeps_log_weights, totals: Totals::default() })
    }

    pub fn log_weights_column(&self) -> usize {
        self.group_of.len() + self.groups.len()
    }
}

impl Update for Bootstrap {
    type Part = Part;

    fn columns(&self) -> usize {
        self.groups.len() + usize::from(self.keeps_log_weights)
    }

    fn load(&self, scene: &Scene, from: Source, wanted: &[Slot], machine: &Machine) {
        let Source { swarm, block, len } = from;
        if let [only] = &self.groups[..] {
            let mut parents = Parents::none();
            only.ancestors.find(scene.model.isa, swarm, block * BLOCK, len, &mut parents);
            return wanted.iter().for_each(|&slot| parents.fetch(swarm, slot, machine));
        }
        let parents =
            |group: &Group| group.ancestors.parents(scene.model.isa, swarm, block * BLOCK, len);
        let parents: Vec<_> = self.groups.iter().map(parents).collect();
        for &slot in wanted {
            parents[self.group_of[slot.column]].fetch(swarm, slot, machine);
        }
    }

    fn observe(
        &self,
        pass: Pass,
        machine: &mut Machine,
        kept: &[f64],
        own: &mut [f64],
    ) -> Result<Observed<Part>> {
        let (len, wants_moments) = (pass.len, pass.step.wants_moments);
        let mut part = Part {
            weights: (Weights::default(), Vec::with_capacity(self.groups.len() - 1)),
            moments: if wants_moments { vec![[0.0; 3]; self.group_of.len()] } else { Vec::new() },
        };
        let (sums, logs) = own.split_at_mut(self.groups.len() * BLOCK);
        for (number, (group, sums)) in self.groups.iter().zip(sums.chunks_mut(BLOCK)).enumerate() {
            let log_weights = pass.log_density(&group.units, machine)?;
            let weights = weigh(pass.scene.model.isa, log_weights, len, sums);
            if weights.top.is_nan() {
                return pass.bad_weight(&group.units, machine).map(Err);
            }
            match number {
                0 => part.weights.0 = weights,
                _ => part.weights.1.push(weights),
            }
            if wants_moments {
                let weight = |lane: usize| (log_weights.get(lane) - weights.top).exp();
                let each: Vec<f64> = (0..len).map(weight).collect();
                for &column in &group.columns {
                    part.moments[column] = moments(&kept[column * BLOCK..][..len], &each);
                }
            }
            if self.keeps_log_weights {
                log_weights.store(&mut logs[..len]);
            }
        }
        Ok(Ok(part))
    }

    fn combine(
        &mut self,
        scene: &Scene,
        step: &StepSettings,
        swarm: &mut Swarm,
        parts: &[Part],
        notes: &mut Notes,
    ) -> Result<Weighed> {
        let (mut rng, first_sums) = (step.update_seed().rng(), self.group_of.len());
        let moments = parts[0].moments.clone();
        let mut weighed = Weighed { ess: f64::INFINITY, moments, ..Weighed::default() };
        for (number, group) in self.groups.iter_mut().enumerate() {
            let totals = self.totals.renew(parts.iter().map(|part| part.weights(number)));
            for &column in group.columns.iter().filter(|_| step.wants_moments) {
                weighed.moments[column] = pooled(parts, column, swarm, totals);
            }
            let uniform = rng.sample(Open01);
            if totals.is_alive() {
                let sums = first_sums + number;
                group.ancestors.systematic(swarm, sums, &totals.factors, step.children, uniform);
            } else {
                let note = || vanished(scene.model, swarm, step.index, &group.units);
                notes.vanished.get_or_insert_with(note);
                group.ancestors = Ancestors::unchanged(step.children);
            }
            group.loglik = totals.log_mean(swarm.len);
            weighed.loglik += group.loglik;
            weighed.ess = weighed.ess.min(totals.ess());
        }
        Ok(weighed)
    }
}

/// The weighted sum, the mean, and the sum of squares about the mean. A particle with no weight
/// adds nothing to the first, whatever it holds.
fn moments(values: &[f64], weights: &[f64]) -> [f64; 3] {
    let weighted = values.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let spread = values.iter().map(|value| (value - mean).powi(2)).sum();
    [weighted.map(|(value, weight)| value * weight).sum(), mean, spread]
}

/// A column's weighted mean, plain mean and variance, from the blocks' [`moments`].
fn pooled(parts: &[Part], column: usize, swarm: &Swarm, totals: &Totals) -> [f64; 3] {
    let total = |term: &dyn Fn([f64; 3], f64, f64) -> f64| -> f64 {
        let size = |block| swarm.block_len(block) as f64;
        let blocks = parts.iter().zip(&totals.factors).enumerate();
        blocks.map(|(block, (part, &factor))| term(part.moments[column], size(block), factor)).sum()
    };
    let count = swarm.len as f64;
    let mean = total(&|[_, mean, _], size, _| mean * size) / count;
    let spread = total(&|[_, own, spread], size, _| spread + size * (own - mean).powi(2));
    let weighted = total(&|[sum, ..], _, factor| if factor > 0.0 { sum * factor } else { 0.0 });
    [if totals.is_alive() { weighted / totals.sum } else { mean }, mean, spread / (count - 1.0)]
}
