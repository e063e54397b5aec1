//! Cases by region, onset and delay, as they were known at one time.

use crate::memory::check_fits;
use crate::{Error, Result};

/// Rows of a table. All numbers count from 0, and repeated rows add up.
pub struct Entries<'a> {
    pub region: &'a [i32],
    pub onset: &'a [i32],
    pub delay: &'a [i32],
    pub count: &'a [f64],
}

/// The counts of the last onsets, a row of `max_delay + 1` delays for each. Cells whose entry
/// lies after the last onset are 0.
#[derive(Clone)]
pub struct Triangle {
    pub max_delay: usize,
    pub cells: Vec<f64>,
}

impl Triangle {
    pub fn onsets(&self) -> usize {
        self.cells.len() / (self.max_delay + 1)
    }

    /// The counts of one onset that had been entered when there were `known` onsets.
    pub fn seen(&self, onset: usize, known: usize) -> &[f64] {
        let width = self.max_delay + 1;
        &self.cells[onset * width..][..width.min(known.saturating_sub(onset))]
    }

    pub fn total(&self) -> f64 {
        self.cells.iter().sum()
    }

    /// Takes each negative correction from the entries before it, the latest first.
    fn absorb_corrections(&mut self) {
        for row in self.cells.chunks_mut(self.max_delay + 1) {
            let mut owed = 0.0;
            for count in row.iter_mut().rev() {
                let net = *count + owed;
                (*count, owed) = (net.max(0.0), net.min(0.0));
            }
        }
    }
}

/// Each region's total for each onset, and its triangle of the last `window` onsets.
pub fn tabulate(
    entries: &Entries,
    [regions, periods]: [usize; 2],
    max_delay: usize,
    window: usize,
) -> Result<(Vec<f64>, Vec<Triangle>)> {
    let (window, width) = (window.min(periods), max_delay + 1);
    check_fits(8.0 * regions as f64 * (2 * periods + window * width) as f64, || {
        format!("{regions} regions of {periods} periods")
    })?;
    let mut seen = vec![0.0; regions * periods];
    let mut triangles = vec![Triangle { max_delay, cells: vec![0.0; window * width] }; regions];
    let rows = entries.region.iter().zip(entries.onset).zip(entries.delay).zip(entries.count);
    for (((&region, &onset), &delay), &count) in rows {
        if region.min(onset).min(delay) < 0 || region as usize >= regions {
            return Err(Error::input("A row of the entries lies outside their table."));
        }
        let [region, onset, delay] = [region, onset, delay].map(|x| x as usize);
        if delay <= max_delay && onset + delay < periods {
            seen[region * periods + onset] += count;
            if let Some(row) = (onset + window).checked_sub(periods) {
                triangles[region].cells[row * width + delay] += count;
            }
        }
    }
    seen.iter_mut().for_each(|total| *total = total.max(0.0));
    triangles.iter_mut().for_each(Triangle::absorb_corrections);
    Ok((seen, triangles))
}
