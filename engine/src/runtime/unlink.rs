//! The runtime's part in a reload: sending calls to new code, and freeing what nothing can reach.
//!
//! The host calls all of this from outside the engine's stacks, while no script runs.

use std::ops::RangeInclusive;
use std::ptr::NonNull;

use super::abi::Link;
use super::shapes::{Record, ShapeKey};
use super::{Closure, Runtime, Word};
use crate::bytecode::{CLOSURE_PROCEDURE, ShapeRequest};
use crate::heap::Shape;
use crate::host::{Reach, Roots};
use crate::program::{GlobalId, ProcId, Program};
use crate::table::{Id, IdSet};
use crate::types::TypeId;

impl ShapeKey {
    fn ty(&self) -> Option<TypeId> {
        match self {
            ShapeKey::Requested(request) => request.ty(),
            ShapeKey::Map(ty) | ShapeKey::MapEntries(ty) => Some(*ty),
            _ => None,
        }
    }
}

impl Runtime {
    pub(super) fn shaped_types(&self) -> Vec<TypeId> {
        self.shapes.records.keys().filter_map(ShapeKey::ty).collect()
    }

    /// Makes the method table of every shape what its type has now.
    pub fn refresh_methods(&mut self) {
        let class = |(key, &record): (&ShapeKey, &_)| match *key {
            ShapeKey::Requested(ShapeRequest::Referent(ty)) => self.program.types.object(ty).map(|_| (ty, record)),
            _ => None,
        };
        let mut classes: Vec<(_, NonNull<Record>)> = self.shapes.records.iter().filter_map(class).collect();
        classes.sort_by_key(|&(ty, _)| self.program.types.instance(ty).depth);
        for (ty, mut record) in classes {
            let methods = self.method_table(ty);
            // SAFETY: the record is in the table, and no script is running that could be reading it.
            unsafe { record.as_mut() }.set_methods(methods);
        }
    }

    /// Makes the value of the procedure `from`, if it has ever been taken, a value of `to`, which has its signature.
    pub fn redirect_closure(&mut self, from: ProcId, to: ProcId) {
        let closure = self.link(from).closure.get();
        if closure != 0 {
            let link = self.link(to);
            link.closure.set(closure);
            // SAFETY: a link keeps its closure alive.
            unsafe { (closure as *mut u8).offset(CLOSURE_PROCEDURE as isize).cast::<&Link>().write(link) };
        }
    }

    /// One of `types` that an object has which `held` or a module variable leads to, other than those in `ignored`.
    pub fn find_value(&mut self, types: &[TypeId], ignored: &IdSet<GlobalId>, held: &[u64]) -> Option<TypeId> {
        let (wanted, mut found) = (types.iter().copied().collect::<IdSet<_>>(), None);
        self.collect_with(|marker, links, program, mark_running| {
            let variables =
                program.globals.iter().filter(|&(id, global)| global.constant.is_none() && !ignored.contains(id));
            let payloads = variables.filter_map(|(id, _)| links.globals.get(id.index())).map(|&payload| payload as u64);
            payloads.chain(held.iter().copied()).for_each(|word| marker.mark(word));
            marker.drain();
            // SAFETY: each is an object.
            found = marker.marked().map(|(object, _)| unsafe { Shape::of(object) }.ty).find(|&ty| wanted.contains(ty));
            mark_running(marker);
            links.mark(marker);
        });
        found
    }

    /// Collects garbage, and with it the parts of the program that nothing can use any more.
    pub fn sweep_program(&mut self, roots: &Roots) {
        self.links.constant_boxes = Default::default();
        let mut reach = Reach::from_roots(&self.program, roots);
        if self.has_frames() || self.tasks.has_outcomes() {
            self.reach_from_frames(&mut reach);
        }
        let closure_shape = self.closure_shape();
        // Variables lead to objects, closures to code, and code to variables, so the two kinds of marking take turns.
        self.collect_with(|marker, links, program, mark_running| {
            mark_running(marker);
            roots.words.iter().for_each(|&word| marker.mark(word));
            while reach.drain(program) {
                links
                    .iter()
                    .filter(|link| reach.procedures.contains(link.procedure))
                    .for_each(|link| link.mark(marker));
                let globals = (0..).zip(&links.globals).filter(|&(id, _)| reach.globals.contains(GlobalId(id)));
                globals.for_each(|(_, &payload)| marker.mark(payload as u64));
                marker.drain();
                // SAFETY: each is an object of at most that size.
                marker
                    .marked()
                    .for_each(|object| unsafe { reach_from_object(&mut reach, program, object, closure_shape) });
            }
        });
        self.unlink(&reach);
        reach.sweep(&mut self.program);
    }

