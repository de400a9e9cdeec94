//! Types, and the members of records, objects and unions.

use super::{Context, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Spelling;
use crate::syntax::ast::*;
use crate::syntax::token::{Kind, Token};

impl<'a> Parser<'a, '_> {
    pub(super) fn starts_type(&self, kind: Kind) -> bool {
        use Kind::*;
        matches!(kind, Name | LeftParen | LeftBracket | LeftBrace)
            || matches!(kind, Array | Bits | Branded | Object | Procedure | Record | Ref | Root | Set | Untraced)
    }

    /// Whether the name here starts a script's type. Where a value could stand too, a bracket after it is a selector.
    pub(super) fn is_at_type_word(&self, is_type_wanted: bool) -> bool {
        let second = self.second();
        let precedes_type = self.starts_type(second) && (is_type_wanted || second.is_word());
        self.is_script
            && match self.text(self.token()) {
                "list" | "set" => second == Kind::Of && (is_type_wanted || !self.context.is_subject),
                "map" | "optional" => precedes_type,
                "bits" => precedes_type || second == Kind::Number,
                "shared" => second == Kind::Object,
                "union" => second == Kind::Name || is_type_wanted && self.ahead(1).kind.is_word(),
                "def" => is_type_wanted && matches!(second, Kind::LeftParen | Kind::Colon),
                _ => false,
            }
    }

    /// Whether the name and the bracket here start a type, because no index, call or constructor could go on as they do.
    pub(super) fn is_at_type_before_bracket(&self) -> bool {
        let word = self.text(self.token());
        if !matches!(word, "map" | "optional" | "bits" | "def") {
            return false;
        }
        let (mut depth, mut has_range, mut has_colon) = (0, false, false);
        let closer = self.tokens[self.at + 1..].iter().position(|token| {
            depth += i32::from(token.kind.opens_bracket()) - i32::from(token.kind.closes_bracket());
            has_range |= depth == 1 && token.kind == Kind::DotDot;
            has_colon |= depth == 1 && token.kind == Kind::Colon;
            depth == 0
        });
        let after = closer.map_or(Kind::EndOfFile, |closer| self.kind_in_line(self.ahead(closer + 2)));
        match (word, self.second()) {
            ("map" | "optional", Kind::LeftBracket) if has_range => true,
            ("map", _) => after == Kind::To && !self.context.is_header,
            ("bits", Kind::LeftParen) => after == Kind::For,
            ("def", Kind::LeftParen) => has_colon || after == Kind::Colon && !self.context.is_in_collection,
            _ => false,
        }
    }

    pub(super) fn boxed_type(&mut self) -> &'a Expr<'a> {
        let ty = self.ty();
        self.alloc(ty)
    }

    fn inner_type(&mut self) -> &'a Expr<'a> {
        self.nested(Self::boxed_type)
    }

    pub(super) fn ty(&mut self) -> Expr<'a> {
        self.measured(Self::any_type)
    }

    fn any_type(&mut self) -> Expr<'a> {
        let first = self.token();
        let kind = match first.kind {
            Kind::Name if self.is_at_type_word(true) => self.script_type(),
            Kind::Name | Kind::Root => {
                let name = self.qualified_name();
                return self.subtypes(name);
            }
            Kind::Untraced if self.ahead(1).kind == Kind::Root => {
                self.at += 2;
                return self.subtypes(self.node(first.start, ExprKind::UntracedRoot));
            }
            Kind::Untraced | Kind::Branded | Kind::Ref | Kind::Object => return self.reference_type(),
            Kind::LeftParen => ExprKind::Parenthesized(self.bracketed(Kind::RightParen, Self::boxed_type)),
            Kind::LeftBracket => self.bracketed(Kind::RightBracket, Self::subrange),
            Kind::LeftBrace => {
                let names = self.bracketed(Kind::RightBrace, |parser| parser.separated(Kind::RightBrace, Self::name));
                ExprKind::EnumerationType(names)
            }
            Kind::Array => {
                self.bump();
                self.array_type()
            }
            Kind::Bits => self.packed_type(),
            Kind::Set => ExprKind::SetType(self.element_type()),
            Kind::Record => {
                self.bump();
                ExprKind::RecordType(self.members(first))
            }
            Kind::Procedure => ExprKind::ProcedureType(self.signature_type()),
            _ => return self.not_an_operand("a type"),
        };
        self.node(first.start, kind)
    }

    fn script_type(&mut self) -> ExprKind<'a> {
        match self.text(self.token()) {
            "list" => ExprKind::ListType(self.element_type()),
            "set" => ExprKind::SetType(self.element_type()),
            "bits" => self.packed_type(),
            "def" => ExprKind::DefType(self.signature_type()),
            "union" => self.nested(Self::union_type),
            "shared" => self.object_type(None, None),
            "optional" => {
                self.bump();
                ExprKind::OptionalType(self.inner_type())
            }
            _ => {
                self.bump();
                let key = self.inner_type();
                self.expect(Kind::To);
                ExprKind::MapType { key, value: self.inner_type() }
            }
        }
    }

    /// A name, or `Module.name`.
    pub(super) fn qualified_name(&mut self) -> Expr<'a> {
        if !matches!(self.kind(), Kind::Name | Kind::Root) {
            return self.not_an_operand("a name");
        }
        let first = self.take_name();
        let name = Expr { kind: ExprKind::Name(first.name), span: first.span };
        if self.next() != Kind::Dot {
            return name;
        }
        let kind = self.selection_of(self.alloc(name));
        self.node(first.span.start, kind)
    }

    /// The `T` of `list of T` or `set of T`.
    fn element_type(&mut self) -> &'a Expr<'a> {
        self.bump();
        self.expect(Kind::Of);
        self.inner_type()
    }

    fn signature_type(&mut self) -> &'a Signature<'a> {
        self.bump();
        let signature = self.nested(Self::signature);
        self.alloc(signature)
    }

    fn subrange(&mut self) -> ExprKind<'a> {
        let low = self.boxed_expression();
        if self.eat(Kind::DotDot) {
            return ExprKind::SubrangeType { low, high: self.boxed_expression() };
        }
        let help = "a subrange is `[0..9]`, an array's type `array [0..9] of T` and a list's `list of T`";
        let diagnostic = self.expectation("`..`");
        self.fail(if self.is_script { diagnostic.help(help) } else { diagnostic });
        ExprKind::Error
    }

    fn packed_type(&mut self) -> ExprKind<'a> {
        self.bump();
        let bits = self.nested(Self::boxed_expression);
        self.expect(Kind::For);
        ExprKind::PackedType { bits, base: self.inner_type() }
    }

    /// What follows `array`, or a comma between its index types.
    fn array_type(&mut self) -> ExprKind<'a> {
        let index = match (self.kind(), self.ahead(1).kind, self.ahead(2).kind) {
            (Kind::Of, Kind::Const, _) if self.is_script => {
                self.at += 2;
                return ExprKind::ArrayOfConst;
            }
            (Kind::Of, ..) => ArrayIndex::Open,
            (Kind::LeftBracket, Kind::DotDot, Kind::RightBracket) if self.is_script => {
                self.at += 3;
                ArrayIndex::KeepsBounds
            }
            _ => ArrayIndex::Fixed(self.inner_type()),
        };
        if !self.eat(Kind::Comma) {
            self.expect(Kind::Of);
            return ExprKind::ArrayType { index, element: self.inner_type() };
        }
        let start = self.token().start;
        let element = self.nested(Self::array_type);
        ExprKind::ArrayType { index, element: self.alloc(self.node(start, element)) }
    }

    fn brand(&mut self) -> Option<&'a Brand<'a>> {
        let start = self.token().start;
        self.eat(Kind::Branded).then(|| {
            let has_text = !matches!(self.kind(), Kind::Ref | Kind::Object);
            let text = has_text.then(|| self.nested(Self::header)).map(|text| self.alloc(text));
            self.alloc(Brand { text, span: self.since(start) })
        })
    }

    fn reference_type(&mut self) -> Expr<'a> {
        let start = self.token().start;
        let is_untraced = self.eat(Kind::Untraced);
        let brand = self.brand();
        if self.kind() == Kind::Object && !is_untraced {
            let object = self.object_type(None, brand);
            return self.subtypes(self.node(start, object));
        }
        self.expect(Kind::Ref);
        let referent = self.inner_type();
        self.node(start, ExprKind::RefType { is_untraced, brand, referent })
    }

    /// `ty` with each `OBJECT ... END` that follows it.
    pub(super) fn subtypes(&mut self, mut ty: Expr<'a>) -> Expr<'a> {
        while matches!(self.next(), Kind::Object | Kind::Branded)
            || self.second() == Kind::Object && self.is_at_word("shared")
        {
            if let ExprKind::ObjectType(_) = ty.kind {
                self.reach(self.deepest + 1);
            }
            let brand = self.brand();
            let object = self.object_type(Some(self.alloc(ty)), brand);
            ty = self.node(ty.span.start, object);
        }
        ty
    }

    fn object_type(&mut self, supertype: Option<&'a Expr<'a>>, brand: Option<&'a Brand<'a>>) -> ExprKind<'a> {
        let is_shared = self.eat_word("shared");
        let opener = self.token();
        if !self.expect(Kind::Object) {
            return ExprKind::Error;
        }
        let members = self.members(opener);
        ExprKind::ObjectType(self.alloc(ObjectType { supertype, brand, is_shared, members }))
    }

    /// The items up to the `end` of what `opener` began, separated by `;`, and in scripts by `,` or lines.
    fn items<T: Copy>(&mut self, opener: Token, mut item: impl FnMut(&mut Self) -> Option<T>) -> &'a [T] {
        let mut items = self.list();
        self.foreign_block(opener, None);
        self.within(Context { ends_with_line: self.is_script, ..Context::default() }, |parser| {
            while parser.is_at_item(opener) {
                let first = parser.token();
                let Some(next) = item(parser) else { continue };
                items.push(next);
                let is_ended = matches!(parser.next(), Kind::Semicolon | Kind::LineEnd | Kind::End | Kind::EndOfFile)
                    || matches!(parser.kind(), Kind::Methods | Kind::Overrides)
                    || parser.is_script && parser.kind() == Kind::Comma;
                if !is_ended {
                    parser.expected(if parser.is_script { "`,` or a new line" } else { "`;`" });
                }
                if parser.token().start == first.start {
                    parser.bump();
                }
                if parser.is_lost {
                    parser.skip_rest(first);
                }
                while parser.eat(Kind::Semicolon) || parser.eat(Kind::Comma) {}
            }
        });
        self.close_block(opener, Kind::End);
        items.finish()
    }

    fn is_at_item(&self, opener: Token) -> bool {
        let is_field = self.is_script && self.kind().is_word() && self.second() == Kind::Colon;
        let is_beyond =
            self.kind().closes_statements() || !self.is_script && (self.is_at_section() || self.kind() == Kind::Begin);
        (is_field || !is_beyond) && !self.is_outdented(opener)
    }

    fn members(&mut self, opener: Token) -> &'a [Member<'a>] {
        let mut section = Kind::Object;
        self.nested(|parser| {
            parser.items(opener, |parser| {
                let (first, doc) = (parser.token(), parser.doc());
                let starts_section = matches!(first.kind, Kind::Methods | Kind::Overrides) && first.kind != section;
                if starts_section && !parser.is_script && opener.kind == Kind::Object && section != Kind::Overrides {
                    section = parser.bump().kind;
                    return None;
                }
                let kind = match section {
                    _ if parser.is_script => parser.script_member(),
                    Kind::Methods => parser.modula3_method(),
                    Kind::Overrides => parser.override_by_name(),
                    _ => MemberKind::Fields(parser.variables("field")),
                };
                Some(Member { kind, doc, span: parser.since(first.start) })
            })
        })
    }

    fn modula3_method(&mut self) -> MemberKind<'a> {
        let name = self.name();
        let signature = self.signature();
        let body = if self.eat_assign() { Body::Default(self.boxed_expression()) } else { Body::None };
        let (kind, span) = (ProcedureKind::Method, self.since(name.span.start));
        let method =
            Procedure { kind, name: Some(name), is_isolated: false, type_parameters: &[], signature, body, span };
        MemberKind::Procedure(self.alloc(method))
    }

    fn override_by_name(&mut self) -> MemberKind<'a> {
        let name = self.name();
        if !self.eat_assign() {
            self.expected("`:=`");
        }
        MemberKind::Override { name, value: self.boxed_expression() }
    }

    fn script_member(&mut self) -> MemberKind<'a> {
        let first = self.token();
        let is_isolated = self.second().is_word() && self.eat_word("isolated");
        let is_var = self.second().is_word() && self.eat(Kind::Var);
        let is_hosts = self.source.spelling == Spelling::Declarations;
        let kind = match self.text(self.token()) {
            _ if !self.second().is_word() => None,
            "method" => Some(if is_var { ProcedureKind::VarMethod } else { ProcedureKind::Method }),
            "property" if is_hosts => {
                self.bump();
                let name = self.name();
                self.expect(Kind::Colon);
                return MemberKind::Property { name, ty: self.boxed_type(), is_writable: is_var };
            }
            _ if is_var => None,
            "override" if self.ahead(2).kind == Kind::Assign => {
                self.bump();
                return self.override_by_name();
            }
            "override" => Some(ProcedureKind::Override),
            "operation" => Some(ProcedureKind::Operation),
            "procedure" if is_hosts => Some(ProcedureKind::Procedure),
            word @ ("procedure" | "function" | "fn" | "def") => {
                let message = format!("a type's procedure is written `method`, not `{word}`");
                self.report(
                    Diagnostic::error(self.span(self.token()), message)
                        .fix("write `method`; it gets `self` without declaring it", "method"),
                );
                Some(ProcedureKind::Method)
            }
            _ => None,
        };
        if let Some(kind) = kind {
            return MemberKind::Procedure(self.procedure(kind, first, is_isolated));
        }
        if is_var || is_isolated {
            let message = format!("a field is declared without {}", self.describe(first));
            self.report(Diagnostic::error(self.span(first), message).fix("write only `name: type`", ""));
        }
        MemberKind::Fields(self.variables("field"))
    }

    fn union_type(&mut self) -> ExprKind<'a> {
        let opener = self.bump();
        ExprKind::UnionType(self.items(opener, |parser| {
            let doc = parser.doc();
            let name = parser.name();
            let fields = match parser.next() {
                Kind::LeftParen => parser.bracketed(Kind::RightParen, Self::variant_fields),
                _ => &[],
            };
            Some(Variant { name, fields, doc, span: parser.since(name.span.start) })
        }))
    }

    fn variant_fields(&mut self) -> &'a [Variables<'a>] {
        let mut fields = self.list();
        while self.kind() != Kind::RightParen {
            fields.push(self.variables("field"));
            if !self.eat(Kind::Comma) && !self.eat(Kind::Semicolon) {
                break;
            }
        }
        fields.finish()
    }
}
