//! Method tables.
//!
//! A table lists its first slots itself. The others lie in pages, which a subtype shares with its supertype but for
//! those that it changes: else many subtypes of a type with many methods would take the product of the two.
//!
//! ```text
//! | slots 0 to 63 | two levels of pages, for slots below 64^2 | three levels, for those below 64^3 | ...
//! ```

use std::ptr::null;
use std::rc::Rc;

use super::abi::{Link, Shape};

const PAGE_BITS: u32 = 6;
const PAGE_SLOTS: usize = 1 << PAGE_BITS;
/// The slots below this take one load.
pub const NEAR_SLOTS: u32 = PAGE_SLOTS as u32;

/// Which word to load from the table, and then from each page on the way, to get the link in a slot.
pub fn method_path(slot: u32) -> impl Iterator<Item = usize> {
    let pages = if slot < NEAR_SLOTS { 0 } else { slot.ilog2() / PAGE_BITS + 1 };
    let first = if pages == 0 { slot } else { NEAR_SLOTS + pages - 2 };
    let digits = (0..pages).rev().map(move |level| (slot >> (level * PAGE_BITS)) % NEAR_SLOTS);
    std::iter::once(first).chain(digits).map(|index| index as usize)
}

/// The procedure in a slot, unless the method is nil.
///
/// # Safety
/// The shape must be that of an object type which has the slot.
pub unsafe fn method_in(shape: &Shape, slot: u32) -> Option<&'static Link> {
    // SAFETY: the table has every page on the way to each of its slots, and a slot holds a link or null.
    unsafe {
        method_path(slot).fold(shape.methods, |page, index| page.add(index).read().cast()).cast::<Link>().as_ref()
    }
}

/// A table, or one of its pages.
#[derive(Clone, Default)]
pub(super) struct MethodTable {
    /// Each is null, a link, or the first word of a page.
    words: Vec<*const ()>,
    /// The pages that `words` point at, by the same indices.
    pages: Vec<Option<Rc<MethodTable>>>,
}

impl MethodTable {
    pub fn words(&self) -> &[*const ()] {
        &self.words
    }

    pub fn set(&mut self, slot: u32, method: Option<&'static Link>) {
        self.set_at(&mut method_path(slot).peekable(), method.map_or(null(), |link| std::ptr::from_ref(link).cast()));
    }

    fn set_at(&mut self, path: &mut std::iter::Peekable<impl Iterator<Item = usize>>, mut word: *const ()) {
        let Some(index) = path.next() else { return };
        if path.peek().is_some() {
            self.pages.resize(self.pages.len().max(index + 1), None);
            let page = Rc::make_mut(self.pages[index].get_or_insert_default());
            page.set_at(path, word);
            word = page.words.as_ptr().cast();
        }
        self.words.resize(self.words.len().max(index + 1), null());
        self.words[index] = word;
    }
}
