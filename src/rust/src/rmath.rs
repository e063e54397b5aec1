//! The snippets' functions, called by name on R vectors.

use crate::border::read;
use crate::call::{Outcome, controlled};
use epiox_engine::functions::{self, Body};
use epiox_engine::memory::check_fits;
use epiox_engine::random::Sampler;
use epiox_engine::simd::{BLOCK, Column, Isa};
use epiox_engine::{Control, Error};
use extendr_api::prelude::*;

/// A vector of zeros, or an error if there is no room for it.
pub fn zeros(len: usize) -> Outcome<Vec<f64>> {
    // R gets a copy.
    check_fits(16.0 * len as f64, || format!("{len} numbers"))?;
    Ok(vec![0.0; len])
}

fn evaluate(name: &str, arguments: List, len: usize, control: &Control) -> Outcome<Vec<f64>> {
    let function = functions::lookup(name)
        .ok_or_else(|| Error::input(format!("There is no function `{name}`.")))?;
    let count = function.parameters.len();
    let arguments: Vec<Vec<f64>> = read(arguments, name)?;
    if arguments.len() != count || len > 0 && arguments.iter().any(Vec::is_empty) {
        return Err(Error::input(format!("`{name}` needs {count} numeric arguments.")));
    }
    let columns = vec![Column::shared(0.0); count];
    let (columns, out) = (columns.iter().collect::<Vec<_>>(), Column::shared(0.0));
    let mut sampler = Sampler::new(Isa::checked()?);
    let mut results = zeros(len)?;
    let mut row = vec![0.0; count];
    for (block, results) in results.chunks_mut(BLOCK).enumerate() {
        control.check()?;
        let at = |values: &[f64], lane| values[(block * BLOCK + lane) % values.len()];
        match function.body {
            Body::Pure { scalar, .. } => {
                for (lane, result) in results.iter_mut().enumerate() {
                    row.iter_mut().zip(&arguments).for_each(|(x, values)| *x = at(values, lane));
                    *result = scalar(&row);
                }
            }
            Body::Draw(kernel) => {
                for (column, values) in columns.iter().zip(&arguments) {
                    let cells = column.vary()[..results.len()].iter();
                    cells.enumerate().for_each(|(lane, cell)| cell.set(at(values, lane)));
                }
                sampler.reseed(control.seed.child(block));
                kernel(&mut sampler, &columns, &out, results.len());
                results.iter_mut().enumerate().for_each(|(lane, x)| *x = out.get(lane));
            }
        }
    }
    Ok(results)
}

/// `len` values of the function, its arguments recycled.
#[extendr]
fn rs_call_function(name: &str, arguments: List, len: f64, control: List) -> Robj {
    controlled(control, |control| evaluate(name, arguments, len as usize, control))
}

extendr_module! {
    mod rmath;
    fn rs_call_function;
}
