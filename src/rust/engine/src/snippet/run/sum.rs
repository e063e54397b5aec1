//! Runs [`Operation::Sum`](crate::snippet::graph::Operation::Sum), with the sums in the CPU's
//! registers.

use crate::simd::{BLOCK, Column, Isa, Set, WIDTH, dispatch};
use crate::snippet::graph::MOST_TERMS;

/// The vectors that are summed side by side.
const TILE: usize = 8;

#[derive(Clone, Copy)]
struct Term<'a> {
    weight: f64,
    /// The scale, value, base, divisor and mask.
    operands: [&'a Column; 5],
}

/// The definition, for one lane.
#[inline]
pub fn scalar_sum(weights: &[f64], arguments: &[usize], get: impl Fn(usize) -> f64) -> f64 {
    let terms = weights.iter().zip(arguments[1..].as_chunks::<5>().0);
    terms.filter(|(_, term)| get(term[4]) != 0.0).fold(get(arguments[0]), |sum, (weight, term)| {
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
    let (start, out) = (&registers[arguments[0]], &registers[out]);
    if arguments.iter().all(|&argument| registers[argument].is_shared()) {
        return out.share(scalar_sum(weights, arguments, |argument| registers[argument].get(0)));
    }
    // `out` is about to vary, and may be an argument whose one value is still to be read.
    if out.is_shared() && arguments.iter().any(|&at| std::ptr::eq(&registers[at], out)) {
        out.load(&[out.get(0); BLOCK]);
    }
    let is = |column: &Column, x: f64| column.is_shared() && column.get(0).to_bits() == x.to_bits();
    let (mut terms, mut count) = ([Term { weight: 0.0, operands: [start; 5] }; MOST_TERMS], 0);
    let (mut scales, mut bases, mut divisors, mut masks) = (false, false, false, false);
    for (&weight, term) in weights.iter().zip(arguments[1..].as_chunks::<5>().0) {
        let (scale, value, base) = (&registers[term[0]], &registers[term[1]], &registers[term[2]]);
        let (divisor, mask) = (&registers[term[3]], &registers[term[4]]);
        if !mask.is_shared() || mask.get(0) != 0.0 {
            (scales, masks) = (scales || !scale.is_shared(), masks || !mask.is_shared());
            (bases, divisors) = (bases || !is(base, 0.0), divisors || !is(divisor, 1.0));
            terms[count] = Term { weight, operands: [scale, value, base, divisor, mask] };
            count += 1;
        }
    }
    let terms = &terms[..count];
    dispatch!(isa, set => match (masks, scales, bases, divisors) {
        (false, false, false, false) => tiles::<_, 0>(set, start, terms, out, len),
        (false, false, true, false) => tiles::<_, BASE>(set, start, terms, out, len),
        (false, false, _, true) => tiles::<_, { BASE | DIVISOR }>(set, start, terms, out, len),
        (false, true, _, false) => tiles::<_, { SCALE | BASE }>(set, start, terms, out, len),
        (true, _, _, false) => tiles::<_, { !DIVISOR }>(set, start, terms, out, len),
        (_, _, _, true) => tiles::<_, { !0 }>(set, start, terms, out, len),
    })
}

// The parts of a term that must be read lane by lane.
const SCALE: u8 = 1;
const BASE: u8 = 2;
const DIVISOR: u8 = 4;
const MASK: u8 = 8;

#[inline(always)]
fn tiles<S: Set, const PARTS: u8>(
    set: S,
    start: &Column,
    terms: &[Term],
    out: &Column,
    len: usize,
) {
    let (start, cells) = (start.reader(), out.vary());
    for tile in 0..len.div_ceil(TILE * WIDTH) {
        let first = tile * TILE * WIDTH;
        let mut sums = [set.all(0.0); TILE];
        for (vector, sum) in sums.iter_mut().enumerate() {
            *sum = start.vector(set, first + vector * WIDTH);
        }
        for &Term { weight, operands: [scale, value, base, divisor, mask] } in terms {
            let shared = set.all(scale.get(0) * weight);
            let (scale, value, base) = (scale.reader(), value.reader(), base.reader());
            let (divisor, mask) = (divisor.reader(), mask.reader());
            for (vector, sum) in sums.iter_mut().enumerate() {
                let at = first + vector * WIDTH;
                let mut term = value.vector(set, at);
                if PARTS & BASE != 0 {
                    term = term - base.vector(set, at);
                }
                term =
                    term * if PARTS & SCALE != 0 { scale.vector(set, at) * weight } else { shared };
                if PARTS & DIVISOR != 0 {
                    term = term / divisor.vector(set, at);
                }
                *sum = match PARTS & MASK {
                    0 => *sum + term,
                    _ => mask.vector(set, at).is_true().select(*sum + term, *sum),
                };
            }
        }
        for (vector, sum) in sums.into_iter().enumerate() {
            sum.write(&cells[first + vector * WIDTH..]);
        }
    }
}
