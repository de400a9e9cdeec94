//! Which code may wait. A part of a flow that cannot wait needs no task: it runs to its end where it stands.

use hashbrown::HashMap;

use super::Lowerer;
use super::visit::{Visitor, any_expr, is_action, walk_call, walk_expr, walk_flow, walk_stmt};
use crate::bytecode::Pauses;
use crate::program::{Body, ProcId, Program};
use crate::typed::{Block, Builtin, Call, Callee, Expr, ExprKind, Flow, FlowKind, Stmt, StmtKind};

const WAITS: Pauses = Pauses { waits: true, branches: false, stops: false };
const BRANCHES: Pauses = Pauses { waits: false, branches: true, stops: false };
const STOPS: Pauses = Pauses { waits: false, branches: false, stops: true };

fn of_expr(expr: &Expr<'_>) -> Pauses {
    match expr.kind {
        ExprKind::Builtin(Builtin::Wait, _) | ExprKind::DynamicCall { .. } => WAITS,
        ExprKind::Stop => STOPS,
        _ => Pauses::default(),
    }
}

fn of_stmt(stmt: &Stmt<'_>) -> Pauses {
    match stmt.kind {
        StmtKind::Guards(_) => WAITS,
        StmtKind::Future { .. } => BRANCHES,
        _ => Pauses::default(),
    }
}

fn of_flow(flow: &Flow<'_>) -> Pauses {
    match flow.kind {
        FlowKind::Parallel(_) => BRANCHES,
        FlowKind::Sequence { left, .. } if !matches!(left.kind, FlowKind::Site(_)) => BRANCHES,
        FlowKind::Def(call) if named(call).is_none() => BRANCHES,
        FlowKind::Def(call) if call.actuals.iter().any(|actual| any_expr(&actual.value, is_action)) => BRANCHES,
        _ => Pauses::default(),
    }
}

fn named(call: &Call<'_>) -> Option<ProcId> {
    match call.callee {
        Callee::Direct(procedure) | Callee::Nested(procedure) => Some(procedure),
        Callee::Value(_) | Callee::Method(_) => None,
    }
}

/// What is known of a procedure that is not in this tree.
fn of_outsider(program: &Program, procedure: ProcId) -> Pauses {
    let procedure = &program.procedures[procedure];
    match &procedure.body {
        Body::Bytecode(code) => code.pauses,
        // A host's native may answer later.
        Body::External if !program.sources[program.modules[procedure.module].source].is_library => WAITS,
        Body::External | Body::Missing => Pauses::default(),
    }
}

/// Collects what each procedure does by itself, and whom it calls.
#[derive(Default)]
pub struct CallGraph {
    open: Vec<(ProcId, Pauses)>,
    own: HashMap<ProcId, Pauses>,
    /// Pairs of a callee and its caller.
    calls: Vec<(ProcId, ProcId)>,
}

impl CallGraph {
    pub fn enter(&mut self, procedure: ProcId) {
        self.open.push((procedure, Pauses::default()));
    }

    pub fn leave(&mut self) {
        self.own.extend(self.open.pop());
    }

    #[inline]
    fn add(&mut self, pauses: Pauses) {
        if pauses != Pauses::default()
            && let Some((_, own)) = self.open.last_mut()
        {
            *own = own.or(pauses);
        }
    }

    pub fn expr(&mut self, expr: &Expr<'_>) {
        self.add(of_expr(expr));
    }

    pub fn stmt(&mut self, stmt: &Stmt<'_>) {
        self.add(of_stmt(stmt));
    }

    pub fn flow(&mut self, flow: &Flow<'_>) {
        self.add(of_flow(flow));
    }

    /// A procedure's own futures wait only if their flows do, and those are counted where they stand.
    pub fn reads_captured_future(&mut self) {
        self.add(WAITS);
    }

    pub fn call(&mut self, call: &Call<'_>) {
        match named(call) {
            Some(callee) => self.calls.extend(self.open.last().map(|&(caller, _)| (callee, caller))),
            None => self.add(WAITS),
        }
    }

    pub fn summarise(self, program: &Program) -> Summaries {
        let CallGraph { own, mut calls, .. } = self;
        let mut summaries = Summaries(own);
        calls.sort_unstable();
        calls.dedup();
        let mut changed: Vec<ProcId> = calls.iter().map(|&(callee, _)| callee).collect();
        changed.dedup();
        while let Some(callee) = changed.pop() {
            let pauses = summaries.of(program, callee);
            if pauses == Pauses::default() {
                continue;
            }
            let first = calls.partition_point(|&(other, _)| other < callee);
            for &(_, caller) in calls[first..].iter().take_while(|&&(other, _)| other == callee) {
                let summary = summaries.0.entry(caller).or_default();
                if *summary != summary.or(pauses) {
                    *summary = summary.or(pauses);
                    changed.push(caller);
                }
            }
        }
        summaries
    }
}

pub struct Summaries(HashMap<ProcId, Pauses>);

impl Summaries {
    pub fn of(&self, program: &Program, procedure: ProcId) -> Pauses {
        self.0.get(&procedure).copied().unwrap_or_else(|| of_outsider(program, procedure))
    }
}

struct Survey<'a, 'l> {
    lowerer: &'a Lowerer<'l>,
    found: Pauses,
}

impl Visitor for Survey<'_, '_> {
    fn expr(&mut self, expr: &Expr<'_>) {
        self.found = self.found.or(of_expr(expr));
        self.found.waits |= self.lowerer.is_future(expr);
        walk_expr(self, expr);
    }

    fn stmt(&mut self, stmt: &Stmt<'_>) {
        self.found = self.found.or(of_stmt(stmt));
        // The consumer may wait, and the producer with it.
        self.found.waits |= matches!(stmt.kind, StmtKind::Publish(_));
        walk_stmt(self, stmt);
    }

    fn flow(&mut self, flow: &Flow<'_>) {
        self.found = self.found.or(of_flow(flow));
        walk_flow(self, flow);
    }

    fn call(&mut self, call: &Call<'_>) {
        let Lowerer { summaries, program, .. } = self.lowerer;
        self.found = self.found.or(named(call).map_or(WAITS, |callee| summaries.of(program, callee)));
        walk_call(self, call);
    }
}

impl Lowerer<'_> {
    fn survey(&self, visit: impl FnOnce(&mut Survey<'_, '_>)) -> Pauses {
        let mut survey = Survey { lowerer: self, found: Pauses::default() };
        visit(&mut survey);
        survey.found
    }

    pub fn flow_pauses(&self, flow: &Flow<'_>) -> Pauses {
        self.survey(|survey| survey.flow(flow))
    }

    pub fn may_wait(&self, expr: &Expr<'_>) -> bool {
        self.survey(|survey| survey.expr(expr)).waits
    }

    pub fn holds_stop(&self, expr: &Expr<'_>) -> bool {
        self.survey(|survey| survey.expr(expr)).stops
    }

    pub fn block_may_wait(&self, block: Block<'_>) -> bool {
        self.survey(|survey| survey.block(block)).waits
    }

    /// Whether evaluating it may change memory, or let other tasks run and do so.
    pub fn has_effects(&self, expr: &Expr<'_>) -> bool {
        any_expr(expr, |part| is_action(part) || self.is_future(part))
    }
}
