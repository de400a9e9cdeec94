//! Flows: expressions that publish any number of values.

use std::sync::Arc;

use super::Checker;
use super::call::Invocation;
use super::value::{Access, Value, node};
use crate::diagnostic::Diagnostic;
use crate::program::{Declared, Item};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident};
use crate::typed::{Callee, Expr, ExprKind, Flow, FlowKind, Stmt, StmtKind, VarId, Variable, VariableKind};
use crate::types::{Conversion, Field, ProcedureKind, Record, Type, TypeId};

/// What becomes of a flow's values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Taker {
    /// They are dropped, so they need not have one type.
    Nobody,
    /// They are taken, in this type if it is known.
    Wants(Option<TypeId>),
}

impl Taker {
    fn expected(self) -> Option<TypeId> {
        if let Taker::Wants(expected) = self { expected } else { None }
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn flow(&mut self, syntax: &'a ast::Expr<'a>, taker: Taker) -> Flow<'a> {
        let flow = self.deeper(syntax.span, |this| this.flow_form(syntax, taker));
        let flow = flow.unwrap_or_else(|| self.site(Value::wrong(syntax.span).expr));
        taker.expected().map_or(flow, |ty| self.convert_flow(flow, ty))
    }

    pub(super) fn site(&self, value: Expr<'a>) -> Flow<'a> {
        Flow { kind: FlowKind::Site(self.boxed(value)), ty: value.ty, span: value.span }
    }

    fn flow_form(&mut self, syntax: &'a ast::Expr<'a>, taker: Taker) -> Flow<'a> {
        let span = syntax.span;
        match syntax.kind {
            Syntax::Parenthesized(inner) => self.flow(inner, taker),
            Syntax::Parallel(parts) | Syntax::Otherwise(parts) => {
                let mut parts: Vec<_> = parts.iter().map(|part| self.flow(part, taker)).collect();
                let ty = self.unite(&mut parts, taker);
                let parts = self.slice(&parts);
                Flow {
                    kind: if let Syntax::Parallel(_) = syntax.kind {
                        FlowKind::Parallel(parts)
                    } else {
                        FlowKind::Otherwise(parts)
                    },
                    ty,
                    span,
                }
            }
            Syntax::Sequence { source, binding, then } => {
                let left = self.flow(source, if binding.is_some() { Taker::Wants(None) } else { Taker::Nobody });
                self.scoped(span, |this| {
                    let variable = binding
                        .map(|&name| this.declare_variable(name, left.ty, VariableKind::Local, Access::Writable));
                    let right = this.flow(then, taker);
                    Flow {
                        kind: FlowKind::Sequence { left: this.boxed(left), variable, right: this.boxed(right) },
                        ty: right.ty,
                        span,
                    }
                })
            }
            Syntax::If { branches, otherwise } => {
                let arms = branches.iter().map(|branch| self.branch(branch, |this, body| this.flow(body, taker)));
                let (conditions, mut parts): (Vec<_>, Vec<_>) = arms.unzip();
                parts.push(self.flow(otherwise, taker));
                let ty = self.unite(&mut parts, taker);
                let arms: Vec<_> = conditions.into_iter().zip(parts.iter().copied()).collect();
                Flow {
                    kind: FlowKind::If { arms: self.slice(&arms), otherwise: self.boxed(parts[arms.len()]) },
                    ty,
                    span,
                }
            }
            _ => match self.value_or_nothing(syntax, taker.expected()).expr {
                Expr { kind: ExprKind::Deflate(&flow), .. } if matches!(syntax.kind, Syntax::Call { .. }) => flow,
                value if taker == Taker::Nobody => self.site(value),
                value => {
                    let value = if self.storable(value.ty, span, "what a flow publishes") == value.ty {
                        value
                    } else {
                        Value::wrong(span).expr
                    };
                    let value = self.escaping(value);
                    self.site(value)
                }
            },
        }
    }

