//! The language's `=` for any type, and a hash that agrees with it.

use std::hash::Hasher;

use super::{Closure, Text, word_at};
use crate::bytecode::Float;
use crate::heap::Shape;
use crate::runtime::{Outcome, Runtime};
use crate::types::{Type, TypeId, Types};

/// A value taken apart one level, as far as equality cares.
enum Form<'a> {
    Bits(u64),
    Real(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
    Closure(usize, u64),
    /// A tag, and the one value that goes with it.
    Tagged(u64, TypeId, u64),
    Fields(TypeId, u64),
    Elements {
        element: TypeId,
        first: *const u8,
        count: usize,
        lengths: &'a [usize],
    },
}

unsafe fn form<'a>(types: &Types, ty: TypeId, word: u64) -> Form<'a> {
    let (ty, address) = (types.concrete(ty), word as *const u8);
    let layout = types.layout(ty);
    // SAFETY: the caller vouches that `word` is a word form of the type.
    unsafe {
        match types[ty] {
            Type::Real | Type::Extended => Form::Real(f64::from_bits(word)),
            Type::Real32 => Form::Real(Float::F32.decode(word as i64)),
            Type::Text => Text::nullable(word).map_or(Form::Bits(0), |text| Form::Text(text.as_str())),
            Type::Procedure(_) => Closure::nullable(word)
                .map_or(Form::Bits(0), |closure| Form::Closure(closure.link().address(), closure.environment())),
            Type::Set(_) if layout.leaves.is_none() => {
                Form::Bytes(std::slice::from_raw_parts(address, layout.size as usize))
            }
            Type::Record(_) => Form::Fields(ty, word),
            Type::Optional(_) if layout.only_leaf().is_some() => Form::Bits(word),
            Type::Optional(_) if address.read() == 0 => Form::Bits(0),
            Type::Optional(value) => {
                Form::Tagged(1, value, word_at(types, value, address.add(layout.field_offsets[1] as usize)))
            }
            Type::Union(ref union) => {
                let [variant, payload] = address.cast::<[u64; 2]>().read();
                Form::Tagged(variant, union.variants[variant as usize].payload, payload)
            }
            Type::Any => {
                let [held, payload] = address.cast::<[u64; 2]>().read();
                let held = TypeId(held as u32);
                Form::Tagged(
                    identity_in_any(types, held, payload).0.into(),
                    dynamic_type(types, held, payload),
                    payload,
                )
            }
            Type::Array { index, element } => {
                Form::Elements { element, first: address, count: types.count(index) as usize, lengths: &[] }
            }
            Type::OpenArray(_) | Type::BoundedArray(_) => {
                let (dimensions, element) = types.open_dimensions(ty);
                let lengths = std::slice::from_raw_parts(address.cast::<usize>(), dimensions as usize);
                let count = lengths.iter().fold(1usize, |count, &length| count.wrapping_mul(length));
                Form::Elements { element, first: address.add(size_of_val(lengths)), count, lengths }
            }
            _ => Form::Bits(word),
        }
    }
}

/// The most exact type of a value that an `any` holds as a `held`: an object knows its own.
///
/// # Safety
/// `word` must be a word form of `held`.
#[inline]
pub unsafe fn dynamic_type(types: &Types, held: TypeId, word: u64) -> TypeId {
    match (types.is_reference(held), word) {
        (false, _) => held,
        (true, 0) => TypeId::NULL,
        // SAFETY: a reference that is not nil is the address of an object.
        (true, _) => unsafe { Shape::of(word as *const u8) }.ty,
    }
}

/// The type that an `any` has for a value of type `ty`: nil has one form, and a subrange gives way to its base.
pub fn tag_in_any(types: &Types, ty: TypeId, word: u64) -> TypeId {
    let is_nil = word == 0 && (types.is_reference(ty) || types.signature(ty).is_some());
    if is_nil { TypeId::NULL } else { types.canonical(types.base(ty)) }
}

