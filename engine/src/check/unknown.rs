//! What to say of a name that means nothing.

use super::scope::{Meaning, State};
use super::{Checker, builtin};
use crate::diagnostic::{Diagnostic, Edit, Hint};
use crate::library;
use crate::program::Item;
use crate::source::Span;
use crate::spelling_hint::{built_in_type, nearest};
use crate::syntax::ast::Ident;
use crate::syntax::{import_edit, keyword_meant};
use crate::types::Type;

pub(super) const LIBRARY_MODULES: [&str; 5] = ["math", "bits", "random", "json", "sys"];
/// Each reads the whole source again.
const MOST_KEYWORD_SEARCHES: usize = 20;

impl Checker<'_, '_> {
    #[cold]
    pub(super) fn report_unknown(&mut self, name: Ident) {
        if name.is_missing() || self.is_unread(name.name, name.span) {
            return;
        }
        let diagnostic = self.unknown_name(name);
        // One import serves every use.
        let is_same =
            |earlier: &Diagnostic| earlier.span.source == name.span.source && earlier.message == diagnostic.message;
        if !(self.is_library_module(self.text(name.name)) && self.gives_hints() && self.diagnostics.iter().any(is_same))
        {
            self.report(diagnostic);
        }
    }

    fn is_library_module(&self, name: &str) -> bool {
        if self.is_modula3() {
            library::source(&format!("{name}.i3")).is_some()
        } else {
            LIBRARY_MODULES.contains(&name)
        }
    }

    #[cold]
    pub(super) fn unknown_name(&mut self, name: Ident) -> Diagnostic {
        let text = self.text(name.name).to_owned();
        let later = self.scopes.innermost(self.place.scope, name.name);
        if let Some(later) = later {
            let (message, help) = match self.is_unsettled() {
                true => (
                    format!("`{text}` is a variable, but a type, a constant or a default cannot depend on one"),
                    "declare it with `const`",
                ),
                false => (format!("`{text}` is used before its declaration"), "move the declaration up"),
            };
            return Diagnostic::error(name.span, message)
                .also(self.scopes.entities[later].name.span, "declared here")
                .help(help);
        }
        let diagnostic = |hint: &str| {
            Diagnostic::error(name.span, format!("unknown name `{text}`{hint}")).label("not declared in this scope")
        };
        if !self.gives_hints() {
            diagnostic("")
        } else if let Some(qualifier) = self.missing_qualifier(name) {
            diagnostic(&format!("; did you mean `{qualifier}.{text}`?"))
        } else if let Some(advice) = self.advice(&text, name.span) {
            Diagnostic { edits: advice.edits, ..diagnostic(&format!("; {}", advice.help)) }
        } else {
            let is_affordable = self.diagnostics.len() < MOST_KEYWORD_SEARCHES;
            let keyword =
                is_affordable.then(|| keyword_meant(&self.program.sources[name.span.source], name.span)).flatten();
            diagnostic(&self.did_you_mean(name.name, self.visible_names().into_iter().chain(keyword.as_deref())))
        }
    }

    /// What to write for a name from another language, or from a module that is not imported.
    fn advice(&self, name: &str, span: Span) -> Option<Hint> {
        if self.is_library_module(name) {
            let import = import_edit(span.source, &self.program.sources[span.source], name);
            return Some(Hint::new(format!("write `{} {name}` first", self.word("import")), import));
        }
        let help = match name {
            _ if self.is_modula3() => return None,
            "sqrt" | "sin" | "cos" | "tan" | "exp" | "log" | "pow" | "pi" => {
                return Some(self.importing(Hint::rewrite("write %", span, format!("math.{name}")), "math", span));
            }
            "pass" => return Some(Hint::new("leave it out: a block may be empty", [Edit::new(span, "")])),
            _ if name.ends_with("Error")
                && name != "Error"
                && nearest(name, self.visible_names().into_iter().map(|own| (own, ()))).is_none()
                || name == "Exception" =>
            {
                let help = format!("use `RuntimeError`, or declare `exception {name}(text)`");
                return Some(Hint::new(help, [Edit::new(span, "RuntimeError")]));
            }
            "self" => "only a method has a `self`",
            "list" | "List" | "Vec" | "Array" => "a list's type is `list of T`, and a list is `[1, 2]`",
            "map" | "dict" | "Map" | "HashMap" => "a map's type is `map K to V`, and a map is `[\"a\": 1]`",
            "range" => "to count, write `for i := 0 to n - 1 do`",
            "printf" | "format" => "a text with values in it is `$\"hp {hp}\"`, which `writeln` shows",
            "sorted" => "`xs.sort()` sorts a list in place, and `xs.copy()` copies one",
            "reversed" => "`xs.reverse()` reverses a list in place, and `xs.copy()` copies one",
            "require" => "a module is brought in by a statement, as in `import math`",
            "void" => {
                let colon =
                    self.around(span).0.strip_suffix(':').map(|before| Span { start: before.len() as u32, ..span });
                return Some(Hint::new(
                    "a procedure without a result names no type",
                    colon.map(|result| Edit::new(result, "")),
                ));
            }
            _ => {
                return Some(Hint::rewrite(
                    "write %",
                    span,
                    built_in_type(name).or_else(|| own_name(name))?.to_owned(),
                ));
            }
        };
        Some(Hint::words(help))
    }

    /// The receiver, type or module that has a member of this name.
    fn missing_qualifier(&mut self, name: Ident) -> Option<String> {
        let receiver = self.program.names.find("self").and_then(|own| self.find(Ident { name: own, ..name }));
        if let Some((Meaning::Variable { id, .. }, _)) = receiver
            && self.member_symbols(self.tree.variables[id].ty).iter().any(|member| member.name == name.name)
        {
            return Some("self".to_owned());
        }
        let owner = self.scopes.visible_from(self.place.scope).find(|entity| match entity.state {
            State::Done(Meaning::Item(Item::Module(module))) => {
                self.program.modules[module].scope.get(&name.name).is_some_and(|declared| declared.is_exported)
            }
            State::Done(Meaning::Item(Item::Type(ty))) => match &self.types()[ty] {
                Type::Enum(values) => values.contains(&name.name),
                Type::Union(union) => union.variants.iter().any(|variant| variant.name == name.name),
                _ => false,
            },
            _ => false,
        });
        Some(self.text(owner?.name.name).to_owned())
    }

    fn visible_names(&self) -> Vec<&str> {
        let own = self
            .scopes
            .visible_from(self.place.scope)
            .filter(|entity| !matches!(entity.state, State::NotYet))
            .map(|entity| &entity.name.name);
        let outer = self.program.modules[self.place.module].scope.keys().chain(self.program.prelude.keys());
        own.chain(outer).map(|&name| self.text(name)).chain(builtin::names(self.place.spelling)).collect()
    }
}

/// What a script calls that which another language has this name for.
fn own_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "print" | "println" | "puts" => "writeln",
        "null" | "None" | "undefined" | "NULL" | "nullptr" => "nil",
        "True" => "true",
        "False" => "false",
        "this" => "self",
        "break" => "exit",
        "length" | "size" | "strlen" => "len",
        "ceil" => "ceiling",
        "sleep" => "wait",
        "isinstance" => "istype",
        _ => return None,
    })
}

/// What to write for a built-in procedure that other languages have as a type.
pub(super) fn type_advice(name: &str, span: Span) -> Option<Hint> {
    let help = match name {
        "float" => "the type is `real`",
        "number" => "the types of numbers are `real` and `integer`",
        _ => return None,
    };
    Some(Hint::new(help, [Edit::new(span, "real")]))
}
