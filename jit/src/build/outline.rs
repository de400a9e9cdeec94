//! What the builder needs to know of a procedure's bytecode before it walks it: its blocks, its loops, and which
//! registers are live where. It depends on the bytecode alone, and is worked out once for each procedure.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use tercet_engine::bytecode::{Callee, Code, Instr, Pc, Reg, Routine};
use tercet_engine::types::Class;

use super::variables::{self, Pointers};
use crate::effort;

/// The builder recurses once for each loop around an instruction.
const DEEPEST_NEST: usize = 200;
const CLASSES: [Class; 3] = [Class::Int, Class::F32, Class::F64];

pub struct Outline {
    pub code: Arc<Code>,
    pub blocks: Vec<BlockOutline>,
    /// The block that each instruction is in.
    block_of: Vec<u32>,
    /// The registers in use are numbered afresh, because frame variables leave wide gaps between them.
    numbers: Vec<u16>,
    pub registers: Vec<Reg>,
    /// The pool that blocks slice.
    live: Vec<(Reg, Class)>,
    pub has_loops: bool,
    /// Whether it has a call whose target only the profile tells.
    pub guesses: bool,
    /// At the head of each loop that has any. Found for all when the first loop is compiled by itself.
    loop_pointers: OnceLock<HashMap<Pc, Pointers>>,
}

pub struct BlockOutline {
    pub pcs: Range<Pc>,
    live: Range<usize>,
    /// It fails, handles a failure or grows a list.
    pub is_rare: bool,
    /// The loop that it is the head of.
    pub heads: Option<Loop>,
}

pub struct Loop {
    /// The first block after it.
    pub end: usize,
    pub is_innermost: bool,
    /// For each register by its number, whether the loop writes it.
    writes: Vec<bool>,
}

impl Outline {
    /// Gives nothing for a procedure that is too large or too deeply nested to be worth compiling.
    pub fn new(code: Arc<Code>, memory_limit: usize) -> Option<Outline> {
        let is_guessed =
            |callee| matches!(callee, Callee::Closure(_) | Callee::Method(_) | Callee::Routine(Routine::CallAny));
        let mut outline = Outline {
            blocks: Vec::new(),
            block_of: Vec::with_capacity(code.instrs.len()),
            numbers: Vec::new(),
            registers: Vec::new(),
            live: Vec::new(),
            has_loops: false,
            guesses: code.instrs.iter().any(|instr| matches!(*instr, Instr::Call { callee, .. } if is_guessed(callee))),
            loop_pointers: OnceLock::new(),
            code,
        };
        outline.find_blocks();
        outline.number_registers();
        // Its loops may be compiled though the whole is too long for that.
        let size = outline.code.instrs.len();
        let allowance = effort::allowance(size, memory_limit).max(size * effort::OPERATION);
        (outline.blocks.len() * outline.set_words() <= allowance).then_some(())?;
        outline.find_loops()?;
        outline.find_liveness(allowance)?;
        Some(outline)
    }

    pub fn block_at(&self, pc: Pc) -> usize {
        self.block_of[pc as usize] as usize
    }

    pub fn number(&self, register: Reg) -> usize {
        self.numbers[register.index()].into()
    }

    pub fn live_at(&self, block: usize) -> &[(Reg, Class)] {
        &self.live[self.blocks[block].live.clone()]
    }

    pub fn is_written_in(&self, within: &Loop, register: Reg) -> bool {
        within.writes[self.number(register)]
    }

    pub fn pointers_at_loop(&self, head: Pc) -> Pointers {
        let find = || {
            let mut found = HashMap::new();
            variables::walk(self, |pc, instr, pointers| {
                found.extend((*instr == Instr::Loop && !pointers.is_empty()).then(|| (pc, pointers.clone())));
            });
            found
        };
        self.loop_pointers.get_or_init(find).get(&head).cloned().unwrap_or_default()
    }

    pub fn instrs(&self, blocks: Range<usize>) -> &[Instr] {
        &self.code.instrs[self.blocks[blocks.start].pcs.start as usize..self.blocks[blocks.end - 1].pcs.end as usize]
    }

    /// A block also ends at each instruction that the builder may spell out with branches of its own.
    fn find_blocks(&mut self) {
        let code = &*self.code;
        let mut starts = vec![false; code.instrs.len() + 1];
        for (instr, pc) in code.instrs.iter().zip(0..) {
            let mut ends = !instr.falls_through() || matches!(instr, Instr::Call { .. } | Instr::IsSubtype { .. });
            code.jump_targets(pc, |target| (starts[target as usize], ends) = (true, true));
            starts[pc as usize] |= pc == 0 || *instr == Instr::Loop;
            starts[pc as usize + 1] |= ends;
        }
        code.handlers.iter().for_each(|handler| starts[handler.target as usize] = true);

        for (instr, pc) in code.instrs.iter().zip(0..) {
            if starts[pc as usize] {
                self.blocks.push(BlockOutline { pcs: pc..pc, live: 0..0, is_rare: false, heads: None });
            }
            self.block_of.push(self.blocks.len() as u32 - 1);
            let block = self.blocks.last_mut().expect("the first instruction starts a block");
            block.pcs.end = pc + 1;
            block.is_rare = match instr {
                Instr::Call { callee: Callee::Routine(Routine::ListReserve), .. } => {
                    !code.instrs[block.pcs.start as usize..pc as usize].iter().any(|it| matches!(it, Instr::New { .. }))
                }
                Instr::Call { callee: Callee::Routine(routine), .. } => !routine.effects().returns,
                _ => matches!(instr, Instr::Fail { .. }),
            };
        }
    }

