//! The level and damped slope of log weekly counts, from a bank of Kalman filters.

/// The share of the slope that is left after a week.
pub const DAMPING: f64 = 0.75;
/// The share of a filter's log-likelihood that is left after a week.
const MEMORY: f64 = 0.75;

/// What is known after one week.
#[derive(Clone, Copy, Default)]
pub struct State {
    pub level: f64,
    pub slope: f64,
    /// The variances of the level and the slope, with their covariance between them.
    spread: [f64; 3],
    /// The variances of the noise in an observation, the level and the slope.
    noise: [f64; 3],
}

impl State {
    fn advance(&mut self) {
        let [level, both, slope] = self.spread;
        let slope = DAMPING * DAMPING * slope + self.noise[2];
        self.spread =
            [level + 2.0 * DAMPING * both + slope + self.noise[1], DAMPING * both + slope, slope];
        self.slope *= DAMPING;
        self.level += self.slope;
    }

    /// Learns from a log count, and gives its log density under Student's law with 5 degrees.
    fn observe(&mut self, log: f64) -> f64 {
        let [level, both, slope] = self.spread;
        let variance = level + self.noise[0] + (-0.5 * (log + self.level).max(0.0)).exp();
        let (error, gains) = (log - self.level, [level / variance, both / variance]);
        self.level += gains[0] * error;
        self.slope += gains[1] * error;
        self.spread = [level - gains[0] * level, both - gains[0] * both, slope - gains[1] * both];
        -0.5 * (variance * (1.0 + error * error / (5.0 * variance)).powi(6)).ln()
    }

    /// The standard deviation of the log count some weeks on.
    pub fn sd(mut self, weeks: usize) -> f64 {
        (0..weeks).for_each(|_| self.advance());
        (self.spread[0] + self.noise[0] + (-self.level.max(0.0)).exp()).sqrt()
    }
}

/// The state after each week of `logs`, which are NaN where unknown. It is `None` until the first.
pub fn filter(logs: &[f64]) -> Vec<Option<State>> {
    let Some(first) = logs.iter().position(|log| !log.is_nan()) else {
        return vec![None; logs.len()];
    };
    let start = |at: usize| {
        let sds =
            [[0.02, 0.1, 0.25][at % 3], [0.02, 0.06, 0.15][at / 3 % 3], [0.02, 0.06, 0.15][at / 9]];
        State {
            level: logs[first],
            slope: 0.0,
            spread: [1.0, 0.0, 0.04],
            noise: sds.map(|sd| sd * sd),
        }
    };
    let (mut bank, mut fits): ([State; 27], _) = (std::array::from_fn(start), [0.0; 27]);
    let mut states = vec![None; first];
    for &log in &logs[first..] {
        for (state, fit) in bank.iter_mut().zip(&mut fits) {
            state.advance();
            if !log.is_nan() {
                *fit = MEMORY * *fit + state.observe(log);
            }
        }
        let best = fits.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let weights = fits.map(|fit| (fit - best).exp());
        let total: f64 = weights.iter().sum();
        let mut mean = State::default();
        for (state, weight) in bank.iter().zip(weights.map(|weight| weight / total)) {
            mean.level += weight * state.level;
            mean.slope += weight * state.slope;
            for k in 0..3 {
                mean.spread[k] += weight * state.spread[k];
                mean.noise[k] += weight * state.noise[k];
            }
        }
        states.push(Some(mean));
    }
    states
}
