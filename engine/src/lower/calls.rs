//! Calls of sites: how each actual reaches its formal, and what happens around the call.

use std::sync::Arc;

use smallvec::SmallVec;

use super::arrays::View;
use super::operations::{ZERO, run_of};
use super::places::{Location, Place};
use super::values::single;
use super::{Lowerer, Words};
use crate::binder::Transfer;
use crate::bytecode::{
    self, BinaryOp, Binding, CLOSURE_ENVIRONMENT, Condition, Fault, Intrinsic, Operand, Origin, Reg, Routine,
};
use crate::program::{Body, ExceptionId, ProcId};
use crate::typed::{Actual, Call, Callee, Expr};
use crate::types::{Class, Formal, Mem, Mode, Raises, Signature, TypeId};

/// An `out` actual: where the callee leaves its value, and where that goes afterwards.
enum CopyOut<'a> {
    Value { temporary: Location, actual: &'a Expr<'a>, ty: TypeId },
    Array { temporary: View, actual: Location },
}

/// The words of an actual, and the storage that it names if it must be apart from another's.
struct Argument {
    words: Words,
    storage: Option<(Operand, Operand)>,
}

/// What is called, once the callee expression has been evaluated.
#[derive(Clone, Copy)]
pub enum Target {
    Direct(ProcId),
    Nested(ProcId),
    Closure(Reg),
    Method(u32),
}

