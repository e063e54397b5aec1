//! Checks a syntax tree and turns it into a [`Graph`], by running it on symbols.
//!
//! Variables, array elements and pointers exist only here: each cell holds the value that it has
//! at this point. Loops of known length are unrolled, calls are inlined, and both sides of a
//! branch are followed and then merged by selects. A long array that is assigned at an index found
//! at run time is held in registers instead.

mod builtin;
mod bulk;
mod call;
mod constants;
mod declare;
mod expression;
mod families;
mod flow;
mod integers;
mod loops;
mod memory;
mod plan;
mod replay;
mod statement;

use super::ast::{Scalar, Unit};
pub use plan::Plan;

use super::graph::{Array, Graph, Id};
use super::interface::{Access, Group, Interface, NA, Start};
use super::source::{Diagnostic, Problem, Span, Text};
use flow::{Branch, Jumps};
use memory::{Binding, Content, Region, Storage};
use plan::{Key, Layout, key};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// The most statements and expressions that one snippet may come to, with calls inlined. Unrolled
/// loops have a budget of their own.
pub const MOST_WORK: usize = 4_000_000;
/// The most array elements and variables.
pub const MOST_CELLS: usize = 1_000_000;
/// The most elements of local arrays that are held in registers, which take 2 kB each.
pub const MOST_INDEXED: usize = 100_000;
/// An array up to this long is always cells, and an index into it a row of selects.
const SHORT_ARRAY: usize = 32;
/// The deepest nesting of statements, expressions and inlined calls together.
pub const MOST_DEPTH: usize = 12_000;

type Lowering<T> = Result<T, Diagnostic>;

pub struct Lowered {
    pub graph: Graph,
    /// Each output register with its final value.
    pub outputs: Vec<(usize, Id)>,
    pub lasting: Lasting,
}

/// How a snippet uses variables that C would keep from one call to the next.
#[derive(Clone, Debug, Default)]
pub struct Lasting {
    pub written: BTreeMap<String, Span>,
    /// Those read while they may still hold what an earlier call left.
    pub read: BTreeMap<String, Span>,
    /// Those that other snippets see too.
    pub globals: Vec<String>,
}

struct Lowerer<'a> {
    unit: &'a Unit,
    interface: &'a Interface,
    plan: &'a mut Plan,
    graph: Graph,
    cells: Vec<Content>,
    regions: Vec<Region>,
    /// Scope 0 holds the globals and scope 1 the model's variables.
    scopes: Vec<HashMap<&'a str, Binding>>,
    /// The first scope that the current function sees, besides the globals.
    first_scope: usize,
    calls: Vec<&'a str>,
    jumps: Jumps,
    branches: Vec<Branch>,
    /// The lanes that reach this point.
    mask: Id,
    zero: Id,
    one: Id,
    work: usize,
    unrolled_work: usize,
    /// The outermost loop that is being unrolled.
    unrolling: Option<Key>,
    /// Which of the graph's arrays serves each declaration or group, at each length.
    arrays: HashMap<(Key, usize), usize>,
    /// The least and most offset reached from each of the model's variables, by region and offset.
    walks: BTreeMap<(usize, usize), (usize, usize)>,
    /// Set while a round of a loop is being recorded.
    fetches: Option<replay::Fetches>,
    /// The constants and steady values that replayed loops have made.
    replayed_lasting: usize,
    depth: usize,
    lasting: Lasting,
}

pub fn lower(unit: &Unit, interface: &Interface, plan: &mut Plan) -> Lowering<Lowered> {
    loop {
        let outcome = pass(unit, interface, plan);
        if !std::mem::take(&mut plan.revised) {
            return outcome;
        }
    }
}

fn pass(unit: &Unit, interface: &Interface, plan: &mut Plan) -> Lowering<Lowered> {
    let mut graph = Graph::default();
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    let mut lowerer = Lowerer {
        unit,
        interface,
        plan,
        graph,
        cells: Vec::new(),
        regions: Vec::new(),
        scopes: vec![HashMap::new()],
        first_scope: 1,
        calls: Vec::new(),
        jumps: Jumps::default(),
        branches: Vec::new(),
        mask: one,
        zero,
        one,
        work: 0,
        unrolled_work: 0,
        unrolling: None,
        arrays: HashMap::new(),
        walks: BTreeMap::new(),
        fetches: None,
        replayed_lasting: 0,
        depth: 0,
        lasting: Lasting::default(),
    };
    lowerer.jumps = lowerer.new_jumps(None);
    for declaration in &unit.variables {
        lowerer.declare(declaration)?;
        lowerer.lasting.globals.push(format!("`{}`", declaration.name));
    }
    lowerer.bind_matrices();
    let output_cells = lowerer.bind_interface();
    lowerer.block(&unit.body, Span { text: Text::Body, start: 0, end: 0 })?;
    if !lowerer.plan.revised {
        lowerer.find_strays();
    }
    let final_value = |(register, cell): (usize, usize)| (register, lowerer.cells[cell].id);
    let outputs = output_cells.into_iter().map(final_value).collect();
    Ok(Lowered { graph: lowerer.graph, outputs, lasting: lowerer.lasting })
}

