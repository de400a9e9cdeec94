//! Maps that keep the order of insertion.
//!
//! The entries lie in order in a heap array, each as a hash, a key and a value. A removed entry is all zero. A small
//! map is searched from the start, and a larger one has a hash table of positions. That table is rebuilt whenever the
//! entries move, with room for them all, so it never grows by itself.
//!
//! After a key that is a text come its first and last word, and its size is part of its hash. So a search for a short
//! text never reads another text, which would be one more miss of the cache.

use std::hash::{BuildHasher, Hasher};
use std::mem::offset_of;

use hashbrown::HashTable;

use super::{Text, reference};
use crate::bytecode::{BYTES_PER_FUEL, MAP_LENGTH};
use crate::heap::{Elements, HEADER, References, Shape};
use crate::runtime::references::ReferenceMaps;
use crate::runtime::shapes::ShapeKey;
use crate::runtime::{Outcome, Runtime, Word};
use crate::types::{Type, TypeId, Types};

const KEY_OFFSET: usize = 8;
const FIRST_CAPACITY: usize = 4;
const MOST_WITHOUT_INDEX: usize = 8;
/// Set in the hash of every entry that is in use. The table looks at the top seven bits and the low ones.
const IN_USE: u64 = 1 << 56;
const ENDS_OFFSET: usize = KEY_OFFSET + 8;
/// Where the hash of a text has its size, up to 255.
const SIZE_SHIFT: u32 = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
enum KeyKind {
    /// Equal exactly if their words are, and stored as whole words.
    Word,
    Text,
    Other,
}

#[repr(C)]
struct Object {
    shape: &'static Shape,
    length: usize,
    entries: *mut u8,
    index: HashTable<u32>,
    /// Entries, the removed ones included.
    used: u32,
    capacity: u32,
    /// Changes when a key is added or removed.
    stamp: u64,
    /// The key that was last found, if its word tells all, and its value or null: an update looks it up again.
    recent_key: u64,
    recent_value: *mut u8,
    stride: u32,
    value_offset: u32,
    key_type: TypeId,
    key_kind: KeyKind,
    has_finalizer: bool,
}

const _: () = assert!(offset_of!(Object, length) == MAP_LENGTH as usize);

reference!(Map(Object));

pub fn map_shape(ty: TypeId) -> Shape {
    Shape::new(
        ty,
        size_of::<Object>(),
        References::at([offset_of!(Object, entries), offset_of!(Object, recent_key)]),
        None,
    )
}

/// The types of a map's keys and values, and the offset of the value in an entry.
fn parts(types: &Types, ty: TypeId) -> (TypeId, TypeId, usize) {
    let Type::Map { key, value } = types[types.concrete(ty)] else { unreachable!("only a map type has entries") };
    let ends = if matches!(types[types.concrete(key)], Type::Text) { size_of::<u128>() } else { 0 };
    (key, value, KEY_OFFSET + (types.layout(key).size as usize).next_multiple_of(8) + ends)
}

pub fn entry_shape(types: &Types, maps: &ReferenceMaps, ty: TypeId) -> Shape {
    let (key, value, value_offset) = parts(types, ty);
    let mut each = References::default();
    maps.add(types, key, KEY_OFFSET, &mut each);
    maps.add(types, value, value_offset, &mut each);
    let stride = value_offset + (types.layout(value).size as usize).next_multiple_of(8);
    Shape::new(ty, HEADER + 8, References::default(), Some(Elements { dimensions: 1, stride, each }))
}

unsafe fn drop_index(map: *mut u8) -> usize {
    // SAFETY: this is the finaliser of maps only.
    std::mem::take(unsafe { &mut (*map.cast::<Object>()).index }).allocation_size()
}

#[derive(Clone, Copy)]
struct Entry(*mut u8);

impl Entry {
    #[inline(always)]
    fn hash(self) -> u64 {
        // SAFETY: an entry is made only for a position within its map's capacity.
        unsafe { self.0.cast::<u64>().read() }
    }

    #[inline(always)]
    fn key(self) -> *mut u8 {
        self.0.wrapping_add(KEY_OFFSET)
    }

    /// Only for keys of one word.
    #[inline(always)]
    fn key_word(self) -> u64 {
        // SAFETY: as in `hash`.
        unsafe { self.key().cast::<u64>().read() }
    }

    /// Only for keys that are texts.
    #[inline(always)]
    fn ends(self) -> *mut u128 {
        self.0.wrapping_add(ENDS_OFFSET).cast()
    }
}

impl Map {
    #[inline(always)]
    fn object<'a>(self) -> &'a Object {
        // SAFETY: a map is alive while it is used, and no caller keeps the result across a change.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    fn change<'a>(self) -> &'a mut Object {
        // SAFETY: as in `object`.
        unsafe { &mut *self.0.as_ptr() }
    }

