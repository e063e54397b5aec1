//! A run that someone else drives, and may change between any two phases.

use super::attributes::Newcomers;
use super::edits::Edit;
use super::layers::{FixedGraph, Layer, Ties};
use super::model::{GONE, Parameter, State};
use super::outcome::{Keep, Outcome, Spell};
use super::population::Person;
use super::run::{Course, Phase, Run};
use super::schedule::Schedule;
use super::setting::Setting;
use crate::network::{DynamicNetwork, Tie};
use crate::random::Seed;
use crate::{Control, Error, Result};
use std::collections::HashMap;
use std::mem::{replace, take};

pub struct Session {
    setting: Setting,
    schedule: Schedule,
    keep: Keep,
    run: Run,
    /// How many newcomers have been reported.
    reported: usize,
}

/// What has happened since the last report.
pub struct Report {
    /// Its `counts` are one for each column, and it has no spells.
    pub outcome: Outcome,
    /// Those who arrived, once an update has come after them.
    pub newcomers: Newcomers,
    pub nodes: usize,
    /// Everyone present, by group.
    pub sizes: [f64; 2],
    pub shift: f64,
}

/// The ties with which a drawn layer begins.
pub enum FirstTies {
    Drawn,
    /// Those of the drawn layer that it replaces.
    Inherited,
    Given(Vec<Tie>),
}

impl Session {
    /// Every person has a node, under random mixing too. The layers are set one by one.
    pub fn start(
        mut setting: Setting,
        parameters: &[Parameter],
        keep: Keep,
        seed: Seed,
    ) -> Result<Self> {
        if setting.layers.is_empty() {
            setting.start.everyone.mix_with_lots(seed.child(3).rng());
        }
        let run = Run::start(&setting, parameters, &keep, seed)?;
        Ok(Session { schedule: setting.schedule(parameters), setting, keep, run, reported: 0 })
    }

    /// Takes the model and the people of `next`, and keeps the ties and the random streams.
    pub fn restart(&mut self, mut next: Session) {
        let layers = next.setting.layers.len();
        for (new, old) in next.setting.layers.iter_mut().zip(take(&mut self.setting.layers)) {
            *new = old;
        }
        next.setting.feedback = self.setting.feedback;
        (self.setting, self.schedule, self.keep) = (next.setting, next.schedule, next.keep);
        self.run.networks.resize(layers);
        self.run.outcome.statistics.resize(layers, Vec::new());
        self.run.outcome.spells.resize(layers, Vec::new());
        self.run.repopulate(next.run.people);
        self.reported = 0;
    }

    /// Makes this the step, without anything happening: a resumed run begins here.
    pub fn set_step(&mut self, step: usize) {
        self.run.step = step;
        self.run.recount(&self.setting);
    }

    /// The size of population for which ties now form, by group.
    pub fn set_sizes(&mut self, sizes: [f64; 2]) {
        self.run.networks.size = self.setting.effective(sizes);
    }

    pub fn set_parameters(&mut self, parameters: &[Parameter]) {
        self.schedule = self.setting.schedule(parameters);
    }

    /// Moves on to `step`. With `feedback`, the changing layers follow the epidemic from now on.
    pub fn open(&mut self, step: usize, feedback: bool, control: &Control) -> Result<()> {
        let begins_to_follow = !replace(&mut self.setting.feedback, feedback) && feedback;
        let course = Course { setting: &self.setting, schedule: &self.schedule, keep: &self.keep };
        if begins_to_follow {
            self.run.follow(course, &self.run.removed_nodes())?;
        }
        self.run.open(course, step, control)
    }

    pub fn apply(&mut self, edits: &[Edit], leaving: &[u32]) -> Result<()> {
        let model = &self.setting.model;
        let is_known = |edit: &Edit| {
            (edit.state == GONE || (edit.state as usize) < model.states())
                && (edit.class as usize) < model.classes()
        };
        if !edits.iter().all(is_known) {
            return Err(Error::input("An edit names a state or a class that the model lacks."));
        }
        let nodes = self.run.people.population.states().len();
        let wanted = edits.iter().map(|edit| edit.node as usize + 1).fold(nodes, usize::max);
        Setting::check_growth(nodes, wanted - nodes)?;
        self.run.apply(&self.setting, edits, leaving);
        Ok(())
    }

    /// From now on the driver gives the layers their nodes' values.
    pub fn stop_following_values(&mut self) {
        for layer in &mut self.setting.layers {
            if let Layer::Changing { columns, .. } = layer {
                columns.clear();
            }
        }
    }

