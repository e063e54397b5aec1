//! The layers of a run that R's modules drive. Nodes and layers count from one.

use super::outcome::{doubles, integers, spells};
use super::session::{from_one, open};
use crate::border::{choice, read, record};
use crate::call::{controlled, guarded};
use crate::network::{Edges, write_edges};
use epiox_engine::epidemic::FirstTies;
use epiox_engine::network::Tie;
use extendr_api::prelude::*;

record! { struct Dated { edges: Edges, onset: Vec<i32> } }

choice!(FirstTies {
    "drawn" => FirstTies::Drawn,
    "inherited" => FirstTies::Inherited,
    "given"(given: Dated) => {
        let tie = |((a, b), onset): ((u32, u32), i32)| Tie { tail: a.min(b), head: a.max(b), onset };
        let edges = given.edges.among(u32::MAX as usize)?;
        FirstTies::Given(edges.into_iter().zip(given.onset).map(tie).collect())
    },
});

record! {
    struct Changes {
        /// Is added to the log odds of forming a tie, for good.
        shift: Option<f64>,
        ids: Option<Vec<u32>>,
        /// The values of those nodes that the terms read.
        columns: Option<Vec<Vec<f64>>>,
        edges: Option<Edges>,
    }
}

#[extendr]
fn rs_ties_open(handle: Robj, number: i32, layer: Robj, first: Robj, control: List) -> Robj {
    controlled(control, |control| {
        let (layer, first) = (read(layer, "layer")?, read(first, "first")?);
        open(handle)?.set_layer(number as usize - 1, layer, first, control)
    })
}

#[extendr]
fn rs_ties_change(handle: Robj, number: i32, changes: List) -> Robj {
    guarded(|| {
        let (mut session, layer) = (open(handle)?, number as usize - 1);
        let Changes { shift, ids, columns, edges } = read(changes, "changes")?;
        let (network, nodes) = (session.drawn(layer)?, from_one(&ids.unwrap_or_default()));
        network.shift_edges(shift.unwrap_or(0.0));
        for (column, values) in columns.unwrap_or_default().into_iter().enumerate() {
            for (&node, value) in nodes.iter().zip(values) {
                if network.has(node) {
                    network.set_value(column, node, value);
                }
            }
        }
        edges.map_or(Ok(()), |edges| session.rewire(layer, &edges.among(u32::MAX as usize)?))
    })
}

#[extendr]
fn rs_ties_edges(handle: Robj, number: i32) -> Robj {
    guarded(|| Ok(write_edges(open(handle)?.ties(number as usize - 1).graph.edges().collect())))
}

// The ties from `sources` to `targets`, with their weights if they have any.
#[extendr]
fn rs_ties_pairs(handle: Robj, number: i32, sources: &[i32], targets: &[i32]) -> Robj {
    guarded(|| {
        let session = open(handle)?;
        let ties = session.ties(number as usize - 1);
        let is_target = marks(targets);
        let (mut pairs, mut weights) = (Vec::new(), Vec::new());
        for &source in sources.iter().filter(|&&id| id > 0 && id as usize <= ties.graph.nodes()) {
            let node = source as u32 - 1;
            for (&other, slot) in ties.graph.neighbours(node).iter().zip(ties.graph.slots(node)) {
                if is_target(other as i32 + 1) {
                    pairs.push((source, other as i32 + 1));
                    weights.extend(ties.weights.get(slot));
                }
            }
        }
        Ok(list!(
            source = integers(&pairs, |pair| pair.0),
            target = integers(&pairs, |pair| pair.1),
            weight = doubles(&weights, |&weight: &f64| weight)
        ))
    })
}

#[extendr]
fn rs_ties_spells(handle: Robj, number: i32) -> Robj {
    guarded(|| Ok(spells(&open(handle)?.spells(number as usize - 1))))
}

// `which(ids %in% wanted)`, several times as fast.
#[extendr]
fn rs_which_among(ids: &[i32], wanted: &[i32]) -> Vec<i32> {
    let is_wanted = marks(wanted);
    (1..).zip(ids).filter_map(|(place, &id)| is_wanted(id).then_some(place)).collect()
}

/// The test of being one of some positive ids.
fn marks(ids: &[i32]) -> impl Fn(i32) -> bool + use<> {
    let mut marks = vec![false; ids.iter().copied().fold(0, i32::max) as usize + 1];
    ids.iter().filter(|&&id| id > 0).for_each(|&id| marks[id as usize] = true);
    move |id| marks.get(id as usize) == Some(&true)
}

extendr_module! {
    mod ties;
    fn rs_ties_open;
    fn rs_ties_change;
    fn rs_ties_edges;
    fn rs_ties_pairs;
    fn rs_ties_spells;
    fn rs_which_among;
}
