//! Removes unused steps and idle guards, and fuses pairs of operations. No result changes.

use super::hoist::hoist;
use super::sums::fuse_sums;
use crate::functions::{Body, Kind};
use crate::snippet::graph::{Id, Operation, Origin, Step, function};
use crate::snippet::lower::Lowered;
use crate::snippet::source::{Span, Text};

/// A guard costs about as much as this many simple steps.
const GUARD_COST: usize = 2;

/// Gives how many constants and steady values are in use, each of which needs a register for good.
pub fn optimise(lowered: &mut Lowered) -> usize {
    shield_swapped_inputs(lowered);
    hoist(&mut lowered.graph);
    let mut uses = keep_needed(lowered);
    if fuse_sums(&mut lowered.graph, &uses) {
        uses = keep_needed(lowered);
    }
    let graph = &mut lowered.graph;
    fuse(&mut graph.prologue, &uses);
    fuse(&mut graph.steps, &uses);
    let is_lasting = |(origin, &uses): (&Origin, &usize)| {
        uses > 0 && matches!(origin, Origin::Constant(_) | Origin::Steady)
    };
    graph.origins.iter().zip(&uses).filter(|&value| is_lasting(value)).count()
}

/// Drops unused steps, and gives how often each value is used.
fn keep_needed(Lowered { graph, outputs, .. }: &mut Lowered) -> Vec<usize> {
    let mut needed = vec![false; graph.origins.len()];
    outputs.iter().for_each(|&(_, id)| needed[id] = true);
    prune(&mut graph.steps, &mut needed);
    prune(&mut graph.prologue, &mut needed);

    let mut uses = vec![0; graph.origins.len()];
    outputs.iter().for_each(|&(_, id)| uses[id] += 1);
    for step in graph.prologue.iter().chain(&graph.steps) {
        for_each_use(step, |id| uses[id] += 1);
    }
    uses
}

pub fn for_each_use(step: &Step, mut visit: impl FnMut(Id)) {
    match step {
        Step::Compute { arguments, .. } => arguments.iter().copied().for_each(visit),
        Step::Say { mask, arguments, .. } => {
            arguments.iter().chain([mask]).copied().for_each(visit)
        }
        Step::Store { mask, index, value, .. } => {
            [*mask, *index, *value].into_iter().for_each(visit)
        }
        Step::Guard { mask: id } | Step::EndLoop { again: id } => visit(*id),
        Step::Loop { carried, .. } => {
            carried.iter().flat_map(|one| [one.first, one.next]).for_each(visit)
        }
        Step::EndGuard => {}
    }
}

/// An output that is another output's old value needs a copy of it, made before either changes.
fn shield_swapped_inputs(Lowered { graph, outputs, .. }: &mut Lowered) {
    let written: Vec<usize> = outputs.iter().map(|&(register, _)| register).collect();
    for (target, id) in outputs {
        let Origin::Input { register, .. } = graph.origins[*id] else { continue };
        if register != *target && written.contains(&register) {
            *id = graph.apply("copy", &[*id], Span { text: Text::Body, start: 0, end: 0 });
        }
    }
}

/// Goes backwards, keeping what `needed` values depend on. Loops are kept whole.
fn prune(steps: &mut Vec<Step>, needed: &mut [bool]) {
    for step in steps.iter().filter(|step| matches!(step, Step::Loop { .. })) {
        for_each_use(step, |id| needed[id] = true);
    }
    let mut kept: Vec<Option<Step>> = Vec::new();
    // For each guard that is open: where its end was kept, and the cost of what it covers.
    let mut guards: Vec<(usize, usize)> = Vec::new();
    // The element that a later step assigns before anything can read it.
    let mut overwritten = None;
    while let Some(step) = steps.pop() {
        match step {
            Step::Compute { out, .. } if !needed[out] => continue,
            Step::Store { array, mask, index, .. } => {
                if overwritten.replace((array, mask, index)) == Some((array, mask, index)) {
                    continue;
                }
            }
            Step::Compute { operation: Operation::Load(read), .. } => {
                overwritten = overwritten.filter(|&(array, ..)| array != read)
            }
            _ => overwritten = overwritten.filter(|_| step.is_plain()),
        }
        let cost = match &step {
            Step::Compute { operation, .. } if is_simple(operation) => 1,
            Step::EndGuard => {
                guards.push((kept.len(), 0));
                kept.push(Some(step));
                continue;
            }
            Step::Guard { .. } => {
                let (end, cost) = guards.pop().expect("guards come in pairs");
                if cost <= GUARD_COST {
                    kept[end] = None;
                    guards.last_mut().into_iter().for_each(|outer| outer.1 += cost);
                    continue;
                }
                cost
            }
            _ => GUARD_COST + 1,
        };
        guards.last_mut().into_iter().for_each(|guard| guard.1 += cost);
        for_each_use(&step, |id| needed[id] = true);
        kept.push(Some(step));
    }
    steps.extend(kept.into_iter().rev().flatten());
}

