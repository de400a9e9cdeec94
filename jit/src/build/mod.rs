//! Bytecode to SSA.
//!
//! The builder is given bytecode that verifies, and its profile. It walks the bytecode once, and decides on the way
//! what to inline, guard, clone and peel. It leaves a function whose blocks are in no order yet, whose loops have one
//! way in and one back edge, and which has no critical edge.
//!
//! Whatever it decides, failures happen in the same order, at the same places and with the same traces as in the
//! interpreter, and the same fuel is burnt.

mod calls;
mod clones;
mod copies;
mod dispatch;
mod dynamic;
mod emit;
mod failure;
mod inline;
mod instruction;
mod knowledge;
mod memory;
mod outline;
mod reals;
mod report;
mod routines;
mod variables;
mod walk;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;
use tercet_engine::bytecode::{Pc, Reg};
use tercet_engine::program::ProcId;
use tercet_engine::runtime::Runtime;
use tercet_engine::runtime::abi::{Link, Linked, Shape};

pub use clones::{Version, Versions};
pub use knowledge::Knowledge;
pub use report::Reports;

use crate::effort;
use crate::ir::*;
use crate::optimise::{Optimisation, Options};
use calls::Delivery;
use outline::Outline;

/// Nothing more is inlined or peeled in a function with this many values.
const MOST_VALUES: usize = 6000;
/// A top level with more instructions would use up its room to grow part of the way through calls that run once.
const LONG_TOP_LEVEL: usize = 4096;

/// What the functions of one unit are built from, and what they share.
pub struct Surroundings<'a> {
    pub runtime: &'a mut Runtime,
    pub knowledge: &'a mut Knowledge,
    pub versions: &'a mut Versions,
    pub reports: &'a mut Reports,
    pub options: Options,
}

struct Builder<'a> {
    runtime: &'a mut Runtime,
    knowledge: &'a mut Knowledge,
    versions: &'a mut Versions,
    reports: &'a mut Reports,
    options: Options,
    function: Function,
    /// Operations are added here while it is open.
    block: Block,
    is_open: bool,
    /// The procedure being compiled, and then the calls being inlined.
    frames: Vec<Frame>,
    /// In a loop entry, the address of the interpreter's registers.
    interpreter: Option<Value>,
    /// How many instructions have been inlined.
    inlined: usize,
    /// The [`effort`] so far, apart from the values, and the most that there may be.
    spent: usize,
    allowance: usize,
    room_to_grow: usize,
    grows_only_in_loops: bool,
    /// The product of the numbers of targets at the guarded calls around the open block.
    guards: usize,
    /// How many loops are around the instruction at hand, in all frames.
    loop_depth: u32,
    /// A pass that is peeled off does not poll.
    polls_next_loop: bool,
    /// The closures whose procedures are known.
    closures: HashMap<Value, ProcId>,
    /// The objects whose shapes are known.
    shapes: HashMap<Value, &'static Shape>,
    /// The end and the region of each module variable met so far, by its address.
    globals: BTreeMap<i64, (i64, Region)>,
}

struct Frame {
    procedure: ProcId,
    outline: Arc<Outline>,
    linked: &'static Linked,
    pc: Pc,
    /// By the outline's numbers. Only the live ones mean anything.
    registers: Vec<Option<Value>>,
    /// The edges that wait at each block.
    pending: BTreeMap<usize, Vec<Edge>>,
    /// The first block after each loop being walked, innermost last.
    loop_ends: Vec<usize>,
    /// How often the interpreter came to the innermost of those loops, or else to the procedure.
    visits: u64,
    /// The call that this frame is inlined at, and how it takes the results.
    caller: Option<Site>,
    delivery: Delivery,
    /// Where its variables begin in the stack area.
    first_slot: u32,
}

/// An open block on its way to a block of the bytecode, with the value of each register that is live there.
#[derive(Clone)]
struct Edge {
    block: Block,
    values: SmallVec<[Value; 12]>,
}

impl Frame {
    fn new(procedure: ProcId, outline: Arc<Outline>, linked: &'static Linked) -> Frame {
        Frame {
            procedure,
            linked,
            pc: 0,
            registers: vec![None; outline.registers.len()],
            pending: BTreeMap::new(),
            loop_ends: Vec::new(),
            visits: linked.profile.calls.get(),
            caller: None,
            delivery: Delivery::Plain,
            first_slot: 0,
            outline,
        }
    }

    fn read(&self, register: Reg) -> Option<Value> {
        self.registers[self.outline.number(register)]
    }

    fn write(&mut self, register: Reg, value: Value) {
        self.registers[self.outline.number(register)] = Some(value);
    }
}

/// Builds a version of a procedure. Gives nothing if it cannot be linked or is too large.
pub fn procedure(surroundings: Surroundings<'_>, version: &Version) -> Option<Function> {
    let link = surroundings.runtime.link(version.procedure);
    let name = version.name(&surroundings.runtime.program);
    let mut builder =
        Builder::new(surroundings, link, Function::new(name, version.classes(link), link.results.to_vec()))?;
    let (program, instructions) = (&builder.runtime.program, builder.frame().outline.code.instrs.len());
    let is_top_level = program.modules[program.procedures[link.procedure].module].body == Some(link.procedure);
    builder.grows_only_in_loops = is_top_level && instructions > LONG_TOP_LEVEL;
    builder.allow_for(instructions)?;
    builder.receive(version);
    builder.function.entry_poll = Some(builder.site());
    builder.walk_procedure();
    builder.finish()
}

