//! What the first word of every heap object points at.

use std::rc::Rc;

use super::size_class;
use crate::types::TypeId;

/// The size of an object's header, and so the offset of its payload.
pub const HEADER: usize = 8;

/// Releases what an unreachable object owns outside the heap, and returns the bytes to refund to the budget.
/// It must not follow references, and must not unwind.
pub type Finalizer = unsafe fn(object: *mut u8) -> usize;

/// Where the words that may be references lie in a value.
#[derive(Clone, Debug, Default)]
pub struct References {
    pub offsets: Vec<usize>,
    /// Arrays and big parts inside the value, which would be too many offsets to list.
    pub repeats: Vec<Repeat>,
}

#[derive(Clone, Debug)]
pub struct Repeat {
    pub offset: usize,
    pub count: usize,
    pub stride: usize,
    pub each: Rc<References>,
}

impl References {
    pub fn at(offsets: impl IntoIterator<Item = usize>) -> References {
        References { offsets: offsets.into_iter().collect(), repeats: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.offsets.is_empty() && self.repeats.is_empty()
    }
}

/// The repeated part of an open array. Its lengths, one word each, follow the header, and its elements follow them.
#[derive(Clone, Debug)]
pub struct Elements {
    pub dimensions: usize,
    pub stride: usize,
    pub each: References,
}

/// The layout and run-time type of a heap object. It stays at its address for as long as the engine lives.
#[derive(Debug)]
#[repr(C)]
pub struct Shape {
    /// For an object type, its method table, as the runtime lays that out.
    pub methods: *const *const (),
    /// For an object type, its supertypes from the root down to itself: `depth + 1` of them.
    pub ancestors: *const *const Shape,
    pub depth: u32,
    /// The canonical type of a reference to the object, or for a box the type of its contents.
    pub ty: TypeId,
    /// Bytes, with the header and the lengths of an open array but without its elements.
    pub size: usize,
    /// The size class, if objects of this shape all fit one.
    pub class: Option<u8>,
    /// Whether it holds a variable or a temporary, and not something that a script made with `new`.
    pub is_variable: bool,
    /// Offsets count from the header.
    pub references: References,
    pub elements: Option<Elements>,
    /// For a list or a map, the shape of the heap array that holds its contents.
    pub buffer: Option<&'static Shape>,
    /// Whether `references.offsets` is all that there is to trace, as it is for most objects.
    pub(super) is_flat: bool,
}

impl Shape {
    pub fn new(ty: TypeId, size: usize, references: References, elements: Option<Elements>) -> Shape {
        let is_flat = references.repeats.is_empty() && elements.as_ref().is_none_or(|part| part.each.is_empty());
        Shape {
            methods: std::ptr::null(),
            ancestors: std::ptr::null(),
            depth: 0,
            ty,
            size,
            class: size_class(size).filter(|_| elements.is_none()).map(|class| class as u8),
            is_variable: false,
            references,
            elements,
            buffer: None,
            is_flat,
        }
    }

    pub fn with_buffer(self, buffer: &'static Shape) -> Shape {
        Shape { buffer: Some(buffer), ..self }
    }

    pub fn for_variable(self) -> Shape {
        Shape { is_variable: true, ..self }
    }

    /// # Safety
    /// `object` must be the start of an object, and the engine must outlive `'a`.
    #[inline]
    pub unsafe fn of<'a>(object: *const u8) -> &'a Shape {
        // SAFETY: the caller vouches for the header.
        unsafe { &**object.cast::<*const Shape>() }
    }

    /// For an object type, its supertypes from the root down to itself.
    #[inline]
    pub fn ancestry(&self) -> &[&Shape] {
        if self.ancestors.is_null() {
            return &[];
        }
        // SAFETY: a shape that has ancestors has `depth + 1`, which outlive it.
        unsafe { std::slice::from_raw_parts(self.ancestors.cast(), self.depth as usize + 1) }
    }

    /// Whether an object of this shape is an `ancestor`, in constant time.
    #[inline]
    pub fn descends_from(&self, ancestor: &Shape) -> bool {
        std::ptr::eq(self, ancestor)
            || (self.depth > ancestor.depth
                // SAFETY: a shape with a depth above zero has `depth + 1` ancestors.
                && std::ptr::eq(unsafe { *self.ancestors.add(ancestor.depth as usize) }, ancestor))
    }
}
