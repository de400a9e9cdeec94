//! Constants: reading them out of typed expressions, making expressions of them, and computing with them.
//!
//! An operation that would fail is not folded, so that it fails when it runs.

use std::cell::RefCell;
use std::cmp::Ordering;

use hashbrown::HashMap;

use super::Checker;
use super::value::{Access, Value, node};
use crate::bytecode::{BinaryOp, Intrinsic};
use crate::constant::{BitSet, Const};
use crate::diagnostic::Diagnostic;
use crate::library;
use crate::program::ProcId;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Actual, Arithmetic, Comparison, Expr, ExprKind, Stmt, StmtKind};
use crate::types::{Conversion, Type, TypeId};

/// A repeated element is spelled out for an open array only up to this length.
const LONGEST_EXPANSION: u64 = 1 << 20;

/// What each part of a new record or array spends.
const PART: u64 = size_of::<Const>() as u64;
const BYTES_COMPARED_PER_UNIT: usize = 128;

type Memo<K, V> = RefCell<HashMap<K, V>>;

/// What has been worked out of big constants, by their addresses. Each entry keeps its constants at those.
#[derive(Default)]
pub(super) struct Folded {
    reshaped: Memo<(usize, TypeId, TypeId), [Const; 2]>,
    compared: Memo<[usize; 2], (Option<bool>, [Const; 2])>,
    combined: Memo<(u8, [usize; 2]), [BitSet; 3]>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn constant(&self, expr: &Expr<'a>) -> Option<Const> {
        Some(match expr.kind {
            ExprKind::Int(value) => Const::Int(value),
            ExprKind::Real(value) => Const::Real(value),
            ExprKind::Constant(id) => self.tree.constants[id].clone(),
            ExprKind::List([]) | ExprKind::Map([]) => Const::Empty,
            ExprKind::Array(elements) => {
                Const::Array(elements.iter().map(|element| self.constant(element)).collect::<Option<_>>()?)
            }
            ExprKind::Variant { index, payload } => Const::Variant(index, self.constant(payload)?.into()),
            ExprKind::Record(fields) => {
                let mut values = vec![Const::Nil; fields.len()];
                for (index, value) in fields {
                    *values.get_mut(*index as usize)? = self.constant(value)?;
                }
                Const::Record(values.into())
            }
            ExprKind::Convert(Conversion::Nil, _) => Const::Nil,
            ExprKind::Convert(Conversion::ToAny, value) => self.in_any(&self.constant(value)?, value.ty),
            ExprKind::Convert(Conversion::ToOptional, value) => Const::Present(self.constant(value)?.into()),
            ExprKind::Convert(Conversion::ArrayView, array) => {
                self.reshape(&self.constant(array)?, array.ty, expr.ty)?
            }
            _ => return None,
        })
    }

    /// An `any` holds what an `optional` or another `any` does.
    fn in_any(&self, value: &Const, ty: TypeId) -> Const {
        match (value, &self.types()[self.types().unpacked(ty)]) {
            (Const::Nil | Const::Any(..), _) => value.clone(),
            (Const::Present(inner), &Type::Optional(ty)) => self.in_any(inner, ty),
            _ => Const::Any(ty, value.clone().into()),
        }
    }

