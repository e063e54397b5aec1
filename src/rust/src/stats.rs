//! The tasks that `fit_mle()` and `fit_bayes()` give to any likelihood. A family's entry builds its
//! likelihood and calls [`serve`].

use crate::border::{FromR, as_numbers, choice, read, record};
use crate::call::{Outcome, failure};
use crate::pomp::doubles;
use epiox_engine::random::Seed;
use epiox_engine::stats::{
    Chain, Climb, Density, Draws, Failure, Law, Likelihood, Mixture, Peak, Point, Posterior,
    Region, Sampler, Space, Support, Unknown, serve_density,
};
use epiox_engine::{Control, Error};
use extendr_api::prelude::*;
use std::time::{Duration, Instant};

record! {
    pub struct Job {
        params: Vec<f64>,
        unknowns: Vec<Unknown>,
        /// Gives one number, or `NULL` after a failure that R keeps.
        density: Option<Function>,
        /// Tasks that have not ended by then give `NULL`.
        seconds: f64,
        tasks: Vec<Task>,
        /// The power of its weight that a particle keeps. It is 0 unless the family takes it.
        carry: f64,
    }
}

record! { pub struct Task { seed: usize, work: Work } }

pub enum Work {
    Estimate(Batch),
    Climb(Ascent),
    WarmUp(Stretch),
    Sample(Stretch),
}

choice!(Work {
    "estimate"(batch) => Work::Estimate(batch),
    "climb"(ascent) => Work::Climb(ascent),
    "warm_up"(stretch) => Work::WarmUp(stretch),
    "sample"(stretch) => Work::Sample(stretch),
});

record! { pub struct Batch { points: Vec<f64>, particles: usize } }
record! {
    pub struct Ascent {
        climb: Climb,
        region: Region,
        generations: usize,
        members: usize,
        particles: usize,
    }
}
record! {
    /// Of `length` times `thin` iterations, one in `thin` is kept.
    pub struct Stretch { sampler: Sampler, length: usize, thin: usize }
}
record!(Climb { centre, covariance, path, white_path });
record!(Region { from, to, closed });
record!(Sampler { mixture, particles, chains });
record!(Mixture { peaks, independence });
record!(Chain { at, log_likelihood });
record!(Unknown { place, support, law });
record!(Support { lower, upper });

choice!(Law {
    "dunif"(_bounds: Robj) => Law::Uniform,
    "dloguniform"(_bounds: Robj) => Law::LogUniform,
    "dnorm"(x: Vec<f64>) => Law::Normal { mean: x[0], sd: x[1] },
    "dlnorm"(x: Vec<f64>) => Law::Lognormal { meanlog: x[0], sdlog: x[1] },
    "dgamma"(x: Vec<f64>) => Law::Gamma { shape: x[0], scale: x[1] },
    "dweibull"(x: Vec<f64>) => Law::Weibull { shape: x[0], scale: x[1] },
    "dbeta"(x: Vec<f64>) => Law::Beta { first: x[0], second: x[1] },
    "dt"(x: Vec<f64>) => Law::Student { freedom: x[0], location: x[1], scale: x[2] },
});

impl FromR for Peak {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        record! { struct Parts { centre: Vec<f64>, covariance: Vec<f64>, weight: f64 } }
        let Parts { centre, covariance, weight } = read(value, path)?;
        Peak::new(centre, covariance, weight)
    }
}

enum Answer {
    Points(Vec<Point<Option<Failure>>>),
    Climbed(Climb, Vec<f64>),
    Sampled(Sampler, Vec<Draws>),
    Late,
}

fn perform(task: &Task, posterior: &Posterior) -> Outcome<Answer> {
    let (seed, size) = (Seed::new(task.seed as u64), posterior.space.unknowns.len());
    let answer = match &task.work {
        Work::Estimate(Batch { points, particles }) => {
            let points: Vec<Vec<f64>> = points.chunks_exact(size).map(<[f64]>::to_vec).collect();
            posterior.evaluate_all(&points, *particles, seed).map(Answer::Points)
        }
        Work::Climb(Ascent { climb, region, generations, members, particles }) => {
            let mut climb = climb.clone();
            let levels = climb.run(posterior, region, (*generations, *members), *particles, seed);
            levels.map(|levels| Answer::Climbed(climb, levels))
        }
        Work::WarmUp(stretch) | Work::Sample(stretch) => {
            let run = match task.work {
                Work::WarmUp(_) => Sampler::warm_up,
                _ => Sampler::run,
            };
            let mut sampler = stretch.sampler.clone();
            let draws = run(&mut sampler, posterior, (stretch.length, stretch.thin), seed);
            draws.map(|draws| Answer::Sampled(sampler, draws))
        }
    };
    answer.or_else(|error| if error.kind == "budget" { Ok(Answer::Late) } else { Err(error) })
}

