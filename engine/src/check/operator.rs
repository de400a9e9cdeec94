//! Unary and binary operators.

use smallvec::SmallVec;

use super::Checker;
use super::value::{Operand, Value, node};
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::source::{Span, Spelling};
use crate::syntax::ast::{self, Operator, UnaryOperator};
use crate::typed::{Arithmetic, Builtin, Comparison, Expr, ExprKind, Step, Stmt, UnaryOp};
use crate::types::{Conversion, Type, TypeId};

/// A chain of operations that nests deeper than this goes on from a temporary.
const DEEPEST_CHAIN: u32 = 16;
/// A search at each operator of a very long line would take quadratic time.
const LONGEST_SEARCHED_LINE: usize = 1000;
const LONGEST_FOLDED_TEXT: usize = 1 << 20;

/// The left part of a chain. Steps of one type, and joined texts, stay flat until something else follows.
pub(super) struct Partial<'a> {
    first: Value<'a>,
    steps: SmallVec<[Step<'a>; 2]>,
    joined: Vec<Expr<'a>>,
    span: Span,
    depth: u32,
    spilled: Vec<Stmt<'a>>,
}

impl<'a> Partial<'a> {
    pub fn new(first: Value<'a>) -> Self {
        Partial { first, steps: SmallVec::new(), joined: Vec::new(), span: first.span(), depth: 0, spilled: Vec::new() }
    }

    fn is_plain(&self) -> bool {
        self.steps.is_empty() && self.joined.is_empty()
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn unary(&mut self, operator: UnaryOperator, operand: &'a ast::Expr<'a>, span: Span) -> Value<'a> {
        if operator == UnaryOperator::Not {
            let operand = self.boolean(operand);
            return match operand.kind {
                ExprKind::Int(truth) => Value::new(ExprKind::Int(1 - truth), TypeId::BOOLEAN, span),
                _ => Value::new(ExprKind::Unary(UnaryOp::Not, self.boxed(operand)), TypeId::BOOLEAN, span),
            };
        }
        let value = self.value(operand, None);
        let symbol = if operator == UnaryOperator::Minus { "-" } else { "+" };
        if let ast::ExprKind::Unary { operator: inner, operand: variable } = operand.kind
            && inner == operator
            && variable.span.start == span.start + 2
        {
            self.check_doubled_sign(symbol, variable, value.expr, span);
        }
        match operator {
            _ if !self.is_number(value.ty()) => self
                .declared_operator(symbol, &[value], span)
                .unwrap_or_else(|| self.unfit(value, &format!("`{symbol}`"), "a number")),
            UnaryOperator::Minus => self.sign_operation(UnaryOp::Negate, value.expr, span),
            _ => self.retyped(value.expr, self.types().base(value.ty())).into(),
        }
    }

    /// `++n` and `--n`, which step a variable in other languages.
    #[cold]
    fn check_doubled_sign(&mut self, sign: &str, operand: &ast::Expr<'a>, value: Expr<'a>, span: Span) {
        use ast::ExprKind::{Index, Name, Select};
        let is_variable =
            matches!(operand.kind, Name(_) | Select { .. } | Index { .. }) && self.constant(&value).is_none();
        if is_variable && self.is_number(value.ty) && !self.is_modula3() {
            let name = self.excerpt(operand.span);
            let warning =
                Diagnostic::warning(span, format!("`{sign}{sign}` is two signs, and does not change `{name}`"));
            self.report(
                warning.help(format!("write `{name} {sign}= 1` as a statement of its own, and then use `{name}`")),
            );
        }
    }

    pub(super) fn is_number(&self, ty: TypeId) -> bool {
        self.types().is_integer(ty) || self.types().is_real(ty)
    }

