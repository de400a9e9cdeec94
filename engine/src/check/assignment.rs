//! Assignments.

use super::Checker;
use super::operator::Partial;
use super::scope::{Meaning, State};
use super::value::{Access, Denotation, Member, Operand, Readonly, Value};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::program::ProcId;
use crate::source::Span;
use crate::syntax::MAX_ERRORS;
use crate::syntax::ast::{self, Operator};
use crate::typed::{Expr, ExprKind, Stmt, StmtKind};
use crate::types::TypeId;

impl<'a> Checker<'a, '_> {
    pub(super) fn assignment(
        &mut self,
        written: &'a ast::Expr<'a>,
        operator: Option<Operator>,
        value: &'a ast::Expr<'a>,
        span: Span,
    ) -> Option<StmtKind<'a>> {
        if let (ast::ExprKind::Name(name), None, false) = (written.kind, operator, self.is_modula3())
            && self.find(ast::Ident { name, span: written.span }).is_none()
        {
            return self.assignment_to_unknown(ast::Ident { name, span: written.span }, value);
        }
        let target = match self.denote(written, None) {
            Denotation::Bound(&receiver, Member::Property { get, set }) => {
                let Some(set) = set else {
                    self.error(written.span, format!("the property `{}` cannot be set", self.excerpt(written.span)));
                    return None;
                };
                return Some(self.set_property(receiver, (get, set), operator, value, span));
            }
            other => self.as_value(other, None, written.span),
        };
        if operator.is_none() && self.is_own_name(target.expr) {
            let diagnostic =
                Diagnostic::error(written.span, "a procedure does not give its result by assigning to its name");
            let code = format!("{} {}", self.word("return"), self.code(value.span));
            self.report(diagnostic.hint(Hint::rewrite("write %", span, code)));
            return None;
        }
        self.check_assignable(target);
        let Some(operator) = operator else {
            let value = self.stored(value, target.ty());
            if let (ExprKind::MapEntry { map, key }, TypeId::ERROR) = (target.expr.kind, value.ty) {
                self.propose_removal([map.span, key.span], value.span, span);
            }
            return Some(self.store(target.expr, value, span).kind);
        };
        let current = Expr { kind: ExprKind::Current, ..target.expr };
        let result = self.combine(current, operator, value, span);
        self.check_floor_division(value, result.ty);
        let result = self.try_convert(result, target.ty()).unwrap_or_else(|| self.wrong_update(target, result));
        Some(self.update(target.expr, result, span).kind)
    }

    /// `m[key] := nil` removes an entry in other languages.
    #[cold]
    fn propose_removal(&mut self, entry: [Span; 2], value: Span, statement: Span) {
        if let Some(code) = self.fill("@0.remove(#1)", &entry).filter(|_| self.code(value) == "nil")
            && let Some(mismatch) = self.diagnostics.last_mut().filter(|last| last.span == value)
        {
            mismatch.replace_hint(Some(Hint::rewrite("to remove the entry, write %", statement, code)));
        }
    }

    fn is_own_name(&self, target: Expr<'a>) -> bool {
        let frame = self.frame();
        frame.result.is_some()
            && matches!(target.kind, ExprKind::Constant(_) | ExprKind::Nested(_))
            && self.code(target.span) == self.text(self.program.procedures[frame.procedure].name)
    }

    /// The `var` was probably left out, so the name is declared now and its later uses are not blamed.
    #[cold]
    fn assignment_to_unknown(&mut self, name: ast::Ident, value: &'a ast::Expr<'a>) -> Option<StmtKind<'a>> {
        let declaration = Hint::new(
            format!("to declare it, write `var {} := ...`", self.text(name.name)),
            [Edit::before(name.span, "var ")],
        );
        let is_sign = |slip: &&mut Diagnostic| {
            slip.span.source == name.span.source && (name.span.end..value.span.start).contains(&slip.span.start)
        };
        if let Some(slip) = self.diagnostics.iter_mut().take(MAX_ERRORS).find(is_sign) {
            // `total = 0` is one mistake.
            slip.helps = vec![declaration.help];
            slip.edits.extend(declaration.edits);
        } else if !self.is_unread(name.name, name.span) {
            let diagnostic = self.unknown_name(name);
            let is_slip =
                diagnostic.message.ends_with('?') || !diagnostic.edits.is_empty() || !diagnostic.helps.is_empty();
            self.report(if is_slip { diagnostic.help(declaration.help) } else { diagnostic.hint(declaration) });
        }
        self.value(value, Some(TypeId::ERROR));
        if self.scopes.get(self.place.scope, name.name).is_none() {
            self.declare(name, State::Done(Meaning::Wrong));
        }
        None
    }

    #[cold]
    fn wrong_update(&mut self, target: Value<'a>, result: Expr<'a>) -> Expr<'a> {
        if self.either_is_wrong(target.ty(), result.ty) {
            return Value::wrong(result.span).expr;
        }
        let (name, held, given) = (self.excerpt(target.span()), self.quoted(target.ty()), self.quoted(result.ty));
        let mut diagnostic = Diagnostic::error(result.span, format!("`{name}` is {held}, but this gives {given}"));
        if self.types().is_integer(target.ty()) && self.types().is_real(result.ty) {
            diagnostic = diagnostic
                .help(format!("declare `{name}` as a `real` (`0.0`, not `0`), or divide integers with `div`"));
        }
        self.fail(diagnostic).expr
    }

    fn combine(&mut self, current: Expr<'a>, operator: Operator, operand: &'a ast::Expr<'a>, span: Span) -> Expr<'a> {
        let mut partial = Partial::new(current.into());
        self.extend(&mut partial, operator, span, Operand::Syntax(operand));
        self.finish(partial).expr
    }

    pub(super) fn update(&self, target: Expr<'a>, value: Expr<'a>, span: Span) -> Stmt<'a> {
        Stmt { kind: StmtKind::Update { target: self.boxed(target), value: self.boxed(value) }, span }
    }

    fn set_property(
        &mut self,
        mut receiver: Value<'a>,
        (get, set): (ProcId, ProcId),
        operator: Option<Operator>,
        value: &'a ast::Expr<'a>,
        span: Span,
    ) -> StmtKind<'a> {
        let mut block = Vec::new();
        let value = match operator {
            None => self.value(value, self.program.signature(get).result).expr,
            Some(operator) => {
                receiver = self.evaluated_once(receiver, &mut block);
                let current = self.call_with(get, &[receiver], receiver.span());
                self.combine(current.expr, operator, value, span)
            }
        };
        let value = self.escaping(value);
        let call = self.call_with(set, &[receiver, value.into()], span);
        block.push(Stmt { kind: StmtKind::Evaluate(self.boxed(call.expr)), span });
        StmtKind::Block(self.slice(&block))
    }

    /// An alias of a designator, or a copy of any other value, made at the end of `block`.
    pub(super) fn evaluated_once(&mut self, value: Value<'a>, block: &mut Vec<Stmt<'a>>) -> Value<'a> {
        if !value.is_designator() || self.types().is_reference(value.ty()) {
            return self.temporary(value.expr, block).into();
        }
        let (variable, expr) = self.hidden_variable(value.ty(), value.span());
        self.tree.variables[variable].kind = crate::typed::VariableKind::Alias;
        block.push(Stmt { kind: StmtKind::Alias { variable, designator: self.boxed(value.expr) }, span: value.span() });
        Value { expr, ..value }
    }

    pub(super) fn check_assignable(&mut self, target: Value<'a>) {
        if matches!(target.access, Access::Writable | Access::Entry) {
            self.note_write(Some(&target.expr), target.span());
        } else if target.ty() != TypeId::ERROR {
            let (reason, help) = self.why_not_writable(target);
            let message = format!("cannot assign to `{}`: {reason}", self.excerpt(target.span()));
            let is_receiver = target.access == Access::Readonly(Readonly::Receiver);
            let header = self.around(self.program.procedures[self.frame().procedure].span).0;
            let method = header.strip_suffix("method").filter(|_| is_receiver && help.contains("`var method`"));
            let edit = method.map(|before| Edit::before(Span { start: before.len() as u32, ..target.span() }, "var "));
            if edit.is_none() || self.note_write_to_receiver() {
                self.report(Diagnostic::error(target.span(), message).hint(Hint::new(help, edit)));
            }
        }
    }

    /// Why not, and what to do.
    pub(super) fn why_not_writable(&self, value: Value<'a>) -> (String, String) {
        let mut whole = &value.expr;
        while let ExprKind::Field { record: next, .. }
        | ExprKind::Element { sequence: next, .. }
        | ExprKind::Subarray { array: next, .. } = whole.kind
        {
            whole = next;
        }
        let (name, var) = (self.excerpt(whole.span), self.word("var"));
        let copy = format!("copy it into a `{var}`, and change that");
        match (value.access, whole.kind) {
            (_, _) if whole.ty == TypeId::TEXT && !std::ptr::eq(whole, &value.expr) => {
                ("a text cannot be changed".to_owned(), "make a new one with `&`, `sub` or `replace`".to_owned())
            }
            (Access::Readonly(Readonly::Formal), _) => (
                format!("`{name}` is a `{}` formal", self.word("readonly")),
                format!("declare it `{var}` to change the caller's variable"),
            ),
            (Access::Readonly(Readonly::Receiver), _) if self.types().record(whole.ty).is_some() => (
                "a record's `self` is read-only".to_owned(),
                "write `var method` to let the method change it".to_owned(),
            ),
            (Access::Readonly(Readonly::Receiver), _) => ("`self` always names the same object".to_owned(), copy),
            (Access::Readonly(Readonly::LoopVariable), _) => (
                format!("`{name}` is a loop's variable"),
                format!("{copy}; to change an element, assign to it by its index"),
            ),
            (Access::Readonly(Readonly::With), _) => (format!("`{name}` names a value, not a variable"), copy),
            (Access::Readonly(Readonly::SharedObject), _) => (
                format!("`{name}` is a process's `shared` formal"),
                "change the object through its operations".to_owned(),
            ),
            (Access::Readonly(Readonly::HostConstant), _) => (format!("`{name}` is a constant"), copy),
            (_, ExprKind::MapEntry { .. }) => (
                "a map's entry is not a variable".to_owned(),
                format!("{copy}; then assign it back with `{name} := ...`"),
            ),
            (_, ExprKind::Variable(_)) => (format!("`{name}` is a `future` or a `def`'s formal"), copy),
            _ if self.constant(whole).is_some() => {
                (format!("`{name}` is a constant"), format!("use a variable, declared with `{var}`"))
            }
            _ => (format!("`{name}` is a computed value"), format!("keep it in a variable, declared with `{var}`")),
        }
    }
}
