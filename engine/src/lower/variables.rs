//! Variables: each is a run of registers that holds its value or says where that is.
//!
//! A closure captures a variable by copying those words into its environment.

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::analysis::{Analysis, Usage};
use super::arrays::View;
use super::operations::run_of;
use super::places::{Location, Place};
use super::{Lowerer, Words};
use crate::bytecode::{Reg, Region};
use crate::typed::{Expr, ExprKind, Tree, VarId, VariableKind};
use crate::types::{Mem, Mode, Passing, TypeId};

/// What a variable's words are.
#[derive(Clone, Copy)]
pub enum Form {
    Leaves,
    /// Its address; for an open array, followed by its lengths and perhaps its first index.
    Address(Region),
    /// The address of a cell.
    Future,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub ty: TypeId,
    pub usage: Usage,
    pub form: Form,
    /// The least and the greatest value, where more is known than its type says.
    pub range: Option<(i64, i64)>,
    first: Reg,
    /// It has exactly one leaf, in a register.
    is_scalar: bool,
    /// That of the frame whose registers it is in.
    depth: u32,
}

impl Variable {
    fn new(ty: TypeId, usage: Usage) -> Variable {
        Variable { ty, usage, form: Form::Leaves, first: Reg(0), is_scalar: false, depth: 0, range: None }
    }
}

/// The tree's variables, then the environment of each group, then those that lowering makes up.
pub struct Variables {
    all: Vec<Variable>,
    first_environment: usize,
    /// Sets apart the regions of shared variables and environments.
    next_region_offset: u32,
}

impl Variables {
    pub fn new(tree: &Tree<'_>, analysis: &Analysis) -> Variables {
        let first_environment = analysis.usages.len();
        let reference = Variable::new(TypeId::ADDRESS, Usage::default());
        let mut all = vec![reference; first_environment + analysis.groups.len()];
        for (id, variable) in tree.variables.iter() {
            all[id.0 as usize] = Variable::new(variable.ty, analysis.usages[id.0 as usize]);
        }
        for future in tree.module_futures.keys() {
            all[future.0 as usize].form = Form::Future;
        }
        Variables { all, first_environment, next_region_offset: 0 }
    }

    pub fn environment_of(&self, group: usize) -> VarId {
        VarId((self.first_environment + group) as u32)
    }

    pub fn set_range(&mut self, variable: VarId, range: (i64, i64)) {
        self.all[variable.0 as usize].range = Some(range);
    }
}

impl std::ops::Index<VarId> for Variables {
    type Output = Variable;

    fn index(&self, variable: VarId) -> &Variable {
        &self.all[variable.0 as usize]
    }
}

/// What a closure has captured. It grows as the closure's code is emitted, and is filled in afterwards.
pub struct Environment {
    /// The variable that stands for the environment itself.
    pub own: Option<VarId>,
    /// The one word of this variable is the whole environment.
    pub sole: Option<VarId>,
    pub captures: Vec<(VarId, u32)>,
    offsets: HashMap<VarId, u32>,
    /// Where the next capture goes, from the environment's address.
    pub end: u32,
    pub region: Region,
}

impl Environment {
    pub fn new(start: u32, region: Region) -> Environment {
        Environment { own: None, sole: None, captures: Vec::new(), offsets: HashMap::new(), end: start, region }
    }

    fn offset_of(&mut self, variable: VarId, words: usize) -> u32 {
        *self.offsets.entry(variable).or_insert_with(|| {
            let offset = self.end;
            self.captures.push((variable, offset));
            self.end += 8 * words as u32;
            offset
        })
    }
}

