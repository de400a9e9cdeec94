//! The operators that scripts and hosts declare for their records.

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::Checker;
use super::value::Value;
use crate::name::Name;
use crate::program::{ModuleId, ProcId};
use crate::source::{Span, Spelling};
use crate::typed::ExprKind;
use crate::types::{Conversion, ObjectKind, Type, TypeId};

/// What trying one operator spends.
const ATTEMPT: u64 = 20;
/// What asking whether the unit sees one spends.
const SEARCHED: u64 = 2;
/// The key of `nil` and `stop`, under which a formal of any type is found.
const ANY_FORMAL: Option<TypeId> = Some(TypeId::NULL);

/// An operator's symbol, and the keys of its operands.
type Key = (Name, [Option<TypeId>; 2]);
/// The distance of its module, and its position there. The least is the nearest.
type Rank = (usize, usize);

/// The operators of all the modules that a load has searched, by their modules and their positions there.
#[derive(Default)]
pub(super) struct OperatorIndex {
    by_key: HashMap<Key, SmallVec<[(ModuleId, usize); 1]>>,
    /// How many of each module's operators have their keys.
    counts: HashMap<ModuleId, usize>,
}

/// The operators that a unit sees.
#[derive(Default)]
pub(super) struct Operators {
    /// Their modules, found on first use.
    distances: Option<HashMap<ModuleId, usize>>,
    has_indexed_imports: bool,
    /// The unit's own that have been found sound, by their symbols and the canonical types of their operands.
    declared: hashbrown::HashSet<(Name, SmallVec<[TypeId; 2]>)>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn declare_operator(&mut self, id: ProcId) {
        self.program.modules[self.place.module].operators.push(id);
        self.postpone(move |this| {
            let (signature, procedure) = (this.program.signature(id), &this.program.procedures[id]);
            let (span, symbol) = (procedure.span, this.text(procedure.name));
            let is_own =
                |ty| this.types().record(ty).is_some() || this.types().object(ty).is_some() && this.is_declarations();
            let fault = if this.is_faulty(signature) {
                return;
            } else if !(signature.formals.len() == 2 || signature.formals.len() == 1 && symbol == "-")
                || signature.result.is_none()
            {
                "an operator has two formals (`-` may have one) and a result"
            } else if signature.formals.iter().any(|formal| formal.mode.writes() || formal.default.is_some()) {
                "an operator's formals are values or `readonly`, without defaults"
            } else if !signature.formals.iter().any(|formal| is_own(formal.ty)) {
                "one operand of an operator must be a record"
            } else if !this.unit.operators.declared.insert((
                procedure.name,
                signature.formals.iter().map(|formal| this.program.types.canonical(formal.ty)).collect(),
            )) {
                "this operator is already declared for these operands"
            } else {
                return;
            };
            this.error(span, fault);
        });
    }

    /// The unit's own module, the host's, and all that it imports, directly or not, numbered from the nearest.
    fn modules_with_operators(&self) -> HashMap<ModuleId, usize> {
        let modules = &self.program.modules;
        let is_prelude = |module: &crate::program::Module| {
            self.text(module.name).is_empty() && self.program.sources[module.source].spelling == Spelling::Declarations
        };
        let mut found: Vec<_> = self.unit.own.iter().map(|own| own.0).collect();
        found.extend(modules.iter().filter(|(_, module)| is_prelude(module)).map(|(id, _)| id));
        let mut seen: hashbrown::HashSet<_> = found.iter().copied().collect();
        let mut next = 0;
        while let Some(&module) = found.get(next) {
            found.extend(modules[module].imports.iter().filter(|&&import| seen.insert(import)));
            next += 1;
        }
        // Backwards, so that a module that is listed twice keeps its first place.
        let numbered = found.into_iter().enumerate().rev().map(|(distance, module)| (module, distance));
        numbered.filter(|&(module, distance)| distance == 0 || !modules[module].operators.is_empty()).collect()
    }

    fn without_optionals(&self, ty: TypeId) -> TypeId {
        let ty = self.types().base(ty);
        if let Type::Optional(value) = self.types()[ty] { self.without_optionals(value) } else { ty }
    }

