//! From a source, with all that it imports, to bytecode.

#![forbid(unsafe_code)]

use std::path::Path;

use bumpalo::Bump;

use crate::budget::Budget;
use crate::check::{Checked, check};
use crate::diagnostic::Diagnostic;
use crate::importable::FileId;
use crate::lower::lower;
use crate::name::Name;
use crate::program::{ModuleId, ProcId, Program};
use crate::source::{Source, Span};
use crate::types::TypeId;

/// What the compiler asks of its host.
pub trait Surroundings {
    /// The source in a file such as `tally.tct`, `IO.i3` or `List.mg`, looked for beside `importer` first.
    /// An error says why a file that is there cannot be read.
    fn find(&mut self, file_name: &str, importer: &Source) -> Result<Option<Source>, String>;

    /// The file that [`find`](Self::find) would read, if the source is in one.
    fn locate(&mut self, _file_name: &str, _importer: &Source) -> Option<Located> {
        None
    }

    /// Which file a path leads to, if any.
    fn identify(&mut self, _path: &Path) -> Option<FileId> {
        None
    }

    /// The names of the `.m3` files beside an interface, in order: where to look if its own module leaves parts out.
    fn modules_beside(&mut self, _interface: &Source) -> Vec<String> {
        Vec::new()
    }

    /// The result type of one call of a procedure that has a type rule, or why the call is wrong.
    fn result_type(&mut self, program: &mut Program, call: RuledCall<'_>) -> Result<TypeId, String>;

    /// Called when `module` and what it imports have been checked without an error, and are about to be lowered.
    fn before_lowering(&mut self, _program: &mut Program, _module: ModuleId) {}
}

pub struct Located {
    pub id: FileId,
    /// Whether it is in the importer's own folder.
    pub is_beside: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct RuledCall<'a> {
    pub procedure: ProcId,
    pub type_arguments: &'a [TypeId],
    /// The types of the actuals before any conversion, in the order of their formals. Defaults are left out.
    pub actuals: &'a [TypeId],
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// What `import` will call a script or a declarations file, in place of any module of that name. Declarations
    /// without a name join the prelude. A Modula-3 unit has the name in its heading.
    pub name: &'a str,
    /// The file that holds the source. Importing that gives this module.
    pub file: Option<&'a FileId>,
    /// An earlier entry of a REPL, whose top-level names this one sees, may declare again, and passes on.
    pub continues: Option<ModuleId>,
    /// An earlier version of the script, whose variables keep their values. Its statements do not run again.
    pub replaces: Option<ModuleId>,
    /// A top-level expression is a statement that writes its value and type, as in a REPL.
    pub echoes: bool,
    /// Stop after checking.
    pub only_checks: bool,
    /// Fill [`Compiled::index`].
    pub indexes: bool,
}

#[derive(Debug, Default)]
pub struct Compiled {
    /// Absent if there were errors. Then nothing can reach what was added to the program.
    pub module: Option<ModuleId>,
    /// The modules loaded, each after those that it needs: the order in which their bodies run.
    pub modules: Vec<ModuleId>,
    /// Errors and warnings, in the order of their places.
    pub diagnostics: Vec<Diagnostic>,
    pub index: Index,
}

/// What an editor needs to know of the source itself, errors or not.
#[derive(Debug, Default)]
pub struct Index {
    pub mentions: Vec<Mention>,
    pub calls: Vec<CallMention>,
    /// Every name that the source declares or imports, with the stretch where it is visible.
    pub visible: Vec<(Span, Symbol)>,
    /// For each `base.member`, the span of the member, empty if it is missing, and all that could stand there.
    pub selections: Vec<(Span, Vec<Symbol>)>,
}

#[derive(Clone, Debug)]
pub struct Mention {
    pub span: Span,
    pub symbol: Symbol,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: Name,
    pub kind: SymbolKind,
    /// Its type; for a type, itself.
    pub ty: Option<TypeId>,
    /// Its name in its declaration, whose documentation is the comments above. Built-in names have none.
    pub definition: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Constant,
    Variable,
    Field,
    Procedure,
    Method,
    Type,
    Variant,
    Exception,
    Module,
}

#[derive(Clone, Debug)]
pub struct CallMention {
    /// The whole call.
    pub span: Span,
    pub callee: Span,
    pub signature: TypeId,
    /// Whether the first formal is bound by the callee expression, as a method's receiver is.
    pub has_receiver: bool,
    /// The span of each actual as written, and the formal that the binder gave it.
    pub actuals: Vec<(Span, Option<u32>)>,
}

/// Of both trees together, for dense code.
const TREE_BYTES_PER_SOURCE_BYTE: usize = 28;
const LARGEST_FIRST_BLOCK: usize = 24 << 20;

pub fn compile(
    program: &mut Program,
    source: Source,
    options: Options<'_>,
    surroundings: &mut dyn Surroundings,
) -> Compiled {
    compile_within(Budget::of_load(), program, source, options, surroundings)
}

pub(crate) fn compile_within(
    budget: Budget,
    program: &mut Program,
    source: Source,
    options: Options<'_>,
    surroundings: &mut dyn Surroundings,
) -> Compiled {
    // One block, which the allocator can keep for the next load: fresh pages are a third of the cost of compiling.
    let arena = Bump::with_capacity((source.text.len() * TREE_BYTES_PER_SOURCE_BYTE).min(LARGEST_FIRST_BLOCK));
    program.types.budget = budget;
    let Checked { module, modules, tree, mut diagnostics, index, additions } =
        check(program, &arena, source, options, surroundings);
    let has_errors = |diagnostics: &[Diagnostic]| diagnostics.iter().any(Diagnostic::is_error);
    if !options.only_checks && !has_errors(&diagnostics) {
        program.types.budget.renew();
        surroundings.before_lowering(program, module);
        diagnostics.extend(lower(program, &tree));
    }
    program.types.budget = Budget::unlimited();
    // Code that is checked more than once, as a generic procedure is, would repeat itself.
    diagnostics.sort_by(|a, b| (a.span, &a.message).cmp(&(b.span, &b.message)));
    diagnostics.dedup_by(|a, b| (a.span, &a.message) == (b.span, &b.message));
    let is_sound = !has_errors(&diagnostics);
    if is_sound && !options.only_checks {
        additions.commit(program);
    } else {
        // The host's operators are found without an import, so they must not outlast a failure.
        modules.iter().for_each(|&module| program.modules[module].operators.clear());
    }
    Compiled { module: is_sound.then_some(module), modules, diagnostics, index }
}