impl Lowerer<'_> {
    /// Opens the scope of the model's variables. Gives each output register with its cell.
    fn bind_interface(&mut self) -> Vec<(usize, usize)> {
        let (mut scope, mut outputs) = (HashMap::new(), Vec::new());
        for group in &self.interface.groups {
            let (order, len) = (layout_of(group), group.registers.len());
            let registers: Arc<[usize]> =
                order.iter().map(|place| group.registers.start + place).collect();
            let mut start = |place: usize| match group.start {
                Start::Given => self.graph.input(group.registers.start + place, false),
                Start::Steady => self.graph.input(group.registers.start + place, true),
                Start::Missing => self.graph.constant(NA),
                Start::Zero => self.zero,
                Start::CopyOf(source) => self.graph.input(source + place, false),
            };
            let starts: Vec<Id> = order.iter().map(|&place| start(place)).collect();
            let is_output = group.access == Access::Output;
            let is_written = self.plan.layout(key(group)) == Some(Layout::Registers);
            if is_written || group.access == Access::ReadOnly {
                let own = (is_output || !is_written).then(|| registers.clone());
                self.arrays.insert((key(group), len), self.graph.arrays.len());
                self.graph.arrays.push(Array {
                    len,
                    registers: own,
                    start: group.start,
                    is_written,
                });
            }
            let storage = if is_written {
                let array = self.graph.arrays.len() - 1;
                if !(is_output && group.start == Start::Given) {
                    self.fill_array(array, starts);
                }
                Storage::Registers(array)
            } else {
                let first = self.cells.len();
                self.cells.extend(starts.into_iter().map(Content::number));
                let is_wanted = |(register, _): &(usize, usize)| {
                    is_output && !self.interface.unwanted.contains(register)
                };
                outputs.extend(registers.iter().copied().zip(first..).filter(is_wanted));
                Storage::Cells(first)
            };
            let mut offsets = vec![0; len];
            order.iter().enumerate().for_each(|(offset, &place)| offsets[place] = offset);
            let mut names = vec![String::new(); len];
            for (name, place) in &group.names {
                names[offsets[*place]] = name.replace('#', "");
                if !name.contains('#') {
                    scope.insert(
                        name.as_str(),
                        Binding::scalar(self.regions.len(), offsets[*place]),
                    );
                }
            }
            let scalar = if group.whole { Scalar::Int } else { Scalar::Double };
            self.regions.push(Region {
                noun: (group.access != Access::Local).then_some(group.noun),
                names: Some(names.into()),
                key: Some(key(group)),
                read_only: group.access == Access::ReadOnly,
                ..Region::new(format!("the {}s", group.noun), storage, len, scalar)
            });
        }
        self.scopes.push(scope);
        outputs
    }

    /// Lets a matrix or array of `userdata` be indexed by its name, unless that names something else.
    fn bind_matrices(&mut self) {
        for (name, table) in &self.interface.userdata {
            let is_matrix = table.dimensions.len() > 1 && table.elements() > 0;
            if is_matrix && !self.scopes[0].contains_key(name.as_str()) {
                let region = self.add_table(name, table.by_rows(), Scalar::Double);
                let dimensions = table.dimensions.clone();
                self.scopes[0].insert(name, Binding { region, offset: 0, dimensions });
            }
        }
    }

    /// Runs one level deeper, within the limits.
    fn nested<T>(
        &mut self,
        span: Span,
        inner: impl FnOnce(&mut Self) -> Lowering<T>,
    ) -> Lowering<T> {
        self.spend(1, span)?;
        if self.depth >= MOST_DEPTH {
            let message = format!("The code is nested more than {MOST_DEPTH} deep.");
            return Err(Diagnostic::new(Problem::TooLarge, span, message));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    fn spend(&mut self, work: usize, span: Span) -> Lowering<()> {
        if self.unrolling.is_some() {
            self.unrolled_work += work;
            let is_within = self.unrolled_work <= self.plan.budget().0;
            return if is_within { Ok(()) } else { Err(self.too_long(span)) };
        }
        self.work += work;
        if self.work > MOST_WORK {
            let message = format!("The code comes to more than {MOST_WORK} operations.");
            return Err(Diagnostic::unsupported(span, message));
        }
        Ok(())
    }
}

/// The group's places, in the order that a pointer meets them.
fn layout_of(group: &Group) -> Vec<usize> {
    let named: Vec<usize> = group.names.iter().map(|&(_, place)| place).collect();
    let stored: Vec<usize> = (0..group.registers.len()).collect();
    let mut sorted = named.clone();
    sorted.sort_unstable();
    if sorted == stored { named } else { stored }
}