impl Lowerer<'_> {
    /// Gives the leaves of the result. One that lives in memory goes to `result`.
    pub fn call(&mut self, call: &Call<'_>, result: Option<Location>) -> Words {
        let signature = self.signature_of(call);
        if let Callee::Direct(procedure) = call.callee
            && let Some(intrinsic) = self.intrinsic_for(procedure)
        {
            return self.intrinsic_call(intrinsic, call);
        }
        let (remembered, target) = (self.frame.evaluated.len(), self.target(call));
        self.evaluate_side_by_side(call.actuals.iter().map(|actual| &actual.value), |this, at| {
            let Actual { transfer, ref value, .. } = call.actuals[at];
            (transfer != Transfer::Copy).then(|| this.evaluate_operands(value)).is_some()
        });
        let (mut classes, mut copies_out) = (self.types().argument_words(&signature), Vec::new());
        let positions = self.positions(&signature);
        let window =
            if call.distinct.is_empty() && call.actuals.iter().all(|actual| actual.transfer != Transfer::CopyOut) {
                self.direct_window(call, &signature, &positions, &classes)
            } else {
                self.staged_window(call, &signature, &positions, &classes, &mut copies_out)
            };
        if let Some(result) = result {
            self.own_address(result);
        }
        self.code.span = call.span;
        let bindings = self.bindings(call, &signature, &positions);
        let results = self.types().result_words(&signature);
        let callee = self.finish_window(target, window, &mut classes);
        if let (Target::Method(_), [receiver @ Actual { formal: 0, .. }, ..]) = (target, call.actuals)
            && let Some(Operand::Reg(receiver)) = self.at_hand(&receiver.value)
        {
            self.code.assume_not_nil(receiver);
        }
        self.raising(listed(&signature), |code| code.call(callee, window, &classes, &results, &bindings));
        for copy in copies_out {
            self.copy_out(copy);
        }
        self.frame.evaluated.truncate(remembered);
        if signature.result.is_some() { run_of(window, results.len()) } else { single(ZERO) }
    }

    pub fn signature_of(&self, call: &Call<'_>) -> Arc<Signature> {
        self.types().signature(self.types().concrete(call.signature)).expect("a callee is a procedure").clone()
    }

    pub fn target(&mut self, call: &Call<'_>) -> Target {
        match call.callee {
            Callee::Direct(procedure) => Target::Direct(procedure),
            Callee::Nested(procedure) => Target::Nested(procedure),
            Callee::Value(value) => {
                let actuals = call.actuals.iter().map(|actual| &actual.value);
                Target::Closure(self.before_actuals(value, actuals, |this| this.register(value)))
            }
            Callee::Method(method) => Target::Method(self.types().slot(method)),
        }
    }

    /// Checks the callee, and adds its environment to the arguments, which are the topmost registers.
    pub fn finish_window(&mut self, target: Target, window: Reg, classes: &mut Vec<Class>) -> bytecode::Callee {
        let is_isolated = self.enclosing.is_isolated;
        match target {
            Target::Direct(procedure) => bytecode::Callee::Direct(procedure),
            Target::Nested(procedure) => {
                let end = self.code.top();
                if let Some(environment) = self.environment_for(procedure) {
                    self.code.settle(end, environment);
                    classes.push(Class::Int);
                }
                bytecode::Callee::Direct(procedure)
            }
            Target::Closure(closure) => {
                self.code.check_not_nil(closure, Fault::NilProcedure);
                if is_isolated {
                    self.code.routine(Routine::CheckIsolated, &[closure.into()], 0);
                }
                self.code.load_immutable(Mem::Ref, closure, CLOSURE_ENVIRONMENT);
                classes.push(Class::Int);
                bytecode::Callee::Closure(closure)
            }
            Target::Method(slot) => {
                self.code.check_not_nil(window, Fault::NilReceiver);
                if is_isolated {
                    self.code.routine(Routine::CheckIsolatedMethod, &[window.into(), i64::from(slot).into()], 0);
                }
                bytecode::Callee::Method(slot)
            }
        }
    }

    /// Where each formal's words start in the window, and then where they end.
    pub fn positions(&self, signature: &Signature) -> SmallVec<[usize; 8]> {
        let mut positions = SmallVec::from_elem(0, 1);
        for formal in &signature.formals {
            positions.push(positions[positions.len() - 1] + self.passed_words(formal.mode, formal.ty));
        }
        positions
    }

    /// Evaluates each actual straight into the window.
    fn direct_window(&mut self, call: &Call<'_>, signature: &Signature, positions: &[usize], classes: &[Class]) -> Reg {
        let (window, mut filled) = (self.code.top(), 0);
        for actual in call.actuals {
            let (start, end) = (positions[actual.formal as usize], positions[actual.formal as usize + 1]);
            self.code.keep(window, start.max(filled));
            let (mark, formal) = (self.code.top(), &signature.formals[actual.formal as usize]);
            // The words of an open array come from anywhere, so they must not be computed where they are going.
            if self.types().is_open(formal.ty) {
                self.code.temps(end - start);
            }
            let words = self.argument(actual, formal, false, &mut Vec::new()).words;
            for (position, &word) in (start..end).zip(&words) {
                if words.len() == 1 {
                    self.code.transfer(window.plus(position), classes[position], word, mark);
                } else {
                    self.code.assign(window.plus(position), classes[position], word);
                }
            }
            filled = filled.max(end);
        }
        self.code.keep(window, filled);
        window
    }

    /// Evaluates all the actuals, and then opens the window above the registers that are needed after the call.
    fn staged_window<'a>(
        &mut self,
        call: &'a Call<'a>,
        signature: &Signature,
        positions: &[usize],
        classes: &[Class],
        copies_out: &mut Vec<CopyOut<'a>>,
    ) -> Reg {
        let mut arguments = Vec::with_capacity(call.actuals.len());
        for (actual, index) in call.actuals.iter().zip(0..) {
            let must_be_apart = call.distinct.iter().any(|&(one, other)| one == index || other == index);
            arguments.push(self.argument(
                actual,
                &signature.formals[actual.formal as usize],
                must_be_apart,
                copies_out,
            ));
        }
        self.code.span = call.span;
        for &(one, other) in call.distinct {
            if let (Some(one), Some(other)) = (arguments[one as usize].storage, arguments[other as usize].storage) {
                self.check_apart(one, other);
            }
        }
        let window = self.code.temps(positions[signature.formals.len()]);
        for (actual, argument) in call.actuals.iter().zip(arguments) {
            for (position, word) in (positions[actual.formal as usize]..).zip(argument.words) {
                self.code.assign(window.plus(position), classes[position], word);
            }
        }
        window
    }

    fn argument<'a>(
        &mut self,
        actual: &'a Actual<'a>,
        formal: &Formal,
        must_be_apart: bool,
        copies_out: &mut Vec<CopyOut<'a>>,
    ) -> Argument {
        let (value, ty) = (&actual.value, formal.ty);
        if self.types().is_open(ty) {
            let mut view = if actual.transfer == Transfer::Copy {
                self.copied_view(value, ty, false)
            } else {
                self.converted_view(value, ty)
            };
            let storage = must_be_apart.then(|| (self.code.address_of(view.start).into(), self.byte_size(&view)));
            if actual.transfer == Transfer::CopyOut {
                let actual = Location::at(self.own_address(view.start), 0, view.start.region);
                // A length may be a variable's own register, which another `out` actual assigns first.
                view.lengths = run_of(self.code.push_all(&view.lengths), view.lengths.len()).into_iter().collect();
                view = self.heap_array_like(&view).1;
                self.initialise_zeroed(&view);
                copies_out.push(CopyOut::Array { temporary: view.clone(), actual });
            }
            return Argument { words: self.view_words(&view, ty), storage };
        }
        let (passed, named) = match actual.transfer {
            Transfer::Copy if formal.mode == Mode::Value && self.in_registers(ty) => {
                return Argument { words: self.value(value, ty), storage: None };
            }
            Transfer::Copy => {
                let copy = self.temporary(ty);
                self.initialise(copy, ty, value);
                (copy, None)
            }
            Transfer::Alias => {
                let location = self.location(value);
                (location, Some(location))
            }
            Transfer::CopyOut => {
                self.evaluate_operands(value);
                let named = if let Place::Memory(location) = self.place(value) { Some(location) } else { None };
                let temporary = self.temporary(ty);
                self.store_initial(temporary, ty);
                copies_out.push(CopyOut::Value { temporary, actual: value, ty });
                (temporary, named)
            }
        };
        let size = Operand::Imm(self.size(ty).into());
        let storage = named.filter(|_| must_be_apart).map(|named| (self.code.address_of(named).into(), size));
        Argument { words: single(self.code.address_of(passed)), storage }
    }

    /// Two stretches overlap if the later start lies before the earlier end.
    fn check_apart(&mut self, one: (Operand, Operand), other: (Operand, Operand)) {
        let mark = self.code.top();
        let ends = [one, other].map(|(start, size)| self.code.binary(BinaryOp::Add, start, size));
        let start = self.code.binary(BinaryOp::Max, one.0, other.0);
        let end = self.code.binary(BinaryOp::Min, ends[0], ends[1]);
        self.code.check(Condition::GE, start, end, Fault::OverlappingActuals);
        self.code.release(mark);
    }

    fn copy_out(&mut self, copy: CopyOut<'_>) {
        let mark = self.code.top();
        match copy {
            CopyOut::Value { temporary, actual, ty } => {
                let target = self.place(actual);
                self.assign_place(&target, ty, Place::Memory(temporary), mark);
            }
            CopyOut::Array { temporary, actual } => self.copy_elements(actual, &temporary),
        }
        self.code.release(mark);
    }

    fn bindings(&self, call: &Call<'_>, signature: &Signature, positions: &[usize]) -> SmallVec<[Binding; 8]> {
        use bytecode::Transfer::*;

        let binding = |actual: &Actual<'_>| {
            let formal = &signature.formals[actual.formal as usize];
            let transfer = match (actual.transfer, formal.mode) {
                (Transfer::CopyOut, _) => CopyOut,
                (Transfer::Alias, Mode::Readonly) => ReadonlyAlias,
                (Transfer::Alias, _) => Alias,
                (Transfer::Copy, Mode::Readonly) => ReadonlyCopy,
                (Transfer::Copy, _) if self.in_registers(formal.ty) => Registers,
                (Transfer::Copy, _) => Copy,
            };
            let origin = match (actual.is_default, self.follows_keyword(&actual.value)) {
                (true, _) => Origin::Default,
                (false, true) => Origin::Keyword,
                (false, false) => Origin::Positional,
            };
            Binding { formal: formal.name, origin, transfer, word: positions[actual.formal as usize] as u16 }
        };
        let mut bindings: SmallVec<[Binding; 8]> = call.actuals.iter().map(binding).collect();
        bindings.sort_by_key(|binding| binding.word);
        bindings
    }

    /// Whether the actual was written as `name := actual`.
    fn follows_keyword(&self, actual: &Expr<'_>) -> bool {
        let before = self.program.sources[actual.span.source].text.get(..actual.span.start as usize);
        before.is_some_and(|before| before.trim_end_matches([' ', '\t', '\n', '(']).ends_with(":="))
    }

    fn intrinsic_for(&mut self, procedure: ProcId) -> Option<Intrinsic> {
        let program = &*self.program;
        let declared = &program.procedures[procedure];
        if !matches!(declared.body, Body::External) || !program.sources[declared.span.source].is_library {
            return None;
        }
        *self
            .intrinsics
            .entry(procedure)
            .or_insert_with(|| crate::library::intrinsic(&program.qualified_name(procedure)))
    }

    fn intrinsic_call(&mut self, intrinsic: Intrinsic, call: &Call<'_>) -> Words {
        let mut operands = Words::from_elem(ZERO, call.actuals.len());
        let remembered = self.frame.evaluated.len();
        self.evaluate_side_by_side(call.actuals.iter().map(|actual| &actual.value), |_, _| false);
        for actual in call.actuals {
            operands[actual.formal as usize] = self.scalar(&actual.value);
        }
        self.frame.evaluated.truncate(remembered);
        self.code.span = call.span;
        single(self.intrinsic(intrinsic, &operands))
    }
}

pub fn listed(signature: &Signature) -> Option<&[ExceptionId]> {
    match &signature.raises {
        Raises::Any => None,
        Raises::Only(listed) => Some(listed),
    }
}
