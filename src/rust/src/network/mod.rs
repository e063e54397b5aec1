//! ERGMs: statistics, fits, draws and diagnostics. Each entry takes one list, a model with the
//! settings of the call.

mod model;

pub use model::{Edges, write_edges};

use crate::border::{read, record};
use crate::call::{controlled, guarded};
use epiox_engine::memory::check_fits;
use epiox_engine::network::{
    self as engine, Contact, Diagnosis, DynamicModel, Effort, Goal, Precision, Problem, Request,
    Spell, Watch,
};
use extendr_api::prelude::*;
use model::{Model, TermList, check_coef};
use std::sync::Arc;

#[extendr]
fn rs_net_statistics(request: List) -> Robj {
    record! { struct Asked { model: Model, edges: Edges } }
    guarded(|| {
        let Asked { model, edges } = read(request, "request")?;
        let graph = edges.graph(model.size())?;
        Ok(model.terms.statistics(&model.on.nodes, &graph))
    })
}

// Whether any pair of `lower` and `upper` comes twice.
#[extendr]
fn rs_net_repeats(lower: &[i32], upper: &[i32]) -> Robj {
    guarded(|| {
        check_fits(8.0 * lower.len() as f64, || format!("{} ties", lower.len()))?;
        let key = |(&a, &b): (&i32, &i32)| i64::from(a) << 32 | i64::from(b);
        let mut keys: Vec<i64> = lower.iter().zip(upper).map(key).collect();
        keys.sort_unstable();
        Ok(keys.windows(2).any(|pair| pair[0] == pair[1]))
    })
}

#[extendr]
fn rs_net_profile(request: List, control: List) -> Robj {
    record! { struct Asked { n: usize, edges: Edges, distance: bool } }
    controlled(control, |control| {
        let Asked { n, edges, distance } = read(request, "request")?;
        let profile = engine::profile(&edges.graph(n)?, distance, control)?;
        Ok(list!(
            degree = profile.degree,
            espartners = profile.tied_partners,
            dspartners = profile.all_partners,
            distance = profile.distance
        ))
    })
}

#[extendr]
fn rs_net_simulate(request: List, control: List) -> Robj {
    record! {
        struct Asked {
            model: Model,
            coef: Vec<f64>,
            edges: Edges,
            count: usize,
            relaxation: Option<f64>,
            effort: Effort,
            sequential: bool,
            monitor: TermList,
            keep_edges: bool,
        }
    }
    controlled(control, |control| {
        let asked: Asked = read(request, "request")?;
        let request = Request {
            count: asked.count,
            start: &asked.edges.among(asked.model.size())?,
            relaxation: asked.relaxation,
            effort: asked.effort,
            sequential: asked.sequential,
            monitor: &asked.monitor.on(&asked.model.on)?,
            keep_edges: asked.keep_edges,
        };
        let draws = engine::simulate(&asked.model.with_coef(&asked.coef)?, &request, control)?;
        let edges = List::from_values(draws.edges.into_iter().map(write_edges));
        Ok(list!(statistics = draws.statistics, edges = edges, relaxation = draws.relaxation))
    })
}

#[extendr]
fn rs_net_predict(request: List, control: List) -> Robj {
    record! { struct Asked { model: Model, coef: Vec<f64>, edges: Edges } }
    controlled(control, |control| {
        let Asked { model, coef, edges } = read(request, "request")?;
        engine::tie_log_odds(&model.with_coef(&coef)?, &edges.graph(model.size())?, control)
    })
}

/// `coef` says where new ties are proposed, and a target of NA is none.
#[extendr]
fn rs_net_anneal(request: List, control: List) -> Robj {
    record! {
        struct Asked {
            model: Model,
            coef: Vec<f64>,
            targets: Vec<f64>,
            offsets: Vec<f64>,
            edges: Edges,
            proposals: f64,
            rounds: usize,
        }
    }
    controlled(control, |control| {
        let Asked { model, coef, targets, offsets, edges, proposals, rounds } =
            read(request, "request")?;
        let goal = Goal {
            targets: &targets.iter().map(|&x| (!x.is_nan()).then_some(x)).collect::<Vec<_>>(),
            offsets: check_coef(&offsets, &model.terms)?,
            start: &edges.among(model.size())?,
            proposals,
            rounds,
        };
        Ok(write_edges(engine::anneal(&model.with_coef(&coef)?, &goal, control)?))
    })
}

record!(Precision { effective_size, draws, iterations, effort });

/// A logistic regression, or with a `precision` Monte Carlo maximum likelihood.
#[extendr]
fn rs_net_fit(request: List, control: List) -> Robj {
    record! {
        struct Asked {
            model: Model,
            coef: Vec<f64>,
            free: Vec<bool>,
            targets: Vec<f64>,
            edges: Option<Edges>,
            precision: Option<Precision>,
        }
    }
    controlled(control, |control| {
        let Asked { model, coef, free, targets, edges, precision } = read(request, "request")?;
        let edges = edges.map(|edges| edges.among(model.size())).transpose()?;
        let problem = Problem {
            nodes: &model.on.nodes,
            terms: &model.terms,
            coef: check_coef(&coef, &model.terms)?,
            free: &free,
            targets: check_coef(&targets, &model.terms)?,
            edges: edges.as_deref(),
            limits: &model.limits,
        };
        let Some(precision) = precision else {
            let fit = engine::fit_logistic(&problem, control)?;
            return Ok(list!(
                coef = fit.coef,
                covariance = fit.covariance,
                loglik = fit.log_likelihood,
                exact = fit.is_exact
            ));
        };
        let fit = engine::fit_monte_carlo(&problem, &precision, control)?;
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
fn rs_net_diagnose(request: List, control: List) -> Robj {
    record! {
        struct Asked {
            model: Arc<DynamicModel>,
            durations: Vec<f64>,
            runs: usize,
            steps: usize,
            keep_spells: bool,
            start: Option<Edges>,
        }
    }
    controlled(control, |control| {
        let Asked { model, durations, runs, steps, keep_spells, start } = read(request, "request")?;
        let start = start.map(|edges| edges.among(model.nodes())).transpose()?;
        let values = runs as f64 * steps as f64 * (model.statistics() + 2 * durations.len()) as f64;
        check_fits(32.0 * values, || format!("{runs} runs of {steps} steps"))?;
        control.expect((runs * steps) as u64);
        let watch = Watch { steps, durations: &durations, keep_spells, start: start.as_deref() };
        let runs = control
            .map(runs, |run| engine::diagnose(&model, watch, control.seed.child(run), control))?;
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
fn rs_net_reachable(request: List, control: List) -> Robj {
    record! {
        struct Asked {
            n: usize,
            steps: usize,
            sources: Vec<usize>,
            edges: Edges,
            first: Vec<u32>,
            last: Vec<u32>,
        }
    }
    controlled(control, |control| {
        let Asked { n, steps, sources, edges, first, last } = read(request, "request")?;
        let spans = edges.among(n)?.into_iter().zip(first.into_iter().zip(last));
        let contacts: Vec<_> =
            spans.map(|(ends, (first, last))| Contact { ends, first, last }).collect();
        let sets = engine::reachable(n, steps, &contacts, &sources, control)?;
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
    fn rs_net_repeats;
    fn rs_net_profile;
    fn rs_net_simulate;
    fn rs_net_predict;
    fn rs_net_anneal;
    fn rs_net_fit;
    fn rs_net_diagnose;
    fn rs_net_reachable;
}
