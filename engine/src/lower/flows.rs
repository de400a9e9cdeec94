//! Flows.
//!
//! A flow runs like a statement, and ends when it has halted. What it publishes goes to a [`Sink`]: code emitted in
//! place where that is possible, and otherwise a closure. A part that may wait while another should go on becomes a
//! task in a *group*, which the code that opened it closes on every way out. So no task outlives the frame that it
//! was split off from, and it shares that frame's variables by address.

use super::builder::Label;
use super::closures::Lifetime;
use super::operations::{ONE, ZERO};
use super::places::{Location, Place};
use super::unwinding::Control;
use super::variables::Form;
use super::{Lowerer, Words};
use crate::bytecode::{
    CAUGHT_HALT, CLOSURE_ENVIRONMENT, Callee, Condition, NO_GROUP, Operand, Reg, Region, Routine, TaskRoutine,
};
use crate::typed::{Flow, FlowKind, VarId};
use crate::types::{Class, Mem, TypeId};

/// What is done with each value. Only [`Sink::Then`] can raise an exception, so the others may run on top of a `def`.
#[derive(Clone, Copy)]
pub enum Sink<'s> {
    Drop,
    /// Calls a closure, which takes a value of this type or none.
    Call {
        closure: VarId,
        takes: Option<TypeId>,
    },
    /// Starts such a closure as a task of the group.
    Start {
        group: VarId,
        closure: VarId,
        takes: Option<TypeId>,
    },
    /// Puts the value in the cell, and kills the group. A flow that ends by itself then needs none.
    First {
        group: Option<VarId>,
        cell: VarId,
        ty: TypeId,
    },
    /// Hands the value to the loop that owns the group, and waits until that wants another.
    Send {
        group: VarId,
        ty: TypeId,
    },
    /// Sets a flag, and passes the value on.
    Note {
        flag: VarId,
        next: &'s Sink<'s>,
    },
    /// Runs a flow.
    Then {
        variable: Option<VarId>,
        right: &'s Flow<'s>,
        next: &'s Sink<'s>,
    },
}

