//! One simulation, phase by phase. A plain run loops over the phases here, and a run with
//! modules written in R calls them one by one, so that both draw the same numbers.

use super::edits::Edit;
use super::layers::Networks;
use super::model::{GONE, Parameter};
use super::outcome::{Keep, Outcome};
use super::schedule::Schedule;
use super::setting::{People, Scratch, Setting};
use crate::random::{Rng, Seed};
use crate::{Control, Result};

/// A part of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    /// Keeps the mean degree of the layers that follow the epidemic, as the population changes.
    Rescale,
    /// Those layers' ties form and dissolve. The other layers change as the step opens.
    Ties,
    /// The same for one layer, whether or not it follows the epidemic.
    Layer(usize),
    Statistics,
    Infection,
    Moves,
    Departures,
    Arrivals,
    /// Tells the layers who has come, gone or changed state.
    Update,
}

/// What a run reads and never changes.
#[derive(Clone, Copy)]
pub struct Course<'a> {
    pub setting: &'a Setting,
    pub schedule: &'a Schedule,
    pub keep: &'a Keep,
}

/// Networks and each step have their own random stream. So runs with one seed and different
/// parameters share their networks and first cases, and are the same until the parameters differ.
pub struct Run {
    pub people: People,
    pub networks: Networks,
    pub outcome: Outcome,
    /// The sum of what `Phase::Rescale` has added to the log odds of a tie.
    pub shift: f64,
    pub(super) step: usize,
    /// By node: has it left the layers?
    pub(super) removed: Vec<bool>,
    /// Those who are to leave the layers at the next update.
    leaving: Vec<u32>,
    seed: Seed,
    /// The step's stream, which goes on from one phase to the next.
    rng: Rng,
    /// For choices that are only recorded.
    lots: Rng,
    /// How often a layer has been asked to change again within a step.
    repeats: usize,
    scratch: Scratch,
}

impl Run {
    /// The people of step 1. The changing layers are still to be drawn.
    pub fn start(
        setting: &Setting,
        parameters: &[Parameter],
        keep: &Keep,
        seed: Seed,
    ) -> Result<Self> {
        let mut rng = seed.child(0).child(1).rng();
        let people = setting.populate(parameters, keep.events || keep.lives, &mut rng)?;
        Ok(Run {
            removed: vec![false; people.population.states().len()],
            people,
            networks: Networks::unopened(setting),
            outcome: Outcome::new(setting.layers.len()),
            shift: 0.0,
            step: 1,
            leaving: Vec::new(),
            seed,
            rng,
            lots: seed.child(2).rng(),
            repeats: 0,
            scratch: Scratch::default(),
        })
    }

    /// Notes the counts that the step's rates depend on.
    pub(super) fn recount(&mut self, setting: &Setting) {
        setting.begin_step(&self.people, &mut self.scratch);
    }

    /// Puts other people in the run, of another model.
    pub(super) fn repopulate(&mut self, people: People) {
        (self.people, self.scratch) = (people, Scratch::default());
    }

    /// The seed of the networks of `step`.
    pub(super) fn ties_seed(&self, step: usize) -> Seed {
        self.seed.child(1).child(step)
    }

    /// Moves on to `step`, unless the run is there or beyond.
    pub fn open(&mut self, course: Course, step: usize, control: &Control) -> Result<()> {
        if step <= self.step {
            return Ok(());
        }
        self.step = step;
        self.rng = self.seed.child(0).child(step).rng();
        self.recount(course.setting);
        self.networks.show(step);
        if course.setting.feedback { Ok(()) } else { self.change_all(course, control) }
    }