    fn number_registers(&mut self) {
        let (code, numbers, registers) = (&self.code, &mut self.numbers, &mut self.registers);
        let mut add = |register: Reg, _: Class| {
            if numbers.len() <= register.index() {
                numbers.resize(register.index() + 1, u16::MAX);
            }
            if numbers[register.index()] == u16::MAX {
                numbers[register.index()] = registers.len() as u16;
                registers.push(register);
            }
        };
        code.parameters.iter().zip(0..).for_each(|(&class, position)| add(Reg(position), class));
        for instr in &code.instrs {
            code.defs(instr, &mut add);
            code.uses(instr, &mut add);
        }
    }

    fn find_loops(&mut self) -> Option<()> {
        let mut ends = vec![0; self.blocks.len()];
        for (block, outline) in self.blocks.iter().enumerate() {
            self.code.jump_targets(outline.pcs.end - 1, |target| {
                if target < outline.pcs.end {
                    ends[self.block_of[target as usize] as usize] = block + 1;
                }
            });
        }
        // The heads of the loops found so far that no other contains, the first one last.
        let mut later: Vec<(usize, usize)> = Vec::new();
        for head in (0..ends.len()).rev() {
            let (mut end, mut depth) = (ends[head], 1);
            if end == 0 {
                continue;
            }
            while let Some((inner, inner_depth)) = later.pop_if(|(inner, _)| *inner < end) {
                (end, depth) = (end.max(ends[inner]), depth.max(inner_depth + 1));
            }
            if depth > DEEPEST_NEST {
                return None;
            }
            let mut writes = vec![false; self.registers.len()];
            for instr in self.instrs(head..end) {
                self.code.defs(instr, |register, _| writes[self.number(register)] = true);
            }
            self.blocks[head].heads = Some(Loop { end, is_innermost: depth == 1, writes });
            (ends[head], self.has_loops) = (end, true);
            later.push((head, depth));
        }
        Some(())
    }

    /// Each set has four bits for each register, one for each class that it may be read in.
    fn set_words(&self) -> usize {
        self.registers.len().div_ceil(16)
    }

    fn find_liveness(&mut self, allowance: usize) -> Option<()> {
        let (width, code) = (self.set_words(), &self.code);
        let (mut sets, mut live) = (vec![0u64; width * self.blocks.len()], vec![0u64; width]);
        let handled: usize = code.handlers.iter().map(|handler| (handler.end - handler.start) as usize).sum();
        let cases: usize = code.tables.iter().map(|table| table.targets.len()).sum();
        let mut steps_left = allowance * effort::STEPS_PER_UNIT;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            steps_left = steps_left.checked_sub(width * (self.blocks.len() + handled + cases) + code.instrs.len())?;
            for block in (0..self.blocks.len()).rev() {
                self.live_into(block, &sets, &mut live);
                let set = &mut sets[block * width..][..width];
                changed |= self.has_loops && *set != live;
                set.copy_from_slice(&live);
            }
        }
        for block in 0..self.blocks.len() {
            let start = self.live.len();
            for (position, mut word) in sets[block * width..][..width].iter().copied().enumerate() {
                while word != 0 {
                    let bit = word.trailing_zeros() as usize;
                    self.live.push((self.registers[position * 16 + bit / 4], CLASSES[bit % 4]));
                    word &= !(15 << (bit & !3));
                }
            }
            self.blocks[block].live = start..self.live.len();
            if self.live.len() > allowance {
                return None;
            }
        }
        Some(())
    }

    fn live_into(&self, block: usize, sets: &[u64], live: &mut [u64]) {
        let (code, pcs) = (&self.code, self.blocks[block].pcs.clone());
        let include = |target: Pc, live: &mut [u64]| {
            let set = &sets[self.block_at(target) * live.len()..];
            live.iter_mut().zip(set).for_each(|(word, other)| *word |= other);
        };
        let place = |register| (self.number(register) / 16, self.number(register) % 16 * 4);
        live.fill(0);
        code.successors(pcs.end - 1, |target| {
            if (target as usize) < code.instrs.len() {
                include(target, live);
            }
        });
        for pc in pcs.rev() {
            let instr = &code.instrs[pc as usize];
            code.defs(instr, |register, _| live[place(register).0] &= !(15 << place(register).1));
            if let Some(handler) = code.handler(pc) {
                include(handler, live);
            }
            code.uses(instr, |register, class| live[place(register).0] |= 1 << (place(register).1 + class as usize));
        }
    }
}
