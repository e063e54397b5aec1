//! The particle filter as a likelihood.

use super::{Model, Notes, PfilterSettings, pfilter};
use crate::random::Seed;
use crate::stats::{Estimate, Likelihood};
use crate::{Control, Result};

pub struct ParticleLikelihood<'a>(pub &'a Model);

impl Likelihood for ParticleLikelihood<'_> {
    fn estimate(
        &self,
        params: &[f64],
        particles: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Estimate> {
        let settings =
            PfilterSettings { params, sizes: &[particles], gives_up: true, ..Default::default() };
        let filter = pfilter(self.0, settings, seed, control, &mut Notes::default());
        Estimate::from_terms(filter.map(|filter| filter.cond_loglik))
    }

    fn is_threaded(&self) -> bool {
        !self.0.is_foreign()
    }
}
