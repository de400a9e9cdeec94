//! Types, signatures and constants as a programmer would write them.

use std::cell::Cell;

use super::{Formal, Mode, ProcedureKind, Raises, Signature, Type, TypeId};
use crate::constant::Const;
use crate::program::Program;
use crate::source::Spelling;

/// Deeper parts of a type without a name are shown as `...`.
const MAX_DEPTH: u32 = 4;
/// So are the fields, values and formals after this many in all, and the letters of a text.
const MOST_PARTS: usize = 300;

impl Program {
    pub fn describe_type(&self, ty: TypeId, spelling: Spelling) -> String {
        Describer::new(self, spelling).ty(ty, 0)
    }

    /// From the opening bracket on: `(x: real, lo: real := 0.0): real`.
    pub fn describe_signature(&self, signature: &Signature, spelling: Spelling) -> String {
        Describer::new(self, spelling).signature(signature, 0)
    }

    pub fn describe_formal(&self, formal: &Formal, spelling: Spelling) -> String {
        Describer::new(self, spelling).formal(formal, 0)
    }

    pub fn describe_constant(&self, constant: &Const, ty: TypeId, spelling: Spelling) -> String {
        Describer::new(self, spelling).constant(constant, ty)
    }
}

struct Describer<'a> {
    program: &'a Program,
    spelling: Spelling,
    parts: Cell<usize>,
}

impl<'a> Describer<'a> {
    fn new(program: &'a Program, spelling: Spelling) -> Self {
        Describer { program, spelling, parts: Cell::new(0) }
    }

    fn join(&self, mut parts: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
        let mut shown = Vec::new();
        while parts.len() > 0 && self.parts.get() < MOST_PARTS {
            self.parts.set(self.parts.get() + 1);
            shown.extend(parts.next());
        }
        shown.extend((parts.len() > 0).then(|| "...".to_owned()));
        shown.join(separator)
    }

    fn either(&self, script: &str, modula3: &str) -> String {
        if self.spelling == Spelling::Modula3 { modula3 } else { script }.to_owned()
    }

    fn keyword(&self, word: &str) -> String {
        self.either(word, &word.to_uppercase())
    }

    fn ty(&self, id: TypeId, depth: u32) -> String {
        let Program { types, names, .. } = self.program;
        let part = |id| self.ty(id, depth + 1);
        let compound = |words, id| format!("{} {}", self.keyword(words), part(id));
        match (id, types.name(id)) {
            (TypeId::BYTE_CHAR, _) => return "CHAR".into(),
            (TypeId::CARDINAL, _) => return self.keyword("cardinal"),
            (TypeId::LONGCARD, _) => return "LONGCARD".into(),
            (TypeId::ROOT, _) => return self.keyword("root"),
            (TypeId::UNTRACED_ROOT, _) => return "UNTRACED ROOT".into(),
            (TypeId::MUTEX, _) => return "MUTEX".into(),
            (_, Some(name)) => return names[name].to_owned(),
            _ if depth > MAX_DEPTH => return "...".into(),
            _ => {}
        }
        match &types[id] {
            Type::Null => self.either("nil", "NULL"),
            Type::Error => "?".into(),
            Type::Never => "stop".into(),
            Type::Integer => self.keyword("integer"),
            Type::LongInt => "LONGINT".into(),
            Type::Boolean => self.keyword("boolean"),
            Type::Char => self.either("char", "WIDECHAR"),
            Type::Real => self.either("real", "LONGREAL"),
            Type::Real32 => self.either("real32", "REAL"),
            Type::Extended => "EXTENDED".into(),
            Type::Text => self.keyword("text"),
            Type::Any => "any".into(),
            Type::Signal => "signal".into(),
            Type::RefAny => self.keyword("refany"),
            Type::Address => "ADDRESS".into(),
            Type::Enum(values) => format!("{{{}}}", self.join(values.iter().map(|&name| names[name].to_owned()), ", ")),
            &Type::Subrange { base, first, last } => {
                format!("[{}..{}]", self.ordinal(first, base), self.ordinal(last, base))
            }
            &Type::Packed { bits, base } => compound(&format!("bits {bits} for"), base),
            &Type::Set(element) => compound("set of", element),
            &Type::Array { index, element } => format!("{} {}", compound("array", index), compound("of", element)),
            &Type::OpenArray(element) => compound("array of", element),
            &Type::BoundedArray(element) => compound("array [..] of", element),
            Type::Record(record) => {
                let fields = record.fields.iter().map(|field| format!("{}: {}", &names[field.name], part(field.ty)));
                format!("{} {} {}", self.keyword("record"), self.join(fields, "; "), self.keyword("end"))
            }
            Type::Union(union) => {
                format!(
                    "union {} end",
                    self.join(union.variants.iter().map(|variant| names[variant.name].to_owned()), ", ")
                )
            }
            &Type::Optional(value) => compound("optional", value),
            &Type::List(element) => compound("list of", element),
            &Type::Map { key, value } => format!("map {} to {}", part(key), part(value)),
            &Type::Ref { target, is_traced, .. } => compound(if is_traced { "ref" } else { "untraced ref" }, target),
            Type::Object(object) => {
                format!("{} {}", part(object.supertype.unwrap_or(TypeId::ROOT)), self.keyword("object ... end"))
            }
            &Type::Opaque { supertype, .. } => format!("<: {}", part(supertype)),
            Type::Procedure(signature) => {
                let word = match signature.kind {
                    ProcedureKind::Procedure => "procedure",
                    ProcedureKind::Def => "def",
                    ProcedureKind::Process => "process",
                };
                self.keyword(word) + &self.signature(signature, depth + 1)
            }
        }
    }