    /// What stands for an expression that would be a constant if all its ordinals fitted their types.
    fn out_of_range(&self, expr: &Expr<'a>) -> Option<Const> {
        let parts: Vec<&Expr<'a>> = match expr.kind {
            ExprKind::Convert(Conversion::Range, &Expr { kind: ExprKind::Int(value), .. }) => {
                return Some(Const::OutOfRange(value, expr.ty));
            }
            ExprKind::Set(members) => {
                let Type::Set(element) = self.types()[expr.ty] else { return None };
                let (first, last) = self.types().bounds(element)?;
                let ends = members.iter().flat_map(|(low, high)| [low, high.as_ref().unwrap_or(low)]);
                let ends = ends.map(|end| if let ExprKind::Int(value) = end.kind { Some(value) } else { None });
                let outside = ends.collect::<Option<Vec<_>>>()?.into_iter().find(|end| !(first..=last).contains(end));
                return Some(Const::OutOfRange(outside?, element));
            }
            ExprKind::Sequence(
                &[Stmt { kind: StmtKind::Evaluate(check), .. }],
                Expr { kind: ExprKind::Initial, .. },
            )
            | ExprKind::Convert(Conversion::ArrayView, check) => vec![check],
            ExprKind::Array(elements) => elements.iter().collect(),
            ExprKind::Record(fields) => fields.iter().map(|(_, value)| value).collect(),
            _ => return None,
        };
        let unfit = parts.into_iter().filter(|part| self.constant(part).is_none()).map(|part| self.out_of_range(part));
        unfit.collect::<Option<Vec<_>>>()?.into_iter().next()
    }

    fn reshape(&self, array: &Const, from: TypeId, to: TypeId) -> Option<Const> {
        let types = self.types();
        let (Const::Array(elements), Some(inner), Some(outer)) = (array, types.element(from), types.element(to)) else {
            return (!types.is_array(to)).then(|| array.clone());
        };
        let length = self.fixed_length(from).unwrap_or(elements.len() as u64);
        let kept = match self.fixed_length(to) {
            Some(wanted) => (wanted == length).then_some(elements.len())?,
            None => (length <= LONGEST_EXPANSION).then_some(length as usize)?,
        };
        if kept == elements.len() && inner == outer {
            return Some(array.clone());
        }
        let key = (elements.address(), from, to);
        if let Some([_, known]) = self.folded.reshaped.borrow().get(&key) {
            return Some(known.clone());
        }
        types.budget.spend_on(kept, PART);
        let written = elements.iter().take(kept).take_while(|_| !types.budget.is_exhausted());
        let mut reshaped: Vec<_> = written.map(|element| self.reshape(element, inner, outer)).collect::<Option<_>>()?;
        if reshaped.len() < kept {
            reshaped.resize(kept, reshaped.last().filter(|_| !types.budget.is_exhausted())?.clone());
        }
        let reshaped = Const::Array(reshaped.into());
        self.folded.reshaped.borrow_mut().insert(key, [array.clone(), reshaped.clone()]);
        Some(reshaped)
    }

    pub(super) fn fixed_length(&self, ty: TypeId) -> Option<u64> {
        let types = self.types();
        if let Type::Array { index, .. } = types[types.unpacked(ty)] { Some(types.count(index)) } else { None }
    }

    /// `array [0..length - 1] of element`.
    pub(super) fn array_of(&mut self, length: usize, element: TypeId, span: Span) -> TypeId {
        let index =
            self.program.types.intern(Type::Subrange { base: TypeId::INTEGER, first: 0, last: length as i64 - 1 });
        self.interned_type(Type::Array { index, element }, span)
    }

    /// The fixed type that a constant of an open type has the shape of.
    fn shape_of(&mut self, constant: Option<&Const>, ty: TypeId, span: Span) -> TypeId {
        let Some(element) = self.types().element(ty).filter(|_| self.types().is_open(ty)) else { return ty };
        let elements = if let Some(Const::Array(elements)) = constant { &elements[..] } else { &[] };
        let element = self.shape_of(elements.first(), element, span);
        self.array_of(elements.len(), element, span)
    }

    pub(super) fn text_constant(&mut self, text: &str, span: Span) -> Expr<'a> {
        self.types().budget.spend_on(text.len(), 1);
        self.constant_expr(Const::Text(text.into()), TypeId::TEXT, span)
    }

    pub(super) fn constant_expr(&mut self, constant: Const, ty: TypeId, span: Span) -> Expr<'a> {
        let kind = match &constant {
            &Const::Int(value) => ExprKind::Int(value),
            &Const::Real(value) => ExprKind::Real(value),
            _ if ty == TypeId::ERROR => return Value::wrong(span).expr,
            &Const::OutOfRange(value, part) => {
                let value = node(ExprKind::Int(value), self.types().base(part), span);
                let check = StmtKind::Evaluate(self.boxed(self.conversion(Conversion::Range, value, part)));
                let shape = self.shape_of(None, ty, span);
                let failing = self.sequence(&[Stmt { kind: check, span }], node(ExprKind::Initial, shape, span));
                return if shape == ty { failing } else { self.conversion(Conversion::ArrayView, failing, ty) };
            }
            _ if self.types().is_open(ty) => {
                let shape = self.shape_of(Some(&constant), ty, span);
                let fixed = self.constant_expr(constant, shape, span);
                ExprKind::Convert(Conversion::ArrayView, self.boxed(fixed))
            }
            Const::Empty if matches!(self.types()[ty], Type::Map { .. }) => ExprKind::Map(&[]),
            Const::Empty => ExprKind::List(&[]),
            _ => ExprKind::Constant(self.tree.constants.add(constant)),
        };
        node(kind, ty, span)
    }

    /// A constructor as one constant, if its parts are constants that can be shared.
    pub(super) fn folded(&mut self, expr: Expr<'a>) -> Expr<'a> {
        match self.constant(&expr).filter(|constant| !constant.is_fresh()) {
            Some(constant) => self.constant_expr(constant, expr.ty, expr.span),
            None => expr,
        }
    }

    /// A field or element of `whole`, as a constant if both it and the index are.
    pub(super) fn folded_part(&mut self, whole: Value<'a>, part: Value<'a>) -> Value<'a> {
        let position = match part.expr.kind {
            _ if whole.access != Access::Value => None,
            ExprKind::Field { index, .. } => Some(index as usize),
            ExprKind::Element { index: &Expr { kind: ExprKind::Int(index), .. }, .. } => {
                let types = self.types();
                let first = match types[types.unpacked(whole.ty())] {
                    Type::Array { index, .. } => types.bounds(index).map(|bounds| bounds.0),
                    Type::OpenArray(_) => Some(0),
                    _ => None,
                };
                let offset = first.and_then(|first| u64::try_from(index.checked_sub(first)?).ok());
                offset
                    .filter(|&offset| self.static_length(&whole.expr).is_some_and(|length| offset < length))
                    .map(|offset| offset as usize)
            }
            _ => None,
        };
        match position.and_then(|position| Some((position, self.constant(&whole.expr)?))) {
            Some((position, Const::Array(parts) | Const::Record(parts))) => match Const::element(&parts, position) {
                Some(constant) if !constant.is_fresh() => {
                    self.constant_expr(constant.clone(), part.ty(), part.span()).into()
                }
                _ => part,
            },
            _ => part,
        }
    }

    /// The length of a fixed array, or of an open constant.
    pub(super) fn static_length(&self, array: &Expr<'a>) -> Option<u64> {
        match array.kind {
            ExprKind::Convert(Conversion::ArrayView, fixed @ Expr { kind: ExprKind::Constant(_), .. })
                if self.types().is_open(array.ty) =>
            {
                self.fixed_length(fixed.ty)
            }
            _ => self.fixed_length(array.ty),
        }
    }

    /// A default, which may be `[]`.
    pub(super) fn default_constant(
        &mut self,
        syntax: &'a ast::Expr<'a>,
        ty: Option<TypeId>,
    ) -> Option<(Const, TypeId)> {
        let value = match ty {
            Some(ty) => self.expect(syntax, ty),
            None => self.value(syntax, None).expr,
        };
        let is_constructor = self.is_modula3() && self.types().bounds(value.ty).is_none();
        let constant = self.constant(&value).or_else(|| self.out_of_range(&value).filter(|_| is_constructor));
        if constant.is_none() && !self.has_wrong_part(value.ty, 3) && ty != Some(TypeId::ERROR) {
            let diagnostic =
                Diagnostic::error(syntax.span, format!("`{}` is not a constant", self.excerpt(syntax.span)));
            self.report(match value.kind {
                ExprKind::List(_) | ExprKind::Map(_) => {
                    diagnostic.help("a list or a map can change; declare it as `var name := ...`, or use an array")
                }
                ExprKind::Chain { .. } | ExprKind::Convert(Conversion::Range, _) => diagnostic
                    .note("it uses a variable or a call, or else overflows, divides by zero or is out of range"),
                _ => diagnostic.note("constants and defaults must be known before the program runs"),
            });
        }
        Some((constant?, ty.unwrap_or(value.ty)))
    }

    pub(super) fn named_constant(&mut self, syntax: &'a ast::Expr<'a>, ty: Option<TypeId>) -> Option<(Const, TypeId)> {
        let (constant, ty) = self.default_constant(syntax, ty)?;
        if constant.is_fresh() {
            self.report(Diagnostic::error(syntax.span, "a list or a map cannot be a constant").help("use `var`"));
            return None;
        }
        Some((constant, ty))
    }

    pub(super) fn ordinal_constant(&mut self, syntax: &'a ast::Expr<'a>, what: &str) -> Option<(i64, TypeId)> {
        match self.named_constant(syntax, None)? {
            (Const::Int(value), ty) if self.types().bounds(ty).is_some() => Some((value, ty)),
            (_, ty) => {
                self.error(
                    syntax.span,
                    format!("{what} must be an integer, a char or another ordinal, not {}", self.quoted(ty)),
                );
                None
            }
        }
    }

    /// Both operands have the type of the result.
    pub(super) fn fold_arithmetic(
        &mut self,
        operator: Arithmetic,
        a: &Expr<'a>,
        b: &Expr<'a>,
        ty: TypeId,
    ) -> Option<Expr<'a>> {
        let constant = match (a.kind, b.kind) {
            (ExprKind::Int(a), ExprKind::Int(b)) => {
                Const::Int(integer_operation(operator, self.is_modula3())?.apply(a, b).ok()?)
            }
            (ExprKind::Real(a), ExprKind::Real(b)) => {
                Const::Real(real_arithmetic(operator, a, b, ty == TypeId::REAL32)?)
            }
            (ExprKind::Constant(a), ExprKind::Constant(b)) => {
                let (Const::Set(a), Const::Set(b)) = (&self.tree.constants[a], &self.tree.constants[b]) else {
                    return None;
                };
                Const::Set(self.combine_sets(operator, a, b))
            }
            _ => return None,
        };
        Some(self.constant_expr(constant, ty, a.span.to(b.span)))
    }

    fn combine_sets(&self, operator: Arithmetic, a: &BitSet, b: &BitSet) -> BitSet {
        let key = (operator as u8, [a.address(), b.address()]);
        if let Some([.., known]) = self.folded.combined.borrow().get(&key) {
            return known.clone();
        }
        let operation = match operator {
            Arithmetic::Add => |a, b| a | b,
            Arithmetic::Subtract => |a: u64, b: u64| a & !b,
            Arithmetic::Multiply => |a, b| a & b,
            _ => |a, b| a ^ b,
        };
        let mut cost = 0;
        let result = a.combine(b, operation, &mut cost);
        self.types().budget.spend(cost);
        self.folded.combined.borrow_mut().insert(key, [a.clone(), b.clone(), result.clone()]);
        result
    }

    /// `None` where it depends on the identity of texts, or on a run-time type.
    fn are_equal(&self, a: Const, b: Const) -> Option<bool> {
        let key = |a: &Const, b: &Const| a.address().zip(b.address()).map(<[usize; 2]>::from);
        let (answer, cost) = a.equals(&b, |a, b| Some(self.folded.compared.borrow().get(&key(a, b)?)?.0));
        self.types().budget.spend(cost);
        self.folded
            .compared
            .borrow_mut()
            .extend(key(&a, &b).filter(|_| !a.is_small()).map(|key| (key, (answer, [a, b]))));
        answer
    }

    pub(super) fn fold_comparison(&self, comparison: Comparison, a: &Expr<'a>, b: &Expr<'a>) -> Option<bool> {
        let is_plain =
            |expr: &Expr<'_>| matches!(expr.kind, ExprKind::Int(_) | ExprKind::Real(_) | ExprKind::Constant(_));
        if !is_plain(a) || !is_plain(b) {
            return None;
        }
        let order = match (self.constant(a)?, self.constant(b)?) {
            (Const::Text(a), Const::Text(b)) if !self.is_modula3() => {
                self.types().budget.spend_on(a.len().min(b.len()) / BYTES_COMPARED_PER_UNIT, 1);
                Some(a.cmp(&b))
            }
            (Const::Int(a), Const::Int(b)) => Some(a.cmp(&b)),
            (Const::Real(a), Const::Real(b)) => a.partial_cmp(&b),
            (Const::Set(a), Const::Set(b)) => {
                let is_within = |a, b| self.combine_sets(Arithmetic::Subtract, a, b).is_empty();
                let (less, greater) = (is_within(&a, &b), is_within(&b, &a));
                (less || greater).then(|| greater.cmp(&less))
            }
            (a, b) => self.are_equal(a, b)?.then_some(Ordering::Equal),
        };
        Some(match comparison {
            Comparison::Equal => order.is_some_and(Ordering::is_eq),
            Comparison::NotEqual => !order.is_some_and(Ordering::is_eq),
            Comparison::Less => order.is_some_and(Ordering::is_lt),
            Comparison::LessEqual => order.is_some_and(Ordering::is_le),
            Comparison::Greater => order.is_some_and(Ordering::is_gt),
            Comparison::GreaterEqual => order.is_some_and(Ordering::is_ge),
        })
    }

    /// A call of the library's bit operations on constants, which Modula-3 requires to be a constant.
    pub(super) fn fold_call(&self, callee: ProcId, actuals: &[Actual<'a>]) -> Option<i64> {
        let mut words = [0; 4];
        for actual in actuals {
            let ExprKind::Int(word) = actual.value.kind else { return None };
            *words.get_mut(actual.formal as usize)? = word;
        }
        self.is_library_procedure(callee).then_some(())?;
        let [x, y, z, w] = words;
        let shift = |op: BinaryOp, count: i64| match count {
            0..64 => op.apply(x, count).ok(),
            _ => Some(if op == BinaryOp::ShiftRightSigned { x >> 63 } else { 0 }),
        };
        let mask = |from: i64, count: i64| (from.checked_add(count)? <= 64).then(|| ((1u128 << count) - 1) as i64);
        let name = self.program.qualified_name(callee);
        match (name.strip_prefix("Word.").or(name.strip_prefix("Long.")), library::intrinsic(&name)) {
            (_, Some(Intrinsic::Identity)) => Some(x),
            (_, Some(Intrinsic::Unary(op))) => op.apply(x).ok(),
            (_, Some(Intrinsic::Binary(op))) => op.apply(x, y).ok(),
            (_, Some(Intrinsic::Shift(op))) => shift(op, y),
            (_, Some(Intrinsic::Compare(condition))) => Some(condition.apply(x, y).into()),
            (Some("Shift"), _) if y >= 0 => shift(BinaryOp::ShiftLeft, y),
            (Some("Shift"), _) => shift(BinaryOp::ShiftRight, y.wrapping_neg()),
            (Some("Extract"), _) => Some(shift(BinaryOp::ShiftRight, y)? & mask(y, z)?),
            (Some("Insert"), _) => {
                mask(z, w).map(|mask| x & !mask.wrapping_shl(z as u32) | (y & mask).wrapping_shl(z as u32))
            }
            _ => None,
        }
    }
}

