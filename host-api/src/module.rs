//! What a loaded script exports.

use tercet_engine::constant::Const;
use tercet_engine::program::{GlobalId, Item, ModuleId, ProcId};
use tercet_engine::runtime::Word;
use tercet_engine::types::TypeId;

use crate::core::Core;
use crate::engine::Sealed;
use crate::value::Place;
use crate::{Actuals, Arguments, AsEngine, Engine, Error, FromScript, IntoScript, Procedure, Result, Returned};

/// A loaded script. It stays valid when the script is reloaded.
///
/// ```
/// let mut engine = tercet::Engine::new();
/// let game = engine.load("game", "export var lives := 3\nexport procedure die() lives -= 1 end")?;
/// game.set(&mut engine, "lives", 5)?;
/// game.call::<()>(&mut engine, "die", ())?;
/// assert_eq!(game.get::<i64>(&mut engine, "lives")?, 4);
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Module {
    engine: u64,
    pub(crate) number: u64,
}

impl Module {
    /// Whether it exports something of this name, such as a handler that scripts may leave out.
    pub fn has(self, engine: &mut impl AsEngine, name: &str) -> bool {
        self.exported(&engine.lend(), name).is_ok()
    }

    /// Reads an exported variable, constant or procedure.
    pub fn get<T: FromScript>(self, engine: &mut impl AsEngine, name: &str) -> Result<T> {
        engine.lend().unmetered(|core| {
            let constant = |core: &Core, constant: &Const, ty| {
                Ok(Place::memory(core.attempt(|runtime| runtime.box_constant(constant, ty))?, ty))
            };
            let place = match self.exported(core, name)? {
                Item::Global(global) | Item::HostConstant(global) => core.global(global)?,
                Item::Constant(value, ty) => constant(core, &value, ty)?,
                Item::Procedure(procedure, ty) => constant(core, &Const::Procedure(procedure), ty)?,
                _ => return Err(Error::usage(format!("`{name}` is not a value"))),
            };
            // SAFETY: the module has run, so its variables hold values.
            unsafe { core.read_loosely(place) }.map_err(|error| error.while_doing(|| format!("cannot read `{name}`")))
        })
    }

    /// Assigns to an exported variable. After an error it has its old value.
    pub fn set(self, engine: &mut impl AsEngine, name: &str, value: impl IntoScript) -> Result<()> {
        engine.lend().unmetered(|core| {
            let Item::Global(global) = self.exported(core, name)? else {
                return Err(Error::usage(format!("`{name}` is not a variable")));
            };
            // SAFETY: it is the place of a variable.
            let assigned = unsafe { core.global(global)?.assign(core, |core, fresh| core.write_loosely(value, fresh)) };
            assigned.map_err(|error| error.while_doing(|| format!("cannot set `{name}`")))
        })
    }

    /// Calls an exported procedure by name, with keywords, defaults and conversions as a script has them.
    /// [`Engine::procedure`] gives a much faster way for calls that are made often.
    pub fn call<'a, R: Returned>(
        self,
        engine: &mut impl AsEngine,
        name: &str,
        arguments: impl Into<Arguments<'a>>,
    ) -> Result<R> {
        engine.lend().enter(|core| {
            let (closure, ty) = self.callable(core, name)?;
            // SAFETY: the closure has that type.
            unsafe { arguments.into().call(core, name, closure, ty) }
        })
    }

    pub(crate) fn compiled(self, core: &Core) -> Result<ModuleId> {
        if self.engine != core.id() {
            return Err(Error::wrong_engine());
        }
        core.state().loader.modules.get(&self.number).copied().ok_or_else(|| Error::usage("this module is not loaded"))
    }

    pub(crate) fn loaded(self, core: &Core) -> Result<ModuleId> {
        let module = self.compiled(core)?;
        if core.state().loader.unrun.contains(&module) {
            return Err(Error::usage("this module has been compiled but not run"));
        }
        Ok(module)
    }

    fn exported(self, core: &Core, name: &str) -> Result<Item> {
        let module = &core.program().modules[self.loaded(core)?];
        let title = core.name(module.name);
        match core.program().names.find(name).and_then(|name| module.scope.get(&name)) {
            Some(declared) if declared.is_exported => Ok(declared.item.clone()),
            Some(_) => {
                Err(Error::usage(format!("`{title}` does not export `{name}`; write `export` before its declaration")))
            }
            None => {
                let exported = module.scope.iter().filter(|(_, declared)| declared.is_exported);
                let hint = suggestion(name, exported.map(|(&name, _)| core.name(name)));
                Err(Error::usage(format!("`{title}` has nothing named `{name}`{hint}")))
            }
        }
    }

    /// The closure of an exported procedure, or the one in an exported variable, with its type.
    fn callable(self, core: &mut Core, name: &str) -> Result<(u64, TypeId)> {
        match self.exported(core, name)? {
            Item::Procedure(procedure, ty) => Ok((core.static_closure(procedure)?, ty)),
            Item::Global(global) if core.types().signature(core.program().globals[global].ty).is_some() => {
                let place = core.global(global)?;
                // SAFETY: the variable holds a procedure value.
                Ok((unsafe { place.reference() } as u64, place.ty))
            }
            Item::Generic(..) => Err(Error::usage(format!("`{name}` is generic; export a procedure that calls it"))),
            _ => Err(Error::usage(format!("`{name}` is not a procedure"))),
        }
    }
}

/// What to add to a message about a name that is not among `known`.
pub(crate) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let nearest = tercet_engine::spelling_hint::nearest(name, known.map(|known| (known, known)));
    nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default()
}

impl Core {
    pub(crate) fn module_handle(&self, module: ModuleId) -> Module {
        let loader = &mut self.state().loader;
        let known = loader.modules.iter().find(|&(_, &known)| known == module);
        known.map(|(&number, _)| Module { engine: self.id(), number }).unwrap_or_else(|| self.new_module_handle(module))
    }

    pub(crate) fn new_module_handle(&self, module: ModuleId) -> Module {
        let loader = &mut self.state().loader;
        loader.handles_made += 1;
        loader.modules.insert(loader.handles_made, module);
        Module { engine: self.id(), number: loader.handles_made }
    }

    pub(crate) fn global(&self, global: GlobalId) -> Result<Place> {
        Ok(Place::memory(self.attempt(|runtime| runtime.global_address(global))?, self.program().globals[global].ty))
    }

    pub(crate) fn static_closure(&self, procedure: ProcId) -> Result<u64> {
        self.attempt(|runtime| runtime.static_closure(procedure)).map(Word::to_word)
    }
}

impl<Ctx: 'static> Engine<Ctx> {
    /// A typed handle to an exported procedure. The types are checked here, once; an error names the formal.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// let maths = engine.load("maths", "export procedure square(x: real): real = x * x")?;
    /// let square = engine.procedure::<(f64,), f64>(maths, "square")?;
    /// assert_eq!(square.call(&mut engine, (1.5,))?, 2.25);
    /// let error = engine.procedure::<(String,), f64>(maths, "square").unwrap_err();
    /// assert!(error.kind() == tercet::ErrorKind::Usage && error.message().contains("formal `x` is `real`"));
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn procedure<A: Actuals, R: Returned>(&mut self, module: Module, name: &str) -> Result<Procedure<A, R>> {
        self.lend().enter(|core| {
            let (closure, ty) = module.callable(core, name)?;
            // SAFETY: the closure has that type.
            let procedure = unsafe { Procedure::new(core, closure, ty) };
            procedure.map_err(|error| error.while_doing(|| format!("cannot call `{name}` from Rust")))
        })
    }
}
