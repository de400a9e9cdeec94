//! Script values that Rust holds by reference.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tercet_engine::runtime::{Closure, Word};
use tercet_engine::types::{MemberKind, MethodRef, ObjectKind, Revelations, TypeId};

use crate::core::Core;
use crate::module::suggestion;
use crate::roots::Root;
use crate::value::fit::Fit;
use crate::value::object::Borrow;
use crate::value::{Form, Place, script_type};
use crate::{Arguments, AsEngine, Error, FromScript, IntoScript, Object, Result, Returned, Type};

/// Any script value, kept alive for as long as Rust holds it. An object, list or map stays the same one.
///
/// It stands for `any`, and fits every other type. Handles are equal if they hold the same reference or the same bits.
///
/// ```
/// use tercet::{Engine, Handle};
///
/// let mut engine = Engine::new();
/// let shapes = engine.load("shapes", "
///     type Square = object
///       side: real
///       method area(): real = self.side * self.side
///     end
///     export procedure square(side: real): Square = new(Square, side := side)
/// ")?;
/// let square: Handle = shapes.call(&mut engine, "square", (2.0,))?;
/// square.set_field(&mut engine, "side", 3.0)?;
/// assert_eq!(square.call_method::<f64>(&mut engine, "area", ())?, 9.0);
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Clone)]
pub struct Handle(pub(crate) Arc<Root>);

script_type!([] Handle, Form::FLEXIBLE, Type::Any);

// SAFETY: it copies the place as the type that the place has.
unsafe impl FromScript for Handle {
    unsafe fn read(core: &mut Core, place: Place) -> Result<Handle> {
        // SAFETY: the caller vouches for the place.
        unsafe {
            let place = core.refine(place);
            if core.types().signature(place.ty).is_some()
                && Closure::nullable(place.reference() as u64).is_some_and(Closure::is_local)
            {
                return Err(Error::runtime("a local procedure may be passed down, but not to the host"));
            }
            Ok(Handle::copy_of(core, place))
        }
    }
}

// SAFETY: `convert` writes the place as the type that the place has, or fails.
unsafe impl IntoScript for Handle {
    unsafe fn write(self, core: &mut Core, place: Place) -> Result<()> {
        let held = self.place(core)?;
        // SAFETY: the caller vouches for one place and the root for the other.
        unsafe { core.convert(held, place) }
    }
}

impl Handle {
    /// Makes a script value of a Rust one. An object moves into the script heap.
    pub fn new(engine: &mut impl AsEngine, value: impl IntoScript) -> Result<Handle> {
        engine.lend().unmetered(|core| {
            let mut words = [0; 2];
            let any = Place::words(words.as_mut_ptr(), TypeId::ANY);
            // SAFETY: the words are a place for an `any`.
            unsafe {
                core.write_loosely(value, any)?;
                Handle::read(core, any)
            }
        })
    }

    /// Copies the value out.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// let primes = tercet::Handle::new(&mut engine, vec![2_i64, 3, 5])?;
    /// assert_eq!(primes.get::<Vec<u8>>(&mut engine)?, [2, 3, 5]);
    /// assert_eq!(primes.script_type(&mut engine)?.to_string(), "list of integer");
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn get<T: FromScript>(&self, engine: &mut impl AsEngine) -> Result<T> {
        // SAFETY: the root holds a value.
        engine.lend().unmetered(|core| unsafe { core.read_loosely(self.place(core)?) })
    }

    /// The type of the value; for an object, the one that it was made with.
    pub fn script_type(&self, engine: &mut impl AsEngine) -> Result<Type> {
        let core = engine.lend();
        Ok(core.type_from_id(self.place(&core)?.ty))
    }

    /// Reads a field of an object or a record.
    pub fn field<T: FromScript>(&self, engine: &mut impl AsEngine, name: &str) -> Result<T> {
        engine.lend().unmetered(|core| {
            let field = self.field_place(core, name)?;
            // SAFETY: it is a part of the root's value.
            unsafe { core.read_loosely(field) }.map_err(|error| error.while_doing(|| format!("cannot read `{name}`")))
        })
    }

    /// Assigns to a field of an object. After an error it has its old value.
    pub fn set_field(&self, engine: &mut impl AsEngine, name: &str, value: impl IntoScript) -> Result<()> {
        engine.lend().unmetered(|core| {
            let field = self.field_place(core, name)?;
            if core.types().object(self.0.ty).is_none() {
                return Err(Error::usage("a handle holds a copy of a record, which cannot be changed"));
            }
            // SAFETY: it is a field of an object that the root keeps alive.
            let assigned = unsafe { field.assign(core, |core, fresh| core.write_loosely(value, fresh)) };
            assigned.map_err(|error| error.while_doing(|| format!("cannot set `{name}`")))
        })
    }

