//! Whole simulations, side by side.

use super::layers::Networks;
use super::model::Parameter;
use super::outcome::{Keep, Outcome};
use super::run::{Course, Phase, Run};
use super::setting::Setting;
use crate::memory::check_fits;
use crate::random::Seed;
use crate::{Control, Result};

const STEP: [Phase; 8] = {
    use Phase::*;
    [Rescale, Ties, Statistics, Infection, Moves, Departures, Arrivals, Update]
};

/// `sets` holds one set of parameters for all runs, or one for each.
pub fn simulate(
    setting: &Setting,
    sets: &[Vec<Parameter>],
    runs: usize,
    keep: &Keep,
    control: &Control,
) -> Result<Vec<Outcome>> {
    let (steps, people) = (setting.model.steps, setting.start.everyone.size());
    let logs = keep.events || keep.lives || keep.contagions;
    Setting::check_room(people, if logs { 2 * runs } else { control.threads().min(runs) })?;
    let cells = (steps + 8) as f64 * runs as f64 * (keep.columns.len() + 1) as f64;
    check_fits(24.0 * cells, || format!("{runs} runs of {steps} steps"))?;
    control.expect(runs as u64 * steps as u64);
    let shared = (sets.len() == 1).then(|| setting.schedule(&sets[0]));
    control.map(runs, |run| {
        let (parameters, mut own) = (&sets[run % sets.len()], None);
        let schedule = shared.as_ref().unwrap_or_else(|| own.insert(setting.schedule(parameters)));
        let course = Course { setting, schedule, keep };
        let outcome = run_once(course, parameters, control.seed.child(run), control)?;
        // The first run speaks for all, so that a hopeless call ends at once. R then takes a copy.
        let copies = if run == 0 { 2 * runs - 1 } else { 1 };
        check_fits(outcome.bytes() * copies as f64, || format!("The records of {runs} runs"))
            .map_err(|error| {
                error.hint("Run fewer, or set `save.network` and `save.transmat` to FALSE.")
            })?;
        Ok(outcome)
    })
}

fn run_once(
    course: Course,
    parameters: &[Parameter],
    seed: Seed,
    control: &Control,
) -> Result<Outcome> {
    let Course { setting, keep, .. } = course;
    let steps = setting.model.steps;
    let mut run = Run::start(setting, parameters, keep, seed)?;
    run.networks = Networks::start(setting, run.ties_seed(1), control)?;
    let mut counts = vec![0; keep.columns.len() * steps];
    for step in 1..=steps {
        control.check()?;
        run.open(course, step, control)?;
        run.people.population.clear_flows();
        let phases = if step == 1 { &[Phase::Statistics, Phase::Update][..] } else { &STEP };
        phases.iter().try_for_each(|&phase| run.phase(course, phase, control))?;
        for (column, count) in run.counts(keep).enumerate() {
            counts[column * steps + step - 1] = count;
        }
        control.advance(1);
    }
    Ok(Outcome { counts, ..run.outcome }.finish(course, run.people, run.networks))
}
