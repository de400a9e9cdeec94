//! Procedures with type formals. Each instance is checked from the source, with the formals bound to its types.

use hashbrown::HashMap;

use super::body::BodyWork;
use super::call::{Given, Invocation};
use super::report::counted;
use super::scope::{Meaning, ScopeId, State};
use super::value::{Operand, Value};
use super::{Checker, Place};
use crate::binder::{Bindable, bind};
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::program::{Item, ModuleId, ProcId};
use crate::source::Span;
use crate::syntax::ast::{self, DeclarationKind, ExprKind, Ident};
use crate::table::Table;
use crate::table_id;
use crate::types::{Type, TypeId};

const DEEPEST_INSTANCE: u32 = 64;
const MOST_INSTANCES: usize = 10_000;

table_id!(InstanceId);

#[derive(Clone, Copy)]
pub(super) struct GenericRef {
    pub module: ModuleId,
    pub name: Span,
}

#[derive(Default)]
pub(super) struct Generics<'a> {
    /// By the span of the name.
    definitions: HashMap<Span, Definition<'a>>,
    /// Those of the unit being checked.
    untried: Vec<GenericRef>,
    instances: Table<InstanceId, Instance>,
    is_over_limit: bool,
}

#[derive(Clone, Copy)]
struct Definition<'a> {
    syntax: &'a ast::Procedure<'a>,
    /// Absent if its module is of an earlier compilation.
    scope: Option<ScopeId>,
    is_used: bool,
}

struct Instance {
    name: Name,
    arguments: Vec<TypeId>,
    /// The first use, outside the library.
    used_at: Span,
    depth: u32,
    /// Checked with unknown types, only to find the errors that any instance would have.
    is_trial: bool,
}

/// A formal before its type is known.
struct Written<'a> {
    name: Name,
    group: &'a ast::Formal<'a>,
}

impl Bindable for Written<'_> {
    fn name(&self) -> Name {
        self.name
    }

    fn has_default(&self) -> bool {
        self.group.variables.value.is_some()
    }
}

fn written_formals<'a>(signature: &'a ast::Signature<'a>) -> impl Iterator<Item = Written<'a>> {
    signature
        .formals
        .iter()
        .flat_map(|group| group.variables.names.iter().map(move |name| Written { name: name.name, group }))
}