    /// The keys of all the formals that an actual of the type may convert to.
    fn actual_keys(&self, ty: TypeId) -> SmallVec<[Option<TypeId>; 4]> {
        if [TypeId::NULL, TypeId::NEVER].contains(&ty) {
            return smallvec![ANY_FORMAL];
        }
        let (types, ty) = (self.types(), self.without_optionals(ty));
        let mut keys: SmallVec<_> = smallvec![None, self.formal_key(ty)];
        if types.is_reference(ty) {
            keys.extend(types.ancestry(ty, self.known()).into_iter().map(|ancestor| Some(types.canonical(ancestor))));
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    fn formal_key(&self, ty: TypeId) -> Option<TypeId> {
        let ty = self.without_optionals(ty);
        let is_exact = match &self.types()[ty] {
            Type::Record(record) => record.brand.is_some(),
            Type::Object(object) => object.kind == ObjectKind::Host || object.brand.is_some(),
            kind => matches!(kind, Type::Enum(_) | Type::Union(_) | Type::List(_) | Type::Map { .. }),
        };
        is_exact.then(|| self.types().canonical(ty))
    }

    /// Gives keys to those operators of a module that have none yet.
    fn index_operators(&mut self, module: ModuleId) {
        let count = self.program.modules[module].operators.len();
        for at in self.operator_index.counts.insert(module, count).unwrap_or(0)..count {
            let id = self.program.modules[module].operators[at];
            let [a, b] = [0, 1].map(|at| self.formal_key(self.program.signature(id).formals.get(at)?.ty));
            for key in [[a, b], [a, ANY_FORMAL], [ANY_FORMAL, b], [ANY_FORMAL; 2]] {
                let key = (self.program.procedures[id].name, key);
                self.operator_index.by_key.entry(key).or_default().push((module, at));
            }
        }
    }

    /// The operators that may take these operands, with their ranks.
    fn candidates(&mut self, name: Name, operands: &[Value<'a>]) -> Vec<(Rank, ProcId)> {
        let distances = self.unit.operators.distances.take().unwrap_or_else(|| self.modules_with_operators());
        // Inside a declaration, signatures may be incomplete.
        let places: Vec<(ModuleId, usize)> = if self.is_unsettled() {
            let places_in = |&module| (0..self.program.modules[module].operators.len()).map(move |at| (module, at));
            distances.keys().flat_map(places_in).collect()
        } else {
            if !std::mem::replace(&mut self.unit.operators.has_indexed_imports, true) {
                distances.keys().for_each(|&module| self.index_operators(module));
            }
            self.unit.own.into_iter().for_each(|own| self.index_operators(own.0));
            let [a, b] = [0, 1].map(|at| operands.get(at).map_or(smallvec![None], |it| self.actual_keys(it.ty())));
            let keys = a.iter().flat_map(|&a| b.iter().map(move |&b| [a, b]));
            keys.filter_map(|key| self.operator_index.by_key.get(&(name, key))).flatten().copied().collect()
        };
        self.types().budget.spend_on(places.len(), SEARCHED);
        let ranked = |(module, at)| Some(((*distances.get(&module)?, at), self.program.modules[module].operators[at]));
        let found = places.into_iter().filter_map(ranked).collect();
        self.unit.operators.distances = Some(distances);
        found
    }

    /// The call of the nearest operator that takes the operands as they are, or else with conversions.
    pub(super) fn declared_operator(&mut self, symbol: &str, operands: &[Value<'a>], span: Span) -> Option<Value<'a>> {
        let name = self
            .program
            .names
            .find(symbol)
            .filter(|_| !self.is_modula3() && !operands.iter().any(|operand| operand.is_wrong()))?;
        let candidates = self.candidates(name, operands);
        self.types().budget.spend_on(candidates.len(), ATTEMPT);
        let cost = |id: ProcId| {
            let formals = &self.program.signature(id).formals;
            (self.program.procedures[id].name == name && formals.len() == operands.len()).then_some(())?;
            let costs = formals.iter().zip(operands).map(|(formal, operand)| {
                match self.conversion_between(operand.ty(), formal.ty) {
                    _ if self.types().same(operand.ty(), formal.ty) => Some(0),
                    Some(Conversion::None) => Some(1),
                    Some(Conversion::ToAny) => Some(8),
                    Some(_) => Some(3),
                    None => (formal.ty == TypeId::REAL32
                        && matches!(operand.expr.kind, ExprKind::Real(_) | ExprKind::Int(_)))
                    .then_some(4),
                }
            });
            costs.sum::<Option<u32>>()
        };
        let (.., best) = candidates.into_iter().filter_map(|(rank, id)| Some((cost(id)?, rank, id))).min()?;
        Some(self.call_with(best, operands, span))
    }
}
