//! `def`s and futures.
//!
//! A future is a *cell* in the frame that declares it: a word for its state, and then its value. That of a top-level
//! future which procedures read is a module variable. A `def` takes the address of a cell for each formal, and then its
//! sink.

use super::Lowerer;
use super::builder::Label;
use super::calls::{Target, listed};
use super::closures::Lifetime;
use super::flows::Sink;
use super::operations::ZERO;
use super::places::{Location, Place};
use super::variables::Form;
use crate::bytecode::{CELL_HALTED, CELL_READY, Condition, Reg, Region, ShapeRequest, TaskRoutine};
use crate::typed::{Call, Expr, ExprKind, Flow, Procedure, VarId};
use crate::types::{Class, HEADER_SIZE, Mem, TypeId};

const STATE_SIZE: u32 = 8;

fn state_of(cell: Reg) -> Location {
    Location::at(cell, 0, Region::Unknown)
}

impl Lowerer<'_> {
    /// A cell that is pending.
    pub fn new_cell(&mut self, ty: TypeId) -> Reg {
        let bytes = STATE_SIZE + self.size(ty).next_multiple_of(8);
        if self.fits_frame(bytes) {
            let cell = self.code.alloca(bytes);
            self.code.store(Mem::I64, ZERO, state_of(cell));
            return cell;
        }
        let mut references = Vec::new();
        self.types().visit_references(ty, STATE_SIZE.into(), &mut |offset| references.push(offset as u32));
        let object = self.code.allocate(ShapeRequest::Environment { bytes, references: references.into() }, bytes);
        self.code.address_of(state_of(object).plus(HEADER_SIZE as u32))
    }

    pub fn cell_value(cell: Reg) -> Location {
        state_of(cell).plus(STATE_SIZE)
    }

    /// For a cell that nothing waits for yet.
    pub fn fill_cell(&mut self, cell: Reg, ty: TypeId, value: Place) {
        self.copy(Self::cell_value(cell), ty, value);
        self.code.store(Mem::I64, CELL_READY, state_of(cell));
    }

    pub fn cell_of(&mut self, future: VarId) -> Reg {
        match self.tree.module_futures.get(&future) {
            Some(&cell) => self.code.address_of(Location::of_global(cell, Region::Unknown)),
            None => self.word_of(future),
        }
    }

    pub fn cell_state(&mut self, cell: Reg) -> Reg {
        self.code.load(Mem::I64, state_of(cell))
    }

    /// Waits until the cell has its value or has halted, and jumps in the first case.
    fn await_cell(&mut self, cell: Reg, ready: Label) {
        let state = self.code.load(Mem::I64, state_of(cell));
        self.code.branch(Condition::EQ, state, CELL_READY, ready);
        self.code.release(state);
        let state = self.code.task_routine(TaskRoutine::Await, &[cell.into()], 1);
        self.code.branch(Condition::EQ, state, CELL_READY, ready);
        self.code.release(state);
    }

    pub fn await_future(&mut self, future: VarId) -> Location {
        let (cell, ready) = (self.cell_of(future), self.code.label());
        self.await_cell(cell, ready);
        self.halt();
        self.code.bind(ready);
        Self::cell_value(cell)
    }

    /// Waits for the future without reading it.
    pub fn settle_future(&mut self, future: VarId) {
        let mark = self.code.top();
        self.await_future(future);
        self.code.release(mark);
    }

    pub fn halt_if_halted(&mut self, future: VarId) {
        let (mark, goes_on, cell) = (self.code.top(), self.code.label(), self.cell_of(future));
        let state = self.cell_state(cell);
        self.code.branch(Condition::NE, state, CELL_HALTED, goes_on);
        self.halt();
        self.code.bind(goes_on);
        self.code.release(mark);
    }

    /// Gives a cell the value, in a task of the group if there is one.
    fn resolve(&mut self, cell: Reg, ty: TypeId, group: Option<VarId>, value: impl FnOnce(&mut Self) -> Place) {
        let Some(group) = group else {
            let mark = self.code.top();
            self.code.store(Mem::I64, CELL_HALTED, state_of(cell));
            self.unless_halted(value, |this, value| this.fill_cell(cell, ty, value));
            return self.code.release(mark);
        };
        let cell = self.name_word(cell);
        self.start(group, |this| {
            let cell = this.word_of(cell);
            this.unless_halted(value, |this, value| this.fill_cell(cell, ty, value));
            this.code.task_routine(TaskRoutine::Settle, &[cell.into()], 0);
        });
    }

    /// Opens the group of the block's futures, if this is the first to need it.
    pub fn declare_future(&mut self, variable: VarId, flow: &Flow<'_>, group: &mut Option<VarId>) {
        let ty = self.variables[variable].ty;
        let is_module_variable = self.tree.module_futures.contains_key(&variable);
        let cell = if is_module_variable { self.cell_of(variable) } else { self.new_cell(ty) };
        let group = self.flow_pauses(flow).waits.then(|| *group.get_or_insert_with(|| self.open_group()));
        if is_module_variable {
            self.resolve_module_future(variable, flow, group);
        } else {
            self.resolve(cell, ty, group, |this| this.deflate(flow, ty));
            self.bind(variable, Form::Future, cell);
        }
    }

    /// Readers may come before its declaration and outlive the top level, so it is settled however its flow ends.
    fn resolve_module_future(&mut self, future: VarId, flow: &Flow<'_>, group: Option<VarId>) {
        let ty = self.variables[future].ty;
        let settle = |this: &mut Self| {
            let cell = this.cell_of(future);
            this.code.task_routine(TaskRoutine::Settle, &[cell.into()], 0);
        };
        let resolve = |this: &mut Self| {
            let (handler, done, cell) = (this.code.label(), this.code.label(), this.cell_of(future));
            this.protect(handler, |this| {
                this.unless_halted(|this| this.deflate(flow, ty), |this, value| this.fill_cell(cell, ty, value));
            });
            if this.code.is_used(handler) {
                this.code.jump(done);
                let failure = this.catch(handler).failure;
                settle(this);
                this.rethrow(failure);
            }
            this.code.bind(done);
            settle(this);
        };
        match group {
            Some(group) => self.start(group, resolve),
            None => self.scoped(resolve),
        }
    }

    pub fn def_body(&mut self, procedure: &Procedure<'_>) {
        for (&formal, position) in procedure.formals.iter().zip(0..) {
            self.bind(formal, Form::Future, Reg(position));
        }
        self.enclosing.sink = Some(self.name_word(Reg(procedure.formals.len() as u16)));
        self.unless_halted(|this| this.block(procedure.body), |_, ()| {});
    }

    /// A future that can stand as the formal itself.
    fn passed_future(&self, actual: &Expr<'_>, ty: TypeId) -> Option<VarId> {
        let ExprKind::Variable(variable) = actual.kind else { return None };
        (self.is_future(actual) && self.types().same(actual.ty, ty)).then_some(variable)
    }

    pub fn def_call(&mut self, call: &Call<'_>, sink: Sink<'_>) {
        self.unless_halted(|this| this.target(call), |this, target| this.call_def(call, target, sink));
    }

    fn call_def(&mut self, call: &Call<'_>, target: Target, sink: Sink<'_>) {
        let signature = self.signature_of(call);
        let (mut cells, mut passed_on, mut group) = (vec![ZERO; call.actuals.len()], Vec::new(), None);
        for actual in call.actuals {
            let (value, ty) = (&actual.value, signature.formals[actual.formal as usize].ty);
            let cell = if let Some(future) = self.passed_future(value, ty) {
                let cell = self.cell_of(future);
                passed_on.push(cell);
                cell
            } else {
                let cell = self.new_cell(ty);
                let task_group = self.may_wait(value).then(|| *group.get_or_insert_with(|| self.open_group()));
                self.resolve(cell, ty, task_group, |this| this.snapshot(value, ty, false));
                cell
            };
            cells[actual.formal as usize] = cell.into();
        }
        self.code.span = call.span;
        cells.push(self.sink_closure(sink, signature.result.unwrap_or(TypeId::SIGNAL)).into());
        let (window, mut classes) = (self.code.push_all(&cells), vec![Class::Int; cells.len()]);
        let callee = self.finish_window(target, window, &mut classes);
        self.raising(listed(&signature), |code| code.call(callee, window, &classes, &[], &[]));
        for cell in passed_on {
            let settled = self.code.label();
            self.await_cell(cell, settled);
            self.code.bind(settled);
        }
        group.into_iter().for_each(|group| self.join_group(group));
    }

    /// The sink as a closure that takes values of type `ty`.
    fn sink_closure(&mut self, sink: Sink<'_>, ty: TypeId) -> Reg {
        match sink {
            Sink::Call { closure, takes: Some(_) } if !self.enclosing.is_cleanup => self.word_of(closure),
            _ => self.split_off(Some(ty), Lifetime::Nested, |this| this.deliver(sink, Some(this.received(Reg(0), ty)))),
        }
    }
}
