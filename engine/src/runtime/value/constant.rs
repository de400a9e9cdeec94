//! Builds constants and initial values in memory.

use hashbrown::HashMap;

use crate::bytecode::{Float, ShapeRequest};
use crate::constant::Const;
use crate::heap::{HEADER, Marker};
use crate::runtime::{Outcome, Runtime, Word, store};
use crate::types::{Mem, Type, TypeId};

/// A constant with few parts and at most this many bytes gets a box of its own each time.
const LARGEST_UNSHARED_BOX: u64 = 256;
const LONGEST_UNSHARED_TEXT: usize = 1024;

/// The boxes that unions and `any`s hold for big constants, and the long texts. Nothing writes to one, so it is shared.
#[derive(Default)]
pub(in crate::runtime) struct ConstantBoxes(HashMap<(usize, TypeId), (Const, *mut u8)>);

impl ConstantBoxes {
    pub fn mark(&self, marker: &mut Marker) {
        self.0.values().for_each(|&(_, payload)| marker.mark(payload as u64));
    }
}

/// The writing of one constant. Unions nest to any depth, so their boxes are filled in turn and not by recursion.
#[derive(Default)]
struct Writing<'c> {
    /// The collector finds each of these through what has been written.
    unfilled: Vec<(*mut u8, &'c Const, TypeId)>,
    /// Others may use these once all are filled.
    boxes: ConstantBoxes,
}

/// The same for an initial value.
#[derive(Default)]
struct Initializing {
    /// The box of each union's first variant, if it holds no list or map.
    boxes: HashMap<TypeId, u64>,
    /// How many lists and maps have been made, or defaults that hold some.
    collections: usize,
}

impl Runtime {
    /// Writes a constant over zeroed memory that the collector sees.
    ///
    /// # Safety
    /// A value of the type must fit at `address`. For an open array, that is the constant's innermost elements.
    pub unsafe fn write_constant(&mut self, address: *mut u8, constant: &Const, ty: TypeId) -> Outcome {
        let mut writing = Writing::default();
        let mut next = Some((address, constant, ty));
        while let Some((address, constant, ty)) = next {
            // SAFETY: the first place has room by the caller's word, and each later one is a box of its type.
            unsafe { self.write_in_place(address, constant, ty, &mut writing) }?;
            next = writing.unfilled.pop();
        }
        self.links.constant_boxes.0.extend(writing.boxes.0);
        Ok(())
    }

