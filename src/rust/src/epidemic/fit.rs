//! Particle MCMC for `netmcmc()`.

use crate::border::read;
use crate::call::{Outcome, controlled};
use crate::fields::{Fields, as_numbers};
use epiox_engine::epidemic::{
    Chain, Draws, Observations, Posterior, Prior, Proposal, Sampler, Series, Support, Tuning,
    serve_prior, warm_up,
};
use epiox_engine::{Control, Error};
use extendr_api::prelude::*;

/// Where the chains come from.
enum Origin {
    New(Tuning),
    Continued(Sampler),
}

struct Fit {
    sampler: Sampler,
    noise: Option<f64>,
    draws: Vec<Draws>,
    /// By chain, iteration and parameter.
    values: Vec<f64>,
}

fn read_observations(fields: &Fields) -> Outcome<Observations> {
    let read_series = |series: &Fields| {
        let (cells, counts) = (series.counts("cells")?, series.numbers("counts")?);
        Ok(Series { name: series.text("name")?, cells, counts })
    };
    Ok(Observations {
        series: (fields.list("series")?.iter())
            .map(|(_, one)| read_series(&Fields::new(one.as_list().unwrap_or_default())))
            .collect::<Outcome<_>>()?,
        resets: fields.counts("resets")?.into_iter().map(|flag| flag == 1).collect(),
        reported: fields.count("reported")?,
        dispersion: fields.counts("dispersion")?.pop(),
    })
}

fn read_origin(fields: &Fields, size: usize) -> Outcome<Origin> {
    let points = |name| Ok(fields.numbers(name)?.chunks(size).map(<[f64]>::to_vec).collect());
    if fields.get("candidates").is_some() {
        return Ok(Origin::New(Tuning {
            candidates: points("candidates")?,
            chains: fields.count("chains")?,
            iterations: fields.count("warmup")?,
            particles: fields.counts("particles")?.pop(),
        }));
    }
    let frees: Vec<Vec<f64>> = points("free")?;
    let chains = frees.into_iter().zip(fields.numbers("loglik")?);
    Ok(Origin::Continued(Sampler {
        proposal: Proposal { centre: fields.numbers("centre")?, factor: fields.numbers("factor")? },
        particles: fields.count("particles")?,
        chains: chains.map(|(free, log_likelihood)| Chain { free, log_likelihood }).collect(),
    }))
}

fn sample(posterior: &Posterior, origin: Origin, length: usize, control: &Control) -> Outcome<Fit> {
    let (mut sampler, noise) = match origin {
        Origin::New(tuning) => {
            control.expect((tuning.chains * (tuning.iterations + length)) as u64);
            let (sampler, noise) = warm_up(posterior, &tuning, control.seed.child(0), control)?;
            (sampler, Some(noise))
        }
        Origin::Continued(sampler) => {
            control.expect((sampler.chains.len() * length) as u64);
            (sampler, None)
        }
    };
    let draws = sampler.run(posterior, length, control.seed.child(1), control)?;
    let visited = draws.iter().flat_map(|draws| &draws.path);
    let values = visited.flat_map(|point| posterior.values(&point.free)).collect();
    Ok(Fit { sampler, noise, draws, values })
}

fn to_list(fit: Fit) -> List {
    let (Sampler { proposal, particles, chains }, draws) = (fit.sampler, fit.draws);
    let sampler = list!(
        centre = proposal.centre,
        factor = proposal.factor,
        particles = particles as i32,
        free = chains.iter().flat_map(|chain| chain.free.clone()).collect::<Vec<f64>>(),
        loglik = chains.iter().map(|chain| chain.log_likelihood).collect::<Vec<f64>>()
    );
    let visited = draws.iter().flat_map(|draws| &draws.path);
    list!(
        sampler = sampler,
        noise = fit.noise,
        values = fit.values,
        loglik = visited.map(|point| point.log_likelihood).collect::<Vec<f64>>(),
        accepted = draws.iter().map(|draws| draws.accepted as f64).collect::<Vec<f64>>()
    )
}

/// `prior` is NULL if flat. Otherwise it gives one number, or NULL after a failure that R keeps.
#[extendr]
fn rs_epidemic_fit(problem: List, prior: Robj, origin: List, length: i32, control: List) -> Robj {
    controlled(control, |control| {
        let problem = Fields::new(problem);
        let part = |name| problem.get(name).cloned().unwrap_or_default();
        let setting = read(part("setting"), "setting")?;
        let template: Vec<_> = read(part("parameters"), "parameters")?;
        let observations = read_observations(&problem.list("observations")?)?;
        let bounds = problem.numbers("lower")?.into_iter().zip(problem.numbers("upper")?);
        let supports: Vec<Support> =
            bounds.map(|(lower, upper)| Support { lower, upper }).collect();
        let origin = read_origin(&Fields::new(origin), supports.len())?;
        let work = |prior: Prior| {
            let (setting, observations) = (&setting, &observations);
            let posterior = Posterior {
                setting,
                observations,
                template: &template,
                supports: &supports,
                prior,
            };
            sample(&posterior, origin, length as usize, control)
        };
        let fit = match prior.as_function() {
            None => work(&|_| Ok(0.0))?,
            Some(prior) => {
                let ask = |values: &[f64]| {
                    let answer = prior.call(pairlist!(values)).ok();
                    let density =
                        answer.as_ref().and_then(as_numbers).and_then(|mut all| all.pop());
                    density.ok_or_else(|| Error::new("prior", "The prior failed."))
                };
                serve_prior(ask, control, work)?
            }
        };
        Ok(to_list(fit))
    })
}

extendr_module! {
    mod fit;
    fn rs_epidemic_fit;
}
