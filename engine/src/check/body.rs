//! The bodies of procedures, and what they capture.

use std::sync::Arc;

use super::scope::{Meaning, State};
use super::value::{Access, Readonly, Value};
use super::{Checker, Place};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::name::Name;
use crate::program::{Body, ProcId};
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::{ExprKind, Procedure, Stmt, StmtKind, VarId, VariableKind};
use crate::types::{Mode, ProcedureKind, Signature, TypeId};

#[derive(Clone, Copy)]
pub(super) struct BodyWork<'a> {
    pub id: ProcId,
    pub syntax: &'a ast::Procedure<'a>,
    pub place: Place,
}

/// A procedure whose body is being checked.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub procedure: ProcId,
    /// Absent at the top level.
    pub kind: Option<ProcedureKind>,
    pub result: Option<TypeId>,
    /// The signature, if a result type may be added at its end.
    pub signature: Option<Span>,
    pub is_isolated: bool,
    /// The shared object type whose operation this is, or is inside.
    pub operation_of: Option<TypeId>,
    /// How many loops enclose the present statement.
    pub loops: u32,
    pub is_in_guard: bool,
    /// The top level's frame outlasts its variables: the signatures of the remaining procedures are read in it.
    pub has_ended: bool,
}

impl Frame {
    pub fn top_level(procedure: ProcId) -> Frame {
        Frame {
            procedure,
            kind: None,
            result: None,
            signature: None,
            is_isolated: false,
            operation_of: None,
            loops: 0,
            is_in_guard: false,
            has_ended: false,
        }
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn frame(&self) -> &Frame {
        self.unit.frames.last().expect("all code is inside a procedure or a top level")
    }

    pub(super) fn frame_mut(&mut self) -> &mut Frame {
        self.unit.frames.last_mut().expect("all code is inside a procedure or a top level")
    }

    /// Has the body of a procedure that captures nothing checked at the end of the unit.
    pub(super) fn schedule(&mut self, work: BodyWork<'a>) {
        let is_heading = matches!(work.syntax.body, ast::Body::None) && self.unit.exports_all;
        if !is_heading && !matches!(self.program.procedures[work.id].body, Body::External) {
            self.unit.bodies.push_back(work);
        }
    }

    pub(super) fn check_bodies(&mut self) {
        while let Some(work) = self.unit.bodies.pop_front().filter(|work| self.pay_for_node(work.syntax.span)) {
            let procedure = self.procedure_body(work);
            if !self.is_trial(work.place) {
                self.tree.procedures.push(procedure);
            }
        }
    }

    /// A procedure inside an isolated one is isolated too.
    pub(super) fn inherit_isolation(&mut self, id: ProcId) {
        self.program.procedures[id].is_isolated |= self.frame().is_isolated;
    }

    pub(super) fn procedure_literal(&mut self, syntax: &'a ast::Procedure<'a>, span: Span) -> Value<'a> {
        if let Some(parameter) = syntax.type_parameters.first() {
            return self.refuse(parameter.span, "a procedure with type formals must be declared at the top level");
        }
        let name = Ident { name: self.program.names.intern("<procedure>"), span };
        let id = self.new_procedure(name, syntax, None);
        self.inherit_isolation(id);
        let procedure = self.procedure_body(BodyWork { id, syntax, place: self.place });
        Value::new(ExprKind::Literal(self.boxed(procedure)), self.program.procedures[id].signature, span)
    }

