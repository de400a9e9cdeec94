//! Modula-3's opaque types and their revelations.

use hashbrown::HashMap;

use super::{Checker, Place};
use crate::diagnostic::Diagnostic;
use crate::source::{Span, Spelling};
use crate::syntax::ast::{self, ExprKind, Ident};
use crate::types::{Revelations, Type, TypeId};

#[derive(Default)]
pub(super) struct Opaques {
    /// The opaque types of this compilation, each with the place of its complete revelation. Others are in use already.
    declared: HashMap<TypeId, Option<Span>>,
    /// Each opaque type with a supertype that was declared or revealed for it.
    claims: Vec<(TypeId, TypeId, Span)>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn opaque_type(&mut self, name: Ident, written: &'a ast::Expr<'a>) -> TypeId {
        let supertype = self.type_of(written);
        if !self.is_supertype_for_opaque(supertype, written.span) {
            return TypeId::ERROR;
        }
        let ty = self.program.types.add(Type::Opaque { supertype, revealed: None });
        self.program.types.suggest_name(ty, name.name);
        self.opaques.declared.insert(ty, None);
        self.opaques.claims.push((ty, supertype, name.span));
        ty
    }

    fn is_supertype_for_opaque(&mut self, supertype: TypeId, span: Span) -> bool {
        let is_fit = self.types().is_reference(supertype) && supertype != TypeId::NULL;
        if !is_fit && supertype != TypeId::ERROR {
            self.error(
                span,
                format!("an opaque type must be a subtype of a reference type, not of {}", self.quoted(supertype)),
            );
        }
        is_fit
    }

    pub(super) fn reveal(&mut self, name: &'a ast::Expr<'a>, is_partial: bool, written: &'a ast::Expr<'a>) {
        if !self.is_top_level() {
            return self.error(name.span, "a revelation must be at the top level of a module or an interface");
        }
        let (opaque, ty) = (self.type_of(name), self.type_of(written));
        let Type::Opaque { supertype, revealed } = self.types()[opaque] else {
            if opaque != TypeId::ERROR {
                self.error(
                    name.span,
                    format!("{} is not an opaque type, so it cannot be revealed", self.quoted(opaque)),
                );
            }
            return;
        };
        if ty == opaque && is_partial || !self.is_supertype_for_opaque(ty, written.span) {
            return;
        }
        if self.types().ancestry(ty, Revelations::All).contains(&opaque) {
            return self.error(written.span, format!("{} cannot be a subtype of itself", self.quoted(opaque)));
        }
        let earlier = self.opaques.declared.get(&opaque).copied();
        if is_partial {
            self.opaques.claims.push((opaque, ty, name.span));
        } else if revealed.is_some() || earlier.is_none() {
            let mut diagnostic =
                Diagnostic::error(name.span, format!("{} is already revealed or in use", self.quoted(opaque)));
            diagnostic.related.extend(earlier.flatten().map(|span| (span, "revealed here".to_owned())));
            return self.report(diagnostic);
        } else if !is_branded(written) {
            return self.error(written.span, "a complete revelation needs a `BRANDED` reference or object type");
        } else {
            self.opaques.declared.insert(opaque, Some(name.span));
            self.program.types.define(opaque, Type::Opaque { supertype, revealed: Some(ty) });
            if let Some(name) = self.types().name(opaque) {
                self.program.types.suggest_name(ty, name);
            }
        }
        self.unit.revelations.add(opaque, ty);
        self.program.modules[self.place.module].revelations.push((opaque, ty));
    }

    /// Checks each claim against the concrete type, once all modules are known. A type that nothing reveals completely
    /// stands as the most specific supertype claimed for it.
    pub(super) fn link_revelations(&mut self) {
        self.at(Place { spelling: Spelling::Modula3, ..self.place }, Self::check_claims);
    }

    fn check_claims(&mut self) {
        let claims = std::mem::take(&mut self.opaques.claims);
        for &(opaque, claimed, _) in &claims {
            let types = &mut self.program.types;
            if let Type::Opaque { supertype, revealed: None } = types[opaque]
                && self.opaques.declared.contains_key(&opaque)
                && types.is_subtype(claimed, supertype, Revelations::All)
                && !types.ancestry(claimed, Revelations::All).contains(&opaque)
            {
                types.define(opaque, Type::Opaque { supertype: claimed, revealed: None });
            }
        }
        for (opaque, claimed, span) in claims {
            let Type::Opaque { supertype, revealed } = self.types()[opaque] else { continue };
            if !self.types().is_subtype(revealed.unwrap_or(supertype), claimed, Revelations::All) {
                let place = self.opaques.declared.get(&opaque).copied().flatten().unwrap_or(span);
                let message = format!("{} is not a subtype of {}", self.quoted(opaque), self.quoted(claimed));
                self.report(Diagnostic::error(place, message).also(span, "as this says it is"));
            }
        }
    }
}

fn is_branded(ty: &ast::Expr<'_>) -> bool {
    match ty.kind {
        ExprKind::Parenthesized(inner) => is_branded(inner),
        ExprKind::RefType { brand, .. } | ExprKind::ObjectType(&ast::ObjectType { brand, .. }) => brand.is_some(),
        _ => false,
    }
}
