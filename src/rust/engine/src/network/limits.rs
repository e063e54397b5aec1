//! What constraints ask of a network, beyond what infinite coefficients can say.

use super::Nodes;

#[derive(Clone)]
pub struct Limits {
    /// `usize::MAX` for no bound.
    pub max_degree: usize,
    /// The column that holds a further bound for each node.
    pub degree_column: Option<usize>,
    /// Ties that every network has. The coefficients must forbid new ties in their dyads.
    pub fixed: Vec<(u32, u32)>,
}

/// One bound on every degree.
impl From<usize> for Limits {
    fn from(max_degree: usize) -> Self {
        Limits { max_degree, degree_column: None, fixed: Vec::new() }
    }
}

impl Limits {
    pub(super) fn bounds_degree(&self) -> bool {
        self.max_degree < usize::MAX || self.degree_column.is_some()
    }

    /// Whether a node of this degree can take no more ties.
    #[inline]
    pub(super) fn is_full(&self, nodes: &Nodes, (node, degree): (u32, usize)) -> bool {
        let is_over = |column: usize| (degree + 1) as f64 > nodes.columns[column].value(node);
        degree >= self.max_degree || self.degree_column.is_some_and(is_over)
    }
}
