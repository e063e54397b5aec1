//! Who is struck in a tick, and by what.
//!
//! Each exit and each tie is a Poisson process, and a person takes the first that strikes them.
//! That gives the chance `1 - exp(-sum(h) dt)`, and an exit in proportion to `h`. Draws skip from
//! one strike to the next at a bound on the rate, so the work follows the number of events.

use super::rates::Rates;
use super::{Move, Outputs, Term, Transition};
use crate::Result;
use crate::epidemic::draws::{exponential, uniform};
use crate::epidemic::layers::Ties;
use crate::epidemic::population::{Person, Population};
use crate::random::Rng;

/// Below this many expected strikes for the best-connected source, it is quicker to throw points
/// at the sources than to visit each.
const SPARSE: f64 = 0.15;

#[derive(Clone, Copy)]
pub struct Hit {
    pub node: u32,
    /// As a share of the tick.
    when: f64,
    pub path: Move,
    pub row: u32,
    /// The node and the layer that it came from.
    pub source: Option<(u32, u32)>,
}

/// Each person's first hit.
#[derive(Default)]
pub struct Hits {
    all: Vec<Hit>,
    /// By node: its place in `all`. What earlier ticks left points at another node, or nowhere.
    places: Vec<u32>,
}

impl Hits {
    pub fn clear(&mut self, nodes: usize) {
        self.all.clear();
        self.places.resize(nodes, 0);
    }

    pub fn all(&self) -> &[Hit] {
        &self.all
    }

    #[inline]
    fn add(&mut self, hit: Hit) {
        let place = &mut self.places[hit.node as usize];
        match self.all.get_mut(*place as usize).filter(|rival| rival.node == hit.node) {
            Some(rival) if hit.when < rival.when => *rival = hit,
            Some(_) => {}
            None => {
                *place = self.all.len() as u32;
                self.all.push(hit);
            }
        }
    }
}

/// One transition in one tick.
pub struct Striker<'a> {
    pub transition: &'a Transition,
    pub row: usize,
    pub dt: f64,
    pub rates: &'a Rates,
    pub population: &'a Population,
    pub hits: &'a mut Hits,
    pub rng: &'a mut Rng,
}

impl Striker<'_> {
    /// The part of the hazard that needs no tie.
    pub fn alone(&mut self, hazard: &Outputs, path: Move) -> Result<()> {
        let (population, of) = (self.population, self.transition);
        let members = population.members(path.from);
        let top = self.rates.top(hazard, population.counts(path.from), of)?;
        if top == 0.0 {
            return Ok(());
        }
        let (mean_gap, mut next) = ((top * self.dt).recip(), 0);
        while let Some((index, when)) = self.skip(next, members.len(), mean_gap) {
            let person = &members[index];
            let own = self.rates.of(hazard, person, of)?;
            if let Some(when) = self.thin(when, own, top, self.dt) {
                let row = self.row as u32;
                self.hits.add(Hit { node: person.node, when, path, row, source: None });
            }
            next = index + 1;
        }
        Ok(())
    }

    /// The first of the places `from..count` that is struck, and when.
    #[inline]
    fn skip(&mut self, from: usize, count: usize, mean_gap: f64) -> Option<(usize, f64)> {
        if from >= count {
            return None;
        }
        let gap = exponential(self.rng) * mean_gap;
        (gap < (count - from) as f64).then(|| (from + gap as usize, gap - gap as usize as f64))
    }

    /// Turns the first strike at the rate `top` into the first at `own`, if the tick has one.
    /// The rates are multiplied by `exposure`.
    #[inline]
    fn thin(&mut self, when: f64, own: f64, top: f64, exposure: f64) -> Option<f64> {
        if own == top || uniform(self.rng) * top < own {
            return Some(when);
        }
        Some(when + exponential(self.rng) / (own * exposure)).filter(|&later| later < 1.0)
    }

    /// One term of the hazard, along ties of which no node has more than the weight `most`.
    pub fn along(&mut self, term: &Term, ties: Ties, most: f64) -> Result<()> {
        let (population, of) = (self.population, self.transition);
        let mut top = 0.0;
        for path in &of.moves {
            top = self.rates.top(&term.factor, population.counts(path.from), of)?.max(top);
        }
        for source in term.sources.iter().filter(|_| top > 0.0 && most > 0.0) {
            let members = population.members(source.state);
            let heaviest = self.rates.top(&source.weight, population.counts(source.state), of)?;
            let bound = top * heaviest * self.dt * most;
            if bound >= SPARSE {
                self.visit(term, ties, members, &source.weight, top)?;
            } else if bound > 0.0 {
                let mut point = exponential(self.rng) / bound;
                while let Some(person) = members.get(point as usize) {
                    if let Some(place) = ties.place_at(person.node, point.fract() * most) {
                        let target = ties.graph.neighbours(person.node)[place];
                        let weight = self.rates.of(&source.weight, person, of)?;
                        self.offer(term, person.node, target, |s, own| {
                            let draw = uniform(s.rng) * top * heaviest;
                            (draw < own * weight).then(|| draw / (own * weight))
                        })?;
                    }
                    point += exponential(self.rng) / bound;
                }
            }
        }
        Ok(())
    }

    /// Goes through the sources, spending one draw across their ties until it runs out at one.
    fn visit(
        &mut self,
        term: &Term,
        ties: Ties,
        sources: &[Person],
        weight: &Outputs,
        top: f64,
    ) -> Result<()> {
        let mut budget = exponential(self.rng);
        for person in sources {
            let exposure =
                self.rates.plain(weight[person.class as usize], self.transition)? * self.dt;
            let (rate, node) = (exposure * top, person.node);
            let total = rate * ties.strength(node);
            if budget >= total {
                budget -= total;
                continue;
            }
            let neighbours = ties.graph.neighbours(node);
            if ties.weights.is_empty() {
                let gap = budget / rate;
                let mut struck = Some(((gap as usize).min(neighbours.len() - 1), gap.fract()));
                while let Some((place, when)) = struck {
                    self.offer(term, node, neighbours[place], |s, own| {
                        s.thin(when, own, top, exposure)
                    })?;
                    struck = self.skip(place + 1, neighbours.len(), rate.recip());
                }
                budget = exponential(self.rng);
                continue;
            }
            for (&target, &tie) in neighbours.iter().zip(&ties.weights[ties.graph.slots(node)]) {
                if budget < rate * tie {
                    let when = budget / (rate * tie);
                    self.offer(term, node, target, |s, own| {
                        s.thin(when, own, top, exposure * tie)
                    })?;
                    budget = exponential(self.rng);
                } else {
                    budget -= rate * tie;
                }
            }
        }
        Ok(())
    }

    /// Hits `target`, if the transition starts from their state and `accept` gives a time for
    /// their own factor.
    #[inline]
    fn offer(
        &mut self,
        term: &Term,
        source: u32,
        target: u32,
        accept: impl FnOnce(&mut Self, f64) -> Option<f64>,
    ) -> Result<()> {
        let state = self.population.states()[target as usize];
        let path = self.transition.moves.iter().find(|path| path.from == state);
        // In a layer of groups, everyone is among their own neighbours.
        let Some(&path) = path.filter(|_| target != source) else { return Ok(()) };
        let own = self.rates.of(&term.factor, self.population.member(target), self.transition)?;
        if let Some(when) = accept(self, own) {
            let (row, source) = (self.row as u32, Some((source, term.layer as u32)));
            self.hits.add(Hit { node: target, when, path, row, source });
        }
        Ok(())
    }
}
