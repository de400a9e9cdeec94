//! Finding a name among the parts of a type, however many those are.

use hashbrown::HashMap;

use super::{Type, TypeId, Types};
use crate::name::Name;

/// Up to here a search is faster than an index.
const MOST_SEARCHED: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Namespace {
    /// Of a record, or those that an object type adds.
    Fields,
    /// Those that an object type adds.
    Methods,
    /// Of a record or a host object.
    Members,
    /// The values of an enumeration, or the variants of a union.
    Choices,
}

pub(super) type Positions = HashMap<(Namespace, Name), u32>;

impl Types {
    /// The position of the first part that has this name.
    pub fn position(&self, id: TypeId, namespace: Namespace, name: Name) -> Option<usize> {
        if self.name_at(id, namespace, MOST_SEARCHED).is_none() {
            return self.names_in(id, namespace).position(|own| own == name);
        }
        let positions = self.entries[id].positions.get_or_init(|| {
            let mut positions = Box::<Positions>::default();
            for namespace in [Namespace::Fields, Namespace::Methods, Namespace::Members, Namespace::Choices] {
                for (name, position) in self.names_in(id, namespace).zip(0..) {
                    positions.entry((namespace, name)).or_insert(position);
                }
            }
            positions
        });
        positions.get(&(namespace, name)).map(|&position| position as usize)
    }

    fn names_in(&self, id: TypeId, namespace: Namespace) -> impl Iterator<Item = Name> {
        (0..).map_while(move |position| self.name_at(id, namespace, position))
    }

    #[inline]
    fn name_at(&self, id: TypeId, namespace: Namespace, position: usize) -> Option<Name> {
        Some(match (&self[id], namespace) {
            (Type::Record(record), Namespace::Fields) => record.fields.get(position)?.name,
            (Type::Record(record), Namespace::Members) => record.members.get(position)?.name,
            (Type::Object(object), Namespace::Fields) => object.fields.get(position)?.name,
            (Type::Object(object), Namespace::Methods) => object.methods.get(position)?.name,
            (Type::Object(object), Namespace::Members) => object.members.get(position)?.name,
            (Type::Enum(values), Namespace::Choices) => *values.get(position)?,
            (Type::Union(union), Namespace::Choices) => union.variants.get(position)?.name,
            _ => return None,
        })
    }
}
