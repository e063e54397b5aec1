//! Summaries of a time series. One that does not exist is NaN.

use super::regression::{regress, sum_over};
use super::spectrum::peak_period;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub enum Statistic {
    /// Without this share of the values at each end.
    Mean(f64),
    Variance,
    Deviation,
    /// R's default kind, at probabilities from 0 to 1.
    Quantiles(Vec<f64>),
    /// For a kernel of this width.
    Period(usize),
    /// Of the first series with the second, taken each lag later.
    Moments {
        lags: Vec<i32>,
        correlation: bool,
    },
    /// The ranked differences, regressed on powers of those of `reference`.
    Marginal {
        reference: Vec<f64>,
        order: usize,
        differences: usize,
    },
    /// The centred series, regressed on its earlier values, each with a lag and a power.
    Autoregression(Vec<(usize, usize)>),
}

impl Statistic {
    pub fn marginal(mut reference: Vec<f64>, order: usize, differences: usize) -> Self {
        rank(&mut reference, differences);
        Statistic::Marginal { reference, order, differences }
    }

    /// How many values it has.
    pub fn size(&self) -> usize {
        match self {
            Statistic::Quantiles(probabilities) => probabilities.len(),
            Statistic::Moments { lags, .. } => lags.len(),
            Statistic::Marginal { order, .. } => *order,
            Statistic::Autoregression(terms) => terms.len(),
            _ => 1,
        }
    }