    pub fn length(self) -> usize {
        self.object().length
    }

    pub fn key_type(self) -> TypeId {
        self.object().key_type
    }

    /// Never 0, and different after a key has been added or removed.
    #[inline]
    pub fn stamp(self) -> u64 {
        self.object().stamp
    }

    #[inline(always)]
    fn entry(self, position: u32) -> Entry {
        Entry(self.object().entries.wrapping_add(position as usize * self.object().stride as usize))
    }

    #[inline(always)]
    fn value(self, position: u32) -> *mut u8 {
        self.entry(position).0.wrapping_add(self.object().value_offset as usize)
    }

    /// The cursor after the first entry at or after `cursor`, with the addresses of that entry's key and value.
    #[inline]
    pub fn next(self, cursor: u32) -> Option<(u32, *mut u8, *mut u8)> {
        let position = (cursor..self.object().used).find(|&position| self.entry(position).hash() != 0)?;
        Some((position + 1, self.entry(position).key(), self.value(position)))
    }

    /// The addresses of each key and value, in order.
    pub fn entries(self) -> impl Iterator<Item = (*mut u8, *mut u8)> {
        std::iter::successors(self.next(0), move |entry| self.next(entry.0)).map(|(_, key, value)| (key, value))
    }

    #[inline(always)]
    fn search(self, hash: u64, mut is_key: impl FnMut(Entry) -> bool) -> Option<u32> {
        let map = self.object();
        if map.capacity as usize <= MOST_WITHOUT_INDEX {
            return (0..map.used).find(|&position| self.entry(position).hash() == hash && is_key(self.entry(position)));
        }
        map.index.find(hash, |&position| self.entry(position).hash() == hash && is_key(self.entry(position))).copied()
    }

    /// The outcome of a search, if the map is so small and the key so short that hashing would be most of the work.
    #[inline(always)]
    unsafe fn search_without_hash(self, key: u64) -> Option<Option<u32>> {
        let map = self.object();
        if map.capacity as usize > MOST_WITHOUT_INDEX || map.key_kind != KeyKind::Text {
            return None;
        }
        // SAFETY: the caller vouches for the key, and the entries are those of texts.
        unsafe {
            let text = Text::nullable(key).filter(|text| text.as_str().len() <= size_of::<u128>())?;
            let (size, ends) = (text.as_str().len(), text.ends_and_middle().0);
            let has_size = |hash: u64| hash != 0 && (hash >> SIZE_SHIFT) as u8 == size as u8;
            let is_key = |entry: Entry| entry.ends().read_unaligned() == ends && has_size(entry.hash());
            Some((0..map.used).find(|&position| is_key(self.entry(position))))
        }
    }

    #[inline(always)]
    fn recent(self, key: u64) -> Option<*mut u8> {
        Some(self.object().recent_value).filter(|value| self.object().recent_key == key && !value.is_null())
    }

    fn forget_recent(self) {
        (self.change().recent_key, self.change().recent_value) = (0, std::ptr::null_mut());
    }

    /// Moves the entries that are in use to the start of `to`, which is their own array or a larger, zeroed one.
    fn pack(self, to: *mut u8) {
        let (stride, used, is_in_place) = (self.object().stride as usize, self.object().used, self.entry(0).0 == to);
        let mut end = to;
        self.forget_recent();
        // SAFETY: `to` has room for the entries, and none is overwritten before it has moved.
        unsafe {
            if self.length() == used as usize && !is_in_place && used > 0 {
                to.copy_from_nonoverlapping(self.entry(0).0, self.length() * stride);
            } else {
                for entry in (0..used).map(|position| self.entry(position)).filter(|entry| entry.hash() != 0) {
                    end.copy_from(entry.0, stride);
                    end = end.add(stride);
                }
            }
            if is_in_place {
                end.write_bytes(0, (used as usize - self.length()) * stride);
            }
        }
        (self.change().entries, self.change().used) = (to, self.length() as u32);
        if self.object().capacity as usize > MOST_WITHOUT_INDEX {
            self.change().index.clear();
            (0..self.object().used).for_each(|position| self.add_to_index(position));
        }
    }

    #[inline(always)]
    fn add_to_index(self, position: u32) {
        let (entries, stride) = (self.object().entries, self.object().stride as usize);
        let hash = move |&position: &u32| Entry(entries.wrapping_add(position as usize * stride)).hash();
        self.change().index.insert_unique(hash(&position), position, hash);
    }
}

