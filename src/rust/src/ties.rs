//! The network that R's modules drive. It stays here between calls, behind an external pointer.

use crate::border::read;
use crate::call::{Outcome, controlled, guarded};
use crate::fields::Fields;
use crate::network::Edges;
use epiox_engine::Error;
use epiox_engine::network::TieHistory;
use extendr_api::prelude::*;

fn open(handle: Robj) -> Outcome<ExternalPtr<TieHistory>> {
    let pointer = ExternalPtr::<TieHistory>::try_from(handle).ok();
    pointer.filter(|pointer| pointer.try_addr().is_ok()).ok_or_else(|| {
        Error::input("The network in `dat` exists only while its simulation runs.")
            .hint("To keep `dat`, set `raw.output = TRUE` in control.net().")
    })
}

/// Ids counted from one.
fn read_ids(fields: &Fields, name: &str) -> Outcome<Vec<u32>> {
    Ok(fields.counts(name)?.iter().map(|&id| (id as u32).wrapping_sub(1)).collect())
}

fn write_pairs(pairs: &[(u32, u32)]) -> Robj {
    let end = |row: usize, column: usize| [pairs[row].0, pairs[row].1][column] as i32 + 1;
    RMatrix::new_matrix(pairs.len(), 2, end).into()
}

#[extendr]
fn rs_ties_start(model: List, history: bool, control: List) -> Robj {
    controlled(control, |control| {
        let model = read(model, "model")?;
        Ok(ExternalPtr::new(TieHistory::start(&model, history, control)?))
    })
}

#[extendr]
fn rs_ties_step(handle: Robj, shift: f64, now: i32, control: List) -> Robj {
    controlled(control, |control| open(handle)?.step(shift, now, control.seed, control))
}

/// Takes any of `present`, `ids` with their `columns`, and `edges`.
#[extendr]
fn rs_ties_change(handle: Robj, changes: List, now: i32) -> Robj {
    guarded(|| {
        let (mut history, changes) = (open(handle)?, Fields::new(changes));
        let present: Vec<bool> = changes.numbers("present")?.iter().map(|&x| x == 1.0).collect();
        history.set_members(&present, now);
        if changes.get("columns").is_some() {
            let (ids, columns) = (read_ids(&changes, "ids")?, changes.list("columns")?);
            for (column, (name, _)) in columns.iter().enumerate() {
                history.set_values(column, &ids, &columns.numbers(name)?);
            }
        }
        if let Some(edges) = changes.get("edges") {
            history.rewire(&read::<Edges>(edges, "edges")?.among(u32::MAX as usize)?, now);
        }
        Ok(())
    })
}

#[extendr]
fn rs_ties_edges(handle: Robj) -> Robj {
    guarded(|| {
        let mut edges: Vec<_> = open(handle)?.network().graph().edges().collect();
        edges.sort_unstable();
        Ok(write_pairs(&edges))
    })
}

/// The ties from `sources` to `targets`.
#[extendr]
fn rs_ties_pairs(handle: Robj, ends: List) -> Robj {
    guarded(|| {
        let (history, ends) = (open(handle)?, Fields::new(ends));
        let mut is_target = vec![false; history.network().graph().nodes()];
        for node in read_ids(&ends, "targets")?.into_iter().filter(|&node| history.has(node)) {
            is_target[node as usize] = true;
        }
        let sources = read_ids(&ends, "sources")?;
        Ok(write_pairs(&history.pairs(&sources, |node| is_target[node as usize])))
    })
}

#[extendr]
fn rs_ties_statistics(handle: Robj) -> Robj {
    guarded(|| Ok(open(handle)?.network().statistics()))
}

#[extendr]
fn rs_ties_lifetimes(handle: Robj) -> Robj {
    guarded(|| {
        let all = open(handle)?.lifetimes();
        let ties = || all.iter();
        Ok(list!(
            tail = ties().map(|tie| tie.ends.0 as i32 + 1).collect_robj(),
            head = ties().map(|tie| tie.ends.1 as i32 + 1).collect_robj(),
            onset = ties().map(|tie| f64::from(tie.onset)).collect_robj(),
            terminus =
                ties().map(|tie| tie.terminus.map_or(f64::INFINITY, f64::from)).collect_robj()
        ))
    })
}

extendr_module! {
    mod ties;
    fn rs_ties_start;
    fn rs_ties_step;
    fn rs_ties_change;
    fn rs_ties_edges;
    fn rs_ties_pairs;
    fn rs_ties_statistics;
    fn rs_ties_lifetimes;
}
