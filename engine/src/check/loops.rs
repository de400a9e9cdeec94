//! Loops.

use super::Checker;
use super::flow::Taker;
use super::value::{Access, Denotation, Readonly, Value, integer, node};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident};
use crate::typed::{
    Arithmetic, Block, Builtin, Comparison, Condition, Expr, ExprKind, Flow, FlowKind, Step, Stmt, StmtKind, VarId,
    VariableKind,
};
use crate::types::{Type, TypeId};

const FIRST_SURROGATE: i64 = 0xd800;
const LAST_SURROGATE: i64 = 0xdfff;

impl<'a> Checker<'a, '_> {
    pub(super) fn loop_body(&mut self, body: &'a [ast::Stmt<'a>]) -> Block<'a> {
        self.frame_mut().loops += 1;
        let body = self.statements(body);
        self.frame_mut().loops -= 1;
        body
    }

    /// `exit` or `continue`.
    pub(super) fn leave(&mut self, kind: StmtKind<'a>, word: &str, span: Span) -> StmtKind<'a> {
        if self.frame().loops == 0 {
            let diagnostic = Diagnostic::error(span, format!("`{}` is not inside a loop", self.word(word)));
            self.report(diagnostic.help(format!("`{}` leaves a procedure", self.word("return"))));
        }
        kind
    }

    pub(super) fn while_loop(&mut self, condition: &'a ast::Expr<'a>, body: &'a [ast::Stmt<'a>]) -> StmtKind<'a> {
        let condition = self.boolean(condition);
        StmtKind::While { condition: Condition::True(self.boxed(condition)), body: self.loop_body(body) }
    }

    pub(super) fn repeat_loop(&mut self, body: &'a [ast::Stmt<'a>], until: &'a ast::Expr<'a>) -> StmtKind<'a> {
        let (body, until) = (self.loop_body(body), self.boolean(until));
        StmtKind::Repeat { body, until: self.boxed(until) }
    }

    fn loop_variable(&mut self, name: Ident, ty: TypeId) -> VarId {
        self.declare_variable(
            name,
            self.types().unpacked(ty),
            VariableKind::Local,
            Access::Readonly(Readonly::LoopVariable),
        )
    }

    pub(super) fn for_loop(&mut self, syntax: &'a ast::For<'a>, span: Span) -> StmtKind<'a> {
        let (from, to) = (self.value(&syntax.from, None), self.value(&syntax.to, None));
        let ty = self.common_base(from.ty(), to.ty()).unwrap_or_else(|| {
            match [from, to].into_iter().find(|bound| !self.is_ordinal(bound.ty())) {
                Some(bound) => self.unfit(bound, &format!("`{}`", self.word("for")), "integers or other ordinals").ty(),
                None => self.mismatch(to.expr, self.base_of(from.ty()), None).ty,
            }
        });
        let step = syntax.by.map_or(integer(1, span), |step| match self.value(step, None) {
            step if self.types().is_integer(step.ty()) => self.retyped(step.expr, TypeId::INTEGER),
            step => self.unfit(step, "a loop's step", "an integer").expr,
        });
        self.counted_loop(syntax.variable, ty, [from.expr, to.expr, step], span, |this, _| this.loop_body(syntax.body))
    }

    fn counted_loop(
        &mut self,
        name: Ident,
        ty: TypeId,
        bounds: [Expr<'a>; 3],
        span: Span,
        body: impl FnOnce(&mut Self, VarId) -> Block<'a>,
    ) -> StmtKind<'a> {
        let is_low = |bound: &Expr<'_>| matches!(bound.kind, ExprKind::Int(code) if code < FIRST_SURROGATE);
        let has_gap = ty == TypeId::CHAR && !self.is_modula3() && !bounds[..2].iter().all(is_low);
        let [from, to, step] = bounds.map(|bound| self.boxed(bound));
        self.scoped(span, |this| {
            let variable = this.loop_variable(name, ty);
            let body = body(this, variable);
            let body = if has_gap { this.only_if(this.is_scalar(variable, span), body) } else { body };
            StmtKind::For { variable, from, to, step, body }
        })
    }

    /// Whether a loop that counts chars is outside the surrogates, which are none.
    fn is_scalar(&self, variable: VarId, span: Span) -> Expr<'a> {
        let tests = [(Comparison::Less, FIRST_SURROGATE), (Comparison::Greater, LAST_SURROGATE)].map(|(test, code)| {
            let [a, b] = [ExprKind::Variable(variable), ExprKind::Int(code)].map(|kind| node(kind, TypeId::CHAR, span));
            node(ExprKind::Compare(test, self.boxed(a), self.boxed(b)), TypeId::BOOLEAN, span)
        });
        node(ExprKind::Or(self.slice(&tests)), TypeId::BOOLEAN, span)
    }

    fn only_if(&self, condition: Expr<'a>, body: Block<'a>) -> Block<'a> {
        let arms = self.slice(&[(Condition::True(self.boxed(condition)), body)]);
        self.slice(&[Stmt { kind: StmtKind::If { arms, otherwise: &[] }, span: condition.span }])
    }

    /// Over all the values of an ordinal type, or only those in `set`.
    fn ordinal_loop(
        &mut self,
        walk: &'a ast::ForIn<'a>,
        ty: TypeId,
        set: Option<Expr<'a>>,
        span: Span,
    ) -> Option<StmtKind<'a>> {
        let (first, last) = self.types().bounds(ty)?;
        let mut block = Vec::new();
        let passes = self.pass_counter(walk, &mut block);
        let set = set.map(|set| self.temporary(set, &mut block));
        let base = self.types().base(ty);
        let bounds = [node(ExprKind::Int(first), base, span), node(ExprKind::Int(last), base, span), integer(1, span)];
        let kind = self.counted_loop(walk.second.unwrap_or(walk.first), base, bounds, span, |this, variable| {
            let body = this.numbered_body(walk, passes);
            let Some(set) = set else { return body };
            let is_member = this.builtin(
                Builtin::Contains,
                &[node(ExprKind::Variable(variable), base, span), set],
                TypeId::BOOLEAN,
                span,
            );
            this.only_if(is_member, body)
        });
        block.push(Stmt { kind, span });
        Some(StmtKind::Block(self.slice(&block)))
    }

    /// What counts the passes of `for i, x` over something that has no indices of its own.
    fn pass_counter(&mut self, walk: &ast::ForIn<'a>, block: &mut Vec<Stmt<'a>>) -> Option<Expr<'a>> {
        walk.second.map(|_| self.temporary(integer(0, walk.first.span), block))
    }

    fn numbered_body(&mut self, walk: &'a ast::ForIn<'a>, passes: Option<Expr<'a>>) -> Block<'a> {
        let Some(passes) = passes else { return self.loop_body(walk.body) };
        let (span, variable) = (walk.first.span, self.loop_variable(walk.first, TypeId::INTEGER));
        let steps = self.slice(&[Step { operator: Arithmetic::Add, operand: integer(1, span), span }]);
        let next = node(ExprKind::Chain { first: self.boxed(passes), steps }, TypeId::INTEGER, span);
        let body = self.loop_body(walk.body);
        self.slice(&[
            Stmt { kind: StmtKind::Declare { variable, value: self.boxed(passes) }, span },
            self.store(passes, next, span),
            Stmt { kind: StmtKind::Block(body), span },
        ])
    }

    pub(super) fn for_in_loop(&mut self, walk: &'a ast::ForIn<'a>, span: Span) -> Option<StmtKind<'a>> {
        let mut source = &walk.source;
        while let Syntax::Parenthesized(inner) = source.kind {
            source = inner;
        }
        if let Syntax::Parallel(_) | Syntax::Otherwise(_) | Syntax::Sequence { .. } | Syntax::Stop | Syntax::If { .. } =
            source.kind
        {
            let flow = self.flow(source, Taker::Wants(None));
            return match self.plain_choice(&flow).filter(|choice| self.walked_types(choice.ty).is_some()) {
                Some(choice) => self.collection_loop(walk, choice.into(), span),
                None => Some(self.flow_loop(walk, flow, span)),
            };
        }
        let value = match self.denote(source, None) {
            Denotation::Type(ty) if self.is_ordinal(ty) => return self.ordinal_loop(walk, ty, None, span),
            other => self.as_value(other, None, source.span),
        };
        match value.expr.kind {
            ExprKind::Deflate(&flow) => Some(self.flow_loop(walk, flow, span)),
            ExprKind::Call(_) if self.is_single_value(value) => {
                let diagnostic = Diagnostic::warning(
                    source.span,
                    "a procedure publishes one value at most, so this loop makes one pass at most",
                );
                self.report(diagnostic.help("to count, write `for i := 1 to n do`"));
                Some(self.flow_loop(walk, self.site(value.expr), span))
            }
            _ => self.collection_loop(walk, value, span),
        }
    }

    fn is_single_value(&mut self, value: Value<'a>) -> bool {
        let ty = self.implicit_dereference(value).ty();
        self.walked_types(ty).is_none() && !matches!(self.types()[ty], Type::Set(_))
    }

    /// An `if` that is a flow only by its place, as an expression.
    fn plain_choice(&self, flow: &Flow<'a>) -> Option<Expr<'a>> {
        match flow.kind {
            FlowKind::Site(&value) => Some(value),
            FlowKind::If { arms, otherwise } => {
                let arms: Option<Vec<_>> =
                    arms.iter().map(|(condition, arm)| Some((*condition, self.plain_choice(arm)?))).collect();
                let kind =
                    ExprKind::If { arms: self.slice(&arms?), otherwise: self.boxed(self.plain_choice(otherwise)?) };
                Some(node(kind, flow.ty, flow.span))
            }
            _ => None,
        }
    }

    fn flow_loop(&mut self, walk: &'a ast::ForIn<'a>, flow: Flow<'a>, span: Span) -> StmtKind<'a> {
        let mut block = Vec::new();
        let passes = self.pass_counter(walk, &mut block);
        let kind = self.scoped(span, |this| {
            let variable = this.loop_variable(walk.second.unwrap_or(walk.first), flow.ty);
            StmtKind::ForFlow { variable, flow: this.boxed(flow), body: this.numbered_body(walk, passes) }
        });
        block.push(Stmt { kind, span });
        StmtKind::Block(self.slice(&block))
    }

    /// The types of the keys and the values of a collection.
    fn walked_types(&self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        let types = self.types();
        match types[types.unpacked(ty)] {
            Type::Map { key, value } => Some((key, value)),
            Type::Text => Some((TypeId::INTEGER, TypeId::CHAR)),
            Type::Array { index, element } => Some((types.base(index), element)),
            Type::Error => Some((ty, ty)),
            _ => Some((TypeId::INTEGER, types.element(ty)?)),
        }
    }

    fn collection_loop(&mut self, walk: &'a ast::ForIn<'a>, collection: Value<'a>, span: Span) -> Option<StmtKind<'a>> {
        let collection = self.implicit_dereference(collection).expr;
        let kind = self.types()[self.types().unpacked(collection.ty)].clone();
        if let Type::Set(element) = kind {
            return self.ordinal_loop(walk, element, Some(collection), span);
        }
        let (key, value) = self.walked_types(collection.ty).unwrap_or_else(|| {
            let message = format!(
                "`for ... in` needs a list, an array, a map, a set, a text or a flow, but this is {}",
                self.quoted(collection.ty)
            );
            let mut diagnostic = Diagnostic::error(collection.span, message);
            diagnostic.helps.extend(
                self.types().is_integer(collection.ty).then(|| "to count, write `for i := 1 to n do`".to_owned()),
            );
            self.report(diagnostic);
            (TypeId::ERROR, TypeId::ERROR)
        });
        let value = self.storable(value, collection.span, "a loop's variable");
        let (key_name, value_name) = match (walk.second, kind) {
            (Some(second), _) => (Some(walk.first), Some(second)),
            (None, Type::Map { .. }) => (Some(walk.first), None),
            (None, _) => (None, Some(walk.first)),
        };
        let has_gap = key == TypeId::CHAR && self.types().is_array(collection.ty);
        let key_name = key_name.or(has_gap.then(|| Ident { name: self.program.names.intern("_"), span }));
        Some(self.scoped(span, |this| {
            let (key, value) = (
                key_name.map(|name| this.loop_variable(name, key)),
                value_name.map(|name| this.loop_variable(name, value)),
            );
            let body = this.loop_body(walk.body);
            let body = key.filter(|_| has_gap).map_or(body, |key| this.only_if(this.is_scalar(key, span), body));
            StmtKind::ForEach { key, value, collection: this.boxed(collection), body }
        }))
    }
}
