//! The attributes of nodes, as far as newcomers need them.

use super::draws::below;
use super::model::GONE;
use super::population::Population;
use crate::random::Rng;

/// How a newcomer gets its level of an attribute.
#[derive(Clone, Copy, Debug)]
pub enum ArrivalRule {
    /// That of someone who is present.
    Current,
    /// That of someone who was there at the start.
    Initial,
    Constant(u32),
    /// The attribute is the group that the newcomer arrives in.
    Group,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    /// The level of each of the first nodes.
    pub levels: Vec<u32>,
    pub rule: ArrivalRule,
    /// What one level adds to the number of a class; zero if classes ignore the attribute.
    pub stride: u32,
    /// The number of levels.
    pub size: u32,
}

/// Those who have arrived. `levels` and `donors` go by person, then attribute.
#[derive(Clone, Debug, Default)]
pub struct Newcomers {
    pub nodes: Vec<u32>,
    pub levels: Vec<u32>,
    /// The node that the level was copied from, if it was someone present.
    pub donors: Vec<Option<u32>>,
}

impl Newcomers {
    /// A node that a module added has the first level: the module keeps its attributes itself.
    pub fn level(&self, attributes: &[Attribute], attribute: usize, node: usize) -> u32 {
        let first = &attributes[attribute].levels;
        match node.checked_sub(first.len()) {
            None => first[node],
            Some(later) => *self.levels.get(later * attributes.len() + attribute).unwrap_or(&0),
        }
    }

    /// All but the first `count`, who have `attributes` each.
    pub fn since(&self, count: usize, attributes: usize) -> Self {
        Newcomers {
            nodes: self.nodes[count..].to_vec(),
            levels: self.levels[count * attributes..].to_vec(),
            donors: self.donors[count * attributes..].to_vec(),
        }
    }

    /// Draws the levels of the population's next node, and gives its class. Levels are copied from
    /// the first `candidates` nodes, which are none if everyone has gone.
    pub fn add(
        &mut self,
        attributes: &[Attribute],
        group: usize,
        population: &Population,
        candidates: usize,
        rng: &mut Rng,
    ) -> u32 {
        let mut class = 0;
        for (index, attribute) in attributes.iter().enumerate() {
            let mut donor = None;
            let level = match attribute.rule {
                ArrivalRule::Constant(level) => level,
                ArrivalRule::Group => group as u32,
                ArrivalRule::Current if candidates > 0 => {
                    let mut nodes = std::iter::repeat_with(|| below(rng, candidates));
                    let node = nodes.find(|&node| population.states()[node] != GONE).unwrap_or(0);
                    donor = Some(node as u32);
                    match population.class_of(node as u32).checked_div(attribute.stride) {
                        Some(place) => place % attribute.size,
                        None => self.level(attributes, index, node),
                    }
                }
                _ => attribute.levels[below(rng, attribute.levels.len())],
            };
            class += level * attribute.stride;
            self.levels.push(level);
            self.donors.push(donor);
        }
        self.nodes.push(population.states().len() as u32);
        class
    }
}
