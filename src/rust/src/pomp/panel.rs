//! Entries for panels. Each takes a named list of models, and gives a list with each unit's run.

use super::model::{FunctionScope, specification};
use super::{Entries, Mif2Args, PfilterArgs, mif2_entries, pfilter_entries};
use crate::border::{Named, read, record};
use crate::call::{Outcome, controlled, failure};
use crate::stats::{Job, serve};
use epiox_engine::Error;
use epiox_engine::pomp::{Model, Notes, Panel, PanelLikelihood};
use extendr_api::prelude::*;

/// The result's foreign components work while `scope` lives.
fn panel(models: impl Into<Robj>, scope: &FunctionScope) -> Outcome<Panel> {
    let (names, models): (_, Vec<_>) = read::<Named<Robj>>(models, "models")?.0.into_iter().unzip();
    let models = models.iter().map(|model| Model::new(specification(model, scope)?));
    Ok(Panel { names, models: models.collect::<Outcome<_>>()? })
}

fn observations(panel: &Panel) -> usize {
    panel.models.iter().map(|model| model.spec.times.len()).sum()
}

fn runs<T>(panel: &Panel, results: Vec<(T, Notes)>, entries: fn(T) -> Entries) -> List {
    List::from_values(results.into_iter().enumerate().map(|(unit, (result, notes))| {
        let notes = notes.list(&panel.models[unit]).into_iter();
        let mut entries = entries(result);
        let notes = List::from_values(notes.map(|note| failure(&panel.blame(unit, note))));
        entries.push(("notes", notes.into()));
        List::from_pairs(entries)
    }))
}

#[extendr]
fn rs_panel_pfilter(models: List, args: List, control: List) -> Robj {
    controlled(control, |control| {
        let (scope, args) = (FunctionScope::new(), read::<Vec<PfilterArgs>>(args, "args")?);
        let panel = panel(models, &scope)?;
        let settings: Vec<_> = args.iter().map(PfilterArgs::settings).collect();
        control.expect(observations(&panel) as u64);
        Ok(runs(&panel, panel.pfilter(&settings, control.seed, control)?, pfilter_entries))
    })
}

record! {
    struct SearchArgs { units: Vec<Mif2Args>, shared: usize, marginal: bool }
}

#[extendr]
fn rs_panel_mif2(models: List, args: List, control: List) -> Robj {
    controlled(control, |control| {
        let (scope, args) = (FunctionScope::new(), read::<SearchArgs>(args, "args")?);
        let panel = panel(models, &scope)?;
        let settings: Vec<_> = args.units.iter().map(Mif2Args::settings).collect();
        let iterations = settings.first().map_or(0, |first| first.iterations);
        control.expect((iterations * observations(&panel)) as u64);
        let results = panel.mif2(&settings, (args.shared, args.marginal), control.seed, control)?;
        Ok(runs(&panel, results, mif2_entries))
    })
}

record! {
    struct FitArgs { shared: usize, job: Job }
}

#[extendr]
fn rs_panel_serve(models: List, args: List, control: List) -> Robj {
    controlled(control, |control| {
        let (scope, FitArgs { shared, job }) = (FunctionScope::new(), read(args, "args")?);
        if shared > job.params.len() {
            return Err(Error::input("There are fewer parameters than shared ones."));
        }
        serve(&PanelLikelihood { panel: &panel(models, &scope)?, shared }, &job, control)
    })
}

extendr_module! {
    mod panel;
    fn rs_panel_pfilter;
    fn rs_panel_mif2;
    fn rs_panel_serve;
}
