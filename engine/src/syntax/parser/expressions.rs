//! Combinators and operators, by precedence.

use super::{Context, Parser};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::source::Span;
use crate::syntax::MAX_NESTING;
use crate::syntax::ast::*;
use crate::syntax::literal::is_least_magnitude;
use crate::syntax::token::Kind;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Or,
    And,
    Not,
    Comparison,
    Coalesce,
    Sum,
    Product,
    Sign,
}

impl Precedence {
    fn tighter(self) -> Precedence {
        use Precedence::*;
        [And, Not, Comparison, Coalesce, Sum, Product, Sign, Sign][self as usize]
    }

    fn of(kind: Kind) -> Option<Precedence> {
        if kind == Kind::Coalesce { Some(Precedence::Coalesce) } else { binary_operator(kind).map(|found| found.1) }
    }
}

pub(super) fn binary_operator(kind: Kind) -> Option<(Operator, Precedence)> {
    Some(match kind {
        Kind::Or => (Operator::Or, Precedence::Or),
        Kind::And => (Operator::And, Precedence::And),
        Kind::Equal => (Operator::Equal, Precedence::Comparison),
        Kind::NotEqual => (Operator::NotEqual, Precedence::Comparison),
        Kind::Less => (Operator::Less, Precedence::Comparison),
        Kind::LessEqual => (Operator::LessOrEqual, Precedence::Comparison),
        Kind::Greater => (Operator::Greater, Precedence::Comparison),
        Kind::GreaterEqual => (Operator::GreaterOrEqual, Precedence::Comparison),
        Kind::In => (Operator::In, Precedence::Comparison),
        Kind::Plus => (Operator::Add, Precedence::Sum),
        Kind::Minus => (Operator::Subtract, Precedence::Sum),
        Kind::Ampersand => (Operator::Concatenate, Precedence::Sum),
        Kind::Star => (Operator::Multiply, Precedence::Product),
        Kind::Slash => (Operator::Divide, Precedence::Product),
        Kind::Div => (Operator::Div, Precedence::Product),
        Kind::Mod => (Operator::Mod, Precedence::Product),
        _ => return None,
    })
}

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Expr<'a> {
        let operand = self.prefixed(Precedence::Or);
        self.expression_from(operand, "put the whole flow in parentheses, which takes its first value")
    }

    pub(super) fn boxed_expression(&mut self) -> &'a Expr<'a> {
        let expression = self.expression();
        self.alloc(expression)
    }

    pub(super) fn boxed_flow(&mut self) -> &'a Expr<'a> {
        self.within(Context { allows_flows: true, ..self.context }, Self::boxed_expression)
    }

    /// The rest of the expression that starts with `operand`. `fix` says how a flow could stand here.
    pub(super) fn expression_from(&mut self, operand: Expr<'a>, fix: &str) -> Expr<'a> {
        let first = self.chains(operand, Precedence::Or);
        if !self.is_at_combinator() {
            return first;
        }
        if !self.context.allows_flows {
            self.misplaced_combinator(fix);
        }
        let first = self.sequence(first);
        let first = self.joined(first, Kind::Bar, Self::next_sequence, ExprKind::Parallel);
        self.joined(first, Kind::Otherwise, Self::next_parallel, ExprKind::Otherwise)
    }

    fn is_at_combinator(&self) -> bool {
        match self.kind() {
            Kind::Bar => self.is_script && !self.context.is_in_arm,
            kind => kind == Kind::Sequence || kind == Kind::Otherwise,
        }
    }

    #[cold]
    fn misplaced_combinator(&mut self, fix: &str) {
        let token = self.token();
        let message = format!("{} joins flows, and a flow cannot stand here", self.describe(token));
        let diagnostic = Diagnostic::error(self.span(token), message);
        self.doubt(match self.text(token) {
            "|" | ">>" => diagnostic
                .help(format!("if a flow is meant, {fix}"))
                .help("operations on bits are in the module `bits`, and logic is `or`"),
            _ => diagnostic.help(fix),
        });
    }

    /// `first`, or with any parts that follow it after `separator`, the flow that `make` makes of them all.
    fn joined(
        &mut self,
        first: Expr<'a>,
        separator: Kind,
        part: fn(&mut Self) -> Expr<'a>,
        make: fn(&'a [Expr<'a>]) -> ExprKind<'a>,
    ) -> Expr<'a> {
        if self.kind() != separator || !self.is_at_combinator() {
            return first;
        }
        let mut parts = self.list_of(first);
        while self.eat(separator) {
            parts.push(part(self));
        }
        self.node(first.span.start, make(parts.finish()))
    }

    fn next_parallel(&mut self) -> Expr<'a> {
        let first = self.next_sequence();
        self.joined(first, Kind::Bar, Self::next_sequence, ExprKind::Parallel)
    }

    fn next_sequence(&mut self) -> Expr<'a> {
        let source = self.operators();
        self.sequence(source)
    }

    fn sequence(&mut self, first: Expr<'a>) -> Expr<'a> {
        if self.kind() != Kind::Sequence {
            return first;
        }
        let (mut stages, mut last) = (Vec::new(), first);
        let (outer, mut deepest_stage, mut deepest_nested) = (self.deepest, self.depth, self.depth);
        while self.kind() == Kind::Sequence {
            let token = self.bump();
            let span = Span { source: self.id, start: token.start + 1, end: token.end - 1 };
            let name = (span.start < span.end).then(|| self.names.intern(self.source.slice(span)));
            stages.push((last, name.map(|name| self.alloc(Ident { name, span }))));
            self.deepest = self.depth;
            last = self.operators();
            deepest_stage = deepest_stage.max(self.deepest);
            deepest_nested = deepest_nested.max(self.deepest + stages.len() as u32);
        }
        stages.push((last, None));
        if deepest_nested > MAX_NESTING {
            // `>>` is associative, so only the scopes of `>x>` must nest.
            let runs = || stages.split_inclusive(|(_, binding)| binding.is_some());
            deepest_nested = deepest_stage + runs().count() as u32 + stages.len().ilog2();
            stages = runs().map(|run| (self.balanced(run), run[run.len() - 1].1)).collect();
        }
        self.deepest = outer;
        self.reach(deepest_nested);
        let nested =
            stages.into_iter().rev().reduce(|(then, _), (source, binding)| (self.stage(source, binding, then), None));
        nested.map_or(last, |(whole, _)| whole)
    }

    fn balanced(&self, run: &[(Expr<'a>, Option<&'a Ident>)]) -> Expr<'a> {
        match run.split_at(run.len() / 2) {
            ([], only) => only[0].0,
            (earlier, later) => self.stage(self.balanced(earlier), None, self.balanced(later)),
        }
    }

    fn stage(&self, source: Expr<'a>, binding: Option<&'a Ident>, then: Expr<'a>) -> Expr<'a> {
        let kind = ExprKind::Sequence { source: self.alloc(source), binding, then: self.alloc(then) };
        Expr { kind, span: source.span.to(then.span) }
    }

    /// An expression without combinators.
    pub(super) fn operators(&mut self) -> Expr<'a> {
        self.binary(Precedence::Or)
    }

    fn binary(&mut self, loosest: Precedence) -> Expr<'a> {
        let operand = self.prefixed(loosest);
        if self.next_precedence().is_some_and(|next| next >= loosest) {
            // Six precedences can pile up between two brackets, so each takes a level as it takes stack.
            return self.nested(|parser| parser.chains_ahead(operand, loosest));
        }
        operand
    }

    #[inline]
    fn chains(&mut self, left: Expr<'a>, loosest: Precedence) -> Expr<'a> {
        if Precedence::of(self.kind()).is_none() { left } else { self.chains_ahead(left, loosest) }
    }

    #[inline(never)]
    fn chains_ahead(&mut self, mut left: Expr<'a>, loosest: Precedence) -> Expr<'a> {
        while let Some(precedence) = self.next_precedence().filter(|&precedence| precedence >= loosest) {
            let kind =
                if precedence == Precedence::Coalesce { self.coalescence(left) } else { self.chain(left, precedence) };
            left = self.node(left.span.start, kind);
        }
        left
    }

    /// The precedence of the operator that carries the expression on, if one does.
    fn next_precedence(&mut self) -> Option<Precedence> {
        let precedence = Precedence::of(self.kind())?;
        if self.next() == Kind::LineEnd {
            return self.leading_operator().then_some(precedence);
        }
        Some(precedence)
    }

    /// An operator starts the line. Unless it may be a sign, it is reported and joined to the line above.
    #[cold]
    fn leading_operator(&mut self) -> bool {
        let token = self.token();
        let is_indented = token.indent > self.tokens[self.at - 1].indent && self.ahead(1).start > token.end;
        if self.is_lost || matches!(token.kind, Kind::Plus | Kind::Minus) && !is_indented {
            return false;
        }
        let message = format!("a line cannot start with {}: the line above has ended", self.describe(token));
        let help = "move the operator to the end of the line above, or put the whole expression in parentheses";
        let edits = [Edit::after(self.gap(), format!(" {}", self.text(token))), Edit::new(self.span(token), "")];
        self.report(Diagnostic::error(self.span(token), message).hint(Hint::new(help, edits)));
        self.tokens[self.at].starts_line = false;
        true
    }

    fn chain(&mut self, first: Expr<'a>, precedence: Precedence) -> ExprKind<'a> {
        let mut rest = self.list();
        while self.next_precedence() == Some(precedence) {
            let token = self.bump();
            let Some((operator, _)) = binary_operator(token.kind) else { break };
            rest.push((operator, self.span(token), self.binary(precedence.tighter())));
        }
        if self.is_script && precedence == Precedence::Comparison && rest.len() > 1 {
            let diagnostic = Diagnostic::error(rest[1].1, "comparisons do not chain");
            let middles = rest[..rest.len() - 1].iter().map(|(.., middle)| middle.span);
            let edits = middles.map(|middle| Edit::after(middle, format!(" and {}", self.source.slice(middle))));
            self.report(diagnostic.hint(Hint::new("join two comparisons with `and`: `a < b and b < c`", edits)));
            return ExprKind::Error;
        }
        ExprKind::Chain { first: self.alloc(first), rest: rest.finish() }
    }

    fn coalescence(&mut self, first: Expr<'a>) -> ExprKind<'a> {
        let mut choices = self.list_of(first);
        while self.next_precedence() == Some(Precedence::Coalesce) {
            self.bump();
            choices.push(self.binary(Precedence::Sum));
        }
        ExprKind::Coalesce(choices.finish())
    }

    /// An operand with its prefix operators.
    pub(super) fn prefixed(&mut self, loosest: Precedence) -> Expr<'a> {
        let (operator, precedence) = match self.kind() {
            // After a tighter operator, as in `a = not b`, it takes only what that operator would.
            Kind::Not if self.is_script || loosest <= Precedence::Not => {
                (UnaryOperator::Not, loosest.max(Precedence::Not))
            }
            Kind::Minus => (UnaryOperator::Minus, Precedence::Sign),
            Kind::Plus => (UnaryOperator::Plus, Precedence::Sign),
            _ => return self.operand(),
        };
        let start = self.bump().start;
        if operator == UnaryOperator::Minus
            && self.kind() == Kind::Number
            && is_least_magnitude(self.text(self.token()))
        {
            self.bump();
            return self.node(start, ExprKind::Literal(Literal::Integer(i64::MIN)));
        }
        let operand = self.nested(|parser| parser.binary(precedence));
        self.node(start, ExprKind::Unary { operator, operand: self.alloc(operand) })
    }
}
