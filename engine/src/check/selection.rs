//! The statements with arms: `case`, `typecase` and `except`.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Checker;
use super::report::counted;
use super::scope::Meaning;
use super::value::{Access, Denotation, integer, node};
use crate::compile::SymbolKind;
use crate::constant::Const;
use crate::diagnostic::{Diagnostic, Hint};
use crate::program::{ExceptionId, Item};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident};
use crate::typed::{
    Block, CaseArm, Comparison, Condition, Expr, ExprKind, Handler, Stmt, StmtKind, TypeArm, VarId, VariableKind,
};
use crate::types::{Namespace, Type, TypeId, Union};

type Case<'a> = ast::Selection<'a, ast::Label<'a>>;

impl<'a> Checker<'a, '_> {
    /// The body of an arm, where it sees its variables.
    fn arm_body(
        &mut self,
        bindings: &[(Ident, TypeId)],
        body: &'a [ast::Stmt<'a>],
        span: Span,
    ) -> (Vec<VarId>, Block<'a>) {
        self.scoped(span, |this| {
            let variables = bindings
                .iter()
                .map(|&(name, ty)| this.declare_variable(name, ty, VariableKind::Local, Access::Writable));
            (variables.collect(), this.statements(body))
        })
    }

    pub(super) fn case(&mut self, syntax: &'a Case<'a>, span: Span) -> Option<StmtKind<'a>> {
        let subject = self.value(&syntax.subject, None);
        if self.has_wildcard(syntax, subject.ty()) {
            return None;
        }
        let union = match &self.types()[subject.ty()] {
            Type::Union(union) => Some(Arc::clone(union)),
            Type::Text if !self.is_modula3() => return Some(self.text_case(subject.expr, syntax, span)),
            _ => None,
        };
        let is_fit = union.is_some() || self.is_ordinal(subject.ty());
        if !is_fit {
            let wanted =
                if self.is_modula3() { "an ordinal" } else { "an ordinal, a text or a union (`typecase` tests types)" };
            self.unfit(subject, &format!("`{}`", self.word("case")), wanted);
        }
        let (mut arms, mut taken, mut is_whole) = (Vec::new(), Vec::new(), true);
        for arm in syntax.arms {
            let (mut labels, mut bindings) = (Vec::new(), Vec::new());
            for label in arm.labels {
                let range = match &union {
                    None if is_fit => self.ordinal_label(label, subject.ty()),
                    _ => self
                        .variant_label(label, union.as_deref(), subject.ty(), &mut bindings)
                        .map(|index| (index, index)),
                };
                is_whole &= range.is_some();
                labels
                    .extend(range.filter(|(low, high)| low <= high).inspect(|&range| taken.push((range, label.span))));
            }
            if arm.labels.len() > 1 && !bindings.is_empty() {
                self.error(arm.span, "an arm that takes fields apart must have only one variant");
            }
            let (bindings, body) = self.arm_body(&bindings, arm.body, arm.span);
            arms.push(CaseArm { labels: self.slice(&labels), bindings: self.slice(&bindings), body });
        }
        self.check_apart(&mut taken);
        if let Some(union) = union.filter(|_| is_whole && syntax.otherwise.is_none()) {
            self.check_covered(&union, &taken, syntax.subject.span);
        }
        let otherwise = syntax.otherwise.map(|otherwise| self.statements(otherwise));
        Some(StmtKind::Case { subject: self.boxed(subject.expr), arms: self.slice(&arms), otherwise })
    }

    /// Reports a last arm `| _ =>`.
    fn has_wildcard(&mut self, syntax: &'a Case<'a>, subject: TypeId) -> bool {
        let Some(ast::Arm { labels: [label], span, .. }) = syntax.arms.last() else { return false };
        if self.code(label.span) != "_"
            || self.type_member_symbols(subject).iter().any(|own| self.text(own.name) == "_")
        {
            return false;
        }
        let end = self.code(*span).find("=>").map_or(label.span.end, |sign| span.start + sign as u32 + 2);
        let hint = Hint::rewrite("write %", Span { end, ..*span }, self.word("else"));
        self.report(
            Diagnostic::error(label.span, "`_` is no label; the arm for all other values is `else`").hint(hint),
        );
        true
    }

    fn ordinal_label(&mut self, label: &'a ast::Label<'a>, ty: TypeId) -> Option<(i64, i64)> {
        let low = self.label_value(&label.low, ty);
        let high = label.high.map_or(low, |high| self.label_value(high, ty));
        let ((low, high), (first, last)) = (low.zip(high)?, self.types().bounds(ty)?);
        if low <= high && (low < first || high > last) {
            self.error(label.span, format!("this label is not a value of {}", self.quoted(ty)));
            return None;
        }
        Some((low, high))
    }

    /// A script may name a value of an enumeration bare, as it does a variant.
    fn label_value(&mut self, syntax: &'a ast::Expr<'a>, ty: TypeId) -> Option<i64> {
        let base = self.types().base(ty);
        if let (Syntax::Name(name), Type::Enum(_), false) = (syntax.kind, &self.types()[base], self.is_modula3())
            && let Some(index) = self.types().position(base, Namespace::Choices, name)
            && !matches!(self.find(Ident { name, span: syntax.span }), Some((Meaning::Item(Item::Constant(..)), _)))
        {
            return Some(index as i64);
        }
        if let Const::Int(value) = self.named_constant(syntax, Some(base))?.0 { Some(value) } else { None }
    }

    /// `Hit(n)`, `Quit` or `Event.Quit`. Without a union the subject was wrong, and only the variables matter.
    fn variant_label(
        &mut self,
        label: &'a ast::Label<'a>,
        union: Option<&Union>,
        ty: TypeId,
        bindings: &mut Vec<(Ident, TypeId)>,
    ) -> Option<i64> {
        let (head, actuals) = if let Syntax::Call { callee, actuals, .. } = label.low.kind {
            (callee, actuals)
        } else {
            (&label.low, &[][..])
        };
        let start = bindings.len();
        for actual in actuals {
            match actual.value.kind {
                Syntax::Name(name) if actual.keyword.is_none() => {
                    bindings.push((Ident { name, span: actual.span }, TypeId::ERROR))
                }
                _ => self.error(actual.span, "only a new name can stand here; test its value inside the arm"),
            }
        }
        let (union, name) = (union?, self.variant_name(head, ty, label)?);
        let Some(index) = self.types().position(self.types().base(ty), Namespace::Choices, name.name) else {
            let hint = self.did_you_mean(name.name, union.variants.iter().map(|variant| self.text(variant.name)));
            self.error(name.span, format!("{} has no variant `{}`{hint}", self.quoted(ty), self.text(name.name)));
            return None;
        };
        self.mention(name, SymbolKind::Variant, Some(ty), None);
        let payload = self.types().record(union.variants[index].payload).map(Arc::clone)?;
        if !actuals.is_empty() && actuals.len() != payload.fields.len() {
            let message = format!(
                "`{}` has {}, but this names {}",
                self.text(name.name),
                counted(payload.fields.len(), "field"),
                actuals.len()
            );
            self.report(Diagnostic::error(label.span, message).help("write `_` for a field that is not needed"));
        }
        bindings[start..].iter_mut().zip(&payload.fields).for_each(|(binding, field)| binding.1 = field.ty);
        Some(index as i64)
    }

    fn variant_name(&mut self, head: &'a ast::Expr<'a>, union: TypeId, label: &ast::Label<'a>) -> Option<Ident> {
        match head.kind {
            Syntax::Error => return None,
            Syntax::Name(name) if label.high.is_none() => return Some(Ident { name, span: head.span }),
            Syntax::Select { base, member } if label.high.is_none() => match self.type_of(base) {
                TypeId::ERROR => return None,
                ty if self.types().same(ty, union) => return Some(member).filter(|member| !member.is_missing()),
                _ => {}
            },
            _ => {}
        }
        self.error(label.span, format!("a label here must be a variant of {}", self.quoted(union)));
        None
    }

    fn check_apart(&mut self, taken: &mut [((i64, i64), Span)]) {
        taken.sort_unstable();
        let mut reach: Option<(i64, Span)> = None;
        for &((low, high), span) in &*taken {
            if let Some((_, other)) = reach.filter(|&(last, _)| low <= last) {
                self.report(
                    Diagnostic::error(span.max(other), "this label repeats a value of another")
                        .also(span.min(other), "the other one"),
                );
            }
            reach = reach.max(Some((high, span)));
        }
    }

    /// `taken` is sorted.
    fn check_covered(&mut self, union: &Union, taken: &[((i64, i64), Span)], span: Span) {
        let missing = (0..)
            .zip(&union.variants)
            .filter(|(index, _)| taken.binary_search_by_key(index, |label| label.0.0).is_err());
        let missing: Vec<&str> = missing.map(|(_, variant)| self.text(variant.name)).collect();
        if !missing.is_empty() {
            let message = format!("this `case` does not cover `{}`", missing.join("`, `"));
            self.report(Diagnostic::error(span, message).help("add an arm for each, or an `else`"));
        }
    }

    fn text_case(&mut self, subject: Expr<'a>, syntax: &'a Case<'a>, span: Span) -> StmtKind<'a> {
        let (mut block, mut arms, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
        let subject = self.temporary(subject, &mut block);
        for arm in syntax.arms {
            let mut tests = Vec::new();
            for label in arm.labels {
                let Some((Const::Text(text), _)) = self.named_constant(&label.low, Some(TypeId::TEXT)) else {
                    continue;
                };
                if label.high.is_some() {
                    self.error(label.span, "a `case` on a text has no ranges");
                } else if let Some(earlier) = seen.insert(Arc::clone(&text), label.span) {
                    self.report(
                        Diagnostic::error(label.span, "this label repeats a value of another")
                            .also(earlier, "the other one"),
                    );
                }
                let text = self.text_constant(&text, label.span);
                tests.extend(self.compare(Comparison::Equal, subject, text, label.span).map(|test| test.expr));
            }
            let test = if let [only] = tests[..] {
                only
            } else {
                node(ExprKind::Or(self.slice(&tests)), TypeId::BOOLEAN, arm.span)
            };
            arms.push((Condition::True(self.boxed(test)), self.statements(arm.body)));
        }
        // A `case` without arms fails just as this one should.
        let no_arm = StmtKind::Case { subject: self.boxed(integer(0, span)), arms: &[], otherwise: None };
        let otherwise =
            syntax.otherwise.map_or(self.slice(&[Stmt { kind: no_arm, span }]), |otherwise| self.statements(otherwise));
        block.push(Stmt { kind: StmtKind::If { arms: self.slice(&arms), otherwise }, span });
        StmtKind::Block(self.slice(&block))
    }

    pub(super) fn typecase(&mut self, syntax: &'a ast::Selection<'a, ast::Expr<'a>>) -> StmtKind<'a> {
        let mut subject = self.value(&syntax.subject, None).expr;
        if !self.is_testable(subject, subject.ty, subject.span) {
            subject.ty = TypeId::ERROR;
        }
        let mut arms = Vec::new();
        for arm in syntax.arms {
            let types: Vec<_> = arm.labels.iter().map(|label| self.arm_type(subject, label)).collect();
            if let Some(name) = arm.binding.filter(|_| types.len() > 1) {
                self.error(name.span, "an arm with a variable must have only one type");
            }
            let binding = arm.binding.zip(types.first().copied());
            let (variables, body) = self.arm_body(binding.as_slice(), arm.body, arm.span);
            arms.push(TypeArm { types: self.slice(&types), binding: variables.first().copied(), body });
        }
        let otherwise = syntax.otherwise.map(|otherwise| self.statements(otherwise));
        StmtKind::Typecase { subject: self.boxed(subject), arms: self.slice(&arms), otherwise }
    }

    /// A script may write `nil` for its type.
    fn arm_type(&mut self, subject: Expr<'a>, label: &'a ast::Expr<'a>) -> TypeId {
        let ty = match self.denote(label, None) {
            Denotation::Value(nil) if nil.ty() == TypeId::NULL && !self.is_modula3() => TypeId::NULL,
            other => self.as_type(other, label.span),
        };
        let is_testable = self.is_testable(subject, ty, label.span);
        if is_testable && self.is_modula3() && !self.types().is_subtype(ty, subject.ty, self.known()) {
            self.error(label.span, format!("{} is not a subtype of {}", self.quoted(ty), self.quoted(subject.ty)));
        }
        ty
    }

    pub(super) fn try_except(&mut self, syntax: &'a ast::TryExcept<'a>) -> StmtKind<'a> {
        let body = self.statements(syntax.body);
        let (mut handlers, mut seen) = (Vec::new(), HashMap::new());
        for arm in syntax.handlers {
            let mut exceptions = Vec::new();
            for label in arm.labels {
                let Some(exception) = self.exception(label) else { continue };
                if let Some(earlier) = seen.insert(exception, label.span) {
                    self.report(
                        Diagnostic::error(label.span, "this exception already has a handler").also(earlier, "here"),
                    );
                }
                exceptions.push(exception);
            }
            let binding = arm.binding.map(|name| (name, self.argument_type(&exceptions, name)));
            let (variables, body) = self.arm_body(binding.as_slice(), arm.body, arm.span);
            handlers.push(Handler { exceptions: self.slice(&exceptions), binding: variables.first().copied(), body });
        }
        let otherwise = syntax.otherwise.map(|otherwise| self.statements(otherwise));
        StmtKind::TryExcept { body, handlers: self.slice(&handlers), otherwise }
    }

    fn argument_type(&mut self, exceptions: &[ExceptionId], variable: Ident) -> TypeId {
        let mut arguments = exceptions.iter().map(|&exception| self.program.exceptions[exception].argument);
        let fault = match arguments.next() {
            None => return TypeId::ERROR,
            Some(None) => "this exception has no argument to name",
            Some(Some(ty)) if arguments.all(|other| other.is_some_and(|other| self.types().same(other, ty))) => {
                return ty;
            }
            Some(_) => "the exceptions of a handler with a variable must have arguments of one type",
        };
        self.error(variable.span, fault);
        TypeId::ERROR
    }
}
