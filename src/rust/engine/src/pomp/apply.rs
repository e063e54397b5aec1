//! One component, on arrays of states and parameters.

use super::model::{load_rows, store_rows};
use super::{Model, Notes, Role};
use crate::memory::check_fits;
use crate::simd::BLOCK;
use crate::{Control, Result};

/// Each array is variables by columns, and its columns are recycled.
#[derive(Clone, Copy, Default)]
pub struct Inputs<'a> {
    pub states: &'a [f64],
    pub params: &'a [f64],
    pub obs: &'a [f64],
    pub times: &'a [f64],
    pub extra: &'a [f64],
}

/// Gives the component's outputs by `count` columns.
pub fn apply(
    model: &Model,
    role: Role,
    inputs: Inputs,
    count: usize,
    control: &Control,
    notes: &mut Notes,
) -> Result<Vec<f64>> {
    let (frame, outputs) = (&model.frame, model.frame.outputs(role));
    check_fits(16.0 * outputs.len() as f64 * count as f64, || format!("{count} results"))?;
    let mut values = vec![0.0; outputs.len() * count];
    let mut first = 0;
    while first < count {
        control.check()?;
        let len = BLOCK.min(count - first);
        let columns = first..first + len;
        model.with_machine(|machine| {
            machine.sampler.reseed(control.seed.child(first));
            load_rows(machine, frame.states.clone(), inputs.states, columns.clone());
            load_rows(machine, frame.params_for(role), inputs.params, columns.clone());
            load_rows(machine, frame.obs_for(role), inputs.obs, columns.clone());
            load_rows(machine, frame.extra..frame.extra + 1, inputs.extra, columns.clone());
            let times: Vec<f64> = match inputs.times {
                [] => vec![model.spec.t0],
                &[time] => vec![time],
                all if columns.end <= all.len() => all[columns].to_vec(),
                all => columns.map(|column| all[column % all.len()]).collect(),
            };
            model.set_times(machine, &times);
            let outcome = model.run(role, machine, len, control);
            notes.messages.append(std::mem::take(&mut machine.messages));
            store_rows(
                machine,
                outputs.clone(),
                &mut values[first * outputs.len()..][..len * outputs.len()],
            );
            outcome
        })?;
        first += len;
    }
    Ok(values)
}
