//! Entries for nowcasts. Draws are an integer array of draws by periods by regions.

use crate::border::{mismatch, read, record};
use crate::call::{Outcome, controlled};
use epiox_engine::memory::check_fits;
use epiox_engine::renewal::nowcast::{self, DRAWS, Draws, Entries, Plan, Renewal};
use epiox_engine::renewal::{Prior, windows};
use epiox_engine::{Control, Error};
use extendr_api::prelude::*;

record!(Plan { max_delay, horizon, entry_periods, is_daily, is_baseline });

record! {
    /// Rows of cases, or else `final_counts`: periods by regions.
    struct Counts { regions: usize, periods: usize, entries: Option<Rows>, final_counts: Option<Vec<f64>> }
}

record! {
    struct Rows { region: Robj, onset: Robj, delay: Robj, count: Robj }
}

record! {
    struct Estimate {
        regions: usize,
        period: usize,
        max_delay: usize,
        weights: Vec<Vec<f64>>,
        mean_delay: f64,
        t_start: Vec<usize>,
        t_end: Vec<usize>,
        shape: f64,
        rate: f64,
    }
}

fn integers<'a>(value: &'a Robj, name: &str) -> Outcome<&'a [i32]> {
    value.as_integer_slice().ok_or_else(|| mismatch(name, "integers", value))
}

fn as_draws(value: &Robj) -> Outcome<&[Draws]> {
    Ok(integers(value, "draws")?.as_chunks().0)
}

fn predict(counts: Counts, plan: Plan, control: &Control) -> Outcome<List> {
    let Counts { regions, periods, entries, final_counts } = counts;
    let (seen, triangles) = match &entries {
        Some(rows) => {
            let entries = Entries {
                region: integers(&rows.region, "region")?,
                onset: integers(&rows.onset, "onset")?,
                delay: integers(&rows.delay, "delay")?,
                count: rows
                    .count
                    .as_real_slice()
                    .ok_or_else(|| mismatch("count", "doubles", &rows.count))?,
            };
            nowcast::tabulate(&entries, [regions, periods], plan.max_delay, plan.window())?
        }
        None => (final_counts.unwrap_or_default(), Vec::new()),
    };
    let length = regions * (plan.max_delay + plan.horizon) * DRAWS;
    check_fits(4.0 * length as f64, || format!("the draws of {regions} regions"))
        .map_err(|error| error.hint("Nowcast fewer regions at a time, or by week."))?;
    let mut draws: Robj = Integers::new(length).into();
    let out = draws.as_integer_slice_mut().unwrap_or_default().as_chunks_mut().0;
    let series: Vec<_> = seen.chunks(periods).collect();
    let failures = nowcast::nowcast(&series, &triangles, plan, out, control)?;
    let reasons: Vec<_> = failures.into_iter().map(Option::unwrap_or_default).collect();
    let shape = [DRAWS, plan.max_delay + plan.horizon, regions].map(|size| size as i32);
    draws.set_attrib("dim", shape).map_err(|error| Error::new("internal", error.to_string()))?;
    Ok(list!(seen = seen, draws = draws, reasons = reasons))
}

#[extendr]
fn rs_nowcast(counts: List, plan: List, control: List) -> Robj {
    controlled(control, |control| predict(read(counts, "counts")?, read(plan, "plan")?, control))
}

/// The quantiles of each period's draws, one period after another.
#[extendr]
fn rs_nowcast_quantiles(draws: Robj, levels: &[f64], control: List) -> Robj {
    controlled(control, |control| {
        let draws = as_draws(&draws)?;
        let each = |at: usize| Ok(nowcast::quantiles_of(&draws[at], levels));
        Ok(control.map(draws.len(), each)?.concat())
    })
}

/// The rows of each region's estimates in turn, and its daily counts.
#[extendr]
fn rs_nowcast_rt(seen: &[f64], draws: Robj, args: List, control: List) -> Robj {
    controlled(control, |control| {
        let (args, draws): (Estimate, _) = (read(args, "args")?, as_draws(&draws)?);
        let (periods, stride) = (seen.len() / args.regions, draws.len() / args.regions);
        let windows = windows(&args.t_start, &args.t_end, periods * args.period)?;
        let each = 40 * windows.len() + 4 * periods * args.period;
        check_fits(8.0 * (args.regions * each) as f64, || {
            format!("R in {} regions", args.regions)
        })?;
        let weights: Vec<_> = args.weights.iter().map(Vec::as_slice).collect();
        let prior = Prior { shape: args.shape, rate: args.rate };
        let renewal = Renewal::new(args.period, &weights, args.mean_delay, &windows, prior);
        control.expect(args.regions as u64);
        let estimates = control.map(args.regions, |region| {
            control.advance(1);
            let open = &draws[region * stride..][..args.max_delay];
            renewal.estimate(&seen[region * periods..][..periods], open, region, control)
        })?;
        let (rows, days): (Vec<_>, Vec<_>) = estimates.into_iter().unzip();
        Ok(list!(rows = rows.concat().into_flattened(), days = days.concat()))
    })
}

extendr_module! {
    mod nowcast;
    fn rs_nowcast;
    fn rs_nowcast_quantiles;
    fn rs_nowcast_rt;
}
