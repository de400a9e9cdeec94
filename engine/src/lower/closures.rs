//! Nested procedures, procedure literals, and the parts that flows split off from a procedure.

use std::sync::Arc;

use super::Lowerer;
use super::analysis::{Group, Locality};
use super::operations::{ONE, ZERO};
use super::places::Location;
use super::variables::{Environment, Form};
use crate::bytecode::{BinaryOp, CLOSURE_IS_LOCAL, Condition, Instr, Literal, Operand, Reg, Region, ShapeRequest};
use crate::program::{self, Body, ProcId};
use crate::typed::{Procedure, VarId};
use crate::types::{Class, Formal, HEADER_SIZE, Mem, Mode, ProcedureKind, Raises, Signature, Type, TypeId};

/// Where the payload of an environment starts. One in a frame leaves the same gap, so that code need not know which.
const PAYLOAD: u32 = HEADER_SIZE as u32;

/// Regions that meet only cost precision, so this need not hold every environment.
const ENVIRONMENT_REGION_SIZE: u32 = 1 << 12;

/// How long a part that is split off from a procedure may run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// It ends before the registers that are in use now are released.
    Nested,
    Independent,
}

impl Lowerer<'_> {
    /// Emits the procedures of a group, and makes their environment.
    pub fn declare_group(&mut self, members: &[&Procedure<'_>]) {
        let analysis = self.analysis;
        let index = analysis.nested[&members[0].id].group;
        let (group, own) = (&analysis.groups[index], self.variables.environment_of(index));

        let mut environment = group.has_environment().then(|| {
            let start = PAYLOAD + if group.has_local_flag { 8 } else { 0 };
            let mut environment = self.new_environment(start, group.escapes);
            (environment.own, environment.sole) = (Some(own), self.sole_capture(group));
            self.environment_regions.insert(index, environment.region);
            environment
        });
        let first = self.code.top();
        self.bind(own, Form::Leaves, first);
        for member in members {
            environment = self.procedure(member, environment);
        }
        let Some(environment) = environment else { return };
        if let Some(sole) = environment.sole {
            let word = self.word_of(sole);
            self.code.settle(first, word);
            return;
        }
        let is_local = group.has_local_flag.then(|| self.captures_local_procedure(group));
        let address = self.fill_environment(&environment, group.escapes, is_local);
        self.bind(own, Form::Leaves, address);
    }

    fn new_environment(&mut self, start: u32, escapes: bool) -> Environment {
        let region = if escapes { Region::Immutable } else { self.shared_region(ENVIRONMENT_REGION_SIZE) };
        Environment::new(start, region)
    }

    /// The only thing that the group captures, if that is one word that can be the environment itself. The collector
    /// ignores one that is not an address.
    fn sole_capture(&self, group: &Group) -> Option<VarId> {
        let sole = match (&group.variables[..], &group.groups[..]) {
            (&[variable], []) => variable,
            ([], &[other]) => self.variables.environment_of(other),
            _ => return None,
        };
        let is_word = matches!(self.capture_mems(sole)[..], [mem] if mem.class() == Class::Int);
        (is_word && !group.has_local_flag).then_some(sole)
    }

    fn fill_environment(&mut self, environment: &Environment, escapes: bool, is_local: Option<Reg>) -> Reg {
        let address = if escapes || !self.fits_frame(environment.end) {
            let mut references = Vec::new();
            for &(variable, offset) in &environment.captures {
                let words = self.capture_mems(variable).into_iter().zip((offset - PAYLOAD..).step_by(8));
                references.extend(words.filter(|(mem, _)| mem.is_traced()).map(|(_, offset)| offset));
            }
            let bytes = environment.end - PAYLOAD;
            self.code.allocate(ShapeRequest::Environment { bytes, references: references.into() }, bytes)
        } else {
            self.code.alloca(environment.end)
        };
        let start = Location::at(address, 0, environment.region);
        if let Some(is_local) = is_local {
            self.code.store(Mem::I64, is_local, start.plus(PAYLOAD));
        }
        for &(variable, offset) in &environment.captures {
            let mark = self.code.top();
            let words = self.captured_words(variable);
            for ((word, mem), offset) in words.into_iter().zip(self.capture_mems(variable)).zip((offset..).step_by(8)) {
                self.code.store(mem, word, start.plus(offset));
            }
            self.code.release(mark);
        }
        address
    }

    fn captures_local_procedure(&mut self, group: &Group) -> Reg {
        let found = self.code.push(Class::Int, ZERO);
        let include = |this: &mut Self, flag: Reg| {
            let either = this.code.binary(BinaryOp::Or, found, flag);
            this.code.settle(found, either);
        };
        for &variable in &group.procedure_values {
            let place = self.variable_place(variable);
            let closure = self.read(place, TypeId::ADDRESS)[0];
            let (closure, is_nil) = (self.code.register(Class::Int, closure), self.code.label());
            self.code.branch(Condition::EQ, closure, ZERO, is_nil);
            let flag = self.code.load_immutable(Mem::I64, closure, CLOSURE_IS_LOCAL);
            include(self, flag);
            self.code.bind(is_nil);
        }
        let analysis = self.analysis;
        for &other in group.groups.iter().filter(|&&other| analysis.groups[other].has_local_flag) {
            let flag = self.local_flag(other);
            include(self, flag);
        }
        found
    }

    fn local_flag(&mut self, group: usize) -> Reg {
        let environment = self.word_of(self.variables.environment_of(group));
        self.code.load(Mem::I64, Location::at(environment, 0, self.environment_regions[&group]).plus(PAYLOAD))
    }

    /// The environment that a call of a nested procedure passes, if it takes one.
    pub fn environment_for(&mut self, procedure: ProcId) -> Option<Reg> {
        let group = self.analysis.nested[&procedure].group;
        self.analysis.groups[group].has_environment().then(|| self.word_of(self.variables.environment_of(group)))
    }

    pub fn nested_value(&mut self, procedure: ProcId) -> Reg {
        let nested = &self.analysis.nested[&procedure];
        let is_local = match nested.locality {
            Locality::Free => ZERO,
            Locality::Depends => self.local_flag(nested.group).into(),
            Locality::Local => ONE,
        };
        match self.environment_for(procedure) {
            None if is_local == ZERO => self.code.literal(Literal::Closure(procedure)),
            environment => self.new_closure(procedure, environment.map_or(ZERO, Operand::Reg), is_local),
        }
    }

    pub fn literal_value(&mut self, procedure: &Procedure<'_>) -> Reg {
        self.declare_group(&[procedure]);
        self.nested_value(procedure.id)
    }

    fn new_closure(&mut self, procedure: ProcId, environment: Operand, is_local: Operand) -> Reg {
        let environment = self.code.register(Class::Int, environment);
        self.code.define(|dst| Instr::NewClosure { dst, procedure, environment, is_local })
    }

    /// Emits code as a procedure of its own, which takes one value or none and has no result, and gives its closure.
    pub fn split_off(&mut self, takes: Option<TypeId>, lifetime: Lifetime, emit: impl FnOnce(&mut Self)) -> Reg {
        let (span, whole) = (self.code.span, &self.program.procedures[self.enclosing.id]);
        let formal = |ty| Formal { name: whole.name, mode: Mode::Value, is_shared: false, ty, default: None, span };
        let formals = takes.into_iter().map(formal).collect();
        let signature = Signature { kind: ProcedureKind::Procedure, formals, result: None, raises: Raises::Any };
        let parameters = self.program.types.argument_words(&signature);
        let signature = self.program.types.add(Type::Procedure(Arc::new(signature)));
        let part = program::Procedure { signature, span, has_type_rule: false, body: Body::Missing, ..*whole };
        let id = self.program.procedures.add(part);

        let escapes = lifetime == Lifetime::Independent;
        let environment = self.new_environment(PAYLOAD, escapes);
        let (mut code, environment) = self.with_frame(parameters, Vec::new(), Some(environment), |this| {
            emit(this);
            this.return_nothing();
        });
        code.is_part = true;
        self.install(id, code);
        match environment.filter(|environment| !environment.captures.is_empty()) {
            Some(environment) => {
                let address = self.fill_environment(&environment, escapes, None);
                self.new_closure(id, address.into(), ZERO)
            }
            None => self.code.literal(Literal::Closure(id)),
        }
    }
}