    fn signature(&self, signature: &Signature, depth: u32) -> String {
        let formals = signature.formals.iter().map(|formal| self.formal(formal, depth));
        let mut text = format!("({})", self.join(formals, &self.either(", ", "; ")));
        if let Some(result) = signature.result {
            text += &format!(": {}", self.ty(result, depth));
        }
        match (&signature.raises, self.spelling == Spelling::Modula3) {
            (Raises::Any, true) => text += " RAISES ANY",
            (Raises::Only(raised), is_modula3) if !(is_modula3 && raised.is_empty()) => {
                let names = raised.iter().map(|&id| self.program.names[self.program.exceptions[id].name].to_owned());
                text += &format!(" {} {{{}}}", self.keyword("raises"), self.join(names, ", "));
            }
            _ => {}
        }
        text
    }

    fn formal(&self, formal: &Formal, depth: u32) -> String {
        let mode = if formal.mode == Mode::Value { String::new() } else { self.keyword(formal.mode.keyword()) + " " };
        let default = formal.default.as_ref().map(|default| format!(" := {}", self.constant(default, formal.ty)));
        format!(
            "{mode}{}: {}{}",
            &self.program.names[formal.name],
            self.ty(formal.ty, depth),
            default.unwrap_or_default()
        )
    }

    fn ordinal(&self, value: i64, ty: TypeId) -> String {
        let base = self.program.types.base(ty);
        match (&self.program.types[base], u32::try_from(value).ok()) {
            (Type::Boolean, _) => self.keyword(if value == 0 { "false" } else { "true" }),
            (Type::Signal, _) => "signal".into(),
            (Type::Char, Some(code)) => format!("{:?}", char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)),
            (Type::Enum(values), Some(index)) if (index as usize) < values.len() => {
                format!("{}.{}", self.ty(base, 0), &self.program.names[values[index as usize]])
            }
            _ => value.to_string(),
        }
    }

    fn constant(&self, constant: &Const, ty: TypeId) -> String {
        let Program { types, names, procedures, .. } = self.program;
        match (constant, &types[types.unpacked(ty)]) {
            (&Const::Int(value), _) => self.ordinal(value, ty),
            (&Const::Real(value), Type::Real32) => format!("{:?}", value as f32),
            (Const::Real(value), _) => format!("{value:?}"),
            (Const::Text(text), _) => match text.char_indices().nth(MOST_PARTS) {
                Some((end, _)) => format!("{:?}...", &text[..end]),
                None => format!("{text:?}"),
            },
            (Const::Nil, _) => self.keyword("nil"),
            (Const::Empty, _) => "[]".into(),
            (&Const::Procedure(procedure), _) => names[procedures[procedure].name].to_owned(),
            (Const::Present(value), Type::Optional(ty)) | (Const::Any(ty, value), _) => self.constant(value, *ty),
            (Const::Record(values), Type::Record(record)) => {
                let fields = values.iter().zip(&record.fields).map(|(value, field)| self.constant(value, field.ty));
                format!("{}{{{}}}", self.ty(ty, 0), self.join(fields, ", "))
            }
            (&Const::Variant(index, _), Type::Union(union)) => {
                format!("{}.{}", self.ty(ty, 0), &names[union.variants[index as usize].name])
            }
            _ => format!("{}{{...}}", self.ty(ty, 0)),
        }
    }
}
