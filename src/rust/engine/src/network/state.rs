//! A graph with a list of its ties, so that one can be picked at random.

use super::{Ergm, Graph};
use crate::memory::check_fits;
use crate::random::Rng;
use crate::{Control, Error, Result};
use rand::RngExt;
use rand_distr::Poisson;

/// Ties are handled this many at a time, so that their reads from memory overlap.
pub(super) const BATCH: usize = 128;

const BYTES_PER_TIE: f64 = 40.0;

/// The graph's arena has 2^32 places, and a tie takes two and leaves room for more.
pub(super) const MOST_TIES: f64 = 1e9;

pub(super) fn too_many_ties(ties: f64) -> Error {
    let message = format!("The model would give about {ties:.1e} ties, which is too many.");
    Error::new("memory", message).hint("Check the edges coefficient. The limit is a billion ties.")
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tie {
    /// The lower of the two nodes.
    pub tail: u32,
    pub head: u32,
    /// The step in which it formed.
    pub onset: i32,
}

impl Tie {
    #[inline]
    pub(super) fn new(a: u32, b: u32, onset: i32) -> Self {
        Tie { tail: a.min(b), head: a.max(b), onset }
    }

    #[inline]
    pub fn ends(&self) -> (u32, u32) {
        (self.tail, self.head)
    }
}

#[derive(Clone, Default)]
pub(super) struct State {
    pub graph: Graph,
    pub ties: Vec<Tie>,
}

impl State {
    /// Repeats among `ties` are dropped.
    pub fn new(nodes: usize, mut ties: Vec<Tie>) -> Self {
        // As ties change, degrees drift towards the mean. A row that outgrows its room leaves a gap.
        let mean = (2 * ties.len() / nodes.max(1)) as u32;
        let room = |degree: u32| (degree + 2 + mean.isqrt()).max(mean + 1 + (9 * mean).isqrt());
        let mut graph = Graph::with_room(nodes, ties.iter().map(Tie::ends), room);
        let mut kept = 0;
        for start in (0..ties.len()).step_by(BATCH) {
            let batch = start..ties.len().min(start + BATCH);
            graph.warm(ties[batch.clone()].iter().map(Tie::ends));
            for index in batch {
                let tie = ties[index];
                if !graph.has_tie(tie.tail, tie.head) {
                    graph.add_tie(tie.tail, tie.head);
                    ties[kept] = tie;
                    kept += 1;
                }
            }
        }
        ties.truncate(kept);
        State { graph, ties }
    }

    /// The model's fixed ties come first in the list, where a chain holds them.
    pub fn from_edges(ergm: &Ergm, edges: &[(u32, u32)]) -> Self {
        let all = ergm.limits.fixed.iter().chain(edges);
        State::new(ergm.nodes.count(), all.map(|&(a, b)| Tie::new(a, b, 0)).collect())
    }

    /// Fails unless memory can hold `more` ties, so that a network that fills up does not end R.
    #[inline]
    pub fn make_room(&mut self, more: usize) -> Result<()> {
        let ties = self.ties.len();
        if ties + more > self.ties.capacity() {
            let added = more.max(ties / 4);
            // The graph's arena may double meanwhile.
            let bytes = BYTES_PER_TIE * added as f64 + self.graph.bytes();
            check_fits(bytes, || format!("A network that grows past {ties} ties"))?;
            self.ties.reserve_exact(added);
        }
        Ok(())
    }

    /// An exact draw under the model's dyad terms alone.
    pub fn draw(ergm: &Ergm, rng: &mut Rng, control: &Control) -> Result<Self> {
        let mut ties = ergm.limits.fixed.iter().map(|&(a, b)| Tie::new(a, b, 0)).collect();
        throw_points(ergm, 0, &mut ties, rng, control)?;
        Ok(State::new(ergm.nodes.count(), ties))
    }

    pub fn edges(&self) -> Vec<(u32, u32)> {
        self.ties.iter().map(Tie::ends).collect()
    }
}

/// Appends each dyad to `ties`, once or more, with its probability under the dyad terms.
pub(super) fn throw_points(
    ergm: &Ergm,
    onset: i32,
    ties: &mut Vec<Tie>,
    rng: &mut Rng,
    control: &Control,
) -> Result<()> {
    let rate = ergm.total_rate();
    if rate == 0.0 {
        return Ok(());
    }
    check_fits(rate * BYTES_PER_TIE, || format!("A network of about {rate:.1e} ties"))?;
    let poisson = Poisson::new(rate).ok().filter(|_| rate < MOST_TIES);
    let poisson = poisson.ok_or_else(|| too_many_ties(rate))?;
    let points = rng.sample::<f64, _>(poisson) as usize;
    ties.reserve(points);
    let (is_direct, mut places) = (ergm.needs_no_thinning(), Vec::new());
    for first in (0..points).step_by(8 * BATCH) {
        control.check()?;
        for _ in first..points.min(first + 8 * BATCH) {
            let share = rng.random();
            if is_direct {
                places.extend(ergm.locate(share, rng));
            } else if let Some(dyad) = ergm.pick(share, rng).filter(|&dyad| ergm.keeps(dyad, rng)) {
                ties.push(Tie::new(dyad.a, dyad.b, onset));
            }
        }
        ties.extend(places.drain(..).map(|(&a, &b)| Tie::new(a, b, onset)));
    }
    Ok(())
}
