//! Blocks, the declarations in them, and the simple statements.

use super::Checker;
use super::call::Invocation;
use super::flow::Taker;
use super::scope::{EntityId, Meaning, State};
use super::value::{Access, Denotation, Member, Readonly, Value, node};
use crate::bytecode::{Format, Notation};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::program::Item;
use crate::source::Span;
use crate::syntax::ast::{self, DeclarationKind, ExprKind as Syntax, StmtKind as Form};
use crate::typed::{Block, Builtin, Expr, ExprKind, Flow, FlowKind, Piece, Stmt, StmtKind, UnaryOp, VariableKind};
use crate::types::{ProcedureKind, TypeId};

/// A script's declaration that is not of variables. Those that stand together see each other.
fn definition<'a>(statement: &ast::Stmt<'a>) -> Option<&'a ast::Declaration<'a>> {
    let Form::Declaration(declaration) = statement.kind else { return None };
    (!matches!(declaration.kind, DeclarationKind::Variable(_))).then_some(declaration)
}

impl<'a> Checker<'a, '_> {
    /// Statements that are a scope of their own.
    pub(super) fn statements(&mut self, statements: &'a [ast::Stmt<'a>]) -> Block<'a> {
        let (Some(first), Some(last)) = (statements.first(), statements.last()) else { return &[] };
        let mut block = Vec::with_capacity(statements.len());
        self.scoped(first.span.to(last.span), |this| this.statements_into(statements, &mut block));
        self.slice(&block)
    }

    fn statements_into(&mut self, statements: &'a [ast::Stmt<'a>], block: &mut Vec<Stmt<'a>>) {
        for run in statements.chunk_by(|a, b| definition(a).is_some() && definition(b).is_some()) {
            match run[0].kind {
                _ if definition(&run[0]).is_some() => self.definitions(run, block),
                Form::Declaration(declaration) => self.variable_statement(declaration, block),
                _ => self.statement(&run[0], block),
            }
        }
    }

    fn definitions(&mut self, run: &'a [ast::Stmt<'a>], block: &mut Vec<Stmt<'a>>) {
        let mut entities = Vec::new();
        run.iter().filter_map(definition).for_each(|declaration| self.introduce(declaration, &mut entities));
        self.force_all(&entities);
        let meanings: Vec<_> = entities.iter().map(|&entity| self.force(entity, run[0].span)).collect();
        self.nested_procedures(&meanings, block);
    }

    /// A block in the present scope. Modula-3's variables all exist before any is initialised.
    pub(super) fn block_contents(&mut self, syntax: &ast::Block<'a>, block: &mut Vec<Stmt<'a>>) {
        if !syntax.declarations.is_empty() {
            self.block_declarations(syntax.declarations, block);
        }
        self.statements_into(syntax.statements, block);
    }

    fn block_declarations(&mut self, declarations: &'a [ast::Declaration<'a>], block: &mut Vec<Stmt<'a>>) {
        let (mut entities, mut origins) = (Vec::new(), Vec::new());
        for declaration in declarations {
            self.introduce(declaration, &mut entities);
            origins.resize(entities.len(), declaration);
        }
        self.declaring(|this| {
            for declaration in declarations {
                if let DeclarationKind::Revelation { name, is_partial, ty } = declaration.kind {
                    this.reveal(name, is_partial, ty);
                }
            }
            this.force_all(&entities);
        });
        let meanings: Vec<_> =
            entities.iter().zip(&origins).map(|(&entity, origin)| self.force(entity, origin.span)).collect();
        let mut initialisers = Vec::new();
        for ((&entity, origin), meaning) in entities.iter().zip(origins).zip(&meanings) {
            if let DeclarationKind::Variable(variables) = origin.kind {
                let is_first = initialisers.is_empty();
                initialisers.extend(self.block_variable(entity, meaning, variables.value, is_first, block));
            }
        }
        self.nested_procedures(&meanings, block);
        block.append(&mut initialisers);
    }

    /// Declares a variable of a Modula-3 block. It gives the assignment of its initial value, unless the
    /// variable can start with it: a constant, for a module variable or one that no assignment comes before.
    fn block_variable(
        &mut self,
        entity: EntityId,
        meaning: &Meaning,
        written: Option<&'a ast::Expr<'a>>,
        is_first: bool,
        block: &mut Vec<Stmt<'a>>,
    ) -> Option<Stmt<'a>> {
        let span = self.scopes.entities[entity].name.span;
        let target = match *meaning {
            Meaning::Item(Item::Global(id)) => node(ExprKind::Global(id), self.program.globals[id].ty, span),
            Meaning::Variable { id, .. } => node(ExprKind::Variable(id), self.tree.variables[id].ty, span),
            _ => return None,
        };
        let value = self.unit.agenda.inferred.remove(&entity).or_else(|| Some(self.stored(written?, target.ty)));
        let constant = value.filter(|value| value.ty == TypeId::ERROR || self.constant(value).is_some());
        let constant = constant.filter(|_| is_first || self.is_top_level());
        match (target.kind, constant) {
            (ExprKind::Variable(variable), _) => {
                let value = self.boxed(constant.unwrap_or(node(ExprKind::Initial, target.ty, span)));
                block.push(Stmt { kind: StmtKind::Declare { variable, value }, span });
            }
            (ExprKind::Global(global), None) => self.initialise_early(global, span),
            (_, value) => self.loader.static_initialisers.extend(value.map(|value| self.store(target, value, span))),
        }
        let value = value.filter(|_| constant.is_none())?;
        if self.unit.exports_all {
            self.error(value.span, "the initial value of an interface's variable must be a constant");
        }
        Some(self.store(target, value, span))
    }

    /// A script's `var`. Any other declaration has been dealt with.
    pub(super) fn variable_statement(&mut self, declaration: &'a ast::Declaration<'a>, block: &mut Vec<Stmt<'a>>) {
        let DeclarationKind::Variable(variables) = declaration.kind else { return };
        let (span, is_exported) = (declaration.span, self.is_exported(declaration));
        let written = variables.ty.map(|ty| self.variable_type(ty));
        // Each name gets a value of its own, and none of the values sees the names.
        let values = variables.names.iter().map(|_| match (written, variables.value) {
            (Some(ty), Some(value)) => self.stored(value, ty),
            (None, Some(value)) => self.inferring_value(value),
            (ty, None) => node(ExprKind::Initial, ty.unwrap_or(TypeId::ERROR), span),
        });
        for (&name, value) in variables.names.iter().zip(values.collect::<smallvec::SmallVec<[_; 2]>>()) {
            let ty = written.unwrap_or(self.types().unpacked(value.ty));
            if !self.is_top_level() {
                let variable = self.declare_variable(name, ty, VariableKind::Local, Access::Writable);
                block.push(Stmt { kind: StmtKind::Declare { variable, value: self.boxed(value) }, span });
                continue;
            }
            let global = self.new_global(name.name, ty);
            if !self.inherits_variable(name.name) {
                self.initialise_early(global, name.span);
                let target = node(ExprKind::Global(global), ty, name.span);
                block.extend(variables.value.map(|_| self.store(target, value, span)));
            }
            let entity = self.scopes.get(self.place.scope, name.name).map(|entity| &mut self.scopes.entities[entity]);
            if let Some(entity) = entity.filter(|entity| entity.name.span == name.span) {
                (entity.state, entity.is_exported) = (State::Done(Meaning::Item(Item::Global(global))), is_exported);
            }
        }
    }

    pub(super) fn statement(&mut self, syntax: &'a ast::Stmt<'a>, block: &mut Vec<Stmt<'a>>) {
        let kind = self.deeper(syntax.span, |this| this.statement_form(syntax)).flatten();
        block.extend(kind.map(|kind| Stmt { kind, span: syntax.span }));
    }

    fn statement_form(&mut self, syntax: &'a ast::Stmt<'a>) -> Option<StmtKind<'a>> {
        let span = syntax.span;
        match syntax.kind {
            Form::Assign { target, operator, value } => {
                let assignment = self.assignment(target, operator, value, span);
                self.share_link(target.span, span);
                assignment
            }
            Form::Expression(expression) => self.expression_statement(expression),
            Form::Eval(expression) => Some(self.eval(expression)),
            Form::Block(inner) => Some(self.inner_block(inner, span)),
            Form::If { branches, otherwise } => Some(self.if_statement(branches, otherwise)),
            Form::Case(selection) => self.case(selection, span),
            Form::Typecase(selection) => Some(self.typecase(selection)),
            Form::TryExcept(attempt) => Some(self.try_except(attempt)),
            Form::TryFinally { body, finally } => {
                Some(StmtKind::TryFinally { body: self.statements(body), cleanup: self.statements(finally) })
            }
            Form::Loop(body) => Some(StmtKind::Loop(self.loop_body(body))),
            Form::While { condition, body } => Some(self.while_loop(condition, body)),
            Form::Repeat { body, until } => Some(self.repeat_loop(body, until)),
            Form::For(counted) => Some(self.for_loop(counted, span)),
            Form::ForIn(walk) => self.for_in_loop(walk, span),
            Form::Exit => Some(self.leave(StmtKind::Exit, "exit", span)),
            Form::Continue => Some(self.leave(StmtKind::Continue, "continue", span)),
            Form::Return(value) => Some(self.return_statement(value, span).kind),
            Form::Raise { exception, argument } => self.raise(exception, argument, span),
            Form::Lock { mutex, body } => Some(self.lock(mutex, body)),
            Form::With { bindings, body } => Some(self.with(bindings, body, span)),
            Form::Assert { condition, message } => Some(self.assertion(condition, message)),
            Form::Run(flow) => Some(self.run(flow)),
            Form::Publish(flow) => Some(self.publish(flow, span).kind),
            Form::Future { name, ty, flow } => Some(self.future(name, ty, flow)),
            Form::Fork(call) => self.fork(call),
            Form::Declaration(_) | Form::Error => None,
        }
    }

    fn inner_block(&mut self, syntax: &ast::Block<'a>, span: Span) -> StmtKind<'a> {
        let mut block = Vec::new();
        self.scoped(span, |this| this.block_contents(syntax, &mut block));
        StmtKind::Block(self.slice(&block))
    }

    fn if_statement(
        &mut self,
        branches: &'a [ast::Branch<'a, &'a [ast::Stmt<'a>]>],
        otherwise: Option<&'a [ast::Stmt<'a>]>,
    ) -> StmtKind<'a> {
        let arms: Vec<_> =
            branches.iter().map(|branch| self.branch(branch, |this, body| this.statements(body))).collect();
        StmtKind::If { arms: self.slice(&arms), otherwise: self.statements(otherwise.unwrap_or_default()) }
    }

    fn eval(&mut self, syntax: &'a ast::Expr<'a>) -> StmtKind<'a> {
        let value = if self.is_modula3() { self.value(syntax, None) } else { self.value_or_nothing(syntax, None) };
        StmtKind::Evaluate(self.boxed(value.expr))
    }

    fn run(&mut self, syntax: &'a ast::Expr<'a>) -> StmtKind<'a> {
        let flow = self.flow(syntax, Taker::Nobody);
        StmtKind::Run(self.boxed(flow))
    }

    fn assertion(&mut self, condition: &'a ast::Expr<'a>, message: Option<&'a ast::Expr<'a>>) -> StmtKind<'a> {
        let (condition, why) = (self.boolean(condition), message.map(|message| self.expect(message, TypeId::TEXT)));
        StmtKind::Assert { condition: self.boxed(condition), why: why.map(|why| self.boxed(why)) }
    }

    /// A script calls a procedure that it only names.
    fn call_if_bare(&mut self, syntax: &'a ast::Expr<'a>, echoes: bool) -> (Value<'a>, bool) {
        let denotation = self.denote(syntax, None);
        let is_bare =
            matches!(syntax.kind, Syntax::Name(_) | Syntax::Select { .. } | Syntax::Index { .. }) && !self.is_modula3();
        let is_callable = match denotation {
            Denotation::Value(value) if is_bare && !echoes && self.has_apply(value, syntax.span) => true,
            Denotation::Value(value) => self.types().signature(value.ty()).is_some_and(|signature| {
                !echoes || signature.result.is_none() && signature.formals.iter().all(|formal| formal.default.is_some())
            }),
            Denotation::Bound(_, member) => !matches!(member, Member::Property { .. }),
            Denotation::Function(_) | Denotation::Generic(..) | Denotation::Ruled(..) => true,
            _ => false,
        };
        match is_bare && is_callable {
            true => (self.apply(denotation, Invocation::bare(syntax.span, false)), true),
            false => {
                (self.as_value_or_nothing(denotation, None, syntax.span), matches!(syntax.kind, Syntax::Call { .. }))
            }
        }
    }

    /// An `any` may have one.
    fn has_apply(&mut self, value: Value<'a>, span: Span) -> bool {
        let is_composite = self.types().record(value.ty()).is_some() || self.is_object(value.ty());
        let name = ast::Ident { name: self.program.names.intern("apply"), span: Span { end: span.start, ..span } };
        value.ty() == TypeId::ANY || is_composite && !self.is_modula3() && self.member(value, name, span).is_some()
    }

    fn expression_statement(&mut self, syntax: &'a ast::Expr<'a>) -> Option<StmtKind<'a>> {
        let echoes = self.options.echoes && self.is_top_level() && syntax.span.source == self.root;
        let (value, is_call) = self.call_if_bare(syntax, echoes);
        match value.expr.kind {
            ExprKind::Sequence(block, _) if value.access == Access::Nothing => {
                return Some(if let [only] = block { only.kind } else { StmtKind::Block(block) });
            }
            ExprKind::Deflate(flow @ Flow { kind: FlowKind::Def(_), ty: TypeId::SIGNAL, .. }) if is_call => {
                return Some(StmtKind::Run(flow));
            }
            _ if value.access == Access::Nothing || [TypeId::ERROR, TypeId::NEVER].contains(&value.ty()) => {}
            _ if echoes => return Some(self.echo(value.expr)),
            ExprKind::DynamicCall { .. } | ExprKind::Builtin(Builtin::Pop | Builtin::Remove, _) => {}
            // The `return` on the line above has been blamed for lacking this value.
            _ if self.diagnostics.last().is_some_and(|last| self.is_bare_return_before(last, syntax.span)) => {}
            _ => self.unused_value(value.expr, is_call, syntax.span),
        }
        Some(StmtKind::Evaluate(self.boxed(value.expr)))
    }

    fn is_bare_return_before(&self, earlier: &Diagnostic, span: Span) -> bool {
        earlier.span.source == span.source
            && self.code(earlier.span) == "return"
            && self.around(span).0.len() == earlier.span.end as usize
    }

    #[cold]
    fn unused_value(&mut self, value: Expr<'a>, is_call: bool, span: Span) {
        if let Some(diagnostic) = self.floor_update(span, value.ty) {
            return self.report(diagnostic);
        }
        let eval = self.word("eval");
        let prefixed = |help: &str, word: &str| Hint::new(help, [Edit::before(span, format!("{word} "))]);
        let result = self.frame().result.filter(|&ty| self.conversion_between(value.ty, ty).is_some());
        let is_last = self
            .around(span)
            .1
            .trim_start()
            .split(|letter: char| !letter.is_alphabetic())
            .next()
            .is_some_and(|word| matches!(word, "end" | "else" | "elsif"));
        let given = if self.frame().kind == Some(ProcedureKind::Def) { "publish" } else { "return" };
        let returned = (result.is_some() && is_last)
            .then(|| prefixed(&format!("to make it the result, write `{given}` before it"), given));
        let (message, hint) = match value.kind {
            ExprKind::Deflate(_) => (
                "a flow is not a statement".to_owned(),
                prefixed("write `run` before it, or take its values with `for`", "run"),
            ),
            _ if is_call => (
                format!("the result of `{}` is not used", self.excerpt(span)),
                returned.unwrap_or_else(|| {
                    prefixed(&format!("use it, or write `{eval}` before the call to discard it"), &eval)
                }),
            ),
            _ => {
                let step = ["++", "--"]
                    .iter()
                    .find_map(|sign| Some(format!("{} {}= 1", self.code(span).strip_prefix(sign)?, &sign[1..])));
                // The error says all that the warning of the doubled sign has.
                self.diagnostics.pop_if(|last| step.is_some() && !last.is_error() && last.span == span);
                let step = step.map(|step| Hint::rewrite("write %", span, step));
                let hint = step
                    .or(returned)
                    .unwrap_or_else(|| Hint::words("assign it, `return` it, or show it with `writeln`"));
                ("this expression is not a statement, and its value is not used".to_owned(), hint)
            }
        };
        self.report(Diagnostic::error(span, message).label(format!("this is {}", self.quoted(value.ty))).hint(hint));
    }

    /// Writes a value and its type, as a REPL does.
    fn echo(&mut self, value: Expr<'a>) -> StmtKind<'a> {
        let span = value.span;
        let ty = format!(" : {}\n", self.program.describe_type(value.ty, self.place.spelling));
        let quoted = Piece { value, format: Format { notation: Notation::Debug, ..Format::default() } };
        let parts =
            [node(ExprKind::Interpolate(self.slice(&[quoted])), TypeId::TEXT, span), self.text_constant(&ty, span)];
        StmtKind::Evaluate(self.boxed(self.builtin(Builtin::Write, &parts, TypeId::SIGNAL, span)))
    }

    pub(super) fn return_statement(&mut self, value: Option<&'a ast::Expr<'a>>, span: Span) -> Stmt<'a> {
        let frame = *self.frame();
        let result = frame.result.filter(|_| frame.kind != Some(ProcedureKind::Def));
        let value = value.map(|value| match result {
            Some(ty) => self.stored(value, ty),
            None => self.value(value, None).expr,
        });
        let error = |message: &str| Diagnostic::error(span, message);
        match (frame.kind, result, value) {
            (None, ..) if self.is_modula3() || value.is_some() => {
                self.report(error("the top level has no result to return").help("only a procedure has one"));
            }
            (Some(ProcedureKind::Def), _, Some(value))
                if frame.result == Some(TypeId::SIGNAL) && value.ty != TypeId::SIGNAL =>
            {
                let ty = if value.ty == TypeId::ERROR {
                    "Type".to_owned()
                } else {
                    self.program.describe_type(value.ty, self.place.spelling)
                };
                let help = format!("declare a `procedure` in its place, with `: {ty}` after its formals");
                self.report(error("a `def` cannot return a value").help(help));
            }
            (Some(ProcedureKind::Def), _, Some(_)) => {
                let help = "write `publish`, or declare a `procedure` if one result is all that it gives";
                let edit = self.code(span).strip_prefix("return");
                let edit = edit.map(|value| Edit::new(span, format!("publish{value}")));
                self.report(error("a `def` cannot return a value").hint(Hint::new(help, edit)));
            }
            (_, None, Some(value)) if value.ty != TypeId::ERROR => {
                self.report_missing_result(
                    error("this procedure declares no result, so it cannot return a value"),
                    value.ty,
                );
            }
            (_, Some(ty), None) if ty != TypeId::ERROR => {
                self.report(
                    error(&format!("this procedure must return {}", self.quoted(ty)))
                        .help("put the value on the same line"),
                );
            }
            _ => {}
        }
        Stmt { kind: StmtKind::Return(value.map(|value| self.boxed(value))), span }
    }

    fn raise(
        &mut self,
        name: &'a ast::Expr<'a>,
        argument: Option<&'a ast::Expr<'a>>,
        span: Span,
    ) -> Option<StmtKind<'a>> {
        let exception = self.exception(name);
        let wanted = exception.map_or(Some(TypeId::ERROR), |exception| self.program.exceptions[exception].argument);
        let argument = argument.map(|argument| self.stored(argument, wanted.unwrap_or(TypeId::ERROR)));
        match (exception?, wanted, argument) {
            (_, Some(ty), None) => {
                self.error(span, format!("`{}` needs an argument of type {}", self.excerpt(name.span), self.quoted(ty)))
            }
            (_, None, Some(argument)) => {
                self.error(argument.span, format!("`{}` takes no argument", self.excerpt(name.span)))
            }
            (exception, ..) => {
                return Some(StmtKind::Raise { exception, argument: argument.map(|argument| self.boxed(argument)) });
            }
        }
        None
    }

    /// With one thread, a mutex that is already held would never be released.
    fn lock(&mut self, mutex: &'a ast::Expr<'a>, body: &'a [ast::Stmt<'a>]) -> StmtKind<'a> {
        let (mut block, span) = (Vec::new(), mutex.span);
        let mutex = self.expect(mutex, TypeId::MUTEX);
        let mutex = self.temporary(self.retyped(mutex, TypeId::MUTEX), &mut block);
        let held = node(
            ExprKind::ObjectField { object: self.boxed(mutex), owner: TypeId::MUTEX, index: 0 },
            TypeId::BOOLEAN,
            span,
        );
        let is_free = node(ExprKind::Unary(UnaryOp::Not, self.boxed(held)), TypeId::BOOLEAN, span);
        let why = self.text_constant("this mutex is already locked", span);
        let [release, acquire] =
            [0, 1].map(|truth| self.store(held, node(ExprKind::Int(truth), TypeId::BOOLEAN, span), span));
        block.extend([
            Stmt { kind: StmtKind::Assert { condition: self.boxed(is_free), why: Some(self.boxed(why)) }, span },
            acquire,
        ]);
        block.push(Stmt {
            kind: StmtKind::TryFinally { body: self.statements(body), cleanup: self.slice(&[release]) },
            span,
        });
        StmtKind::Block(self.slice(&block))
    }

    fn with(&mut self, bindings: &'a [ast::Binding<'a>], body: &'a [ast::Stmt<'a>], span: Span) -> StmtKind<'a> {
        let (outer, mut block) = (self.place, Vec::new());
        for binding in bindings {
            let value = self.value(&binding.value, None);
            let (expr, ty) = (self.boxed(value.expr), value.ty());
            // Only a repeated name needs a scope of its own, so many bindings stay quick to look through.
            if self.place.scope == outer.scope || self.scopes.get(self.place.scope, binding.name.name).is_some() {
                self.place.scope = self.scopes.add(Some(self.place.scope), span);
            }
            let kind = match value.is_designator() {
                true => StmtKind::Alias {
                    variable: self.declare_variable(binding.name, ty, VariableKind::Alias, value.access),
                    designator: expr,
                },
                false => {
                    let variable =
                        self.declare_variable(binding.name, ty, VariableKind::Local, Access::Readonly(Readonly::With));
                    StmtKind::Declare { variable, value: expr }
                }
            };
            block.push(Stmt { kind, span: binding.value.span });
        }
        block.extend(self.statements(body));
        self.place = outer;
        StmtKind::Block(self.slice(&block))
    }
}
