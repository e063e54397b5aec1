//! The particle filter, and what can be kept of it.

use super::filter::{Filter, StepSettings};
use super::{Model, Notes};
use crate::memory::check_fits;
use crate::random::Seed;
use crate::simd::BLOCK;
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
}

#[derive(Clone, Debug, Default)]
pub struct Pfilter {
    pub cond_loglik: Vec<f64>,
    pub ess: Vec<f64>,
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
    const STEPS_PER_MEETING: f64 = 6.0;
    let (blocks, steps) = (size.div_ceil(BLOCK), model.steps());
    let shares = blocks as f64 * steps / model.spec.times.len() as f64 / STEPS_PER_MEETING;
    let threads = blocks.min(shares as usize);
    model.with_threads(threads, steps * passes as f64, control, work)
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
    let kept =
        8.0 * (copies * (model.frame.states.len() + 1) * (times + 1)) as f64 * sizes.1 as f64;
    check_fits(kept, || format!("Keeping {} particles at {times} times", sizes.1)).map_err(
        |error| error.hint("Lower `Np`, or do without `save.states` and `filter.traj`."),
    )?;
    let keeps_weights = settings.keep == Keep::Weighted;
    let filter = Filter::new(model, control, settings.params, |_| false, sizes, keeps_weights)?;
    with_filter_threads(model, sizes.1, 1, control, || run(model, filter, settings, seed, notes))
}

fn run(
    model: &Model,
    mut filter: Filter,
    settings: PfilterSettings,
    seed: Seed,
    notes: &mut Notes,
) -> Result<Pfilter> {
    let (height, mut result) = (model.frame.states.len(), Pfilter::default());
    let states = |filter: &Filter, particles: &mut dyn Iterator<Item = usize>| -> Vec<f64> {
        let swarm = &filter.swarm;
        particles
            .flat_map(|particle| (0..height).map(move |column| swarm.get(column, particle)))
            .collect()
    };
    let resampled = |filter: &Filter| {
        states(filter, &mut filter.parents().into_iter().map(|parent| parent as usize))
    };
    let step_at = |index: usize| StepSettings {
        index,
        seed: seed.child(index),
        children: size_at(settings.sizes, index + 1),
        walk: &[],
        wants_moments: settings.moments,
        wants_initial: settings.trajectory,
    };
    let mut lineage = Lineage::default();
    for index in 0..model.spec.times.len() {
        let weighed = filter.step(step_at(index), notes)?;
        result.cond_loglik.push(weighed.loglik);
        result.ess.push(weighed.ess);
        for [weighted, mean, variance] in weighed.moments.into_iter().take(height) {
            result.filter_mean.push(weighted);
            result.pred_mean.push(mean);
            result.pred_var.push(variance);
        }
        if settings.trajectory {
            lineage.initial.extend(weighed.initial);
            lineage.generations.push((filter.swarm.copy_of(height), filter.parents()));
        }
        let everyone = 0..filter.swarm.len;
        match settings.keep {
            Keep::Nothing => {}
            Keep::Resampled => result.saved_states.push(resampled(&filter)),
            Keep::Weighted => {
                result.saved_states.push(states(&filter, &mut everyone.clone()));
                let log_weight = |particle| filter.swarm.get(filter.log_weights_column(), particle);
                result.saved_log_weights.push(everyone.map(log_weight).collect());
            }
        }
    }
    if settings.keep_last {
        result.last_states = resampled(&filter);
    }
    if settings.trajectory {
        result.trajectory = lineage.draw(height, seed.child(usize::MAX));
    }
    Ok(result)
}

#[derive(Default)]
struct Lineage {
    /// States by particles.
    initial: Vec<f64>,
    /// At each observation: the states before resampling, and each resampled particle's parent.
    generations: Vec<(super::swarm::Swarm, Vec<u32>)>,
}

impl Lineage {
    /// Follows one final particle back to `t0`.
    fn draw(&self, height: usize, seed: Seed) -> Vec<f64> {
        let finals = self.generations.last().map_or(1, |(_, parents)| parents.len());
        let mut particle = seed.rng().random_range(0..finals);
        let mut path = vec![0.0; height * (self.generations.len() + 1)];
        for (index, (swarm, parents)) in self.generations.iter().enumerate().rev() {
            particle = parents[particle] as usize;
            (0..height).for_each(|row| path[(index + 1) * height + row] = swarm.get(row, particle));
        }
        path[..height].copy_from_slice(&self.initial[particle * height..][..height]);
        path
    }
}
