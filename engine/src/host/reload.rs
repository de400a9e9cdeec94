//! Replaces modules while their state lives on.
//!
//! A script is compiled afresh, and then tied to its predecessor: types whose values look the same become the same
//! type, variables of such types keep their memory, and the values of top-level procedures lead to the new code.
//! Old procedures are left as they are, so a suspended task ends in the code that it began in. Until the host has run
//! the new initialisers, every step can be undone.

use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::bytecode::{Base, Instr, Region};
use crate::compile::{Compiled, Located, Options, RuledCall, Surroundings, compile};
use crate::importable::{FileId, Importable};
use crate::name::Name;
use crate::program::{Body, Exception, ExceptionId, Global, GlobalId, Item, ModuleId, ProcId, Program};
use crate::runtime::Runtime;
use crate::source::{Source, Span};
use crate::table::IdSet;
use crate::types::{Superseded, TypeId};

/// Why the state cannot be kept, and where the new source changes it.
pub struct Refusal {
    pub message: String,
    pub span: Span,
    pub help: &'static str,
}

pub struct Reload {
    /// Each module and its successor.
    pub modules: Vec<(ModuleId, ModuleId)>,
    /// The variables that both versions use.
    pub kept: Vec<GlobalId>,
    /// Each variable whose type has changed, and its successor, which the host must fill.
    pub retyped: Vec<(GlobalId, GlobalId)>,
    /// The variables that only the old version has.
    dropped: Vec<GlobalId>,
    /// Each top-level procedure, and its successor if that can be called in the same way.
    procedures: HashMap<ProcId, Option<ProcId>>,
    /// The types that have no successor.
    lost: Vec<TypeId>,
    before: Before,
    is_switched: bool,
}

struct Before {
    importable: Importable,
    exceptions: Vec<(ExceptionId, Exception)>,
    globals: Vec<(GlobalId, Global)>,
    types: Vec<Superseded>,
}

/// Ties the types of a module to its predecessor's before any code depends on which they are.
struct Successor<'a> {
    surroundings: &'a mut dyn Surroundings,
    reload: &'a mut Reload,
    predecessor: ModuleId,
    known: IdSet<TypeId>,
}

impl Surroundings for Successor<'_> {
    fn find(&mut self, file_name: &str, importer: &Source) -> Result<Option<Source>, String> {
        self.surroundings.find(file_name, importer)
    }

    fn locate(&mut self, file_name: &str, importer: &Source) -> Option<Located> {
        self.surroundings.locate(file_name, importer)
    }

    fn identify(&mut self, path: &Path) -> Option<FileId> {
        self.surroundings.identify(path)
    }

    fn result_type(&mut self, program: &mut Program, call: RuledCall<'_>) -> Result<TypeId, String> {
        self.surroundings.result_type(program, call)
    }

    fn before_lowering(&mut self, Program { modules, types, .. }: &mut Program, module: ModuleId) {
        let (old, new) = (&modules[self.predecessor].types, &modules[module].types);
        self.reload.lost.extend(types.succeed(old, new, &self.known, &mut self.reload.before.types));
        types.lay_out_classes();
    }
}

impl Reload {
    /// The program must have just been swept, so that it holds nothing of a compilation that failed.
    pub fn begin(program: &Program) -> Reload {
        program.types.lay_out_classes();
        let before = Before {
            importable: program.importable.clone(),
            exceptions: program.exceptions.iter().map(|(id, exception)| (id, exception.clone())).collect(),
            globals: Vec::new(),
            types: Vec::new(),
        };
        let (modules, kept, retyped, dropped, procedures, lost) = Default::default();
        Reload { modules, kept, retyped, dropped, procedures, lost, before, is_switched: false }
    }

    /// Compiles the successor of `old`. The modules that it imports must have had their turn.
    pub fn recompile(
        &mut self,
        program: &mut Program,
        old: ModuleId,
        source: Source,
        surroundings: &mut dyn Surroundings,
    ) -> Compiled {
        let title = program.names[program.modules[old].name].to_owned();
        let known = program.types.ids().collect();
        let mut successor = Successor { surroundings, reload: self, predecessor: old, known };
        let compiled = compile(
            program,
            source,
            Options { name: &title, replaces: Some(old), ..Options::default() },
            &mut successor,
        );
        if let Some(new) = compiled.module {
            self.tie(program, old, new);
        }
        compiled
    }

    fn tie(&mut self, program: &mut Program, old: ModuleId, new: ModuleId) {
        self.modules.push((old, new));
        let mut renamed = HashMap::new();
        let mut declared: Vec<_> =
            program.modules[old].scope.iter().map(|(&name, it)| (it.span, name, it.item.clone())).collect();
        declared.sort_by_key(|&(span, ..)| span);
        for (_, name, item) in declared {
            match (item, program.modules[new].scope.get(&name).map(|declared| &declared.item)) {
                (Item::Procedure(procedure, old_type), successor) if program.procedures[procedure].module == old => {
                    let successor = match successor {
                        Some(&Item::Procedure(successor, ty)) if program.types.can_stand_for(old_type, ty) => {
                            Some(successor)
                        }
                        _ => None,
                    };
                    self.procedures.insert(procedure, successor);
                }
                (Item::Global(global), _) if program.globals[global].module == old => match program
                    .own_variable(new, name)
                {
                    None => self.dropped.push(global),
                    Some(successor)
                        if program.types.can_stand_for(program.globals[global].ty, program.globals[successor].ty) =>
                    {
                        let row = program.globals[successor].clone();
                        self.before.globals.push((global, std::mem::replace(&mut program.globals[global], row)));
                        self.kept.push(global);
                        renamed.insert(successor, global);
                    }
                    Some(successor) => self.retyped.push((global, successor)),
                },
                _ => {}
            }
        }
        rename_globals(program, new, &renamed);
    }

