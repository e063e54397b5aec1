//! Who is in which state. Particle filters copy this, so it is a few flat vectors.

use super::draws::below;
use super::model::{GONE, Model, SUSCEPTIBLE, State};
use crate::random::Rng;
use std::sync::Arc;

/// Someone in a state whose members are followed.
#[derive(Clone, Copy, Debug)]
pub struct Person {
    pub node: u32,
    pub class: u32,
    /// The step of infection.
    pub infected: i32,
    /// The step of entering the present state.
    pub entered: i32,
}

impl Person {
    #[inline]
    pub fn duration(&self, step: usize) -> usize {
        (step as i32 - self.infected).max(0) as usize
    }
}

/// A change of state, or with no `row` the state that someone starts in.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub step: u32,
    pub node: u32,
    pub to: State,
    pub row: Option<u8>,
    pub infected: i32,
}

#[derive(Debug)]
pub struct Population {
    pub(super) classes: usize,
    /// Counts by state and class, then this step's flows by row and class.
    pub(super) tally: Vec<u32>,
    /// By state; `None` where members are only counted.
    pub(super) members: Vec<Option<Vec<Person>>>,
    /// By node. Empty under random mixing, where the susceptible need no identity.
    pub(super) states: Vec<State>,
    /// By node; empty if there is one class. Shared, since only arrivals change it.
    pub(super) class_of: Arc<Vec<u32>>,
    /// By node: its place among its state's members. If it is kept, anyone can be shifted at once.
    places: Option<Vec<u32>>,
    /// Under random mixing: how many have been given a number.
    numbered: u32,
    /// Under random mixing with a node for everyone: the stream that says who it is, where the
    /// main one says only how many. So giving people nodes changes no count.
    lots: Option<Rng>,
    /// Kept only if asked for.
    pub events: Option<Vec<Event>>,
}

impl Clone for Population {
    fn clone(&self) -> Self {
        Population {
            tally: self.tally.clone(),
            members: self.members.clone(),
            states: self.states.clone(),
            class_of: self.class_of.clone(),
            places: self.places.clone(),
            lots: self.lots.clone(),
            events: self.events.clone(),
            ..*self
        }
    }

    /// Reuses the allocations, which a derived `Clone` would not.
    fn clone_from(&mut self, source: &Self) {
        self.tally.clone_from(&source.tally);
        self.members.clone_from(&source.members);
        self.states.clone_from(&source.states);
        if !Arc::ptr_eq(&self.class_of, &source.class_of) {
            self.class_of = source.class_of.clone();
        }
        self.places.clone_from(&source.places);
        self.lots.clone_from(&source.lots);
        self.events.clone_from(&source.events);
        (self.classes, self.numbered) = (source.classes, source.numbered);
    }
}

impl Population {
    /// Susceptible people who mix at random, by class.
    pub fn unplaced(model: &Model, sizes: &[u32]) -> Self {
        let mut tally = vec![0; (model.states() + model.rows()) * model.classes()];
        tally[..sizes.len()].copy_from_slice(sizes);
        let followed = |state| model.follows(state as State).then(Vec::new);
        Population {
            classes: model.classes(),
            tally,
            members: (0..model.states()).map(followed).collect(),
            states: Vec::new(),
            class_of: Arc::default(),
            numbered: 0,
            places: model.declared.as_ref().map(|_| Vec::new()),
            lots: None,
            events: None,
        }
    }

    /// Susceptible people, one on each node.
    pub fn on_nodes(model: &Model, class_of: Vec<u32>) -> Self {
        let mut population = Population::unplaced(model, &[]);
        class_of.iter().for_each(|&class| population.tally[class as usize] += 1);
        population.states = vec![SUSCEPTIBLE; class_of.len()];
        if let Some(members) = &mut population.members[SUSCEPTIBLE as usize] {
            let person = |(node, &class)| Person { node, class, infected: 0, entered: 1 };
            members.extend((0..).zip(&class_of).map(person));
        }
        population.find_places();
        if model.classes() > 1 {
            population.class_of = Arc::new(class_of);
        }
        population
    }

    /// Brings the places up to date, if they are kept.
    pub(super) fn find_places(&mut self) {
        let Some(places) = &mut self.places else { return };
        places.resize(self.states.len(), 0);
        for members in self.members.iter().flatten() {
            (0..).zip(members).for_each(|(place, person)| places[person.node as usize] = place);
        }
    }

    /// The person on a node. Places must be kept, and their state followed.
    #[inline]
    pub fn member(&self, node: u32) -> &Person {
        let place = self.places.as_ref().expect("places")[node as usize];
        &self.members(self.states[node as usize])[place as usize]
    }

    /// Lets people on nodes mix at random.
    pub fn mix_with_lots(&mut self, lots: Rng) {
        self.lots = Some(lots);
    }

    pub fn is_mixed(&self) -> bool {
        self.states.is_empty() || self.lots.is_some()
    }

    /// The stream for what only a person with a node has.
    pub fn lots_or<'a>(&'a mut self, rng: &'a mut Rng) -> &'a mut Rng {
        self.lots.as_mut().unwrap_or(rng)
    }

    pub fn tally(&self) -> &[u32] {
        &self.tally
    }

