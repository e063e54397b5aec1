//! The period at which a series' smoothed periodogram peaks.

use std::f64::consts::TAU;

/// `width` is that of a modified Daniell kernel. The series must be longer than twice that.
pub fn peak_period(series: &[f64], width: usize) -> f64 {
    let n = series.len();
    let turns: Vec<_> = (0..n).map(|k| libm::sincos(TAU * k as f64 / n as f64)).collect();
    let waves = fourier(series, 1, &turns);
    let mut power: Vec<f64> = waves.iter().map(|(re, im)| re * re + im * im).collect();
    // Frequency 0 holds the mean, and takes its neighbour's power.
    power[0] = power[1];
    let around = [&power[n - width..], &power[..]].concat();
    let smooth =
        |window: &[f64]| window.iter().sum::<f64>() - (window[0] + window[2 * width]) / 2.0;
    let heights = around.windows(2 * width + 1).map(smooth).enumerate().skip(1).take(n / 2);
    let peak = heights.reduce(|best, next| if next.1 > best.1 { next } else { best });
    peak.map_or(f64::NAN, |(cycles, _)| n as f64 / cycles as f64)
}

/// The Fourier transform of every `step`th value, split by the factors of their number.
/// `turns` holds the sines and cosines of a circle cut into as many parts as the whole series has.
fn fourier(series: &[f64], step: usize, turns: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let n = turns.len() / step;
    let parts = (2..=n.isqrt()).find(|factor| n.is_multiple_of(*factor)).unwrap_or(n);
    let mut waves = vec![(0.0, 0.0); n];
    let mut add = |part: usize, inner: &[(f64, f64)]| {
        let mut turn = 0;
        for (wave, (re, im)) in waves.iter_mut().zip(inner.iter().cycle()) {
            let (sin, cos) = turns[turn * step];
            *wave = (wave.0 + re * cos + im * sin, wave.1 + im * cos - re * sin);
            turn = if turn + part < n { turn + part } else { turn + part - n };
        }
    };
    for part in 0..parts {
        let rest = &series[part * step..];
        if parts == n {
            add(part, &[(rest[0], 0.0)]);
        } else {
            add(part, &fourier(rest, step * parts, turns));
        }
    }
    waves
}
