//! Calls: from any callee, through the binder, to a typed call.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Checker;
use super::report::cut_short;
use super::value::{Access, Denotation, Member, Operand, Value};
use crate::binder::{self, Bindable, Fault, MOST_FAULTS, Plan, Transfer, TransferFault, bind};
use crate::compile::RuledCall;
use crate::constant::Const;
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::program::ProcId;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::{Actual, AnyActual, Call, Callee, Expr, ExprKind, Flow, FlowKind};
use crate::types::{Conversion, Formal, Mode, ProcedureKind, Signature, Type, TypeId};

const LONGEST_APPLY_CHAIN: usize = 64;
const LONGEST_SIGNATURE: usize = 600;
const MOST_DYNAMIC_ACTUALS: usize = 255;

/// An actual as written.
#[derive(Clone, Copy)]
pub(super) struct Given<'a> {
    pub keyword: Option<Ident>,
    pub operand: Operand<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(super) struct Invocation<'a> {
    pub span: Span,
    pub callee: Span,
    pub actuals: &'a [Given<'a>],
    pub is_fork: bool,
}

impl Invocation<'_> {
    pub fn bare(span: Span, is_fork: bool) -> Self {
        Invocation { span, callee: span, actuals: &[], is_fork }
    }

    pub fn keywords(self) -> impl Iterator<Item = Option<crate::name::Name>> {
        self.actuals.iter().map(|given| given.keyword.map(|keyword| keyword.name))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub callee: Callee<'a>,
    pub signature: TypeId,
    pub receiver: Option<Value<'a>>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn call(
        &mut self,
        denotation: Denotation<'a>,
        callee: Span,
        actuals: &'a [ast::Actual<'a>],
        span: Span,
        is_fork: bool,
    ) -> Value<'a> {
        let actuals = self
            .arena
            .alloc_slice_fill_iter(actuals.iter().map(|actual| self.given(actual.keyword, &actual.value, actual.span)));
        self.apply(denotation, Invocation { span, callee, actuals, is_fork })
    }

    /// `name = value`, where nothing has that name, was meant as a keyword actual.
    pub(super) fn given(&mut self, keyword: Option<Ident>, actual: &'a ast::Expr<'a>, span: Span) -> Given<'a> {
        if let ast::ExprKind::Chain { first, rest: [(ast::Operator::Equal, at, value)] } = actual.kind
            && let (ast::ExprKind::Name(name), None) = (first.kind, keyword)
            && self.find(Ident { name, span: first.span }).is_none()
        {
            let diagnostic = Diagnostic::error(
                *at,
                format!("unknown name `{}`; a keyword actual is written with `:=`", self.text(name)),
            );
            self.report(Diagnostic { edits: vec![Edit::new(*at, ":=")], ..diagnostic.label("this compares") });
            return Given { keyword: Some(Ident { name, span: first.span }), operand: Operand::Syntax(value), span };
        }
        Given { keyword, operand: Operand::Syntax(actual), span }
    }

    /// A call that the source does not spell out, such as an operator's.
    pub(super) fn call_with(&mut self, id: ProcId, values: &[Value<'a>], span: Span) -> Value<'a> {
        let given =
            values.iter().map(|&value| Given { keyword: None, operand: Operand::Checked(value), span: value.span() });
        let actuals = self.arena.alloc_slice_fill_iter(given);
        self.invoke(self.direct_target(id, None), Invocation { actuals, ..Invocation::bare(span, false) })
    }

    pub(super) fn direct_target(&self, id: ProcId, receiver: Option<Value<'a>>) -> Target<'a> {
        Target { callee: Callee::Direct(id), signature: self.program.procedures[id].signature, receiver }
    }

    pub(super) fn apply(&mut self, callee: Denotation<'a>, call: Invocation<'a>) -> Value<'a> {
        match callee {
            Denotation::Value(value) => self.apply_value(value, call),
            Denotation::Function(function) => self.function(function, call),
            Denotation::Generic(generic, arguments) => self.call_generic(generic, arguments, None, call),
            Denotation::Ruled(id, arguments) => self.call_ruled(id, arguments, call),
            Denotation::Type(ty) => self.class_conversion(ty, call),
            Denotation::Variant(union, index) => {
                let Type::Union(variants) = &self.types()[union] else { return Value::wrong(call.span) };
                let payload = self.record_value(variants.variants[index as usize].payload, call, false);
                self.variant(union, index, payload)
            }
            Denotation::Bound(&receiver, Member::Direct(id)) => {
                self.invoke(self.direct_target(id, Some(receiver)), call)
            }
            Denotation::Bound(&receiver, Member::Dispatched(method)) => {
                let signature = self.method(method).signature;
                self.invoke(Target { callee: Callee::Method(method), signature, receiver: Some(receiver) }, call)
            }
            Denotation::Bound(&receiver, Member::Generic(generic)) => self.call_library_method(generic, receiver, call),
            Denotation::Bound(&receiver, Member::Collection(method)) => self.collection_method(method, receiver, call),
            Denotation::Bound(_, Member::Property { .. }) | Denotation::Module(_) | Denotation::Exception(_) => {
                let value = self.as_value(callee, None, call.callee);
                self.apply_value(value, call)
            }
        }
    }

    /// Checks the actuals of a call that has gone wrong, for the sake of their own errors.
    pub(super) fn abandon(&mut self, call: Invocation<'a>) -> Value<'a> {
        for given in call.actuals {
            if let Operand::Syntax(syntax) = given.operand {
                self.denote(syntax, Some(TypeId::ERROR));
            }
        }
        Value::wrong(call.span)
    }

    fn apply_value(&mut self, mut callee: Value<'a>, call: Invocation<'a>) -> Value<'a> {
        for _ in 0..LONGEST_APPLY_CHAIN {
            let ty = self.types().unpacked(callee.ty());
            match self.types()[ty] {
                Type::Procedure(_) => return self.invoke(self.value_target(callee.expr), call),
                Type::Any => return self.dynamic_call(callee.expr, call),
                Type::Error => return self.abandon(call),
                _ => callee = self.implicit_dereference(callee),
            }
            if self.is_modula3() || self.types().record(callee.ty()).is_none() && !self.is_object(callee.ty()) {
                return self.not_callable(callee, call);
            }
            let name = Ident {
                name: self.program.names.intern("apply"),
                span: Span { end: call.callee.start, ..call.callee },
            };
            match self.member(callee, name, call.callee) {
                Some(Denotation::Value(next)) => callee = next,
                Some(method) => return self.apply(method, call),
                None => return self.halting_call(callee, call),
            }
        }
        self.refuse(call.callee, "the chain of `apply` members never reaches a procedure")
    }

    fn value_target(&self, value: Expr<'a>) -> Target<'a> {
        let callee = match value.kind {
            ExprKind::Nested(id) => Callee::Nested(id),
            _ => match self.constant(&value) {
                Some(Const::Procedure(id)) => Callee::Direct(id),
                _ => Callee::Value(self.boxed(value)),
            },
        };
        Target { callee, signature: self.types().unpacked(value.ty), receiver: None }
    }

    #[cold]
    fn not_callable(&mut self, callee: Value<'a>, call: Invocation<'a>) -> Value<'a> {
        let message =
            format!("`{}` is {}, so it cannot be called", self.excerpt(call.callee), self.quoted(callee.ty()));
        let mut diagnostic = Diagnostic::error(self.blamed(call.callee, call.span), message);
        if self.types().element(callee.ty()).is_some() || matches!(self.types()[callee.ty()], Type::Map { .. }) {
            let parts: Vec<_> = [call.callee].into_iter().chain(call.actuals.iter().map(|given| given.span)).collect();
            let edit = self.fill("#0[#1]", &parts).map(|code| Edit::new(call.span, code));
            diagnostic = diagnostic.hint(Hint::new("an index goes in square brackets", edit));
        } else if call.actuals.is_empty() {
            diagnostic = diagnostic.hint(Hint::new(
                "leave out the parentheses",
                [Edit::new(Span { start: call.callee.end, ..call.span }, "")],
            ));
        }
        self.report(diagnostic);
        self.abandon(call)
    }

    fn halting_call(&mut self, callee: Value<'a>, call: Invocation<'a>) -> Value<'a> {
        let message = format!("{} has no member `apply`, so this call halts", self.quoted(callee.ty()));
        self.report(Diagnostic::warning(call.callee, message).help("give the type a field or a method called `apply`"));
        self.abandon(call);
        Value::new(ExprKind::Stop, TypeId::NEVER, call.span)
    }

    fn dynamic_call(&mut self, callee: Expr<'a>, call: Invocation<'a>) -> Value<'a> {
        let misplaced = call.actuals.windows(2).find(|pair| pair[0].keyword.is_some() && pair[1].keyword.is_none());
        if let Some(pair) = misplaced {
            self.error(pair[1].span, "a positional actual follows a keyword one");
        } else if let Some(excess) = call.actuals.get(MOST_DYNAMIC_ACTUALS) {
            self.error(excess.span, format!("a call may have {MOST_DYNAMIC_ACTUALS} actuals at most"));
        }
        let actuals = call.actuals.iter().map(|given| {
            let value = self.operand(given.operand, Some(TypeId::ANY));
            let keyword = given.keyword.map(|keyword| keyword.name);
            AnyActual {
                keyword,
                value: self.convert(value.expr, TypeId::ANY),
                is_designator: value.is_designator(),
                is_writable: value.access == Access::Writable,
            }
        });
        let actuals: Vec<_> = actuals.collect();
        Value::new(
            ExprKind::DynamicCall { callee: self.boxed(callee), actuals: self.slice(&actuals) },
            TypeId::ANY,
            call.span,
        )
    }

    /// Reports what the binder found. `heading` shows the callee with its signature.
    pub(super) fn report_faults<F: Bindable>(
        &mut self,
        plan: &Plan,
        formals: &[F],
        noun: &str,
        call: Invocation<'a>,
        heading: Option<Target<'a>>,
    ) {
        for &fault in plan.faults.iter().take(MOST_FAULTS) {
            let callee = self.excerpt(call.callee);
            let span = match fault {
                Fault::UnknownKeyword { actual, .. } => {
                    call.actuals[actual].keyword.map_or(call.span, |keyword| keyword.span)
                }
                _ => fault.actual().map_or(call.span, |actual| call.actuals[actual].span),
            };
            let mut diagnostic = Diagnostic::error(span, fault.message(&callee, noun, formals, &self.program.names));
            diagnostic = match fault {
                Fault::BoundTwice { earlier, .. } => diagnostic.also(call.actuals[earlier].span, "first bound here"),
                Fault::PositionalAfterKeyword { .. } => {
                    diagnostic.help("put it before the keyword actuals, or give it a keyword")
                }
                Fault::Unbound { formal } => {
                    diagnostic.help(format!("add `{} := ...`", self.text(formals[formal].name())))
                }
                Fault::TooMany { .. } | Fault::UnknownKeyword { .. } => diagnostic,
            };
            let names: Vec<&str> =
                formals.iter().take(LONGEST_SIGNATURE).map(|formal| self.text(formal.name())).collect();
            self.report(match heading {
                Some(target) => self.with_signature(diagnostic, target, call),
                None if names.is_empty() => diagnostic,
                None => {
                    diagnostic.note(cut_short(&format!("the {noun}s are `{}`", names.join("`, `")), LONGEST_SIGNATURE))
                }
            });
        }
    }

    fn with_signature(&self, diagnostic: Diagnostic, target: Target<'a>, call: Invocation<'a>) -> Diagnostic {
        let Some(signature) = self.types().signature(target.signature) else { return diagnostic };
        let formals = signature.formals.iter().skip(target.receiver.is_some().into()).cloned().collect();
        let shown =
            self.program.describe_signature(&Signature { formals, ..(**signature).clone() }, self.place.spelling);
        diagnostic.note(format!(
            "the signature is `{}{}`",
            self.excerpt(call.callee),
            cut_short(&shown, LONGEST_SIGNATURE)
        ))
    }

    pub(super) fn invoke(&mut self, target: Target<'a>, call: Invocation<'a>) -> Value<'a> {
        self.look_inside(target.signature);
        let Some(signature) = self.types().signature(target.signature).map(Arc::clone) else {
            return self.abandon(call);
        };
        self.check_callee(target, signature.kind, call);
        let Some(actuals) = self.bind_actuals(target, &signature.formals, call) else {
            return Value::wrong(call.span);
        };
        self.bound_call(target, &signature, &actuals, call)
    }

    fn bound_call(
        &mut self,
        target: Target<'a>,
        signature: &Signature,
        actuals: &[Actual<'a>],
        call: Invocation<'a>,
    ) -> Value<'a> {
        let span = call.span;
        if let (Callee::Direct(id), Some(result)) = (target.callee, signature.result)
            && self.types().bounds(result).is_some()
            && let Some(value) = self.fold_call(id, actuals)
        {
            return Value::new(ExprKind::Int(value), result, span);
        }
        let distinct = self.distinct_actuals(signature, actuals);
        let bound = self.boxed(Call {
            callee: target.callee,
            signature: target.signature,
            actuals: self.slice(actuals),
            distinct,
            span,
        });
        match (signature.kind, signature.result) {
            (ProcedureKind::Def, Some(ty)) => {
                Value::new(ExprKind::Deflate(self.boxed(Flow { kind: FlowKind::Def(bound), ty, span })), ty, span)
            }
            (_, Some(ty)) => Value::new(ExprKind::Call(bound), ty, span),
            (_, None) => Value::effect(ExprKind::Call(bound), span),
        }
    }

    pub(super) fn is_library_procedure(&self, id: ProcId) -> bool {
        self.program.sources[self.program.procedures[id].span.source].is_library
    }

    fn check_callee(&mut self, target: Target<'a>, kind: ProcedureKind, call: Invocation<'a>) {
        if kind == ProcedureKind::Process && !call.is_fork {
            let name = self.excerpt(call.callee);
            let diagnostic = Diagnostic::error(call.callee, format!("`{name}` is a process, so it cannot be called"));
            self.report(
                diagnostic
                    .hint(Hint::new(format!("start it with `fork {name}(...)`"), [Edit::before(call.span, "fork ")])),
            );
        }
        let (Callee::Direct(id) | Callee::Nested(id)) = target.callee else { return };
        self.note_call(id, call.span);
        if self.frame().is_isolated && !self.program.procedures[id].is_isolated && !self.is_library_procedure(id) {
            let procedure = &self.program.procedures[id];
            let message = format!("isolated code cannot call `{}`, which is not isolated", self.text(procedure.name));
            let diagnostic = Diagnostic::error(call.callee, message).also(procedure.span, "declared here");
            self.report(
                diagnostic
                    .note("processes and operations are isolated")
                    .help("write `isolated` before its declaration"),
            );
        }
    }

    /// One actual for each of `formals`, in the order of evaluation.
    fn bind_actuals(
        &mut self,
        target: Target<'a>,
        formals: &[Formal],
        call: Invocation<'a>,
    ) -> Option<SmallVec<[Actual<'a>; 4]>> {
        let skipped = usize::from(target.receiver.is_some());
        let Some(written) = formals.get(skipped..) else {
            self.abandon(call);
            return None;
        };
        let plan = bind(written, call.keywords(), &self.program.names);
        self.mention_call(target, written, &plan, call);
        self.report_faults(&plan, written, "formal", call, Some(target));
        let mut actuals = SmallVec::new();
        actuals.extend(target.receiver.map(|receiver| self.pass(receiver, formals, 0, target, call)));
        for (given, formal) in call.actuals.iter().zip(&plan.formal_of) {
            let formal = formal.map(|formal| formal as usize + skipped);
            let value = self.operand(given.operand, Some(formal.map_or(TypeId::ERROR, |formal| formals[formal].ty)));
            self.check_divided_actual(given.operand, value.ty(), call.span);
            actuals.extend(formal.map(|formal| self.pass(value, formals, formal, target, call)));
        }
        for (index, formal) in written.iter().enumerate().filter(|(index, _)| plan.actual_of[*index].is_none()) {
            let value = self.constant_expr(formal.default.clone()?, formal.ty, call.span);
            actuals.push(Actual {
                formal: (index + skipped) as u32,
                transfer: Transfer::Copy,
                value,
                is_default: true,
            });
        }
        plan.faults.is_empty().then_some(actuals)
    }

    fn pass(
        &mut self,
        value: Value<'a>,
        formals: &[Formal],
        index: usize,
        target: Target<'a>,
        call: Invocation<'a>,
    ) -> Actual<'a> {
        let formal = &formals[index];
        // The elements of a list are variables however the list was come by.
        let is_view = formal.mode != Mode::Value
            && matches!(self.types()[value.ty()], Type::List(_))
            && self.types().is_open(formal.ty);
        let (is_designator, is_writable) =
            (is_view || value.is_designator(), is_view || value.access == Access::Writable);
        let transfer = binder::transfer(
            self.types(),
            formal,
            binder::Actual { ty: value.ty(), is_designator, is_writable },
            self.known(),
        );
        let is_packed_field = matches!(self.types()[value.ty()], Type::Packed { .. })
            && matches!(value.expr.kind, ExprKind::Field { .. } | ExprKind::ObjectField { .. });
        let transfer = if is_packed_field && formal.mode.writes() { Err(TransferFault::NotSameType) } else { transfer };
        let converted = transfer.ok().and_then(|_| self.try_convert(value.expr, formal.ty));
        let mut expr = converted.unwrap_or_else(|| self.wrong_actual(value, formal, transfer.err(), target, call));
        if formal.mode.writes() {
            self.note_write(Some(&value.expr), value.span());
        } else if call.is_fork {
            expr = self.escaping(expr);
        }
        Actual { formal: index as u32, transfer: transfer.unwrap_or(Transfer::Copy), value: expr, is_default: false }
    }

    #[cold]
    fn wrong_actual(
        &mut self,
        value: Value<'a>,
        formal: &Formal,
        fault: Option<TransferFault>,
        target: Target<'a>,
        call: Invocation<'a>,
    ) -> Expr<'a> {
        if self.either_is_wrong(value.ty(), formal.ty) {
            return Value::wrong(value.span()).expr;
        }
        let (name, callee, mode) =
            (self.text(formal.name), self.excerpt(call.callee), self.word(formal.mode.keyword()));
        let (wanted, found, span) = (self.quoted(formal.ty), self.quoted(value.ty()), value.span());
        let diagnostic = match fault {
            None => {
                let message = format!("expected {wanted} for formal `{name}` of `{callee}`, found {found}");
                let hint =
                    self.keyword_hint(value.expr, target).or_else(|| self.conversion_advice(value.expr, formal.ty));
                Diagnostic::error(span, message).hint(hint)
            }
            Some(TransferFault::NotWritable) => {
                let (reason, help) = self.why_not_writable(value);
                Diagnostic::error(
                    span,
                    format!("`{mode}` formal `{name}` of `{callee}` needs a variable to write, but {reason}"),
                )
                .help(help)
            }
            Some(TransferFault::NotSameType) if matches!(self.types()[value.ty()], Type::Packed { .. }) => {
                Diagnostic::error(span, format!("`{mode}` formal `{name}` of `{callee}` cannot take a packed variable"))
                    .help("pass another variable, and assign it afterwards")
            }
            Some(TransferFault::NotSameType) => Diagnostic::error(
                span,
                format!("`{mode}` formal `{name}` of `{callee}` needs a variable of exactly {wanted}, found {found}"),
            )
            .note("the callee could otherwise store a value that the variable cannot hold"),
        };
        let diagnostic = self.with_signature(self.telling_apart(diagnostic, formal.ty, value.ty()), target, call);
        self.fail(diagnostic).expr
    }

    /// For `name = value`, where a variable has the name of a formal.
    fn keyword_hint(&self, actual: Expr<'a>, target: Target<'a>) -> Option<Hint> {
        let (name, value) = self.code(actual.span).split_once('=').filter(|_| actual.ty == TypeId::BOOLEAN)?;
        self.types()
            .signature(target.signature)?
            .formals
            .iter()
            .find(|formal| self.text(formal.name) == name.trim())?;
        Some(Hint::rewrite(
            "`=` compares; a keyword actual is %",
            actual.span,
            format!("{} := {}", name.trim(), value.trim()),
        ))
    }

    /// A native whose last formal takes the result type that the host computes for this call.
    fn call_ruled(&mut self, procedure: ProcId, type_arguments: &[TypeId], call: Invocation<'a>) -> Value<'a> {
        let (target, signature) = (self.direct_target(procedure, None), Arc::clone(self.program.signature(procedure)));
        let Some((_, formals)) = signature.formals.split_last() else { return self.abandon(call) };
        let Some(mut actuals) = self.bind_actuals(target, formals, call) else { return Value::wrong(call.span) };
        let mut given: Vec<_> = actuals.iter().filter(|actual| !actual.is_default).collect();
        given.sort_by_key(|actual| actual.formal);
        let types: Vec<_> = given
            .iter()
            .map(|actual| if let ExprKind::Convert(_, own) = actual.value.kind { own.ty } else { actual.value.ty })
            .collect();
        if self.is_unsettled() || types.iter().chain(type_arguments).any(|&ty| self.has_wrong_part(ty, 3)) {
            return if self.is_unsettled() {
                self.refuse(call.span, "a call is not a constant")
            } else {
                Value::wrong(call.span)
            };
        }
        let result =
            match self.surroundings.result_type(self.program, RuledCall { procedure, type_arguments, actuals: &types })
            {
                Ok(result) => self.storable(result, call.span, "a result"),
                Err(why) => return self.refuse(call.span, why),
            };
        let value = super::value::integer(self.types().canonical(result).0.into(), call.span);
        actuals.push(Actual { formal: formals.len() as u32, transfer: Transfer::Copy, value, is_default: true });
        let any = self.bound_call(target, &signature, &actuals, call);
        if result == TypeId::ANY { any } else { self.conversion(Conversion::Narrow, any.expr, result).into() }
    }
}
