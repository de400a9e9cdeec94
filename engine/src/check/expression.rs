//! Expressions: the dispatch on their form, names, literals and conditionals.

use super::Checker;
use super::builtin::Predefined;
use super::generic::GenericRef;
use super::scope::Meaning;
use super::value::{Access, Denotation, Member, Operand, Readonly, Value, node};
use crate::bytecode::{Align, Format, Notation};
use crate::constant::Const;
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::program::{ExceptionId, GlobalId, Item};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident, Literal};
use crate::typed::{Call, Callee, Condition, Expr, ExprKind, Piece, VariableKind};
use crate::types::{Mode, Type, TypeId};

impl Denotation<'_> {
    pub(super) fn takes_type_arguments(self) -> bool {
        matches!(self, Denotation::Generic(_, []) | Denotation::Ruled(_, []))
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Denotation::Value(_) | Denotation::Bound(_, Member::Property { .. }) => "a value",
            Denotation::Type(_) => "a type",
            Denotation::Module(_) => "a module",
            Denotation::Exception(_) => "an exception",
            Denotation::Function(_) => "a built-in procedure",
            Denotation::Generic(..) | Denotation::Ruled(..) => "a procedure with type formals",
            Denotation::Variant(..) => "a variant with fields",
            Denotation::Bound(..) => "a method",
        }
    }
}