/// An `any` never holds an `optional`, but nil or its contents. So no chain of the two can grow without bound.
pub unsafe fn without_optionals(types: &Types, mut ty: TypeId, mut word: u64) -> (TypeId, u64) {
    // SAFETY: the caller passes a word form of the type, so these are its parts.
    unsafe {
        loop {
            (ty, word) = match types[types.concrete(ty)] {
                Type::Any => return (TypeId((word as *const u32).read()), (word as *const u64).add(1).read()),
                Type::Optional(inner) => match types.layout(ty) {
                    layout if layout.only_leaf().is_some() && word != 0 => (inner, word),
                    layout if layout.only_leaf().is_none() && (word as *const u8).read() != 0 => {
                        (inner, super::word_at(types, inner, (word + layout.field_offsets[1]) as *const u8))
                    }
                    _ => return (TypeId::NULL, 0),
                },
                _ => return (ty, word),
            };
        }
    }
}

/// What two `any`s must share to be equal. A subrange's value equals the same value of its base.
unsafe fn identity_in_any(types: &Types, held: TypeId, word: u64) -> TypeId {
    match types[held] {
        Type::Procedure(_) if word == 0 => TypeId::NULL,
        Type::Procedure(_) => TypeId::NEVER,
        // SAFETY: the caller vouches for the word.
        _ => types.canonical(types.base(unsafe { dynamic_type(types, held, word) })),
    }
}

/// The type and word form of the field at `index` of a record in word form.
pub unsafe fn field(types: &Types, ty: TypeId, word: u64, index: usize) -> Option<(TypeId, u64)> {
    let (member, layout) = (types.record(ty)?.fields.get(index)?.ty, types.layout(ty));
    // Beside an only leaf the other fields have no size, so their words are never looked at.
    if layout.only_leaf().is_some() {
        return Some((member, word));
    }
    // SAFETY: the caller vouches for the record.
    Some((member, unsafe { word_at(types, member, word.wrapping_add(layout.field_offsets[index]) as *const u8) }))
}

impl Runtime {
    /// # Safety
    /// Both words must be word forms of the type.
    pub unsafe fn equal(&mut self, mut ty: TypeId, mut a: u64, mut b: u64) -> Outcome<bool> {
        // The last part of a value is compared by going round again, so a chain of unions needs no stack.
        loop {
            let types = &self.program.types;
            // SAFETY: the caller vouches for the values, and so for their parts.
            (ty, a, b) = unsafe {
                match (form(types, ty, a), form(types, ty, b)) {
                    (Form::Bits(a), Form::Bits(b)) => return Ok(a == b),
                    (Form::Real(a), Form::Real(b)) => return Ok(a == b),
                    (Form::Closure(p, a), Form::Closure(q, b)) => return Ok((p, a) == (q, b)),
                    (Form::Text(a), Form::Text(b)) => return self.equal_bytes(a.as_bytes(), b.as_bytes()),
                    (Form::Bytes(a), Form::Bytes(b)) => return self.equal_bytes(a, b),
                    (Form::Tagged(p, held, a), Form::Tagged(q, _, b)) if p == q => {
                        self.descend(held)?;
                        (held, a, b)
                    }
                    (Form::Fields(record, a), Form::Fields(_, b)) => {
                        self.open_record(record)?;
                        let mut pending = None;
                        for index in 0.. {
                            let types = &self.program.types;
                            let (Some(p), Some(q)) = (field(types, record, a, index), field(types, record, b, index))
                            else {
                                break;
                            };
                            if let Some((ty, a, b)) = pending.replace((p.0, p.1, q.1))
                                && !self.equal(ty, a, b)?
                            {
                                return Ok(false);
                            }
                        }
                        let Some(last) = pending else { return Ok(true) };
                        last
                    }
                    (
                        Form::Elements { element, first, count, lengths },
                        Form::Elements { first: b, lengths: others, .. },
                    ) => {
                        return Ok(lengths == others && self.equal_elements(element, first, b, count)?);
                    }
                    _ => return Ok(false),
                }
            };
        }
    }

    /// Pays for going into a box. Boxes may be shared, so a small value can have very many paths.
    fn descend(&mut self, held: TypeId) -> Outcome {
        let layout = self.program.types.layout(held);
        if layout.has_references && layout.only_leaf().is_none() {
            self.check_stack()?;
            self.burn(1)?;
        }
        Ok(())
    }

    /// Pays for the fields of a record that is too large for registers, or has no size at all.
    fn open_record(&mut self, record: TypeId) -> Outcome {
        let (types, layout) = (&self.program.types, self.program.types.layout(record));
        let fields = types.record(record).map_or(&[][..], |record| &record.fields);
        if fields.len() > 8 || fields.len() > 1 && (layout.size == 0 || layout.leaves.is_none()) {
            self.burn(fields.len().div_ceil(8) as u64)?;
        }
        Ok(())
    }

