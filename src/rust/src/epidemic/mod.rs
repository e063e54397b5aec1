//! Epidemics under random mixing and on networks. States, rows, classes and cells count from zero.

use crate::border::read;
use crate::call::controlled;
use epiox_engine::epidemic::{self, Keep, Parameter, Setting};
use extendr_api::prelude::*;

mod declared;
mod fit;
mod outcome;
mod session;
mod setting;
mod ties;

#[extendr]
fn rs_epidemic_simulate(setting: List, sets: List, runs: i32, keep: List, control: List) -> Robj {
    controlled(control, |control| {
        let setting: Setting = read(setting, "setting")?;
        let (sets, keep): (Vec<Vec<Parameter>>, Keep) = (read(sets, "sets")?, read(keep, "keep")?);
        let outcomes = epidemic::simulate(&setting, &sets, runs as usize, &keep, control)?;
        let steps = setting.model.steps;
        drop(setting);
        Ok(outcome::to_list(outcomes, steps, &keep))
    })
}

extendr_module! {
    mod epidemic;
    use fit;
    use session;
    use ties;
    fn rs_epidemic_simulate;
}