fn is_simple(operation: &Operation) -> bool {
    let name = operation.name();
    name == "neg" || !(name.is_empty() || name.starts_with(|c: char| c.is_ascii_alphabetic()))
}

/// Whether an operation costs far more than gathering its arguments. Draws depend on the answer.
pub fn is_dear(operation: &Operation) -> bool {
    let Operation::Call(function) = operation else { return false };
    match function.body {
        Body::Draw(_) => !matches!(function.name, "unif_rand" | "runif"),
        Body::Pure { kernel: None, .. } => true,
        Body::Pure { .. } if is_simple(operation) => false,
        // Densities, tails and quantiles end in a flag, such as `give_log`.
        Body::Pure { .. } => {
            matches!(function.parameters, [_, _, .., (_, Kind::Int)] if !matches!(function.name, "dnorm" | "dunif" | "dexp"))
                || matches!(function.name, "pow" | "lgamma" | "lgammafn")
        }
    }
}

/// The one operation for `(a inner b) outer c`, or for `c outer (a inner b)`.
fn fused(inner: &str, outer: &str, inner_is_first: bool) -> Option<&'static str> {
    Some(match (inner, outer, inner_is_first) {
        ("*", "+", _) => "a*b+c",
        ("*", "-", true) => "a*b-c",
        ("*", "-", false) => "c-a*b",
        ("*", "*", _) => "a*b*c",
        ("*", "/", true) => "a*b/c",
        ("+", "+", _) => "a+b+c",
        ("+", "-", true) => "a+b-c",
        ("+", "-", false) => "c-(a+b)",
        ("+", "*", _) => "(a+b)*c",
        ("-", "+", true) => "a-b+c",
        ("-", "+", false) => "c+(a-b)",
        ("-", "-", true) => "a-b-c",
        ("-", "-", false) => "c-(a-b)",
        ("-", "*", _) => "(a-b)*c",
        _ => return None,
    })
}

/// Merges a step into its only user, where no branch or loop starts or ends between them.
fn fuse(steps: &mut Vec<Step>, uses: &[usize]) {
    let mut kept: Vec<Option<Step>> = Vec::new();
    let mut made_at = vec![None; uses.len()];
    let mut stretch = 0;
    for mut step in steps.drain(..) {
        match &mut step {
            Step::Compute { out, operation, arguments, .. } => {
                for side in [0, 1].into_iter().take(if arguments.len() == 2 { 2 } else { 0 }) {
                    let id = arguments[side];
                    let Some(at) = made_at[id].filter(|&at| at >= stretch && uses[id] == 1) else {
                        continue;
                    };
                    let Some(Step::Compute { operation: inner, arguments: pair, .. }) = &kept[at]
                    else {
                        continue;
                    };
                    if let Some(name) = fused(inner.name(), operation.name(), side == 0) {
                        *arguments = vec![pair[0], pair[1], arguments[1 - side]];
                        *operation = Operation::Call(function(name));
                        kept[at] = None;
                        break;
                    }
                }
                made_at[*out] = Some(kept.len());
            }
            Step::Say { .. } | Step::Store { .. } => {}
            _ => stretch = kept.len(),
        }
        kept.push(Some(step));
    }
    steps.extend(kept.into_iter().flatten());
}
