//! Numbers that no snippet changes: `userdata`, and constant arrays.

use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// As R's `dim`, or the length alone.
    pub dimensions: Vec<usize>,
    values: Arc<[f64]>,
    /// For a sparse table, where each value lies, ascending. All else is zero.
    places: Option<Arc<[usize]>>,
    /// Offsets count along rows, as in C, though the values lie down columns, as in R.
    by_rows: bool,
}

impl From<Vec<f64>> for Table {
    fn from(values: Vec<f64>) -> Self {
        Table {
            dimensions: vec![values.len()],
            values: values.into(),
            places: None,
            by_rows: false,
        }
    }
}

impl Table {
    /// The values of an R array. `None` if they do not fill it.
    pub fn dense(dimensions: Vec<usize>, values: Vec<f64>) -> Option<Self> {
        let fits = dimensions.iter().product::<usize>() == values.len();
        fits.then(|| Table { dimensions, ..values.into() })
    }

    /// A matrix in compressed columns: column `c` has the entries from `starts[c]` to
    /// `starts[c + 1]`. `None` if the parts do not fit each other.
    pub fn sparse(
        height: usize,
        starts: &[usize],
        rows: &[usize],
        values: Vec<f64>,
    ) -> Option<Self> {
        let mut places = Vec::new();
        for (column, range) in starts.windows(2).enumerate() {
            places.extend(rows.get(range[0]..range[1])?.iter().map(|row| column * height + row));
        }
        let fits = places.len() == values.len() && places.is_sorted();
        let dimensions = vec![height, starts.len().checked_sub(1)?];
        fits.then(|| Table { dimensions, places: Some(places.into()), ..values.into() })
    }

    /// The same numbers, such that C's `W[i][j]` is R's `W[i + 1, j + 1]`.
    pub fn by_rows(&self) -> Self {
        Table { by_rows: true, ..self.clone() }
    }

    pub fn elements(&self) -> usize {
        self.dimensions.iter().product()
    }

    pub fn is_whole(&self) -> bool {
        self.values.iter().all(|value| value.fract() == 0.0)
    }

    /// An offset out of range comes from a lane that is switched off, and gives any number.
    pub fn get(&self, offset: usize) -> f64 {
        let mut place = offset;
        if self.by_rows {
            let mut rest = offset;
            place = self.dimensions.iter().rev().fold(0, |place, &length| {
                let index = rest % length;
                rest /= length;
                place * length + index
            });
        }
        let stored = self.places.as_ref().map_or(Some(place), |all| all.binary_search(&place).ok());
        stored.and_then(|stored| self.values.get(stored)).copied().unwrap_or(0.0)
    }
}
