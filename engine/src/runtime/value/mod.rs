//! Script values as Rust sees them: texts, lists, maps and closures, and any value by its type.

mod closure;
mod constant;
mod equality;
mod list;
mod map;
mod number;
mod short_text;
mod show;
mod text;

pub use closure::Closure;
pub(super) use constant::ConstantBoxes;
pub(super) use equality::{dynamic_type, field, tag_in_any, without_optionals};
pub use list::List;
pub use map::Map;
pub(super) use map::{entry_shape, map_shape};
pub(super) use short_text::ShortText;
pub(super) use show::excerpt;
pub(super) use text::CommonTexts;
pub use text::Text;

use super::{Outcome, Runtime, Window};
use crate::bytecode::ShapeRequest;
use crate::heap::HEADER;
use crate::types::{Mem, TypeId, Types};

/// Declares a reference to a built-in heap object, which is never nil.
macro_rules! reference {
    ($(#[$doc:meta])* $name:ident($target:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        #[repr(transparent)]
        pub struct $name(std::ptr::NonNull<$target>);

        impl $crate::runtime::Word for $name {
            #[inline(always)]
            unsafe fn from_word(word: u64) -> Self {
                // SAFETY: the caller vouches that it is not nil.
                $name(unsafe { std::ptr::NonNull::new_unchecked(word as *mut $target) })
            }

            #[inline(always)]
            fn to_word(self) -> u64 {
                self.0.as_ptr() as u64
            }
        }

        impl $name {
            /// # Safety
            /// The word must be nil or refer to such an object.
            #[inline(always)]
            pub unsafe fn nullable(word: u64) -> Option<Self> {
                std::ptr::NonNull::new(word as *mut $target).map($name)
            }
        }
    };
}
use reference;

/// The scalar at `address`, as a register holds it.
///
/// # Safety
/// A `mem` must lie there.
#[inline(always)]
pub unsafe fn load(mem: Mem, address: *const u8) -> u64 {
    // SAFETY: the caller vouches for the address.
    unsafe {
        match mem {
            Mem::I8 => address.cast::<i8>().read() as u64,
            Mem::U8 => address.read().into(),
            Mem::I16 => address.cast::<i16>().read() as u64,
            Mem::U16 => address.cast::<u16>().read().into(),
            Mem::I32 => address.cast::<i32>().read() as u64,
            Mem::U32 | Mem::F32 => address.cast::<u32>().read().into(),
            Mem::I64 | Mem::F64 | Mem::Ref | Mem::Word => address.cast::<u64>().read(),
        }
    }
}

/// The interpreter and the runtime store every scalar, and so every reference, through here.
///
/// # Safety
/// A `mem` must lie at `address`.
#[inline(always)]
pub unsafe fn store(mem: Mem, address: *mut u8, word: u64) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        match mem {
            Mem::I8 | Mem::U8 => address.write(word as u8),
            Mem::I16 | Mem::U16 => address.cast::<u16>().write(word as u16),
            Mem::I32 | Mem::U32 | Mem::F32 => address.cast::<u32>().write(word as u32),
            Mem::I64 | Mem::F64 | Mem::Ref | Mem::Word => address.cast::<u64>().write(word),
        }
    }
}

/// The word form of the value at `address`, which borrows that memory unless the type has exactly one leaf.
unsafe fn word_at(types: &Types, ty: TypeId, address: *const u8) -> u64 {
    // SAFETY: the caller vouches for the value.
    types.layout(ty).only_leaf().map_or(address as u64, |mem| unsafe { load(mem, address) })
}

impl Runtime {
    /// The word form of the value at `address`, which borrows that memory unless the type has exactly one leaf.
    ///
    /// # Safety
    /// Here and below, each address and word must be that of a value of the type.
    #[inline]
    pub unsafe fn word_at(&self, ty: TypeId, address: *const u8) -> u64 {
        // SAFETY: the caller vouches for the value.
        unsafe { word_at(&self.program.types, ty, address) }
    }

    /// Copies a value from its word form to `address`.
    ///
    /// # Safety
    /// As for [`word_at`](Self::word_at).
    #[inline]
    pub unsafe fn store_word(&self, ty: TypeId, address: *mut u8, word: u64) {
        let layout = self.program.types.layout(ty);
        // SAFETY: the caller vouches for both. A value without size may have any word.
        unsafe {
            match layout.only_leaf() {
                Some(mem) => store(mem, address, word),
                None if layout.size == 0 => {}
                None => address.copy_from(word as *const u8, layout.size as usize),
            }
        }
    }

    /// The word that an `any` or a union holds for the value at `address`: its leaf, or a copy in a new box.
    ///
    /// # Safety
    /// As for [`word_at`](Self::word_at).
    pub unsafe fn boxed_word(&mut self, ty: TypeId, address: *const u8) -> Outcome<u64> {
        // SAFETY: the caller vouches for the value, and the box has its size.
        unsafe {
            if let Some(mem) = self.program.types.layout(ty).only_leaf() {
                return Ok(load(mem, address));
            }
            let payload = self.new_box(ty)?;
            self.store_word(ty, payload, address as u64);
            Ok(payload as u64)
        }
    }

    /// The zeroed payload of a heap object that holds one value of the type.
    pub fn new_box(&mut self, ty: TypeId) -> Outcome<*mut u8> {
        let shape = self.shape(&ShapeRequest::Box(self.program.types.canonical(ty)));
        self.burn_for_value(shape.size)?;
        Ok(self.allocate(shape)?.wrapping_add(HEADER))
    }

    /// A zeroed object of an object type, a host's too, or the referent of a `ref` to a type of fixed size.
    pub fn new_object(&mut self, ty: TypeId) -> Outcome<*mut u8> {
        let shape = self.referent_shape(ty);
        self.allocate(shape)
    }

    /// Copies the leaves of the value at `address` to a window, and tells how many there are.
    ///
    /// # Safety
    /// As for [`word_at`](Self::word_at), and the window must have room.
    pub unsafe fn load_leaves(&self, ty: TypeId, address: *const u8, window: Window) -> usize {
        let leaves = self.program.types.layout(ty).leaves.as_deref().unwrap_or_default();
        for (position, leaf) in leaves.iter().enumerate() {
            // SAFETY: the caller vouches for both sides.
            unsafe { window.set(position, load(leaf.mem, address.add(leaf.offset as usize))) };
        }
        leaves.len()
    }

    /// The inverse of [`load_leaves`](Self::load_leaves).
    ///
    /// # Safety
    /// As for `load_leaves`.
    pub unsafe fn store_leaves(&self, ty: TypeId, address: *mut u8, window: Window) -> usize {
        let leaves = self.program.types.layout(ty).leaves.as_deref().unwrap_or_default();
        for (position, leaf) in leaves.iter().enumerate() {
            // SAFETY: the caller vouches for both sides.
            unsafe { store(leaf.mem, address.add(leaf.offset as usize), window.get(position)) };
        }
        leaves.len()
    }
}
