//! A pomp model's likelihoods, for `fit_mle()` and `fit_bayes()`.

use super::with_model;
use crate::border::record;
use crate::stats::{Job, serve};
use epiox_engine::pomp::ode::{PathLikelihood, Solver};
use epiox_engine::pomp::{ParticleLikelihood, WeightedLikelihood};
use extendr_api::prelude::*;

#[extendr]
fn rs_pomp_serve(model: List, job: List, control: List) -> Robj {
    with_model(model, job, control, |model, job: &Job, control, _| {
        let answers = if job.carry > 0.0 {
            serve(&WeightedLikelihood { model, carry: job.carry }, job, control)
        } else {
            serve(&ParticleLikelihood(model), job, control)
        };
        Ok(vec![("answers", answers?)])
    })
}

record! { struct PathArgs { job: Job, solver: Solver, weights: Vec<f64> } }

#[extendr]
fn rs_ode_serve(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &PathArgs, control, _| {
        let path = PathLikelihood::new(model, args.solver.clone(), args.weights.clone(), control)?;
        Ok(vec![("answers", serve(&path, &args.job, control)?)])
    })
}

extendr_module! {
    mod likelihood;
    fn rs_pomp_serve;
    fn rs_ode_serve;
}
