//! Particle marginal Metropolis-Hastings, on the natural scale, with a symmetric proposal.

use super::{Inputs, Model, Notes, Pfilter, PfilterSettings, Role, apply, pfilter};
use crate::memory::check_fits;
use crate::snippet::format::show;
use crate::stats::{Asked, Point, metropolis};
use crate::{Control, Error, Result};

/// Where a chain stands.
#[derive(Clone, Debug, Default)]
pub struct ChainState {
    pub params: Vec<f64>,
    /// The log-likelihood and the log prior; computed if absent.
    pub scores: Option<(f64, f64)>,
    pub trajectory: Vec<f64>,
    pub iterations: usize,
    pub accepts: usize,
}

/// The first three have an entry for the start and for each iteration.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    pub loglik: Vec<f64>,
    pub log_prior: Vec<f64>,
    pub params: Vec<f64>,
    /// States by times by iterations.
    pub trajectories: Vec<f64>,
    pub accepts: usize,
    /// The last filter that was accepted in this call.
    pub filter: Pfilter,
}

/// `propose` is given the parameters, the iteration's number and the acceptances so far.
pub fn pmcmc(
    model: &Model,
    state: ChainState,
    sizes: &[usize],
    iterations: usize,
    propose: impl FnMut(&[f64], usize, usize) -> Result<Vec<f64>>,
    control: &Control,
    notes: &mut Notes,
) -> Result<Chain> {
    let path = model.frame.states.len() * (model.spec.times.len() + 1);
    let bytes = 16.0 * (path + state.params.len()) as f64 * iterations as f64;
    check_fits(bytes, || format!("{iterations} iterations"))
        .map_err(|error| error.hint("Lower `Nmcmc`."))?;
    // A proposal outside the prior's support is not filtered.
    let evaluate = |at: Vec<f64>, iteration: usize, notes: &mut Notes| {
        let inputs = Inputs { params: &at, extra: &[1.0], ..Inputs::default() };
        let log_prior = apply(model, Role::Dprior, inputs, 1, control, notes)?[0];
        let settings =
            PfilterSettings { params: &at, sizes, trajectory: true, ..PfilterSettings::default() };
        let extra = if log_prior.is_finite() {
            pfilter(model, settings, control.seed.child(iteration), control, notes)?
        } else {
            control.advance(model.spec.times.len() as u64);
            Pfilter::default()
        };
        Ok(Point { at, log_prior, log_likelihood: extra.cond_loglik.iter().sum(), extra })
    };
    let mut current = match state.scores {
        Some((log_likelihood, log_prior)) => {
            let extra = Pfilter { trajectory: state.trajectory, ..Pfilter::default() };
            Point { at: state.params, log_prior, log_likelihood, extra }
        }
        None => evaluate(state.params, 0, notes)?,
    };
    if !current.log_prior.is_finite() {
        return Err(bad_start("log prior", current.log_prior, None));
    }
    if !current.log_likelihood.is_finite() {
        return Err(bad_start("log-likelihood", current.log_likelihood, notes.vanished.take()));
    }
    let (loglik, log_prior) = (vec![current.log_likelihood], vec![current.log_prior]);
    let mut chain = Chain { loglik, log_prior, params: current.at.clone(), ..Chain::default() };
    let mut proposal = Asked { propose, iterations: state.iterations, accepts: state.accepts };
    let mut rng = control.seed.child(usize::MAX).rng();
    let evaluate = |at, iteration| evaluate(at, iteration, notes);
    metropolis(
        &mut current,
        &mut proposal,
        iterations,
        &mut rng,
        control,
        evaluate,
        |point, _| {
            chain.trajectories.extend(&point.extra.trajectory);
            chain.loglik.push(point.log_likelihood);
            chain.log_prior.push(point.log_prior);
            chain.params.extend(&point.at);
        },
    )?;
    // A proposal whose weights vanish is only rejected.
    notes.vanished = None;
    Ok(Chain { accepts: proposal.accepts, filter: current.extra, ..chain })
}

fn bad_start(what: &str, value: f64, reason: Option<Error>) -> Error {
    let message = format!("The {what} is {} at the starting parameters.", show(value));
    let details = reason.map(|reason| [vec![reason.message], reason.details].concat());
    Error { details: details.unwrap_or_default(), ..Error::input(message) }
        .hint("Start the chain where both the prior and the likelihood are positive.")
}
