//! Whole simulations, side by side.

use super::layers::{Networks, Spell};
use super::model::{GONE, Model, Parameter, SUSCEPTIBLE, State};
use super::population::Event;
use super::schedule::Schedule;
use super::setting::{Scratch, Setting};
use super::spread::Contagion;
use crate::memory::check_fits;
use crate::network::{DynamicNetwork, Tie};
use crate::random::Seed;
use crate::{Control, Result};

/// What to keep of a run.
#[derive(Clone, Debug, Default)]
pub struct Keep {
    /// Each output column is the sum of some cells of the tally.
    pub columns: Vec<Vec<usize>>,
    pub events: bool,
    pub lives: bool,
    pub contagions: bool,
    pub statistics: bool,
    pub last_ties: bool,
    pub ended_ties: bool,
}

/// What became of one node.
#[derive(Clone, Copy, Debug)]
pub struct Life {
    pub arrived: u32,
    pub departed: Option<u32>,
    /// The last before any departure.
    pub state: State,
    /// The step of the last infection.
    pub infected: Option<i32>,
}

#[derive(Default)]
pub struct Outcome {
    /// By column, then step.
    pub counts: Vec<u32>,
    pub events: Vec<Event>,
    /// By node.
    pub lives: Vec<Life>,
    pub contagions: Vec<Contagion>,
    /// By layer: by step, then statistic.
    pub statistics: Vec<Vec<f64>>,
    /// By layer; empty for a fixed one.
    pub spells: Vec<Vec<Spell>>,
    /// The levels of each attribute, for one newcomer after another.
    pub newcomers: Vec<u32>,
}

/// `sets` holds one set of parameters for all runs, or one for each.
///
/// Networks and each step have their own random stream. So runs with one seed and different
/// parameters share their networks and first cases, and are the same until the parameters differ.
pub fn simulate(
    setting: &Setting,
    sets: &[Vec<Parameter>],
    runs: usize,
    keep: &Keep,
    control: &Control,
) -> Result<Vec<Outcome>> {
    let (steps, people) = (setting.model.steps, setting.start.everyone.size());
    let logs = keep.events || keep.lives || keep.contagions;
    Setting::check_room(people, if logs { 2 * runs } else { control.threads().min(runs) })?;
    let cells = (steps + 8) as f64 * runs as f64 * (keep.columns.len() + 1) as f64;
    check_fits(24.0 * cells, || format!("{runs} runs of {steps} steps"))?;
    control.expect(runs as u64 * steps as u64);
    let shared = (sets.len() == 1).then(|| setting.schedule(&sets[0]));
    control.map(runs, |run| {
        let (parameters, seed) = (&sets[run % sets.len()], control.seed.child(run));
        match &shared {
            Some(schedule) => run_once(setting, parameters, schedule, keep, seed, control),
            None => {
                run_once(setting, parameters, &setting.schedule(parameters), keep, seed, control)
            }
        }
    })
}

fn run_once(
    setting: &Setting,
    parameters: &[Parameter],
    schedule: &Schedule,
    keep: &Keep,
    seed: Seed,
    control: &Control,
) -> Result<Outcome> {
    let (draws, ties, mut lots) = (seed.child(0), seed.child(1), seed.child(2).rng());
    let (steps, layers) = (setting.model.steps, setting.layers.len());
    let logs = keep.events || keep.lives;
    let mut people = setting.populate(parameters, logs, &mut draws.child(1).rng())?;
    let mut networks = Networks::start(setting, ties.child(1), control)?;
    let mut scratch = Scratch::default();
    let mut outcome = Outcome {
        counts: vec![0; keep.columns.len() * steps],
        statistics: vec![Vec::new(); layers],
        spells: vec![Vec::new(); layers],
        ..Outcome::default()
    };
    for step in 1..=steps {
        control.check()?;
        if step > 1 {
            networks.advance(ties.child(step), control)?;
            people.population.clear_flows();
            let mut rng = draws.child(step).rng();
            setting.step(&mut people, &networks, schedule, step, &mut scratch, &mut rng)?;
        }
        let population = &people.population;
        if keep.contagions {
            let contagions = &mut outcome.contagions;
            scratch.spreader.attribute(setting, schedule, population, step, contagions, &mut lots);
        }
        let departures = setting.is_coupled() && !scratch.mover.departed.is_empty();
        for layer in 0..layers {
            let Some(network) = networks.network(layer) else { continue };
            if keep.statistics {
                outcome.statistics[layer].extend(network.statistics());
            }
            if keep.ended_ties && step > 1 {
                let states = departures.then(|| population.states());
                record_ended(network, states, step, &mut outcome.spells[layer])?;
            }
        }
        if setting.is_coupled() {
            networks.follow(setting, &people, &scratch.mover.departed);
        }
        for (column, cells) in keep.columns.iter().enumerate() {
            let count = cells.iter().map(|&cell| population.tally()[cell]).sum();
            outcome.counts[column * steps + step - 1] = count;
        }
        control.advance(1);
    }
    for (layer, spells) in outcome.spells.iter_mut().enumerate().filter(|_| keep.last_ties) {
        spells.extend(
            networks.network(layer).into_iter().flat_map(|n| n.ties()).map(|t| spell(t, None)),
        );
    }
    let events = people.population.events.take().unwrap_or_default();
    if keep.lives {
        outcome.lives = lives(&setting.model, people.population.states().len(), &events);
    }
    if keep.events {
        outcome.events = events;
    }
    outcome.newcomers = people.newcomers.0;
    Ok(outcome)
}

fn lives(model: &Model, nodes: usize, events: &[Event]) -> Vec<Life> {
    let is_case: Vec<bool> =
        (0..model.states()).map(|state| model.follows(state as State)).collect();
    let arrival = model.arrivals.as_ref().map(|arrivals| arrivals.row as u8);
    let mut lives =
        vec![Life { arrived: 1, departed: None, state: SUSCEPTIBLE, infected: None }; nodes];
    for event in events {
        let life = &mut lives[event.node as usize];
        if event.to == GONE {
            life.departed = Some(event.step);
            continue;
        }
        life.state = event.to;
        if is_case[event.to as usize] {
            life.infected = Some(event.infected);
        } else if arrival.is_some() && event.row == arrival {
            life.arrived = event.step;
        }
    }
    lives
}

fn spell(tie: Tie, terminus: Option<i32>) -> Spell {
    Spell { tail: tie.tail, head: tie.head, onset: tie.onset.max(1), terminus }
}

/// Adds the ties that ended in `step`. Given `states`, that takes in those of the departed.
fn record_ended(
    network: &DynamicNetwork,
    states: Option<&[State]>,
    step: usize,
    spells: &mut Vec<Spell>,
) -> Result<()> {
    let now = step as i32;
    if spells.len() + network.ended().len() > spells.capacity() {
        // The list doubles, and R then takes a copy of it.
        let bytes = 3.0 * (size_of::<Spell>() * (spells.len() + network.ended().len())) as f64;
        check_fits(bytes, || "The history of the ties".to_owned()).map_err(|error| {
            error.hint("Keep only the last ties with `tergmLite = TRUE` in `control.net()`.")
        })?;
    }
    spells.extend(network.ended().iter().map(|&tie| spell(tie, Some(now))));
    if let Some(states) = states {
        let has_gone = |node: u32| states[node as usize] == GONE;
        let lost = network.ties().filter(|tie| has_gone(tie.tail) || has_gone(tie.head));
        spells.extend(lost.filter(|tie| tie.onset < now).map(|tie| spell(tie, Some(now))));
    }
    Ok(())
}
