//! `and` and `or`, and what other languages use them for.

use smallvec::SmallVec;

use super::Checker;
use super::value::Value;
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Operator};
use crate::typed::{Comparison, Expr, ExprKind};
use crate::types::{Type, TypeId};

type Rest<'a> = &'a [(Operator, Span, ast::Expr<'a>)];

impl<'a> Checker<'a, '_> {
    pub(super) fn logical(&mut self, operator: Operator, first: &'a ast::Expr<'a>, rest: Rest<'a>) -> Value<'a> {
        let reported = self.diagnostics.len();
        let operands = std::iter::once(first).chain(rest.iter().map(|(.., operand)| operand));
        let mut operands: SmallVec<[_; 4]> =
            operands.map(|operand| self.value(operand, Some(TypeId::BOOLEAN)).expr).collect();
        let span = first.span.to(rest.last().map_or(first.span, |(.., last)| last.span));
        let last = operands[operands.len() - 1];
        if operator == Operator::Or
            && [operands[0].ty, last.ty] != [TypeId::BOOLEAN; 2]
            && let Some(diagnostic) = self.choice_by_or(first, rest, span, &operands, reported)
        {
            self.report(diagnostic);
            return Value::wrong(span);
        }
        operands.iter_mut().for_each(|operand| *operand = self.convert(*operand, TypeId::BOOLEAN));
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

    /// The one error for an `or` that was meant to choose a value. Its operands' diagnostics start at `reported`.
    #[cold]
    fn choice_by_or(
        &mut self,
        first: &ast::Expr<'a>,
        rest: Rest<'a>,
        whole: Span,
        operands: &[Expr<'a>],
        reported: usize,
    ) -> Option<Diagnostic> {
        let (left, last, at) = (operands[0], operands[operands.len() - 1], rest[0].1);
        let is_truth = |this: &Self, operand: Expr<'a>| this.conversion_between(operand.ty, TypeId::BOOLEAN).is_some();
        let or = self.word("or");
        let (message, hint) = match (first.kind, left.kind) {
            _ if operands.iter().any(|operand| operand.ty == TypeId::ERROR)
                || is_truth(self, left) && is_truth(self, last) =>
            {
                return None;
            }
            (
                Syntax::Chain { first: subject, rest: [(Operator::Equal, ..)] },
                ExprKind::Compare(Comparison::Equal, tested, _),
            ) => {
                let values = rest.iter().zip(&operands[1..]).filter(|(_, value)| !is_truth(self, **value));
                values.clone().all(|(_, value)| self.conversion_between(value.ty, tested.ty).is_some()).then_some(())?;
                let mut edits: Vec<_> = values
                    .map(|((.., value), _)| Edit::before(value.span, format!("{} = ", self.code(subject.span))))
                    .collect();
                let code = self.edited_code(whole, &mut edits)?;
                (format!("each side of `{or}` needs a comparison of its own"), Hint::rewrite("write %", whole, code))
            }
            _ if self.is_modula3() => return None,
            (Syntax::Chain { first: condition, rest: [(Operator::And, _, then)] }, _) if rest.len() == 1 => {
                let blamed = self.diagnostics[reported..].iter().position(|earlier| earlier.span == then.span)?;
                drop(self.diagnostics.remove(reported + blamed));
                let code = self.fill("if #0 then #1 else #2 end", &[condition.span, then.span, rest[0].2.span])?;
                ("`and` and `or` join booleans, and choose no value".to_owned(), Hint::rewrite("write %", whole, code))
            }
            _ if is_truth(self, left) => return None,
            _ => {
                let message = match self.types()[left.ty] {
                    Type::Optional(_) | Type::Object(_) | Type::Ref { .. } => "a fallback is written `??`, not `or`",
                    _ => "`or` joins booleans, and chooses no value",
                };
                (message.to_owned(), self.fallback_by_or(first.span, rest, whole, left, last)?)
            }
        };
        Some(Diagnostic::error(at, message).hint(hint))
    }

    fn fallback_by_or(&self, first: Span, rest: Rest<'a>, whole: Span, left: Expr<'a>, last: Expr<'a>) -> Option<Hint> {
        let fits = |ty| self.conversion_between(last.ty, ty).is_some();
        let template = match self.types()[left.ty] {
            Type::Optional(inner) if fits(inner) || fits(left.ty) => None,
            Type::Object(_) | Type::Ref { .. } if fits(left.ty) => None,
            _ if rest.len() > 1 || !fits(left.ty) => return None,
            _ if matches!(left.kind, ExprKind::MapEntry { .. }) => return self.entry_fallback(left, last.span, whole),
            Type::Text | Type::List(_) | Type::Map { .. } => Some("if len(#0) > 0 then #0 else #1 end"),
            Type::Integer => Some("if #0 != 0 then #0 else #1 end"),
            _ => return None,
        };
        let code = match template {
            Some(template) => self.fill(template, &[first, rest[0].2.span])?,
            None => {
                let mut edits: Vec<_> = rest.iter().map(|&(_, or, _)| Edit::new(or, "??")).collect();
                self.edited_code(whole, &mut edits)?
            }
        };
        Some(Hint::rewrite("write %", whole, code))
    }

    /// For `m[key] ?? fallback`, which is `whole`.
    pub(super) fn entry_fallback(&self, entry: Expr<'a>, fallback: Span, whole: Span) -> Option<Hint> {
        let ExprKind::MapEntry { map, key } = entry.kind else { return None };
        let code = self.fill("@0.get(#1, #2)", &[map.span, key.span, fallback])?;
        Some(Hint::rewrite("a missing key is an error, not nil: write %", whole, code))
    }
}
