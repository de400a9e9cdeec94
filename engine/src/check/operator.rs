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
        match operator {
            _ if !self.is_number(value.ty()) => self
                .declared_operator(symbol, &[value], span)
                .unwrap_or_else(|| self.unfit(value, &format!("`{symbol}`"), "a number")),
            UnaryOperator::Minus => self.sign_operation(UnaryOp::Negate, value.expr, span),
            _ => self.retyped(value.expr, self.types().base(value.ty())).into(),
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
        for (operator, span, operand) in rest {
            self.extend(&mut partial, *operator, *span, Operand::Syntax(operand));
        }
        self.finish(partial)
    }

    fn logical(
        &mut self,
        operator: Operator,
        first: &'a ast::Expr<'a>,
        rest: &'a [(Operator, Span, ast::Expr<'a>)],
    ) -> Value<'a> {
        let operands = std::iter::once(first).chain(rest.iter().map(|(.., operand)| operand));
        let operands: SmallVec<[_; 4]> = operands.map(|operand| self.boolean(operand)).collect();
        let span = first.span.to(rest.last().map_or(first.span, |(.., last)| last.span));
        let deciding = i64::from(operator == Operator::Or);
        let truths =
            operands.iter().map(|operand| if let ExprKind::Int(truth) = operand.kind { Some(truth) } else { None });
        let kind = match truths.clone().find(|&truth| truth != Some(1 - deciding)) {
            None => ExprKind::Int(1 - deciding),
            Some(Some(_)) if truths.clone().all(|truth| truth.is_some()) => ExprKind::Int(deciding),
            _ if operator == Operator::Or => ExprKind::Or(self.slice(&operands)),
            _ => ExprKind::And(self.slice(&operands)),
        };
        Value::new(kind, TypeId::BOOLEAN, span)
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
        let left_type = partial.first.ty();
        let is_literal = matches!(right, Operand::Syntax(ast::Expr { kind: ast::ExprKind::List(_), .. }));
        let expected = match operator {
            Operator::In if is_literal && !self.types().is_open(left_type) => {
                Some(self.program.types.intern(Type::OpenArray(self.types().base(left_type))))
            }
            _ => is_literal.then_some(left_type),
        };
        let end = if let Operand::Syntax(syntax) = right { Some(syntax.span) } else { None };
        let right = self.operand(right, expected);
        let span = partial.span.to(end.unwrap_or(right.span()));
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
            partial.first = result.unwrap_or_else(|| self.wrong_operands(operator, at, left.expr, right.expr));
        }
        partial.span = span;
    }

    /// Has the faults of the operation that ends `span` reported at its operator, if that is on a later line.
    fn place_operator(&mut self, span: Span, operator: Span) {
        let before = self.program.sources[span.source].slice(Span { end: operator.start, ..span });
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

    #[cold]
    fn wrong_operands(&mut self, operator: Operator, at: Span, a: Expr<'a>, b: Expr<'a>) -> Value<'a> {
        if self.either_is_wrong(a.ty, b.ty) {
            return Value::wrong(at);
        }
        let (symbol, types) = (operator.symbol(self.place.spelling), self.types());
        let either = |test: &dyn Fn(TypeId) -> bool| test(a.ty) || test(b.ty);
        let message = format!("`{symbol}` cannot be applied to {} and {}", self.quoted(a.ty), self.quoted(b.ty));
        let help = match operator {
            _ if either(&|ty| matches!(types[ty], Type::Optional(_))) => {
                "it may be nil: use `??`, or `if var v := x then`".to_owned()
            }
            _ if either(&|ty| types.signature(ty).is_some_and(|signature| signature.result.is_some())) => {
                let procedure = if types.signature(a.ty).is_some() { a } else { b };
                format!("a bare name is the procedure itself; call it with `{}(...)`", self.excerpt(procedure.span))
            }
            _ if either(&|ty| ty == TypeId::ANY) => "take an `any` apart with `typecase` or `narrow`".to_owned(),
            Operator::Add if a.ty == TypeId::TEXT && b.ty == TypeId::TEXT => "`&` joins texts".to_owned(),
            Operator::Multiply if either(&|ty| ty == TypeId::TEXT) && !self.is_modula3() => {
                "`s.repeat(n)` repeats a text".to_owned()
            }
            Operator::Add | Operator::Concatenate if matches!(types[a.ty], Type::List(_)) => {
                "`xs.extend(ys)` adds one list to another, and `xs.push(x)` an element".to_owned()
            }
            Operator::Add | Operator::Concatenate if either(&|ty| ty == TypeId::TEXT) && !self.is_modula3() => {
                "`&` joins texts, and `$\"...{value}\"` puts any value in one".to_owned()
            }
            Operator::Concatenate if !self.is_modula3() && either(&|ty| types.is_integer(ty)) => {
                "`&` joins texts; for bits, `import bits` and call `bits.and`".to_owned()
            }
            Operator::Div if either(&|ty| types.is_real(ty)) => {
                format!("`{symbol}` is for integers; `/` divides reals")
            }
            Operator::Divide if types.is_integer(a.ty) && types.is_integer(b.ty) => "`DIV` divides integers".to_owned(),
            Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide
                if either(&|ty| types.record(ty).is_some()) && !self.is_modula3() =>
            {
                let (a, b) = (
                    self.program.describe_type(a.ty, Spelling::Script),
                    self.program.describe_type(b.ty, Spelling::Script),
                );
                format!("declare `operator {symbol}(a: {a}, b: {b}): ...`")
            }
            _ => self.conversion_advice(b, a.ty).filter(|_| operator != Operator::In).unwrap_or_default(),
        };
        let mut diagnostic =
            Diagnostic::error(at, message).also(a.span, self.quoted(a.ty)).also(b.span, self.quoted(b.ty));
        diagnostic.helps.extend((!help.is_empty()).then_some(help));
        self.fail(diagnostic)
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
