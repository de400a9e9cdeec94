//! Makes the shape of each kind of heap object from its type.

use std::ptr::NonNull;

use hashbrown::HashMap;

use super::Runtime;
use super::methods::MethodTable;
use super::references::ReferenceMaps;
use super::value::{entry_shape, map_shape};
use crate::bytecode::{CLOSURE_ENVIRONMENT, CLOSURE_IS_LOCAL, LIST_CAPACITY, LIST_ELEMENTS, ShapeRequest, TEXT_BYTES};
use crate::heap::{Elements, HEADER, References, Shape};
use crate::types::{Type, TypeId, Types};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum ShapeKey {
    Requested(ShapeRequest),
    Map(TypeId),
    MapEntries(TypeId),
    Closure,
    /// A caught failure.
    Failure,
}

/// A shape with the tables that it points at.
pub(super) struct Record {
    pub shape: Shape,
    pub methods: MethodTable,
    /// The words of the table where `shape` points at them, and before that the copies that reloads outgrew: a
    /// suspended frame may have loaded the address of one. No frame keeps that of a page.
    pub published: Vec<Vec<*const ()>>,
    ancestors: Vec<*const Shape>,
}

impl Record {
    pub fn set_methods(&mut self, methods: MethodTable) {
        if self.published.last().is_none_or(|words| words.len() < methods.words().len()) {
            self.published.push(methods.words().to_vec());
        }
        for words in &mut self.published {
            words.iter_mut().zip(methods.words()).for_each(|(word, new)| *word = *new);
            self.shape.methods = words.as_ptr();
        }
        self.methods = methods;
    }
}

#[derive(Default)]
pub(super) struct Shapes {
    pub records: HashMap<ShapeKey, NonNull<Record>>,
    pub references: ReferenceMaps,
}

impl Drop for Shapes {
    fn drop(&mut self) {
        // SAFETY: each record was leaked from a box, and the runtime that used it is going.
        self.records.values().for_each(|record| drop(unsafe { Box::from_raw(record.as_ptr()) }));
    }
}