    /// By class.
    #[inline]
    pub fn counts(&self, state: State) -> &[u32] {
        &self.tally[state as usize * self.classes..][..self.classes]
    }

    pub fn total(&self, state: State) -> u32 {
        self.counts(state).iter().sum()
    }

    /// The living of one class.
    pub fn living(&self, model: &Model, class: usize) -> u32 {
        let states = (0..model.states()).filter(|&state| model.living[state]);
        states.map(|state| self.tally[state * self.classes + class]).sum()
    }

    /// The living of each group.
    pub fn group_sizes(&self, model: &Model) -> [f64; 2] {
        let mut sizes = [0.0; 2];
        for (class, &group) in model.groups.iter().enumerate() {
            sizes[group] += f64::from(self.living(model, class));
        }
        sizes
    }

    /// Everyone who is present, the dead included.
    pub fn size(&self) -> usize {
        self.tally[..self.members.len() * self.classes].iter().map(|&count| count as usize).sum()
    }

    /// By node; empty under random mixing.
    #[inline]
    pub fn states(&self) -> &[State] {
        &self.states
    }

    #[inline]
    pub fn class_of(&self, node: u32) -> u32 {
        self.class_of.get(node as usize).copied().unwrap_or(0)
    }

    pub fn follows(&self, state: State) -> bool {
        self.members[state as usize].is_some()
    }

    #[inline]
    pub fn members(&self, state: State) -> &[Person] {
        self.members[state as usize].as_deref().unwrap_or_default()
    }

    /// Whoever is taken out of this list must then go through [`Population::shift`].
    #[inline]
    pub fn members_mut(&mut self, state: State) -> &mut Vec<Person> {
        self.members[state as usize].as_mut().expect("a state whose members are followed")
    }

    pub fn clear_flows(&mut self) {
        self.tally[self.members.len() * self.classes..].fill(0);
    }

    /// Moves someone, and counts it in the flow of `row`. Unless places are kept, they must have
    /// been taken out of their list of members.
    #[inline(always)]
    pub fn shift(&mut self, who: Person, from: State, to: State, row: Option<usize>, step: usize) {
        let class = who.class as usize;
        if from != GONE {
            self.tally[from as usize * self.classes + class] -= 1;
            if let (Some(places), Some(members)) =
                (&mut self.places, &mut self.members[from as usize])
            {
                let place = places[who.node as usize];
                members.swap_remove(place as usize);
                members.get(place as usize).inspect(|moved| places[moved.node as usize] = place);
            }
        }
        if let Some(row) = row {
            self.tally[(self.members.len() + row) * self.classes + class] += 1;
        }
        if to != GONE {
            self.tally[to as usize * self.classes + class] += 1;
            if let Some(members) = &mut self.members[to as usize] {
                if let Some(places) = &mut self.places {
                    places[who.node as usize] = members.len() as u32;
                }
                members.push(Person { entered: step as i32, ..who });
            }
        }
        if let Some(state) = self.states.get_mut(who.node as usize) {
            *state = to;
        }
        if let Some(events) = &mut self.events {
            let (node, infected, row) = (who.node, who.infected, row.map(|row| row as u8));
            events.push(Event { step: step as u32, node, to, row, infected });
        }
    }

    /// The person on a node, as if infected in `step`.
    #[inline]
    pub fn person(&self, node: u32, step: usize) -> Person {
        Person { node, class: self.class_of(node), infected: step as i32, entered: step as i32 }
    }

    /// Anyone of `class` in a state that is only counted, as if infected in `step`. There must
    /// be one. On nodes this takes as many tries as there are nodes for each such person.
    #[inline]
    pub fn anyone(&mut self, state: State, class: usize, step: usize, rng: &mut Rng) -> Person {
        if self.states.is_empty() {
            return self.newly_numbered(class, step);
        }
        let nodes = self.states.len();
        loop {
            let node = below(self.lots_or(rng), nodes);
            if self.states[node] == state && self.class_of(node as u32) as usize == class {
                return self.person(node as u32, step);
            }
        }
    }

    /// Without nodes, people are numbered as they leave the susceptible.
    #[inline]
    fn newly_numbered(&mut self, class: usize, step: usize) -> Person {
        let node = self.numbered;
        self.numbered = node.wrapping_add(1);
        Person { node, class: class as u32, infected: step as i32, entered: step as i32 }
    }

    /// Under random mixing, moves people who are only counted, and keeps no events.
    pub fn add_unnumbered(&mut self, state: State, class: usize, change: i64, row: Option<usize>) {
        let count = &mut self.tally[state as usize * self.classes + class];
        *count = (i64::from(*count) + change) as u32;
        if let Some(row) = row {
            self.tally[(self.members.len() + row) * self.classes + class] +=
                change.unsigned_abs() as u32;
        }
    }

    /// Adds a node, whose person is then to be shifted from [`GONE`].
    pub fn new_node(&mut self, class: u32, step: usize) -> Person {
        self.states.push(GONE);
        self.places.iter_mut().for_each(|places| places.push(0));
        if self.classes > 1 {
            Arc::make_mut(&mut self.class_of).push(class);
        }
        self.person(self.states.len() as u32 - 1, step)
    }
}
