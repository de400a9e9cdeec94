//! Correcting, by the types, the hints that `syntax::mend` has given from the syntax alone.
//!
//! The tree of a faulty line is that of the mended text, and a token that a hint supplies has the span of its edit.

use super::Checker;
use super::builtin::Function;
use super::call::Invocation;
use crate::diagnostic::{Diagnostic, Hint};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, UnaryOperator};
use crate::typed::Expr;
use crate::types::TypeId;

impl<'a> Checker<'a, '_> {
    /// The syntax error whose hint has supplied the token at `span`.
    fn supplier(&mut self, span: Span) -> Option<&mut Diagnostic> {
        (self.is_on_broken_line(span) && self.gives_hints()).then_some(())?;
        self.diagnostics.iter_mut().find(|error| error.edits.iter().any(|edit| edit.span == span))
    }

    /// Gives another hint in place of the one that has supplied the token at `span`, if one has.
    pub(super) fn amend(&mut self, span: Span, hint: Option<Hint>) {
        if let Some(error) = self.supplier(span) {
            error.replace_hint(hint);
        }
    }

    /// `x as T` is read as `narrow(x, T)`, and `x is T` as `istype(x, T)`, which suit only some types.
    pub(super) fn amend_type_test(&mut self, function: Function, value: Expr<'a>, ty: TypeId, call: Invocation<'a>) {
        if self.supplier(call.callee).is_none() || value.ty == TypeId::ANY {
            return;
        }
        let is_reference = |ty| self.types().is_reference(ty) && ty != TypeId::TEXT;
        let hint = match function {
            _ if is_reference(value.ty) && self.is_testable(value, ty, call.span) => return,
            Function::Narrow => self.explicit_conversion(value.into(), ty, call.span),
            _ if value.ty == TypeId::ERROR => return,
            _ => Some(Hint::words(format!(
                "this is always {}; `istype` tests an `any`, or an object for a subtype",
                self.quoted(value.ty)
            ))),
        };
        self.amend(call.callee, hint);
    }

    /// `a ** b` is read as `math.pow(a, b)`, but that of integers is an integer. Says whether `call` is one.
    pub(super) fn amend_power(&mut self, call: &'a ast::Expr<'a>) -> bool {
        let Some((callee, ..)) = self.supplied_power(call) else { return false };
        let (mut last, mut are_whole) = (call, true);
        while let Some((_, base, exponent)) = self.supplied_power(last) {
            are_whole &= self.is_whole(base);
            last = exponent;
        }
        are_whole &= self.is_whole(last) && !matches!(last.kind, Syntax::Unary { operator: UnaryOperator::Minus, .. });
        // One hint serves a run of powers, and the first of them decides.
        if let Some(error) = self.supplier(callee).filter(|error| are_whole && error.edits[0].span == callee) {
            let texts = error.helps.iter_mut().chain(error.edits.iter_mut().map(|edit| &mut edit.replacement));
            texts.for_each(|text| *text = text.replace("math.pow(", "math.ipow("));
            if error.message.starts_with("`^`") {
                error.helps.push("exclusive or is `bits.xor(a, b)`".to_owned());
            }
        }
        true
    }

    fn is_whole(&mut self, operand: &'a ast::Expr<'a>) -> bool {
        let ty = self.value(operand, None).ty();
        self.types().is_integer(ty)
    }

    /// The callee, the base and the exponent.
    fn supplied_power(&self, call: &'a ast::Expr<'a>) -> Option<(Span, &'a ast::Expr<'a>, &'a ast::Expr<'a>)> {
        let Syntax::Call { callee, actuals: [base, exponent], .. } = call.kind else { return None };
        let Syntax::Select { member, .. } = callee.kind else { return None };
        (callee.span.start == callee.span.end && self.text(member.name) == "pow").then_some((
            callee.span,
            &base.value,
            &exponent.value,
        ))
    }
}
