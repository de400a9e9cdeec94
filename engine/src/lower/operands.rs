//! Operands that wait for flows and futures.
//!
//! A call or an operation needs all of its operands, so it halts as soon as one of them does, whichever it is waiting
//! for. While it waits, a group *watches* the futures that it has yet to read, and the halt of one cancels the group.
//! A flow among the operands may halt too, so it does not wait for the futures to its left.

use super::operations::{ZERO, run_of};
use super::places::{Location, Place};
use super::visit::{Visitor, any_expr, walk_expr};
use super::{Lowerer, NodeId};
use crate::bytecode::{CELL_READY, Condition, NO_GROUP, Region, TaskRoutine};
use crate::typed::{Builtin, Condition as Test, Expr, ExprKind, VarId};
use crate::types::{Class, TypeId};

/// What can halt an expression, among the parts that it always evaluates.
#[derive(Default)]
struct Halts {
    futures: Vec<VarId>,
    has_stop: bool,
}

impl Halts {
    fn is_empty(&self) -> bool {
        self.futures.is_empty() && !self.has_stop
    }
}

struct HaltFinder<'a, 'l>(&'a Lowerer<'l>, Halts);

impl Visitor for HaltFinder<'_, '_> {
    fn expr(&mut self, expr: &Expr<'_>) {
        match expr.kind {
            _ if !self.0.may_halt(expr) => {}
            ExprKind::Variable(future) => self.1.futures.push(future),
            ExprKind::Stop => self.1.has_stop = true,
            ExprKind::And([first, ..]) | ExprKind::Or([first, ..]) => self.expr(first),
            ExprKind::If { arms: [(Test::True(first) | Test::Present { value: first, .. }, _), ..], .. } => {
                self.expr(first)
            }
            // These may catch a halt, or never reach it.
            ExprKind::If { .. } | ExprKind::Sequence(..) | ExprKind::Deflate(_) => {}
            _ => walk_expr(self, expr),
        }
    }
}

/// The operands of an operation that is not a call, in the order of evaluation.
fn operands_of<'e>(expr: &Expr<'e>) -> Vec<&'e Expr<'e>> {
    match expr.kind {
        ExprKind::Chain { first, steps } => [first].into_iter().chain(steps.iter().map(|step| &step.operand)).collect(),
        ExprKind::Compare(_, left, right) => vec![left, right],
        ExprKind::Concat(parts) | ExprKind::Array(parts) | ExprKind::List(parts) => parts.iter().collect(),
        ExprKind::Builtin(builtin, parts) if builtin != Builtin::Write => parts.iter().collect(),
        ExprKind::Interpolate(pieces) => pieces.iter().map(|piece| &piece.value).collect(),
        ExprKind::Record(fields) => fields.iter().map(|(_, value)| value).collect(),
        ExprKind::NewObject(fields) => fields.iter().map(|field| &field.value).collect(),
        ExprKind::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        _ => Vec::new(),
    }
}