    /// The exception whose argument has another type now, if there is one. Running code would misread it.
    pub fn changed_exception(&self, program: &Program) -> Option<Refusal> {
        let (id, _) =
            self.before.exceptions.iter().find(|(id, old)| match (old.argument, program.exceptions[*id].argument) {
                (Some(old), Some(new)) => !program.types.same(old, new),
                (old, new) => old != new,
            })?;
        let Exception { name, module, .. } = program.exceptions[*id];
        Some(Refusal {
            message: format!("the argument of exception `{}` has changed", &program.names[name]),
            span: module
                .and_then(|module| program.modules[module].scope.get(&name))
                .map_or(Span::NOWHERE, |it| it.span),
            help: "rename the exception",
        })
    }

    /// Why a host's handle to `procedure` would not call the new code, if it would not.
    pub fn orphan(&self, program: &Program, procedure: ProcId) -> Option<Refusal> {
        let name = program.procedures[procedure].name;
        (self.procedures.get(&procedure) == Some(&None)).then(|| Refusal {
            message: format!("the host holds `{}`, which is gone or has another signature", &program.names[name]),
            span: self.place_of(program, name),
            help: "keep the procedure as it was, and add another beside it",
        })
    }

    /// Looks for a value of a type that has no successor, in the variables that live on and in `held`.
    pub fn lost_value(&self, runtime: &mut Runtime, held: &[u64]) -> Option<Refusal> {
        let gone = self.dropped.iter().copied().chain(self.retyped.iter().map(|&(old, _)| old)).collect();
        let ty = runtime.find_value(&self.lost, &gone, held)?;
        let program = &runtime.program;
        let shown = program.describe_type(ty, crate::source::Spelling::Script);
        Some(Refusal {
            message: format!("a `{shown}` is still in use, but its type is gone or has other fields"),
            span: program.types.name(ty).map_or(Span::NOWHERE, |name| self.place_of(program, name)),
            help: "rename the variables that lead to it, so that they start afresh",
        })
    }

    /// Where a successor declares `name`.
    pub fn place_of(&self, program: &Program, name: Name) -> Span {
        let declared = self.modules.iter().find_map(|&(_, new)| program.modules[new].scope.get(&name));
        declared.map_or(Span::NOWHERE, |declared| declared.span)
    }

    /// Sends method calls and procedure values to the new code.
    pub fn switch(&mut self, runtime: &mut Runtime) {
        self.is_switched = true;
        runtime.refresh_methods();
        self.successions().for_each(|(old, new)| runtime.redirect_closure(old, new));
        runtime.discard_compiled_code();
    }

    fn successions(&self) -> impl Iterator<Item = (ProcId, ProcId)> {
        self.procedures.iter().filter_map(|(&old, &new)| Some((old, new?)))
    }

    /// Makes the imported names of a module that is not recompiled, as a REPL's is not, mean their successors.
    pub fn update_imports(&self, program: &mut Program, module: ModuleId) {
        for declared in program.modules[module].scope.values_mut() {
            match &mut declared.item {
                Item::Module(module) => *module = successor(&self.modules, *module),
                Item::Global(global) => *global = successor(&self.retyped, *global),
                Item::Procedure(procedure, _) => {
                    *procedure = self.procedures.get(procedure).copied().flatten().unwrap_or(*procedure)
                }
                _ => {}
            }
        }
    }

    pub fn undo(self, runtime: &mut Runtime) {
        if self.is_switched {
            self.successions().for_each(|(old, new)| runtime.redirect_closure(new, old));
        }
        let (program, Before { importable, exceptions, globals, types }) = (&mut runtime.program, self.before);
        program.importable = importable;
        exceptions.into_iter().for_each(|(id, exception)| program.exceptions[id] = exception);
        globals.into_iter().for_each(|(id, global)| program.globals[id] = global);
        program.types.redefine(types);
        runtime.refresh_methods();
        runtime.discard_compiled_code();
    }
}

fn successor<T: Copy + PartialEq>(successions: &[(T, T)], old: T) -> T {
    successions.iter().find(|&&(known, _)| known == old).map_or(old, |&(_, new)| new)
}

/// Two ids for one variable would mislead the optimiser, so the new code gets the old one.
fn rename_globals(program: &mut Program, module: ModuleId, renamed: &HashMap<GlobalId, GlobalId>) {
    let rename = |global: &mut GlobalId| *global = renamed.get(global).copied().unwrap_or(*global);
    for declared in program.modules[module].scope.values_mut() {
        if let Item::Global(global) = &mut declared.item {
            rename(global);
        }
    }
    let own: Vec<_> = program.procedures.iter().filter(|(_, it)| it.module == module).map(|(id, _)| id).collect();
    for procedure in own {
        let Body::Bytecode(code) = &mut program.procedures[procedure].body else { continue };
        for instr in &mut Arc::make_mut(code).instrs {
            if let Instr::AddressOf { address, .. } | Instr::Load { address, .. } | Instr::Store { address, .. } = instr
                && let Base::Global(global) = &mut address.base
            {
                rename(global);
            }
            if let Instr::Load { region: Region::Global(global), .. }
            | Instr::Store { region: Region::Global(global), .. } = instr
            {
                rename(global);
            }
        }
    }
}
