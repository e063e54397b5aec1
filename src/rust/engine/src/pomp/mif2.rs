//! Iterated filtering: IF2 of Ionides, Nguyen, Atchadé, Stoev and King (2015).

use super::filter::{Filter, StepSettings};
use super::pfilter::{check_sizes, size_at, with_filter_threads};
use super::{Model, Notes};
use crate::memory::check_fits;
use crate::random::Seed;
use crate::{Control, Error, Result};

/// How perturbations shrink, with the fraction that is left after 50 iterations.
#[derive(Clone, Copy, Debug)]
pub enum Cooling {
    Geometric(f64),
    Hyperbolic(f64),
}

impl Cooling {
    /// After `steps` observations in all, where an iteration has `times`.
    fn factor(self, steps: f64, times: f64) -> f64 {
        match self {
            Cooling::Geometric(fraction) => fraction.powf(steps / times / 50.0),
            Cooling::Hyperbolic(1.0) => 1.0,
            Cooling::Hyperbolic(fraction) => {
                let scale = (50.0 * times * fraction - 1.0) / (1.0 - fraction);
                (scale + 1.0) / (scale + steps)
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Mif2Settings<'a> {
    /// On the estimation scale: parameters by one column, or by particles.
    pub swarm: &'a [f64],
    pub sizes: &'a [usize],
    pub iterations: usize,
    /// Iterations made before this call.
    pub done: usize,
    /// Parameters by times.
    pub walk: &'a [f64],
    pub cooling: Cooling,
}

#[derive(Clone, Debug, Default)]
pub struct Mif2 {
    /// Of each perturbed filter.
    pub loglik: Vec<f64>,
    /// On the estimation scale: parameters by iterations.
    pub estimates: Vec<f64>,
    /// Parameters by particles.
    pub swarm: Vec<f64>,
    /// These two are the last iteration's.
    pub cond_loglik: Vec<f64>,
    pub ess: Vec<f64>,
}

/// Iteration `m` uses `seed.child(m)`, counting those already done.
pub fn mif2(
    model: &Model,
    settings: Mif2Settings,
    seed: Seed,
    control: &Control,
    notes: &mut Notes,
) -> Result<Mif2> {
    let Mif2Settings { sizes, iterations, done, walk, cooling, .. } = settings;
    let (size_range, times) = (check_sizes(model, sizes)?, model.spec.times.len());
    let (states, height) = (model.frame.states.len(), model.frame.params.len());
    if walk.len() != height * times || height == 0 {
        return Err(Error::input("`rw.sd` must have a value for each parameter at each time."));
    }
    let returned = 16.0 * height as f64 * (size_range.1 + iterations) as f64;
    check_fits(returned, || format!("The parameters of {} particles", size_range.1))?;
    let moves = |row: usize| walk[row..].iter().step_by(height).any(|&sd| sd != 0.0);
    let mut filter = Filter::new(model, control, settings.swarm, moves, size_range, false)?;
    let mut result = Mif2::default();
    with_filter_threads(model, size_range.1, iterations, control, || {
        for iteration in done..done + iterations {
            (result.cond_loglik, result.ess) = (Vec::new(), Vec::new());
            // Only the last iteration's troubles say anything about the estimate.
            notes.vanished = None;
            let mut estimate = filter.params.clone();
            for (index, walk) in walk.chunks(height).enumerate() {
                let factor = cooling.factor((iteration * times + index + 1) as f64, times as f64);
                let walk: Vec<f64> = walk.iter().map(|sd| (sd * factor).abs()).collect();
                let step = StepSettings {
                    index,
                    seed: seed.child(iteration).child(index),
                    children: size_at(sizes, (index + 1) % times),
                    walk: &walk,
                    wants_moments: index + 1 == times,
                    wants_initial: false,
                };
                let weighed = filter.step(step, notes).map_err(|error| match error.kind {
                    "weight" | "model" => {
                        error.detail(format!("This was iteration {}.", iteration + 1))
                    }
                    _ => error,
                })?;
                result.cond_loglik.push(weighed.loglik);
                result.ess.push(weighed.ess);
                for (&row, [weighted, ..]) in
                    filter.carried.iter().zip(weighed.moments.into_iter().skip(states))
                {
                    estimate[row] = weighted;
                }
            }
            result.loglik.push(result.cond_loglik.iter().sum());
            result.estimates.extend(estimate);
        }
        Ok(())
    })?;
    for parent in filter.parents() {
        let first = result.swarm.len();
        result.swarm.extend(&filter.params);
        for (column, &row) in (states..).zip(&filter.carried) {
            result.swarm[first + row] = filter.swarm.get(column, parent as usize);
        }
    }
    Ok(result)
}
