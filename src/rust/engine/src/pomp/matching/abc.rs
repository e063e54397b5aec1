//! The chain of approximate Bayesian computation, with its simulations made a block at a time.
//!
//! What a chain proposes next depends only on which proposals it has accepted. So its futures form
//! a binary tree, whose likeliest nodes are simulated together (Brockwell 2006; Strid 2010). The
//! chain then walks down the tree until it leaves it. An iteration's proposal takes the same random
//! numbers in every branch and every block, and each node has a simulation of its own. The tree's
//! shape therefore changes only the speed, and the law is that of one proposal at a time.

use super::{Learned, Probe, RandomWalk};
use crate::memory::check_fits;
use crate::pomp::simulate::observe;
use crate::pomp::{Inputs, Model, Notes, Role, apply};
use crate::random::Seed;
use crate::simd::BLOCK;
use crate::snippet::format::show;
use crate::{Control, Error, Result};
use rand::RngExt;
use std::collections::BinaryHeap;

/// A block takes as long as this many lanes more than it has.
const IDLE_LANES: f64 = 24.0;
/// How much of the record of acceptances lasts from one iteration to the next.
const MEMORY: f64 = 0.99;

type Ask<'a> = &'a dyn Fn(&[f64], usize, usize) -> Result<Vec<f64>>;

pub enum Proposer<'a> {
    Walk(&'a RandomWalk),
    /// Told the point, the iteration and the acceptances. It may remember its calls, so it is asked
    /// only about steps that the chain takes.
    Asked(Ask<'a>),
}

/// How far a run is from the data: a sum of squares.
pub struct Distance<'a> {
    pub probes: &'a [Probe],
    pub observed: &'a [f64],
    pub scale: &'a [f64],
    /// Gives a run's squares for the probes that the engine cannot compute.
    pub others: &'a dyn Fn(&[f64]) -> Result<f64>,
    pub epsilon: f64,
}

impl Distance<'_> {
    fn is_near(&self, run: &[f64], times: usize) -> Result<bool> {
        let mut values = Vec::with_capacity(self.observed.len());
        self.probes.iter().try_for_each(|probe| probe.apply(run, times, &mut values))?;
        let gaps = values.iter().zip(self.observed).zip(self.scale).map(|((x, y), s)| (x - y) / s);
        let left = self.epsilon * self.epsilon - gaps.map(|gap| gap * gap).sum::<f64>();
        Ok(left > 0.0 && (self.others)(run)? < left)
    }
}

/// Where a chain stands.
#[derive(Clone)]
pub struct AbcState {
    pub params: Vec<f64>,
    pub iterations: usize,
    pub accepts: usize,
    pub learned: Learned,
}

/// One proposal that the chain may come to make.
struct Node {
    /// The chain as it stands if this proposal is accepted.
    state: AbcState,
    /// The node before it, and whether that was accepted.
    parent: Option<(usize, bool)>,
    /// The nodes that follow a rejection and an acceptance.
    children: [Option<usize>; 2],
    /// The last accepted node before it, from whose point it starts.
    origin: Option<usize>,
    uniform: f64,
    log_prior: f64,
    /// Its simulation, if the chain can come here and the prior lets it pass.
    run: Option<usize>,
}

struct Chain<'a> {
    model: &'a Model,
    proposer: Proposer<'a>,
    state: &'a mut AbcState,
    log_prior: f64,
    last: usize,
    control: &'a Control,
}

/// Moves `state` on, and gives the parameters by iterations.
pub fn abc(
    model: &Model,
    state: &mut AbcState,
    iterations: usize,
    proposer: Proposer,
    distance: &Distance,
    control: &Control,
    notes: &mut Notes,
) -> Result<Vec<f64>> {
    let (times, size) = (model.spec.times.len(), state.params.len());
    let length = times * model.frame.obs.len();
    let bytes = 32.0 * size as f64 * iterations as f64 + 8.0 * (length * BLOCK) as f64;
    check_fits(bytes, || format!("{iterations} iterations"))
        .map_err(|error| error.hint("Lower `Nabc`."))?;
    let log_prior = log_priors(model, &state.params, 1, control, notes)?[0];
    if !log_prior.is_finite() {
        let message = format!("The log prior is {} at the starting parameters.", show(log_prior));
        return Err(Error::input(message).hint("Start the chain where the prior is positive."));
    }
    control.expect(iterations as u64);
    let limit = if matches!(proposer, Proposer::Walk(_)) { BLOCK } else { 1 };
    let last = state.iterations + iterations;
    let mut chain = Chain { model, proposer, state, log_prior, last, control };
    let mut path = Vec::with_capacity(size * iterations);
    let (mut most, mut accepted, mut tried) = (limit, 0.0, 0.0);
    for block in 0.. {
        if chain.state.iterations == last {
            break;
        }
        let mut nodes = chain.likeliest((accepted + 0.25) / (tried + 0.5), most)?;
        let runs = match chain.simulate(&mut nodes, control.seed.child(1).child(block), notes) {
            // The model may have failed at a point that the chain never comes to.
            Err(error) if nodes.len() > 1 && error.kind != "foreign" && !error.is_interrupt() => {
                most = 1;
                continue;
            }
            runs => runs?,
        };
        most = limit.min(2 * most);
        let mut next = Some(0);
        while let Some(node) = next.map(|index| &mut nodes[index]) {
            let is_near = |run: usize| distance.is_near(&runs[run * length..][..length], times);
            let moves = node.run.map_or(Ok(false), is_near)?;
            chain.take(node, moves);
            path.extend(&chain.state.params);
            (accepted, tried) = (MEMORY * accepted + f64::from(moves), MEMORY * tried + 1.0);
            next = node.children[usize::from(moves)];
            control.advance(1);
        }
    }
    Ok(path)
}

