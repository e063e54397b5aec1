//! Filters with another update or walk than the bootstrap filter's.

use super::filter::{Bootstrap, Correction, Ensemble, Filter, Kernel, Layout, Scene};
use super::filter::{StepSettings, Walk, Weighted};
use super::pfilter::{check_sizes, size_at, with_filter_threads};
use super::{Model, Notes};
use crate::random::Seed;
use crate::stats::{Estimate, Likelihood};
use crate::{Control, Result};

#[derive(Clone, Copy, Debug)]
pub enum Variant {
    Ensemble(Correction),
    /// Resamples when the effective share of particles is below `trigger`, and leaves each
    /// survivor its weight to the power `target`.
    Weighted {
        trigger: f64,
        target: f64,
    },
    /// Learns the parameters that differ between particles, with this much smoothing. They are
    /// given on the estimation scale.
    LiuWest(f64),
}

#[derive(Clone, Debug, Default)]
pub struct Filtered {
    pub cond_loglik: Vec<f64>,
    pub ess: Vec<f64>,
    /// These three are an ensemble's, by times.
    pub filter_mean: Vec<f64>,
    pub pred_mean: Vec<f64>,
    pub forecast: Vec<f64>,
    /// Liu and West's last parameters, by particles.
    pub swarm: Vec<f64>,
}

/// `params` and `sizes` are as for [`super::pfilter`].
pub fn filter_by(
    variant: Variant,
    model: &Model,
    (params, sizes): (&[f64], &[usize]),
    seed: Seed,
    control: &Control,
    notes: &mut Notes,
) -> Result<Filtered> {
    let (range @ (size, _), mut result) = (check_sizes(model, sizes)?, Filtered::default());
    let layout = match variant {
        Variant::LiuWest(_) => Layout::walking(model, params, |_| false)?,
        _ => Layout::fixed(model, params)?,
    };
    let scene = Scene { model, control, layout };
    let steps = (0..model.spec.times.len())
        .map(|index| StepSettings::plain(index, seed, size_at(sizes, index + 1)));
    with_filter_threads(model, range.1, 1, control, || {
        match variant {
            Variant::Ensemble(correction) => {
                let update = Ensemble::new(model, size, correction)?;
                let mut filter = Filter::new(scene, update, params, (size, size))?;
                for step in steps {
                    let step = StepSettings { children: size, wants_moments: true, ..step };
                    let weighed = filter.step(step, notes)?;
                    result.cond_loglik.push(weighed.loglik);
                    result.filter_mean.extend(weighed.moments.iter().map(|[after, ..]| after));
                    result.pred_mean.extend(weighed.moments.iter().map(|[_, before, _]| before));
                    result.forecast.extend(&filter.update.forecast);
                }
            }
            Variant::Weighted { trigger, target } => {
                let update = Weighted::new(size, trigger, target);
                let mut filter = Filter::new(scene, update, params, range)?;
                for step in steps {
                    let weighed = filter.step(step, notes)?;
                    result.cond_loglik.push(weighed.loglik);
                    result.ess.push(weighed.ess);
                }
            }
            Variant::LiuWest(smooth) => {
                let update = Bootstrap::new(&scene, size, false)?;
                let mut filter = Filter::new(scene, update, params, range)?;
                for step in steps {
                    let cloud = filter.resampled(filter.scene.layout.carried_columns());
                    let kernel = Kernel::of(&filter.scene, &cloud, smooth)?;
                    // The first draws are the prior's own, which smoothing could only blur.
                    let walk = if step.index == 0 { Walk::Still } else { Walk::LiuWest(&kernel) };
                    let weighed = filter.step(StepSettings { walk, ..step }, notes)?;
                    result.cond_loglik.push(weighed.loglik);
                    result.ess.push(weighed.ess);
                }
                result.swarm = filter.parameters();
            }
        }
        Ok(result)
    })
}

/// The likelihood by a filter whose particles keep their weights to the power `carry`. Resampling
/// then acts over about `1 / (1 - carry)` observations, and spares the particles that later data
/// will favour. It is unbiased for any `carry`.
pub struct WeightedLikelihood<'a> {
    pub model: &'a Model,
    pub carry: f64,
}

impl Likelihood for WeightedLikelihood<'_> {
    fn estimate(
        &self,
        params: &[f64],
        particles: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Estimate> {
        let variant = Variant::Weighted { trigger: f64::INFINITY, target: self.carry };
        let notes = &mut Notes::default();
        let filter = filter_by(variant, self.model, (params, &[particles]), seed, control, notes);
        Estimate::from_terms(filter.map(|filter| filter.cond_loglik))
    }

    fn is_threaded(&self) -> bool {
        !self.model.is_foreign()
    }
}