    /// Fills `out`, which holds NaN. Only moments use `second`, which by default is `x` again.
    pub fn compute(
        &self,
        mut x: Vec<f64>,
        second: Option<Vec<f64>>,
        out: &mut [f64],
    ) -> Result<()> {
        let n = x.len();
        let is_whole = |x: &[f64]| !x.is_empty() && !any(x, f64::is_nan);
        match *self {
            Statistic::Mean(trim) if trim <= 0.0 => out[0] = sum_over(&x, &x, |x, _| x) / n as f64,
            Statistic::Mean(trim) if is_whole(&x) => {
                x.sort_unstable_by(f64::total_cmp);
                let dropped = ((n as f64 * trim) as usize).min((n - 1) / 2);
                out[0] = x[dropped..n - dropped].iter().sum::<f64>() / (n - 2 * dropped) as f64;
            }
            Statistic::Variance if n > 1 => out[0] = variance(&x),
            Statistic::Deviation if n > 1 => out[0] = variance(&x).sqrt(),
            Statistic::Quantiles(ref probabilities) if is_whole(&x) => {
                x.sort_unstable_by(f64::total_cmp);
                out.iter_mut().zip(probabilities).for_each(|(out, &p)| *out = quantile(&x, p));
            }
            Statistic::Period(width) if n <= 2 * width => {
                return Err(Error::input(format!(
                    "`kernel.width` must be under half of the {n} observations."
                )));
            }
            Statistic::Period(width) if all_finite(&x) => out[0] = peak_period(&x, width),
            Statistic::Moments { ref lags, correlation } => {
                centre(&mut x);
                let mut second = second;
                second.iter_mut().for_each(|y| centre(y));
                moments(&x, second.as_ref().unwrap_or(&x), lags, correlation, out);
            }
            Statistic::Marginal { ref reference, order, differences } => {
                rank(&mut x, differences);
                if x.len() != reference.len() {
                    return Err(Error::input(format!(
                        "`ref` must have one value for each of the {n} observations."
                    )));
                }
                if all_finite(&x) && order <= x.len() {
                    let terms = (1..=order).map(|power| (&reference[..], power));
                    regress_on_powers(&x, terms, out)?;
                }
            }
            Statistic::Autoregression(ref terms) => {
                centre(&mut x);
                let first = terms.iter().map(|&(lag, _)| lag).max().unwrap_or(0);
                if first + terms.len() <= n {
                    let earlier = |&(lag, power): &(usize, _)| (&x[first - lag..n - lag], power);
                    regress_on_powers(&x[first..], terms.iter().map(earlier), out)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// With no early exit, so that it vectorises.
pub fn any(x: &[f64], test: impl Fn(f64) -> bool) -> bool {
    x.iter().fold(false, |found, &x| found | test(x))
}

fn all_finite(x: &[f64]) -> bool {
    sum_over(x, x, |x, _| 0.0 * x) == 0.0
}

/// The mean of those terms that are not NaN.
fn mean_over(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let sum = sum_over(x, y, &term);
    if !sum.is_nan() {
        return sum / x.len() as f64;
    }
    let present = x.iter().zip(y).map(|(&x, &y)| term(x, y)).filter(|term| !term.is_nan());
    present.clone().sum::<f64>() / present.count() as f64
}

/// Takes out the mean. Working from one of the values leaves a constant as exactly zero.
fn centre(x: &mut [f64]) {
    let origin = x.iter().copied().find(|x| x.is_finite()).unwrap_or(0.0);
    let rest = mean_over(x, x, |x, _| x - origin);
    x.iter_mut().for_each(|x| *x = *x - origin - rest);
}

/// The sums are exact for counts, so series that differ only in their order tie.
fn variance(x: &[f64]) -> f64 {
    let (origin, n) = (x[0], x.len() as f64);
    let sum = sum_over(x, x, |x, _| x - origin);
    let squares = sum_over(x, x, |x, _| (x - origin) * (x - origin));
    (n * squares - sum * sum) / (n * (n - 1.0))
}

fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let place = 1.0 + (sorted.len() - 1) as f64 * probability;
    let [low, high] = [place.floor(), place.ceil()].map(|rank| sorted[rank as usize - 1]);
    if low == high { low } else { (1.0 - place.fract()) * low + place.fract() * high }
}

fn moments(x: &[f64], y: &[f64], lags: &[i32], correlation: bool, out: &mut [f64]) {
    let product = |x: &[f64], y: &[f64]| mean_over(x, y, |x, y| x * y);
    let scale = if correlation { (product(x, x) * product(y, y)).sqrt() } else { 1.0 };
    for (out, &lag) in out.iter_mut().zip(lags) {
        let (earlier, later) = if lag < 0 { (y, x) } else { (x, y) };
        let later = later.get(lag.unsigned_abs() as usize..).unwrap_or_default();
        *out = product(later, earlier) / scale;
    }
}

/// Takes differences, centres them and sorts them.
fn rank(x: &mut Vec<f64>, differences: usize) {
    for _ in 0..differences.min(x.len()) {
        (1..x.len()).for_each(|at| x[at - 1] = x[at] - x[at - 1]);
        x.pop();
    }
    centre(x);
    x.sort_unstable_by(f64::total_cmp);
}

/// Uses the rows in which every value is finite, if there are enough of them.
fn regress_on_powers<'a>(
    response: &[f64],
    terms: impl Iterator<Item = (&'a [f64], usize)>,
    out: &mut [f64],
) -> Result<()> {
    let (mut rows, count) = (response.len(), out.len() + 1);
    let mut columns = Vec::with_capacity(rows * count);
    for (values, power) in terms {
        match power {
            1 => columns.extend(values),
            2 => columns.extend(values.iter().map(|x| x * x)),
            3 => columns.extend(values.iter().map(|x| x * x * x)),
            _ => columns.extend(values.iter().map(|&x| libm::pow(x, power as f64))),
        }
    }
    columns.extend(response);
    if !all_finite(&columns) {
        let is_whole = |row| columns.iter().skip(row).step_by(rows).all(|x| x.is_finite());
        let whole: Vec<bool> = (0..rows).map(is_whole).collect();
        let mut kept = whole.iter().cycle();
        columns.retain(|_| kept.next() == Some(&true));
        rows = columns.len() / count;
    }
    if rows >= out.len() {
        out.copy_from_slice(&regress(&mut columns, rows, out.len(), || Ok(()))?);
    }
    Ok(())
}
