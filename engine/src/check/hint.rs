//! Writing the code that a hint proposes, so that it compiles where it is put.

use super::Checker;
use super::call::Given;
use crate::diagnostic::{Edit, Hint, quoted_code};
use crate::source::Span;
use crate::syntax::ast::Operator;
use crate::syntax::import_edit;
use crate::typed::{Arithmetic, Expr, ExprKind};
use crate::types::{Type, TypeId};

/// Whether the code needs no parentheses before a `.` or beside any operator.
fn is_primary(code: &str) -> bool {
    let (mut depth, mut quote, mut is_escaped) = (0, None, false);
    code.chars().all(|letter| {
        match (quote, letter) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) => quote = (letter != open).then_some(open),
            (None, '"' | '\'') => quote = Some(letter),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => return depth > 0 || letter.is_alphanumeric() || "_.$^".contains(letter),
        }
        true
    })
}

impl<'a> Checker<'a, '_> {
    pub(super) fn code(&self, span: Span) -> &str {
        self.program.sources[span.source].slice(span)
    }

    /// The code at `span` with `edits` made.
    pub(super) fn edited_code(&self, span: Span, edits: &mut [Edit]) -> Option<String> {
        Edit::apply(edits, &self.program.sources[span.source].text, span)
    }

    pub(super) fn actuals_code(&self, actuals: &[Given<'a>]) -> &str {
        actuals.first().zip(actuals.last()).map_or("", |(first, last)| self.code(first.span.to(last.span)))
    }

    /// The source before and after `span`, without the gaps next to it.
    pub(super) fn around(&self, span: Span) -> (&str, &str) {
        let text = &self.program.sources[span.source].text;
        let (before, after) = (text.get(..span.start as usize), text.get(span.end as usize..));
        (before.unwrap_or_default().trim_end(), after.unwrap_or_default().trim_start_matches([' ', '\t']))
    }

    pub(super) fn operand_code(&self, span: Span) -> String {
        let code = self.code(span);
        if is_primary(code) { code.to_owned() } else { format!("({code})") }
    }

    /// Proposes `code` for `span`, in parentheses if an operator next to it would take a part of it.
    pub(super) fn rewrite(&self, help: &str, span: Span, code: String) -> Hint {
        let (before, after) = self.around(span);
        let is_operator =
            |word: Option<&str>| word.is_some_and(|word| ["div", "mod", "in"].contains(&&*word.to_lowercase()));
        let is_assigned = [":=", "+=", "-=", "*=", "/=", "&=", "=>"].iter().any(|sign| before.ends_with(sign));
        let is_operand = before.ends_with(['+', '-', '*', '/', '&', '<', '>', '=', '#', '?']) && !is_assigned
            || after.starts_with(['+', '-', '*', '/', '&', '<', '>', '=', '!', '#', '?', '.', '['])
                && !after.starts_with("//")
            || is_operator(before.rsplit(' ').next())
            || is_operator(after.split(' ').next());
        Hint::rewrite(help, span, if is_operand && !is_primary(&code) { format!("({code})") } else { code })
    }

    /// A template with the code of `parts` in it: `#1` stands for the second, and `@1` for that as an operand.
    /// Nothing unless it uses just those parts.
    pub(super) fn fill(&self, template: &str, parts: &[Span]) -> Option<String> {
        let (mut code, mut used, mut letters) = (String::new(), 0, template.chars());
        while let Some(letter) = letters.next() {
            if !matches!(letter, '#' | '@') {
                code.push(letter);
                continue;
            }
            let index = letters.next()?.to_digit(10)? as usize;
            let part = *parts.get(index)?;
            code += &if letter == '@' { self.operand_code(part) } else { self.code(part).to_owned() };
            used = used.max(index + 1);
        }
        (used == parts.len()).then_some(code)
    }

    /// Adds the import of `module` to a hint for the source of `span`, if that lacks it.
    pub(super) fn importing(&self, mut hint: Hint, module: &str, span: Span) -> Hint {
        let edit =
            self.gives_hints().then(|| import_edit(span.source, &self.program.sources[span.source], module)).flatten();
        if edit.is_some() {
            hint.help += &format!(", with `{} {module}`", self.word("import"));
        }
        hint.and(edit)
    }

    /// A plain value of the type, as a script writes it.
    pub(super) fn sample(&self, ty: TypeId) -> Option<&'static str> {
        Some(match self.types()[ty] {
            Type::Integer => "0",
            Type::Boolean => "false",
            Type::Text => "\"\"",
            Type::List(_) | Type::Map { .. } => "[]",
            _ if self.types().is_real(ty) => "0.0",
            _ => return None,
        })
    }

    pub(super) fn fallback_hint(&self, optional: Span, inner: TypeId) -> Hint {
        let code = self.operand_code(optional);
        let help = format!("it may be nil: write %, or `if var v := {} then`", self.excerpt(optional));
        let hint = self.rewrite(&help, optional, format!("{code} ?? {}", self.sample(inner).unwrap_or("fallback")));
        if self.sample(inner).is_some() { hint } else { Hint::words(hint.help) }
    }

    /// For a procedure that stands where its result was meant.
    pub(super) fn call_hint(&self, procedure: Expr<'a>) -> Hint {
        let (help, code) = ("a bare name is the procedure itself; call it with %", self.operand_code(procedure.span));
        match self
            .types()
            .signature(procedure.ty)
            .is_some_and(|own| own.formals.iter().all(|formal| formal.default.is_some()))
        {
            true => Hint::rewrite(help, procedure.span, code + "()"),
            false => Hint::words(help.replace('%', &quoted_code(&(code + "(...)")))),
        }
    }

    pub(super) fn conversion_advice(&self, found: Expr<'a>, wanted: TypeId) -> Option<Hint> {
        self.conversion_hint(found, wanted, found.span)
    }

    /// How to make a `wanted` of `found`, by code in place of `span`.
    pub(super) fn conversion_hint(&self, found: Expr<'a>, wanted: TypeId, span: Span) -> Option<Hint> {
        let (types, code, operand) = (self.types(), self.code(found.span), self.operand_code(found.span));
        let name = self.program.describe_type(wanted, self.place.spelling);
        let call = |function: &str, rest: &str| format!("{}({code}{rest})", self.word(function));
        let write = |help: &str, code: String| self.rewrite(help, span, code);
        Some(match (&types[types.base(found.ty)], &types[types.base(wanted)]) {
            (Type::Procedure(signature), _)
                if signature.result.is_some_and(|result| self.conversion_between(result, wanted).is_some()) =>
            {
                self.call_hint(found)
            }
            (Type::Null, _) if !self.is_modula3() => {
                Hint::words(format!("only references can be nil; use `optional {name}`"))
            }
            (Type::Any, _) => write("take it apart with `typecase`, or write %", call("narrow", &format!(", {name}"))),
            (_, Type::Boolean) => return self.truth_hint(found, span),
            (&Type::Optional(inner), _) if self.conversion_between(inner, wanted).is_some() => {
                self.fallback_hint(found.span, inner)
            }
            (Type::Object(_), Type::Object(_)) if types.is_subtype(wanted, found.ty, self.known()) => {
                write("write %, which checks the object's type when it runs", format!("{name}({code})"))
            }
            (_, Type::Integer) if types.is_real(found.ty) => {
                self.whole_division(found).filter(|_| span == found.span).unwrap_or_else(|| {
                    write(&format!("write % or {}", quoted_code(&call("round", ""))), call("trunc", ""))
                })
            }
            _ if types.is_real(wanted) && (types.is_real(found.ty) || types.is_integer(found.ty)) => {
                write("write %", call("float", &format!(", {name}")))
            }
            (Type::Text, Type::Char) if code.starts_with('"') && code.chars().count() == 3 => {
                write("a char is in single quotes: %", format!("{:?}", code.chars().nth(1)?))
            }
            (Type::Text, Type::Char) if !self.is_modula3() => write("its first char is %", format!("{operand}[0]")),
            (Type::Text, Type::Integer | Type::Real)
                if code.starts_with('"')
                    && !code.contains(|letter: char| letter.is_ascii_digit())
                    && is_primary(code)
                    && code.ends_with('"') =>
            {
                return None;
            }
            (Type::Text, Type::Integer | Type::Real) if !self.is_modula3() => {
                let (method, zero) = if types.is_real(wanted) { ("to_real", "0.0") } else { ("to_integer", "0") };
                let parse = format!("{operand}.{method}()");
                let hint = write("write %", format!("{parse} ?? {zero}"));
                Hint {
                    help: format!("{}, since {} is nil for a text that is no number", hint.help, quoted_code(&parse)),
                    ..hint
                }
            }
            (Type::Text, &Type::Optional(TypeId::INTEGER)) => write("parse it: %", format!("{operand}.to_integer()")),
            (Type::Text, &Type::Optional(TypeId::REAL)) => write("parse it: %", format!("{operand}.to_real()")),
            (_, Type::Text) => return self.text_hint(found, span),
            (_, Type::Integer) if types.bounds(found.ty).is_some() => write("write %", call("ord", "")),
            (Type::Integer, _) if types.bounds(wanted).is_some() => write("write %", call("val", &format!(", {name}"))),
            _ => return None,
        })
    }

    fn truth_hint(&self, found: Expr<'a>, span: Span) -> Option<Hint> {
        let (types, code, differs) =
            (self.types(), self.code(found.span), Operator::NotEqual.symbol(self.place.spelling));
        let code = if code.starts_with("if ") { format!("({code})") } else { code.to_owned() };
        let (help, test) = match (&types[types.base(found.ty)], found.kind) {
            (Type::Integer, ExprKind::Int(value)) if code.parse() == Ok(value) => {
                ("write %".to_owned(), self.word(&(value != 0).to_string()))
            }
            (Type::Optional(_), _) => (
                format!("test it with %, or `if var v := {} then`", self.excerpt(found.span)),
                format!("{code} != nil"),
            ),
            (Type::Integer, _) => ("compare it: %".to_owned(), format!("{code} {differs} 0")),
            (Type::Text | Type::List(_) | Type::Map { .. }, _) if !self.is_modula3() => {
                ("test its length: %".to_owned(), format!("len({code}) > 0"))
            }
            _ if types.is_real(found.ty) && !self.is_modula3() => {
                ("compare it: %".to_owned(), format!("{code} != 0.0"))
            }
            _ if types.is_reference(found.ty) => {
                ("compare it: %".to_owned(), format!("{code} {differs} {}", self.word("nil")))
            }
            _ => return None,
        };
        Some(self.rewrite(&help, span, test))
    }

    pub(super) fn text_hint(&self, found: Expr<'a>, span: Span) -> Option<Hint> {
        let (help, code) = ("make a text of it: %", self.code(found.span));
        if !self.is_modula3() {
            return (!code.contains('\n')).then(|| Hint::rewrite(help, span, format!("$\"{{{code}}}\"")));
        }
        let procedure = match self.base_of(found.ty) {
            TypeId::INTEGER => "Int",
            TypeId::REAL32 => "Real",
            TypeId::REAL => "LongReal",
            TypeId::BOOLEAN => "Bool",
            TypeId::BYTE_CHAR => "Char",
            _ => return None,
        };
        Some(self.importing(Hint::rewrite(help, span, format!("Fmt.{procedure}({code})")), "Fmt", span))
    }

    /// For `a / b` of integers, where an integer is wanted.
    fn whole_division(&self, quotient: Expr<'a>) -> Option<Hint> {
        let ExprKind::Chain { first, steps: [step] } = quotient.kind else { return None };
        let is_whole = |operand: &Expr<'_>| match operand.kind {
            ExprKind::Convert(_, inner) => self.types().is_integer(inner.ty),
            _ => self.code(operand.span).parse::<i64>().is_ok(),
        };
        let mut edits = [Edit::new(step.span, self.spaced(step.span, "div"))];
        (step.operator == Arithmetic::Divide
            && self.code(step.span) == "/"
            && is_whole(first)
            && is_whole(&step.operand))
        .then_some(())?;
        let code = self.edited_code(quotient.span, &mut edits)?;
        Some(Hint::new(format!("`/` gives a real; for a whole quotient, write {}", quoted_code(&code)), edits))
    }

    /// A word to put in place of a sign, with spaces if that has none.
    pub(super) fn spaced(&self, sign: Span, word: &str) -> String {
        let wider = self.code(Span { start: sign.start.saturating_sub(1), end: sign.end + 1, ..sign });
        if wider.starts_with(' ') && wider.ends_with(' ') { word.to_owned() } else { format!(" {word} ") }
    }
}
