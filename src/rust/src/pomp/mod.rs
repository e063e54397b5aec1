//! Entries for the pomp family. Arrays are flat and column-major; R gives them their shape.

pub mod foreign;
mod latest;
mod likelihood;
mod matching;
pub mod model;
mod panel;

use crate::border::{FromR, choice, read, record};
use crate::call::{Outcome, controlled, failure, failure_after, guarded};
use epiox_engine::Control;
use epiox_engine::memory::check_fits;
use epiox_engine::pomp::{
    self, ChainState, Cooling, Correction, Inputs, Keep, Mif2, Mif2Settings, Model, Notes, Pfilter,
    PfilterSettings, Role, Simulation, Variant,
};
use extendr_api::prelude::*;
use latest::Latest;
use model::{FunctionScope, call_for_numbers, specification};

pub type Entries = Vec<(&'static str, Robj)>;

/// Builds the model and runs `work`. Its entries come back as a list, with the run's `notes`;
/// a failure comes back with what the snippets had `printed`.
pub fn with_model<A: FromR>(
    model: List,
    args: List,
    control: List,
    work: impl FnOnce(&Model, &A, &Control, &mut Notes) -> Outcome<Entries>,
) -> Robj {
    controlled(control, |control| {
        let (scope, args) = (FunctionScope::new(), read(args, "args")?);
        let model = Latest::of(model.into(), &scope)?;
        let mut notes = Notes::default();
        Ok(match work(&model, &args, control, &mut notes) {
            Ok(mut entries) => {
                entries.push((
                    "notes",
                    List::from_values(notes.list(&model).iter().map(failure)).into(),
                ));
                List::from_pairs(entries).into()
            }
            Err(error) => failure_after(&error, &notes.messages.printed),
        })
    })
}

/// Copies in one move, where `into` goes element by element.
pub fn doubles(values: &[f64]) -> Robj {
    let mut vector: Robj = Doubles::new(values.len()).into();
    vector.as_real_slice_mut().expect("a double vector").copy_from_slice(values);
    vector
}

#[extendr]
fn rs_pomp_check(model: List) -> Robj {
    guarded(|| {
        let scope = FunctionScope::new();
        let spec = specification(&model.into(), &scope)?;
        let roles = spec.code.iter().map(|(role, _)| role.name());
        let problems =
            spec.problems()?.into_iter().map(|problem| problem.as_ref().map_or(r!(NULL), failure));
        Ok(List::from_pairs(roles.zip(problems).collect::<Vec<_>>()))
    })
}

record! {
    struct ApplyArgs {
        component: Role,
        n: usize,
        states: Vec<f64>,
        params: Vec<f64>,
        obs: Vec<f64>,
        t: Vec<f64>,
        extra: Vec<f64>,
    }
}

#[extendr]
fn rs_pomp_apply(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &ApplyArgs, control, notes| {
        let inputs = Inputs {
            states: &args.states,
            params: &args.params,
            obs: &args.obs,
            times: &args.t,
            extra: &args.extra,
        };
        Ok(vec![(
            "values",
            doubles(&pomp::apply(model, args.component, inputs, args.n, control, notes)?),
        )])
    })
}

record! {
    struct SimulateArgs {
        n: usize,
        params: Vec<f64>,
        x0: Option<Vec<f64>>,
        measure: bool,
        map: bool,
    }
}

#[extendr]
fn rs_pomp_simulate(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &SimulateArgs, control, notes| {
        let simulation = Simulation {
            runs: args.n,
            params: &args.params,
            initial: args.x0.as_deref().unwrap_or_default(),
            mover: if args.map { Role::Skeleton } else { Role::Step },
        };
        let (runs, times) = (simulation.runs, model.spec.times.len());
        let observed = if args.measure { model.frame.obs.len() } else { 0 };
        let values = (model.frame.states.len() + observed) as f64 * runs as f64 * times as f64;
        check_fits(16.0 * values, || format!("{runs} runs of {times} times"))
            .map_err(|error| error.hint("Lower `nsim`, or simulate in parts."))?;
        let array = |height: usize| -> Robj { Doubles::new(height * runs * times).into() };
        let (mut states, mut obs) = (array(model.frame.states.len()), array(observed));
        let [state_values, obs_values] =
            [&mut states, &mut obs].map(|array| array.as_real_slice_mut().unwrap_or_default());
        pomp::simulate(model, simulation, state_values, obs_values, control, notes)?;
        Ok(vec![("states", states), ("obs", obs)])
    })
}

choice!(Keep { "no" => Keep::Nothing, "filter" => Keep::Resampled, "prediction" => Keep::Weighted });

record! {
    struct PfilterArgs {
        params: Vec<f64>,
        sizes: Vec<usize>,
        moments: bool,
        trajectory: bool,
        keep: Keep,
        keep_last: bool,
    }
}

impl PfilterArgs {
    fn settings(&self) -> PfilterSettings<'_> {
        let PfilterArgs { ref params, ref sizes, moments, trajectory, keep, keep_last } = *self;
        PfilterSettings { params, sizes, moments, trajectory, keep, keep_last, gives_up: false }
    }
}

