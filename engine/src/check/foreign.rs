//! Calls of the procedures and methods of other languages.

use super::Checker;
use super::value::Value;
use crate::diagnostic::{Diagnostic, Edit, Hint, quoted_code};
use crate::library;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Ident};
use crate::types::{Type, TypeId};

impl<'a> Checker<'a, '_> {
    /// Reports a chain that starts with a call such as `int(x)` or `console.log(x)`, and says how many links that takes.
    pub(super) fn foreign_call(&mut self, start: &ast::Expr<'a>, links: &[&'a ast::Expr<'a>]) -> Option<usize> {
        let Syntax::Name(name) = start.kind else { return None };
        if start.span.start == start.span.end && links.get(1).is_some_and(|call| self.amend_power(call)) {
            return Some(2);
        }
        (library::is_foreign(self.text(name)) && !self.is_modula3() && self.gives_hints()).then_some(())?;
        let taken = links.iter().take(3).position(|link| matches!(link.kind, Syntax::Call { .. }))? + 1;
        let (call, Syntax::Call { callee, actuals, .. }) = (links[taken - 1].span, links[taken - 1].kind) else {
            return None;
        };
        (self.find(Ident { name, span: start.span }).is_none() && !self.is_unread(name, call)).then_some(())?;
        let (written, parts): (_, Vec<_>) =
            (self.code(callee.span).to_owned(), actuals.iter().map(|actual| actual.span).collect());
        let hint = match (library::converted_type(&written), actuals) {
            (Some(ty), [actual]) => {
                let value = self.value(&actual.value, None);
                self.explicit_conversion(value, ty, call).unwrap_or_else(|| Hint::words("nothing converts this"))
            }
            _ if written == "range" => self.range_hint(call, &parts),
            _ => self.library_hint(&written, callee.span, call, &parts)?,
        };
        if library::converted_type(&written).is_none() && self.is_on_broken_line(call) {
            // The hints for syntax errors in the actuals wait for their types.
            for actual in actuals {
                self.denote(&actual.value, Some(TypeId::ERROR));
            }
        }
        let diagnostic = Diagnostic::error(start.span, format!("unknown name `{}`; {}", self.text(name), hint.help));
        self.report(Diagnostic { edits: hint.edits, ..diagnostic.label("not declared in this scope") });
        Some(taken)
    }

    /// What to write for the `call` that was meant to convert a value.
    pub(super) fn explicit_conversion(&self, value: Value<'a>, ty: TypeId, call: Span) -> Option<Hint> {
        match self.types().base(value.ty()) {
            TypeId::ERROR => None,
            own if own == ty => {
                Some(Hint::rewrite("it needs no conversion: write %", call, self.operand_code(value.span())))
            }
            _ => self.conversion_hint(value.expr, ty, call),
        }
    }

    fn range_hint(&self, call: Span, parts: &[Span]) -> Hint {
        let header = self
            .around(call)
            .0
            .strip_suffix(" in")
            .and_then(|before| Some((before.len(), before.rsplit_once("for ")?.1)));
        // Which side of the end the last value is on depends on the sign of the step.
        let template = match parts.get(2).map(|&step| self.code(step).parse::<i64>()) {
            None if parts.len() == 1 => "0 to #0 - 1",
            None => "#0 to #1 - 1",
            Some(Ok(1..)) => "#0 to #1 - 1 by #2",
            Some(Ok(..=-1)) => "#0 to #1 + 1 by #2",
            Some(_) => "",
        };
        let bounds = self.fill(template, parts).filter(|_| !parts.is_empty());
        match header.zip(bounds).filter(|((_, name), _)| crate::syntax::is_name(name)) {
            Some(((start, name), bounds)) => Hint::new(
                format!("to count, write {}", quoted_code(&format!("for {name} := {bounds} do"))),
                [Edit::new(Span { start: start as u32, ..call }, format!(" := {bounds}"))],
            ),
            None if parts.len() > 1 => Hint::words("a loop `for i := first to last by step do` includes `last`"),
            None => Hint::words("to count, write `for i := 0 to n - 1 do`"),
        }
    }

    fn library_hint(&self, written: &str, callee: Span, call: Span, parts: &[Span]) -> Option<Hint> {
        let own = library::procedure_counterpart(written)?;
        let hint = match own.contains('(') || own.contains('#') {
            true => self.rewrite("write %", call, self.fill(&own, parts)?),
            false => Hint::rewrite("write %", callee, own.clone()),
        };
        Some(self.importing_for(hint, &own, call))
    }

    /// Adds the import of the library module that `template` starts with, if it does.
    fn importing_for(&self, hint: Hint, template: &str, span: Span) -> Hint {
        match template.split_once('.').filter(|(module, _)| super::unknown::LIBRARY_MODULES.contains(module)) {
            Some((module, _)) => self.importing(hint, module, span),
            None => hint,
        }
    }

    /// What to write for `base.name`, or for the call of it that `next` may be.
    pub(super) fn foreign_member(
        &self,
        ty: TypeId,
        base: Span,
        name: Ident,
        next: Option<&ast::Expr<'a>>,
    ) -> Option<Hint> {
        let (types, text) = (self.types(), self.text(name.name));
        let (mut parts, mut whole) = (vec![base], base.to(name.span));
        if let Some(&ast::Expr { kind: Syntax::Call { actuals, .. }, span }) = next {
            parts.extend(actuals.iter().map(|actual| actual.span));
            whole = span;
        }
        let kind = match types[types.base(ty)] {
            _ if self.is_modula3() => return None,
            Type::Text => "texts",
            Type::List(_) => "lists",
            Type::Map { .. } => "maps",
            Type::Optional(_) => "optional",
            _ if types.is_array(ty) => "array",
            _ if self.is_number(ty) => "number",
            _ => "",
        };
        if let Some(template) = library::method_template(kind, text)
            && let Some(code) = self.fill(template, &parts)
        {
            let hint = if code.contains(" := ") {
                Hint::rewrite("write %", whole, code)
            } else {
                self.rewrite("write %", whole, code)
            };
            return Some(self.importing_for(hint, template, whole));
        }
        let key = matches!(types[ty], Type::Map { key: TypeId::TEXT, .. }) && whole.end == name.span.end;
        let entry = key.then(|| Hint::rewrite("an entry is %", whole, format!("{}[\"{text}\"]", self.code(base))));
        counterpart_hint(kind, text, name.span).or(entry)
    }
}

/// What a library module has for a name that it lacks.
pub(super) fn counterpart_hint(module: &str, name: &str, span: Span) -> Option<Hint> {
    let counterpart = library::counterpart(module, name)?;
    let own = counterpart
        .strip_prefix('`')
        .and_then(|own| own.strip_suffix('`'))
        .filter(|own| own.chars().all(|letter| letter.is_alphanumeric() || letter == '_'));
    Some(Hint::new(format!("use {counterpart}"), own.map(|own| Edit::new(span, own))))
}
