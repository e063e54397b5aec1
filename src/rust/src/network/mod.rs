//! ERGMs: statistics, fits, draws and diagnostics. Each entry takes one list, a model with the
//! settings of the call.

mod model;

pub use model::{read_dynamic_model, read_edges};

use crate::call::{controlled, guarded};
use crate::fields::Fields;
use epiox_engine::memory::check_fits;
use epiox_engine::network::{
    self as engine, Contact, Diagnosis, Ergm, Graph, Precision, Problem, Request, Spell,
};
use extendr_api::prelude::*;
use model::{read_coef, read_effort, read_max_degree, read_nodes, read_terms, write_edges};
use std::sync::Arc;

#[extendr]
fn rs_net_statistics(model: List) -> Robj {
    guarded(|| {
        let fields = Fields::new(model);
        let nodes = read_nodes(&fields)?;
        let graph = Graph::from_edges(nodes.count(), &read_edges(&fields, "edges", nodes.count())?);
        Ok(read_terms(&fields, "terms", &nodes)?.statistics(&nodes, &graph))
    })
}

#[extendr]
fn rs_net_profile(model: List, control: List) -> Robj {
    controlled(control, |control| {
        let fields = Fields::new(model);
        let nodes = fields.count("n")?;
        let graph = Graph::from_edges(nodes, &read_edges(&fields, "edges", nodes)?);
        let profile = engine::profile(&graph, fields.flag("distance")?, control)?;
        Ok(list!(
            degree = profile.degree,
            espartners = profile.tied_partners,
            dspartners = profile.all_partners,
            distance = profile.distance
        ))
    })
}

#[extendr]
fn rs_net_simulate(model: List, control: List) -> Robj {
    controlled(control, |control| {
        let fields = Fields::new(model);
        let nodes = read_nodes(&fields)?;
        let (terms, monitor) =
            (read_terms(&fields, "terms", &nodes)?, read_terms(&fields, "monitor", &nodes)?);
        let request = Request {
            count: fields.count("count")?,
            start: &read_edges(&fields, "edges", nodes.count())?,
            relaxation: fields.numbers("relaxation")?.first().copied(),
            effort: read_effort(&fields)?,
            sequential: fields.flag("sequential")?,
            monitor: &monitor,
            keep_edges: fields.flag("keep_edges")?,
        };
        let coef = read_coef(&fields, "coef", &terms)?;
        let ergm = Ergm::new(nodes, Arc::new(terms), &coef, read_max_degree(&fields)?);
        let draws = engine::simulate(&ergm, &request, control)?;
        let edges = List::from_values(draws.edges.into_iter().map(write_edges));
        Ok(list!(statistics = draws.statistics, edges = edges, relaxation = draws.relaxation))
    })
}

#[extendr]
fn rs_net_fit(model: List, control: List) -> Robj {
    controlled(control, |control| {
        let fields = Fields::new(model);
        let nodes = read_nodes(&fields)?;
        let (terms, edges) =
            (read_terms(&fields, "terms", &nodes)?, read_edges(&fields, "edges", nodes.count())?);
        let problem = Problem {
            nodes: &nodes,
            terms: &terms,
            coef: &read_coef(&fields, "coef", &terms)?,
            free: &fields.numbers("free")?.iter().map(|&flag| flag != 0.0).collect::<Vec<_>>(),
            targets: &read_coef(&fields, "targets", &terms)?,
            edges: fields.flag("observed")?.then_some(&edges),
        };
        if !fields.flag("monte_carlo")? {
            let fit = engine::fit_logistic(&problem, control)?;
            return Ok(list!(
                coef = fit.coef,
                covariance = fit.covariance,
                loglik = fit.log_likelihood,
                exact = fit.is_exact
            ));
        }
        let precision = Precision {
            effective_size: fields.number("effective_size")?,
            draws: fields.count("draws")?,
            iterations: fields.count("iterations")?,
            effort: read_effort(&fields)?,
        };
        let fit =
            engine::fit_monte_carlo(&problem, read_max_degree(&fields)?, &precision, control)?;
        Ok(list!(
            coef = fit.coef,
            covariance = fit.covariance,
            errors = fit.errors,
            sample = fit.sample,
            interval = fit.proposals_per_draw,
            effective_size = fit.effective_size,
            relaxation = fit.relaxation,
            iterations = fit.iterations as i32,
            converged = fit.has_converged,
            edges = write_edges(fit.edges)
        ))
    })
}

#[extendr]
fn rs_net_diagnose(model: List, control: List) -> Robj {
    controlled(control, |control| {
        let fields = Fields::new(model);
        let (model, durations) = (read_dynamic_model(&fields)?, fields.numbers("durations")?);
        let (runs, steps, keep_spells) =
            (fields.count("runs")?, fields.count("steps")?, fields.flag("keep_spells")?);
        let values = runs as f64 * steps as f64 * (model.statistics() + 2 * durations.len()) as f64;
        check_fits(32.0 * values, || format!("{runs} runs of {steps} steps"))?;
        control.expect((runs * steps) as u64);
        let settings = (steps, &durations[..], keep_spells);
        let runs = control.map(runs, |run| {
            engine::diagnose(&model, settings, control.seed.child(run), control)
        })?;
        Ok(List::from_values(runs.into_iter().map(write_diagnosis)))
    })
}

fn write_diagnosis(run: Diagnosis) -> List {
    let column = |read: fn(&Spell) -> i32| run.spells.iter().map(read).collect::<Vec<_>>();
    list!(
        tail = column(|spell| spell.tie.tail as i32 + 1),
        head = column(|spell| spell.tie.head as i32 + 1),
        onset = column(|spell| spell.tie.onset),
        end = column(|spell| spell.end.unwrap_or(-1)),
        statistics = run.statistics,
        ages = run.ages,
        endings = run.endings
    )
}

#[extendr]
fn rs_net_reachable(problem: List, control: List) -> Robj {
    controlled(control, |control| {
        let fields = Fields::new(problem);
        let (nodes, steps) = (fields.count("n")?, fields.count("steps")?);
        let spans = fields.counts("first")?.into_iter().zip(fields.counts("last")?);
        let contacts: Vec<Contact> = read_edges(&fields, "edges", nodes)?
            .into_iter()
            .zip(spans)
            .map(|(ends, (first, last))| Contact { ends, first: first as u32, last: last as u32 })
            .collect();
        let sets = engine::reachable(nodes, steps, &contacts, &fields.counts("sources")?, control)?;
        let sizes = sets.iter().flat_map(|set| &set.sizes).map(|&size| f64::from(size));
        let positions = |nodes: &[u32]| nodes.iter().map(|&at| at as i32 + 1).collect::<Vec<_>>();
        Ok(list!(
            sizes = sizes.collect::<Vec<_>>(),
            nodes = List::from_values(sets.iter().map(|set| positions(&set.nodes)))
        ))
    })
}

extendr_module! {
    mod network;
    fn rs_net_statistics;
    fn rs_net_profile;
    fn rs_net_simulate;
    fn rs_net_fit;
    fn rs_net_diagnose;
    fn rs_net_reachable;
}
