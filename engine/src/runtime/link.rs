//! Gives procedures, module variables and literals their addresses, each when it is first needed.

use std::cell::{Cell, OnceCell};
use std::mem::offset_of;
use std::ptr::NonNull;
use std::sync::Arc;

use super::abi::{CompiledProcedure, Context, Profile, Shape, Status, WindowFn};
use super::routines::DynamicCache;
use super::value::ConstantBoxes;
use super::{Native, Outcome, Runtime, Thresholds, Tier, Word};
use crate::bytecode::{Address, Base, Code, DynamicSiteId, Instr, Literal, ShapeId, ShapeRequest};
use crate::heap::{HEADER, Marker};
use crate::interpreter::{self, Op};
use crate::program::{Body, GlobalId, ProcId};
use crate::table::Id;
use crate::types::Class;

/// How to call one procedure, in whatever tier it is. Closures and method tables hold its address.
#[repr(C)]
pub struct Link {
    pub(super) word: Cell<usize>,
    entry: Cell<WindowFn>,
    data: Cell<usize>,
    /// Where interpreted callers go: the procedure's first operation, or else `way_out`.
    pub(crate) start: Cell<*const Op>,
    pub procedure: ProcId,
    /// Whether an isolated procedure may call it.
    pub is_isolated: bool,
    is_compiled: Cell<bool>,
    /// With the environment, if the procedure has one.
    pub parameters: Box<[Class]>,
    pub results: Box<[Class]>,
    /// An operation that calls `entry`.
    way_out: OnceCell<Op>,
    /// The one closure without an environment, or 0.
    pub(super) closure: Cell<u64>,
    native: OnceCell<Native>,
    linked: OnceCell<Box<Linked>>,
}

/// A procedure's bytecode, with the address of all that it names.
pub struct Linked {
    pub code: Arc<Code>,
    pub profile: Profile,
    texts: Box<[u64]>,
    shapes: Box<[&'static Shape]>,
    dynamic_sites: Box<[DynamicCache]>,
    /// Decoded when the interpreter first runs it.
    pub(crate) ops: OnceCell<Box<[Op]>>,
}

impl Linked {
    pub fn shape(&self, shape: ShapeId) -> &'static Shape {
        self.shapes[shape.0 as usize]
    }

    pub fn dynamic_site(&self, site: DynamicSiteId) -> &DynamicCache {
        &self.dynamic_sites[site.0 as usize]
    }
}

impl Link {
    /// The offset of the address that compiled code calls. The JIT chooses it, and its convention.
    pub const WORD: i32 = offset_of!(Link, word) as i32;
    /// The offset of a [`WindowFn`] that runs the procedure.
    pub const ENTRY: i32 = offset_of!(Link, entry) as i32;
    /// The offset of the data for the entry.
    pub const DATA: i32 = offset_of!(Link, data) as i32;

    pub fn address(&self) -> usize {
        std::ptr::from_ref(self) as usize
    }

    pub fn word(&self) -> usize {
        self.word.get()
    }

    pub fn is_compiled(&self) -> bool {
        self.is_compiled.get()
    }

    /// The entry of its machine code, which takes no data.
    #[inline(always)]
    pub fn compiled_entry(&self) -> Option<WindowFn> {
        self.is_compiled.get().then(|| self.entry.get())
    }

    pub fn native(&self) -> Option<&Native> {
        self.native.get()
    }

    /// Absent until the procedure has run or been given to [`Runtime::linked`].
    pub fn linked(&self) -> Option<&Linked> {
        self.linked.get().map(|linked| &**linked)
    }

    /// How many words a window for it needs.
    pub fn window_size(&self) -> usize {
        self.parameters.len().max(self.results.len())
    }

    /// # Safety
    /// As for any [`WindowFn`] of this procedure.
    #[inline(always)]
    pub unsafe fn call(&self, context: *const Context, window: *mut u64) -> Status {
        // SAFETY: the caller vouches for the window, and the entry and data were set together.
        unsafe { self.entry.get()(context, window, self.data.get()) }
    }

    fn set_entry(&self, entry: WindowFn, data: usize) {
        self.entry.set(entry);
        self.data.set(data);
        self.start.set(self.way_out.get_or_init(|| interpreter::way_out(self)));
    }

    pub(super) fn install(&self, compiled: CompiledProcedure) {
        self.set_entry(compiled.entry, 0);
        self.word.set(compiled.word);
        self.is_compiled.set(true);
    }

