//! Chains that share a proposal, which is tuned in a warm-up and never afterwards.

use super::mixture::Jumps;
use super::{Mixture, Point, Posterior, metropolis};
use crate::Result;
use crate::memory::check_fits;
use crate::random::Seed;

/// Where a chain stands, on the free scale.
#[derive(Clone, Debug)]
pub struct Chain {
    pub at: Vec<f64>,
    /// Estimated if absent.
    pub log_likelihood: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Sampler {
    pub mixture: Mixture,
    pub particles: usize,
    pub chains: Vec<Chain>,
}

/// What one chain visited.
#[derive(Default)]
pub struct Draws {
    /// Unknowns by iterations, on the free scale.
    pub path: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    pub accepted: usize,
    /// The independent proposals, accepted or not: each point, and then its log importance weight.
    pub offers: Vec<f64>,
    jumps: Jumps,
}

impl Sampler {
    /// Gives `length` draws of every chain, `thin` iterations apart, on the threads that the caller
    /// is among.
    pub fn run(
        &mut self,
        posterior: &Posterior,
        (length, thin): (usize, usize),
        seed: Seed,
    ) -> Result<Vec<Draws>> {
        let (chains, size) = (self.chains.len(), posterior.space.unknowns.len());
        let bytes = 64.0 * length as f64 * chains as f64 * (size + 1) as f64;
        check_fits(bytes, || format!("{chains} chains of {length} iterations"))?;
        let run =
            |chain| self.run_one(&self.chains[chain], posterior, (length, thin), seed.child(chain));
        let (ends, draws) = posterior.control.map_here(chains, run)?.into_iter().unzip();
        self.chains = ends;
        Ok(draws)
    }

    /// Runs one window of a warm-up, and fits the proposal to all but the first fifth of it.
    pub fn warm_up(
        &mut self,
        posterior: &Posterior,
        (length, thin): (usize, usize),
        seed: Seed,
    ) -> Result<Vec<Draws>> {
        let (draws, size) =
            (self.run(posterior, (length, thin), seed)?, posterior.space.unknowns.len());
        let kept = draws.iter().flat_map(|draws| draws.path.chunks(size).skip(length / 5));
        let pooled = |kind: usize| {
            let each = draws.iter().map(|draws| draws.jumps[kind]);
            each.fold((0.0, 0.0), |sum, (tries, squares)| (sum.0 + tries, sum.1 + squares))
        };
        self.mixture.refit(&kept.collect::<Vec<_>>(), [pooled(0), pooled(1)]);
        Ok(draws)
    }

    fn run_one(
        &self,
        chain: &Chain,
        posterior: &Posterior,
        (length, thin): (usize, usize),
        seed: Seed,
    ) -> Result<(Chain, Draws)> {
        let evaluate =
            |at, iteration| posterior.evaluate(at, self.particles, seed.child(iteration));
        let at = chain.at.clone();
        let mut current = match chain.log_likelihood {
            Some(log_likelihood) => Point {
                log_prior: posterior.space.log_prior(&at)?,
                at,
                log_likelihood,
                extra: None,
            },
            None => evaluate(at, 0)?,
        };
        let (mut proposal, mut draws) = (self.mixture.proposal(thin), Draws::default());
        let (mut rng, control) = (seed.child(usize::MAX).rng(), posterior.control);
        let mut done = 0_usize;
        let visit = |point: &Point<_>, moved| {
            (done, draws.accepted) = (done + 1, draws.accepted + usize::from(moved));
            if done.is_multiple_of(thin) {
                draws.path.extend(&point.at);
                draws.log_likelihoods.push(point.log_likelihood);
            }
        };
        let mut densities = Vec::with_capacity(length);
        let noted = |at, iteration: usize| {
            let point = evaluate(at, iteration)?;
            if iteration.is_multiple_of(thin) {
                densities.push(point.log_density());
            }
            Ok(point)
        };
        metropolis(&mut current, &mut proposal, length * thin, &mut rng, control, noted, visit)?;
        for (iteration, at) in proposal.offers {
            draws.offers.extend(&at);
            draws.offers.push(densities[iteration / thin - 1] - self.mixture.log_density(&at));
        }
        draws.jumps = proposal.jumps;
        Ok((Chain { at: current.at, log_likelihood: Some(current.log_likelihood) }, draws))
    }
}