    unsafe fn write_in_place<'c>(
        &mut self,
        address: *mut u8,
        constant: &'c Const,
        ty: TypeId,
        writing: &mut Writing<'c>,
    ) -> Outcome {
        let types = &self.program.types;
        let ty = types.concrete(ty);
        let (kind, scalar) = (types[ty].clone(), types.layout(ty).only_leaf().unwrap_or(Mem::Word));
        let field = |runtime: &Runtime, index: usize| {
            address.wrapping_add(runtime.program.types.layout(ty).field_offsets[index] as usize)
        };
        // SAFETY: the constant has the type, so each of its parts lies within the value.
        unsafe {
            match (constant, kind) {
                _ if constant.is_zero() => {}
                (&Const::Int(number), _) => store(scalar, address, number as u64),
                (&Const::Real(number), _) => {
                    let width = if scalar == Mem::F32 { Float::F32 } else { Float::F64 };
                    store(scalar, address, width.encode(number) as u64);
                }
                (Const::Text(text), _) => store(Mem::Ref, address, self.constant_text(constant, text)?),
                (&Const::Procedure(id), _) => store(Mem::Ref, address, self.static_closure(id)?.to_word()),
                (Const::Set(set), _) => match types.layout(ty).only_leaf() {
                    Some(_) => store(scalar, address, set.word(0)),
                    None => set.visit_words(&mut |index, word| address.cast::<u64>().add(index).write(word)),
                },
                (Const::Record(parts), Type::Record(record)) => {
                    for (index, (part, member)) in parts.iter().zip(&record.fields).enumerate() {
                        self.write_in_place(field(self, index), part, member.ty, writing)?;
                    }
                }
                (Const::Array(parts), Type::Array { index, element }) => {
                    let (count, stride) = (self.program.types.count(index) as usize, self.size_of(constant, element));
                    for at in (0..count).take_while(|_| stride > 0) {
                        let Some(part) = Const::element(parts, at) else { break };
                        match at >= parts.len() && !part.is_fresh() {
                            true => address.add(at * stride).copy_from(address.add((at - 1) * stride), stride),
                            false => self.write_in_place(address.add(at * stride), part, element, writing)?,
                        }
                    }
                }
                (Const::Array(parts), Type::OpenArray(element) | Type::BoundedArray(element)) => {
                    let mut next = address;
                    for part in parts.iter() {
                        self.write_in_place(next, part, element, writing)?;
                        next = next.add(self.size_of(part, element));
                    }
                }
                (&Const::Variant(variant, ref payload), Type::Union(union)) => {
                    let word = self.constant_word(payload, union.variants[variant as usize].payload, writing)?;
                    address.cast::<[u64; 2]>().write([variant.into(), word]);
                }
                (&Const::Any(held, ref value), _) => {
                    let word = self.constant_word(value, held, writing)?;
                    address
                        .cast::<[u64; 2]>()
                        .write([super::tag_in_any(&self.program.types, held, word).0.into(), word]);
                }
                (Const::Present(value), Type::Optional(held)) => {
                    address.write(1);
                    self.write_in_place(field(self, 1), value, held, writing)?;
                }
                (Const::Empty, Type::List(_) | Type::Map { .. }) => self.initialize(address, ty)?,
                (&Const::OutOfRange(value, part), _) => {
                    let (first, last) = self.program.types.bounds(part).unwrap_or_default();
                    return Err(self.fault(crate::bytecode::Fault::Range, [value, first, last]));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Looking a long text up by its content costs too much to do at each use.
    fn constant_text(&mut self, constant: &Const, text: &str) -> Outcome<u64> {
        let key =
            constant.address().filter(|_| text.len() > LONGEST_UNSHARED_TEXT).map(|address| (address, TypeId::TEXT));
        if let Some(&(_, known)) = key.and_then(|key| self.links.constant_boxes.0.get(&key)) {
            return Ok(known as u64);
        }
        let word = self.literal_text(text)?.to_word();
        self.links.constant_boxes.0.extend(key.map(|key| (key, (constant.clone(), word as *mut u8))));
        Ok(word)
    }

    /// The bytes that [`write_constant`](Self::write_constant) fills.
    fn size_of(&self, constant: &Const, ty: TypeId) -> usize {
        let types = &self.program.types;
        match (constant, types.element(ty)) {
            (Const::Array(parts), Some(element)) if types.is_open(ty) => {
                parts.iter().map(|part| self.size_of(part, element)).sum()
            }
            _ => types.layout(ty).size as usize,
        }
    }

    /// The word that an `any` or a union holds for the constant.
    fn constant_word<'c>(&mut self, constant: &'c Const, ty: TypeId, writing: &mut Writing<'c>) -> Outcome<u64> {
        let layout = self.program.types.layout(ty);
        if layout.only_leaf().is_some() {
            let payload = self.new_box(ty)?;
            // SAFETY: the box has room for a value of the type, and holds one afterwards.
            return unsafe { self.write_in_place(payload, constant, ty, writing).map(|()| self.word_at(ty, payload)) };
        }
        let is_shared = !constant.is_fresh() && (!constant.is_small() || layout.size > LARGEST_UNSHARED_BOX);
        let key = constant.address().filter(|_| is_shared).map(|address| (address, ty));
        let known = key.and_then(|key| writing.boxes.0.get(&key).or_else(|| self.links.constant_boxes.0.get(&key)));
        if let Some(&(_, payload)) = known {
            return Ok(payload as u64);
        }
        self.poll()?;
        let payload = self.new_box(ty)?;
        writing.unfilled.push((payload, constant, ty));
        writing.boxes.0.extend(key.map(|key| (key, (constant.clone(), payload))));
        Ok(payload as u64)
    }

    /// A new heap object that holds the constant: the address of the value, or of an open array's first element.
    pub fn box_constant(&mut self, constant: &Const, ty: TypeId) -> Outcome<*mut u8> {
        let address = match self.program.types.open_dimensions(ty) {
            (0, _) => self.new_box(ty)?,
            (_, element) => {
                let element = self.program.types.canonical(element);
                let shape = self.shape(&ShapeRequest::OpenArray { element, dimensions: 1 });
                let stride = self.program.types.layout(element).size as usize;
                let count = self.size_of(constant, ty).checked_div(stride).unwrap_or(0);
                self.allocate_array(shape, &[count])?.wrapping_add(HEADER + 8)
            }
        };
        // SAFETY: the object was made for this constant.
        unsafe { self.write_constant(address, constant, ty) }?;
        Ok(address)
    }

    /// Gives zeroed memory that the collector sees the value that a script's variable of the type starts with.
    ///
    /// # Safety
    /// A value of the type must fit at `address`.
    pub unsafe fn initialize(&mut self, address: *mut u8, ty: TypeId) -> Outcome {
        // SAFETY: the value fits at the address.
        unsafe { self.initialize_part(address, ty, &mut Initializing::default()) }
    }

    unsafe fn initialize_part(&mut self, address: *mut u8, ty: TypeId, whole: &mut Initializing) -> Outcome {
        let types = &self.program.types;
        let (ty, layout) = (types.concrete(ty), types.layout(ty));
        whole.collections += usize::from(matches!(types[ty], Type::List(_) | Type::Map { .. }));
        // SAFETY: each part lies within the value.
        unsafe {
            match types[ty].clone() {
                Type::Text => store(Mem::Ref, address, self.new_text("")?.to_word()),
                Type::List(_) => store(Mem::Ref, address, self.new_list(ty)?.to_word()),
                Type::Map { .. } => store(Mem::Ref, address, self.new_map(ty)?.to_word()),
                Type::Subrange { first, last, .. } if !(first..=last).contains(&0) => {
                    store(layout.only_leaf().unwrap_or(Mem::I64), address, first as u64);
                }
                Type::Array { index, element } => {
                    let stride = types.layout(element).size as usize;
                    for at in (0..types.count(index) as usize).take_while(|_| stride > 0) {
                        self.initialize_part(address.add(at * stride), element, whole)?;
                    }
                }
                Type::Record(record) => {
                    for (field, offset) in record.fields.iter().zip(layout.field_offsets.clone()) {
                        whole.collections += usize::from(field.default.as_ref().is_some_and(Const::is_fresh));
                        match &field.default {
                            Some(default) => self.write_constant(address.add(offset as usize), default, field.ty)?,
                            None => self.initialize_part(address.add(offset as usize), field.ty, whole)?,
                        }
                    }
                }
                Type::Union(union) => {
                    if let Some(&word) = whole.boxes.get(&ty) {
                        store(Mem::Word, address.add(8), word);
                    } else if let Some(first) = union.variants.first() {
                        self.check_stack()?;
                        let (payload, collections) = (self.new_box(first.payload)?, whole.collections);
                        self.initialize_part(payload, first.payload, whole)?;
                        let word = self.word_at(first.payload, payload);
                        store(Mem::Word, address.add(8), word);
                        whole.boxes.extend((whole.collections == collections).then_some((ty, word)));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