impl Lowerer<'_> {
    /// Whether the expression holds a future or a `stop`.
    fn may_halt(&self, expr: &Expr<'_>) -> bool {
        !self.analysis.halting.is_empty() && self.analysis.halting.contains(&NodeId::of(expr))
    }

    fn halts_of(&self, operands: &[&Expr<'_>]) -> Halts {
        let mut finder = HaltFinder(self, Halts::default());
        operands.iter().for_each(|operand| finder.expr(operand));
        let mut halts = finder.1;
        halts.futures.sort_unstable();
        halts.futures.dedup();
        halts
    }

    /// Whether it is made of futures and constants, so that it has the same value whenever it is evaluated.
    fn is_timeless(&self, expr: &Expr<'_>) -> bool {
        use ExprKind::*;
        !any_expr(expr, |part| match part.kind {
            Int(_) | Real(_) | Constant(_) | Field { .. } | Unary(..) | Convert(..) | Chain { .. } | Compare(..) => {
                false
            }
            _ => !self.is_future(part),
        })
    }

    /// Emits an operation that is not a call.
    #[inline]
    pub fn with_operands<T>(&mut self, expr: &Expr<'_>, emit: impl FnOnce(&mut Self) -> T) -> T {
        let remembered = self.frame.evaluated.len();
        if self.may_halt(expr) && self.remembered(expr).is_none() {
            let operands = match expr.kind {
                ExprKind::Element { sequence: whole, index: part } | ExprKind::MapEntry { map: whole, key: part }
                    if self.is_timeless(whole) =>
                {
                    vec![whole, part]
                }
                _ => operands_of(expr),
            };
            self.evaluate_watching(&operands, |_| false, |_, _| false);
        }
        let emitted = emit(self);
        self.frame.evaluated.truncate(remembered);
        emitted
    }

    /// Evaluates and remembers a site's actuals, if they wait in ways that concern each other. Several that hold flows
    /// run side by side. `as_designator` is asked first about each, and tells whether it has seen to it.
    pub fn evaluate_side_by_side<'e>(
        &mut self,
        actuals: impl Iterator<Item = &'e Expr<'e>> + Clone,
        as_designator: impl FnMut(&mut Self, usize) -> bool,
    ) {
        let analysis = self.analysis;
        let holds_flow = |actual: &Expr<'_>| analysis.side_by_side.contains(&NodeId::of(actual));
        let has_tasks = !analysis.side_by_side.is_empty()
            && actuals.clone().any(|actual| holds_flow(actual) && self.may_wait(actual));
        if has_tasks || actuals.clone().any(|actual| self.may_halt(actual)) {
            let actuals: Vec<_> = actuals.collect();
            self.evaluate_watching(&actuals, |actual| has_tasks && holds_flow(actual), as_designator);
        }
    }

    fn evaluate_watching(
        &mut self,
        mut operands: &[&Expr<'_>],
        is_task: impl Fn(&Expr<'_>) -> bool,
        mut as_designator: impl FnMut(&mut Self, usize) -> bool,
    ) {
        let has_tasks = operands.iter().any(|operand| is_task(operand));
        let holds_flow = |operand: &&Expr<'_>| any_expr(operand, |part| matches!(part.kind, ExprKind::Deflate(_)));
        if let Some(stop) = operands.iter().position(|operand| operand.ty == TypeId::NEVER).filter(|_| !has_tasks) {
            operands = &operands[..=stop];
        }
        let last_flow = operands.iter().rposition(holds_flow).unwrap_or(0);
        let Some(first_wait) = operands.iter().position(|operand| self.may_wait(operand)) else { return };
        let mut watched = operands[first_wait + 1..].to_vec();
        watched.extend(Some(operands[first_wait]).filter(|first| first_wait < last_flow && self.is_timeless(first)));
        let watched = self.halts_of(&watched);
        if !has_tasks {
            if watched.is_empty() {
                return;
            }
            let last_halt = operands.iter().rposition(|operand| self.may_halt(operand)).unwrap_or(0);
            operands = &operands[..=last_halt.max(last_flow)];
        }

        let group = self.open_watching_group(&watched, has_tasks);
        let (mut homes, mut put_off) = (Vec::new(), Vec::new());
        for (at, &operand) in operands.iter().enumerate() {
            if operand.ty == TypeId::NEVER {
                continue;
            }
            if self.is_timeless(operand) {
                for future in self.halts_of(&[operand]).futures {
                    if at < last_flow {
                        self.halt_if_halted(future);
                        put_off.push(future);
                    } else {
                        self.settle_future(future);
                    }
                }
            } else if !as_designator(self, at) {
                homes.push(self.evaluate_operand(operand, is_task(operand).then_some(group)));
            }
        }
        put_off.into_iter().for_each(|future| self.settle_future(future));
        if has_tasks {
            self.join_group(group)
        } else {
            self.close_childless_group()
        }
        homes.into_iter().for_each(|(operand, home)| self.remember(operand, home));
    }

    /// Without tasks, the group is opened at run time only if some future has no value yet.
    fn open_watching_group(&mut self, watched: &Halts, has_tasks: bool) -> VarId {
        let group = match has_tasks {
            true => self.code.task_routine(TaskRoutine::Open, &[], 1),
            false => self.code.push(Class::Int, NO_GROUP),
        };
        for &future in &watched.futures {
            let (cell, is_ready) = (self.cell_of(future), self.code.label());
            let state = self.cell_state(cell);
            self.code.branch(Condition::EQ, state, CELL_READY, is_ready);
            let watching = self.code.task_routine(TaskRoutine::Watch, &[group.into(), cell.into()], 1);
            self.code.assign(group, Class::Int, watching.into());
            self.code.bind(is_ready);
            self.code.keep(group, 1);
        }
        if watched.has_stop {
            let watching = self.code.task_routine(TaskRoutine::Watch, &[group.into(), ZERO], 1);
            self.code.assign(group, Class::Int, watching.into());
            self.code.keep(group, 1);
        }
        self.enter_group(group)
    }

    /// Gives the expression to remember, and where its value is or, if a task of `group` evaluates it, will be.
    fn evaluate_operand<'e>(&mut self, operand: &'e Expr<'e>, group: Option<VarId>) -> (&'e Expr<'e>, Place) {
        let inner = self.unviewed(operand);
        if self.types().is_open(operand.ty) && (group.is_none() || self.types().is_open(inner.ty)) {
            let copy = self.copied_view(operand, operand.ty, true);
            let words = self.view_words(&copy, operand.ty);
            return (operand, Place::Words(run_of(self.code.push_all(&words), words.len())));
        }
        let Some(group) = group else { return (inner, self.fresh_place(inner, inner.ty)) };
        let home = self.temporary(inner.ty);
        let address = self.code.address_of(home);
        let address = self.name_word(address);
        self.start(group, |this| {
            let home = Location::at(this.word_of(address), 0, Region::Unknown);
            this.initialise(home, inner.ty, inner);
        });
        (inner, Place::Memory(home))
    }

    /// The array or list that an open array is a view of, or else the expression itself.
    fn unviewed<'e>(&self, expr: &'e Expr<'e>) -> &'e Expr<'e> {
        match expr.kind {
            ExprKind::Convert(_, inner) if self.types().is_open(expr.ty) => inner,
            _ => expr,
        }
    }
}
