//! Fuses a chain of additions of products, such as the coupling between units, into one step.
//! The order of C's operations is kept, so no result changes.

use crate::snippet::graph::{Graph, Id, LEAST_TERMS, MOST_TERMS, Operation, Step};
use std::collections::BTreeMap;

struct Chain {
    start: Id,
    /// Each with its sign.
    terms: Vec<(Id, f64)>,
    /// The step of the last addition.
    end: usize,
    /// The first step since which no branch or loop starts or ends.
    stretch: usize,
}

/// An operator of two operands, and its step; `None` in the prologue.
type Definition = (&'static str, [Id; 2], Option<usize>);

/// Gives whether anything was fused, and so left steps unused.
pub fn fuse_sums(graph: &mut Graph, uses: &[usize]) -> bool {
    let mut definitions: Vec<Option<Definition>> = vec![None; uses.len()];
    let binary = |step: &Step| match step {
        Step::Compute { out, operation, arguments, .. } if arguments.len() == 2 => {
            Some((*out, operation.name(), [arguments[0], arguments[1]]))
        }
        _ => None,
    };
    for (out, name, operands) in graph.prologue.iter().filter_map(binary) {
        definitions[out] = Some((name, operands, None));
    }
    let (mut chains, mut stretch) = (BTreeMap::<Id, Chain>::new(), 0);
    for (at, step) in graph.steps.iter().enumerate() {
        if !step.is_plain() {
            stretch = at;
        }
        let Some((out, name, [left, right])) = binary(step) else { continue };
        definitions[out] = Some((name, [left, right], Some(at)));
        if !matches!(name, "+" | "-") {
            continue;
        }
        let is_open = |chain: &Chain| chain.stretch == stretch && chain.terms.len() < MOST_TERMS;
        let goes_on = |id: Id| uses[id] == 1 && chains.get(&id).is_some_and(is_open);
        let is_swapped = name == "+" && !goes_on(left) && goes_on(right);
        let (sum, term) = if is_swapped { (right, left) } else { (left, right) };
        let earlier = goes_on(sum).then(|| chains.remove(&sum)).flatten();
        let mut chain =
            earlier.unwrap_or(Chain { start: sum, terms: Vec::new(), end: at, stretch });
        chain.terms.push((term, if name == "+" { 1.0 } else { -1.0 }));
        chains.insert(out, Chain { end: at, ..chain });
    }

    let (zero, one, mut is_changed) = (graph.constant(0.0), graph.constant(1.0), false);
    for chain in chains.into_values().filter(|chain| chain.terms.len() >= LEAST_TERMS) {
        // The operands of a step that can be absorbed: one that nothing else needs.
        let absorbed = |id: Id, wanted: &str| {
            let (name, operands, at) = definitions[id]?;
            (name == wanted && uses[id] == 1 && at >= Some(chain.stretch)).then_some(operands)
        };
        let (mut arguments, mut weights, mut products) = (vec![chain.start], Vec::new(), 0);
        for &(term, sign) in &chain.terms {
            let [product, divisor] = absorbed(term, "/").unwrap_or([term, one]);
            let [mut factor, mut value] = absorbed(product, "*").unwrap_or([one, product]);
            products += usize::from(value != term);
            if absorbed(factor, "-").is_some() || graph.is_steady(value) && !graph.is_steady(factor)
            {
                (factor, value) = (value, factor);
            }
            let [value, base] = absorbed(value, "-").unwrap_or([value, zero]);
            // A constant weight stays a plain number, and takes no register.
            let parts = match definitions[factor] {
                Some(("*", parts, at)) if at.is_none_or(|at| at >= chain.stretch) => parts,
                _ => [factor, one],
            };
            let (scale, weight) = match parts.map(|part| graph.value(part)) {
                [Some(weight), _] => (parts[1], weight),
                [_, Some(weight)] => (parts[0], weight),
                _ => (factor, 1.0),
            };
            arguments.extend([scale, value, base, divisor, one]);
            weights.push(sign * weight);
        }
        if let Step::Compute { operation, arguments: old, .. } = &mut graph.steps[chain.end]
            && products >= LEAST_TERMS
        {
            (*operation, *old, is_changed) = (Operation::Sum(weights.into()), arguments, true);
        }
    }
    is_changed
}