/// Builds the loop at `pc` alone. It takes over the interpreter's registers, and hands them back where it ends.
pub fn loop_entry(surroundings: Surroundings<'_>, procedure: ProcId, pc: Pc) -> Option<Function> {
    let link = surroundings.runtime.link(procedure);
    let name = format!("{} from {pc}", Version::plain(procedure).name(&surroundings.runtime.program));
    let mut builder = Builder::new(surroundings, link, Function::new(name, vec![Class::Int], vec![Class::Int]))?;
    let outline = builder.frame().outline.clone();
    let head = outline.block_at(pc);
    let end = outline.blocks[head].heads.as_ref()?.end;
    builder.allow_for(outline.instrs(head..end).len())?;
    builder.frame_mut().pc = pc;
    builder.take_over_registers(&outline, pc);
    builder.go_to(0, pc);
    builder.walk(&outline, head..end);
    while let Some(&block) = builder.frame().pending.keys().next() {
        if builder.arrive(&outline, block) {
            builder.resume_interpreter(outline.live_at(block).iter().copied(), outline.blocks[block].pcs.start);
        }
    }
    builder.finish()
}

impl<'a> Builder<'a> {
    fn new(surroundings: Surroundings<'a>, link: &Link, function: Function) -> Option<Builder<'a>> {
        let Surroundings { runtime, knowledge, versions, reports, options } = surroundings;
        let outline = knowledge.outline(runtime, link.procedure)?;
        let frame = Frame::new(link.procedure, outline, runtime.linked(link.procedure).ok()?);
        Some(Builder {
            runtime,
            knowledge,
            versions,
            reports,
            options,
            function,
            block: Function::ENTRY,
            is_open: true,
            frames: vec![frame],
            interpreter: None,
            inlined: 0,
            spent: 0,
            allowance: 0,
            room_to_grow: 0,
            grows_only_in_loops: false,
            guards: 1,
            loop_depth: 0,
            polls_next_loop: false,
            closures: HashMap::new(),
            shapes: HashMap::new(),
            globals: BTreeMap::new(),
        })
    }

    /// Gives nothing if there are too many instructions to begin with.
    fn allow_for(&mut self, instructions: usize) -> Option<()> {
        self.allowance = effort::allowance(instructions, self.runtime.memory_limit());
        self.room_to_grow = self.knowledge.ledger.room_to_grow(instructions);
        (instructions * effort::OPERATION <= self.allowance).then_some(())
    }

    /// From here on no edge leads anywhere, so that the walk soon ends.
    fn has_given_up(&self) -> bool {
        self.spent + self.function.values.len() * effort::OPERATION > self.allowance
    }

    fn finish(self) -> Option<Function> {
        self.knowledge.ledger.spend(self.spent);
        (!self.has_given_up()).then_some(self.function)
    }

    fn outline(&mut self, procedure: ProcId) -> Option<Arc<Outline>> {
        self.knowledge.outline(self.runtime, procedure)
    }

    /// Whether an optimisation that adds code may be used in the open block.
    fn may_grow(&self, by: Optimisation) -> bool {
        self.options.has(by)
            && !self.function[self.block].cold
            && self.function.values.len() < MOST_VALUES
            && self.spent < self.room_to_grow
            && (self.loop_depth > 0 || !self.grows_only_in_loops)
    }

    /// Walks the innermost frame from its start, once its parameters are set.
    fn walk_procedure(&mut self) {
        let outline = self.frame().outline.clone();
        self.burn_fuel();
        self.go_to(self.frames.len() - 1, 0);
        self.walk(&outline, 0..outline.blocks.len());
    }

    fn take_over_registers(&mut self, outline: &Outline, pc: Pc) {
        let registers = self.emit(Op::Param(0), Class::Int);
        self.interpreter = Some(registers);
        let held = outline.pointers_at_loop(pc);
        let mut inherited = HashMap::new();
        for &(register, class) in outline.live_at(outline.block_at(pc)) {
            let value = match variables::find(&held, register).and_then(|pointer| pointer.whole) {
                Some((slot, words)) => *inherited.entry(slot).or_insert_with(|| self.variable(slot, words, true)),
                None => self.load(word_of(class), registers, i32::from(register.0) * 8, Region::ENGINE),
            };
            self.set(register, value);
        }
    }

    /// Ends a loop entry, so that the interpreter goes on at `pc` with these registers.
    fn resume_interpreter(&mut self, live: impl Iterator<Item = (Reg, Class)>, pc: Pc) {
        let registers = self.interpreter.expect("only a loop entry resumes the interpreter");
        for (register, class) in live {
            let (value, offset) = (self.get(register, class), i32::from(register.0) * 8);
            if !matches!(self.function[value].op, Op::Load(_, from) if from.base == registers && from.offset == offset)
            {
                let word = self.emit(Op::Unary(Unary::Bitcast, value), Class::Int);
                self.store(Mem::Word, registers, offset, Region::ENGINE, word);
            }
        }
        let pc = self.int(pc.into());
        self.end(Terminator::Return(Values::from_slice(&[pc])));
    }
}

/// How a register of this class is read from a slot.
fn word_of(class: Class) -> Mem {
    match class {
        Class::Int => Mem::Word,
        Class::F32 => Mem::F32,
        Class::F64 => Mem::F64,
    }
}
