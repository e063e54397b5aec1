//! Iterated filtering: IF2 of Ionides, Nguyen, Atchadé, Stoev and King (2015). For a model with
//! units it is the iterated block particle filter of Ionides, Ning and Wheeler (2022).

use super::filter::{Bootstrap, Correction, Ensemble, Filter, Layout, Scene};
use super::filter::{StepSettings, Update, Walk};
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
    /// These three are the last iteration's, as in a [`super::Pfilter`].
    pub cond_loglik: Vec<f64>,
    pub ess: Vec<f64>,
    pub group_loglik: Vec<f64>,
}

impl Mif2Settings<'_> {
    /// Gives the first and the largest number of particles.
    pub(super) fn check(&self, model: &Model) -> Result<(usize, usize)> {
        let (sizes, height) = (check_sizes(model, self.sizes)?, model.frame.params.len());
        if self.walk.len() != height * model.spec.times.len() || height == 0 {
            return Err(Error::input("`rw.sd` must have a value for each parameter at each time."));
        }
        let returned = 16.0 * height as f64 * (sizes.1 + self.iterations) as f64;
        check_fits(returned, || format!("The parameters of {} particles", sizes.1))?;
        Ok(sizes)
    }

    pub(super) fn moves(&self, row: usize, height: usize) -> bool {
        self.walk[row..].iter().step_by(height).any(|&sd| sd != 0.0)
    }

    pub(super) fn layout(&self, model: &Model) -> Result<Layout> {
        let height = model.frame.params.len();
        let mut is_pooled = vec![false; height];
        let pooled = model.spec.units.iter().flat_map(|units| units.pooled.iter().flatten());
        pooled.for_each(|&row| is_pooled[row] = true);
        Layout::walking(model, self.swarm, |row| is_pooled[row] || self.moves(row, height))
    }
}

/// Iteration `m` uses `seed.child(m)`, counting those already done.
pub fn mif2(
    model: &Model,
    settings: Mif2Settings,
    seed: Seed,
    control: &Control,
    notes: &mut Notes,
) -> Result<Mif2> {
    let sizes = settings.check(model)?;
    let scene = Scene { model, control, layout: settings.layout(model)? };
    let update = Bootstrap::new(&scene, sizes.0, false)?;
    let filter = Filter::new(scene, update, settings.swarm, sizes)?;
    search(filter, settings, seed, notes, |update, logliks| {
        if model.spec.units.is_some() {
            logliks.extend(update.groups.iter().map(|group| group.loglik));
        }
    })
}

/// The same walk under the ensemble Kalman filter, which updates parameters as it does states.
pub fn ienkf(
    model: &Model,
    settings: Mif2Settings,
    seed: Seed,
    control: &Control,
    notes: &mut Notes,
) -> Result<Mif2> {
    let (size, _) = settings.check(model)?;
    let settings = Mif2Settings { sizes: &settings.sizes[..1], ..settings };
    let scene = Scene { model, control, layout: settings.layout(model)? };
    let update = Ensemble::new(model, size, Correction::Perturbed)?;
    search(
        Filter::new(scene, update, settings.swarm, (size, size))?,
        settings,
        seed,
        notes,
        |_, _| (),
    )
}

/// After each observation `record` may add to the groups' log-likelihoods.
fn search<U: Update + Send>(
    mut filter: Filter<U>,
    settings: Mif2Settings,
    seed: Seed,
    notes: &mut Notes,
    record: impl Fn(&U, &mut Vec<f64>) + Sync,
) -> Result<Mif2> {
    let Mif2Settings { sizes, iterations, done, .. } = settings;
    let (model, control, mut result) = (filter.scene.model, filter.scene.control, Mif2::default());
    with_filter_threads(model, check_sizes(model, sizes)?.1, iterations, control, || {
        for iteration in done..done + iterations {
            let mut logliks = Vec::new();
            result.iterate(&mut filter, settings, iteration, seed, notes, |update| {
                record(update, &mut logliks)
            })?;
            result.group_loglik = logliks;
        }
        Ok(())
    })?;
    Ok(Mif2 { swarm: filter.parameters(), ..result })
}

impl Mif2 {
    /// Adds one pass through the data.
    pub(super) fn iterate<U: Update>(
        &mut self,
        filter: &mut Filter<U>,
        settings: Mif2Settings,
        iteration: usize,
        seed: Seed,
        notes: &mut Notes,
        mut after_each: impl FnMut(&U),
    ) -> Result<()> {
        let mut estimate = filter.scene.layout.params.clone();
        let (times, mut sds) = (filter.scene.model.spec.times.len(), Vec::new());
        (self.cond_loglik, self.ess) = (Vec::with_capacity(times), Vec::with_capacity(times));
        // Only the last iteration's troubles say anything about the estimate.
        notes.vanished = None;
        for (index, walk) in settings.walk.chunks(estimate.len()).enumerate() {
            let steps = (iteration * times + index + 1) as f64;
            let factor = settings.cooling.factor(steps, times as f64);
            sds.clear();
            sds.extend(walk.iter().map(|sd| (sd * factor).abs()));
            let children = size_at(settings.sizes, (index + 1) % times);
            let step = StepSettings {
                walk: Walk::If2 { sds: &sds, drifts: &drifts(filter) },
                wants_moments: index + 1 == times,
                ..StepSettings::plain(index, seed.child(iteration), children)
            };
            let weighed = filter.step(step, notes).map_err(|error| match error.kind {
                "weight" | "model" => {
                    error.detail(format!("This was iteration {}.", iteration + 1))
                }
                _ => error,
            })?;
            self.cond_loglik.push(weighed.loglik);
            self.ess.push(weighed.ess);
            after_each(&filter.update);
            let layout = &filter.scene.layout;
            let moments = weighed.moments.into_iter().skip(layout.carried_columns().start);
            layout.carried.iter().zip(moments).for_each(|(&row, [mean, ..])| estimate[row] = mean);
        }
        self.loglik.push(self.cond_loglik.iter().sum());
        self.estimates.extend(estimate);
        Ok(())
    }
}

/// For each parameter, how far a unit's copy of a shared one moves towards the mean of all units'.
fn drifts<U: Update>(filter: &Filter<U>) -> Vec<f64> {
    let Scene { model, layout, .. } = &filter.scene;
    let Some(units) = model.spec.units.as_ref().filter(|units| !units.pooled.is_empty()) else {
        return Vec::new();
    };
    let slots = &layout.slots[layout.carried_columns()];
    let slot = |&row: &usize| slots[layout.carried.partition_point(|&other| other < row)];
    let wanted: Vec<_> = units.pooled.iter().flatten().map(slot).collect();
    let (mut means, mut drifts) =
        (filter.means(&wanted).into_iter(), vec![0.0; layout.params.len()]);
    for rows in &units.pooled {
        let each: Vec<f64> = means.by_ref().take(rows.len()).collect();
        let common = each.iter().sum::<f64>() / each.len() as f64;
        for (&row, mean) in rows.iter().zip(each).filter(|_| common.is_finite()) {
            drifts[row] = units.pull * (common - mean);
        }
    }
    drifts
}
