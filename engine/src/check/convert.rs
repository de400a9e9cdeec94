//! Using a value as another type.

use super::Checker;
use super::value::{Value, node};
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Expr, ExprKind};
use crate::types::{Conversion, Type, TypeId};

impl<'a> Checker<'a, '_> {
    pub(super) fn conversion_between(&self, from: TypeId, to: TypeId) -> Option<Conversion> {
        match self.is_modula3() {
            true => self.types().assignment(from, to, self.known()),
            false => self.types().script_assignment(from, to, self.known()),
        }
    }

    pub(super) fn expect(&mut self, syntax: &'a ast::Expr<'a>, ty: TypeId) -> Expr<'a> {
        let value = self.value(syntax, Some(ty));
        self.convert(value.expr, ty)
    }

    /// As [`Checker::expect`], for a value that will outlast the statement.
    pub(super) fn stored(&mut self, syntax: &'a ast::Expr<'a>, ty: TypeId) -> Expr<'a> {
        let value = self.value(syntax, Some(ty)).expr;
        self.check_floor_division(syntax, value.ty);
        let value = self.convert(value, ty);
        self.escaping(value)
    }

    #[inline]
    pub(super) fn convert(&mut self, expr: Expr<'a>, to: TypeId) -> Expr<'a> {
        if expr.ty == to {
            return expr;
        }
        self.try_convert(expr, to).unwrap_or_else(|| self.mismatch(expr, to, None))
    }

    pub(super) fn try_convert(&mut self, expr: Expr<'a>, to: TypeId) -> Option<Expr<'a>> {
        let (from, span) = (expr.ty, expr.span);
        if from == to {
            return Some(expr);
        }
        if self.is_unsettled() && self.types().bounds(from).is_none() && self.is_conversion_postponed(expr, to) {
            return Some(expr);
        }
        if let Some(constant) = self.as_real32_constant(expr, to) {
            if matches!(expr.kind, ExprKind::Real(value) if value.is_finite() && (value as f32).is_infinite()) {
                self.error(span, format!("`{}` is too large for a `real32`", self.excerpt(span)));
            }
            return Some(constant);
        }
        let target = self.types().unpacked(to);
        Some(match (self.conversion_between(from, to), expr.kind) {
            (None, _) => return self.real32_optional(expr, to),
            (Some(Conversion::None), ExprKind::Int(_)) if from != TypeId::ERROR && to != TypeId::ERROR => {
                Expr { ty: to, ..expr }
            }
            (Some(Conversion::None), _) => expr,
            (Some(Conversion::Range), _) => self.in_range(expr, to),
            (Some(Conversion::Float), _) => self.to_real(expr, target),
            (Some(Conversion::CharToText), ExprKind::Int(code)) => {
                let letter = u32::try_from(code).ok().and_then(char::from_u32).unwrap_or(char::REPLACEMENT_CHARACTER);
                self.text_constant(letter.encode_utf8(&mut [0; 4]), span)
            }
            (Some(Conversion::ToOptional), _) => {
                let Type::Optional(inner) = self.types()[target] else { return None };
                let present = self.try_convert(expr, inner)?;
                let present = self.escaping(present);
                self.conversion(Conversion::ToOptional, present, target)
            }
            (Some(Conversion::ToAny), _) => {
                let value = self.escaping(expr);
                self.conversion(Conversion::ToAny, value, target)
            }
            (Some(conversion), _) => self.conversion(conversion, expr, target),
        })
    }

    /// Inside a declaration types may be incomplete, so a constant's fit is judged again when they are not.
    /// Says whether that is the only judgement.
    fn is_conversion_postponed(&mut self, expr: Expr<'a>, to: TypeId) -> bool {
        if let Type::Ref { .. } | Type::List(_) | Type::Map { .. } = self.types()[expr.ty] {
            self.complete(expr.ty);
            self.complete(to);
        }
        let is_procedure = self.types().signature(expr.ty).is_some() && self.types().signature(to).is_some();
        if is_procedure || self.conversion_between(expr.ty, to).is_some() {
            self.postpone(move |this| {
                if this.conversion_between(expr.ty, to).is_none() {
                    this.mismatch(expr, to, None);
                }
            });
        }
        is_procedure
    }

    /// In scripts any numeric constant fits `real32`.
    fn as_real32_constant(&self, expr: Expr<'a>, to: TypeId) -> Option<Expr<'a>> {
        let is_number = match expr.kind {
            ExprKind::Real(_) => true,
            ExprKind::Int(_) => self.types().is_integer(expr.ty),
            _ => false,
        };
        (to == TypeId::REAL32 && is_number && !self.is_modula3()).then(|| self.to_real(expr, to))
    }

    fn real32_optional(&self, expr: Expr<'a>, to: TypeId) -> Option<Expr<'a>> {
        let Type::Optional(inner) = self.types()[to] else { return None };
        Some(self.conversion(Conversion::ToOptional, self.as_real32_constant(expr, inner)?, to))
    }

    /// An integer or a real as a real of the type `to`.
    pub(super) fn to_real(&self, expr: Expr<'a>, to: TypeId) -> Expr<'a> {
        let (from, is_single) = (self.types().unpacked(expr.ty), to == TypeId::REAL32);
        match expr.kind {
            _ if from == to => expr,
            ExprKind::Int(value) => {
                node(ExprKind::Real(if is_single { (value as f32).into() } else { value as f64 }), to, expr.span)
            }
            ExprKind::Real(value) => {
                node(ExprKind::Real(if is_single { (value as f32).into() } else { value }), to, expr.span)
            }
            _ if self.types().is_real(from) && from != TypeId::REAL32 && !is_single => {
                self.conversion(Conversion::None, expr, to)
            }
            _ => self.conversion(Conversion::Float, expr, to),
        }
    }

    /// An ordinal, by its number, as a value of any ordinal type.
    pub(super) fn in_range(&mut self, expr: Expr<'a>, to: TypeId) -> Expr<'a> {
        let (Some((first, last)), Some((low, high))) = (self.types().bounds(expr.ty), self.types().bounds(to)) else {
            return Value::wrong(expr.span).expr;
        };
        let is_char = |ty| self.types().base(ty) == TypeId::CHAR;
        let meets_surrogates = |first, last| is_char(to) && !is_char(expr.ty) && first <= 0xdfff && last >= 0xd800;
        match expr.kind {
            ExprKind::Int(value) if (low..=high).contains(&value) && !meets_surrogates(value, value) => {
                Expr { ty: to, ..expr }
            }
            ExprKind::Int(value) => {
                let value = self.program.describe_constant(&Const::Int(value), expr.ty, self.place.spelling);
                let message = format!("{value} is not a value of {}, so this fails if it runs", self.quoted(to));
                self.report(Diagnostic::warning(expr.span, message));
                self.conversion(Conversion::Range, expr, to)
            }
            _ if low <= first && first <= last && last <= high && !meets_surrogates(first, last) => {
                self.conversion(Conversion::None, expr, to)
            }
            _ => self.conversion(Conversion::Range, expr, to),
        }
    }

    /// Refuses a local procedure on its way to be stored: now if that is certain, else when it runs.
    pub(super) fn escaping(&mut self, expr: Expr<'a>) -> Expr<'a> {
        let nested = match expr.kind {
            ExprKind::Nested(id) => Some(id),
            ExprKind::Literal(procedure) => Some(procedure.id),
            ExprKind::Variable(_) | ExprKind::If { .. } | ExprKind::Sequence(..) | ExprKind::Deflate(_)
                if self.types().signature(expr.ty).is_some() =>
            {
                None
            }
            _ => return expr,
        };
        let rule = "a local procedure may be passed down, but cannot be stored or returned";
        if nested.is_some() && self.is_modula3() {
            // The definition makes this a runtime error, even where it is certain.
            self.report(Diagnostic::warning(expr.span, format!("{rule}, so this fails if it runs")));
        } else if let Some(name) = nested.and_then(|id| self.local_procedures.get(&id)).map(|&name| self.text(name)) {
            let diagnostic = Diagnostic::error(expr.span, rule)
                .note(format!("it is local because it uses `{name}`, which may not outlast this call"))
                .help(format!("copy `{name}` into a variable, and use that"));
            self.report(diagnostic);
        }
        node(ExprKind::Escaping(self.boxed(expr)), expr.ty, expr.span)
    }

    /// The initial value of a variable that takes its type from it.
    pub(super) fn inferring_value(&mut self, syntax: &'a ast::Expr<'a>) -> Expr<'a> {
        let value = self.value(syntax, None).expr;
        self.check_floor_division(syntax, value.ty);
        let fault = match self.types()[value.ty] {
            Type::Null if !self.is_modula3() => "`nil`",
            Type::Never => "`stop`",
            Type::OpenArray(_) | Type::BoundedArray(_) => "an open array",
            _ => return self.escaping(value),
        };
        let diagnostic = Diagnostic::error(syntax.span, format!("a variable cannot take its type from {fault}"));
        self.fail(diagnostic.help(format!("write the type: `{} name: Type := ...`", self.word("var")))).expr
    }

    /// Whether part of the type has already been reported as wrong.
    pub(super) fn has_wrong_part(&self, ty: TypeId, depth: u32) -> bool {
        // The inside of a type that is not complete yet only looks wrong.
        let is_wrong = |part| depth > 0 && !self.is_unsettled() && self.has_wrong_part(part, depth - 1);
        match &self.types()[ty] {
            Type::Error => true,
            &Type::Map { key, value } => is_wrong(key) || is_wrong(value),
            &(Type::Optional(part) | Type::Ref { target: part, .. }) => is_wrong(part),
            Type::Procedure(signature) => {
                signature.formals.iter().map(|formal| formal.ty).chain(signature.result).any(is_wrong)
            }
            _ => self.types().element(ty).is_some_and(is_wrong),
        }
    }

    pub(super) fn either_is_wrong(&self, a: TypeId, b: TypeId) -> bool {
        self.has_wrong_part(a, 3) || self.has_wrong_part(b, 3)
    }

    /// Reports that `found` is not of the type `wanted`, which `receiver` may name and place.
    #[cold]
    pub(super) fn mismatch(&mut self, found: Expr<'a>, wanted: TypeId, receiver: Option<(String, Span)>) -> Expr<'a> {
        if self.either_is_wrong(found.ty, wanted) {
            return Value::wrong(found.span).expr;
        }
        let (expected, actual) = (self.quoted(wanted), self.quoted(found.ty));
        let purpose = receiver.as_ref().map(|(name, _)| format!(" for {name}")).unwrap_or_default();
        let mut diagnostic = Diagnostic::error(found.span, format!("expected {expected}{purpose}, found {actual}"));
        diagnostic.related.extend(receiver.map(|(_, declared)| (declared, "declared here".to_owned())));
        let diagnostic = self.telling_apart(diagnostic, wanted, found.ty);
        self.fail(diagnostic.hint(self.conversion_advice(found, wanted))).expr
    }

    /// The type that values of all these types convert to. Those that do not fit the ones before are reported.
    pub(super) fn common_type(&mut self, types: impl IntoIterator<Item = (TypeId, Span)>) -> TypeId {
        let mut common = TypeId::NEVER;
        for (ty, span) in types {
            common = self.join(common, ty).unwrap_or_else(|| {
                if !self.either_is_wrong(common, ty) {
                    let message =
                        format!("this is {}, but the values before it are {}", self.quoted(ty), self.quoted(common));
                    let diagnostic = self.telling_apart(Diagnostic::error(span, message), ty, common);
                    self.report(diagnostic.help("give them one type, or declare that they are `any`"));
                }
                TypeId::ERROR
            });
        }
        common
    }

    pub(super) fn join(&mut self, a: TypeId, b: TypeId) -> Option<TypeId> {
        let types = self.types();
        let (a, b) = (types.unpacked(a), types.unpacked(b));
        let widens =
            |from, to| self.conversion_between(from, to).is_some_and(|conversion| conversion != Conversion::Range);
        match (a, b) {
            (TypeId::ERROR, _) | (_, TypeId::ERROR) => Some(TypeId::ERROR),
            _ if widens(b, a) => Some(a),
            _ if widens(a, b) => Some(b),
            _ if types.bounds(a).is_some() && types.same(types.base(a), types.base(b)) => Some(types.base(a)),
            (TypeId::NULL, other) | (other, TypeId::NULL) if !types.is_open(other) => {
                Some(self.program.types.intern(Type::Optional(other)))
            }
            _ if self.is_object(a) && self.is_object(b) => types
                .ancestry(a, self.known())
                .into_iter()
                .find(|&ancestor| types.is_subtype(b, ancestor, self.known())),
            _ => None,
        }
    }
}
