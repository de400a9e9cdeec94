//! What variables and the fields of new objects start as.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use super::Lowerer;
use super::places::Location;
use super::templates::Template;
use crate::bytecode::Reg;
use crate::constant::{BitSet, Const};
use crate::source::Spelling;
use crate::typed::FieldValue;
use crate::types::{Type, TypeId};

/// If more of an object's fields start as other than zero, one procedure sets them for every `new`.
const MOST_FIELDS_IN_PLACE: usize = 64;

#[derive(Default)]
pub struct InitialValues {
    values: HashMap<(TypeId, Spelling), Const>,
    classes: HashMap<(TypeId, Spelling), Rc<InitialFields>>,
}

/// The fields of an object type that do not start as zero.
struct InitialFields {
    own: Vec<(u32, Const, TypeId)>,
    /// How many there are with those of the supertypes.
    count: usize,
}

impl Lowerer<'_> {
    /// A chain of unions may be of any length, so this does not recurse. The checker has seen that it ends.
    pub fn initial_value(&mut self, ty: TypeId) -> Const {
        let mut open = Vec::new();
        loop {
            let next = open.last().copied().unwrap_or(ty);
            match self.initial_value_from_parts(next, &mut open) {
                Some(initial) if open.pop().is_none() => return initial,
                _ => {}
            }
        }
    }

    /// Gives nothing if that of some parts is not known yet, and adds those to `missing`.
    fn initial_value_from_parts(&mut self, ty: TypeId, missing: &mut Vec<TypeId>) -> Option<Const> {
        if let Some(known) = self.known_initial_value(ty) {
            return Some(known);
        }
        let mut of_part = |part: TypeId| {
            let known = self.known_initial_value(part);
            missing.extend(known.is_none().then_some(part));
            known
        };
        let initial = match self.kind(ty) {
            &Type::Array { element, .. } => Const::Array(vec![of_part(element)?].into()),
            Type::Record(record) => {
                let fields = record.fields.iter().map(|field| field.default.clone().or_else(|| of_part(field.ty)));
                Const::Record(Vec::from_iter(fields).into_iter().collect::<Option<_>>()?)
            }
            Type::Union(union) => Const::Variant(0, Arc::new(of_part(union.variants[0].payload)?)),
            _ => unreachable!("the initial values of other types are known"),
        };
        self.initial_values.values.insert((self.types().concrete(ty), self.enclosing.spelling), initial.clone());
        Some(initial)
    }

    fn known_initial_value(&self, ty: TypeId) -> Option<Const> {
        let types = self.types();
        Some(match self.kind(ty) {
            Type::Array { .. } | Type::Record(_) | Type::Union(_) => {
                return self.initial_values.values.get(&(types.concrete(ty), self.enclosing.spelling)).cloned();
            }
            Type::Real | Type::Real32 | Type::Extended => Const::Real(0.0),
            Type::Text if self.is_script() => Const::Text(Arc::default()),
            Type::List(_) | Type::Map { .. } => Const::Empty,
            &Type::Set(element) => Const::Set(BitSet::new(types.count(element), Vec::new(), &mut 0)),
            Type::Optional(_) | Type::Any | Type::Procedure(_) => Const::Nil,
            _ if types.is_reference(ty) => Const::Nil,
            _ => {
                Const::Int(types.bounds(ty).filter(|&(first, last)| first > 0 || last < 0).map_or(0, |bounds| bounds.0))
            }
        })
    }

    pub fn store_initial(&mut self, to: Location, ty: TypeId) {
        let initial = self.initial_value(ty);
        self.store_constant(to, &initial, ty);
    }

    fn initial_fields(&mut self, class: TypeId) -> Option<Rc<InitialFields>> {
        let key = (class, self.enclosing.spelling);
        if let Some(known) = self.initial_values.classes.get(&key) {
            return Some(known.clone());
        }
        let object = self.types().object(class)?.clone();
        let fields = object.fields.iter().zip(0..).map(|(field, index)| {
            (index, field.default.clone().unwrap_or_else(|| self.initial_value(field.ty)), field.ty)
        });
        let own: Vec<_> = fields.filter(|(_, initial, _)| !initial.is_zero()).collect();
        let inherited = object.supertype.and_then(|supertype| self.initial_fields(supertype));
        let fields = Rc::new(InitialFields { count: own.len() + inherited.map_or(0, |fields| fields.count), own });
        self.initial_values.classes.insert(key, fields.clone());
        Some(fields)
    }

    /// Sets all the fields of a new object by a call, if they are many, and tells whether they were.
    pub fn store_many_initial_fields(&mut self, object: Reg, class: TypeId) -> bool {
        let are_many = self.initial_fields(class).is_some_and(|fields| fields.count > MOST_FIELDS_IN_PLACE);
        if are_many {
            self.scoped(|this| this.call_template(Template::Fields(class), object));
        }
        are_many
    }

    /// Sets the fields of a new object, but for those that are `given`. If any are, the rest must not be many.
    pub fn store_initial_fields(&mut self, object: Reg, class: TypeId, given: &[FieldValue<'_>]) {
        let Some(fields) = self.initial_fields(class) else { return };
        for (index, initial, ty) in &fields.own {
            if !given.iter().any(|given| given.index == *index && self.types().same(given.owner, class)) {
                self.store_constant(self.object_field(object, class, *index), initial, *ty);
            }
        }
        if let Some(supertype) = self.types().object(class).and_then(|object| object.supertype)
            && fields.count > fields.own.len()
            && !self.store_many_initial_fields(object, supertype)
        {
            self.store_initial_fields(object, supertype, given);
        }
    }
}