fn each<T>(items: &[T], value: impl Fn(&T) -> f64) -> Robj {
    doubles(&items.iter().map(value).collect::<Vec<_>>())
}

fn sampler_to_r(Sampler { mixture, particles, chains }: Sampler) -> List {
    let peak = |peak: &Peak| {
        let covariance = doubles(&peak.covariance.values);
        list!(centre = doubles(&peak.centre), covariance = covariance, weight = peak.weight)
    };
    let chain =
        |chain: &Chain| list!(at = doubles(&chain.at), log_likelihood = chain.log_likelihood);
    let peaks = List::from_values(mixture.peaks.iter().map(peak));
    list!(
        mixture = list!(peaks = peaks, independence = mixture.independence),
        particles = particles as f64,
        chains = List::from_values(chains.iter().map(chain))
    )
}

fn to_r(answer: Answer) -> Robj {
    match answer {
        Answer::Points(points) => {
            let causes: Vec<&Error> =
                points.iter().filter_map(|point| point.extra.as_ref()?.cause.as_ref()).collect();
            let failed_at = |point: &Point<Option<Failure>>| match &point.extra {
                Some(Failure { observation, cause: None }) => *observation as f64 + 1.0,
                _ => 0.0,
            };
            list!(
                loglik = each(&points, |point| point.log_likelihood),
                log_prior = each(&points, |point| point.log_prior),
                failed_at = each(&points, failed_at),
                broken = causes.len() as f64,
                cause = causes.first().map_or(r!(NULL), |cause| failure(cause))
            )
            .into()
        }
        Answer::Climbed(Climb { centre, covariance, path, white_path }, levels) => {
            let [centre, covariance, path, white] =
                [centre, covariance, path, white_path].map(|values| doubles(&values));
            let climb =
                list!(centre = centre, covariance = covariance, path = path, white_path = white);
            list!(climb = climb, levels = doubles(&levels)).into()
        }
        Answer::Sampled(sampler, draws) => {
            let joined = |part: fn(&Draws) -> &[f64]| {
                doubles(&draws.iter().map(part).collect::<Vec<_>>().concat())
            };
            list!(
                sampler = sampler_to_r(sampler),
                path = joined(|draws| &draws.path),
                loglik = joined(|draws| &draws.log_likelihoods),
                accepted = each(&draws, |draws| draws.accepted as f64),
                offers = joined(|draws| &draws.offers)
            )
            .into()
        }
        Answer::Late => r!(NULL),
    }
}

/// Does the job's tasks side by side, and gives a list with an answer for each.
pub fn serve(likelihood: &dyn Likelihood, job: &Job, control: &Control) -> Outcome<Robj> {
    let Job { params, unknowns, tasks, .. } = job;
    if unknowns.is_empty() || unknowns.iter().any(|unknown| unknown.place >= params.len()) {
        return Err(Error::input("The unknowns are not among the parameters."));
    }
    let allowed = Duration::try_from_secs_f64(job.seconds.max(0.0)).ok();
    let deadline = allowed.and_then(|allowed| Instant::now().checked_add(allowed));
    let work = |density: Option<Density>| {
        let space = Space { params, unknowns, density };
        let posterior = Posterior { likelihood, space, deadline, control };
        let threads = if likelihood.is_threaded() { usize::MAX } else { 1 };
        control.with_threads(threads, || {
            control.map_here(tasks.len(), |index| perform(&tasks[index], &posterior))
        })
    };
    let answers = match &job.density {
        None => work(None)?,
        Some(_) if !likelihood.is_threaded() => {
            return Err(Error::input(
                "A model that calls R or compiled C needs priors as formulas.",
            ));
        }
        Some(density) => {
            let ask = |values: &[f64]| {
                let answer = density.call(pairlist!(doubles(values))).ok();
                let value = answer.as_ref().and_then(as_numbers).and_then(|mut all| all.pop());
                value.ok_or_else(|| Error::new("prior", "The prior failed."))
            };
            serve_density(ask, control, |density| work(Some(density)))?
        }
    };
    Ok(List::from_values(answers.into_iter().map(to_r)).into())
}
