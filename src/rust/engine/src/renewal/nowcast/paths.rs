//! Joint draws of the future, by week or by day, from each week's quantiles.

use super::forecast::Forecaster;
use super::{DRAWS, Draws};
use crate::random::Rng;
use rand::seq::SliceRandom;
use rand_distr::{Distribution, Gamma, Poisson, StandardNormal};

/// The weeks of daily counts that give the weekdays' shares and the daily noise.
const RECENT_WEEKS: usize = 8;

/// Totals of the weeks that end with the last day. Weekdays stand in for up to three unknown days.
pub fn weekly_totals(days: &[f64]) -> Vec<f64> {
    let shares = Weekdays::new(days).factors;
    let total = |week: &[f64]| {
        let known = week.iter().zip(shares).filter(|(count, _)| !count.is_nan());
        let (sum, share) =
            known.fold((0.0, 0.0), |sums, (count, share)| (sums.0 + count, sums.1 + share));
        if share >= 3.5 { sum * 7.0 / share } else { f64::NAN }
    };
    days[days.len() % 7..].chunks(7).map(total).collect()
}

struct Weekdays {
    /// They average 1, and the first is tomorrow's.
    factors: [f64; 7],
    /// The variance of a day's mean, over its square, around the smooth curve.
    dispersion: f64,
}

impl Weekdays {
    fn new(days: &[f64]) -> Self {
        let recent = &days[days.len().saturating_sub(7 * RECENT_WEEKS)..];
        let shift = 7 - recent.len() % 7;
        let centred = |(first, week): (usize, &[f64])| {
            (
                (first + 3 + shift) % 7,
                week[3],
                week.iter().sum::<f64>() / 7.0,
                0.97f64.powi((recent.len() - first) as i32),
            )
        };
        let rows: Vec<_> =
            recent.windows(7).enumerate().map(centred).filter(|row| row.2 > 0.0).collect();
        let factor = |weekday: usize| {
            let own = rows.iter().filter(|row| row.0 == weekday);
            // A week counts by its cases, up to where the daily noise hides their Poisson noise.
            let weighted =
                own.map(|&(_, count, mean, age)| (count / mean, age / (0.05 + 1.0 / mean)));
            let sums = weighted.fold((2.0, 2.0), |sums, (ratio, weight)| {
                (sums.0 + weight * ratio, sums.1 + weight)
            });
            sums.0 / sums.1
        };
        let factors: [f64; 7] = std::array::from_fn(factor);
        let factors = factors.map(|factor| 7.0 * factor / factors.iter().sum::<f64>());
        let (mut excess, mut total) = (0.02, 0.5);
        for &(weekday, count, mean, age) in &rows {
            let mean = mean * factors[weekday];
            let weight = age * (mean / (mean + 10.0)).powi(2);
            // The curve and the factors were fitted to these days, which hides some noise.
            excess += weight * (1.4 * (count - mean).powi(2) - mean) / (mean * mean);
            total += weight;
        }
        Weekdays { factors, dispersion: (excess / total).clamp(1e-4, 10.0) }
    }
}

/// Gives each draw the quantile of its rank in a random walk, so that each week has exactly its
/// quantiles and a high week tends to follow a high one.
pub fn walk(quantiles: impl Iterator<Item = Vec<f64>>, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut places: Vec<(f64, usize)> = (0..DRAWS).map(|draw| (0.0, draw)).collect();
    let arrange = |sorted: Vec<f64>| {
        places
            .iter_mut()
            .for_each(|place| place.0 += Distribution::<f64>::sample(&StandardNormal, rng));
        places.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut values = vec![0.0; DRAWS];
        places.iter().zip(sorted).for_each(|(place, value)| values[place.1] = value);
        values
    };
    quantiles.map(arrange).collect()
}

/// Fills `out` with one region's future. `last` has each draw's count of the last week, and
/// `usual` is the one that the forecaster was given.
pub fn draw_future(
    forecaster: &Forecaster,
    region: usize,
    (last, usual): (&[f64], f64),
    days: Option<&[f64]>,
    rng: &mut Rng,
    out: &mut [Draws],
) {
    let count = if days.is_some() { (out.len() + 3).div_ceil(7) } else { out.len() };
    let mut weeks = walk((1..=count).map(|ahead| forecaster.quantiles(region, ahead)), rng);
    let shifts: Vec<f64> = last.iter().map(|last| (last + 1.0) / (usual + 1.0)).collect();
    for week in weeks.iter_mut().filter(|_| !usual.is_nan()) {
        week.iter_mut()
            .zip(&shifts)
            .for_each(|(x, shift)| *x = ((*x + 1.0) * shift - 1.0).max(0.0));
    }
    let Some(days) = days else {
        return out.iter_mut().zip(&weeks).for_each(|(out, week)| store(week, out));
    };
    weeks.insert(0, if usual.is_nan() { weeks[0].clone() } else { last.to_vec() });
    let weekdays = Weekdays::new(days);
    let noise = Gamma::new(1.0 / weekdays.dispersion, weekdays.dispersion).expect("it is clamped");
    let mut noises: Vec<f64> = noise.sample_iter(&mut *rng).take(DRAWS).collect();
    for (day, out) in out.iter_mut().enumerate() {
        // Tomorrow lies four days after the middle of the last week.
        let (week, along) = ((day + 4) / 7, ((day + 4) % 7) as f64 / 7.0);
        let (from, to) = (&weeks[week], &weeks[(week + 1).min(count)]);
        noises.shuffle(rng);
        let draw = |k: usize| {
            let root = (1.0 - along) * (from[k] + 0.3).sqrt() + along * (to[k] + 0.3).sqrt();
            let mean = root * root / 7.0 * weekdays.factors[day % 7] * noises[k];
            Poisson::new(mean.min(1e12)).map_or(0.0 * mean, |law| law.sample(rng))
        };
        store(&(0..DRAWS).map(draw).collect::<Vec<_>>(), out);
    }
}

/// Rounds values to counts, which are R's NA for NaN.
pub fn store(values: &[f64], out: &mut Draws) {
    for (out, value) in out.iter_mut().zip(values) {
        *out = if value.is_nan() { i32::MIN } else { (value + 0.5) as i32 };
    }
}