impl<'a> Checker<'a, '_> {
    /// `expected` only guides the forms that have no type of their own; the caller still converts.
    pub(super) fn denote(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Denotation<'a> {
        let denotation = self.deeper(syntax.span, |this| this.denote_form(syntax, expected));
        denotation.unwrap_or_else(|| Value::wrong(syntax.span).into())
    }

    fn denote_form(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Denotation<'a> {
        let span = syntax.span;
        match syntax.kind {
            Syntax::Name(name) => self.name(Ident { name, span }),
            Syntax::Select { .. } | Syntax::Index { .. } | Syntax::Call { .. } | Syntax::Dereference(_) => {
                self.postfix(syntax, false)
            }
            Syntax::Parenthesized(inner) => self.denote(inner, expected),
            Syntax::ArrayType { .. }
            | Syntax::ArrayOfConst
            | Syntax::PackedType { .. }
            | Syntax::EnumerationType(_)
            | Syntax::SubrangeType { .. }
            | Syntax::SetType(_)
            | Syntax::RecordType(_)
            | Syntax::ObjectType(_)
            | Syntax::RefType { .. }
            | Syntax::UntracedRoot
            | Syntax::ProcedureType(_)
            | Syntax::DefType(_)
            | Syntax::ListType(_)
            | Syntax::MapType { .. }
            | Syntax::OptionalType(_)
            | Syntax::UnionType(_) => {
                let first_guess = self.guess_count();
                let ty = self.constructed_type(syntax);
                self.note_dependent_type(first_guess, ty);
                Denotation::Type(ty)
            }
            _ => Denotation::Value(self.compute(syntax, expected)),
        }
    }

    fn compute(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Value<'a> {
        let span = syntax.span;
        match syntax.kind {
            Syntax::Literal(literal) => self.literal(literal, span),
            Syntax::Interpolation(pieces) => self.interpolation(pieces, span),
            Syntax::Unary { operator, operand } => self.unary(operator, operand, span),
            Syntax::Chain { first, rest } => self.chain(first, rest),
            Syntax::Coalesce(operands) => self.coalesce(operands, span),
            Syntax::Constructor(constructor) => self.constructor(constructor, span),
            Syntax::List(elements) => self.list_literal(elements, expected, span),
            Syntax::Map(entries) => self.map_literal(entries, expected, span),
            Syntax::If { branches, otherwise } => self.conditional(branches, otherwise, expected, span),
            Syntax::ProcedureLiteral(procedure) => self.procedure_literal(procedure, span),
            Syntax::Stop => Value::new(ExprKind::Stop, TypeId::NEVER, span),
            Syntax::Sequence { .. } | Syntax::Parallel(_) | Syntax::Otherwise(_) => self.deflate(syntax, expected),
            _ => Value::wrong(span),
        }
    }

    /// As [`Checker::value`], but a call without a result is allowed.
    pub(super) fn value_or_nothing(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Value<'a> {
        let denotation = self.denote(syntax, expected);
        self.as_value_or_nothing(denotation, expected, syntax.span)
    }

    pub(super) fn value(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Value<'a> {
        // The commonest forms can only be values, and need not be wrapped and unwrapped.
        match syntax.kind {
            Syntax::Literal(literal) => self.literal(literal, syntax.span),
            Syntax::Chain { first, rest } => {
                self.deeper(syntax.span, |this| this.chain(first, rest)).unwrap_or_else(|| Value::wrong(syntax.span))
            }
            Syntax::Name(name) => match self.name(Ident { name, span: syntax.span }) {
                Denotation::Value(value) => value,
                other => self.as_value(other, expected, syntax.span),
            },
            _ => {
                let denotation = self.denote(syntax, expected);
                self.as_value(denotation, expected, syntax.span)
            }
        }
    }

    pub(super) fn operand(&mut self, operand: Operand<'a>, expected: Option<TypeId>) -> Value<'a> {
        match operand {
            Operand::Syntax(syntax) => self.value(syntax, expected),
            Operand::Checked(value) => value,
        }
    }

    pub(super) fn as_value(&mut self, denotation: Denotation<'a>, expected: Option<TypeId>, span: Span) -> Value<'a> {
        let value = self.as_value_or_nothing(denotation, expected, span);
        if value.access == Access::Nothing && expected != Some(TypeId::SIGNAL) {
            self.no_result(value.expr, span)
        } else {
            value
        }
    }

    #[cold]
    fn no_result(&mut self, call: Expr<'a>, span: Span) -> Value<'a> {
        if let ExprKind::Call(&Call { callee: Callee::Direct(id) | Callee::Nested(id), .. }) = call.kind {
            self.note_use_of_result(id, span);
        }
        let message = format!("`{}` has no result, so it cannot be used as a value", self.excerpt(span));
        self.fail(
            Diagnostic::error(span, message).help("make the call a statement, or give the procedure a result type"),
        )
    }

    pub(super) fn as_value_or_nothing(
        &mut self,
        denotation: Denotation<'a>,
        expected: Option<TypeId>,
        span: Span,
    ) -> Value<'a> {
        match denotation {
            Denotation::Value(value) => value,
            Denotation::Type(TypeId::SIGNAL) => Value::new(ExprKind::Int(0), TypeId::SIGNAL, span),
            Denotation::Type(TypeId::ERROR) => Value::wrong(span),
            Denotation::Generic(generic, arguments) => self.generic_value(generic, arguments, expected, span),
            Denotation::Bound(&receiver, Member::Property { get, .. }) => self.call_with(get, &[receiver], span),
            _ => self.not_a_value(denotation, span),
        }
    }

    #[cold]
    fn not_a_value(&mut self, denotation: Denotation<'a>, span: Span) -> Value<'a> {
        let text = self.excerpt(span);
        let edit = matches!(denotation, Denotation::Type(ty) if self.is_object(ty))
            .then(|| Edit::new(span, format!("{}({text})", self.word("new"))));
        let help = match denotation {
            Denotation::Type(ty) if self.is_object(ty) => format!("make one with `{}({text})`", self.word("new")),
            Denotation::Type(ty) if self.types().record(ty).is_some() => format!("make one with `{text}{{...}}`"),
            Denotation::Type(_) => "write a value of that type".to_owned(),
            Denotation::Module(_) => format!("name something in it: `{text}.name`"),
            Denotation::Exception(id) => {
                let argument = if self.program.exceptions[id].argument.is_some() { "(...)" } else { "" };
                format!("raise it with `{} {text}{argument}`", self.word("raise"))
            }
            _ => format!("call it: `{text}(...)`"),
        };
        let message = format!("a value is needed here, but `{text}` is {}", denotation.noun());
        self.fail(Diagnostic::error(span, message).hint(Hint::new(help, edit)))
    }

    pub(super) fn boolean(&mut self, syntax: &'a ast::Expr<'a>) -> Expr<'a> {
        self.expect(syntax, TypeId::BOOLEAN)
    }

    pub(super) fn exception(&mut self, syntax: &'a ast::Expr<'a>) -> Option<ExceptionId> {
        match self.denote(syntax, None) {
            Denotation::Exception(exception) => return Some(exception),
            Denotation::Value(value) if value.is_wrong() => {}
            other => {
                let message =
                    format!("an exception is needed here, but `{}` is {}", self.excerpt(syntax.span), other.noun());
                let help = format!("declare one with `{} Name`, or use `RuntimeError`", self.word("exception"));
                self.report(Diagnostic::error(syntax.span, message).help(help));
            }
        }
        None
    }

    fn name(&mut self, name: Ident) -> Denotation<'a> {
        let meaning = self.look_up(name);
        self.denotation_of(meaning, name, name.span)
    }

    pub(super) fn denotation_of(&mut self, meaning: Meaning, name: Ident, span: Span) -> Denotation<'a> {
        let value = match meaning {
            Meaning::Variable { id, access, owner } => {
                let variable = self.tree.variables[id];
                let is_alias = !matches!(variable.kind, VariableKind::Local | VariableKind::Formal(Mode::Value));
                if owner != self.frame().procedure
                    && !self.share_future(id, name)
                    && !self.capture(owner, name, is_alias)
                {
                    return Value::wrong(span).into();
                }
                Value { expr: node(ExprKind::Variable(id), variable.ty, span), access }
            }
            Meaning::Nested { id, owner } => {
                if !self.capture(owner, name, self.local_procedures.contains_key(&id)) {
                    return Value::wrong(span).into();
                }
                Value::new(ExprKind::Nested(id), self.program.procedures[id].signature, span)
            }
            Meaning::Item(Item::Global(global)) => self.global(global, Access::Writable, span),
            Meaning::Item(Item::HostConstant(global)) => {
                self.global(global, Access::Readonly(Readonly::HostConstant), span)
            }
            Meaning::Item(Item::Constant(constant, ty)) => self.constant_expr(constant, ty, span).into(),
            Meaning::Item(Item::Procedure(id, _)) if self.program.procedures[id].has_type_rule => {
                return Denotation::Ruled(id, &[]);
            }
            Meaning::Item(Item::Procedure(id, ty)) => self.constant_expr(Const::Procedure(id), ty, span).into(),
            Meaning::Item(Item::Generic(module, name)) => return Denotation::Generic(GenericRef { module, name }, &[]),
            Meaning::Item(Item::Type(ty)) | Meaning::Predefined(Predefined::Type(ty)) => return Denotation::Type(ty),
            Meaning::Item(Item::Exception(exception)) => return Denotation::Exception(exception),
            Meaning::Item(Item::Module(module)) => return Denotation::Module(module),
            Meaning::Predefined(Predefined::Function(function)) => return Denotation::Function(function),
            Meaning::Predefined(Predefined::RuntimeError) => return Denotation::Exception(ExceptionId::RUNTIME_ERROR),
            Meaning::Predefined(Predefined::Truth(truth)) => {
                Value::new(ExprKind::Int(truth.into()), TypeId::BOOLEAN, span)
            }
            Meaning::Predefined(Predefined::Nil) => self.constant_expr(Const::Nil, TypeId::NULL, span).into(),
            Meaning::Wrong => Value::wrong(span),
        };
        value.into()
    }

    fn global(&mut self, id: GlobalId, access: Access, span: Span) -> Value<'a> {
        let global = &self.program.globals[id];
        let (name, ty) = (global.name, global.ty);
        if access == Access::Writable {
            self.touch_module_variable(name, span);
        }
        Value { expr: node(ExprKind::Global(id), ty, span), access }
    }

    fn literal(&mut self, literal: Literal<'_>, span: Span) -> Value<'a> {
        let (kind, ty) = match literal {
            Literal::Integer(value) => (ExprKind::Int(value), TypeId::INTEGER),
            Literal::LongInteger(value) => (ExprKind::Int(value), TypeId::LONGINT),
            Literal::Real(value) => (ExprKind::Real(value), TypeId::REAL),
            Literal::Real32(value) => (ExprKind::Real(value.into()), TypeId::REAL32),
            Literal::Extended(value) => (ExprKind::Real(value), TypeId::EXTENDED),
            Literal::Char(letter) => (ExprKind::Int(u32::from(letter).into()), TypeId::CHAR),
            Literal::Latin1Char(code) => (ExprKind::Int(code.into()), TypeId::BYTE_CHAR),
            Literal::Text(text) => return self.text_constant(text, span).into(),
        };
        Value::new(kind, ty, span)
    }

    fn interpolation(&mut self, pieces: &'a [ast::Piece<'a>], span: Span) -> Value<'a> {
        let pieces = pieces.iter().map(|piece| match piece {
            ast::Piece::Text(text) => Piece { value: self.text_constant(text, span), format: Format::default() },
            ast::Piece::Value { value, format, span } => {
                let value = self.value(value, None).expr;
                Piece { value, format: self.format(*format, value.ty, *span) }
            }
        });
        let pieces: Vec<_> = pieces.collect();
        Value::new(ExprKind::Interpolate(self.slice(&pieces)), TypeId::TEXT, span)
    }

    fn format(&mut self, written: ast::Format, ty: TypeId, span: Span) -> Format {
        let notation = match written.style {
            None => Notation::Plain,
            Some(ast::Style::Binary) => Notation::Binary,
            Some(ast::Style::Octal) => Notation::Octal,
            Some(ast::Style::LowerHex) => Notation::LowerHex,
            Some(ast::Style::UpperHex) => Notation::UpperHex,
            Some(ast::Style::Exponent) => Notation::LowerExponent,
        };
        let (is_integer, is_real) = (self.types().is_integer(ty), self.types().is_real(ty));
        let needs = match notation {
            Notation::Plain
                if written.precision.is_some() && !is_real && ![TypeId::TEXT, TypeId::ANY].contains(&ty) =>
            {
                "a real or a text"
            }
            Notation::LowerExponent if !is_real => "a real",
            Notation::Binary | Notation::Octal | Notation::LowerHex | Notation::UpperHex if !is_integer => "an integer",
            _ => "",
        };
        if !needs.is_empty() && ty != TypeId::ERROR {
            self.error(span, format!("this format needs {needs}, but the value is {}", self.quoted(ty)));
        }
        let align = written.alignment.map(|alignment| match alignment {
            ast::Alignment::Left => Align::Left,
            ast::Alignment::Center => Align::Center,
            ast::Alignment::Right => Align::Right,
        });
        Format {
            fill: written.fill,
            align,
            shows_sign: written.plus_sign,
            is_alternate: written.prefix,
            pads_with_zeros: written.zero_padded,
            width: written.width.unwrap_or(0),
            precision: written.precision,
            notation,
        }
    }

    /// Checks a branch's condition, and then its body where the condition's variable is visible.
    pub(super) fn branch<Then, T>(
        &mut self,
        branch: &'a ast::Branch<'a, Then>,
        body: impl FnOnce(&mut Self, &'a Then) -> T,
    ) -> (Condition<'a>, T) {
        let Some(name) = branch.binding else {
            let condition = self.boolean(&branch.condition);
            return (Condition::True(self.boxed(condition)), body(self, &branch.body));
        };
        let value = self.value(&branch.condition, None);
        let ty = self.present_type(value, "`if var`");
        let value = self.escaping(value.expr);
        self.scoped(branch.span, |this| {
            let variable = this.declare_variable(name, ty, VariableKind::Local, Access::Writable);
            (Condition::Present { variable, value: this.boxed(value) }, body(this, &branch.body))
        })
    }

    /// The type that a value has when it is not nil.
    fn present_type(&mut self, value: Value<'a>, what: &str) -> TypeId {
        match self.types()[value.ty()] {
            Type::Optional(inner) => inner,
            Type::Procedure(_) => value.ty(),
            _ if self.types().is_reference(value.ty()) => value.ty(),
            _ => self.unfit(value, what, "something that may be nil, such as an `optional`").ty(),
        }
    }

    fn conditional(
        &mut self,
        branches: &'a [ast::Branch<'a, ast::Expr<'a>>],
        otherwise: &'a ast::Expr<'a>,
        expected: Option<TypeId>,
        span: Span,
    ) -> Value<'a> {
        let (mut conditions, mut values) = (Vec::new(), Vec::new());
        for branch in branches {
            let (condition, value) = self.branch(branch, |this, body| this.alternative(body, expected));
            conditions.push(condition);
            values.push(value);
        }
        values.push(self.alternative(otherwise, expected));
        let values = self.settle_alternatives(&values);
        self.choice(&conditions, &values, expected, span)
    }

    /// One of several values that will get one type. A `[]` waits for the others to tell it that.
    pub(super) fn alternative(&mut self, syntax: &'a ast::Expr<'a>, expected: Option<TypeId>) -> Operand<'a> {
        match syntax.kind {
            Syntax::List([]) if expected.is_none() => Operand::Syntax(syntax),
            _ => Operand::Checked(self.value(syntax, expected)),
        }
    }

    pub(super) fn settle_alternatives(&mut self, values: &[Operand<'a>]) -> Vec<Expr<'a>> {
        let guide =
            values.iter().find_map(|value| if let Operand::Checked(known) = value { Some(known.ty()) } else { None });
        values.iter().map(|&value| self.operand(value, guide).expr).collect()
    }

    /// There is one value more than there are conditions.
    pub(super) fn choice(
        &mut self,
        conditions: &[Condition<'a>],
        values: &[Expr<'a>],
        expected: Option<TypeId>,
        span: Span,
    ) -> Value<'a> {
        let expected = expected.filter(|&ty| !self.types().is_open(ty));
        let ty = expected.unwrap_or_else(|| self.common_type(values.iter().map(|value| (value.ty, value.span))));
        let ty = self.storable(ty, span, "the value of an `if`");
        let values: Vec<_> = values.iter().map(|&value| self.convert(value, ty)).collect();
        let arms: Vec<_> = conditions.iter().copied().zip(values.iter().copied()).collect();
        Value::new(ExprKind::If { arms: self.slice(&arms), otherwise: self.boxed(values[arms.len()]) }, ty, span)
    }

    fn coalesce(&mut self, operands: &'a [ast::Expr<'a>], span: Span) -> Value<'a> {
        let Some((last, leading)) = operands.split_last() else { return Value::wrong(span) };
        let (mut conditions, mut values) = (Vec::new(), Vec::new());
        for operand in leading {
            let value = self.value(operand, None);
            let can_be_nil = matches!(self.types()[value.ty()], Type::Optional(_) | Type::Procedure(_) | Type::Error)
                || self.types().is_reference(value.ty());
            if let Some(hint) =
                (!can_be_nil && leading.len() == 1).then(|| self.entry_fallback(value.expr, last.span, span)).flatten()
            {
                let message = format!("`??` needs something that may be nil, but this is {}", self.quoted(value.ty()));
                return self.fail(Diagnostic::error(operand.span, message).hint(hint));
            }
            let ty = self.present_type(value, "`??`");
            let (variable, present) = self.hidden_variable(ty, operand.span);
            conditions.push(Condition::Present { variable, value: self.boxed(value.expr) });
            values.push(present);
        }
        let first = values.first().map(|first| first.ty);
        let is_literal = matches!(last.kind, Syntax::List(_) | Syntax::Map(_));
        let last = self.value(last, first.filter(|_| is_literal)).expr;
        let fitted = first.filter(|&ty| ty == TypeId::REAL32).and_then(|ty| self.try_convert(last, ty));
        values.push(fitted.unwrap_or(last));
        self.choice(&conditions, &values, None, span)
    }
}
