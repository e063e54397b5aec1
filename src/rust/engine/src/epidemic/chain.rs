//! Particle marginal Metropolis-Hastings. The estimate of the likelihood is unbiased and is kept
//! with the point, so the chain's law is the exact posterior for any number of particles.

use super::draws::{exponential, uniform};
use super::filter::Filter;
use super::posterior::{Point, Posterior};
use super::proposal::Proposal;
use super::setting::Setting;
use crate::memory::check_fits;
use crate::random::Seed;
use crate::{Control, Result};

/// The share of proposals that are fresh draws. They cross the posterior in one move when its
/// shape is near the fitted one; the random walk serves when it is not.
const INDEPENDENCE_SHARE: f64 = 0.7;

/// Where a chain stands.
#[derive(Clone, Debug)]
pub struct Chain {
    pub free: Vec<f64>,
    pub log_likelihood: f64,
}

#[derive(Clone, Debug)]
pub struct Sampler {
    pub proposal: Proposal,
    pub particles: usize,
    pub chains: Vec<Chain>,
}

/// What one chain visited.
#[derive(Default)]
pub struct Draws {
    pub path: Vec<Chain>,
    pub accepted: usize,
}

impl Sampler {
    /// Moves every chain on, side by side.
    pub fn run(
        &mut self,
        posterior: &Posterior,
        iterations: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Draws>> {
        let (chains, people) = (self.chains.len(), posterior.setting.start.everyone.size());
        Setting::check_room(people, self.particles * control.threads().min(chains))?;
        let bytes = (iterations * chains) as f64 * 32.0 * (posterior.supports.len() + 3) as f64;
        check_fits(bytes, || format!("{chains} chains of {iterations} iterations"))?;
        let run = |chain| self.run_one(chain, posterior, iterations, seed.child(chain), control);
        let draws = control.map(chains, run)?;
        for (chain, draws) in self.chains.iter_mut().zip(&draws) {
            if let Some(last) = draws.path.last() {
                chain.clone_from(last);
            }
        }
        Ok(draws)
    }

    fn run_one(
        &self,
        chain: usize,
        posterior: &Posterior,
        iterations: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Draws> {
        let Chain { free, log_likelihood } = self.chains[chain].clone();
        let log_prior = posterior.log_prior(&free)?;
        let mut current = Point { free, log_prior, log_likelihood, failure: None };
        let (mut filter, mut draws) = (Filter::default(), Draws::default());
        let stride = 2.4 / (current.free.len() as f64).sqrt();
        for iteration in 0..iterations {
            control.check()?;
            let seed = seed.child(iteration);
            let mut rng = seed.child(0).rng();
            let (free, correction) = if uniform(&mut rng) < INDEPENDENCE_SHARE {
                let free = self.proposal.draw(&mut rng);
                let back =
                    self.proposal.log_density(&current.free) - self.proposal.log_density(&free);
                (free, back)
            } else {
                // Steps of many lengths spare a poor covariance from stopping the chain.
                let scale = stride * 0.2_f64.powf(uniform(&mut rng));
                (self.proposal.step_from(&current.free, scale, &mut rng), 0.0)
            };
            let next =
                posterior.evaluate(free, &mut filter, self.particles, seed.child(1), control)?;
            if next.log_density() - current.log_density() + correction > -exponential(&mut rng) {
                current = next;
                draws.accepted += 1;
            }
            draws
                .path
                .push(Chain { free: current.free.clone(), log_likelihood: current.log_likelihood });
            control.advance(1);
        }
        Ok(draws)
    }
}
