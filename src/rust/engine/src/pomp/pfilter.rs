//! The particle filter, which for a model with units is the block filter, and what can be kept of it.

use super::filter::{Ancestors, Bootstrap, Filter, Layout, Scene, StepSettings, Swarm};
use super::{Model, Notes};
use crate::memory::check_fits;
use crate::random::Seed;
use crate::simd::{BLOCK, Isa};
use crate::{Control, Error, Result};
use rand::RngExt;

/// Which particles to keep at each observation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Keep {
    #[default]
    Nothing,
    Resampled,
    /// Before resampling, with their log weights.
    Weighted,
}

#[derive(Clone, Copy, Default)]
pub struct PfilterSettings<'a> {
    /// Parameters by one column, or by particles.
    pub params: &'a [f64],
    /// One number, or the particles at the start and after each observation.
    pub sizes: &'a [usize],
    pub moments: bool,
    pub trajectory: bool,
    pub keep: Keep,
    pub keep_last: bool,
    /// Ends at the first observation that no particle explains, for callers that need no more.
    pub gives_up: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Pfilter {
    pub cond_loglik: Vec<f64>,
    /// The least of any group's.
    pub ess: Vec<f64>,
    /// For a model with units: groups by times.
    pub group_loglik: Vec<f64>,
    /// These three are states by times.
    pub filter_mean: Vec<f64>,
    pub pred_mean: Vec<f64>,
    pub pred_var: Vec<f64>,
    /// One particle's line of ancestors: states by times, `t0` first.
    pub trajectory: Vec<f64>,
    pub saved_states: Vec<Vec<f64>>,
    pub saved_log_weights: Vec<Vec<f64>>,
    pub last_states: Vec<f64>,
}

/// The particles after `observations` observations.
pub(super) fn size_at(sizes: &[usize], observations: usize) -> usize {
    sizes[observations.min(sizes.len() - 1)]
}

/// The first and the largest number of particles.
pub(super) fn check_sizes(model: &Model, sizes: &[usize]) -> Result<(usize, usize)> {
    let times = model.spec.times.len();
    if ![1, times + 1].contains(&sizes.len()) || sizes.contains(&0) || times == 0 {
        return Err(Error::input(
            "`Np` must be one positive number, or one more than there are times.",
        ));
    }
    Ok((sizes[0], sizes.iter().copied().fold(0, usize::max)))
}

/// Runs `work` on as many threads as a filter of this size can keep busy.
pub(super) fn with_filter_threads<T: Send>(
    model: &Model,
    size: usize,
    passes: usize,
    control: &Control,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    /// Threads meet at each observation, which takes about as long as this many steps of a block.
    const STEPS_PER_MEETING: f64 = 4.0;
    let (blocks, steps) = (size.div_ceil(BLOCK), model.steps());
    let shares = blocks as f64 * steps / model.spec.times.len() as f64 / STEPS_PER_MEETING;
    let threads = blocks.min(shares as usize);
    control.with_crew(model.useful_threads(threads, steps * passes as f64), work)
}

pub fn pfilter(
    model: &Model,
    settings: PfilterSettings,
    seed: Seed,
    control: &Control,
    notes: &mut Notes,
) -> Result<Pfilter> {
    let (sizes, times) = (check_sizes(model, settings.sizes)?, model.spec.times.len());
    let copies = 2 * usize::from(settings.keep != Keep::Nothing) + usize::from(settings.trajectory);
    let groups = model.spec.units.as_ref().map_or(1, |units| units.groups.len());
    let columns = model.frame.states.len() + groups;
    let kept = 8.0 * (copies * columns * (times + 1)) as f64 * sizes.1 as f64;
    check_fits(kept, || format!("Keeping {} particles at {times} times", sizes.1)).map_err(
        |error| error.hint("Lower `Np`, or do without `save.states` and `filter.traj`."),
    )?;
    let scene = Scene { model, control, layout: Layout::fixed(model, settings.params)? };
    let update = Bootstrap::new(&scene, sizes.0, settings.keep == Keep::Weighted)?;
    let filter = Filter::new(scene, update, settings.params, sizes)?;
    with_filter_threads(model, sizes.1, 1, control, || run(model, filter, settings, seed, notes))
}

