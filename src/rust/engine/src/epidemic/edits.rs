//! Changes that a module made to people.

use super::model::{GONE, State};
use super::population::{Person, Population};
use std::sync::Arc;

/// What one node is from now on. A node that does not exist yet is added.
#[derive(Clone, Copy, Debug)]
pub struct Edit {
    pub node: u32,
    pub state: State,
    pub class: u32,
    /// The step of infection. If it is not given, a case keeps theirs and others get this step.
    pub infected: Option<i32>,
    /// The step of entering a new state, if it is not this one.
    pub entered: Option<i32>,
}

impl Population {
    /// Everyone else keeps their order in the lists of members, since draws go by that order.
    /// No event is kept and no flow counted. Each node may come once.
    pub(super) fn edit(&mut self, edits: &[Edit], step: usize) {
        let Some(last) = edits.iter().map(|edit| edit.node as usize).max() else { return };
        self.states.resize(self.states.len().max(last + 1), GONE);
        let mut place = vec![u32::MAX; self.states.len()];
        let mut people = Vec::with_capacity(edits.len());
        let mut is_touched = vec![false; self.members.len()];
        for (index, edit) in (0..).zip(edits) {
            let (old, person) = (self.states[edit.node as usize], self.person(edit.node, step));
            if old != GONE {
                self.tally[old as usize * self.classes + person.class as usize] -= 1;
                is_touched[old as usize] = true;
            }
            place[edit.node as usize] = index;
            people.push(Some(Person { entered: edit.entered.unwrap_or(person.entered), ..person }));
        }
        let edited = |person: Person, edit: &Edit| Person {
            class: edit.class,
            infected: edit.infected.unwrap_or(person.infected),
            ..person
        };
        for (state, members) in self.members.iter_mut().enumerate() {
            let Some(members) = members.as_mut().filter(|_| is_touched[state]) else { continue };
            members.retain_mut(|member| {
                let index = place[member.node as usize] as usize;
                let Some(edit) = edits.get(index) else { return true };
                let stays = edit.state as usize == state;
                people[index] = people[index]
                    .filter(|_| !stays)
                    .map(|person| Person { infected: member.infected, ..person });
                *member = edited(*member, edit);
                stays
            });
        }
        if self.classes > 1 {
            let class_of = Arc::make_mut(&mut self.class_of);
            class_of.resize(self.states.len(), 0);
            edits.iter().for_each(|edit| class_of[edit.node as usize] = edit.class);
        }
        for (edit, entrant) in edits.iter().zip(people) {
            self.states[edit.node as usize] = edit.state;
            if edit.state != GONE {
                self.tally[edit.state as usize * self.classes + edit.class as usize] += 1;
                if let Some(members) = &mut self.members[edit.state as usize] {
                    members.extend(entrant.map(|person| edited(person, edit)));
                }
            }
        }
        self.find_places();
    }
}