    /// The word must be replaced too.
    pub(super) fn drop_code(&self) {
        if self.is_compiled.replace(false) {
            self.set_entry(first_call, self.address());
        }
    }

    pub(super) fn uninstall(&self, thresholds: Thresholds) {
        self.drop_code();
        if let Some(linked) = self.linked() {
            linked.profile.cool(thresholds);
            linked.dynamic_sites.iter().for_each(DynamicCache::forget_plans);
        }
    }

    pub(super) fn mark(&self, marker: &mut Marker) {
        marker.mark(self.closure.get());
        if let Some(linked) = self.linked() {
            linked.texts.iter().for_each(|&text| marker.mark(text));
            linked.dynamic_sites.iter().for_each(|site| site.mark(marker));
        }
    }

    fn set_native(&self, native: Native) {
        let native = self.native.get_or_init(|| native);
        self.set_entry(native.entry, native.data);
    }
}

/// The entry of a procedure that has not been prepared to run.
unsafe extern "C" fn first_call(context: *const Context, window: *mut u64, link: usize) -> Status {
    // SAFETY: the data of this entry is the link, and the call is passed on as it came.
    unsafe {
        let link = &*(link as *const Link);
        match Runtime::of(context).shield(|runtime| runtime.prepare(link)) {
            Ok(()) => link.call(context, window),
            Err(_) => Status::FAILED,
        }
    }
}

#[derive(Default)]
pub(super) struct Links {
    pub procedures: Vec<Option<NonNull<Link>>>,
    /// The payload of a box for each module variable, or null.
    pub globals: Vec<*mut u8>,
    pub constant_boxes: ConstantBoxes,
}

impl Links {
    pub fn iter(&self) -> impl Iterator<Item = &'static Link> {
        // SAFETY: a link lives for as long as it is in the table.
        self.procedures.iter().flatten().map(|link| unsafe { link.as_ref() })
    }

    pub(super) fn mark(&self, marker: &mut Marker) {
        self.globals.iter().for_each(|&payload| marker.mark(payload as u64));
        self.constant_boxes.mark(marker);
        self.iter().for_each(|link| link.mark(marker));
    }
}

impl Drop for Links {
    fn drop(&mut self) {
        // SAFETY: each link was leaked from a box, and the runtime that used it is going.
        self.procedures.iter().flatten().for_each(|link| drop(unsafe { Box::from_raw(link.as_ptr()) }));
    }
}