    /// The same bits, with exactly this type.
    pub(super) fn retyped(&self, expr: Expr<'a>, ty: TypeId) -> Expr<'a> {
        match expr.kind {
            _ if expr.ty == ty => expr,
            ExprKind::Int(_) | ExprKind::Real(_) => Expr { ty, ..expr },
            _ => self.conversion(Conversion::None, expr, ty),
        }
    }

    /// `Negate` or `Abs` of a number.
    pub(super) fn sign_operation(&self, op: UnaryOp, operand: Expr<'a>, span: Span) -> Value<'a> {
        let negates = |is_negative| op == UnaryOp::Negate || is_negative;
        let kind = match operand.kind {
            ExprKind::Int(value) if value != i64::MIN || self.is_modula3() => {
                ExprKind::Int(if negates(value < 0) { value.wrapping_neg() } else { value })
            }
            ExprKind::Real(value) => ExprKind::Real(if negates(value.is_sign_negative()) { -value } else { value }),
            _ => ExprKind::Unary(op, self.boxed(operand)),
        };
        Value::new(kind, self.types().base(operand.ty), span)
    }

    pub(super) fn chain(&mut self, first: &'a ast::Expr<'a>, rest: &'a [(Operator, Span, ast::Expr<'a>)]) -> Value<'a> {
        if let Some((operator @ (Operator::And | Operator::Or), ..)) = rest.first() {
            return self.logical(*operator, first, rest);
        }
        let mut partial = Partial::new(self.value(first, None));
        partial.span = first.span;
        for (position, (operator, span, operand)) in rest.iter().enumerate() {
            let right = self.right_operand(&partial, *operator, Operand::Syntax(operand));
            if self.is_misjoined(*operator, partial.first.ty(), right.ty()) {
                let left = Expr { span: partial.span, ..partial.first.expr };
                return self.misjoined(left, right.expr, &rest[position..]);
            }
            self.apply_operator(&mut partial, *operator, *span, right, operand.span);
        }
        self.finish(partial)
    }

    /// Whether texts are being joined by `+`, or with something else in between. Only records have declared operators.
    fn is_misjoined(&self, operator: Operator, a: TypeId, b: TypeId) -> bool {
        let is_plain = |ty| self.is_number(ty) || ty == TypeId::BOOLEAN;
        let is_mixed = a == TypeId::TEXT && is_plain(b) || b == TypeId::TEXT && is_plain(a);
        let is_sum = operator == Operator::Add && (a, b) == (TypeId::TEXT, TypeId::TEXT);
        is_sum || is_mixed && matches!(operator, Operator::Add | Operator::Concatenate)
    }

    pub(super) fn finish(&mut self, mut partial: Partial<'a>) -> Value<'a> {
        let value = self.flush(&mut partial);
        if partial.spilled.is_empty() { value } else { self.sequence(&partial.spilled, value.expr).into() }
    }

    fn flush(&mut self, partial: &mut Partial<'a>) -> Value<'a> {
        let first = partial.first.expr;
        if !partial.steps.is_empty() {
            let kind = ExprKind::Chain { first: self.boxed(first), steps: self.slice(&partial.steps) };
            partial.first = Value::new(kind, first.ty, partial.span);
            partial.steps.clear();
        } else if !partial.joined.is_empty() {
            partial.first = self.concatenation(&std::mem::take(&mut partial.joined), partial.span).into();
        }
        partial.first
    }

    fn concatenation(&mut self, parts: &[Expr<'a>], span: Span) -> Expr<'a> {
        let texts = parts.iter().map(|part| match part.kind {
            ExprKind::Constant(id) => {
                if let Const::Text(text) = &self.tree.constants[id] {
                    Some(&**text)
                } else {
                    None
                }
            }
            _ => None,
        });
        // Constants that double at each step would otherwise take all memory at compile time.
        let size: Option<usize> = texts.clone().map(|text| text.map(str::len)).sum();
        match size.filter(|&size| size <= LONGEST_FOLDED_TEXT).map(|_| texts.flatten().collect::<String>()) {
            Some(text) => self.text_constant(&text, span),
            None => node(ExprKind::Concat(self.slice(parts)), TypeId::TEXT, span),
        }
    }

    /// Applies one more operator to the chain.
    pub(super) fn extend(&mut self, partial: &mut Partial<'a>, operator: Operator, at: Span, right: Operand<'a>) {
        let end = if let Operand::Syntax(syntax) = right { Some(syntax.span) } else { None };
        let right = self.right_operand(partial, operator, right);
        self.apply_operator(partial, operator, at, right, end.unwrap_or(right.span()));
    }

    fn right_operand(&mut self, partial: &Partial<'a>, operator: Operator, right: Operand<'a>) -> Value<'a> {
        let left_type = partial.first.ty();
        let is_literal = matches!(right, Operand::Syntax(ast::Expr { kind: ast::ExprKind::List(_), .. }));
        let expected = match operator {
            Operator::In if is_literal && !self.types().is_open(left_type) => {
                Some(self.program.types.intern(Type::OpenArray(self.types().base(left_type))))
            }
            _ => is_literal.then_some(left_type),
        };
        self.operand(right, expected)
    }

    fn apply_operator(&mut self, partial: &mut Partial<'a>, operator: Operator, at: Span, right: Value<'a>, end: Span) {
        let span = partial.span.to(end);
        let stays_flat = match arithmetic(operator) {
            Some(arithmetic) => self.extend_arithmetic(partial, arithmetic, at, right.expr),
            None => operator == Operator::Concatenate && self.extend_text(partial, right.expr),
        };
        if !stays_flat {
            let mut left = self.flush(partial);
            self.place_operator(span, at);
            partial.depth += 1;
            if partial.depth.is_multiple_of(DEEPEST_CHAIN) {
                left = self.temporary(left.expr, &mut partial.spilled).into();
            }
            let result = match comparison(operator) {
                _ if left.is_wrong() || right.is_wrong() => Some(Value::wrong(span)),
                Some(comparison) => self.compare(comparison, left.expr, right.expr, span),
                None if operator == Operator::In => self.membership(left.expr, right, span),
                None => self.declared_operator(operator.symbol(Spelling::Script), &[left, right], span),
            };
            partial.first = result.unwrap_or_else(|| self.wrong_operands(operator, at, left.expr, right.expr, span));
        }
        partial.span = span;
    }

    /// Has the faults of the operation that ends `span` reported at its operator, if that is on a later line.
    fn place_operator(&mut self, span: Span, operator: Span) {
        let before = self.code(Span { end: operator.start, ..span });
        if before.len() > LONGEST_SEARCHED_LINE || before.contains('\n') {
            self.tree.links.insert(span, operator.to(span));
        }
    }

    /// The type in which a built-in operator works on these operands, if it does.
    pub(super) fn arithmetic_type(&self, operator: Arithmetic, a: (TypeId, bool), b: (TypeId, bool)) -> Option<TypeId> {
        let types = self.types();
        let ((a, a_is_constant), (b, b_is_constant)) = ((types.base(a.0), a.1), (types.base(b.0), b.1));
        let ty = match (a, b) {
            (TypeId::NEVER, other) | (other, TypeId::NEVER) => other,
            _ if types.same(a, b) => a,
            _ if self.is_modula3() || !self.is_number(a) || !self.is_number(b) => return None,
            (TypeId::REAL32, _) if b_is_constant || types.is_integer(b) => TypeId::REAL32,
            (_, TypeId::REAL32) if a_is_constant || types.is_integer(a) => TypeId::REAL32,
            _ if types.is_integer(a) && types.is_integer(b) => TypeId::INTEGER,
            _ => TypeId::REAL,
        };
        let (is_integer, is_real, is_set) =
            (types.is_integer(ty), types.is_real(ty), matches!(types[ty], Type::Set(_)));
        let is_fit = match operator {
            Arithmetic::Add | Arithmetic::Subtract | Arithmetic::Multiply => is_integer || is_real || is_set,
            Arithmetic::Divide if is_integer && !self.is_modula3() => return Some(TypeId::REAL),
            Arithmetic::Divide => is_real || is_set,
            Arithmetic::Div => is_integer,
            Arithmetic::Mod => is_integer || is_real,
            Arithmetic::Min | Arithmetic::Max => is_real || types.bounds(ty).is_some(),
        };
        is_fit.then_some(ty)
    }

    fn operand_as(&self, expr: Expr<'a>, ty: TypeId) -> Expr<'a> {
        if self.types().is_real(ty) && expr.ty != TypeId::NEVER { self.to_real(expr, ty) } else { expr }
    }

    pub(super) fn extend_arithmetic(
        &mut self,
        partial: &mut Partial<'a>,
        operator: Arithmetic,
        span: Span,
        right: Expr<'a>,
    ) -> bool {
        let left = (partial.first.ty(), partial.is_plain() && is_real_constant(&partial.first.expr));
        let Some(ty) = self.arithmetic_type(operator, left, (right.ty, is_real_constant(&right))) else { return false };
        if ty != left.0 {
            let left = self.flush(partial).expr;
            partial.first = self.retyped(self.operand_as(left, ty), ty).into();
        }
        let operand = self.operand_as(right, ty);
        match partial.is_plain().then(|| self.fold_arithmetic(operator, &partial.first.expr, &operand, ty)).flatten() {
            Some(constant) => partial.first = constant.into(),
            None => partial.steps.push(Step { operator, operand, span }),
        }
        true
    }

    fn extend_text(&mut self, partial: &mut Partial<'a>, right: Expr<'a>) -> bool {
        let is_text = |ty| ty != TypeId::ERROR && self.conversion_between(ty, TypeId::TEXT).is_some();
        if !is_text(partial.first.ty()) || !is_text(right.ty) {
            return false;
        }
        if partial.joined.is_empty() {
            let left = self.flush(partial).expr;
            partial.joined.push(self.convert(left, TypeId::TEXT));
            partial.first.expr.ty = TypeId::TEXT;
        }
        partial.joined.push(self.convert(right, TypeId::TEXT));
        true
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        a: Expr<'a>,
        b: Expr<'a>,
        span: Span,
    ) -> Option<Value<'a>> {
        let (a, b) = self.comparable(a, b)?;
        let types = self.types();
        let ty = types.unpacked(if a.ty == TypeId::NEVER { b.ty } else { a.ty });
        let is_text = ty == TypeId::TEXT && b.ty == TypeId::TEXT && !self.is_modula3();
        let is_address = ty == TypeId::ADDRESS || b.ty == TypeId::ADDRESS;
        let is_ordered = types.bounds(ty).is_some()
            || types.is_real(ty)
            || is_text
            || is_address
            || matches!(types[ty], Type::Set(_));
        if !is_ordered && !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            return None;
        }
        if [a.kind, b.kind].iter().any(|kind| matches!(kind, ExprKind::List(_) | ExprKind::Map(_))) {
            let diagnostic =
                Diagnostic::warning(span, "lists and maps are compared by reference, so a new one equals no other");
            self.report(diagnostic.help("compare `len` or the elements"));
        }
        let kind = match self.fold_comparison(comparison, &a, &b) {
            Some(truth) => ExprKind::Int(truth.into()),
            None => ExprKind::Compare(comparison, self.boxed(a), self.boxed(b)),
        };
        Some(Value::new(kind, TypeId::BOOLEAN, span))
    }

    fn comparable(&mut self, a: Expr<'a>, b: Expr<'a>) -> Option<(Expr<'a>, Expr<'a>)> {
        let types = self.types();
        let is_related = |from, to| types.assignment(from, to, self.known()).is_some();
        if a.ty == b.ty || is_related(a.ty, b.ty) || is_related(b.ty, a.ty) {
            return Some((a, b));
        }
        if self.is_modula3() || types.is_array(a.ty) || types.is_array(b.ty) {
            return None;
        }
        if let Some(ty) =
            self.arithmetic_type(Arithmetic::Min, (a.ty, is_real_constant(&a)), (b.ty, is_real_constant(&b)))
        {
            return Some((self.operand_as(a, ty), self.operand_as(b, ty)));
        }
        self.try_convert(b, a.ty).map(|b| (a, b)).or_else(|| self.try_convert(a, b.ty).map(|a| (a, b)))
    }

    fn membership(&mut self, member: Expr<'a>, collection: Value<'a>, span: Span) -> Option<Value<'a>> {
        let collection = self.implicit_dereference(collection).expr;
        let types = self.types();
        let member = match types[types.unpacked(collection.ty)] {
            Type::Set(element) => {
                types.same(types.base(member.ty), types.base(element)).then_some(())?;
                if let (ExprKind::Int(value), Some(Const::Set(set))) = (member.kind, self.constant(&collection)) {
                    let bit = types
                        .bounds(element)
                        .filter(|&(first, last)| (first..=last).contains(&value))
                        .map(|(first, _)| value.abs_diff(first));
                    let truth = bit.is_some_and(|bit| set.contains(bit));
                    return Some(Value::new(ExprKind::Int(truth.into()), TypeId::BOOLEAN, span));
                }
                member
            }
            _ if self.is_modula3() => return None,
            Type::Text => self.try_convert(member, TypeId::TEXT)?,
            Type::Map { key, .. } => self.try_sought(member, key)?,
            _ => self.try_sought(member, types.element(collection.ty).filter(|&element| !types.is_open(element))?)?,
        };
        Some(self.builtin(Builtin::Contains, &[member, collection], TypeId::BOOLEAN, span).into())
    }
}

fn is_real_constant(expr: &Expr<'_>) -> bool {
    matches!(expr.kind, ExprKind::Real(_))
}

fn arithmetic(operator: Operator) -> Option<Arithmetic> {
    Some(match operator {
        Operator::Add => Arithmetic::Add,
        Operator::Subtract => Arithmetic::Subtract,
        Operator::Multiply => Arithmetic::Multiply,
        Operator::Divide => Arithmetic::Divide,
        Operator::Div => Arithmetic::Div,
        Operator::Mod => Arithmetic::Mod,
        _ => return None,
    })
}

fn comparison(operator: Operator) -> Option<Comparison> {
    Some(match operator {
        Operator::Equal => Comparison::Equal,
        Operator::NotEqual => Comparison::NotEqual,
        Operator::Less => Comparison::Less,
        Operator::LessOrEqual => Comparison::LessEqual,
        Operator::Greater => Comparison::Greater,
        Operator::GreaterOrEqual => Comparison::GreaterEqual,
        _ => return None,
    })
}
