//! Calls of components that run outside the engine: R functions, and snippets that a C compiler
//! has built.

use super::{Component, Model, Role, Stepper};
use crate::Result;
use crate::simd::Column;
use crate::snippet::interface::NA;
use std::ops::Range;
use std::sync::Arc;

/// The states, parameters, covariates, observations, time and extra input.
pub const INPUTS: usize = 6;

pub struct ForeignCall<'a> {
    pub particles: usize,
    /// Each is variables by particles, or one column that serves them all.
    pub inputs: [&'a [f64]; INPUTS],
    /// The variables in each input.
    pub heights: [usize; INPUTS],
    /// If there are any, a particle is run once for each, with its number as the extra input.
    pub events: usize,
    /// Outputs, or events, by particles. They come with the values that a component may leave.
    pub outputs: &'a mut [f64],
}

/// It is called only on the thread that called the engine.
pub type Foreign = Arc<dyn Fn(ForeignCall) -> Result<()> + Send + Sync>;

/// Registers of any width.
pub trait Source {
    fn get(&self, register: usize, lane: usize) -> f64;

    /// Whether all lanes are known to agree.
    fn is_shared(&self, _register: usize) -> bool {
        false
    }
}

impl Source for [Column] {
    #[inline]
    fn get(&self, register: usize, lane: usize) -> f64 {
        self[register].get(lane)
    }

    #[inline]
    fn is_shared(&self, register: usize) -> bool {
        self[register].is_shared()
    }
}

impl Source for [f64] {
    #[inline]
    fn get(&self, register: usize, _: usize) -> f64 {
        self[register]
    }
}

/// Space for a call's arrays.
#[derive(Default)]
pub struct Caller(Vec<f64>);

impl Caller {
    /// Runs a foreign component on these lanes, and gives its outputs or `events` by lanes.
    pub fn call<R: Source + ?Sized>(
        &mut self,
        model: &Model,
        role: Role,
        registers: &R,
        lanes: impl Iterator<Item = usize> + Clone,
        events: usize,
    ) -> Result<&[f64]> {
        let Some(Component::Foreign(foreign)) = model.component(role) else { return Ok(&[]) };
        let (frame, values, particles) = (&model.frame, &mut self.0, lanes.clone().count());
        if particles == 0 {
            return Ok(&[]);
        }
        let gather = |values: &mut Vec<f64>, group: &Range<usize>, columns: usize| {
            if let (1, Some(lane)) = (columns, lanes.clone().next()) {
                return values.extend(group.clone().map(|register| registers.get(register, lane)));
            }
            let first = values.len();
            values.resize(first + group.len() * columns, 0.0);
            for (row, register) in group.clone().enumerate() {
                let (slots, mut at) = (&mut values[first..], row);
                lanes.clone().for_each(|lane| {
                    slots[at] = registers.get(register, lane);
                    at += group.len();
                });
            }
        };
        let groups = [
            frame.states.clone(),
            frame.params_for(role),
            frame.covars.clone(),
            frame.obs_for(role),
            frame.time..frame.time + 1,
            frame.extra..frame.extra + 1,
        ];
        values.clear();
        values.reserve(frame.registers() + (2 * frame.states.len() + 4) * particles);
        let mut ends = [0; INPUTS + 1];
        for (group, end) in groups.iter().zip(&mut ends[1..]) {
            let is_shared = group.clone().all(|register| registers.is_shared(register));
            gather(values, group, if is_shared { 1 } else { particles });
            *end = values.len();
        }
        let all = ends[INPUTS] + frame.outputs(role).len().max(events) * particles;
        let is_map = matches!(model.spec.stepper, Stepper::Discrete(_));
        match role {
            Role::Step => gather(values, &groups[0], particles),
            Role::Skeleton if is_map => gather(values, &groups[0], particles),
            Role::Rprior | Role::ToEst | Role::FromEst => gather(values, &groups[1], particles),
            Role::Rate | Role::Skeleton => values.resize(all, 0.0),
            _ => values.resize(all, NA),
        }
        let (inputs, outputs) = values.split_at_mut(ends[INPUTS]);
        let inputs = std::array::from_fn(|group| &inputs[ends[group]..ends[group + 1]]);
        let heights = groups.map(|group| group.len());
        foreign(ForeignCall { particles, inputs, heights, events, outputs })?;
        Ok(outputs)
    }
}