impl Lowerer<'_> {
    pub fn is_future(&self, expr: &Expr<'_>) -> bool {
        matches!(expr.kind, ExprKind::Variable(variable) if self.tree.variables[variable].kind == VariableKind::Future)
    }

    /// A region of its own, for `bytes` that several procedures reach.
    pub fn shared_region(&mut self, bytes: u32) -> Region {
        let offset = self.variables.next_region_offset;
        self.variables.next_region_offset = offset.wrapping_add(bytes);
        Region::Captured { owner: self.enclosing.id, offset }
    }

    /// Says that the variable's words lie from `first`.
    pub fn bind(&mut self, variable: VarId, form: Form, first: Reg) {
        let leaves = if let Form::Leaves = form { self.leaf_count(self.variables[variable].ty) } else { 0 };
        let bound = &mut self.variables.all[variable.0 as usize];
        (bound.form, bound.first, bound.is_scalar, bound.depth) = (form, first, leaves == 1, self.frame.depth);
        if bound.is_scalar && !bound.usage.is_assigned && first < self.code.top() {
            self.code.mark_unchanging(first);
        }
    }

    /// The register of a scalar variable that is in one of this frame's.
    #[inline]
    pub fn own_register(&self, variable: VarId) -> Option<Reg> {
        let variable = &self.variables[variable];
        (variable.is_scalar && variable.depth == self.frame.depth).then_some(variable.first)
    }

    /// Makes a variable of a value that never changes, so that parts split off from this procedure can capture it.
    pub fn name_value(&mut self, ty: TypeId, form: Form, first: Reg) -> VarId {
        let variable = VarId(self.variables.all.len() as u32);
        self.variables.all.push(Variable::new(ty, Usage::default()));
        self.bind(variable, form, first);
        variable
    }

    pub fn name_word(&mut self, word: Reg) -> VarId {
        self.name_value(TypeId::ADDRESS, Form::Leaves, word)
    }

    /// The register of a variable that has one word.
    pub fn word_of(&mut self, variable: VarId) -> Reg {
        self.first_word(variable, 0..1)
    }

    /// How the variable's words are stored in an environment.
    pub fn capture_mems(&self, variable: VarId) -> SmallVec<[Mem; 4]> {
        let Variable { ty, form, .. } = self.variables[variable];
        match form {
            Form::Leaves => self.leaves(ty).iter().map(|leaf| leaf.mem).collect(),
            Form::Future => smallvec![Mem::Ref],
            Form::Address(_) => {
                let mut mems: SmallVec<_> = smallvec![Mem::I64; self.passed_words(Mode::Var, ty)];
                mems[0] = Mem::Ref;
                mems
            }
        }
    }

    pub fn passed_words(&self, mode: Mode, ty: TypeId) -> usize {
        match self.types().passing(mode, ty) {
            Passing::Leaves => self.leaf_count(ty),
            Passing::Address => 1,
            Passing::Open { dimensions, keeps_first } => 1 + dimensions as usize + usize::from(keeps_first),
        }
    }

    /// The first of consecutive registers with those of the variable's words, loaded if it is captured.
    pub fn first_word(&mut self, variable: VarId, words: std::ops::Range<usize>) -> Reg {
        let Variable { first, depth, .. } = self.variables[variable];
        if depth == self.frame.depth {
            return first.plus(words.start);
        }
        let mems = self.capture_mems(variable);
        let (register, environment) = self.frame.environment.as_mut().expect("what captures has an environment");
        if environment.own == Some(variable) || environment.sole == Some(variable) {
            return *register;
        }
        let offset = environment.offset_of(variable, mems.len());
        let (start, first) = (Location::at(*register, 0, environment.region), self.code.top());
        for position in words {
            self.code.load(mems[position], start.plus(offset + 8 * position as u32));
        }
        first
    }

    /// All of a variable's words, as an environment holds them.
    pub fn captured_words(&mut self, variable: VarId) -> Words {
        let count = self.capture_mems(variable).len();
        run_of(self.first_word(variable, 0..count), count)
    }

    fn region_of(&self, variable: VarId) -> Region {
        match self.variables[variable] {
            Variable { form: Form::Address(Region::Frame), depth, .. } if depth != self.frame.depth => Region::Unknown,
            Variable { form: Form::Address(region), .. } => region,
            _ => Region::Unknown,
        }
    }

    pub fn variable_place(&mut self, variable: VarId) -> Place {
        match self.variables[variable].form {
            Form::Leaves => {
                let count = self.leaf_count(self.variables[variable].ty);
                Place::Words(run_of(self.first_word(variable, 0..count), count))
            }
            Form::Address(_) => Place::Memory(Location::at(self.word_of(variable), 0, self.region_of(variable))),
            Form::Future => Place::Memory(self.await_future(variable)),
        }
    }

    pub fn variable_view(&mut self, variable: VarId) -> View {
        let ty = self.variables[variable].ty;
        let first = self.first_word(variable, 0..self.passed_words(Mode::Var, ty));
        self.view_at(first, ty, self.region_of(variable))
    }

    pub fn lives_in_registers(&self, variable: VarId) -> bool {
        let Variable { ty, usage, .. } = self.variables[variable];
        self.in_registers(ty) && !usage.needs_address && !(usage.is_assigned && usage.is_shared)
    }

    /// Gives memory, with undefined contents, to a variable that needs it.
    fn allocate_variable(&mut self, variable: VarId) -> Location {
        let Variable { ty, usage, .. } = self.variables[variable];
        let mut location = if usage.escapes { self.heap_temporary(ty) } else { self.temporary(ty) };
        // The optimiser takes a copy or an alias of frame memory to touch `Frame`, so that has no other region.
        if usage.is_shared && location.region != Region::Frame {
            location.region = self.shared_region(self.size(ty));
        }
        let address = self.code.address_of(location);
        self.bind(variable, Form::Address(location.region), address);
        location
    }

    pub fn declare(&mut self, variable: VarId, value: &Expr<'_>) {
        let Variable { ty, usage, .. } = self.variables[variable];
        if self.types().is_open(ty) {
            let view = self.copied_view(value, ty, usage.escapes);
            self.bind_view(variable, &view);
        } else if self.lives_in_registers(variable) {
            let first = self.push_value(value, ty);
            self.bind(variable, Form::Leaves, first);
        } else {
            let location = self.allocate_variable(variable);
            self.initialise(location, ty, value);
        }
    }

    /// Declares the variable as a copy of what is at `source`.
    pub fn declare_copy(&mut self, variable: VarId, source: Place) {
        let ty = self.variables[variable].ty;
        if self.lives_in_registers(variable) {
            let first = self.code.top();
            let words = self.read(source, ty);
            self.fill(first, ty, &words);
            self.bind(variable, Form::Leaves, first);
        } else {
            let location = self.allocate_variable(variable);
            self.copy(location, ty, source);
        }
    }

    /// Declares the variable with a value that was passed in the registers from `first`, which nothing else needs.
    pub fn adopt(&mut self, variable: VarId, first: Reg) {
        let Variable { ty, usage, .. } = self.variables[variable];
        if self.lives_in_registers(variable) {
            self.bind(variable, Form::Leaves, first);
        } else if !self.in_registers(ty) && !usage.escapes {
            self.bind(variable, Form::Address(Region::Unknown), first);
        } else if self.types().is_open(ty) {
            let view = self.view_at(first, ty, Region::Unknown);
            let copy = self.copy_to_heap(&view).1;
            self.bind_view(variable, &copy);
        } else {
            self.declare_copy(variable, self.received(first, ty));
        }
    }

    pub fn declare_alias(&mut self, variable: VarId, designator: &Expr<'_>) {
        if self.types().is_open(self.variables[variable].ty) {
            let view = self.view(designator);
            return self.bind_view(variable, &view);
        }
        let location = self.location(designator);
        let address = self.own_address(location);
        self.bind(variable, Form::Address(location.region), address);
    }

    fn bind_view(&mut self, variable: VarId, view: &View) {
        let words = self.view_words(view, self.variables[variable].ty);
        let first = self.code.push_all(&words);
        self.bind(variable, Form::Address(view.start.region), first);
    }
}