fn run(
    model: &Model,
    mut filter: Filter<Bootstrap>,
    settings: PfilterSettings,
    seed: Seed,
    notes: &mut Notes,
) -> Result<Pfilter> {
    let (height, mut result) = (model.frame.states.len(), Pfilter::default());
    let step_at = |index: usize| StepSettings {
        wants_moments: settings.moments,
        wants_initial: settings.trajectory,
        ..StepSettings::plain(index, seed, size_at(settings.sizes, index + 1))
    };
    let (times, mut lineage) = (model.spec.times.len(), Lineage::default());
    (result.cond_loglik, result.ess) = (Vec::with_capacity(times), Vec::with_capacity(times));
    for index in 0..times {
        let weighed = filter.step(step_at(index), notes)?;
        result.cond_loglik.push(weighed.loglik);
        result.ess.push(weighed.ess);
        if settings.gives_up && !weighed.loglik.is_finite() {
            return Ok(result);
        }
        let Filter { update, swarm, .. } = &filter;
        if model.spec.units.is_some() {
            result.group_loglik.extend(update.groups.iter().map(|group| group.loglik));
        }
        for [weighted, mean, variance] in weighed.moments.into_iter().take(height) {
            result.filter_mean.push(weighted);
            result.pred_mean.push(mean);
            result.pred_var.push(variance);
        }
        if settings.trajectory {
            lineage.initial.extend(weighed.initial);
            let ancestors = update.groups.iter().map(|group| group.ancestors.clone());
            let with_sums = swarm.copy_of(update.log_weights_column());
            lineage.generations.push((with_sums, ancestors.collect()));
        }
        match settings.keep {
            Keep::Nothing => {}
            Keep::Resampled => result.saved_states.push(filter.resampled(0..height).by_particle()),
            Keep::Weighted => {
                result.saved_states.push(swarm.copy_of(height).by_particle());
                let log_weight = |particle| swarm.get(update.log_weights_column(), particle);
                result.saved_log_weights.push((0..swarm.len).map(log_weight).collect());
            }
        }
    }
    if settings.keep_last {
        result.last_states = filter.resampled(0..height).by_particle();
    }
    if settings.trajectory {
        result.trajectory =
            lineage.draw(model.isa, &filter.update.group_of[..height], seed.child(usize::MAX));
    }
    Ok(result)
}

#[derive(Default)]
struct Lineage {
    /// States by particles.
    initial: Vec<f64>,
    /// At each observation: the particles before resampling, and how each group resampled them.
    generations: Vec<(Swarm, Vec<Ancestors>)>,
}

impl Lineage {
    /// Follows one final particle back to `t0`, each state by the parents in its own group.
    fn draw(&self, isa: Isa, group_of: &[usize], seed: Seed) -> Vec<f64> {
        let (_, finals) = self.generations.last().expect("a filter has an observation");
        let (last, height) = (seed.rng().random_range(0..finals[0].children), group_of.len());
        let mut particles = vec![last; finals.len()];
        let mut path = vec![0.0; height * (self.generations.len() + 1)];
        for (index, (swarm, ancestors)) in self.generations.iter().enumerate().rev() {
            for (particle, ancestors) in particles.iter_mut().zip(ancestors) {
                *particle = ancestors.parent(isa, swarm, *particle);
            }
            for (row, &group) in group_of.iter().enumerate() {
                path[(index + 1) * height + row] = swarm.get(row, particles[group]);
            }
        }
        for (row, &group) in group_of.iter().enumerate() {
            path[row] = self.initial[particles[group] * height + row];
        }
        path
    }
}
