//! A pomp model's likelihoods, for `fit_mle()` and `fit_bayes()`.

use super::with_model;
use crate::border::record;
use crate::stats::{Job, serve};
use epiox_engine::pomp::ParticleLikelihood;
use epiox_engine::pomp::ode::{PathLikelihood, Solver};
use extendr_api::prelude::*;

#[extendr]
fn rs_pomp_serve(model: List, job: List, control: List) -> Robj {
    with_model(model, job, control, |model, job: &Job, control, _| {
        Ok(vec![("answers", serve(&ParticleLikelihood(model), job, control)?)])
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
