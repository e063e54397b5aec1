//! What a snippet sees of its model.

use super::table::Table;
use std::ops::Range;

/// R's `NA_real_`.
pub const NA: f64 = f64::from_bits(0x7FF8_0000_0000_07A2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    /// May be assigned, but the change ends with the snippet.
    Local,
    Output,
}

/// What a group holds when the snippet starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Given,
    /// Given, and the same from one run to the next until the prologue is run again.
    Steady,
    Missing,
    Zero,
    /// The values of the registers from this one on.
    CopyOf(usize),
}

/// Variables that lie side by side, so that a pointer to one reaches the others.
#[derive(Clone, Debug)]
pub struct Group {
    /// What one of them is, for errors: "parameter".
    pub noun: &'static str,
    pub registers: Range<usize>,
    /// Each name with its place in the group. If all places are named, pointers follow this order.
    /// A name that ends in `#` only holds a place, and the snippet does not see it.
    pub names: Vec<(String, usize)>,
    pub access: Access,
    pub start: Start,
    pub whole: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub groups: Vec<Group>,
    pub userdata: Vec<(String, Table)>,
    /// Output registers that nobody will read, and so need not be computed.
    pub unwanted: Vec<usize>,
}
