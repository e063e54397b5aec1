//! A model's components, compiled together onto one set of registers.

use super::{Foreign, Frame, Names, Role, Specification, Stepper, Visible};
use crate::snippet::compile::{Program, Registers, compile, with_stack_for};
use crate::snippet::interface::{Access, Interface, Start};
use crate::snippet::source::{Diagnostic, Source};
use crate::snippet::table::Table;
use crate::{Error, Result};
use std::cell::RefCell;
use std::sync::Arc;

#[derive(Clone)]
pub enum Code {
    Snippet(Source, Visible),
    Foreign(Foreign),
}

pub enum Component {
    Program(Box<Program>),
    Foreign(Foreign),
}

pub struct Compiled {
    pub registers: Registers,
    /// By role.
    pub(super) components: Vec<Option<Component>>,
    /// `fromEst` without the parameters that only `rinit` reads.
    pub(super) later_from_est: Option<Program>,
}

/// All that compilation depends on, for a model made of snippets alone.
#[derive(PartialEq)]
struct Recipe {
    names: Names,
    snippets: Vec<(Role, Source, Visible)>,
    userdata: Vec<(String, Table)>,
    is_discrete: bool,
}

/// Compiling takes as long as a small filter, and scripts run a few models many times.
const MOST_REMEMBERED: usize = 8;

thread_local! {
    /// The oldest first.
    static REMEMBERED: RefCell<Vec<(Recipe, Arc<Compiled>)>> = const { RefCell::new(Vec::new()) };
}

impl Compiled {
    pub(super) fn of(spec: &Specification) -> Result<Arc<Self>> {
        let compile = || with_stack_for(spec.sources(), || Compiled::new(spec)).map(Arc::new);
        let snippet = |(role, code): &(Role, Code)| match code {
            Code::Snippet(source, visible) => Some((*role, source.clone(), visible.clone())),
            Code::Foreign(_) => None,
        };
        let Some(snippets) = spec.code.iter().map(snippet).collect() else { return compile() };
        let (names, userdata) = (spec.names.clone(), spec.userdata.clone());
        let recipe = Recipe { names, snippets, userdata, is_discrete: spec.is_discrete() };
        REMEMBERED.with_borrow_mut(|remembered| {
            let compiled = match remembered.iter().position(|(known, _)| *known == recipe) {
                Some(place) => remembered.remove(place).1,
                None => compile()?,
            };
            remembered.drain(..remembered.len().saturating_sub(MOST_REMEMBERED - 1));
            remembered.push((recipe, compiled.clone()));
            Ok(compiled)
        })
    }

    fn new(spec: &Specification) -> Result<Self> {
        let frame = spec.frame();
        let mut registers = Registers::new(frame.registers());
        let mut components: Vec<_> = Role::ALL.iter().map(|_| None).collect();
        for ((role, _), component) in spec.code.iter().zip(spec.compile_all(&mut registers)) {
            components[*role as usize] = Some(component?);
        }
        let mut compiled = Compiled { registers, components, later_from_est: None };
        let unit_roles =
            Role::ALL.into_iter().map(|(role, _)| role).filter(|role| role.is_of_unit());
        let later_roles: Vec<Role> =
            unit_roles.chain([Role::Step, Role::Rate, Role::Dmeasure]).collect();
        let is_idle = |&param: &usize| !later_roles.iter().any(|&role| compiled.reads(role, param));
        let idle: Vec<usize> = frame.params.filter(is_idle).collect();
        let from_est = spec.code.iter().find(|(role, _)| *role == Role::FromEst);
        if let Some(code) = from_est.filter(|_| !idle.is_empty())
            && let Component::Program(program) =
                spec.compile(code, idle, &mut compiled.registers)?
        {
            compiled.later_from_est = Some(*program);
        }
        Ok(compiled)
    }