    /// Gives the parts one type, if anything takes their values.
    fn unite(&mut self, parts: &mut [Flow<'a>], taker: Taker) -> TypeId {
        match taker {
            Taker::Nobody => TypeId::SIGNAL,
            Taker::Wants(Some(ty)) => ty,
            Taker::Wants(None) => {
                let ty = self.common_type(parts.iter().map(|part| (part.ty, part.span)));
                parts.iter_mut().for_each(|part| *part = self.convert_flow(*part, ty));
                ty
            }
        }
    }

    fn convert_flow(&mut self, flow: Flow<'a>, ty: TypeId) -> Flow<'a> {
        if self.conversion_between(flow.ty, ty) == Some(Conversion::None) {
            return Flow { ty, ..flow };
        }
        let kind = match flow.kind {
            FlowKind::Site(&value) => {
                let value = self.try_convert(value, ty).unwrap_or_else(|| self.wrong_publication(value, ty));
                FlowKind::Site(self.boxed(value))
            }
            _ => {
                let (variable, value) = self.hidden_variable(flow.ty, flow.span);
                let right = self.convert_flow(self.site(value), ty);
                FlowKind::Sequence { left: self.boxed(flow), variable: Some(variable), right: self.boxed(right) }
            }
        };
        Flow { kind, ty, span: flow.span }
    }

    #[cold]
    fn wrong_publication(&mut self, value: Expr<'a>, wanted: TypeId) -> Expr<'a> {
        let message = format!("this publishes {}, but {} is wanted", self.quoted(value.ty), self.quoted(wanted));
        let help = match (value.ty, wanted) {
            _ if self.either_is_wrong(value.ty, wanted) => return Value::wrong(value.span).expr,
            (TypeId::SIGNAL, _) => "follow it with `>> stop` to publish nothing, or with `>> value`",
            (_, TypeId::SIGNAL) => "give the `def` a result type, or follow this with `>> signal`",
            _ => return self.mismatch(value, wanted, None),
        };
        self.fail(Diagnostic::error(value.span, message).help(help)).expr
    }

    /// A combinator where one value is needed.
    pub(super) fn deflate(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Value<'a> {
        let flow = self.flow(syntax, Taker::Wants(expected.filter(|&ty| !self.types().is_open(ty))));
        let (left, symbol, function) = match (syntax.kind, flow.kind) {
            (Syntax::Parallel([left, ..]), FlowKind::Parallel([flow, ..])) => (Some((left, flow)), "|", "or"),
            (Syntax::Sequence { source, binding: None, .. }, FlowKind::Sequence { left, .. }) => {
                (Some((source, left)), ">>", "shift_right")
            }
            _ => (None, "", ""),
        };
        if let Some((left, _)) = left.filter(|(left, flow)| flow.ty != TypeId::ERROR && !self.may_wait(left)) {
            let diagnostic = Diagnostic::error(
                syntax.span,
                format!("`{symbol}` combines flows; for bits, `import bits` and call `bits.{function}`"),
            );
            return self.fail(diagnostic.also(left.span, "this has its one value at once, so no flow is meant"));
        }
        Value::new(ExprKind::Deflate(self.boxed(flow)), flow.ty, syntax.span)
    }

    /// Whether the expression has a call, a `future`, a `def`'s formal or a `stop`.
    fn may_wait(&mut self, mut syntax: &'a ast::Expr<'a>) -> bool {
        while let Some(base) = syntax.base() {
            match syntax.kind {
                Syntax::Call { .. } => return true,
                Syntax::Index { indices, .. } if indices.iter().any(|index| self.may_wait(index)) => return true,
                _ => syntax = base,
            }
        }
        match syntax.kind {
            Syntax::Name(name) => match self.find(Ident { name, span: syntax.span }) {
                Some((super::scope::Meaning::Variable { id, .. }, _)) => {
                    self.tree.variables[id].kind == VariableKind::Future
                }
                found => found.is_none(),
            },
            Syntax::Literal(_) => false,
            Syntax::Parenthesized(inner) | Syntax::Unary { operand: inner, .. } => self.may_wait(inner),
            Syntax::Chain { first, rest } => {
                self.may_wait(first) || rest.iter().any(|(.., operand)| self.may_wait(operand))
            }
            Syntax::Parallel(parts) | Syntax::Coalesce(parts) => parts.iter().any(|part| self.may_wait(part)),
            Syntax::Sequence { source, binding: None, then } => self.may_wait(source) || self.may_wait(then),
            _ => true,
        }
    }

    pub(super) fn publish(&mut self, syntax: &'a ast::Expr<'a>, span: Span) -> Stmt<'a> {
        let frame = *self.frame();
        let is_def = frame.kind == Some(ProcedureKind::Def);
        if !is_def {
            self.report(
                Diagnostic::error(span, "only a `def` can publish")
                    .help("a procedure gives its one value with `return`"),
            );
        }
        let flow = self.flow(syntax, if is_def { Taker::Wants(frame.result) } else { Taker::Nobody });
        Stmt { kind: StmtKind::Publish(self.boxed(flow)), span }
    }

    pub(super) fn future(
        &mut self,
        name: Ident,
        ty: Option<&'a ast::Expr<'a>>,
        syntax: &'a ast::Expr<'a>,
    ) -> StmtKind<'a> {
        let ty = ty.map(|ty| self.variable_type(ty));
        let flow = self.flow(syntax, Taker::Wants(ty));
        let variable = self.declare_variable(name, flow.ty, VariableKind::Future, Access::Value);
        if self.is_top_level() {
            self.unit.futures.push(variable);
        }
        StmtKind::Future { variable, flow: self.boxed(flow) }
    }

    /// If a procedure that captures nothing names a top-level future, makes a module variable of the future's cell.
    pub(super) fn share_future(&mut self, variable: VarId, name: Ident) -> bool {
        if !self.unit.frames.first().is_some_and(|top| top.has_ended) || !self.unit.futures.contains(&variable) {
            return false;
        }
        self.touch_module_variable(name.name, name.span);
        if !self.tree.module_futures.contains_key(&variable) {
            let Variable { ty, span, .. } = self.tree.variables[variable];
            let mut field = |name, ty| Field { name: self.program.names.intern(name), ty, default: None, span };
            let fields = vec![field("state", TypeId::INTEGER), field("value", ty)];
            let ty = self.new_type(Type::Record(Arc::new(Record { fields, ..Record::default() })), span);
            // No script can write this name, and a reload keeps the variable by it.
            let name = self.program.names.intern(&format!("future {}", self.text(name.name)));
            let cell = self.new_global(name, ty);
            let declared = Declared { item: Item::Global(cell), span, is_exported: false };
            self.program.modules[self.place.module].scope.insert(name, declared);
            self.tree.module_futures.insert(variable, cell);
            if !self.inherits_variable(name) {
                self.initialise_early(cell, span);
            }
        }
        true
    }

    pub(super) fn fork(&mut self, syntax: &'a ast::Expr<'a>) -> Option<StmtKind<'a>> {
        let value = match syntax.kind {
            Syntax::Call { .. } => {
                let call = self.postfix(syntax, true);
                self.as_value_or_nothing(call, None, syntax.span)
            }
            _ => {
                let callee = self.denote(syntax, None);
                self.apply(callee, Invocation::bare(syntax.span, true))
            }
        };
        if let ExprKind::Call(call) = value.expr.kind
            && self.types().signature(call.signature).is_some_and(|signature| signature.kind == ProcedureKind::Process)
        {
            let mut call = *call;
            if let Callee::Nested(id) = call.callee {
                let callee = self.escaping(node(ExprKind::Nested(id), call.signature, syntax.span));
                call.callee = Callee::Value(self.boxed(callee));
            } else if let Callee::Value(&callee) = call.callee {
                let callee = self.escaping(callee);
                call.callee = Callee::Value(self.boxed(callee));
            }
            return Some(StmtKind::Fork(self.boxed(call)));
        }
        if !value.is_wrong() {
            let diagnostic = Diagnostic::error(syntax.span, "only a process can be forked");
            self.report(diagnostic.help("declare it with `process`; `run a | b` runs other calls side by side"));
        }
        None
    }
}
