//! Moves out of a long loop what is the same in every round. Unrolling would have merged such
//! steps, so this keeps a loop that is too long to unroll from computing them again for each unit.

use crate::snippet::graph::{Graph, Operation, Step};
use std::collections::HashSet;

/// A shorter loop may not run at all, and is left as it was written.
const LEAST_STEPS: usize = 400;

pub fn hoist(graph: &mut Graph) {
    let (mut depth, mut start) = (0, 0);
    for at in 0..graph.steps.len() {
        match graph.steps[at] {
            Step::Loop { .. } => (start, depth) = (if depth == 0 { at } else { start }, depth + 1),
            Step::EndLoop { .. } => {
                depth -= 1;
                if depth == 0 && at - start >= LEAST_STEPS {
                    fixed_first(&mut graph.steps[start..at]);
                }
            }
            _ => {}
        }
    }
}

/// `steps` begin with the loop's own.
fn fixed_first(steps: &mut [Step]) {
    let stored = steps.iter().filter_map(|step| match step {
        Step::Store { array, .. } => Some(*array),
        _ => None,
    });
    let (stored, mut moving): (HashSet<_>, _) = (stored.collect(), HashSet::new());
    for step in steps.iter() {
        match step {
            Step::Loop { carried, .. } => moving.extend(carried.iter().map(|one| one.variable)),
            Step::Compute { out, operation, arguments, .. }
                if operation.is_draw()
                    || matches!(operation, Operation::Load(array) if stored.contains(array))
                    || arguments.iter().any(|id| moving.contains(id)) =>
            {
                moving.insert(*out);
            }
            _ => {}
        }
    }
    steps.sort_by_cached_key(
        |step| !matches!(step, Step::Compute { out, .. } if !moving.contains(out)),
    );
}
