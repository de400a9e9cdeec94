//! Whole procedures: their formals, their endings and their raises sets.

use std::sync::Arc;

use hashbrown::HashSet;

use super::builder::{Builder, Label, MAX_FRAME};
use super::places::Place;
use super::unwinding::Control;
use super::variables::{Environment, Form};
use super::{Lowerer, NodeId};
use crate::bytecode::{self, Code, Fault, Instr, Operand, Reg, Region, Routine};
use crate::diagnostic::Diagnostic;
use crate::program::{Body, ExceptionId, ProcId, Program};
use crate::source::Spelling;
use crate::typed::{Procedure, VarId};
use crate::types::{self, Class, Mode, ProcedureKind, Raises, Signature, TypeId};

/// What an instruction spends of the budget, and what a procedure does without any.
const INSTRUCTION: u64 = 40;
const PROCEDURE: u64 = size_of::<Code>() as u64;

/// The procedure of the source that the code belongs to.
#[derive(Clone, Copy)]
pub struct Enclosing {
    pub id: ProcId,
    pub spelling: Spelling,
    pub is_isolated: bool,
    /// For a `def`, what it publishes.
    pub result: Option<TypeId>,
    /// Where a result that lives in memory goes.
    pub result_address: Option<VarId>,
    /// The closure that takes what a `def` publishes.
    pub sink: Option<VarId>,
    /// The code is in a `finally` block.
    pub is_cleanup: bool,
}

impl Enclosing {
    pub fn of(program: &Program, procedure: &Procedure<'_>) -> Enclosing {
        Enclosing {
            id: procedure.id,
            spelling: procedure.spelling,
            is_isolated: program.procedures[procedure.id].is_isolated,
            result: program.signature(procedure.id).result,
            result_address: None,
            sink: None,
            is_cleanup: false,
        }
    }
}

/// The state of the procedure whose code is being emitted.
#[derive(Default)]
pub struct Frame {
    /// How many are being emitted around it.
    pub depth: u32,
    pub environment: Option<(Reg, Environment)>,

    /// The constructs around this place that a jump out of it must deal with, outermost first.
    pub controls: Vec<Control>,
    /// Expressions that were evaluated ahead of their place in the tree.
    pub evaluated: Vec<(NodeId, Place)>,
    /// The targets of the updates under way, for `Current`.
    pub updated: Vec<Place>,
    raises_set: Option<RaisesSet>,
}

/// Only what may raise an exception outside the set is sent to its handler, so most procedures have none.
struct RaisesSet {
    listed: Vec<ExceptionId>,
    handler: Label,
    /// Some instruction so far may raise an exception that is not listed.
    may_be_broken: bool,
    /// The addresses of the long lists of callees that pass.
    passing: HashSet<usize>,
}

