//! Flows where one value is needed.

use super::Lowerer;
use super::flows::Sink;
use super::places::{Location, Place};
use crate::bytecode::{CELL_READY, Condition, Region};
use crate::typed::{Call, Callee, Flow, FlowKind};
use crate::types::{Mem, TypeId};

/// Whether it publishes at most once, with nothing left to kill then. `is_single_call` answers for a call of a `def`.
pub fn is_single(flow: &Flow<'_>, is_single_call: &impl Fn(&Call<'_>) -> bool) -> bool {
    let is_single = |part: &Flow<'_>| is_single(part, is_single_call);
    match flow.kind {
        FlowKind::Site(_) => true,
        FlowKind::Def(call) => is_single_call(call),
        FlowKind::Parallel(_) => false,
        FlowKind::Sequence { left, right, .. } => matches!(left.kind, FlowKind::Site(_)) && is_single(right),
        FlowKind::Otherwise(parts) => parts.iter().all(is_single),
        FlowKind::If { arms, otherwise } => arms.iter().all(|(_, arm)| is_single(arm)) && is_single(otherwise),
    }
}

impl Lowerer<'_> {
    /// The flow's first value, once the rest of it is dead.
    pub fn deflate(&mut self, flow: &Flow<'_>, ty: TypeId) -> Place {
        if let FlowKind::Site(value) = flow.kind {
            return self.snapshot(value, ty, false);
        }
        let (cell, published) = (self.new_cell(ty), self.code.label());
        let named_cell = self.name_word(cell);
        let group = (!is_single(flow, &|call| self.is_single_call(call))).then(|| self.open_group());
        self.flow(flow, Sink::First { cell: named_cell, group, ty });
        if group.is_some() {
            self.close_group();
        }
        let state = self.code.load(Mem::I64, Location::at(cell, 0, Region::Unknown));
        self.code.branch(Condition::EQ, state, CELL_READY, published);
        self.halt();
        self.code.bind(published);
        Place::Memory(Self::cell_value(cell))
    }

    fn is_single_call(&self, call: &Call<'_>) -> bool {
        matches!(call.callee, Callee::Direct(def) | Callee::Nested(def) if self.analysis.single_defs.contains(&def))
            && !call.actuals.iter().any(|actual| self.may_wait(&actual.value))
    }
}