fn pfilter_entries(result: Pfilter) -> Entries {
    let mut entries =
        vec![("cond_loglik", doubles(&result.cond_loglik)), ("ess", doubles(&result.ess))];
    // What was not asked for is left out, since each entry costs a small filter's step or two.
    let vectors = [
        ("block_loglik", result.group_loglik),
        ("pred_mean", result.pred_mean),
        ("pred_var", result.pred_var),
        ("filter_mean", result.filter_mean),
        ("filter_traj", result.trajectory),
        ("last_states", result.last_states),
    ];
    for (name, values) in vectors.into_iter().filter(|(_, values)| !values.is_empty()) {
        entries.push((name, doubles(&values)));
    }
    let lists =
        [("saved_states", result.saved_states), ("saved_weights", result.saved_log_weights)];
    for (name, all) in lists.into_iter().filter(|(_, all)| !all.is_empty()) {
        entries.push((name, List::from_values(all.into_iter().map(|one| doubles(&one))).into()));
    }
    entries
}

#[extendr]
fn rs_pomp_pfilter(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &PfilterArgs, control, notes| {
        control.expect(model.spec.times.len() as u64);
        pomp::pfilter(model, args.settings(), control.seed, control, notes).map(pfilter_entries)
    })
}

record! {
    struct Tempering { trigger: f64, target: f64 }
}

choice!(Variant {
    "enkf" => Variant::Ensemble(Correction::Perturbed),
    "eakf" => Variant::Ensemble(Correction::Adjusted),
    "wpfilter"(how: Tempering) => Variant::Weighted { trigger: how.trigger, target: how.target },
    "bsmc2"(smooth) => Variant::LiuWest(smooth),
});

record! {
    struct VariantArgs { variant: Variant, params: Vec<f64>, sizes: Vec<usize> }
}

#[extendr]
fn rs_pomp_filter_by(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &VariantArgs, control, notes| {
        control.expect(model.spec.times.len() as u64);
        let start = (&args.params[..], &args.sizes[..]);
        let result = pomp::filter_by(args.variant, model, start, control.seed, control, notes)?;
        Ok(vec![
            ("cond_loglik", doubles(&result.cond_loglik)),
            ("ess", doubles(&result.ess)),
            ("filter_mean", doubles(&result.filter_mean)),
            ("pred_mean", doubles(&result.pred_mean)),
            ("forecast", doubles(&result.forecast)),
            ("swarm", doubles(&result.swarm)),
        ])
    })
}

choice!(Cooling {
    "geometric"(fraction) => Cooling::Geometric(fraction),
    "hyperbolic"(fraction) => Cooling::Hyperbolic(fraction),
});

record! {
    struct Mif2Args {
        swarm: Vec<f64>,
        sizes: Vec<usize>,
        iterations: usize,
        done: usize,
        rw_sd: Vec<f64>,
        cooling: Cooling,
    }
}

impl Mif2Args {
    fn settings(&self) -> Mif2Settings<'_> {
        let Mif2Args { ref swarm, ref sizes, iterations, done, rw_sd: ref walk, cooling } = *self;
        Mif2Settings { swarm, sizes, iterations, done, walk, cooling }
    }
}

fn mif2_entries(result: Mif2) -> Entries {
    vec![
        ("loglik", doubles(&result.loglik)),
        ("estimates", doubles(&result.estimates)),
        ("swarm", doubles(&result.swarm)),
        ("cond_loglik", doubles(&result.cond_loglik)),
        ("ess", doubles(&result.ess)),
        ("block_loglik", doubles(&result.group_loglik)),
    ]
}

#[extendr]
fn rs_pomp_mif2(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Mif2Args, control, notes| {
        control.expect((args.iterations * model.spec.times.len()) as u64);
        pomp::mif2(model, args.settings(), control.seed, control, notes).map(mif2_entries)
    })
}

#[extendr]
fn rs_pomp_ienkf(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Mif2Args, control, notes| {
        control.expect((args.iterations * model.spec.times.len()) as u64);
        pomp::ienkf(model, args.settings(), control.seed, control, notes).map(mif2_entries)
    })
}

record! {
    struct PmcmcArgs {
        params: Vec<f64>,
        loglik: Option<f64>,
        log_prior: Option<f64>,
        trajectory: Option<Vec<f64>>,
        done: usize,
        accepts: usize,
        proposal: Function,
        iterations: usize,
        sizes: Vec<usize>,
    }
}

#[extendr]
fn rs_pomp_pmcmc(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &PmcmcArgs, control, notes| {
        let state = ChainState {
            params: args.params.clone(),
            scores: args.loglik.zip(args.log_prior),
            trajectory: args.trajectory.clone().unwrap_or_default(),
            iterations: args.done,
            accepts: args.accepts,
        };
        let (proposal, iterations) = (&args.proposal, args.iterations);
        let propose = |params: &[f64], iteration: usize, accepts: usize| {
            call_for_numbers(proposal, pairlist!(doubles(params), iteration as f64, accepts as f64))
        };
        control.expect(((iterations + 1) * model.spec.times.len()) as u64);
        let chain = pomp::pmcmc(model, state, &args.sizes, iterations, propose, control, notes)?;
        Ok(vec![
            ("loglik", doubles(&chain.loglik)),
            ("log_prior", doubles(&chain.log_prior)),
            ("params", doubles(&chain.params)),
            ("accepts", (chain.accepts as f64).into()),
            ("trajectories", doubles(&chain.trajectories)),
            ("cond_loglik", doubles(&chain.filter.cond_loglik)),
            ("ess", doubles(&chain.filter.ess)),
        ])
    })
}

extendr_module! {
    mod pomp;
    use foreign;
    use panel;
    use likelihood;
    use matching;
    fn rs_pomp_check;
    fn rs_pomp_apply;
    fn rs_pomp_simulate;
    fn rs_pomp_pfilter;
    fn rs_pomp_filter_by;
    fn rs_pomp_mif2;
    fn rs_pomp_ienkf;
    fn rs_pomp_pmcmc;
}
