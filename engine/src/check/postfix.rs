//! Chains of selections, indices, calls and `^`, such as `a.b[i].f(x)`.
//!
//! A chain may have any length, so it is checked in a loop, and the typed tree is kept shallow by going on from a
//! temporary now and then. A link on a later line than the chain's start is noted in [`Tree::links`](crate::typed::Tree).

use smallvec::SmallVec;

use super::Checker;
use super::value::{Access, Denotation, Member, Value};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::MAX_NESTING;
use crate::syntax::ast::{self, ExprKind as Syntax};
use crate::typed::{Expr, ExprKind, Stmt};
use crate::types::TypeId;

/// Temporaries cannot shorten a path through records and arrays, nor chains inside each other's brackets.
const MAX_LINK_DEPTH: u32 = 2 * MAX_NESTING + 20;
/// The levels that a sequence, its declaration and the link after it add to what a temporary holds.
const TEMPORARY_DEPTH: u32 = 3;

/// The start of a long chain, as the statements that fill its temporaries.
#[derive(Default)]
struct Prefix<'a> {
    statements: Vec<Stmt<'a>>,
    depth: u32,
}

impl<'a> Checker<'a, '_> {
    /// Checks the chain that ends with the link `last`.
    pub(super) fn postfix(&mut self, last: &'a ast::Expr<'a>, is_fork: bool) -> Denotation<'a> {
        let mut links: SmallVec<[_; 4]> = SmallVec::new();
        let mut start = last;
        while let Some(base) = start.base() {
            links.push(start);
            start = base;
        }
        links.reverse();
        self.place_links(start.span, &links);
        let outer_depth = std::mem::take(&mut self.link_depth);
        let (mut denotation, taken) = match self.foreign_call(start, &links) {
            Some(taken) => (Value::wrong(start.span).into(), taken),
            None => (self.denote(start, None), 0),
        };
        let (mut base, mut prefix) = (start.span, Prefix::default());
        for (position, &link) in links.iter().enumerate().skip(taken) {
            let is_last = std::ptr::eq(link, last);
            let indices = if let Syntax::Index { indices, .. } = link.kind { indices } else { &[] };
            let steps = if denotation.takes_type_arguments() { 1 } else { indices.len().max(1) };
            for step in 0..steps {
                if self.link_depth >= MAX_NESTING {
                    denotation = self.shortened(denotation, base, &mut prefix);
                }
                if is_last && step + 1 == steps && !prefix.statements.is_empty() {
                    denotation = self.after_prefix(&prefix.statements, denotation);
                }
                denotation = self.link(denotation, base, &links[position..], step, is_fork && is_last);
                self.link_depth += 1;
            }
            base = link.span;
        }
        self.link_depth = self.link_depth.max(prefix.depth).max(outer_depth);
        denotation
    }

    /// Applies the first of `links` to what `base` denotes. Each index of `a[i, j]` is a step of its own.
    fn link(
        &mut self,
        denotation: Denotation<'a>,
        base: Span,
        links: &[&'a ast::Expr<'a>],
        step: usize,
        is_fork: bool,
    ) -> Denotation<'a> {
        let (link, span) = (links[0], links[0].span);
        match link.kind {
            Syntax::Select { member, .. } => self.select(denotation, base, member, span, links.get(1).copied()),
            Syntax::Call { actuals, .. } => self.call(denotation, base, actuals, span, is_fork).into(),
            Syntax::Index { indices, .. } if denotation.takes_type_arguments() => {
                self.with_type_arguments(denotation, indices)
            }
            Syntax::Index { indices, .. } => {
                let value = self.as_value(denotation, None, base);
                self.element(value, &indices[step], span).into()
            }
            _ => {
                let value = self.as_value(denotation, None, base);
                self.explicit_dereference(value, span).into()
            }
        }
    }

    fn place_links(&mut self, start: Span, links: &[&'a ast::Expr<'a>]) {
        let text = self.program.sources[start.source].text.as_bytes();
        let (mut scanned, mut is_on_later_line) = (start.start, false);
        for link in links {
            let own_start = match link.kind {
                Syntax::Select { member, .. }
                | Syntax::Call { callee: &ast::Expr { kind: Syntax::Select { member, .. }, .. }, .. } => {
                    member.span.start
                }
                Syntax::Call { bracket, .. } | Syntax::Index { bracket, .. } => bracket,
                _ => link.span.end - 1,
            };
            is_on_later_line |= text.get(scanned as usize..own_start as usize).is_some_and(|gap| gap.contains(&b'\n'));
            scanned = own_start;
            if is_on_later_line {
                self.tree.links.insert(link.span, Span { start: own_start, ..link.span });
            }
        }
    }

    /// Has the faults of `whole` reported where those of its part `chain` are.
    pub(super) fn share_link(&mut self, chain: Span, whole: Span) {
        if let Some(&link) = self.tree.links.get(&chain) {
            self.tree.links.insert(whole, link);
        }
    }

    /// What is blamed when `base` does not suit the link that ends `span`: the link, if it is on a later line.
    pub(super) fn blamed(&self, base: Span, span: Span) -> Span {
        if self.tree.links.contains_key(&span) { span } else { base }
    }

    /// The same value in a temporary, unless the next link needs it where it is.
    #[cold]
    fn shortened(&mut self, denotation: Denotation<'a>, span: Span, prefix: &mut Prefix<'a>) -> Denotation<'a> {
        if self.link_depth > MAX_LINK_DEPTH {
            (self.link_depth, *prefix) = (0, Prefix::default());
            let diagnostic = Diagnostic::error(span, "long chains are nested too deeply here");
            return self.fail(diagnostic.help("move the inner part to a variable of its own")).into();
        }
        let value = match denotation {
            Denotation::Value(value) if value.access != Access::Nothing => value,
            Denotation::Bound(_, Member::Property { .. }) => self.as_value(denotation, None, span),
            _ => return denotation,
        };
        if [TypeId::ERROR, TypeId::NEVER].contains(&value.ty()) || matches!(value.expr.kind, ExprKind::Constant(_)) {
            self.link_depth = 0;
            return value.into();
        }
        let types = self.types();
        let is_inline = types.record(value.ty()).is_some() || types.is_array(value.ty());
        if is_inline && value.is_designator() || types.is_open(value.ty()) {
            return value.into();
        }
        prefix.depth = prefix.depth.max(std::mem::take(&mut self.link_depth) + TEMPORARY_DEPTH);
        Value::from(self.temporary(value.expr, &mut prefix.statements)).into()
    }

    #[cold]
    fn after_prefix(&self, prefix: &[Stmt<'a>], denotation: Denotation<'a>) -> Denotation<'a> {
        let after = |value: Value<'a>| Value { expr: self.prefixed(prefix, &value.expr), ..value };
        match denotation {
            Denotation::Value(value) => after(value).into(),
            Denotation::Bound(&receiver, member) => Denotation::Bound(self.boxed(after(receiver)), member),
            other => other,
        }
    }

    /// Runs `prefix` first. It goes below the parts of a designator, which so stays one.
    fn prefixed(&self, prefix: &[Stmt<'a>], expr: &Expr<'a>) -> Expr<'a> {
        let mut prefixed = *expr;
        match &mut prefixed.kind {
            ExprKind::Field { record: whole, .. }
            | ExprKind::Element { sequence: whole, .. }
            | ExprKind::ObjectField { object: whole, .. }
            | ExprKind::Deref(whole) => *whole = self.boxed(self.prefixed(prefix, whole)),
            _ => return self.sequence(prefix, prefixed),
        }
        prefixed
    }
}
