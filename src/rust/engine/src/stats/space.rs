//! The parameters that are estimated: their priors, and a free scale on which they have no bounds.

use crate::rmath::{dbeta, dgamma, dlnorm, dnorm, dt};
use crate::{Control, Error, Result};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// An open interval. Two ends give a logit scale, one a log scale, and none the natural one.
#[derive(Clone, Copy, Debug)]
pub struct Support {
    pub lower: f64,
    pub upper: f64,
}

impl Support {
    /// The parameter at `free`, and the log of its derivative.
    pub fn bind(&self, free: f64) -> (f64, f64) {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => (free, 0.0),
            (true, false) => (self.lower + free.exp(), free),
            (false, true) => (self.upper - (-free).exp(), -free),
            (true, true) => {
                let width = self.upper - self.lower;
                let log_slope = width.ln() - free.abs() - 2.0 * (-free.abs()).exp().ln_1p();
                (self.lower + width / (1.0 + (-free).exp()), log_slope)
            }
        }
    }
}

/// A prior on the natural scale, which its [`Support`] may truncate.
#[derive(Clone, Copy, Debug)]
pub enum Law {
    Uniform,
    LogUniform,
    Normal { mean: f64, sd: f64 },
    Lognormal { meanlog: f64, sdlog: f64 },
    Gamma { shape: f64, scale: f64 },
    Weibull { shape: f64, scale: f64 },
    Beta { first: f64, second: f64 },
    Student { freedom: f64, location: f64, scale: f64 },
}

impl Law {
    /// Up to a constant.
    fn log_density(self, x: f64) -> f64 {
        match self {
            Law::Uniform => 0.0,
            Law::LogUniform => -x.ln(),
            Law::Normal { mean, sd } => dnorm(x, mean, sd, true),
            Law::Lognormal { meanlog, sdlog } => dlnorm(x, meanlog, sdlog, true),
            Law::Gamma { shape, scale } => dgamma(x, shape, scale, true),
            Law::Weibull { shape, scale } => (shape - 1.0) * x.ln() - (x / scale).powf(shape),
            Law::Beta { first, second } => dbeta(x, first, second, true),
            Law::Student { freedom, location, scale } => dt((x - location) / scale, freedom, true),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    /// Its place among the likelihood's parameters.
    pub place: usize,
    pub support: Support,
    /// None for maximum likelihood, where the scale must add nothing to the density.
    pub law: Option<Law>,
}

/// A further log density of the unknowns, on the natural scale and up to a constant.
pub type Density<'a> = &'a (dyn Fn(&[f64]) -> Result<f64> + Sync);

pub struct Space<'a> {
    /// All of the likelihood's parameters. Those of the unknowns are overridden.
    pub params: &'a [f64],
    pub unknowns: &'a [Unknown],
    pub density: Option<Density<'a>>,
}

impl Space<'_> {
    /// The unknowns on the natural scale.
    pub fn values(&self, free: &[f64]) -> Vec<f64> {
        self.unknowns.iter().zip(free).map(|(one, &free)| one.support.bind(free).0).collect()
    }

    pub fn params_at(&self, free: &[f64]) -> Vec<f64> {
        let mut params = self.params.to_vec();
        for (unknown, &free) in self.unknowns.iter().zip(free) {
            params[unknown.place] = unknown.support.bind(free).0;
        }
        params
    }

    /// On the free scale, and up to a constant.
    pub fn log_prior(&self, free: &[f64]) -> Result<f64> {
        let mut total = 0.0;
        for (Unknown { support, law, .. }, &free) in self.unknowns.iter().zip(free) {
            let (value, log_slope) = support.bind(free);
            if !(value > support.lower && value < support.upper) {
                return Ok(f64::NEG_INFINITY);
            }
            total += law.map_or(0.0, |law| law.log_density(value) + log_slope);
        }
        total += self.density.map_or(Ok(0.0), |density| density(&self.values(free)))?;
        Ok(if total.is_finite() { total } else { f64::NEG_INFINITY })
    }
}

/// Runs `work` on other threads with a prior that only this thread may compute.
pub fn serve_density<T: Send>(
    prior: impl Fn(&[f64]) -> Result<f64>,
    control: &Control,
    work: impl FnOnce(Density) -> Result<T> + Send,
) -> Result<T> {
    let (requests, inbox) = mpsc::channel::<(Vec<f64>, mpsc::Sender<Result<f64>>)>();
    std::thread::scope(|scope| {
        // Owned here so that, if `prior` panics, the workers are not left waiting.
        let inbox = inbox;
        let worker = scope.spawn(move || {
            work(&|values: &[f64]| {
                let (reply, answer) = mpsc::channel();
                requests.send((values.to_vec(), reply)).map_err(|_| Error::interrupted())?;
                answer.recv().map_err(|_| Error::interrupted())?
            })
        });
        loop {
            match inbox.recv_timeout(Duration::from_millis(50)) {
                Ok((values, reply)) => {
                    drop(reply.send(control.check().and_then(|()| prior(&values))))
                }
                Err(RecvTimeoutError::Timeout) => drop(control.check()),
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_support_keeps_its_bounds_and_knows_its_slope() {
        let open = f64::INFINITY;
        for (lower, upper) in [(0.5, 3.0), (0.5, open), (-open, 3.0), (-open, open)] {
            let support = Support { lower, upper };
            for free in [-6.0, -0.3, 0.0, 4.0] {
                let (value, log_slope) = support.bind(free);
                let slope = (support.bind(free + 1e-5).0 - support.bind(free - 1e-5).0) / 2e-5;
                assert!(lower < value && value < upper);
                assert!((log_slope - slope.ln()).abs() < 1e-6);
            }
        }
    }
}
