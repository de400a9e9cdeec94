//! What to say of an operator that does not suit its operands.

use super::Checker;
use super::value::Value;
use crate::diagnostic::{Diagnostic, Edit, Hint, quoted_code};
use crate::source::{Span, Spelling};
use crate::syntax::ast::{self, Operator};
use crate::typed::{Expr, ExprKind};
use crate::types::{Type, TypeId};

/// The hint for each may read the whole source, to see what it imports.
const MOST_CONVERSIONS: usize = 20;

impl<'a> Checker<'a, '_> {
    fn unsuited(&self, operator: Operator, at: Span, a: Expr<'a>, b: Expr<'a>) -> Diagnostic {
        let symbol = operator.symbol(self.place.spelling);
        let message = format!("`{symbol}` cannot be applied to {} and {}", self.quoted(a.ty), self.quoted(b.ty));
        let diagnostic = Diagnostic::error(at, message).also(a.span, self.quoted(a.ty)).also(b.span, self.quoted(b.ty));
        self.telling_apart(diagnostic, a.ty, b.ty)
    }

    /// One error for all the rest of a chain that joins texts wrongly. `right` is the first operand of `rest`.
    #[cold]
    pub(super) fn misjoined(
        &mut self,
        left: Expr<'a>,
        right: Expr<'a>,
        rest: &'a [(Operator, Span, ast::Expr<'a>)],
    ) -> Value<'a> {
        let (diagnostic, whole) =
            (self.unsuited(rest[0].0, rest[0].1, left, right), left.span.to(rest[rest.len() - 1].2.span));
        let mut operands = vec![left, right];
        operands.extend(rest[1..].iter().map(|(.., operand)| self.value(operand, None).expr));
        operands.retain(|operand| self.conversion_between(operand.ty, TypeId::TEXT).is_none());
        if operands.len() > MOST_CONVERSIONS {
            return self.fail(diagnostic.help("`&` joins texts, and nothing else"));
        }
        let texts: Option<Vec<Hint>> = operands.iter().map(|&operand| self.text_hint(operand, operand.span)).collect();
        let hint = texts.filter(|_| rest.iter().all(|step| step.0 != Operator::Subtract)).and_then(|texts| {
            let mut edits: Vec<_> = texts.into_iter().flat_map(|text| text.edits).collect();
            let imports: Vec<_> = edits.extract_if(.., |edit| edit.span.start < whole.start).collect();
            edits.extend(rest.iter().map(|&(_, sign, _)| Edit::new(sign, "&")));
            let code = self.edited_code(whole, &mut edits)?;
            let import = if imports.is_empty() { "" } else { ", with `IMPORT Fmt`" };
            Some(
                Hint::new(format!("`&` joins texts: {}{import}", quoted_code(&code)), edits)
                    .and(imports.into_iter().take(1)),
            )
        });
        self.report(diagnostic.hint(hint));
        Value::wrong(whole)
    }

    /// `at` is the operator, and `whole` the operation.
    #[cold]
    pub(super) fn wrong_operands(
        &mut self,
        operator: Operator,
        at: Span,
        a: Expr<'a>,
        b: Expr<'a>,
        whole: Span,
    ) -> Value<'a> {
        if self.either_is_wrong(a.ty, b.ty) {
            return Value::wrong(at);
        }
        let is_update = matches!(a.kind, ExprKind::Current);
        let hint = self.operand_hint(operator, a, b, whole).or_else(|| match is_update {
            true => self.update_hint(operator, a, b, whole),
            false => self.operator_hint(operator, at, a, b, whole),
        });
        if b.ty == TypeId::NULL {
            self.amend(at, hint.clone());
        }
        self.fail(self.unsuited(operator, at, a, b).hint(hint))
    }

    /// For an operand that would do once it is tested, called or taken apart.
    fn operand_hint(&self, operator: Operator, a: Expr<'a>, b: Expr<'a>, whole: Span) -> Option<Hint> {
        let types = self.types();
        if let (ExprKind::MapEntry { map, key }, TypeId::NULL, Operator::Equal | Operator::NotEqual) =
            (a.kind, b.ty, operator)
        {
            let test = self
                .fill(if operator == Operator::Equal { "not (@1 in #0)" } else { "@1 in #0" }, &[map.span, key.span])?;
            return Some(Hint::rewrite("a missing key is an error, not nil: test for it with %", whole, test));
        }
        [a, b].into_iter().find_map(|operand| match &types[operand.ty] {
            Type::Optional(_) if matches!(operand.kind, ExprKind::Current) => {
                Some(Hint::words("it may be nil: assign to it, with `??` on the right"))
            }
            &Type::Optional(inner) => {
                let other = Some(b).filter(|b| b.span != operand.span && b.ty == operand.ty);
                Some(
                    self.fallback_hint(operand.span, inner)
                        .and(other.into_iter().flat_map(|b| self.fallback_hint(b.span, inner).edits)),
                )
            }
            Type::Procedure(signature) if signature.result.is_some() => Some(self.call_hint(operand)),
            Type::Any => Some(Hint::words("take an `any` apart with `typecase` or `narrow`")),
            _ => None,
        })
    }

    /// For `target += value` and the like.
    fn update_hint(&self, operator: Operator, target: Expr<'a>, value: Expr<'a>, whole: Span) -> Option<Hint> {
        let template = match self.types()[target.ty] {
            _ if !matches!(operator, Operator::Add | Operator::Concatenate) => return None,
            Type::Text if self.conversion_between(value.ty, TypeId::TEXT).is_some() => "#0 &= #1",
            Type::Text => "#0 &= $\"{#1}\"",
            Type::List(_) if self.types().same(target.ty, value.ty) => "#0.extend(#1)",
            Type::List(element) if self.conversion_between(value.ty, element).is_some() => "#0.push(#1)",
            _ => return self.conversion_advice(value, target.ty).filter(|_| self.is_number(target.ty)),
        };
        Some(Hint::rewrite("write %", whole, self.fill(template, &[target.span, value.span])?))
    }

    fn operator_hint(&self, operator: Operator, at: Span, a: Expr<'a>, b: Expr<'a>, whole: Span) -> Option<Hint> {
        use Operator::*;
        let (types, is_script) = (self.types(), !self.is_modula3());
        let either = |test: &dyn Fn(TypeId) -> bool| test(a.ty) || test(b.ty);
        let are_integers = types.is_integer(a.ty) && types.is_integer(b.ty);
        let write =
            |help: &str, template: &str| Some(Hint::rewrite(help, whole, self.fill(template, &[a.span, b.span])?));
        let is_arithmetic = matches!(operator, Add | Subtract | Multiply | Divide | Div | Mod);
        Some(match operator {
            Multiply if is_script && a.ty == TypeId::TEXT && types.is_integer(b.ty) => {
                write("% repeats a text", "@0.repeat(#1)")?
            }
            Multiply if is_script && b.ty == TypeId::TEXT && types.is_integer(a.ty) => {
                write("% repeats a text", "@1.repeat(#0)")?
            }
            Add | Concatenate if matches!(types[a.ty], Type::List(_)) => {
                Hint::words("`xs.extend(ys)` adds one list to another, and `xs.push(x)` an element")
            }
            Add | Concatenate if is_script && either(&|ty| ty == TypeId::TEXT) => {
                Hint::words("`&` joins texts, and `$\"...{value}\"` puts any value in one")
            }
            Concatenate if is_script && are_integers => {
                self.importing(write("`&` joins texts; for bits, write %", "bits.and(#0, #1)")?, "bits", whole)
            }
            Div if either(&|ty| types.is_real(ty)) => {
                Hint::new(format!("`{}` is for integers; `/` divides reals", self.word("div")), [Edit::new(at, "/")])
            }
            Divide if are_integers => Hint::new("`DIV` divides integers", [Edit::new(at, self.spaced(at, "DIV"))]),
            Add | Subtract | Multiply | Divide if is_script && either(&|ty| types.record(ty).is_some()) => {
                let [a, b] = [a, b].map(|operand| self.program.describe_type(operand.ty, Spelling::Script));
                Hint::words(format!("declare `operator {}(a: {a}, b: {b}): ...`", operator.symbol(Spelling::Script)))
            }
            In | Concatenate => return None,
            _ if b.ty == TypeId::NULL => Hint::words(format!("{} is never `{}`", self.quoted(a.ty), self.word("nil"))),
            // An operand that is a number says what the other must become.
            _ if self.is_number(b.ty) && (!self.is_number(a.ty) || types.is_integer(a.ty)) => {
                self.conversion_advice(a, types.base(b.ty))?
            }
            _ if is_arithmetic && !self.is_number(a.ty) => {
                let (a, b) = (self.conversion_advice(a, TypeId::INTEGER)?, self.conversion_advice(b, TypeId::INTEGER)?);
                Hint::new(format!("{}, and likewise on the right", a.help), a.edits).and(b.edits)
            }
            _ => self.conversion_advice(b, a.ty)?,
        })
    }
}