    /// Calls the procedure that it holds, binding as [`Module::call`](crate::Module::call) does.
    pub fn call<'a, R: Returned>(&self, engine: &mut impl AsEngine, arguments: impl Into<Arguments<'a>>) -> Result<R> {
        engine.lend().enter(|core| {
            let ty = self.place(core)?.ty;
            if core.types().signature(ty).is_none() {
                return Err(Error::usage(format!("a `{}` is not a procedure", core.describe(ty))));
            }
            // SAFETY: the root holds a procedure value of that type.
            unsafe { arguments.into().call(core, "the procedure", self.0.words[0], ty) }
        })
    }

    /// Calls a method of the object or record that it holds, binding as [`Module::call`](crate::Module::call) does.
    pub fn call_method<'a, R: Returned>(
        &self,
        engine: &mut impl AsEngine,
        name: &str,
        arguments: impl Into<Arguments<'a>>,
    ) -> Result<R> {
        engine.lend().enter(|core| {
            let (closure, ty) = self.method(core, name)?;
            // SAFETY: the closure has that type.
            unsafe { arguments.into().with_receiver(self.clone()).call(core, name, closure, ty) }
        })
    }

    /// Borrows the Rust object that it holds. The engine stays borrowed, so no script can touch the object meanwhile.
    ///
    /// ```
    /// #[derive(tercet::Object)]
    /// struct Counter(u32);
    ///
    /// let mut engine = tercet::Engine::new();
    /// let counter = tercet::Handle::new(&mut engine, Counter(1))?;
    /// counter.borrow_mut::<Counter>(&mut engine)?.0 += 1;
    /// assert_eq!(counter.borrow::<Counter>(&mut engine)?.0, 2);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn borrow<'a, T: Object>(&self, engine: &'a mut impl AsEngine) -> Result<&'a T> {
        // SAFETY: it is such an object, and nothing can use or collect it while the engine is borrowed.
        unsafe { Ok(&*Borrow::<T>::shared(self.object::<T>(&engine.lend())?)?.pointer()) }
    }

    /// Borrows the Rust object that it holds, to change it.
    pub fn borrow_mut<'a, T: Object>(&self, engine: &'a mut impl AsEngine) -> Result<&'a mut T> {
        // SAFETY: as above.
        unsafe { Ok(&mut *Borrow::<T>::unique(self.object::<T>(&engine.lend())?)?.pointer()) }
    }

    #[inline(always)]
    pub(crate) fn check(&self, core: &Core) -> Result<()> {
        if self.0.engine != core.id() {
            return Err(Error::wrong_engine());
        }
        if self.0.is_dead.load(Relaxed) {
            return Err(Error::usage("this handle's value was collected with the object that held it"));
        }
        Ok(())
    }

    /// # Safety
    /// The place must hold a value.
    pub(crate) unsafe fn copy_of(core: &Core, place: Place) -> Handle {
        let mut words: Box<[u64]> = vec![0; core.types().layout(place.ty).size.div_ceil(8) as usize].into();
        // SAFETY: the words have room for its memory form.
        unsafe { Place::memory(words.as_mut_ptr().cast(), place.ty).copy_from(core, place) };
        core.root(core.types().canonical(place.ty), words)
    }

    /// Only for reading.
    pub(crate) fn place(&self, core: &Core) -> Result<Place> {
        self.check(core).map(|()| Place::memory(self.0.words.as_ptr().cast_mut().cast(), self.0.ty))
    }

    fn object<T: Object>(&self, core: &Core) -> Result<*mut u8> {
        let (ty, wanted) = (self.place(core)?.ty, T::script_type());
        match core.fit(&wanted, ty) {
            Fit::No => Err(Error::usage(format!("the handle holds a `{}`, not a `{wanted}`", core.describe(ty)))),
            _ => Ok(self.0.words[0] as *mut u8),
        }
    }

    fn field_place(&self, core: &Core, name: &str) -> Result<Place> {
        let (types, place) = (core.types(), self.place(core)?);
        let mut fields = Vec::new();
        for (index, field) in types.record(place.ty).iter().flat_map(|record| record.fields.iter().enumerate()) {
            fields.push((core.name(field.name), place.part(core, index, field.ty)));
        }
        for class in types.ancestry(place.ty, Revelations::All) {
            // Only its operations see the fields of a shared object.
            let Some(object) = types.object(class).filter(|object| object.kind == ObjectKind::Plain) else { continue };
            for (field, offset) in object.fields.iter().zip(&types.instance(class).field_offsets) {
                fields.push((core.name(field.name), Place::memory((self.0.words[0] + offset) as *mut u8, field.ty)));
            }
        }
        self.find(core, "field", name, fields)
    }

    fn method(&self, core: &Core, name: &str) -> Result<(u64, TypeId)> {
        let (types, ty) = (core.types(), self.place(core)?.ty);
        let mut methods = Vec::new();
        let mut members: Vec<_> = types.record(ty).iter().flat_map(|record| &record.members).collect();
        for class in types.ancestry(ty, Revelations::All) {
            let Some(object) = types.object(class) else { continue };
            members.extend(&object.members);
            for (index, method) in (0..).zip(&object.methods) {
                let slot = types.slot(MethodRef { owner: class, index });
                methods.push((core.name(method.name), (types.version(ty, slot), method.signature)));
            }
        }
        for member in members {
            if let MemberKind::Method(procedure) = member.kind {
                methods
                    .push((core.name(member.name), (Some(procedure), core.program().procedures[procedure].signature)));
            }
        }
        let (procedure, signature) = self.find(core, "method", name, methods)?;
        let procedure = procedure.ok_or_else(|| Error::runtime(format!("method `{name}` is abstract")))?;
        Ok((core.attempt(|runtime| runtime.static_closure(procedure))?.to_word(), signature))
    }

    fn find<T: Copy>(&self, core: &Core, noun: &str, name: &str, known: Vec<(&str, T)>) -> Result<T> {
        known.iter().find(|(known, _)| *known == name).map(|&(_, found)| found).ok_or_else(|| {
            let hint = suggestion(name, known.iter().map(|&(known, _)| known));
            Error::usage(format!("`{}` has no {noun} named `{name}`{hint}", core.describe(self.0.ty)))
        })
    }
}

impl PartialEq for Handle {
    fn eq(&self, other: &Handle) -> bool {
        (self.0.engine, self.0.ty, &self.0.words) == (other.0.engine, other.0.ty, &other.0.words)
    }
}

impl Eq for Handle {}

impl std::hash::Hash for Handle {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.0.words.hash(hasher);
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle").finish_non_exhaustive()
    }
}