impl Runtime {
    /// An empty map of a map type.
    pub fn new_map(&mut self, ty: TypeId) -> Outcome<Map> {
        let shape = self.shape_for(ShapeKey::Map(self.program.types.canonical(ty)));
        let types = &self.program.types;
        let (key_type, _, value_offset) = parts(types, ty);
        let key_kind = match types[types.concrete(key_type)] {
            Type::Text => KeyKind::Text,
            Type::Object(_) | Type::Ref { .. } => KeyKind::Word,
            _ if types.bounds(key_type).is_some() => KeyKind::Word,
            _ => KeyKind::Other,
        };
        let stride = shape.buffer.and_then(|buffer| buffer.elements.as_ref()).map_or(0, |entries| entries.stride);
        let object = self.allocate(shape)?;
        // SAFETY: the object is fresh and has the size of a map.
        unsafe {
            object.cast::<Object>().write(Object {
                shape,
                length: 0,
                entries: std::ptr::null_mut(),
                index: HashTable::new(),
                used: 0,
                capacity: 0,
                stamp: 1,
                recent_key: 0,
                recent_value: std::ptr::null_mut(),
                stride: stride as u32,
                value_offset: value_offset as u32,
                key_type,
                key_kind,
                has_finalizer: false,
            });
            Ok(Map::from_word(object as u64))
        }
    }

    /// The key's hash, and the position of its entry.
    #[inline(always)]
    unsafe fn locate(&mut self, map: Map, key: u64) -> Outcome<(u64, Option<u32>)> {
        match map.object().key_kind {
            KeyKind::Word => {
                let hash = self.hasher.hash_one(key) | IN_USE;
                Ok((hash, map.search(hash, |entry| entry.key_word() == key)))
            }
            // SAFETY: the caller vouches for the key, and the entries hold keys of its type that are not nil.
            KeyKind::Text => unsafe {
                let text = self.text(key)?;
                let (size, (ends, _)) = (text.as_str().len(), text.ends_and_middle());
                if size > size_of_val(&ends) {
                    return self.locate_long_text(map, text);
                }
                let hash = self.text_hash(text);
                Ok((hash, map.search(hash, |entry| entry.ends().read_unaligned() == ends)))
            },
            // SAFETY: as above.
            KeyKind::Other => unsafe { self.locate_by_type(map, key) },
        }
    }

    #[inline(always)]
    fn text_hash(&self, text: Text) -> u64 {
        let size = text.as_str().len().min(u8::MAX.into()) as u64;
        text.hash(self.hasher.build_hasher()) & !(u64::from(u8::MAX) << SIZE_SHIFT) | size << SIZE_SHIFT | IN_USE
    }

    #[inline(never)]
    unsafe fn locate_long_text(&mut self, map: Map, text: Text) -> Outcome<(u64, Option<u32>)> {
        self.burn_bytes(text.as_str().len())?;
        let hash = self.text_hash(text);
        // SAFETY: the caller vouches that the keys are texts.
        Ok((hash, map.search(hash, |entry| unsafe { Text::from_word(entry.key_word()) }.equals(text))))
    }

    #[inline(never)]
    unsafe fn locate_by_type(&mut self, map: Map, key: u64) -> Outcome<(u64, Option<u32>)> {
        let (ty, mut hasher, mut outcome) = (map.key_type(), self.hasher.build_hasher(), Ok(()));
        // SAFETY: the caller vouches for the key, and the entries hold keys of its type.
        unsafe {
            self.hash_value(ty, key, &mut hasher)?;
            let hash = hasher.finish() | IN_USE;
            let found = map.search(hash, |entry| {
                self.equal(ty, self.word_at(ty, entry.key()), key).unwrap_or_else(|failed| {
                    outcome = Err(failed);
                    true
                })
            });
            outcome.map(|()| (hash, found))
        }
    }

    /// The address of the key's value, which is good until the map next changes.
    ///
    /// # Safety
    /// Here and below, `key` must be the word form of a value of the map's key type.
    #[inline(always)]
    pub unsafe fn map_find(&mut self, map: Map, key: u64) -> Outcome<Option<*mut u8>> {
        match map.recent(key) {
            Some(value) => Ok(Some(value)),
            // SAFETY: the caller vouches for the key.
            None => unsafe { self.find_and_remember(map, key) },
        }
    }

    #[inline(always)]
    unsafe fn find_and_remember(&mut self, map: Map, key: u64) -> Outcome<Option<*mut u8>> {
        // SAFETY: the caller vouches for the key.
        let position = match unsafe { map.search_without_hash(key) } {
            Some(position) => position,
            // SAFETY: as above.
            None => unsafe { self.locate(map, key) }?.1,
        };
        let Some(position) = position else { return Ok(None) };
        let is_known_by_word = match map.object().key_kind {
            KeyKind::Word => true,
            // SAFETY: as above. A long text burns fuel at each look-up, however many of them a tier makes.
            KeyKind::Text => unsafe { Text::from_word(key) }.as_str().len() < BYTES_PER_FUEL,
            KeyKind::Other => false,
        };
        if is_known_by_word {
            (map.change().recent_key, map.change().recent_value) = (key, map.value(position));
        }
        Ok(Some(map.value(position)))
    }

