//! Runs [`Operation::Sum`](crate::snippet::graph::Operation::Sum), with the sums in the CPU's
//! registers.

use crate::simd::{Column, Isa, Reader, Set, WIDTH, dispatch};
use crate::snippet::graph::MOST_TERMS;

/// The vectors that are summed side by side.
const TILE: usize = 8;

#[derive(Clone, Copy)]
struct Term<'a> {
    weight: f64,
    /// The scale, value, base and divisor.
    operands: [Reader<'a>; 4],
}

/// The definition, for one lane.
#[inline]
pub fn scalar_sum(weights: &[f64], arguments: &[usize], get: impl Fn(usize) -> f64) -> f64 {
    let terms = weights.iter().zip(arguments[1..].chunks_exact(4));
    terms.fold(get(arguments[0]), |sum, (weight, term)| {
        sum + get(term[0]) * weight * (get(term[1]) - get(term[2])) / get(term[3])
    })
}

pub fn sum(
    isa: Isa,
    registers: &[Column],
    weights: &[f64],
    arguments: &[usize],
    out: usize,
    len: usize,
) {
    let out = &registers[out];
    if arguments.iter().all(|&argument| registers[argument].is_shared()) {
        return out.share(scalar_sum(weights, arguments, |argument| registers[argument].get(0)));
    }
    let operands = || arguments[1..].chunks_exact(4);
    let is_all = |place: usize, neutral: Option<f64>| {
        operands().map(|term| &registers[term[place]]).all(|column| {
            column.is_shared() && neutral.is_none_or(|x| x.to_bits() == column.get(0).to_bits())
        })
    };
    let needs = (!is_all(0, None), !is_all(2, Some(0.0)), !is_all(3, Some(1.0)));
    let start = registers[arguments[0]].reader();
    let mut terms = [Term { weight: 0.0, operands: [start; 4] }; MOST_TERMS];
    for ((term, &weight), operands) in terms.iter_mut().zip(weights).zip(operands()) {
        term.weight = if needs.0 { weight } else { registers[operands[0]].get(0) * weight };
        term.operands = std::array::from_fn(|place| registers[operands[place]].reader());
    }
    let terms = &terms[..weights.len()];
    dispatch!(isa, set => match needs {
        (false, false, false) => tiles::<_, false, false, false>(set, start, terms, out, len),
        (false, true, false) => tiles::<_, false, true, false>(set, start, terms, out, len),
        (false, _, true) => tiles::<_, false, true, true>(set, start, terms, out, len),
        (true, _, false) => tiles::<_, true, true, false>(set, start, terms, out, len),
        (true, _, true) => tiles::<_, true, true, true>(set, start, terms, out, len),
    })
}

#[inline(always)]
fn tiles<S: Set, const SCALE: bool, const BASE: bool, const DIVISOR: bool>(
    set: S,
    start: Reader,
    terms: &[Term],
    out: &Column,
    len: usize,
) {
    let cells = out.vary();
    // Backwards, because `out` may be a shared argument, which lies in the first vector.
    for first in (0..len.div_ceil(TILE * WIDTH)).rev().map(|tile| tile * TILE * WIDTH) {
        let mut sums = [set.all(0.0); TILE];
        for (vector, sum) in sums.iter_mut().enumerate() {
            *sum = start.vector(set, first + vector * WIDTH);
        }
        for &Term { weight, operands: [scale, value, base, divisor] } in terms {
            for (vector, sum) in sums.iter_mut().enumerate() {
                let at = first + vector * WIDTH;
                let (mut factor, mut term) = (set.all(weight), value.vector(set, at));
                if SCALE {
                    factor = scale.vector(set, at) * factor;
                }
                if BASE {
                    term = term - base.vector(set, at);
                }
                term = factor * term;
                *sum = *sum + if DIVISOR { term / divisor.vector(set, at) } else { term };
            }
        }
        for (vector, sum) in sums.into_iter().enumerate() {
            sum.write(&cells[first + vector * WIDTH..]);
        }
    }
}