    pub(super) fn procedure_body(&mut self, BodyWork { id, syntax, place }: BodyWork<'a>) -> Procedure<'a> {
        self.complete(self.program.procedures[id].signature);
        let signature = Arc::clone(self.program.signature(id));
        let is_operation = syntax.kind == ast::ProcedureKind::Operation;
        let inherited = self.unit.frames.last().and_then(|outer| outer.operation_of);
        self.unit.frames.push(Frame {
            kind: Some(signature.kind),
            result: signature.result,
            signature: matches!(syntax.signature.raises, ast::Raises::Unstated).then_some(syntax.signature.span),
            is_isolated: self.program.procedures[id].is_isolated,
            operation_of: signature.formals.first().filter(|_| is_operation).map(|receiver| receiver.ty).or(inherited),
            ..Frame::top_level(id)
        });
        let (formals, body, end) = self.at(place, |this| {
            this.scoped(syntax.span, |this| {
                let formals = this.declare_formals(&signature, syntax);
                let mut body = Vec::new();
                let end = this.body_statements(syntax, &mut body);
                (this.slice(&formals), this.slice(&body), end)
            })
        });
        self.unit.frames.pop();
        Procedure { id, formals, body, end, spelling: place.spelling, is_operation }
    }

    fn declare_formals(&mut self, signature: &Signature, syntax: &ast::Procedure<'a>) -> Vec<VarId> {
        let written =
            syntax.signature.formals.iter().flat_map(|group| group.variables.names.iter().map(|_| group.mode));
        let receivers = signature.formals.len().saturating_sub(written.clone().count());
        let written = std::iter::repeat_n(None, receivers).chain(written.map(Some));
        let formals = signature.formals.iter().zip(written).map(|(formal, written)| {
            let (kind, access) = match (signature.kind, formal.mode, written) {
                (ProcedureKind::Def, ..) => (VariableKind::Future, Access::Value),
                (_, Mode::Value, Some(ast::Mode::Shared)) => {
                    (VariableKind::Formal(Mode::Value), Access::Readonly(Readonly::SharedObject))
                }
                (_, Mode::Value | Mode::Readonly, None) => {
                    (VariableKind::Formal(formal.mode), Access::Readonly(Readonly::Receiver))
                }
                (_, Mode::Readonly, _) => (VariableKind::Formal(Mode::Readonly), Access::Readonly(Readonly::Formal)),
                (_, mode, _) => (VariableKind::Formal(mode), Access::Writable),
            };
            // A signature may be empty, and an empty span would make `self` a missing name.
            let name = Ident {
                name: formal.name,
                span: written.and(Some(formal.span)).or(syntax.name.map(|name| name.span)).unwrap_or(syntax.span),
            };
            let (id, meaning) = self.variable_meaning(name, formal.ty, kind, access);
            if self.scopes.get(self.place.scope, name.name).is_none() {
                self.declare(name, State::Done(meaning));
            }
            id
        });
        formals.collect()
    }

    /// Gives the place where a missing result is reported.
    fn body_statements(&mut self, syntax: &'a ast::Procedure<'a>, body: &mut Vec<Stmt<'a>>) -> Span {
        match &syntax.body {
            ast::Body::Block(block) => {
                self.block_contents(block, body);
                return block.end;
            }
            &ast::Body::Guards { guards, end } => {
                body.push(self.guards(guards, syntax));
                return end;
            }
            &ast::Body::Expression(value) => match *self.frame() {
                Frame { kind: Some(ProcedureKind::Def), .. } => body.push(self.publish(value, value.span)),
                Frame { result: Some(_), .. } => body.push(self.return_statement(Some(value), value.span)),
                _ => self.expression_body(value, body),
            },
            ast::Body::None | ast::Body::Default(_) => {
                self.error(syntax.name.map_or(syntax.span, |name| name.span), "this procedure needs a body");
            }
        }
        syntax.span
    }

    /// `procedure p() = q()`, where there is no result.
    fn expression_body(&mut self, syntax: &'a ast::Expr<'a>, body: &mut Vec<Stmt<'a>>) {
        let value = self.value_or_nothing(syntax, None);
        if value.access != Access::Nothing && ![TypeId::ERROR, TypeId::NEVER].contains(&value.ty()) {
            let diagnostic =
                Diagnostic::error(syntax.span, "this procedure declares no result, but its body has a value");
            self.report_missing_result(diagnostic, value.ty());
        }
        body.push(Stmt { kind: StmtKind::Evaluate(self.boxed(value.expr)), span: syntax.span });
    }

    /// Reports the first value that a procedure without a result gives.
    pub(super) fn report_missing_result(&mut self, diagnostic: Diagnostic, ty: TypeId) {
        let result = format!(": {}", self.program.describe_type(ty, self.place.spelling));
        let edit = self.frame().signature.map(|signature| Edit::after(signature, &result));
        let hint = match ty {
            TypeId::NULL if !self.is_modula3() => {
                Hint::words("leave the `nil` out, or write a result type after its formals")
            }
            _ => Hint::new(format!("write `{result}` after its formals"), edit),
        };
        let procedure = &self.program.procedures[self.frame().procedure];
        if self.is_misread(procedure.name, procedure.span) {
            return;
        }
        if self.is_on_broken_line(diagnostic.span) || self.note_missing_result() {
            self.report(diagnostic.hint(hint));
        }
    }

    /// Checks that something in the frame of `owner` can be used from here. If it `is_alias`, the procedures between
    /// become local.
    pub(super) fn capture(&mut self, owner: ProcId, name: Ident, is_alias: bool) -> bool {
        let Some(position) = self.unit.frames.iter().rposition(|frame| frame.procedure == owner && !frame.has_ended)
        else {
            let message = format!("`{}` is local to other code, so this procedure cannot use it", self.text(name.name));
            let diagnostic =
                Diagnostic::error(name.span, message).note("methods and top-level procedures capture nothing");
            self.report(diagnostic.help("keep its value in a field, or in a `var` at the top level"));
            return false;
        };
        let inner = &self.unit.frames[position + 1..];
        if is_alias {
            self.local_procedures.extend(inner.iter().map(|frame| (frame.procedure, name.name)));
        }
        if self.frame().is_isolated && self.unit.frames[position].kind.is_none() {
            self.touch_module_variable(name.name, name.span);
        }
        true
    }

    pub(super) fn touch_module_variable(&mut self, name: Name, span: Span) {
        if self.frame().is_isolated && !self.place.is_library {
            let message = format!("isolated code cannot use the module variable `{}`", self.text(name));
            self.report(
                Diagnostic::error(span, message)
                    .note("processes and operations are isolated")
                    .help("pass it as an actual"),
            );
        }
    }

    /// The statements that declare the nested procedures among `meanings`.
    pub(super) fn nested_procedures(&mut self, meanings: &[Meaning], block: &mut Vec<Stmt<'a>>) {
        let nested = meanings
            .iter()
            .filter_map(|meaning| if let Meaning::Nested { id, .. } = *meaning { Some(id) } else { None });
        nested.clone().for_each(|id| self.inherit_isolation(id));
        for id in nested {
            let Some(work) = self.unit.nested.remove(&id) else { continue };
            if let Some(procedure) = self.deeper(work.syntax.span, |this| this.procedure_body(work)) {
                block.push(Stmt { kind: StmtKind::Procedure(self.boxed(procedure)), span: work.syntax.span });
            }
        }
    }
}
