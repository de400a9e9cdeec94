//! The built-in functions of numbers and ordinals.

use super::Checker;
use super::builtin::Function;
use super::call::Invocation;
use super::operator::Partial;
use super::value::{Denotation, Operand, Value, integer};
use crate::diagnostic::Diagnostic;
use crate::program::Item;
use crate::source::Span;
use crate::typed::{Arithmetic, Comparison, Expr, ExprKind, UnaryOp};
use crate::types::TypeId;

impl<'a> Checker<'a, '_> {
    pub(super) fn denote_operand(&mut self, operand: Operand<'a>) -> (Denotation<'a>, Span) {
        match operand {
            Operand::Syntax(syntax) => (self.denote(syntax, None), syntax.span),
            Operand::Checked(value) => (value.into(), value.span()),
        }
    }

    pub(super) fn type_operand(&mut self, operand: Operand<'a>) -> (TypeId, Span) {
        let (denotation, span) = self.denote_operand(operand);
        (self.as_type(denotation, span), span)
    }

    /// The operand of a built-in function, if `is_fit` accepts its type.
    fn fit(
        &mut self,
        value: Value<'a>,
        call: Invocation<'a>,
        wanted: &str,
        is_fit: impl Fn(&Self, TypeId) -> bool,
    ) -> Option<Expr<'a>> {
        if is_fit(self, value.ty()) {
            return Some(value.expr);
        }
        self.unfit(value, &format!("`{}`", self.excerpt(call.callee)), wanted);
        None
    }

    fn fit_operand(
        &mut self,
        operand: Operand<'a>,
        call: Invocation<'a>,
        wanted: &str,
        is_fit: impl Fn(&Self, TypeId) -> bool,
    ) -> Option<Expr<'a>> {
        let value = self.operand(operand, None);
        self.fit(value, call, wanted, is_fit)
    }

    /// A type given to a built-in function, if `is_fit` accepts it.
    fn fit_type(
        &mut self,
        (ty, span): (TypeId, Span),
        wanted: &str,
        is_fit: impl Fn(&Self, TypeId) -> bool,
    ) -> Option<TypeId> {
        if !is_fit(self, ty) && ty != TypeId::ERROR {
            self.error(span, format!("{wanted} is needed here, not {}", self.quoted(ty)));
        }
        is_fit(self, ty).then(|| self.types().unpacked(ty))
    }

    pub(super) fn is_ordinal(&self, ty: TypeId) -> bool {
        self.types().bounds(ty).is_some()
    }

    fn is_integer(&self, ty: TypeId) -> bool {
        self.types().is_integer(ty)
    }

    /// The base type of an ordinal. Modula-3's `CHAR` is a base type to its programs.
    pub(super) fn base_of(&self, ty: TypeId) -> TypeId {
        let is_byte = self.is_modula3() && self.types().is_subtype(ty, TypeId::BYTE_CHAR, self.known());
        if is_byte { TypeId::BYTE_CHAR } else { self.types().base(ty) }
    }

    /// The common base type of two ordinals, if they have one.
    pub(super) fn common_base(&self, a: TypeId, b: TypeId) -> Option<TypeId> {
        let types = self.types();
        let base = if self.base_of(a) == self.base_of(b) { self.base_of(a) } else { types.base(a) };
        (self.is_ordinal(a) && types.same(types.base(a), types.base(b))).then_some(base)
    }

    /// `a operator b`, for operands that are known to suit it.
    pub(super) fn arithmetic(&mut self, operator: Arithmetic, a: Expr<'a>, b: Expr<'a>, span: Span) -> Expr<'a> {
        let mut partial = Partial::new(a.into());
        if !self.extend_arithmetic(&mut partial, operator, span, b) {
            return Value::wrong(span).expr;
        }
        Expr { span, ..self.finish(partial).expr }
    }

    pub(super) fn absolute(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([x], _) = self.operands(call, ["x"], None)?;
        let x = self.fit_operand(x, call, "a number", Self::is_number)?;
        Some(self.sign_operation(UnaryOp::Abs, x, call.span))
    }

    pub(super) fn float(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([x], ty) = self.operands(call, ["x"], Some("T"))?;
        let x = self.operand(x, None);
        if x.ty() == TypeId::TEXT {
            let diagnostic = Diagnostic::error(
                x.span(),
                format!("`{}` needs a number, but this is {}", self.word("float"), self.quoted(x.ty())),
            );
            return Some(self.fail(diagnostic.hint(self.explicit_conversion(x, TypeId::REAL, call.span))));
        }
        let x = self.fit(x, call, "a number", Self::is_number)?;
        let default = (if self.is_modula3() { TypeId::REAL32 } else { TypeId::REAL }, call.span);
        let ty = ty.map_or(default, |ty| self.type_operand(ty));
        let ty = self.fit_type(ty, "a real type", |this, ty| this.types().is_real(ty))?;
        Some(Expr { span: call.span, ..self.to_real(x, ty) }.into())
    }

    pub(super) fn whole_number(&mut self, op: UnaryOp, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([x], ty) = self.operands(call, ["x"], Some("T"))?;
        let x = self.fit_operand(x, call, "a real", |this, ty| {
            this.types().is_real(ty) || this.is_integer(ty) && !this.is_modula3()
        })?;
        let ty = ty.map_or((TypeId::INTEGER, call.span), |ty| self.type_operand(ty));
        let ty = self.fit_type(ty, "an integer type", Self::is_integer)?;
        let rounded = |value: f64| match op {
            UnaryOp::Trunc => value.trunc(),
            UnaryOp::Floor => value.floor(),
            UnaryOp::Ceiling => value.ceil(),
            _ => crate::real::round(value),
        };
        let whole = match x.kind {
            _ if self.is_integer(x.ty) => x,
            ExprKind::Real(value) if (i64::MIN as f64..i64::MAX as f64).contains(&rounded(value)) => {
                integer(rounded(value) as i64, call.span)
            }
            _ => Expr { kind: ExprKind::Unary(op, self.boxed(x)), ty: TypeId::INTEGER, span: call.span },
        };
        Some(if whole.ty == ty { whole } else { self.in_range(whole, ty) }.into())
    }

    pub(super) fn extreme(&mut self, operator: Arithmetic, call: Invocation<'a>) -> Option<Value<'a>> {
        if call.actuals.len() == 1 && !self.is_modula3() {
            let (denotation, span) = self.denote_operand(call.actuals[0].operand);
            if let Denotation::Type(ty) = denotation {
                return self.type_bound(
                    if operator == Arithmetic::Min { Function::First } else { Function::Last },
                    ty,
                    span,
                );
            }
            let is_wrong = self.as_value(denotation, None, span).is_wrong();
            return (!is_wrong).then(|| {
                self.refuse(
                    call.span,
                    format!("`{}` takes two or more values, or an ordinal type", self.excerpt(call.callee)),
                )
            });
        }
        let operands: Vec<_> = match call.actuals.len() <= 2 || self.is_modula3() {
            true => self.operands(call, ["x", "y"], None)?.0.into(),
            false => self.positional(call).collect(),
        };
        let values: Vec<_> = operands.into_iter().map(|operand| self.operand(operand, None)).collect();
        let (mut partial, mut base) = (Partial::new(values[0]), Some(values[0].ty()));
        for &value in &values[1..] {
            base = base.and_then(|base| self.common_base(base, value.ty()));
            if !self.extend_arithmetic(&mut partial, operator, call.span, value.expr) {
                let (a, b) = (values[0].ty(), value.ty());
                let message = format!(
                    "`{}` needs numbers or ordinals of one type, not {} and {}",
                    self.excerpt(call.callee),
                    self.quoted(a),
                    self.quoted(b)
                );
                return (!self.either_is_wrong(a, b)).then(|| self.refuse(call.span, message));
            }
        }
        let result = Expr { span: call.span, ..self.finish(partial).expr };
        Some(self.retyped(result, base.unwrap_or(result.ty)).into())
    }

    pub(super) fn odd(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([x], _) = self.operands(call, ["x"], None)?;
        let x = self.fit_operand(x, call, "an integer", Self::is_integer)?;
        let rest = self.arithmetic(Arithmetic::Mod, x, integer(2, call.span), call.span);
        self.compare(Comparison::NotEqual, rest, integer(0, call.span), call.span)
    }

    pub(super) fn cap(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([c], _) = self.operands(call, ["c"], None)?;
        let c = self.converted(c, TypeId::CHAR);
        if let ExprKind::Int(code @ 0..128) = c.kind {
            return Some(Value::new(ExprKind::Int((code as u8).to_ascii_uppercase().into()), TypeId::CHAR, call.span));
        }
        let (texts, name) = (self.library_module("texts", call.span)?, self.program.names.intern("cap"));
        self.depend_on(texts);
        let Item::Procedure(id, _) = self.program.modules[texts].scope.get(&name)?.item else { return None };
        Some(self.call_with(id, &[c.into()], call.span))
    }

    pub(super) fn chr(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([code], _) = self.operands(call, ["code"], None)?;
        let code = self.fit_operand(code, call, "an integer", Self::is_integer)?;
        Some(Expr { span: call.span, ..self.in_range(code, TypeId::CHAR) }.into())
    }

    pub(super) fn ord(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([x], _) = self.operands(call, ["x"], None)?;
        let x = self.fit_operand(x, call, "a char, a boolean or another ordinal", Self::is_ordinal)?;
        let is_long = self.is_modula3() && self.types().base(x.ty) == TypeId::LONGINT;
        Some(
            Expr { span: call.span, ..self.retyped(x, if is_long { TypeId::LONGINT } else { TypeId::INTEGER }) }.into(),
        )
    }

    pub(super) fn val(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([a, b], _) = self.operands(call, ["i", "T"], None)?;
        let (mut number, mut ty) = (self.denote_operand(a), self.denote_operand(b));
        if matches!(number.0, Denotation::Type(_)) && !self.is_modula3() {
            std::mem::swap(&mut number, &mut ty);
        }
        let (number, ty) = (self.as_value(number.0, None, number.1), (self.as_type(ty.0, ty.1), ty.1));
        let ty = self.fit_type(ty, "an ordinal type", Self::is_ordinal)?;
        let number = self.fit(number, call, "an integer", Self::is_integer)?;
        Some(Expr { span: call.span, ..self.in_range(number, ty) }.into())
    }

    /// `inc` and `dec`.
    pub(super) fn count(&mut self, operator: Arithmetic, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([target], step) = self.operands(call, ["v"], Some("n"))?;
        let (target, span) = (self.operand(target, None), call.span);
        self.check_assignable(target);
        let step =
            step.map_or(Some(integer(1, span)), |step| self.fit_operand(step, call, "an integer", Self::is_integer))?;
        let target = self.fit(target, call, "an ordinal", Self::is_ordinal)?;
        let current = self.retyped(Expr { kind: ExprKind::Current, ..target }, TypeId::INTEGER);
        let sum = self.arithmetic(operator, current, self.retyped(step, TypeId::INTEGER), span);
        let value = if target.ty == TypeId::INTEGER { sum } else { self.in_range(sum, target.ty) };
        Some(self.effects_of(&[self.update(target, value, span)], span))
    }
}
