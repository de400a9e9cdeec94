//! Whole files: headings and imports.

use super::{Context, List, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::{Span, Spelling};
use crate::syntax::ast::*;
use crate::syntax::token::Kind;

impl<'a> Parser<'a, '_> {
    pub(super) fn script(&mut self) -> Unit<'a> {
        self.context = Context { ends_with_line: true, ..Context::default() };
        let (mut imports, mut statements) = (self.list(), self.list());
        loop {
            self.skip_all_if_given_up();
            let first = self.token();
            if first.kind == Kind::Name {
                self.foreign_keyword();
            }
            match self.kind() {
                Kind::EndOfFile => break,
                Kind::Semicolon => {
                    self.bump();
                    continue;
                }
                _ if self.is_at_import() => self.import(&mut imports),
                kind if kind.closes_statements() || kind.closes_bracket() => {
                    let what =
                        if kind == Kind::End || kind.closes_bracket() { "closes nothing" } else { "is in no block" };
                    let message = format!("this {} {what}", self.describe(first));
                    let help =
                        if kind.closes_bracket() { "remove it" } else { "remove it, or look for an early `end`" };
                    self.fail(Diagnostic::error(self.span(first), message).fix(help, ""));
                    self.bump();
                }
                _ => statements.push(self.top_level_statement()),
            }
            self.end_statement(first, &mut statements);
        }
        let end = self.span(self.token());
        self.unit(None, imports, Block { declarations: &[], statements: statements.finish(), end })
    }

    fn top_level_statement(&mut self) -> Stmt<'a> {
        let statement = self.statement();
        if self.source.spelling != Spelling::Declarations || matches!(statement.kind, StmtKind::Declaration(_)) {
            return statement;
        }
        let diagnostic = Diagnostic::error(statement.span, "a declarations file has no statements");
        self.fail(diagnostic.help("it only describes what the host provides; move this to a script"));
        Stmt { kind: StmtKind::Error, ..statement }
    }

    fn unit(&self, heading: Option<&'a Heading<'a>>, imports: List<'a, Import<'a>>, body: Block<'a>) -> Unit<'a> {
        let span = Span { start: 0, ..self.span(self.tokens[self.tokens.len() - 1]) };
        let unread_names = self.arena.alloc_slice_copy(&self.unread_names);
        Unit { spelling: self.source.spelling, heading, imports: imports.finish(), body, unread_names, span }
    }

    pub(super) fn is_at_import(&self) -> bool {
        matches!(self.kind(), Kind::Import | Kind::From) || self.second() == Kind::Name && self.is_at_word("from")
    }

    pub(super) fn import(&mut self, imports: &mut List<'a, Import<'a>>) {
        let first = self.bump();
        if first.kind != Kind::Import {
            let module = self.module_name();
            let names = if self.expect(Kind::Import) { self.name_list() } else { &[] };
            imports.extend(module.map(|module| Import {
                module,
                kind: ImportKind::Names(names),
                span: self.since(first.start),
            }));
            return;
        }
        while let Some(module) = self.module_name() {
            let alias = self.eat(Kind::As).then(|| self.name());
            imports.push(Import { module, kind: ImportKind::Module { alias }, span: self.since(module.span.start) });
            if !self.eat(Kind::Comma) {
                break;
            }
        }
    }

    fn module_name(&mut self) -> Option<Ident> {
        if self.kind() == Kind::Name {
            return Some(self.take_name());
        }
        self.fail(self.expectation("a module's name").help("write the name of its file, without quotes or ending"));
        None
    }

    pub(super) fn modula3_unit(&mut self) -> Unit<'a> {
        let mut imports = self.list();
        let mut body = Block { declarations: &[], statements: &[], end: self.gap() };
        let opener = self.token();
        let Some(heading) = self.heading() else { return self.unit(None, imports, body) };
        if let Genericity::Instance { .. } = heading.genericity {
            body.end = self.close_block(opener, Kind::End);
        } else {
            self.end_declaration(opener);
            while self.is_at_import() {
                let first = self.token();
                self.import(&mut imports);
                self.end_declaration(first);
            }
            body = match heading.kind {
                UnitKind::Module => self.block(),
                UnitKind::Interface => {
                    Block { declarations: self.sections(), statements: &[], end: self.close_block(opener, Kind::End) }
                }
            };
        }
        self.closing_name(heading.name);
        self.expect(Kind::Dot);
        if self.kind() != Kind::EndOfFile {
            let diagnostic = Diagnostic::warning(self.span(self.token()), "text after the end of the unit is ignored");
            self.report(diagnostic.help("remove it, or make it a comment"));
        }
        self.unit(Some(self.alloc(heading)), imports, body)
    }

    fn heading(&mut self) -> Option<Heading<'a>> {
        let first = self.token();
        if self.eat(Kind::Unsafe) {
            let message = "`UNSAFE` is not supported: Tercet runs only the safe subset of Modula-3";
            self.report(Diagnostic::error(self.span(first), message).help("remove it, with all that needs it"));
        }
        let is_generic = self.eat(Kind::Generic);
        let kind = match self.kind() {
            Kind::Interface => UnitKind::Interface,
            Kind::Module => UnitKind::Module,
            _ => {
                self.fail(self.expectation("`MODULE` or `INTERFACE`").note("a script's file name ends in `.tct`"));
                return None;
            }
        };
        self.bump();
        let name = self.name();
        let may_export = kind == UnitKind::Module && !is_generic;
        let exports = if may_export && self.eat(Kind::Exports) { self.name_list() } else { &[] };
        let genericity = if is_generic {
            Genericity::Generic { formals: self.generic_names() }
        } else if self.eat(Kind::Equal) {
            Genericity::Instance { generic: self.name(), actuals: self.generic_names() }
        } else {
            Genericity::Plain
        };
        (!name.is_missing()).then(|| Heading { kind, name, exports, genericity, span: self.since(first.start) })
    }

    fn generic_names(&mut self) -> &'a [Ident] {
        if self.kind() != Kind::LeftParen {
            self.expected("`(`");
            return &[];
        }
        self.bracketed(Kind::RightParen, |parser| parser.separated(Kind::RightParen, Self::name))
    }

    /// The name after the `end` of a unit or procedure, which a script may leave out.
    pub(super) fn closing_name(&mut self, name: Ident) {
        let wanted = self.source.slice(name.span);
        if self.next() != Kind::Name {
            if !self.is_script {
                self.expected(&format!("`{wanted}` after `END`"));
            }
            return;
        }
        let found = self.take_name();
        if found.name != name.name && !name.is_missing() {
            let message = format!("this closes `{wanted}`, not `{}`", self.source.slice(found.span));
            let diagnostic = Diagnostic::error(found.span, message).also(name.span, "opened here");
            self.doubt(diagnostic.fix(format!("write `{wanted}` here"), wanted));
        }
    }
}