impl Runtime {
    /// Every link made so far.
    pub fn links(&self) -> impl Iterator<Item = &'static Link> {
        self.links.iter()
    }

    #[inline]
    pub fn link(&mut self, procedure: ProcId) -> &'static Link {
        match self.links.procedures.get(procedure.index()) {
            // SAFETY: a link lives for as long as it is in the table.
            Some(Some(link)) => unsafe { link.as_ref() },
            _ => self.make_link(procedure),
        }
    }

    #[cold]
    fn make_link(&mut self, procedure: ProcId) -> &'static Link {
        let program = &self.program;
        let declared = &program.procedures[procedure];
        let (parameters, results) = match (&declared.body, program.signature(procedure)) {
            (Body::Bytecode(code), _) => (code.parameters[..].into(), code.results[..].into()),
            (_, signature) => {
                (program.types.argument_words(signature).into(), program.types.result_words(signature)[..].into())
            }
        };
        let is_external = matches!(declared.body, Body::External);
        let is_library = program.sources[declared.span.source].is_library;
        let link: &'static Link = Box::leak(Box::new(Link {
            word: Cell::new(0),
            entry: Cell::new(first_call),
            data: Cell::new(0),
            start: Cell::new(std::ptr::null()),
            procedure,
            is_isolated: declared.is_isolated || is_external || is_library,
            is_compiled: Cell::new(false),
            parameters,
            results,
            way_out: OnceCell::new(),
            closure: Cell::new(0),
            native: OnceCell::new(),
            linked: OnceCell::new(),
        }));
        link.set_entry(first_call, link.address());
        if is_external
            && is_library
            && let Some(native) = crate::library::native(&program.qualified_name(procedure))
        {
            link.set_native(native);
        }
        let table = &mut self.links.procedures;
        table.resize(table.len().max(procedure.index() + 1), None);
        table[procedure.index()] = Some(link.into());
        self.tiers.wordless.push(link);
        self.give_out_words();
        link
    }

    /// Gives an external procedure its body. It keeps the first that it is given.
    pub fn set_native(&mut self, procedure: ProcId, native: Native) {
        self.link(procedure).set_native(native);
    }

    /// Gives a link the entry that its tier calls for.
    fn prepare(&mut self, link: &'static Link) -> Outcome {
        self.check_stack()?;
        let linked = self.linked(link.procedure)?;
        if self.tiers.tier == Tier::Jit && self.tier_up(link) {
            return Ok(());
        }
        if linked.ops.get().is_none() {
            let ops = interpreter::decode(self, link, linked)?;
            linked.ops.get_or_init(|| ops);
        }
        link.set_entry(interpreter::entry, link.address());
        linked.ops.get().inspect(|ops| link.start.set(ops.as_ptr()));
        Ok(())
    }

    /// Links a procedure's bytecode. After this, the address of each literal and global in it can be had without fail.
    pub fn linked(&mut self, procedure: ProcId) -> Outcome<&'static Linked> {
        let link = self.link(procedure);
        if let Some(linked) = link.linked() {
            return Ok(linked);
        }
        let Body::Bytecode(code) = self.program.procedures[procedure].body.clone() else {
            let name = self.program.qualified_name(procedure);
            return Err(self.raise(format!("`{name}` is declared, but nothing implements it")));
        };
        // Linking is free, since the tiers do it at different times; and no text is a root until the end.
        let texts = self.unmetered(|runtime| {
            for instr in &code.instrs {
                match *instr {
                    Instr::Literal { literal: Literal::Closure(other), .. } => drop(runtime.static_closure(other)?),
                    Instr::AddressOf { address, .. } | Instr::Load { address, .. } | Instr::Store { address, .. } => {
                        if let Address { base: Base::Global(global), .. } = address {
                            runtime.global_address(global)?;
                        }
                    }
                    _ => {}
                }
            }
            let mut roots = Vec::with_capacity(code.texts.len());
            let made = code.texts.iter().try_for_each(|text| {
                let text = runtime.literal_text(text)?;
                roots.push(runtime.root(text.to_word()));
                Ok(())
            });
            let texts: Box<[u64]> = roots.into_iter().map(|root| runtime.unroot(root)).collect();
            made.map(|()| texts)
        })?;
        let linked = Linked {
            profile: Profile::new(&code, self.tiers.thresholds),
            texts,
            shapes: code.shapes.iter().map(|request| self.shape(request)).collect(),
            dynamic_sites: code.dynamic_sites.iter().map(DynamicCache::new).collect(),
            ops: OnceCell::new(),
            code,
        };
        Ok(link.linked.get_or_init(|| Box::new(linked)))
    }

    /// The address that an `Instr::Literal` of this code gives.
    pub fn literal_address(&mut self, linked: &Linked, literal: Literal) -> usize {
        match literal {
            Literal::Text(text) => linked.texts[text.0 as usize] as usize,
            Literal::Closure(procedure) => self.link(procedure).closure.get() as usize,
            Literal::Shape(shape) => std::ptr::from_ref(linked.shape(shape)) as usize,
            Literal::DynamicSite(site) => &raw const linked.dynamic_sites[site.0 as usize] as usize,
        }
    }

    /// The first byte of a module variable or of a constant's memory. It never moves.
    #[inline]
    pub fn global_address(&mut self, global: GlobalId) -> Outcome<*mut u8> {
        match self.links.globals.get(global.index()) {
            Some(&payload) if !payload.is_null() => Ok(payload),
            _ => self.unmetered(|runtime| runtime.make_global(global)),
        }
    }

    #[cold]
    fn make_global(&mut self, global: GlobalId) -> Outcome<*mut u8> {
        let declared = &self.program.globals[global];
        let (ty, constant) = (self.program.types.canonical(declared.ty), declared.constant.clone());
        let payload = match constant {
            Some(constant) => self.box_constant(&constant, ty)?,
            None => {
                let shape = self.shape(&ShapeRequest::Box(ty));
                self.allocate(shape)?.wrapping_add(HEADER)
            }
        };
        let table = &mut self.links.globals;
        table.resize(table.len().max(global.index() + 1), std::ptr::null_mut());
        table[global.index()] = payload;
        Ok(payload)
    }
}