    pub(super) fn reads(&self, role: Role, register: usize) -> bool {
        let reads = |program: &Program| program.reads.binary_search(&register).is_ok();
        let component = self.components[role as usize].as_ref();
        component.is_some_and(|component| component.program().is_none_or(reads))
    }
}

impl Specification {
    fn sources(&self) -> impl Iterator<Item = &Source> {
        self.code.iter().filter_map(|(_, code)| match code {
            Code::Snippet(source, _) => Some(source),
            Code::Foreign(_) => None,
        })
    }

    fn is_discrete(&self) -> bool {
        matches!(self.stepper, Stepper::Discrete(_))
    }

    pub(super) fn frame(&self) -> Frame {
        Frame::new(&self.names, self.code.iter().any(|(role, _)| *role == Role::Vmeasure))
    }

    fn compile(
        &self,
        (role, code): &(Role, Code),
        unwanted: Vec<usize>,
        registers: &mut Registers,
    ) -> Result<Component> {
        let (source, visible) = match code {
            Code::Snippet(source, visible) => (source, visible),
            Code::Foreign(foreign) => return Ok(Component::Foreign(foreign.clone())),
        };
        let mut groups = self.frame().groups(*role, visible);
        if *role == Role::Skeleton {
            // A state for which a skeleton sets nothing stays as it is.
            let unmoved = if self.is_discrete() {
                Start::CopyOf(self.frame().states.start)
            } else {
                Start::Zero
            };
            groups
                .iter_mut()
                .filter(|group| group.access == Access::Output)
                .for_each(|group| group.start = unmoved);
        }
        let interface = Interface { groups, userdata: self.userdata.clone(), unwanted };
        let program = compile(source.clone(), &interface, registers)?;
        Ok(Component::Program(Box::new(program)))
    }

    /// Each component, or why the engine cannot run it.
    fn compile_all(&self, registers: &mut Registers) -> Vec<Result<Component>> {
        let compile = |code| self.compile(code, Vec::new(), registers);
        let components: Vec<_> = self.code.iter().map(compile).collect();
        let programs: Vec<&Program> =
            components.iter().flatten().filter_map(Component::program).collect();
        let problems: Vec<Option<Error>> = (components.iter())
            .map(|component| lasting_state(component.as_ref().ok()?.program()?, &programs))
            .collect();
        let checked = |(component, problem): (_, Option<Error>)| problem.map_or(component, Err);
        components.into_iter().zip(problems).map(checked).collect()
    }

    /// For each component in turn, why the engine cannot run it.
    pub fn problems(&self) -> Result<Vec<Option<Error>>> {
        with_stack_for(self.sources(), || {
            let components = self.compile_all(&mut Registers::new(self.frame().registers()));
            Ok(components.into_iter().map(Result::err).collect())
        })
    }
}

/// Particles that run side by side cannot pass values on through a global or static variable.
fn lasting_state(program: &Program, all: &[&Program]) -> Option<Error> {
    program.lasting.written.iter().find_map(|(name, &span)| {
        let reads = |other: &&&Program| other.lasting.read.contains_key(name);
        let is_sibling = |other: &&&Program| {
            !std::ptr::eq(**other, program) && other.source.globals == program.source.globals
        };
        let is_global = program.lasting.globals.contains(name);
        let problem = match all.iter().filter(is_sibling).find(reads).filter(|_| is_global) {
            Some(other) => {
                let reader = &other.source.label;
                let message = format!("Passing a value to `{reader}` in {name} is not supported.");
                Diagnostic::invalid(span, message)
                    .hint("All particles share a global. Make it a state variable.")
            }
            None if reads(&&program) => {
                Diagnostic::unsupported(span, format!("{name} keeps its value between calls."))
            }
            None => return None,
        };
        Some(program.source.error(&problem))
    })
}

impl Component {
    pub fn program(&self) -> Option<&Program> {
        if let Component::Program(program) = self { Some(program) } else { None }
    }
}
