//! The likelihood of an epidemic's counts.

use crate::border::{read, record};
use crate::call::controlled;
use crate::pomp::doubles;
use crate::stats::serve;
use epiox_engine::epidemic::{
    CountLikelihood, Observations, Parameter, Series, Setting, Slot, forecast,
};
use extendr_api::prelude::*;

record! {
    struct Problem {
        setting: Setting,
        observations: Observations,
        parameters: Vec<Parameter>,
        slots: Vec<Slot>,
    }
}
record!(Observations { series, resets, reported, dispersion, measure });
record!(Series { cells, counts });
record!(Slot { unknown, parameter, position });

#[extendr]
fn rs_epidemic_fit(problem: List, job: List, control: List) -> Robj {
    controlled(control, |control| {
        let Problem { setting, observations, parameters, slots } = read(problem, "problem")?;
        let spare = Default::default();
        let likelihood = CountLikelihood { setting, observations, parameters, slots, spare };
        serve(&likelihood, &read(job, "job")?, control)
    })
}

record! {
    struct Onwards {
        setting: Setting,
        observations: Observations,
        sets: Vec<Vec<Parameter>>,
        columns: Vec<Vec<usize>>,
        particles: usize,
    }
}

/// Gives a list with one run for each set of parameters.
#[extendr]
fn rs_epidemic_forecast(problem: List, control: List) -> Robj {
    controlled(control, |control| {
        let Onwards { setting, observations, sets, columns, particles } = read(problem, "problem")?;
        control.expect(sets.len() as u64);
        let runs = control.map(sets.len(), |run| {
            let seed = control.seed.child(run);
            control.advance(1);
            forecast(&setting, &observations, &sets[run], &columns, particles, seed, control)
        })?;
        Ok(List::from_values(runs.iter().map(|counts| doubles(counts))))
    })
}

extendr_module! {
    mod fit;
    fn rs_epidemic_fit;
    fn rs_epidemic_forecast;
}
