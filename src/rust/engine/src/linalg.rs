//! Small dense matrices, and their Cholesky factors.

#[derive(Clone, Debug)]
pub struct Matrix {
    size: usize,
    pub values: Vec<f64>,
}

/// The lower triangle L of a matrix that equals L times its transpose.
#[derive(Clone, Debug)]
pub struct Cholesky(Matrix);

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// `x + factor * y`.
pub fn plus(x: &[f64], factor: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + factor * y).collect()
}

impl Matrix {
    pub fn zero(size: usize) -> Self {
        Matrix { size, values: vec![0.0; size * size] }
    }

    /// None unless there are `size` rows of `size` values.
    pub fn new(size: usize, values: Vec<f64>) -> Option<Self> {
        (values.len() == size * size).then_some(Matrix { size, values })
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.size..][..self.size]
    }

    #[inline]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.values[row * self.size + column]
    }

    pub fn add_outer(&mut self, vector: &[f64], weight: f64) {
        for (row, &x) in vector.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            vector
                .iter()
                .enumerate()
                .for_each(|(column, y)| *self.at(row, column) += weight * x * y);
        }
    }

    /// Fails with the first row that those before it determine.
    pub fn factor(&self) -> Result<Cholesky, usize> {
        let mut lower = Matrix::zero(self.size);
        for row in 0..self.size {
            for column in 0..=row {
                let whole = self.row(row)[column];
                let rest = whole - dot(&lower.row(row)[..column], &lower.row(column)[..column]);
                *lower.at(row, column) = if column < row {
                    rest / lower.row(column)[column]
                } else if rest > 1e-12 * whole && whole > 0.0 {
                    rest.sqrt()
                } else {
                    return Err(row);
                };
            }
        }
        Ok(Cholesky(lower))
    }

    /// The factor of a covariance, whose diagonal grows a little if rounding has made it singular.
    pub fn factor_covariance(&self) -> Option<Cholesky> {
        [0.0, 1e-11, 1e-8, 1e-4].into_iter().find_map(|share| {
            let mut padded = self.clone();
            (0..self.size).for_each(|axis| *padded.at(axis, axis) *= 1.0 + share);
            padded.factor().ok()
        })
    }
}

impl Cholesky {
    /// L times `x`, which gives independent normals the matrix as their covariance.
    pub fn colour(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|row| dot(&self.0.row(row)[..=row], x)).collect()
    }

    /// The inverse of [`Cholesky::colour`].
    pub fn whiten(&self, right: &[f64]) -> Vec<f64> {
        let (lower, mut x) = (&self.0, right.to_vec());
        for row in 0..x.len() {
            x[row] = (x[row] - dot(&lower.row(row)[..row], &x)) / lower.row(row)[row];
        }
        x
    }

    /// The log of the determinant of L.
    pub fn log_volume(&self) -> f64 {
        (0..self.0.size).map(|row| self.0.row(row)[row].ln()).sum()
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (lower, mut x) = (&self.0, self.whiten(right));
        for row in (0..x.len()).rev() {
            let known: f64 = (row + 1..x.len()).map(|later| lower.row(later)[row] * x[later]).sum();
            x[row] = (x[row] - known) / lower.row(row)[row];
        }
        x
    }

    pub fn inverse(&self) -> Matrix {
        let size = self.0.size;
        let unit = |k: usize| (0..size).map(|index| f64::from(index == k)).collect::<Vec<_>>();
        Matrix { size, values: (0..size).flat_map(|k| self.solve(&unit(k))).collect() }
    }
}

/// For covariances that may be singular.
impl Matrix {
    /// The lower triangle L of a matrix that equals L times its transpose, with a zero column for
    /// each row that those before it determine. None if there is no such L.
    pub fn root(&self) -> Option<Matrix> {
        let mut lower = Matrix::zero(self.size);
        for row in 0..self.size {
            for column in 0..=row {
                let whole = self.row(row)[column];
                let rest = whole - dot(&lower.row(row)[..column], &lower.row(column)[..column]);
                let pivot = lower.row(column)[column];
                *lower.at(row, column) = match column < row {
                    _ if !rest.is_finite() => return None,
                    true if pivot > 0.0 => rest / pivot,
                    false if rest > 1e-12 * whole && whole > 0.0 => rest.sqrt(),
                    false if rest < -1e-4 * whole.abs() => return None,
                    _ => 0.0,
                };
            }
        }
        Some(lower)
    }

    /// Divides a matrix of as many rows by this lower triangle, in place. A zero column of the
    /// triangle gives a zero row.
    #[inline(always)]
    pub fn forward(&self, rows: &mut [f64]) {
        let width = rows.len() / self.size.max(1);
        for row in 0..self.size {
            let (earlier, rest) = rows.split_at_mut(row * width);
            let (current, factors) = (&mut rest[..width], self.row(row));
            for (known, &factor) in earlier.chunks_exact(width.max(1)).zip(factors) {
                current.iter_mut().zip(known).for_each(|(value, known)| *value -= factor * known);
            }
            let scale = if factors[row] > 0.0 { 1.0 / factors[row] } else { 0.0 };
            current.iter_mut().for_each(|value| *value *= scale);
        }
    }
}
