//! Least squares, by the modified method of Gram and Schmidt.

use crate::Result;

/// A term is dependent if those before it leave under this share of its sum of squares, as in R.
const DEPENDENT: f64 = 1e-14;

/// The sum of `term` over pairs. Its eight parts vectorise, and give the same bits everywhere.
#[inline(always)]
pub fn sum_over(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((xs, last_x), (ys, last_y)) = (x.as_chunks::<8>(), y[..x.len()].as_chunks::<8>());
    let mut parts = [0.0; 8];
    for (x, y) in xs.iter().zip(ys) {
        for lane in 0..8 {
            parts[lane] += term(x[lane], y[lane]);
        }
    }
    let mut sum = parts.iter().sum();
    for (&x, &y) in last_x.iter().zip(last_y) {
        sum += term(x, y);
    }
    sum
}

/// Regresses the columns after the first `terms` on those, and leaves the residuals in their place.
/// Gives terms by responses, with NaN for a term that follows from the earlier ones.
#[inline(always)]
pub fn regress(
    columns: &mut [f64],
    rows: usize,
    terms: usize,
    check: impl Fn() -> Result<()>,
) -> Result<Vec<f64>> {
    let count = columns.len() / rows;
    let mut least = Vec::with_capacity(terms);
    for column in columns.chunks_exact(rows).take(terms) {
        least.push(DEPENDENT * sum_over(column, column, |x, y| x * y));
    }
    // Each term's row holds its share in each later column, and 1 for itself unless it is dropped.
    let mut shares = vec![0.0; terms * count];
    for (term, shares) in shares.chunks_exact_mut(count).enumerate() {
        check()?;
        let (own, later) = columns[term * rows..].split_at_mut(rows);
        let size = sum_over(own, own, |x, y| x * y);
        if size > least[term] {
            shares[term] = 1.0;
            for (column, share) in later.chunks_exact_mut(rows).zip(&mut shares[term + 1..]) {
                let found = sum_over(own, column, |x, y| x * y) / size;
                for (value, own) in column.iter_mut().zip(&*own) {
                    *value -= found * own;
                }
                *share = found;
            }
        }
    }
    let mut coefficients = vec![f64::NAN; terms * (count - terms)];
    let is_kept = |term: &usize| shares[term * count + term] == 1.0;
    for (response, found) in coefficients.chunks_exact_mut(terms).enumerate() {
        for term in (0..terms).rev().filter(is_kept) {
            let shares = &shares[term * count..][..count];
            let later = (term + 1..terms).filter(is_kept).map(|later| shares[later] * found[later]);
            found[term] = shares[terms + response] - later.sum::<f64>();
        }
    }
    Ok(coefficients)
}