    pub fn phases(&mut self, phases: &[Phase], control: &Control) -> Result<Report> {
        let course = Course { setting: &self.setting, schedule: &self.schedule, keep: &self.keep };
        self.run.people.population.clear_flows();
        for &phase in phases {
            self.run.phase(course, phase, control)?;
            if phase == Phase::Statistics && self.keep.statistics {
                self.run.count_observed_ties(&self.setting);
            }
        }
        let run = &mut self.run;
        let outcome = Outcome {
            counts: run.counts(&self.keep).collect(),
            events: run.people.population.events.replace(Vec::new()).unwrap_or_default(),
            contagions: take(&mut run.outcome.contagions),
            statistics: run.outcome.statistics.iter_mut().map(take).collect(),
            ..Outcome::default()
        };
        let mut newcomers = Newcomers::default();
        if phases.contains(&Phase::Update) {
            newcomers = run.people.newcomers.since(self.reported, self.setting.attributes.len());
            self.reported += newcomers.nodes.len();
        }
        let population = &run.people.population;
        let (nodes, sizes) = (population.states().len(), self.setting.sizes(population));
        Ok(Report { outcome, newcomers, nodes, sizes, shift: take(&mut run.shift) })
    }

    /// The class of the person on a node.
    pub fn class_of(&self, node: u32) -> u32 {
        self.run.people.population.class_of(node)
    }

    /// Everyone whose times the run keeps.
    pub fn cases(&self) -> impl Iterator<Item = &Person> {
        let population = &self.run.people.population;
        (0..self.setting.model.states()).flat_map(|state| population.members(state as State))
    }

    pub fn set_layer(
        &mut self,
        index: usize,
        layer: Layer,
        first: FirstTies,
        control: &Control,
    ) -> Result<()> {
        let run = &mut self.run;
        if layer.nodes() > run.people.population.states().len() {
            return Err(Error::input(format!("Layer {} has more nodes than `dat`.", index + 1)));
        }
        let ties = match (first, run.networks.network(index)) {
            (FirstTies::Given(ties), _) => Some((ties, run.step as i32)),
            (FirstTies::Inherited, Some(old)) => Some((old.ties().collect(), old.time())),
            _ => None,
        };
        run.networks.open(index, &layer, run.ties_seed(1), run.step, control)?;
        self.setting.layers[index] = layer;
        if let Some((ties, time)) = ties {
            run.networks.follow_layer(index, &self.setting, &run.people, &run.removed_nodes());
            let network = self.drawn(index)?;
            network.set_time(time);
            network.replace_ties(ties);
        }
        Ok(())
    }

    pub fn drawn(&mut self, layer: usize) -> Result<&mut DynamicNetwork> {
        let network = self.run.networks.network_mut(layer);
        network.ok_or_else(|| Error::input(format!("Layer {} is not drawn.", layer + 1)))
    }

    /// Makes `edges` a drawn layer's ties. Those that it has already keep their onsets.
    pub fn rewire(&mut self, layer: usize, edges: &[(u32, u32)]) -> Result<()> {
        let now = self.run.step as i32;
        let network = self.drawn(layer)?;
        let before: Vec<Tie> = network.ties().collect();
        let onsets: HashMap<_, _> = before.iter().map(|tie| (tie.ends(), tie.onset)).collect();
        let tie = |&(a, b): &(u32, u32)| {
            let (tail, head) = (a.min(b), a.max(b));
            Tie { tail, head, onset: onsets.get(&(tail, head)).copied().unwrap_or(now) }
        };
        network.replace_ties(edges.iter().map(tie).collect());
        let is_lost = |tie: &Tie| !network.graph().has_tie(tie.tail, tie.head);
        let lost: Vec<Tie> = before.into_iter().filter(is_lost).collect();
        if self.keep.ended_ties { self.run.outcome.end_ties(layer, &lost, now) } else { Ok(()) }
    }

    /// A layer's present ties. Unless it follows the epidemic, those of the departed are there too.
    pub fn ties(&self, layer: usize) -> Ties<'_> {
        self.run.networks.ties(&self.setting.layers, layer)
    }

    /// The spells of a drawn layer that have been kept, and then the present ones.
    pub fn spells(&self, layer: usize) -> Vec<Spell> {
        let ties = self.run.networks.network(layer).into_iter().flat_map(DynamicNetwork::ties);
        let ended = self.run.outcome.spells[layer].iter().copied();
        ended.chain(ties.map(|tie| Spell::of(tie, None))).collect()
    }
}

impl Layer {
    /// A place for a layer that is yet to be set.
    pub fn vacant() -> Self {
        Layer::Fixed(FixedGraph::new(0, &[], &[]))
    }
}

impl Run {
    fn removed_nodes(&self) -> Vec<u32> {
        (0..).zip(&self.removed).filter_map(|(node, &gone)| gone.then_some(node)).collect()
    }

    /// The one statistic of an observed layer is its number of ties between those present.
    fn count_observed_ties(&mut self, setting: &Setting) {
        let is_whole = !self.removed.contains(&true);
        for layer in (0..setting.layers.len()).filter(|&k| self.networks.network(k).is_none()) {
            let graph = self.networks.ties(&setting.layers, layer).graph;
            let lasting = || graph.edges().filter(|&ends| !self.is_cut(ends)).count();
            let ties = if is_whole { graph.ties() } else { lasting() };
            self.outcome.statistics[layer] = vec![ties as f64];
        }
    }
}