    /// Flows add to those already in the tally.
    pub fn phase(&mut self, course: Course, phase: Phase, control: &Control) -> Result<()> {
        let Course { setting, schedule, keep } = course;
        let Run { people, networks, scratch, rng, step, .. } = self;
        match phase {
            Phase::Rescale | Phase::Ties if !setting.feedback => {}
            Phase::Rescale => {
                self.shift += networks.rescale(setting.effective_size(&people.population));
            }
            Phase::Ties => self.change_all(course, control)?,
            Phase::Layer(layer) => self.change(layer, keep, control)?,
            Phase::Statistics if keep.statistics => {
                for (layer, record) in self.outcome.statistics.iter_mut().enumerate() {
                    record.extend(networks.statistics(layer));
                }
            }
            Phase::Statistics => {}
            Phase::Infection => {
                setting.infect(people, networks, schedule, *step, scratch, rng)?;
                if keep.contagions {
                    let (population, found) = (&people.population, &mut self.outcome.contagions);
                    found.append(&mut scratch.stepper.contagions);
                    let lots = &mut self.lots;
                    scratch.spreader.attribute(setting, schedule, population, *step, found, lots);
                }
            }
            Phase::Moves | Phase::Departures => {
                let departs = phase == Phase::Departures;
                for stage in setting.model.stages.iter().filter(|s| s.departs() == departs) {
                    let tilt = &mut scratch.tilt;
                    scratch.mover.run(stage, &mut people.population, schedule, *step, tilt, rng);
                }
            }
            Phase::Arrivals => setting.admit(people, schedule, *step, scratch, rng)?,
            Phase::Update => self.update(course)?,
        }
        if !setting.layers.is_empty() {
            self.leaving.extend(&self.scratch.mover.departed);
        }
        self.scratch.mover.departed.clear();
        Ok(())
    }

    /// Takes in what a module changed. `leaving` are to leave the layers at the next update.
    pub fn apply(&mut self, setting: &Setting, edits: &[Edit], leaving: &[u32]) {
        let population = &mut self.people.population;
        match &setting.model.declared {
            None => population.edit(edits, self.step),
            Some(declared) => {
                let before = declared.clock.ends.get(self.step.saturating_sub(2));
                let tick = self.scratch.stepper.tick.max(before.copied().unwrap_or(0));
                let restate = |edit| declared.restate(edit, population, tick);
                population.edit(&edits.iter().map(restate).collect::<Vec<_>>(), self.step);
            }
        }
        let nodes = self.people.population.states().len();
        self.leaving.extend(leaving.iter().filter(|&&node| (node as usize) < nodes));
    }

    fn change_all(&mut self, course: Course, control: &Control) -> Result<()> {
        if !course.setting.changes_ties(self.step) {
            return Ok(());
        }
        (0..course.setting.layers.len())
            .try_for_each(|layer| self.change(layer, course.keep, control))
    }

    /// Lets one layer's ties form and dissolve, if it is a changing one.
    fn change(&mut self, layer: usize, keep: &Keep, control: &Control) -> Result<()> {
        let (now, of_step) = (self.step as i32, self.ties_seed(self.step));
        let of_layers = if now == 1 { of_step.child(1) } else { of_step };
        let mut seed = of_layers.child(self.networks.changing_before(layer));
        let Some(network) = self.networks.network_mut(layer) else { return Ok(()) };
        if network.time() >= now {
            self.repeats += 1;
            seed = seed.child(self.repeats);
        }
        network.set_time(now - 1);
        network.step(seed, control)?;
        if keep.ended_ties {
            self.outcome.end_ties(layer, network.ended(), now)?;
        }
        Ok(())
    }

    fn update(&mut self, course: Course) -> Result<()> {
        let (states, removed) = (self.people.population.states(), &mut self.removed);
        removed.resize(states.len(), false);
        self.leaving.retain(|&node| {
            states[node as usize] == GONE && !std::mem::replace(&mut removed[node as usize], true)
        });
        let leaving = std::mem::take(&mut self.leaving);
        if course.setting.feedback { self.follow(course, &leaving) } else { Ok(()) }
    }

    /// Brings the changing layers up to date with the people, of whom `departed` have been removed.
    pub(super) fn follow(&mut self, course: Course, departed: &[u32]) -> Result<()> {
        if course.keep.ended_ties && !departed.is_empty() {
            for layer in 0..course.setting.layers.len() {
                let ties = self.networks.network(layer).into_iter().flat_map(|n| n.ties());
                let lost: Vec<_> = ties.filter(|tie| self.is_cut(tie.ends())).collect();
                self.outcome.end_ties(layer, &lost, self.step as i32)?;
            }
        }
        self.networks.follow_people(course.setting, &self.people, departed);
        Ok(())
    }

    /// Whether an end of a tie has left the layers.
    pub(super) fn is_cut(&self, (tail, head): (u32, u32)) -> bool {
        [tail, head].iter().any(|&node| self.removed.get(node as usize) == Some(&true))
    }

    /// The output columns as they stand.
    pub fn counts<'a>(&'a self, keep: &'a Keep) -> impl Iterator<Item = u32> {
        let tally = self.people.population.tally();
        keep.columns.iter().map(|cells| cells.iter().map(|&cell| tally[cell]).sum())
    }
}