impl Lowerer<'_> {
    /// Emits a procedure's code between the code of the one around it. Gives back the environment, which has grown.
    pub fn with_frame(
        &mut self,
        mut parameters: Vec<Class>,
        results: Vec<Class>,
        environment: Option<Environment>,
        emit: impl FnOnce(&mut Self),
    ) -> (Code, Option<Environment>) {
        let environment = environment.map(|environment| (Reg(parameters.len() as u16), environment));
        parameters.extend(environment.is_some().then_some(Class::Int));
        let mut code = Builder::new(parameters, results, self.code.span, std::mem::take(&mut self.spare_buffers));
        // While a procedure grows, it may take twice the memory.
        code.room = (self.types().budget.left() / (2 * INSTRUCTION)) as usize;
        let frame = Frame { depth: self.frame.depth + 1, environment, ..Frame::default() };
        let outer = (std::mem::replace(&mut self.code, code), std::mem::replace(&mut self.frame, frame));
        emit(self);
        let (code, frame) = (std::mem::replace(&mut self.code, outer.0), std::mem::replace(&mut self.frame, outer.1));
        let (is_cut_short, is_starved) = (code.is_full(), code.is_starved());
        let (mut code, buffers) = code.finish();
        let budget = &self.types().budget;
        if is_starved {
            budget.starve();
        }
        budget.spend(if is_cut_short { u64::MAX } else { PROCEDURE + code.instrs.len() as u64 * INSTRUCTION });
        budget.spend(code.texts.iter().map(|text| text.len() as u64).sum());
        if !self.tree.links.is_empty() {
            code.spans.iter_mut().for_each(|span| *span = self.tree.place_of(*span));
        }
        self.spare_buffers = buffers;
        (code, frame.environment.map(|(_, environment)| environment))
    }

    pub fn procedure(&mut self, procedure: &Procedure<'_>, environment: Option<Environment>) -> Option<Environment> {
        let signature = self.program.signature(procedure.id).clone();
        let (parameters, results) = match signature.kind {
            ProcedureKind::Def => (vec![Class::Int; signature.formals.len() + 1], Vec::new()),
            _ => (self.types().argument_words(&signature), self.types().result_words(&signature).into_vec()),
        };
        let outer = std::mem::replace(&mut self.enclosing, Enclosing::of(self.program, procedure));
        let (mut code, environment) = self.with_frame(parameters, results, environment, |this| {
            this.code.span = this.program.procedures[procedure.id].span;
            this.procedure_body(procedure, &signature);
        });
        self.enclosing = outer;
        code.pauses = self.summaries.of(self.program, procedure.id);
        self.install(procedure.id, code);
        environment
    }

    pub fn install(&mut self, id: ProcId, code: Code) {
        let procedure = &self.program.procedures[id];
        if self.types().budget.is_exhausted() {
            return;
        }
        if code.frame_size >= MAX_FRAME {
            let name = &self.program.names[procedure.name];
            let message = format!("`{name}` is too large: its variables and operands need over {MAX_FRAME} words");
            self.diagnostics.push(Diagnostic::error(procedure.span, message).help("split it into several procedures"));
            return;
        }
        if cfg!(debug_assertions)
            && let Err(flaw) = bytecode::verify(&code)
        {
            panic!("lowering made wrong bytecode: {flaw}\n{}", bytecode::dump(self.program, id, &code));
        }
        self.program.procedures[id].body = Body::Bytecode(Arc::new(code));
    }

    fn procedure_body(&mut self, procedure: &Procedure<'_>, signature: &Signature) {
        if let Raises::Only(listed) = &signature.raises {
            let handler = self.code.label();
            self.frame.raises_set =
                Some(RaisesSet { listed: listed.clone(), handler, may_be_broken: false, passing: HashSet::new() });
        }
        let is_def = signature.kind == ProcedureKind::Def;
        if is_def {
            self.def_body(procedure);
        } else {
            self.formals(procedure, signature);
            if procedure.is_operation {
                self.operation_body(procedure);
            } else {
                self.block(procedure.body);
            }
        }
        self.code.span = procedure.end;
        if signature.result.is_some() && !is_def {
            self.code.emit(Instr::Fail { fault: Fault::MissingResult });
        } else {
            self.return_nothing();
        }
        self.enforce_raises_set();
    }

    pub fn return_nothing(&mut self) {
        self.code.emit(Instr::Return { first: Reg(0) });
    }

    fn formals(&mut self, procedure: &Procedure<'_>, signature: &Signature) {
        let mut next = Reg(0);
        for (&variable, formal) in procedure.formals.iter().zip(&signature.formals) {
            if formal.mode == Mode::Value {
                self.adopt(variable, next);
            } else {
                self.bind(variable, Form::Address(Region::Unknown), next);
            }
            next = next.plus(self.passed_words(formal.mode, formal.ty));
        }
        self.enclosing.result_address = self.types().returns_in_memory(signature).then(|| self.name_word(next));
    }

    /// Those of the words that the enclosing procedure returns.
    pub fn result_classes(&self) -> types::Words {
        let result = self.enclosing.result.filter(|_| self.enclosing.sink.is_none());
        result.map_or_else(Default::default, |result| self.types().leaf_classes(result))
    }

    /// Emits what may raise these exceptions, or any if there is no list.
    pub fn raising<T>(&mut self, exceptions: Option<&[ExceptionId]>, emit: impl FnOnce(&mut Builder) -> T) -> T {
        let Some(set) = &mut self.frame.raises_set else { return emit(&mut self.code) };
        let passes = |raised: &ExceptionId| {
            set.listed.binary_search(raised).is_ok() || self.program.exceptions[*raised].is_implicit
        };
        let key = exceptions.filter(|exceptions| exceptions.len() > 8).map(|exceptions| exceptions.as_ptr().addr());
        if key.is_some_and(|key| set.passing.contains(&key))
            || exceptions.is_some_and(|exceptions| exceptions.iter().all(passes))
        {
            set.passing.extend(key);
            return emit(&mut self.code);
        }
        set.may_be_broken = true;
        let inner = self.code.handler;
        self.code.handler = inner.or(Some(set.handler));
        let emitted = emit(&mut self.code);
        self.code.handler = inner;
        emitted
    }

    pub fn rethrow(&mut self, failure: Reg) {
        let may_be_unlisted = self.frame.raises_set.as_ref().is_some_and(|set| set.may_be_broken);
        let exceptions = if may_be_unlisted { None } else { Some(&[][..]) };
        self.raising(exceptions, |code| code.routine(Routine::Rethrow, &[failure.into()], 0));
    }

    fn enforce_raises_set(&mut self) {
        let Some(RaisesSet { listed, handler, .. }) = self.frame.raises_set.take() else { return };
        if !self.code.is_used(handler) {
            return;
        }
        let failure = self.catch(handler).failure;
        self.code.keep(failure, 1);
        let implicit = self.implicit_exceptions.get_or_insert_with(|| {
            self.program.exceptions.iter().filter(|(_, exception)| exception.is_implicit).map(|(id, _)| id).collect()
        });
        let passing: Vec<Operand> = listed.iter().chain(&*implicit).map(|id| Operand::Imm(id.0.into())).collect();
        self.code.push(Class::Int, passing.len() as i64);
        self.code.push_all(&passing);
        self.code.routine_at(failure, Routine::RethrowListed, 0);
    }
}