impl Runtime {
    /// The types in the request must be canonical.
    pub fn shape(&mut self, request: &ShapeRequest) -> &'static Shape {
        self.shape_for(ShapeKey::Requested(request.clone()))
    }

    /// The shape of what an object, `ref` or text type points at.
    pub fn referent_shape(&mut self, ty: TypeId) -> &'static Shape {
        self.shape_for(ShapeKey::Requested(ShapeRequest::Referent(self.program.types.canonical(ty))))
    }

    pub fn closure_shape(&mut self) -> &'static Shape {
        self.shape_for(ShapeKey::Closure)
    }

    pub(super) fn shape_for(&mut self, key: ShapeKey) -> &'static Shape {
        let record = match self.shapes.records.get(&key) {
            Some(&record) => record,
            None => {
                let record = NonNull::from(Box::leak(self.make_record(&key)));
                self.shapes.records.insert(key, record);
                record
            }
        };
        // SAFETY: a record lives for as long as its type, and only a reload changes its methods.
        unsafe { &record.as_ref().shape }
    }

    fn make_record(&mut self, key: &ShapeKey) -> Box<Record> {
        let mut record = Box::new(Record {
            shape: self.make_shape(key),
            methods: MethodTable::default(),
            published: Vec::new(),
            ancestors: Vec::new(),
        });
        if let &ShapeKey::Requested(ShapeRequest::Referent(ty)) = key
            && let Some(object) = self.program.types.object(ty)
        {
            if let Some(parent) = object.supertype.map(|supertype| self.referent_shape(supertype)) {
                record.ancestors.extend(parent.ancestry().iter().map(|&ancestor| std::ptr::from_ref(ancestor)));
            }
            record.shape.depth = record.ancestors.len() as u32;
            record.ancestors.push(&raw const record.shape);
            record.set_methods(self.method_table(ty));
            record.shape.ancestors = record.ancestors.as_ptr();
        }
        record
    }

    /// The supertype's shape must exist, with its table up to date.
    pub(super) fn method_table(&mut self, class: TypeId) -> MethodTable {
        let types = &self.program.types;
        let (mut table, mut inherited) = (MethodTable::default(), 0);
        if let Some(supertype) = types.object(class).and_then(|object| object.supertype) {
            let record = self.shapes.records[&ShapeKey::Requested(ShapeRequest::Referent(types.canonical(supertype)))];
            // SAFETY: a record lives for as long as it is in the table.
            (table, inherited) = (unsafe { record.as_ref() }.methods.clone(), types.instance(supertype).slot_count);
        }
        (inherited..types.instance(class).slot_count).for_each(|slot| table.set(slot, None));
        for (slot, procedure) in types.instance(class).versions.clone() {
            table.set(slot, procedure.map(|procedure| self.link(procedure)));
        }
        table
    }

    fn make_shape(&mut self, key: &ShapeKey) -> Shape {
        let (types, maps) = (&self.program.types, &self.shapes.references);
        let flat = |ty, last_word: i32, reference: i32| {
            Shape::new(ty, last_word as usize + 8, References::at([reference as usize]), None)
        };
        let request = match *key {
            ShapeKey::Requested(ref request) => request,
            ShapeKey::Map(ty) => return map_shape(ty).with_buffer(self.shape_for(ShapeKey::MapEntries(ty))),
            ShapeKey::MapEntries(ty) => return entry_shape(types, maps, ty),
            ShapeKey::Closure => return flat(TypeId::NULL, CLOSURE_IS_LOCAL, CLOSURE_ENVIRONMENT),
            ShapeKey::Failure => return flat(TypeId::NULL, 16, 8),
        };
        match *request {
            ShapeRequest::Referent(ty) => match types[types.concrete(ty)] {
                Type::Object(_) => object_shape(types, maps, ty),
                Type::Ref { target, .. } => match types.open_dimensions(target) {
                    (0, _) => box_shape(types, maps, ty, target),
                    (dimensions, element) => array_shape(types, maps, ty, element, dimensions),
                },
                _ => Shape::new(ty, TEXT_BYTES as usize, References::default(), None),
            },
            ShapeRequest::OpenArray { element, dimensions } => array_shape(types, maps, element, element, dimensions),
            ShapeRequest::Buffer(element) => array_shape(types, maps, element, element, 1),
            ShapeRequest::Box(ty) => box_shape(types, maps, ty, ty).for_variable(),
            ShapeRequest::List(ty) => {
                let element = types.canonical(types.element(ty).expect("a list type has elements"));
                flat(ty, LIST_CAPACITY, LIST_ELEMENTS).with_buffer(self.shape(&ShapeRequest::Buffer(element)))
            }
            ShapeRequest::Environment { bytes, ref references } => {
                let references = References::at(references.iter().map(|&offset| HEADER + offset as usize));
                Shape::new(TypeId::NULL, padded(bytes.into()), references, None).for_variable()
            }
        }
    }
}

/// The size of an object with a payload of `bytes`. Even an empty payload's address lies inside its object.
fn padded(bytes: u64) -> usize {
    HEADER + (bytes as usize).max(1).next_multiple_of(8)
}

fn box_shape(types: &Types, maps: &ReferenceMaps, ty: TypeId, contents: TypeId) -> Shape {
    let mut references = References::default();
    maps.add(types, contents, HEADER, &mut references);
    Shape::new(ty, padded(types.layout(contents).size), references, None)
}

fn array_shape(types: &Types, maps: &ReferenceMaps, ty: TypeId, element: TypeId, dimensions: u32) -> Shape {
    let mut each = References::default();
    maps.add(types, element, 0, &mut each);
    let elements = Elements { dimensions: dimensions as usize, stride: types.layout(element).size as usize, each };
    Shape::new(ty, HEADER + 8 * elements.dimensions, References::default(), Some(elements))
}

fn object_shape(types: &Types, maps: &ReferenceMaps, ty: TypeId) -> Shape {
    let mut references = References::default();
    maps.add_fields(types, ty, &mut references);
    Shape::new(ty, padded(types.instance(ty).size - HEADER as u64), references, None)
}
