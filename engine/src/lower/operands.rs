//! Operands that wait for flows and futures.
//!
//! A call or an operation needs all of its operands, so it halts as soon as one of them does, whichever it is waiting
//! for. While it waits, a group *watches* the futures that it has yet to read, and the halt of one cancels the group.
//! A flow with a `stop` in it may halt too, so it alone does not wait for the futures to its left.

use super::operations::{ZERO, run_of};
use super::places::{Location, Place};
use super::visit::{Visitor, any_expr, walk_expr};
use super::{Lowerer, NodeId};
use crate::bytecode::{CELL_READY, Condition, NO_GROUP, Operand, Reg, Region, TaskRoutine};
use crate::typed::{Builtin, Condition as Test, Expr, ExprKind, Flow, FlowKind, VarId};
use crate::types::{Class, TypeId};

/// A longer operation keeps to the order of its operands, since reordering holds them all at once.
const MOST_REORDERED: usize = 255;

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
            ExprKind::If { .. } | ExprKind::Sequence(..) => {}
            _ => walk_expr(self, expr),
        }
    }

    /// Only the site that a whole flow starts from halts it.
    fn flow(&mut self, flow: &Flow<'_>) {
        match flow.kind {
            FlowKind::Site(value) => self.expr(value),
            FlowKind::Sequence { left, .. } => self.flow(left),
            _ => {}
        }
    }
}

/// The operands of an operation that is not a call, in the order of evaluation.
fn operands_of<'e>(expr: &Expr<'e>) -> Vec<&'e Expr<'e>> {
    match expr.kind {
        ExprKind::Chain { first, steps } => [first].into_iter().chain(steps.iter().map(|step| &step.operand)).collect(),
        ExprKind::Compare(_, left, right)
        | ExprKind::Element { sequence: left, index: right }
        | ExprKind::MapEntry { map: left, key: right } => vec![left, right],
        ExprKind::Subarray { array, from, count } => vec![array, from, count],
        ExprKind::Concat(parts) | ExprKind::Array(parts) | ExprKind::List(parts) | ExprKind::NewArray(parts) => {
            parts.iter().collect()
        }
        ExprKind::Set(members) => members.iter().flat_map(|(low, high)| [low].into_iter().chain(high)).collect(),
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

    /// The operands up to one that never gives a value.
    fn reachable<'o, 'e>(operands: &'o [&'e Expr<'e>]) -> &'o [&'e Expr<'e>] {
        operands.iter().position(|operand| operand.ty == TypeId::NEVER).map_or(operands, |last| &operands[..=last])
    }

    /// The position of the last operand with a flow that holds a `stop`, or 0.
    fn last_halting_flow(&self, operands: &[&Expr<'_>]) -> usize {
        let halts = |part: &Expr<'_>| matches!(part.kind, ExprKind::Deflate(_)) && self.holds_stop(part);
        operands.iter().rposition(|operand| any_expr(operand, halts)).unwrap_or(0)
    }

    /// Emits an operation that is not a call.
    #[inline]
    pub fn with_operands<T>(&mut self, expr: &Expr<'_>, emit: impl FnOnce(&mut Self) -> T) -> T {
        if !self.may_halt(expr) || self.remembered(expr).is_some() {
            return emit(self);
        }
        let operands = operands_of(expr);
        let operands = Self::reachable(&operands);
        let is_future = |operand: &&Expr<'_>| self.may_halt(operand) && self.is_timeless(operand);
        let is_designator =
            matches!(expr.kind, ExprKind::Element { .. } | ExprKind::MapEntry { .. } | ExprKind::Subarray { .. });
        if operands.len() > MOST_REORDERED
            || !operands[..self.last_halting_flow(operands)].iter().any(is_future)
            || is_designator && !self.is_timeless(operands[0])
        {
            return self.watching(operands, emit);
        }
        let remembered = self.frame.evaluated.len();
        self.evaluate_watching(operands, |_| false, |_, _| false);
        let emitted = emit(self);
        self.frame.evaluated.truncate(remembered);
        emitted
    }

    /// Whether a condition must be computed as a value, since it cannot jump out of its group.
    pub fn has_halting_operands(&self, expr: &Expr<'_>) -> bool {
        self.may_halt(expr) && operands_of(expr).first().is_some_and(|first| self.may_wait(first))
    }

    /// Emits the evaluation of a callee, which may wait while one of the actuals halts.
    pub fn before_actuals<'e, T>(
        &mut self,
        callee: &'e Expr<'e>,
        actuals: impl Iterator<Item = &'e Expr<'e>> + Clone,
        emit: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if !actuals.clone().any(|actual| self.may_halt(actual)) || !self.may_wait(callee) {
            return emit(self);
        }
        let operands: Vec<_> = [callee].into_iter().chain(actuals).collect();
        self.watching(Self::reachable(&operands), emit)
    }

    /// Emits code that evaluates operands in their order, and is killed if one behind the first that waits halts.
    fn watching<T>(&mut self, operands: &[&Expr<'_>], emit: impl FnOnce(&mut Self) -> T) -> T {
        let first_wait = operands.iter().position(|operand| self.may_wait(operand));
        let watched = first_wait.map(|first| self.halts_of(&operands[first + 1..])).unwrap_or_default();
        if watched.is_empty() {
            return emit(self);
        }
        self.open_watching_group(&watched, false);
        let emitted = emit(self);
        self.close_childless_group();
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

    fn evaluate_watching<'e>(
        &mut self,
        mut operands: &[&'e Expr<'e>],
        is_task: impl Fn(&Expr<'_>) -> bool,
        mut as_designator: impl FnMut(&mut Self, usize) -> bool,
    ) {
        let has_tasks = operands.iter().any(|operand| is_task(operand));
        if !has_tasks {
            operands = Self::reachable(operands);
        }
        let last_flow = self.last_halting_flow(operands);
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
            self.watch(group, cell.into());
            self.code.bind(is_ready);
        }
        if watched.has_stop {
            self.watch(group, ZERO);
        }
        self.enter_group(group)
    }

    /// Frees the registers above `group`.
    fn watch(&mut self, group: Reg, cell: Operand) {
        let watching = self.code.task_routine(TaskRoutine::Watch, &[group.into(), cell], 1);
        self.code.assign(group, Class::Int, watching.into());
        self.code.keep(group, 1);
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