    /// The address of the key's value. For a new key that is zeroed, and the caller must store the value.
    ///
    /// # Safety
    /// As for [`map_find`](Self::map_find).
    #[inline(always)]
    pub unsafe fn map_insert(&mut self, map: Map, key: u64) -> Outcome<*mut u8> {
        // SAFETY: the caller vouches for the key.
        map.recent(key).map_or_else(|| unsafe { self.find_or_append(map, key) }, Ok)
    }

    #[inline(never)]
    unsafe fn find_or_append(&mut self, map: Map, key: u64) -> Outcome<*mut u8> {
        // SAFETY: the caller vouches for the key.
        unsafe {
            match self.locate(map, key)? {
                (_, Some(position)) => Ok(map.value(position)),
                (hash, None) => self.append_entry(map, hash, key),
            }
        }
    }

    #[inline(never)]
    unsafe fn append_entry(&mut self, map: Map, hash: u64, key: u64) -> Outcome<*mut u8> {
        if map.object().used == map.object().capacity {
            self.resize_map(map, (map.length() * 2).max(FIRST_CAPACITY))?;
        }
        let position = map.object().used;
        let entry = map.entry(position);
        // SAFETY: the position is within the capacity. On a little-endian CPU, a whole word reads as a narrow key too.
        unsafe {
            entry.0.cast::<u64>().write(hash);
            match map.object().key_kind {
                KeyKind::Other => self.store_word(map.key_type(), entry.key(), key),
                _ => entry.key().cast::<u64>().write(key),
            }
            if map.object().key_kind == KeyKind::Text {
                entry.ends().write_unaligned(Text::from_word(key).ends_and_middle().0);
            }
        }
        if map.object().capacity as usize > MOST_WITHOUT_INDEX {
            map.add_to_index(position);
        }
        let object = map.change();
        (object.used, object.length, object.stamp) = (position + 1, object.length + 1, object.stamp + 1);
        Ok(map.value(position))
    }

    /// Makes room for about `wanted` entries. If it fails, the map is as it was.
    #[cold]
    fn resize_map(&mut self, map: Map, wanted: usize) -> Outcome {
        // A hash table fills seven eighths of a power of two.
        let capacity = if wanted <= MOST_WITHOUT_INDEX { wanted } else { wanted.next_power_of_two() / 8 * 7 };
        let Ok(capacity) = u32::try_from(capacity) else { return Err(self.out_of_memory()) };
        if capacity == map.object().capacity {
            self.burn_bytes(map.length() * map.object().stride as usize)?;
            map.pack(map.object().entries);
            return Ok(());
        }
        let shape = map.object().shape.buffer.expect("a map's shape has a buffer");
        let entries = self.allocate_array(shape, &[capacity as usize])?.wrapping_add(shape.size);
        let mut index = HashTable::new();
        if capacity as usize > MOST_WITHOUT_INDEX {
            index.try_reserve(capacity as usize, |_| 0).map_err(|_| self.out_of_memory())?;
            self.charge(index.allocation_size())?;
            if !std::mem::replace(&mut map.change().has_finalizer, true) {
                // SAFETY: the object is a map.
                unsafe { self.finalize_later(map.0.as_ptr().cast(), drop_index, 0) };
            }
        }
        self.refund(std::mem::replace(&mut map.change().index, index).allocation_size());
        map.change().capacity = capacity;
        map.pack(entries);
        Ok(())
    }

    /// Tells whether the key was there.
    ///
    /// # Safety
    /// As for [`map_find`](Self::map_find).
    pub unsafe fn map_remove(&mut self, map: Map, key: u64) -> Outcome<bool> {
        // SAFETY: the caller vouches for the key.
        let (hash, Some(position)) = unsafe { self.locate(map, key) }? else { return Ok(false) };
        // SAFETY: the entry lies within the map's array.
        unsafe { map.entry(position).0.write_bytes(0, map.object().stride as usize) };
        map.forget_recent();
        let object = map.change();
        if let Ok(entry) = object.index.find_entry(hash, |&other| other == position) {
            entry.remove();
        }
        (object.length, object.stamp) = (object.length - 1, object.stamp + 1);
        // A walk passes over the removed entries, so they must not far outnumber the rest.
        if object.used as usize > 4 * (object.length + MOST_WITHOUT_INDEX) {
            self.resize_map(map, (map.length() * 2).max(FIRST_CAPACITY))?;
        }
        Ok(true)
    }

    pub fn map_clear(&mut self, map: Map) {
        map.forget_recent();
        let object = map.change();
        if object.length > 0 {
            object.stamp += 1;
        }
        (object.length, object.used, object.capacity, object.entries) = (0, 0, 0, std::ptr::null_mut());
        self.refund(std::mem::take(&mut object.index).allocation_size());
    }
}