    fn equal_bytes(&mut self, a: &[u8], b: &[u8]) -> Outcome<bool> {
        if a.len() != b.len() {
            return Ok(false);
        }
        self.burn_bytes(a.len())?;
        Ok(a.as_ptr() == b.as_ptr() || a == b)
    }

    /// # Safety
    /// `count` elements of the type must lie at each address.
    pub unsafe fn equal_elements(
        &mut self,
        element: TypeId,
        a: *const u8,
        b: *const u8,
        count: usize,
    ) -> Outcome<bool> {
        let stride = self.program.types.layout(element).size as usize;
        self.burn_bytes(count * stride)?;
        // SAFETY: the caller vouches for the elements.
        unsafe {
            if count > 0 && self.program.types.bounds(element).is_some() {
                return Ok(
                    std::slice::from_raw_parts(a, count * stride) == std::slice::from_raw_parts(b, count * stride)
                );
            }
            for offset in (0..count * stride).step_by(stride.max(1)) {
                self.poll()?;
                if !self.equal(element, self.word_at(element, a.add(offset)), self.word_at(element, b.add(offset)))? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Whether one of `count` elements equals `wanted`. It burns fuel for those that it passes.
    ///
    /// # Safety
    /// The elements must lie at `first`, and `wanted` be a word form of their type.
    pub unsafe fn elements_contain(
        &mut self,
        element: TypeId,
        first: *const u8,
        count: usize,
        wanted: u64,
    ) -> Outcome<bool> {
        let (types, layout) = (&self.program.types, self.program.types.layout(element));
        let stride = layout.size as usize;
        let mut addresses = (0..count).map(|at| first.wrapping_add(at * stride));
        // SAFETY: the caller vouches for the elements and the word.
        unsafe {
            if let Some(mem) =
                layout.only_leaf().filter(|_| types.bounds(element).is_some() || types.object(element).is_some())
            {
                let found = addresses.position(|address| super::load(mem, address) == wanted);
                self.burn_bytes(found.unwrap_or(count) * stride)?;
                return Ok(found.is_some());
            }
            for (at, address) in addresses.enumerate() {
                if self.equal(element, self.word_at(element, address), wanted)? {
                    return Ok(true);
                }
                if at % 8 == 7 {
                    self.burn(1)?;
                }
            }
        }
        Ok(false)
    }

    pub(super) unsafe fn hash_value(&mut self, ty: TypeId, word: u64, hasher: &mut impl Hasher) -> Outcome {
        // SAFETY: the caller vouches for the value, and so for its parts.
        unsafe {
            match form(&self.program.types, ty, word) {
                Form::Bits(bits) => hasher.write_u64(bits),
                // Such keys could be added without end, all with one hash, and never be found.
                Form::Real(number) if number.is_nan() => return Err(self.raise("a NaN cannot be the key of a map")),
                // Adding zero gives both zeros one sign.
                Form::Real(number) => hasher.write_u64((number + 0.0).to_bits()),
                Form::Closure(link, environment) => hasher.write_u128((link as u128) << 64 | u128::from(environment)),
                Form::Text(text) => self.hash_bytes(text.as_bytes(), hasher)?,
                Form::Bytes(bytes) => self.hash_bytes(bytes, hasher)?,
                Form::Tagged(tag, held, word) => {
                    hasher.write_u64(tag);
                    self.descend(held)?;
                    self.hash_value(held, word, hasher)?;
                }
                Form::Fields(record, word) => {
                    self.open_record(record)?;
                    let mut index = 0;
                    while let Some((ty, word)) = field(&self.program.types, record, word, index) {
                        self.hash_value(ty, word, hasher)?;
                        index += 1;
                    }
                }
                Form::Elements { element, first, count, .. } => {
                    let stride = self.program.types.layout(element).size as usize;
                    self.burn_bytes(count * stride)?;
                    for offset in (0..count * stride).step_by(stride.max(1)) {
                        self.hash_value(element, self.word_at(element, first.add(offset)), hasher)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn hash_bytes(&mut self, bytes: &[u8], hasher: &mut impl Hasher) -> Outcome {
        hasher.write(bytes);
        self.burn_bytes(bytes.len())
    }
}
