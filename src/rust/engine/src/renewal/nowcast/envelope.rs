//! Symmetric matrices whose rows start late, as those of a model in time do. A Cholesky factor
//! has the same shape, so it costs a small share of a dense one.

/// The lower triangle: row `i` holds the columns from `first[i]` to `i`.
#[derive(Clone)]
pub struct Envelope {
    first: Vec<usize>,
    /// Where column 0 of each row would lie in `values`. It may wrap below 0.
    origin: Vec<usize>,
    values: Vec<f64>,
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((xs, x_rest), (ys, y_rest)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in xs.iter().zip(ys) {
        (0..4).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// Adds `factor * x` to `y`.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

impl Envelope {
    pub fn zero(first: Vec<usize>) -> Self {
        let mut length = 0usize;
        let place = |(row, &first): (usize, &usize)| {
            let origin = length.wrapping_sub(first);
            length += row + 1 - first;
            origin
        };
        let origin = first.iter().enumerate().map(place).collect();
        Envelope { first, origin, values: vec![0.0; length] }
    }

    fn index(&self, i: usize, j: usize) -> usize {
        debug_assert!(self.first[i.max(j)] <= i.min(j));
        self.origin[i.max(j)].wrapping_add(i.min(j))
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.values[self.index(i, j)]
    }

    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let index = self.index(i, j);
        self.values[index] += value;
    }

    /// Row `i`, from column `from` to just before `to`.
    fn part(&self, i: usize, from: usize, to: usize) -> &[f64] {
        &self.values[self.origin[i].wrapping_add(from)..][..to - from]
    }

    /// The Cholesky factor, or `None` unless the matrix is positive definite.
    pub fn factor(mut self) -> Option<Factor> {
        for i in 0..self.first.len() {
            for j in self.first[i]..=i {
                let from = self.first[i].max(self.first[j]);
                let rest = self.get(i, j) - dot(self.part(i, from, j), self.part(j, from, j));
                let value = if j < i { rest * self.get(j, j) } else { rest.sqrt().recip() };
                let index = self.index(i, j);
                self.values[index] = value;
            }
            if !self.get(i, i).is_finite() {
                return None;
            }
        }
        Some(Factor(self))
    }
}

/// L, where the matrix is L times its transpose. The diagonal holds its reciprocals.
pub struct Factor(Envelope);

impl Factor {
    /// Solves L y = x in place. `x` is 0 before `from`.
    fn forward(&self, x: &mut [f64], from: usize) {
        for i in from..x.len() {
            let first = self.0.first[i].max(from);
            x[i] = (x[i] - dot(self.0.part(i, first, i), &x[first..i])) * self.0.get(i, i);
        }
    }

    pub fn solve(&self, x: &mut [f64]) {
        self.forward(x, 0);
        for i in (0..x.len()).rev() {
            x[i] *= self.0.get(i, i);
            let (first, known) = (self.0.first[i], x[i]);
            add_scaled(&mut x[first..i], -known, self.0.part(i, first, i));
        }
    }

    /// The variance of a linear form, if the matrix is a precision. It spoils `form`.
    pub fn variance(&self, form: &mut [f64]) -> f64 {
        self.forward(form, form.iter().position(|&x| x != 0.0).unwrap_or(0));
        dot(form, form)
    }

    /// Turns standard normals into draws of the last `rows.len()` variables under this precision.
    #[inline(always)]
    pub fn colour<const LANES: usize>(&self, rows: &mut [[f64; LANES]]) {
        let skipped = self.0.first.len() - rows.len();
        for i in (skipped..self.0.first.len()).rev() {
            let (earlier, own) = rows.split_at_mut(i - skipped);
            own[0].iter_mut().for_each(|x| *x *= self.0.get(i, i));
            let first = self.0.first[i].max(skipped);
            for (row, link) in earlier[first - skipped..].iter_mut().zip(self.0.part(i, first, i)) {
                add_scaled(row, -link, &own[0]);
            }
        }
    }

    /// The entries of the inverse that lie in the envelope (Takahashi's recursion).
    pub fn inverse(&self) -> Envelope {
        let lower = &self.0;
        let mut inverse = Envelope { values: vec![0.0; lower.values.len()], ..lower.clone() };
        let (mut below, mut column) = (Vec::<usize>::new(), Vec::new());
        for j in (0..lower.first.len()).rev() {
            below.retain(|&i| lower.first[i] <= j);
            let scale = lower.get(j, j);
            let links: Vec<f64> = below.iter().map(|&i| lower.get(i, j) * scale).collect();
            column.clear();
            column.resize(below.len(), 0.0);
            for (at, &i) in below.iter().enumerate() {
                let origin = inverse.origin[i];
                let mut sum = links[at] * inverse.get(i, i);
                let later = below[at + 1..].iter().zip(&links[at + 1..]);
                for ((&k, link), entry) in later.zip(&mut column[at + 1..]) {
                    let known = inverse.values[origin.wrapping_add(k)];
                    sum += link * known;
                    *entry -= links[at] * known;
                }
                column[at] -= sum;
            }
            below.iter().zip(&column).for_each(|(&i, &value)| inverse.add(i, j, value));
            inverse.add(j, j, scale * scale - dot(&links, &column));
            below.push(j);
        }
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Matrix;

    #[test]
    fn agrees_with_the_dense_factor() {
        let first = vec![0, 0, 1, 3, 0, 4, 2, 0];
        let (mut sparse, mut dense) = (Envelope::zero(first.clone()), Matrix::zero(8));
        for (i, &first) in first.iter().enumerate() {
            for j in first..=i {
                let value = if i == j { 9.0 } else { ((3 * i + j) as f64).sin() };
                sparse.add(i, j, value);
                (*dense.at(i, j), *dense.at(j, i)) = (value, value);
            }
        }
        let (sparse, dense) = (sparse.factor().unwrap(), dense.factor().unwrap());
        let (ours, theirs) = (sparse.inverse(), dense.inverse());
        let mut units: [[f64; 5]; 5] =
            std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
        sparse.colour(&mut units);
        for (i, &first) in first.iter().enumerate() {
            let mut unit: Vec<f64> = (0..8).map(|j| f64::from(i == j)).collect();
            assert!((sparse.variance(&mut unit.clone()) - theirs.row(i)[i]).abs() < 1e-12);
            sparse.solve(&mut unit);
            for j in first..=i {
                assert!((ours.get(i, j) - theirs.row(i)[j]).abs() < 1e-12);
                assert!((unit[j] - theirs.row(i)[j]).abs() < 1e-12);
                assert!(j < 3 || (dot(&units[i - 3], &units[j - 3]) - unit[j]).abs() < 1e-12);
            }
        }
    }
}