impl Lowerer<'_> {
    /// The type that the sink needs its values in, unless it ignores them.
    pub fn takes(&self, sink: Sink<'_>) -> Option<TypeId> {
        match sink {
            Sink::Drop => None,
            Sink::Call { takes, .. } | Sink::Start { takes, .. } => takes,
            Sink::First { ty, .. } | Sink::Send { ty, .. } => Some(ty),
            Sink::Note { next, .. } => self.takes(*next),
            Sink::Then { variable, .. } => variable.map(|variable| self.variables[variable].ty),
        }
    }

    pub fn run(&mut self, flow: &Flow<'_>) {
        self.flow(flow, Sink::Drop);
    }

    pub fn publish_statement(&mut self, flow: &Flow<'_>) {
        let closure = self.enclosing.sink.expect("`publish` stands only in a `def`");
        self.flow(flow, Sink::Call { closure, takes: self.enclosing.result });
    }

    pub fn flow(&mut self, flow: &Flow<'_>, sink: Sink<'_>) {
        let mark = self.code.top();
        let outer = std::mem::replace(&mut self.code.span, flow.span);
        match flow.kind {
            FlowKind::Site(value) => self.unless_halted(
                |this| match this.takes(sink) {
                    Some(ty) => Some(this.fresh_place(value, ty)),
                    None => {
                        this.evaluate(value);
                        None
                    }
                },
                |this, value| this.deliver(sink, value),
            ),
            FlowKind::Def(call) => self.def_call(call, sink),
            FlowKind::Parallel(parts) => self.parallel(parts, sink),
            FlowKind::Sequence { left, variable, right } => self.sequence(left, variable, right, &sink),
            FlowKind::Otherwise(parts) => self.otherwise(parts, &sink),
            FlowKind::If { arms, otherwise } => {
                self.unless_halted(|this| this.choose(arms, otherwise, |this, arm| this.flow(arm, sink)), |_, ()| {})
            }
        }
        self.code.span = outer;
        self.code.release(mark);
    }

    /// Emits `first`, and then `then`, which is skipped if `first` halts.
    pub fn unless_halted<T>(&mut self, first: impl FnOnce(&mut Self) -> T, then: impl FnOnce(&mut Self, T)) {
        let (handler, halted) = (self.code.label(), self.code.label());
        self.frame.controls.push(Control::Flow { halted });
        let value = self.protect(handler, first);
        self.frame.controls.pop();
        then(self, value);
        if self.code.is_used(handler) {
            self.code.jump(halted);
            let caught = self.catch(handler);
            self.code.branch(Condition::EQ, caught.kind, CAUGHT_HALT, halted);
            self.rethrow(caught.failure);
        }
        self.code.bind(halted);
    }

    /// Gives a sink a private copy of a value of the type that it takes.
    pub fn deliver(&mut self, sink: Sink<'_>, value: Option<Place>) {
        let typed = value.clone().zip(self.takes(sink));
        if self.enclosing.is_cleanup
            && matches!(sink, Sink::Call { closure, .. } if Some(closure) == self.enclosing.sink)
        {
            self.code.task_routine(TaskRoutine::CheckPublish, &[], 0);
        }
        match (sink, typed) {
            (Sink::Call { closure, .. }, typed) => {
                let (words, mut classes) = self.sink_arguments(typed);
                let (closure, window) = (self.word_of(closure), self.code.top());
                for (&word, &class) in words.iter().zip(&classes) {
                    self.code.push(class, word);
                }
                self.code.load_immutable(Mem::Ref, closure, CLOSURE_ENVIRONMENT);
                classes.push(Class::Int);
                self.code.call(Callee::Closure(closure), window, &classes, &[], &[]);
            }
            (Sink::Start { group, closure, .. }, typed) => {
                let word = typed.map_or(ZERO, |(value, ty)| self.word_form(value, ty));
                let arguments = [self.word_of(group).into(), self.word_of(closure).into(), word];
                self.code.task_routine(TaskRoutine::Start, &arguments, 0);
            }
            (Sink::First { group, cell, ty }, Some((value, _))) => {
                // A `finally` block can stop a kill, and then the flow may publish again.
                let (cell, is_taken) = (self.word_of(cell), self.code.label());
                let state = self.code.load(Mem::I64, Location::at(cell, 0, Region::Unknown));
                self.code.branch(Condition::NE, state, ZERO, is_taken);
                self.fill_cell(cell, ty, value);
                self.code.bind(is_taken);
                group.into_iter().for_each(|group| self.cancel(group, ZERO));
            }
            (Sink::Send { group, ty }, Some((value, _))) => {
                let arguments = [self.word_of(group).into(), self.word_form(value, ty)];
                self.code.task_routine(TaskRoutine::Send, &arguments, 0);
            }
            (Sink::Note { flag, next }, _) => {
                let flag = self.flag_location(flag);
                self.code.store(Mem::I64, ONE, flag);
                self.deliver(*next, value);
            }
            (Sink::Then { variable, right, next }, typed) => {
                if let (Some(variable), Some((value, _))) = (variable, typed) {
                    self.declare_copy(variable, value);
                }
                self.flow(right, *next);
            }
            _ => {}
        }
    }

    fn sink_arguments(&mut self, value: Option<(Place, TypeId)>) -> (Words, Vec<Class>) {
        value.map_or_else(Default::default, |(value, ty)| (self.passed(value, ty), self.passed_classes(ty).into_vec()))
    }

    /// A word in the frame that starts as 0, with room for some more behind it.
    pub fn new_flag(&mut self, more_words: usize) -> VarId {
        let flag = self.code.alloca(8 + 8 * more_words as u32);
        self.code.store(Mem::I64, ZERO, Location::at(flag, 0, Region::Unknown));
        self.name_word(flag)
    }

    pub fn flag_location(&mut self, flag: VarId) -> Location {
        Location::at(self.word_of(flag), 0, Region::Unknown)
    }

    pub fn read_flag(&mut self, flag: VarId) -> Reg {
        let location = self.flag_location(flag);
        self.code.load(Mem::I64, location)
    }

    /// Opens a group, which lasts until [`Lowerer::close_group`].
    pub fn open_group(&mut self) -> VarId {
        let group = self.code.task_routine(TaskRoutine::Open, &[], 1);
        self.enter_group(group)
    }

    /// Has every way out of the code that follows close the group in this register.
    pub fn enter_group(&mut self, group: Reg) -> VarId {
        let handler = self.code.label();
        let outer_handler = self.code.handler.replace(handler);
        self.frame.controls.push(Control::Group { group, handler, outer_handler, span: self.code.span });
        self.name_value(TypeId::INTEGER, Form::Leaves, group)
    }

    /// Kills what is left of the innermost group.
    pub fn close_group(&mut self) {
        let (group, handler) = self.leave_group();
        let (failure, closing) = (self.code.push(Class::Int, ZERO), self.code.label());
        self.code.jump(closing);
        self.code.release(failure);
        self.catch(handler);
        self.code.bind(closing);
        self.end_group(group, failure.into());
        self.code.release(failure);
    }

    /// The register and the handler of the innermost group, which is so no longer.
    fn leave_group(&mut self) -> (Reg, Label) {
        let Some(Control::Group { group, handler, outer_handler, span }) = self.frame.controls.pop() else {
            unreachable!("controls are balanced")
        };
        (self.code.handler, self.code.span) = (outer_handler, span);
        (group, handler)
    }

    pub fn end_group(&mut self, group: Reg, failure: Operand) {
        self.raising(None, |code| code.task_routine(TaskRoutine::Close, &[group.into(), failure], 0));
    }

    /// Waits for all the tasks of the innermost group, and closes it. Only a failure may end the group early, so the
    /// code that follows can rely on all that was computed inside.
    pub fn join_group(&mut self, group: VarId) {
        let group = self.word_of(group);
        self.code.task_routine(TaskRoutine::Join, &[group.into()], 0);
        self.close_childless_group();
    }

    /// Closes the innermost group, which has no task left and may be [`NO_GROUP`].
    pub fn close_childless_group(&mut self) {
        let ((group, handler), joined) = (self.leave_group(), self.code.label());
        self.code.branch(Condition::EQ, group, NO_GROUP, joined);
        self.end_group(group, ZERO);
        self.code.jump(joined);
        let failure = self.catch(handler).failure;
        self.end_group(group, failure.into());
        // Closing raises any failure, so what ended the group was the halt of a future that it watched.
        self.code.routine(Routine::Halt, &[], 0);
        self.code.release(failure);
        self.code.bind(joined);
    }

    pub fn cancel(&mut self, group: VarId, failure: Operand) {
        let group = self.word_of(group);
        self.code.task_routine(TaskRoutine::Cancel, &[group.into(), failure], 0);
    }

    /// Emits code as a task of the group, which runs at once until it ends or first waits.
    pub fn start(&mut self, group: VarId, emit: impl FnOnce(&mut Self)) {
        let closure = self.split_off(None, Lifetime::Nested, emit);
        let group = self.word_of(group);
        self.code.task_routine(TaskRoutine::Start, &[group.into(), closure.into(), ZERO], 0);
    }

    /// Emits a sink's code so that its failures pass the producer's handlers by, and come out where the group closes.
    pub fn diverting(&mut self, group: VarId, emit: impl FnOnce(&mut Self), on_failure: impl FnOnce(&mut Self)) {
        let handler = self.code.label();
        self.protect(handler, emit);
        self.return_nothing();
        let failure = self.catch(handler).failure;
        on_failure(self);
        self.cancel(group, failure.into());
    }

    fn parallel(&mut self, parts: &[Flow<'_>], sink: Sink<'_>) {
        let Some((last, earlier)) = parts.split_last() else { return };
        let waits: Vec<bool> = earlier.iter().map(|part| self.flow_pauses(part).waits).collect();
        let group = waits.contains(&true).then(|| self.open_group());
        for (part, waits) in earlier.iter().zip(waits) {
            match group.filter(|_| waits) {
                Some(group) => self.start(group, |this| this.flow(part, sink)),
                None => self.flow(part, sink),
            }
        }
        self.flow(last, sink);
        group.into_iter().for_each(|group| self.join_group(group));
    }

    fn sequence(&mut self, left: &Flow<'_>, variable: Option<VarId>, right: &Flow<'_>, next: &Sink<'_>) {
        let then = Sink::Then { variable, right, next };
        if let FlowKind::Site(_) = left.kind {
            return self.flow(left, then);
        }
        let (group, takes) = (self.open_group(), self.takes(then));
        let sink = if self.flow_pauses(right).waits {
            let closure = self.split_off(Some(TypeId::ADDRESS), Lifetime::Nested, |this| {
                let value = takes.map(|ty| this.unboxed(Reg(0).into(), ty, Region::Unknown));
                this.deliver(then, value);
            });
            Sink::Start { group, closure: self.name_word(closure), takes }
        } else {
            let takes = takes.or(matches!(left.kind, FlowKind::Def(_)).then_some(left.ty));
            let closure = self.split_off(takes, Lifetime::Nested, |this| {
                let value = takes.map(|ty| this.received(Reg(0), ty));
                this.diverting(group, |this| this.deliver(then, value), |_| {});
            });
            Sink::Call { closure: self.name_word(closure), takes }
        };
        self.flow(left, sink);
        self.join_group(group);
    }

    fn otherwise(&mut self, parts: &[Flow<'_>], next: &Sink<'_>) {
        let Some((last, earlier)) = parts.split_last() else { return };
        let (flag, done) = (self.new_flag(0), self.code.label());
        for part in earlier {
            self.flow(part, Sink::Note { flag, next });
            let has_published = self.read_flag(flag);
            self.branch_on_word(has_published, true, done);
            self.code.release(has_published);
        }
        self.flow(last, *next);
        self.code.bind(done);
    }
}