fn log_priors(
    model: &Model,
    params: &[f64],
    count: usize,
    control: &Control,
    notes: &mut Notes,
) -> Result<Vec<f64>> {
    let inputs = Inputs { params, extra: &[1.0], ..Inputs::default() };
    apply(model, Role::Dprior, inputs, count, control, notes)
}

impl Chain<'_> {
    /// The nodes likeliest to be reached at this rate of acceptance, as long as each raises the
    /// iterations to be expected for a block's time. A node comes after its parent.
    fn likeliest(&self, rate: f64, most: usize) -> Result<Vec<Node>> {
        let (mut nodes, mut expected) = (Vec::<Node>::new(), 0.0);
        // The bits of positive numbers are in their order.
        let mut waiting = BinaryHeap::from([(1f64.to_bits(), None::<(usize, bool)>)]);
        while let Some((chance, parent)) = waiting.pop() {
            let (chance, index) = (f64::from_bits(chance), nodes.len());
            if index == most || chance * (IDLE_LANES + index as f64) < expected {
                break;
            }
            expected += chance;
            let node = self.propose(&nodes, parent)?;
            if let Some((parent, moved)) = parent {
                nodes[parent].children[usize::from(moved)] = Some(index);
            }
            if node.state.iterations < self.last {
                waiting.push(((chance * rate).to_bits(), Some((index, true))));
                waiting.push(((chance * (1.0 - rate)).to_bits(), Some((index, false))));
            }
            nodes.push(node);
        }
        Ok(nodes)
    }

    fn propose(&self, nodes: &[Node], parent: Option<(usize, bool)>) -> Result<Node> {
        let before = parent.map_or(&*self.state, |(parent, _)| &nodes[parent].state);
        let origin = parent
            .and_then(|(parent, moved)| if moved { Some(parent) } else { nodes[parent].origin });
        let from = origin.map_or(&*self.state, |origin| &nodes[origin].state);
        let (iterations, accepts) = (before.iterations + 1, from.accepts);
        let (mut params, mut learned) = (from.params.clone(), before.learned.clone());
        let mut rng = self.control.seed.child(0).child(iterations).rng();
        match self.proposer {
            Proposer::Walk(walk) => {
                walk.step(&mut params, (iterations as f64, accepts as f64), &mut learned, &mut rng)
            }
            Proposer::Asked(ask) => params = ask(&params, iterations, accepts)?,
        }
        if params.len() != from.params.len() {
            return Err(Error::input("`proposal` must give a value for each parameter."));
        }
        let state = AbcState { params, iterations, accepts: accepts + 1, learned };
        let (children, uniform) = ([None; 2], rng.random());
        Ok(Node { state, parent, children, origin, uniform, log_prior: f64::NAN, run: None })
    }

    /// Gives the runs of the nodes that need one. As in a plain chain, the prior comes first.
    fn simulate(&self, nodes: &mut [Node], seed: Seed, notes: &mut Notes) -> Result<Vec<f64>> {
        let all: Vec<f64> = nodes.iter().flat_map(|node| &node.state.params).copied().collect();
        let priors = log_priors(self.model, &all, nodes.len(), self.control, notes)?;
        let (mut params, mut runs) = (Vec::with_capacity(all.len()), 0);
        let mut reachable: Vec<bool> = Vec::with_capacity(nodes.len());
        for (index, &log_prior) in priors.iter().enumerate() {
            let leads_here = |(parent, moved): (usize, bool)| {
                reachable[parent] && (!moved || nodes[parent].run.is_some())
            };
            let is_reachable = nodes[index].parent.is_none_or(leads_here);
            reachable.push(is_reachable);
            let node = &mut nodes[index];
            let rise = log_prior - node.origin.map_or(self.log_prior, |origin| priors[origin]);
            node.log_prior = log_prior;
            if is_reachable && log_prior.is_finite() && node.uniform < libm::exp(rise) {
                params.extend(&node.state.params);
                (node.run, runs) = (Some(runs), runs + 1);
            }
        }
        if runs == 0 {
            return Ok(Vec::new());
        }
        observe(self.model, &params, runs, seed, self.control, notes)
    }

    fn take(&mut self, node: &mut Node, moves: bool) {
        if moves {
            std::mem::swap(self.state, &mut node.state);
            self.log_prior = node.log_prior;
        } else {
            self.state.iterations += 1;
            self.state.learned = std::mem::take(&mut node.state.learned);
        }
    }
}
