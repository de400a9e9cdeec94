//! Where the references lie in a value of each type. A big part is described once, for all the types that hold it.

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::heap::{HEADER, References, Repeat};
use crate::types::{ObjectKind, Type, TypeId, Types};

/// An array with at most this many elements has its references listed one by one.
const MOST_UNROLLED: u64 = 8;
/// So has a record or a supertype with at most this many references.
const MOST_COPIED: usize = 64;

/// For each record type, the references of a value; for each object type, those of an object.
#[derive(Default)]
pub(super) struct ReferenceMaps(RefCell<HashMap<TypeId, Rc<References>>>);

impl ReferenceMaps {
    /// Adds the references of a value of the type that lies at `start`.
    pub fn add(&self, types: &Types, ty: TypeId, start: usize, references: &mut References) {
        let (ty, layout) = (types.concrete(ty), types.layout(ty));
        if !layout.has_references {
            return;
        }
        match types[ty] {
            Type::Array { index, element } => {
                let (count, stride) = (types.count(index), types.layout(element).size as usize);
                // Unrolling arrays of arrays would multiply.
                if count <= MOST_UNROLLED && types.layout(element).leaves.is_some() {
                    (0..count as usize).for_each(|at| self.add(types, element, start + at * stride, references));
                } else {
                    let mut each = References::default();
                    self.add(types, element, 0, &mut each);
                    references.repeats.push(Repeat { offset: start, count: count as usize, stride, each: each.into() });
                }
            }
            Type::Record(ref record) => self.include(ty, start, references, |own| {
                for (field, &offset) in record.fields.iter().zip(&layout.field_offsets) {
                    self.add(types, field.ty, offset as usize, own);
                }
            }),
            Type::Optional(value) => self.add(types, value, start + layout.field_offsets[1] as usize, references),
            _ => types.visit_references(ty, start as u64, &mut |offset| references.offsets.push(offset as usize)),
        }
    }

    /// Adds the references in the fields of an object of the class.
    pub fn add_fields(&self, types: &Types, class: TypeId, references: &mut References) {
        let Some(object) = types.object(class) else { return };
        self.include(types.concrete(class), 0, references, |own| {
            for (field, &offset) in object.fields.iter().zip(&types.instance(class).field_offsets) {
                self.add(types, field.ty, offset as usize, own);
            }
            object.supertype.into_iter().for_each(|supertype| self.add_fields(types, supertype, own));
            if object.kind == ObjectKind::Shared && types.instance(class).depth == 1 {
                own.offsets.push(HEADER);
            }
        });
    }

    fn include(&self, ty: TypeId, start: usize, references: &mut References, find: impl FnOnce(&mut References)) {
        let known = self.0.borrow().get(&ty).cloned();
        let part = known.unwrap_or_else(|| {
            let mut part = References::default();
            find(&mut part);
            self.0.borrow_mut().entry(ty).or_insert(part.into()).clone()
        });
        if part.offsets.len() + part.repeats.len() > MOST_COPIED {
            return references.repeats.push(Repeat { offset: start, count: 1, stride: 0, each: part });
        }
        references.offsets.extend(part.offsets.iter().map(|offset| start + offset));
        references
            .repeats
            .extend(part.repeats.iter().map(|repeat| Repeat { offset: start + repeat.offset, ..repeat.clone() }));
    }
}
