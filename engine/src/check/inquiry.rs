//! The built-in functions that ask about types, arrays and references.

use super::Checker;
use super::builtin::Function;
use super::call::Invocation;
use super::value::{Denotation, Operand, Value, integer, node};
use crate::diagnostic::{Diagnostic, Hint};
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Arithmetic, Builtin, Expr, ExprKind};
use crate::types::{Conversion, Type, TypeId};

impl<'a> Checker<'a, '_> {
    /// Counts are `CARDINAL` in Modula-3. A script's variable that starts as one should still take any integer.
    fn count_type(&self) -> TypeId {
        if self.is_modula3() { TypeId::CARDINAL } else { TypeId::INTEGER }
    }

    /// `first`, `last`, `number` and `len`.
    pub(super) fn bound(&mut self, function: Function, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([operand], _) = self.operands(call, ["x"], None)?;
        let value = match self.denote_operand(operand) {
            (Denotation::Type(ty), _) => return self.type_bound(function, ty, call.span),
            (other, span) => self.as_value(other, None, span),
        };
        let value = if self.is_modula3() { value } else { self.implicit_dereference(value) };
        let (ty, span) = (self.types().unpacked(value.ty()), call.span);
        let counts = matches!(function, Function::Number | Function::Len);
        let first = match self.types()[ty] {
            Type::Array { .. } => return self.type_bound(function, ty, span),
            Type::BoundedArray(_) => self.builtin(Builtin::FirstIndex, &[value.expr], TypeId::INTEGER, span),
            Type::OpenArray(_) | Type::List(_) => integer(0, span),
            Type::Text if self.sees_inside_texts() => integer(0, span),
            Type::Map { .. } if counts => integer(0, span),
            _ => {
                let wanted = if self.is_modula3() { "an array or a type" } else { "a list, an array or a text" };
                return Some(self.unfit(value, &format!("`{}`", self.excerpt(call.callee)), wanted));
            }
        };
        let length = match self.static_length(&value.expr) {
            Some(length) => node(ExprKind::Int(length as i64), self.count_type(), span),
            None => self.builtin(Builtin::Length, &[value.expr], self.count_type(), span),
        };
        Some(Value::from(match function {
            Function::First => first,
            Function::Last => {
                let offset = self.arithmetic(Arithmetic::Subtract, length, integer(1, span), span);
                if matches!(first.kind, ExprKind::Int(0)) {
                    offset
                } else {
                    self.arithmetic(Arithmetic::Add, offset, first, span)
                }
            }
            _ => length,
        }))
    }

    pub(super) fn type_bound(&mut self, function: Function, ty: TypeId, span: Span) -> Option<Value<'a>> {
        let types = self.types();
        let ty = types.unpacked(ty);
        let ordinal = if let Type::Array { index, .. } = types[ty] { index } else { ty };
        let is_empty_enumeration = matches!(&types[types.base(ordinal)], Type::Enum(values) if values.is_empty());
        // Modula-3's compilers give the largest finite real, although its definition speaks of infinity.
        let largest = match (self.is_modula3(), ty) {
            (false, _) => f64::INFINITY,
            (true, TypeId::REAL32) => f32::MAX.into(),
            (true, _) => f64::MAX,
        };
        // All empty ranges of integers are one type, so they have the same bounds.
        let is_empty_range = types.is_integer(ordinal) && types.count(ordinal) == 0;
        let (kind, ty) = match (function, if is_empty_range { Some((0, -1)) } else { types.bounds(ordinal) }) {
            (Function::First, None) if types.is_real(ty) => (ExprKind::Real(-largest), ty),
            (Function::Last, None) if types.is_real(ty) => (ExprKind::Real(largest), ty),
            (_, None) => {
                return (ty != TypeId::ERROR).then(|| {
                    self.refuse(span, format!("{} is not an ordinal or a fixed array type", self.quoted(ty)))
                });
            }
            (Function::First | Function::Last, _) if is_empty_enumeration => {
                return Some(self.refuse(span, "this enumeration has no values"));
            }
            (Function::First, Some((first, _))) => (ExprKind::Int(first), self.base_of(ordinal)),
            (Function::Last, Some((_, last))) => (ExprKind::Int(last), self.base_of(ordinal)),
            _ => match i64::try_from(types.count(ordinal)) {
                Ok(count) => (ExprKind::Int(count), self.count_type()),
                Err(_) => {
                    return Some(
                        self.refuse(span, format!("{} has more values than an integer can count", self.quoted(ty))),
                    );
                }
            },
        };
        Some(Value::new(kind, ty, span))
    }

    /// The fewest bits that a packed type of this base may have.
    pub(super) fn least_bits(&self, ty: TypeId) -> u64 {
        let types = self.types();
        let width = |value: i64| u64::from(64 - value.leading_zeros());
        match (types.bounds(ty), &types[types.unpacked(ty)]) {
            (Some((first, last)), _) if first > last => 0,
            (Some((0.., last)), _) => width(last),
            (Some((first, last)), _) => 1 + width(!first).max(width(last.max(0))),
            (_, &Type::Set(element)) => types.count(element),
            (_, &Type::Array { index, element }) => self.bit_size(element).0.saturating_mul(types.count(index)),
            (_, Type::Record(record)) => record.fields.iter().map(|field| self.bit_size(field.ty).0).sum(),
            _ => self.bit_size(ty).0,
        }
    }

    /// The size and alignment that Modula-3 reports, in bits. They count packing, which the engine's memory does not.
    pub(super) fn bit_size(&self, ty: TypeId) -> (u64, u64) {
        let types = self.types();
        match &types[ty] {
            &Type::Packed { bits, .. } => (bits.into(), 1),
            &Type::Array { index, element } => {
                // Packing elements into the bits that they would take anyway changes nothing.
                let (packed, plain) = (self.bit_size(element), self.bit_size(types.unpacked(element)));
                let (size, align) = if packed.0 == plain.0 { plain } else { packed };
                (size.saturating_mul(types.count(index)).next_multiple_of(align.max(8)), align.max(8))
            }
            Type::Record(record) => {
                let fields = record.fields.iter().map(|field| self.bit_size(field.ty));
                let (size, align) = fields.fold((0, 8), |(at, most), (size, align): (u64, u64)| {
                    (u64::next_multiple_of(at, align) + size, align.max(most))
                });
                (size.next_multiple_of(align), align)
            }
            _ => (types.layout(ty).size * 8, u64::from(types.layout(ty).align) * 8),
        }
    }

    pub(super) fn size(&mut self, unit: u64, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([operand], _) = self.operands(call, ["x"], None)?;
        let span = call.span;
        if let Operand::Syntax(&ast::Expr { kind: ast::ExprKind::Name(name), span: at }) = operand
            && let Some(bits) = self.guess_size(name, at)
        {
            return Some(Value::new(ExprKind::Int((bits / unit) as i64), self.count_type(), span));
        }
        let (ty, array) = match self.denote_operand(operand) {
            (Denotation::Type(ty), span) => (self.storable(ty, span, "a type whose size is asked"), None),
            (other, span) => {
                let value = self.as_value(other, None, span);
                (value.ty(), Some(value))
            }
        };
        let element = self.types().open_dimensions(ty).1;
        let (bits, result) = (i64::try_from(self.bit_size(element).0).unwrap_or(i64::MAX), self.count_type());
        let (mut size, mut block) = (integer(bits, span), Vec::new());
        let mut row = array.filter(|_| element != ty);
        row = row.map(|array| {
            if self.static_length(&array.expr).is_some() { array } else { self.evaluated_once(array, &mut block) }
        });
        while let Some(array) = row {
            let length = match self.static_length(&array.expr) {
                Some(length) => integer(length as i64, span),
                None => self.builtin(Builtin::Length, &[array.expr], TypeId::INTEGER, span),
            };
            size = self.arithmetic(Arithmetic::Multiply, size, length, span);
            let first = ExprKind::Element { sequence: self.boxed(array.expr), index: self.boxed(integer(0, span)) };
            let inner = self.types().element(array.ty()).filter(|&inner| inner != element);
            row = inner.map(|inner| self.folded_part(array, array.part(first, inner, span)));
        }
        let rounded = self.arithmetic(Arithmetic::Add, size, integer(unit as i64 - 1, span), span);
        let size = self.arithmetic(Arithmetic::Div, rounded, integer(unit as i64, span), span);
        (ty != TypeId::ERROR).then(|| self.sequence(&block, self.retyped(size, result)).into())
    }

    pub(super) fn subarray(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([array, from, count], _) = self.operands(call, ["a", "from", "count"], None)?;
        let array = self.operand(array, None);
        let (from, count) = (self.converted(from, TypeId::INTEGER), self.converted(count, TypeId::INTEGER));
        let Some(element) = self.types().element(array.ty()) else {
            return Some(self.unfit(array, &format!("`{}`", self.word("subarray")), "an array"));
        };
        let kind =
            ExprKind::Subarray { array: self.boxed(array.expr), from: self.boxed(from), count: self.boxed(count) };
        let ty = self.program.types.intern(Type::OpenArray(element));
        Some(if self.types().is_array(array.ty()) {
            array.part(kind, ty, call.span)
        } else {
            Value::writable(kind, ty, call.span)
        })
    }

    /// Whether a value of type `from` can be asked if it is a `to`. It reports why not.
    pub(super) fn is_testable(&mut self, from: Expr<'a>, to: TypeId, span: Span) -> bool {
        let (types, known) = (self.types(), self.known());
        let is_reference = |ty| types.is_reference(ty) && types.unpacked(ty) != TypeId::ADDRESS;
        let is_untraced_ref = matches!(types[types.unpacked(to)], Type::Ref { is_traced: false, .. });
        let message = match from.ty {
            _ if from.ty == TypeId::ERROR || to == TypeId::ERROR => return false,
            TypeId::ANY if !types.is_open(to) => return true,
            TypeId::ANY => "an `any` never holds an open array".to_owned(),
            ty if !is_reference(ty) => {
                self.unfit(
                    from.into(),
                    "a test of the type",
                    if self.is_modula3() { "a reference" } else { "an object, a reference or an `any`" },
                );
                return false;
            }
            ty if is_reference(to)
                && !is_untraced_ref
                && (types.is_subtype(to, ty, known) || types.is_subtype(ty, to, known)) =>
            {
                return true;
            }
            ty => format!(
                "a value of {} can never be {}: neither type extends the other",
                self.quoted(ty),
                self.quoted(to)
            ),
        };
        self.error(span, message);
        false
    }

    fn narrowed(&mut self, value: Expr<'a>, ty: TypeId, span: Span) -> Value<'a> {
        let is_sure = self.types().is_subtype(value.ty, ty, self.known());
        Expr { span, ..self.conversion(if is_sure { Conversion::None } else { Conversion::Narrow }, value, ty) }.into()
    }

    /// `narrow` and `istype`.
    pub(super) fn type_test(&mut self, function: Function, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([value, ty], _) = self.operands(call, ["x", "T"], None)?;
        let (value, (ty, span)) = (self.operand(value, None).expr, self.type_operand(ty));
        self.amend_type_test(function, value, ty, call);
        self.is_testable(value, ty, span).then(|| match function {
            Function::Narrow => self.narrowed(value, ty, call.span),
            _ => self.builtin(Builtin::IsType(ty), &[value], TypeId::BOOLEAN, call.span).into(),
        })
    }

    /// `C(o)`.
    pub(super) fn class_conversion(&mut self, class: TypeId, call: Invocation<'a>) -> Value<'a> {
        let is_conversion = call.actuals.len() == 1 && call.actuals[0].keyword.is_none() && !self.is_modula3();
        if is_conversion && self.is_object(class) {
            let object = self.operand(call.actuals[0].operand, None).expr;
            if (!self.types().is_reference(object.ty) || object.ty == TypeId::TEXT)
                && ![TypeId::ANY, TypeId::ERROR].contains(&object.ty)
            {
                let name = self.excerpt(call.callee);
                let message = format!("`{name}(...)` converts an object, but this is {}", self.quoted(object.ty));
                let hint = self.new_hint(class, call);
                return self.fail(Diagnostic::error(object.span, message).hint(hint));
            }
            return if self.is_testable(object, class, call.span) {
                self.narrowed(object, class, call.span)
            } else {
                Value::wrong(call.span)
            };
        }
        self.uncallable_type(class, call)
    }

    #[cold]
    fn uncallable_type(&mut self, ty: TypeId, call: Invocation<'a>) -> Value<'a> {
        let name = self.excerpt(call.callee);
        let diagnostic = Diagnostic::error(call.callee, format!("`{name}` is a type, so it cannot be called"));
        let actuals = self.actuals_code(call.actuals);
        let hint = match (&self.types()[self.types().base(ty)], call.actuals) {
            (Type::Error, _) => return self.abandon(call),
            (Type::Record(_) | Type::Array { .. } | Type::Set(_), _) => Some(Hint::rewrite(
                "a constructor has braces: %",
                call.span,
                format!("{}{{{actuals}}}", self.code(call.callee)),
            )),
            (Type::Object(_) | Type::Ref { .. }, _) => Some(self.new_hint(ty, call)),
            (_, [only]) => {
                let value = self.operand(only.operand, None);
                return self.fail(diagnostic.hint(self.explicit_conversion(value, ty, call.span)));
            }
            _ => None,
        };
        self.report(diagnostic.hint(hint));
        self.abandon(call)
    }

    pub(super) fn type_code(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([operand], _) = self.operands(call, ["x"], None)?;
        let (builtin, operands, ty) = match self.denote_operand(operand) {
            (Denotation::Type(ty), _) => {
                (Builtin::TypeCodeOf(ty), None, if ty == TypeId::REFANY { TypeId::ADDRESS } else { ty })
            }
            (other, span) => {
                let value = self.as_value(other, None, span).expr;
                (Builtin::TypeCode, Some(value), value.ty)
            }
        };
        if ty != TypeId::ERROR && !self.is_object(ty) && !self.types().is_subtype(ty, TypeId::REFANY, self.known()) {
            return Some(
                self.refuse(call.span, "only an object type or a particular traced reference type has a type code"),
            );
        }
        Some(self.builtin(builtin, operands.as_slice(), self.count_type(), call.span).into())
    }
}
