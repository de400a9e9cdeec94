//! Constructors of records, arrays, sets and variants, and list and map literals.

use std::sync::Arc;

use super::Checker;
use super::call::Invocation;
use super::report::counted;
use super::value::{Value, integer, node};
use crate::binder::bind;
use crate::constant::{BitSet, Const};
use crate::diagnostic::{Diagnostic, Hint};
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Builtin, Expr, ExprKind, Stmt, StmtKind};
use crate::types::{Conversion, Field, Type, TypeId};

impl<'a> Checker<'a, '_> {
    pub(super) fn constructor(&mut self, syntax: &'a ast::Constructor<'a>, span: Span) -> Value<'a> {
        let ty = self.type_of(&syntax.ty);
        let ty = self.types().unpacked(ty);
        let kind = self.types()[ty].clone();
        let (is_record, is_set, is_array) =
            (matches!(kind, Type::Record(_)), matches!(kind, Type::Set(_)), self.types().is_array(ty));
        if ty != TypeId::ERROR && (is_record || is_set || is_array) {
            for element in syntax.elements {
                if element.keyword.is_some() && !is_record {
                    self.error(element.span, "only a record's constructor has keywords");
                } else if element.high.is_some() && !is_set {
                    self.error(element.span, "only a set's constructor has ranges");
                }
            }
            match (syntax.repeat, &kind) {
                (None, _) | (_, Type::Array { .. }) => {}
                // Older compilers let this pass, so programs have it.
                (Some(repeat), Type::OpenArray(_)) if self.is_modula3() => {
                    self.report(Diagnostic::warning(
                        repeat,
                        "an open array has no length to fill, so this adds nothing",
                    ));
                }
                (Some(repeat), _) => self.error(repeat, "only a fixed array's constructor can repeat its last element"),
            }
        }
        match kind {
            Type::Record(_) => {
                let arena = self.arena;
                let given =
                    syntax.elements.iter().map(|element| self.given(element.keyword, &element.value, element.span));
                let actuals = arena.alloc_slice_fill_iter(given);
                self.record_value(ty, Invocation { span, callee: syntax.ty.span, actuals, is_fork: false }, false)
                    .into()
            }
            Type::Set(element) => self.set_value(ty, element, syntax.elements, span).into(),
            _ if is_array => self
                .array_value(ty, syntax.elements.iter().map(|element| &element.value), syntax.repeat.is_some(), span)
                .into(),
            Type::Error => Value::wrong(span),
            _ => {
                let diagnostic =
                    Diagnostic::error(syntax.ty.span, format!("{} has no constructor with braces", self.quoted(ty)));
                self.fail(match kind {
                    Type::List(_) | Type::Map { .. } => {
                        diagnostic.help("write `[1, 2]` for a list, or `[\"key\": 1]` for a map")
                    }
                    _ if self.types().is_reference(ty) => {
                        let (elements, new) = (self.code(Span { start: syntax.ty.span.end, ..span }), self.word("new"));
                        let elements = elements.trim().trim_start_matches('{').strip_suffix('}').unwrap_or_default();
                        let comma = if syntax.elements.is_empty() { "" } else { ", " };
                        diagnostic.hint(Hint::rewrite(
                            "write %",
                            span,
                            format!("{new}({}{comma}{elements})", self.code(syntax.ty.span)),
                        ))
                    }
                    _ => diagnostic.note("records, arrays and sets have them"),
                })
            }
        }
    }

    /// Fields are bound as formals are. If `is_partial`, one without a default may be left to its initial value.
    pub(super) fn record_value(&mut self, ty: TypeId, call: Invocation<'a>, is_partial: bool) -> Expr<'a> {
        let Some(record) = self.types().record(ty).map(Arc::clone) else { return Value::wrong(call.span).expr };
        let mut plan = bind(&record.fields, call.keywords(), &self.program.names);
        plan.faults.retain(|fault| !is_partial || fault.actual().is_some());
        self.report_faults(&plan, &record.fields, "field", call, None);
        let mut fields = Vec::with_capacity(record.fields.len());
        for (given, index) in call.actuals.iter().zip(&plan.formal_of) {
            let field = index.map(|index| &record.fields[index as usize]);
            let value = self.operand(given.operand, Some(field.map_or(TypeId::ERROR, |field| field.ty))).expr;
            let (Some(index), Some(field)) = (*index, field) else { continue };
            let value = self.try_convert(value, field.ty).unwrap_or_else(|| {
                self.mismatch(value, field.ty, Some((format!("the field `{}`", self.text(field.name)), field.span)))
            });
            fields.push((index, self.escaping(value)));
        }
        if !plan.faults.is_empty() || fields.iter().any(|(_, value)| value.ty == TypeId::ERROR) {
            return Value::wrong(call.span).expr;
        }
        if fields.len() < record.fields.len()
            && let Some(constant) = self.constant_record(&record.fields, &fields)
        {
            return self.constant_expr(constant, ty, call.span);
        }
        for (index, field) in record.fields.iter().enumerate().filter(|(index, _)| plan.actual_of[*index].is_none()) {
            let initial = node(ExprKind::Initial, field.ty, call.span);
            fields.push((
                index as u32,
                field.default.clone().map_or(initial, |default| self.constant_expr(default, field.ty, call.span)),
            ));
        }
        self.folded(node(ExprKind::Record(self.slice(&fields)), ty, call.span))
    }

    /// The record as one constant, made without an expression for each default.
    fn constant_record(&self, fields: &[Field], given: &[(u32, Expr<'a>)]) -> Option<Const> {
        let mut parts: Vec<_> = fields.iter().map(|field| field.default.clone()).collect();
        for (index, value) in given {
            parts[*index as usize] = Some(self.constant(value)?);
        }
        let constant = Const::Record(parts.into_iter().collect::<Option<_>>()?);
        self.types().budget.spend_on(fields.len(), size_of::<Const>() as u64);
        (!constant.is_fresh()).then_some(constant)
    }

    pub(super) fn variant(&mut self, union: TypeId, index: u32, payload: Expr<'a>) -> Value<'a> {
        match payload.ty {
            TypeId::ERROR => Value::wrong(payload.span),
            _ => {
                self.folded(node(ExprKind::Variant { index, payload: self.boxed(payload) }, union, payload.span)).into()
            }
        }
    }

    fn set_value(&mut self, ty: TypeId, element: TypeId, members: &'a [ast::Element<'a>], span: Span) -> Expr<'a> {
        let members = members.iter().map(|member| {
            (self.ordinal_like(&member.value, element), member.high.map(|high| self.ordinal_like(high, element)))
        });
        let members: Vec<_> = members.collect();
        if members
            .iter()
            .any(|(low, high)| low.ty == TypeId::ERROR || high.is_some_and(|high| high.ty == TypeId::ERROR))
        {
            return Value::wrong(span).expr;
        }
        // For its warning about a constant outside the set's range.
        for &(member, _) in members.iter().filter(|(_, high)| high.is_none()) {
            self.in_range(member, element);
        }
        match self.set_bits(element, &members) {
            Some(set) => self.constant_expr(Const::Set(set), ty, span),
            None => node(ExprKind::Set(self.slice(&members)), ty, span),
        }
    }

    fn set_bits(&self, element: TypeId, members: &[(Expr<'a>, Option<Expr<'a>>)]) -> Option<BitSet> {
        let (first, last) = self.types().bounds(element)?;
        let (mut ranges, mut cost) = (Vec::with_capacity(members.len()), 0);
        for (low, high) in members {
            let (ExprKind::Int(low), ExprKind::Int(high)) = (low.kind, high.unwrap_or(*low).kind) else { return None };
            if low > high {
                continue;
            }
            (first <= low && high <= last).then_some(())?;
            ranges.push((low.abs_diff(first) as usize, high.abs_diff(first) as usize));
        }
        let set = BitSet::new(self.types().count(element), ranges, &mut cost);
        self.types().budget.spend(cost);
        Some(set)
    }

    fn array_value(
        &mut self,
        ty: TypeId,
        elements: impl Iterator<Item = &'a ast::Expr<'a>>,
        repeats: bool,
        span: Span,
    ) -> Expr<'a> {
        let element = self.types().element(ty).unwrap_or(TypeId::ERROR);
        let mut values: Vec<_> = elements.map(|value| self.stored(value, element)).collect();
        if element == TypeId::ERROR || values.iter().any(|value| value.ty == TypeId::ERROR) {
            return Value::wrong(span).expr;
        }
        if let Some(length) = self.fixed_length(ty) {
            let count = values.len() as u64;
            if count > length || count < length && (!repeats || count == 0) {
                let message = format!("{} has {}, but this gives {count}", self.quoted(ty), counted(length, "element"));
                let mut diagnostic = Diagnostic::error(span, message);
                diagnostic
                    .helps
                    .extend((count < length).then(|| "in braces, a final `, ..` repeats the last element".to_owned()));
                return self.fail(diagnostic).expr;
            }
            return self.folded(node(ExprKind::Array(self.slice(&values)), ty, span));
        }
        let mut shape = element;
        if self.types().is_open(element) {
            let Some(first) = values.first() else {
                return self.constant_expr(Const::Array(Vec::new().into()), ty, span);
            };
            let Some(fixed) = viewed(first).filter(|fixed| self.fixed_length(fixed.ty).is_some()) else {
                return self.array_of_open_values(ty, &values, span);
            };
            shape = fixed.ty;
            for value in &mut values {
                let source = viewed(value).filter(|source| self.types().same(source.ty, shape));
                *value = source.unwrap_or_else(|| self.conversion(Conversion::ArrayView, *value, shape));
            }
        }
        let fixed = self.array_of(values.len(), shape, span);
        let array = self.folded(node(ExprKind::Array(self.slice(&values)), fixed, span));
        self.conversion(Conversion::ArrayView, array, ty)
    }

    /// Where only the run tells the shape of the elements, the array is made on the heap in that of the first.
    fn array_of_open_values(&mut self, ty: TypeId, values: &[Expr<'a>], span: Span) -> Expr<'a> {
        let mut block = Vec::new();
        let first = self.temporary(values[0], &mut block);
        let (mut lengths, mut row) = (vec![integer(values.len() as i64, span)], first);
        while let Type::OpenArray(element) = self.types()[row.ty] {
            lengths.push(self.builtin(Builtin::Length, &[row], TypeId::INTEGER, span));
            row = node(
                ExprKind::Element { sequence: self.boxed(row), index: self.boxed(integer(0, span)) },
                element,
                span,
            );
        }
        let target = self.program.types.intern(Type::OpenArray(first.ty));
        let reference = self.program.types.add(Type::Ref { target, brand: None, is_traced: true });
        let fresh = self.temporary(node(ExprKind::NewArray(self.slice(&lengths)), reference, span), &mut block);
        let array = self.boxed(node(ExprKind::Deref(self.boxed(fresh)), target, span));
        for (index, &value) in std::iter::once(&first).chain(&values[1..]).enumerate() {
            let target = node(
                ExprKind::Element { sequence: array, index: self.boxed(integer(index as i64, span)) },
                first.ty,
                span,
            );
            block.push(Stmt { kind: StmtKind::Assign { target: self.boxed(target), value: self.boxed(value) }, span });
        }
        let whole = self.sequence(&block, fresh);
        let array = node(ExprKind::Deref(self.boxed(whole)), target, span);
        self.convert(array, ty)
    }

    /// What a literal should be where a value of this type is wanted.
    /// An empty one needs no element type, so it can be the default of a field in a recursive type.
    fn literal_type(&mut self, expected: Option<TypeId>, is_empty: bool) -> Option<(TypeId, Type)> {
        let ty = self.types().unpacked(expected?);
        let ty = if let Type::Optional(value) = self.types()[ty] { value } else { ty };
        if !is_empty {
            self.complete(ty);
        }
        Some((ty, self.types()[ty].clone()))
    }

    pub(super) fn list_literal(
        &mut self,
        elements: &'a [ast::Expr<'a>],
        expected: Option<TypeId>,
        span: Span,
    ) -> Value<'a> {
        let (ty, values) = match self.literal_type(expected, elements.is_empty()) {
            Some((ty, Type::List(element))) => (ty, elements.iter().map(|value| self.stored(value, element)).collect()),
            Some((ty, Type::Map { .. })) if elements.is_empty() => return Value::new(ExprKind::Map(&[]), ty, span),
            Some((ty, _)) if self.types().is_array(ty) => {
                return self.array_value(ty, elements.iter(), false, span).into();
            }
            Some((_, Type::Error)) => {
                elements.iter().for_each(|element| _ = self.value(element, Some(TypeId::ERROR)));
                return Value::wrong(span);
            }
            _ if elements.is_empty() => {
                let diagnostic = Diagnostic::error(span, "`[]` needs a type, and nothing here gives it one");
                return self
                    .fail(diagnostic.help("declare it: `var xs: list of integer`, or `var m: map text to integer`"));
            }
            _ => {
                let (element, values) = self.alike(elements.iter(), expected == Some(TypeId::ANY), span);
                (self.program.types.intern(Type::List(element)), values)
            }
        };
        Value::new(ExprKind::List(self.slice(&values)), ty, span)
    }

    /// Values converted to their common type, which is `any` if they have no other and `may_mix`.
    fn alike(
        &mut self,
        elements: impl Iterator<Item = &'a ast::Expr<'a>>,
        may_mix: bool,
        span: Span,
    ) -> (TypeId, Vec<Expr<'a>>) {
        let values: Vec<_> = elements.map(|element| self.alternative(element, None)).collect();
        let mut values = self.settle_alternatives(&values);
        let is_mixed =
            may_mix && values.iter().try_fold(TypeId::NEVER, |common, value| self.join(common, value.ty)).is_none();
        let ty =
            if is_mixed { TypeId::ANY } else { self.common_type(values.iter().map(|value| (value.ty, value.span))) };
        let ty = self.storable(ty, span, "part of a list or a map");
        for value in &mut values {
            let converted = self.convert(*value, ty);
            *value = self.escaping(converted);
        }
        (ty, values)
    }

    pub(super) fn map_literal(
        &mut self,
        entries: &'a [(ast::Expr<'a>, ast::Expr<'a>)],
        expected: Option<TypeId>,
        span: Span,
    ) -> Value<'a> {
        let (ty, entries): (_, Vec<_>) = match self.literal_type(expected, false) {
            Some((ty, Type::Map { key, value })) => {
                (ty, entries.iter().map(|entry| (self.stored(&entry.0, key), self.stored(&entry.1, value))).collect())
            }
            _ => {
                let may_mix = matches!(expected, Some(TypeId::ANY | TypeId::ERROR));
                let (key, keys) = self.alike(entries.iter().map(|entry| &entry.0), may_mix, span);
                let (value, values) = self.alike(entries.iter().map(|entry| &entry.1), may_mix, span);
                (self.program.types.intern(Type::Map { key, value }), keys.into_iter().zip(values).collect())
            }
        };
        Value::new(ExprKind::Map(self.slice(&entries)), ty, span)
    }
}

/// What an open array is a view of.
fn viewed<'a>(open: &Expr<'a>) -> Option<Expr<'a>> {
    if let ExprKind::Convert(Conversion::ArrayView, &source) = open.kind { Some(source) } else { None }
}