/// What is known of each type formal. An exact type admits no conversion, as a list's element does not.
struct Inference<'a> {
    parameters: &'a [Ident],
    found: Vec<Option<(TypeId, bool)>>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn declare_generic(&mut self, name: Ident, syntax: &'a ast::Procedure<'a>) -> Item {
        self.generics
            .definitions
            .insert(name.span, Definition { syntax, scope: Some(self.place.scope), is_used: false });
        if !self.place.is_library {
            self.generics.untried.push(GenericRef { module: self.place.module, name: name.span });
        }
        Item::Generic(self.place.module, name.span)
    }

    fn definition(&mut self, generic: GenericRef) -> Option<Definition<'a>> {
        if !self.generics.definitions.contains_key(&generic.name) {
            for statement in self.parse_source(generic.name.source, &mut Vec::new()).body.statements {
                if let ast::StmtKind::Declaration(&ast::Declaration {
                    kind: DeclarationKind::Procedure(syntax), ..
                }) = statement.kind
                    && let Some(name) = syntax.name.filter(|_| !syntax.type_parameters.is_empty())
                {
                    self.generics.definitions.insert(name.span, Definition { syntax, scope: None, is_used: true });
                }
            }
        }
        self.generics.definitions.get(&generic.name).copied()
    }

    pub(super) fn is_trial(&self, place: Place) -> bool {
        place.instance.is_some_and(|instance| self.generics.instances[instance].is_trial)
    }

    /// Checks the unit's generic procedures that nothing has used, with types that fit everything.
    pub(super) fn try_unused_generics(&mut self) {
        let module = self.place.module;
        let own: Vec<_> = self.generics.untried.extract_if(.., |generic| generic.module == module).collect();
        for generic in own {
            if let Some(definition) = self.definition(generic).filter(|definition| !definition.is_used) {
                let arguments = vec![TypeId::ERROR; definition.syntax.type_parameters.len()];
                let work = self.new_instance(generic, definition, arguments, generic.name, true);
                self.schedule(work);
                self.check_bodies();
            }
        }
    }

    fn instantiate(
        &mut self,
        generic: GenericRef,
        definition: Definition<'a>,
        arguments: Vec<TypeId>,
        span: Span,
    ) -> Option<ProcId> {
        if self.is_trial(self.place) || arguments.iter().any(|&ty| self.has_wrong_part(ty, 3)) {
            return Some(self.new_instance(generic, definition, arguments, span, true).id);
        }
        self.generics.definitions.insert(generic.name, Definition { is_used: true, ..definition });
        let is_settled = !self.is_unsettled();
        let types = arguments.iter().map(|&ty| if is_settled { self.types().canonical(ty) } else { ty });
        // Isolated code gets its own instances of the library, which check the procedures that they are given.
        let is_isolated = self.frame().is_isolated && self.program.sources[generic.name.source].is_library;
        let key = (generic.name, types.chain(is_isolated.then_some(TypeId::NEVER)).collect());
        if let Some(&id) = self.additions.instances.get(&key).or_else(|| self.program.instances.get(&key)) {
            return Some(id);
        }
        let depth = self.place.instance.map_or(0, |outer| self.generics.instances[outer].depth);
        if depth >= DEEPEST_INSTANCE || self.additions.instances.len() >= MOST_INSTANCES || self.generics.is_over_limit
        {
            if !std::mem::replace(&mut self.generics.is_over_limit, true) {
                let message = format!(
                    "too many instances of generic procedures: the limits are {MOST_INSTANCES}, and {DEEPEST_INSTANCE} deep"
                );
                self.report(
                    Diagnostic::error(span, message)
                        .note("a procedure that calls itself with a bigger type has no end of them"),
                );
            }
            return None;
        }
        let work = self.new_instance(generic, definition, arguments, span, false);
        self.program.procedures[work.id].is_isolated |= is_isolated;
        self.additions.instances.insert(key, work.id);
        self.schedule(work);
        Some(work.id)
    }

    fn new_instance(
        &mut self,
        generic: GenericRef,
        definition: Definition<'a>,
        arguments: Vec<TypeId>,
        span: Span,
        is_trial: bool,
    ) -> BodyWork<'a> {
        let (syntax, source) = (definition.syntax, &self.program.sources[generic.name.source]);
        let (spelling, is_library) = (source.spelling, source.is_library);
        let name = Ident {
            name: syntax.name.map_or_else(|| self.program.names.intern(""), |name| name.name),
            span: generic.name,
        };
        let outer = self.place.instance.map(|outer| &self.generics.instances[outer]);
        let used_at = outer.filter(|_| self.place.is_library).map_or(self.tree.place_of(span), |outer| outer.used_at);
        let depth = outer.map_or(0, |outer| outer.depth) + 1;
        let instance = self.generics.instances.add(Instance {
            name: name.name,
            arguments: arguments.clone(),
            used_at,
            depth,
            is_trial,
        });
        let outermost = definition.scope.unwrap_or_else(|| self.scopes.add(None, syntax.span));
        let scope = self.scopes.add(Some(outermost), syntax.span);
        let place = Place { module: generic.module, scope, spelling, is_library, instance: Some(instance) };
        self.at(place, |this| {
            for (&parameter, ty) in syntax.type_parameters.iter().zip(arguments) {
                this.declare(parameter, State::Done(Meaning::Item(Item::Type(ty))));
            }
            BodyWork { id: this.new_procedure(name, syntax, None), syntax, place }
        })
    }

    /// Says which instance a message is about. A fault inside the library is the caller's.
    pub(super) fn within_instance(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        let instance = self.place.instance.map(|instance| &self.generics.instances[instance]);
        let Some(instance) = instance.filter(|instance| !instance.is_trial) else { return diagnostic };
        let arguments: Vec<_> =
            instance.arguments.iter().map(|&ty| self.program.describe_type(ty, self.place.spelling)).collect();
        let name = format!("{}[{}]", self.text(instance.name), arguments.join(", "));
        if !self.program.sources[diagnostic.span.source].is_library {
            return diagnostic.also(instance.used_at, format!("in `{name}`, which is used here"));
        }
        diagnostic.message = format!("`{name}` cannot be used: {}", diagnostic.message);
        let (related, helps, edits) = Default::default();
        Diagnostic { span: instance.used_at, label: None, related, helps, edits, ..diagnostic }
    }

    fn start_inference(
        &mut self,
        syntax: &'a ast::Procedure<'a>,
        explicit: &[TypeId],
        span: Span,
    ) -> Option<Inference<'a>> {
        let parameters = syntax.type_parameters;
        if explicit.len() > parameters.len() {
            self.error(
                span,
                format!("this takes {}, not {}", counted(parameters.len(), "type argument"), explicit.len()),
            );
            return None;
        }
        Some(Inference {
            parameters,
            found: (0..parameters.len()).map(|index| explicit.get(index).map(|&ty| (ty, true))).collect(),
        })
    }

    fn inferred_arguments(&mut self, inference: Inference<'a>, span: Span) -> Option<Vec<TypeId>> {
        let arguments = inference.parameters.iter().zip(inference.found).map(|(parameter, found)| {
            if found.is_none() {
                let (name, callee) = (self.text(parameter.name), self.excerpt(span));
                let diagnostic = Diagnostic::error(span, format!("cannot infer the type `{name}` of `{callee}`"));
                self.report(diagnostic.help(format!("give it in brackets: `{callee}[Type]`")));
            }
            Some(self.storable(found?.0, span, "a type argument"))
        });
        arguments.collect()
    }

    /// Learns what it can of the type formals from a value of type `ty` standing where `written` does.
    fn infer(&mut self, inference: &mut Inference<'a>, written: &'a ast::Expr<'a>, ty: TypeId, is_exact: bool) {
        let ty = self.types().unpacked(ty);
        let part = |inner: Option<TypeId>| inner.or((ty == TypeId::ERROR).then_some(ty));
        let (inner, ty) = match (written.kind, self.types()[ty].clone()) {
            (_, Type::Null | Type::Never) => return,
            (ExprKind::Name(name), _) => {
                let Some(index) = inference.parameters.iter().position(|parameter| parameter.name == name) else {
                    return;
                };
                inference.found[index] = match inference.found[index] {
                    Some((earlier, false)) if !is_exact => Some((self.join(earlier, ty).unwrap_or(earlier), false)),
                    Some((_, false)) | None => Some((ty, is_exact)),
                    exact => exact,
                };
                return;
            }
            (ExprKind::Parenthesized(inner), _) => return self.infer(inference, inner, ty, is_exact),
            (ExprKind::OptionalType(inner), Type::Optional(value)) => (inner, Some(value)),
            (ExprKind::OptionalType(inner), _) => return self.infer(inference, inner, ty, is_exact),
            (ExprKind::ListType(inner) | ExprKind::ArrayType { element: inner, .. }, _) => {
                (inner, part(self.types().element(ty)))
            }
            (ExprKind::SetType(inner), Type::Set(part))
            | (ExprKind::RefType { referent: inner, .. }, Type::Ref { target: part, .. }) => (inner, Some(part)),
            (ExprKind::MapType { key, value }, kind) => {
                let types = if let Type::Map { key, value } = kind { Some((key, value)) } else { None };
                let (key_type, value_type) = (part(types.map(|types| types.0)), part(types.map(|types| types.1)));
                key_type.into_iter().for_each(|ty| self.infer(inference, key, ty, true));
                (value, value_type)
            }
            (ExprKind::ProcedureType(signature) | ExprKind::DefType(signature), _) => {
                return self.infer_signature(inference, signature, ty);
            }
            _ => return,
        };
        ty.into_iter().for_each(|ty| self.infer(inference, inner, ty, true));
    }

    fn infer_signature(&mut self, inference: &mut Inference<'a>, written: &'a ast::Signature<'a>, ty: TypeId) {
        let signature = self.types().signature(ty).cloned();
        let unknown = (ty == TypeId::ERROR).then_some(ty);
        let formals = written_formals(written).enumerate().map(|(index, formal)| {
            (formal.group.variables.ty, signature.as_ref().and_then(|signature| Some(signature.formals.get(index)?.ty)))
        });
        for (written, ty) in
            formals.chain([(written.result, signature.as_ref().and_then(|signature| signature.result))])
        {
            if let (Some(written), Some(ty)) = (written, ty.or(unknown)) {
                self.infer(inference, written, ty, true);
            }
        }
    }

    /// A generic procedure that is named but not called.
    pub(super) fn generic_value(
        &mut self,
        generic: GenericRef,
        explicit: &[TypeId],
        expected: Option<TypeId>,
        span: Span,
    ) -> Value<'a> {
        let instance = self.definition(generic).and_then(|definition| {
            let mut inference = self.start_inference(definition.syntax, explicit, span)?;
            expected.into_iter().for_each(|ty| self.infer_signature(&mut inference, &definition.syntax.signature, ty));
            let arguments = self.inferred_arguments(inference, span)?;
            self.instantiate(generic, definition, arguments, span)
        });
        instance.map_or(Value::wrong(span), |id| self.procedure_constant(id, span).into())
    }

    pub(super) fn call_generic(
        &mut self,
        generic: GenericRef,
        explicit: &[TypeId],
        receiver: Option<Value<'a>>,
        call: Invocation<'a>,
    ) -> Value<'a> {
        let Some(definition) = self.definition(generic) else { return self.abandon(call) };
        let Some(mut inference) = self.start_inference(definition.syntax, explicit, call.callee) else {
            return self.abandon(call);
        };
        let mut formals: Vec<_> = written_formals(&definition.syntax.signature).collect();
        if let Some(receiver) = receiver.filter(|_| !formals.is_empty()) {
            formals
                .remove(0)
                .group
                .variables
                .ty
                .into_iter()
                .for_each(|written| self.infer(&mut inference, written, receiver.ty(), true));
        }
        let plan = bind(&formals, call.keywords(), &self.program.names);
        if !plan.faults.is_empty() {
            self.report_faults(&plan, &formals, "formal", call, None);
            return self.abandon(call);
        }
        let (mut actuals, reported) = (call.actuals.to_vec(), self.diagnostics.len());
        for (given, formal) in actuals.iter_mut().zip(plan.formal_of.iter().flatten()) {
            let group = formals[*formal as usize].group;
            let Some(written) = group.variables.ty.filter(|written| self.tells_more(&inference, written, given)) else {
                continue;
            };
            let value = self.operand(given.operand, None);
            given.operand = Operand::Checked(value);
            let is_exact = !matches!(group.mode, ast::Mode::Value | ast::Mode::Readonly);
            self.infer(&mut inference, written, value.ty(), is_exact);
        }
        for (given, formal) in actuals.iter_mut().zip(plan.formal_of.iter().flatten()) {
            let Some(written) = formals[*formal as usize].group.variables.ty else { continue };
            if let Some(instance) = self.instance_for_formal(&inference, written, given.operand) {
                given.operand = Operand::Checked(instance);
                self.infer(&mut inference, written, instance.ty(), false);
            }
        }
        let call = Invocation { actuals: self.slice(&actuals), ..call };
        if inference.found.contains(&None) && self.diagnostics[reported..].iter().any(Diagnostic::is_error) {
            return self.abandon(call);
        }
        let arguments = self.inferred_arguments(inference, call.callee);
        match arguments.and_then(|arguments| self.instantiate(generic, definition, arguments, call.callee)) {
            Some(id) => self.invoke(self.direct_target(id, receiver), call),
            None => self.abandon(call),
        }
    }

    /// The instance of a generic actual, if what is known of its formal's own formals decides that, as in `xs.map(id)`.
    fn instance_for_formal(
        &mut self,
        outer: &Inference<'a>,
        written: &'a ast::Expr<'a>,
        actual: Operand<'a>,
    ) -> Option<Value<'a>> {
        let (ExprKind::ProcedureType(wanted), Operand::Syntax(&ast::Expr { kind: ExprKind::Name(name), span })) =
            (written.kind, actual)
        else {
            return None;
        };
        let (Meaning::Item(Item::Generic(module, name)), _) = self.find(Ident { name, span })? else { return None };
        let generic = GenericRef { module, name };
        let syntax = self.definition(generic)?.syntax;
        let mut inner = self.start_inference(syntax, &[], span)?;
        for (wanted, own) in written_formals(wanted).zip(written_formals(&syntax.signature)) {
            let ExprKind::Name(name) = wanted.group.variables.ty?.kind else { continue };
            let position = outer.parameters.iter().position(|parameter| parameter.name == name);
            if let Some((ty, _)) = position.and_then(|at| outer.found[at]) {
                self.infer(&mut inner, own.group.variables.ty?, ty, true);
            }
        }
        let arguments: Option<Vec<_>> = inner.found.iter().map(|found| Some(found.as_ref()?.0)).collect();
        Some(self.generic_value(generic, &arguments?, None, span))
    }

    /// Whether to check an actual early for its type. The others wait for their formals' types, which guide them.
    fn tells_more(&mut self, inference: &Inference<'a>, written: &'a ast::Expr<'a>, given: &Given<'a>) -> bool {
        let needs_guidance = match given.operand {
            Operand::Syntax(ast::Expr { kind: ExprKind::List([]), .. }) => true,
            Operand::Syntax(&ast::Expr { kind: ExprKind::Name(name), span }) => {
                matches!(self.find(Ident { name, span }), Some((Meaning::Item(Item::Generic(..)), _)))
            }
            _ => false,
        };
        let is_open = |name| {
            inference
                .parameters
                .iter()
                .zip(&inference.found)
                .any(|(own, found)| own.name == name && !matches!(found, Some((_, true))))
        };
        !needs_guidance && mentions(written, &is_open)
    }
}

/// Whether a type expression has a name that `is_wanted` where inference would look.
fn mentions(written: &ast::Expr<'_>, is_wanted: &dyn Fn(Name) -> bool) -> bool {
    match written.kind {
        ExprKind::Name(name) => is_wanted(name),
        ExprKind::Parenthesized(inner)
        | ExprKind::OptionalType(inner)
        | ExprKind::ListType(inner)
        | ExprKind::SetType(inner)
        | ExprKind::ArrayType { element: inner, .. }
        | ExprKind::RefType { referent: inner, .. } => mentions(inner, is_wanted),
        ExprKind::MapType { key, value } => mentions(key, is_wanted) || mentions(value, is_wanted),
        ExprKind::ProcedureType(signature) | ExprKind::DefType(signature) => signature
            .formals
            .iter()
            .filter_map(|group| group.variables.ty)
            .chain(signature.result)
            .any(|part| mentions(part, is_wanted)),
        _ => false,
    }
}