    /// A suspended frame holds an address in its operations or in its machine code.
    fn reach_from_frames(&mut self, reach: &mut Reach) {
        self.discard_compiled_code();
        let mut words = Vec::new();
        self.fibers.for_each_word(|word| words.push(word));
        words.extend(self.tasks.words());
        words.sort_unstable();
        words.dedup();
        words.iter().for_each(|&word| reach.possible_type(&self.program, word));
        let is_held = |range: RangeInclusive<u64>| {
            words.get(words.partition_point(|word| word < range.start())).is_some_and(|word| range.contains(word))
        };
        for link in self.links() {
            let operations = link.linked().and_then(|linked| linked.ops.get());
            if is_held(extent(link)) || operations.is_some_and(|operations| is_held(extent(&**operations))) {
                reach.procedure(link.procedure);
            }
        }
        let mut stays = self.tiers.jit.as_mut().map(|jit| jit.free_discarded(&words)).unwrap_or_default().into_iter();
        self.tiers.retired.retain(|_| stays.next() == Some(true));
        for (procedures, types) in &self.tiers.retired {
            procedures.iter().for_each(|&procedure| reach.procedure(procedure));
            types.iter().for_each(|&ty| reach.ty(ty));
        }
        // A failure that has been caught, or that a task ended with, may be any exception.
        self.program.exceptions.iter().for_each(|(exception, _)| reach.exception(exception));
    }

    fn unlink(&mut self, reach: &Reach) {
        let is_dead = |key: &ShapeKey| key.ty().is_some_and(|ty| !reach.types.contains(ty));
        if self.links().any(|link| !reach.procedures.contains(link.procedure))
            || self.shapes.records.keys().any(is_dead)
        {
            // Guesses and plans compare addresses, which are about to be free for others.
            if !self.has_frames() {
                self.discard_compiled_code();
            }
            self.links().for_each(|link| link.uninstall(self.tiers.thresholds));
        }
        self.shapes.references = Default::default();
        self.tiers.wordless.retain(|link| reach.procedures.contains(link.procedure));
        // SAFETY: each was leaked from a box, and nothing that is left refers to it.
        unsafe {
            for (_, record) in self.shapes.records.extract_if(|key, _| is_dead(key)) {
                drop(Box::from_raw(record.as_ptr()));
            }
            let dead = (0..).zip(&mut self.links.procedures).filter(|&(id, _)| !reach.procedures.contains(ProcId(id)));
            dead.filter_map(|(_, link)| link.take()).for_each(|link| drop(Box::from_raw(link.as_ptr())));
        }
        let dead = (0..).zip(&mut self.links.globals).filter(|&(id, _)| !reach.globals.contains(GlobalId(id)));
        dead.for_each(|(_, payload)| *payload = std::ptr::null_mut());
    }
}

/// The addresses in a value, and the one behind it.
fn extent<T: ?Sized>(value: &T) -> RangeInclusive<u64> {
    let start = std::ptr::from_ref(value).cast::<u8>() as u64;
    start..=start + size_of_val(value) as u64
}

unsafe fn reach_from_object(reach: &mut Reach, program: &Program, (object, size): (*const u8, usize), closure: &Shape) {
    // SAFETY: the caller vouches for the object and its size, and the heap zeroes all of a cell.
    unsafe {
        let shape = Shape::of(object);
        reach.ty(shape.ty);
        if std::ptr::eq(shape, closure) {
            reach.procedure(Closure::from_word(object as u64).link().procedure);
        } else if !shape.references.is_empty() || shape.elements.as_ref().is_some_and(|part| !part.each.is_empty()) {
            // The type in an `any` lies beside a word that may be a reference. Padding may be uninitialised to Rust.
            (1..size / 8)
                .for_each(|index| reach.possible_type(program, object.cast::<u64>().add(index).read_volatile()));
        }
    }
}
