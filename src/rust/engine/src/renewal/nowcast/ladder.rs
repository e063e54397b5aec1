//! The chain ladder, which is the baseline of nowcasts.

use super::Draws;
use super::complete::LANES;
use super::counts::Triangle;
use crate::random::{Sampler, Seed};
use crate::rmath::lgamma;
use crate::simd::{Column, Isa};
use crate::{Control, Result};

/// How many past nowcasts give the spread.
pub const BACK: usize = 20;

/// The share of an onset's cases that is seen at each lag, from the last `window` of `known` onsets.
fn shares(triangle: &Triangle, known: usize, window: usize) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); triangle.max_delay + 1];
    for onset in known.saturating_sub(window)..known {
        let mut before = 0.0;
        for (sum, count) in sums.iter_mut().zip(triangle.seen(onset, known)) {
            *sum = (sum.0 + before, sum.1 + before + count);
            before += count;
        }
    }
    let mut shares = vec![1.0; sums.len()];
    for (delay, &(before, after)) in sums.iter().enumerate().skip(1).rev() {
        let growth = if before > 0.0 { after / before } else { after + 1.0 };
        shares[delay - 1] = shares[delay] / growth;
    }
    shares
}

/// The mean count that is entered after `lag` and up to `last`.
fn to_come(seen: &[f64], shares: &[f64], last: usize) -> f64 {
    let share = shares[seen.len() - 1];
    (seen.iter().sum::<f64>() + 1.0 - share) / share * (shares[last] - share)
}

/// Fills `out` with the cases to come of each open onset, the oldest first.
pub fn complete(
    triangle: &Triangle,
    window: usize,
    seed: Seed,
    out: &mut [Draws],
    control: &Control,
) -> Result<()> {
    let now = triangle.onsets();
    let past: Vec<_> = (now.saturating_sub(BACK).max(1)..=now)
        .map(|known| (known, shares(triangle, known, window)))
        .collect();
    let mut sampler = Sampler::new(Isa::checked()?);
    sampler.reseed(seed);
    for (lag, out) in out.iter_mut().rev().enumerate() {
        control.check()?;
        let outcome = |(known, shares): &(usize, Vec<f64>)| {
            let seen = triangle.seen(known.checked_sub(lag + 1)?, now);
            let mean = to_come(&seen[..=lag], shares, seen.len() - 1);
            (mean > 0.0).then(|| (mean, seen[lag + 1..].iter().sum::<f64>()))
        };
        let outcomes: Vec<_> = past.iter().filter_map(outcome).collect();
        let fit = |size: f64| {
            let density = |&(mean, count): &(f64, f64)| {
                lgamma(count + size)
                    - lgamma(size)
                    - size * (mean / size).ln_1p()
                    - count * (mean + size).ln()
            };
            (outcomes.iter().map(density).sum::<f64>(), size)
        };
        let sizes = (0..=40).map(|step| 0.1 * 10f64.powf(f64::from(step) / 10.0));
        let size = sizes.map(fit).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |best| best.1);
        let mean =
            to_come(triangle.seen(now - 1 - lag, now), &past[past.len() - 1].1, triangle.max_delay);
        let [size, mean, counts] = [size, mean.min(1e9), 0.0].map(Column::shared);
        for out in out.chunks_mut(LANES) {
            sampler.rnbinom_mu(&size, &mean, &counts, LANES);
            out.iter_mut().enumerate().for_each(|(lane, out)| *out = counts.get(lane) as i32);
        }
    }
    Ok(())
}
