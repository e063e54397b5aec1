//! Who can reach whom along ties that last for a while. A path may cross several ties in one step.

use crate::memory::check_fits;
use crate::{Control, Result};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Free memory is looked at each time the sets have grown by this many nodes.
const NODES_PER_CHECK: usize = 1 << 24;

/// A tie, with the first and last of its steps, counted from zero.
#[derive(Clone, Copy)]
pub struct Contact {
    pub ends: (u32, u32),
    pub first: u32,
    pub last: u32,
}

pub struct Reached {
    /// The source, and then the others in order of arrival.
    pub nodes: Vec<u32>,
    /// How many have been reached before the first step, and by the end of each.
    pub sizes: Vec<u32>,
}

/// Every node must be below `nodes`, and every step below `steps`.
pub fn reachable(
    nodes: usize,
    steps: usize,
    contacts: &[Contact],
    sources: &[usize],
    control: &Control,
) -> Result<Vec<Reached>> {
    let describe = || format!("The sets of {} nodes over {steps} steps", sources.len());
    check_fits(16.0 * sources.len() as f64 * steps as f64, describe)?;
    let mut ties = vec![Vec::new(); nodes];
    for &Contact { ends: (a, b), first, last } in contacts {
        ties[a as usize].push((b, first, last));
        ties[b as usize].push((a, first, last));
    }
    let held = AtomicUsize::new(0);
    control.expect(sources.len() as u64);
    control.map(sources.len(), |k| {
        control.check()?;
        let reached = spread(&ties, sources[k] as u32, steps);
        let before = held.fetch_add(reached.nodes.len(), Ordering::Relaxed);
        if before % NODES_PER_CHECK + reached.nodes.len() >= NODES_PER_CHECK {
            check_fits(16.0 * before as f64, describe)?;
        }
        control.advance(1);
        Ok(reached)
    })
}

/// Dijkstra's search for the earliest arrivals.
fn spread(ties: &[Vec<(u32, u32, u32)>], source: u32, steps: usize) -> Reached {
    let mut reached = Reached { nodes: Vec::new(), sizes: vec![0; steps + 1] };
    let mut seen = HashSet::new();
    let mut waiting = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((step, node))) = waiting.pop() {
        if !seen.insert(node) {
            continue;
        }
        reached.nodes.push(node);
        reached.sizes[if node == source { 0 } else { step as usize + 1 }] += 1;
        for &(other, first, last) in &ties[node as usize] {
            if step <= last && !seen.contains(&other) {
                waiting.push(Reverse((step.max(first), other)));
            }
        }
    }
    for step in 0..steps {
        reached.sizes[step + 1] += reached.sizes[step];
    }
    reached
}
