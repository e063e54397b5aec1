//! The unknowns of the model of delays, and their priors.
//!
//! The count of onset t and delay d has the mean λ[t] h[t, d] Π_{j < d} (1 − h[t, j]).
//! log λ is a damped trend, noise and a weekday. logit h is a curve over delays, a drift of all
//! delays and one of the short ones, an effect of the date of entry, and weekdays.

use super::envelope::Envelope;

/// A weighted sum of unknowns.
pub type Form = Vec<(usize, f64)>;

pub fn value(form: &Form, unknowns: &[f64]) -> f64 {
    form.iter().map(|&(at, weight)| weight * unknowns[at]).sum()
}

/// Forms that are independent and normal around 0, with one standard deviation.
pub struct Block {
    pub forms: Vec<Form>,
    pub sd: f64,
    /// Whether the data may change `sd`.
    pub is_learned: bool,
}

/// The linear predictors of one onset, on its own short list of the unknowns.
pub struct Onset {
    /// In increasing order.
    pub unknowns: Vec<usize>,
    pub level: Form,
    /// One for each delay. All who are left enter at the last, up to a factor for its date.
    pub hazards: Vec<Form>,
}

/// The unknowns lie in order of time, with those that all times share at the end.
pub struct Design {
    pub onsets: Vec<Onset>,
    pub blocks: Vec<Block>,
    /// The trend's unknown at each onset.
    pub trend: Vec<usize>,
    /// The unknown of each delay but the last.
    pub curve: Vec<usize>,
    pub shape: Envelope,
    pub size: usize,
    /// The period of the first entry. Until then cases could only wait.
    pub opening: usize,
}

impl Design {
    /// With `borrows`, the unknowns are departures from a fit to all regions together.
    pub fn new(
        onsets: usize,
        max_delay: usize,
        is_daily: bool,
        opening: usize,
        borrows: bool,
    ) -> Self {
        let week: usize = if is_daily { 7 } else { 1 };
        let mut size = 0;
        let mut take = |count: usize| {
            size += count;
            (size - count..size).collect::<Vec<_>>()
        };
        let [mut trend, mut noise, mut entry, mut drift, mut early] = [const { Vec::new() }; 5];
        let knots = (onsets - 1).div_ceil(week) + 1;
        for time in 0..onsets + max_delay.max(2 * week) {
            if time < onsets {
                trend.extend(take(1));
                noise.extend(take(1));
            }
            // A knot follows the last onset that uses it, which keeps the envelope narrow.
            if time % week == week - 1 && drift.len() < knots {
                drift.extend(take(1));
                early.extend(take(1));
            }
            if time < onsets + max_delay {
                entry.extend(take(1));
            }
        }
        let curve = take(max_delay);
        let days = if is_daily { 7 } else { 0 };
        let (onset_day, entry_day, delay_day) = (take(days), take(days), take(4 * days));

        let reach = (max_delay as f64 / 8.0).max(1.0);
        let onset = |t: usize| {
            let mut level = vec![(trend[t], 1.0), (noise[t], 1.0)];
            level.extend(onset_day.get(t % 7).map(|&at| (at, 1.0)));
            let along = (t % week) as f64 / week as f64;
            let hazard = |d: usize| {
                let mut form = vec![(entry[t + d], 1.0)];
                form.extend(entry_day.get((t + d) % 7).map(|&at| (at, 1.0)));
                form.extend(delay_day.get(7 * d.min(3) + (t + d) % 7).map(|&at| (at, 1.0)));
                form.extend(curve.get(d).map(|&at| (at, 1.0)));
                for (knot, share) in [(t / week, 1.0 - along), (t / week + 1, along)] {
                    if share > 0.0 && d < max_delay {
                        form.push((drift[knot], share));
                        form.push((early[knot], share * (-(d as f64) / reach).exp()));
                    }
                }
                form
            };
            Onset::new(level, (0..=max_delay).map(hazard).collect())
        };
        let onsets: Vec<_> = (0..onsets).map(onset).collect();

        // The first entries may be a whole backlog.
        let backlog = if opening > 0 { vec![entry.remove(opening)] } else { Vec::new() };
        let learned = |forms, sd| Block { forms, sd, is_learned: true };
        let fixed = |forms, sd| Block { forms, sd, is_learned: false };
        let own = if borrows { 0.7 } else { 1.0 };
        let damping = 0.7f64.powf(1.0 / week as f64);
        let blocks = vec![
            learned(damped_steps(&trend, damping), own * 0.1 / (week as f64).powf(1.5)),
            fixed(each(&trend), 3.0 * (trend.len() as f64).sqrt()),
            learned(each(&noise), 0.04),
            learned(steps(&curve, 1.0).split_off(1), if borrows { 0.2 } else { 0.6 }),
            fixed(each(&curve[..1]), if borrows { 0.7 } else { 4.0 }),
            learned(steps(&drift, 0.9), 0.08),
            learned(steps(&early, 0.9), 0.08),
            learned(each(&entry), 0.15),
            fixed(each(&backlog), 3.0),
            learned(each(&onset_day), 0.2 * own),
            learned(each(&entry_day), 0.4 * own),
            learned(each(&delay_day), 0.15),
        ];

        let mut first: Vec<usize> = (0..size).collect();
        let forms = blocks.iter().flat_map(|block| &block.forms);
        let linked = forms.map(|form| form.iter().map(|term| term.0).collect::<Vec<_>>());
        for group in linked.chain(onsets.iter().map(|onset| onset.unknowns.clone())) {
            let least = group.iter().copied().min().unwrap_or(0);
            group.iter().for_each(|&at| first[at] = first[at].min(least));
        }
        Design { onsets, blocks, trend, curve, shape: Envelope::zero(first), size, opening }
    }
}

impl Onset {
    fn new(mut level: Form, mut hazards: Vec<Form>) -> Self {
        let terms = hazards.iter().flatten().chain(&level);
        let mut unknowns: Vec<_> = terms.map(|term| term.0).collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        for term in hazards.iter_mut().flatten().chain(&mut level) {
            term.0 = unknowns.partition_point(|&at| at < term.0);
        }
        Onset { unknowns, level, hazards }
    }

    /// One of its forms, at all the model's unknowns.
    pub fn value(&self, form: &Form, all: &[f64]) -> f64 {
        form.iter().map(|&(at, weight)| weight * all[self.unknowns[at]]).sum()
    }
}

fn each(unknowns: &[usize]) -> Vec<Form> {
    unknowns.iter().map(|&at| vec![(at, 1.0)]).collect()
}

/// The innovations of a stationary AR(1) series.
fn steps(series: &[usize], memory: f64) -> Vec<Form> {
    let start = vec![(series[0], (1.0 - memory * memory).sqrt())];
    let later = series.windows(2).map(|pair| vec![(pair[1], 1.0), (pair[0], -memory)]);
    std::iter::once(start).chain(later).collect()
}

/// The innovations of a series whose steps are a stationary AR(1) series.
fn damped_steps(series: &[usize], memory: f64) -> Vec<Form> {
    let scale = (1.0 - memory * memory).sqrt();
    let start = vec![(series[1], scale), (series[0], -scale)];
    let later = series.windows(3).map(|x| vec![(x[2], 1.0), (x[1], -1.0 - memory), (x[0], memory)]);
    std::iter::once(start).chain(later).collect()
}