fn integer_operation(operator: Arithmetic, wraps: bool) -> Option<BinaryOp> {
    let (wrapping, checked) = match operator {
        Arithmetic::Add => (BinaryOp::Add, BinaryOp::AddChecked),
        Arithmetic::Subtract => (BinaryOp::Sub, BinaryOp::SubChecked),
        Arithmetic::Multiply => (BinaryOp::Mul, BinaryOp::MulChecked),
        Arithmetic::Div => (BinaryOp::Div, BinaryOp::DivChecked),
        Arithmetic::Mod => return Some(BinaryOp::Mod),
        Arithmetic::Min => return Some(BinaryOp::Min),
        Arithmetic::Max => return Some(BinaryOp::Max),
        Arithmetic::Divide => return None,
    };
    Some(if wraps { wrapping } else { checked })
}

fn real_arithmetic(operator: Arithmetic, a: f64, b: f64, is_single: bool) -> Option<f64> {
    // Rounding the exact-enough double result once gives what single arithmetic does.
    let round = |value: f64| if is_single { f64::from(value as f32) } else { value };
    Some(round(match operator {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide => a / b,
        Arithmetic::Mod => crate::real::floored_mod(a, b),
        Arithmetic::Min if a < b => a,
        Arithmetic::Max if a > b => a,
        Arithmetic::Min | Arithmetic::Max if a.partial_cmp(&b).is_some_and(|order| order.is_ne() || a != 0.0) => b,
        _ => return None,
    }))
}
