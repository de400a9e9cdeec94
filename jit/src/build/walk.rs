//! Control flow. Blocks are walked in the order of the bytecode, so every edge into a block is known before it is,
//! but for the back edges of a loop. Walking a loop's blocks once more than that needs is all there is to peeling it.

use std::mem::replace;
use std::ops::Range;

use smallvec::SmallVec;
use tercet_engine::bytecode::{Callee, Instr, Operand, Pc, Reg, Routine};

use super::outline::{Loop, Outline};
use super::{Builder, Edge};
use crate::effort;
use crate::ir::{Block, Condition, Op, Terminator, Value, Values};
use crate::optimise::Optimisation;
use crate::passes::fold;

/// How many times a loop is taken to go round.
pub const PASSES: f32 = 8.0;
/// The most instructions, with those of callees, in a loop that is peeled, and in all passes of one that is unrolled.
const LARGEST_PEELED: usize = 200;
const LARGEST_UNROLLED: usize = 240;
/// No loop is peeled in a function that has this many values already.
const MOST_VALUES_TO_PEEL: usize = 900;
const MOST_UNROLLED_PASSES: usize = 8;
/// How many instructions an edge looks ahead for a branch that it can decide.
const LOOKAHEAD: usize = 8;

type Moves = SmallVec<[(Reg, Option<Value>); 2]>;

impl Builder<'_> {
    pub(super) fn walk(&mut self, outline: &Outline, blocks: Range<usize>) {
        let mut next = blocks.start;
        while next < blocks.end {
            match &outline.blocks[next].heads {
                Some(within) => {
                    self.walk_loop(outline, next, within);
                    next = within.end;
                }
                None => {
                    if self.arrive(outline, next) {
                        self.run(outline, outline.blocks[next].pcs.clone());
                    }
                    next += 1;
                }
            }
        }
    }

    /// Translates the instructions of a block. If the last falls through, the next block goes on where it left off.
    pub(super) fn run(&mut self, outline: &Outline, pcs: Range<Pc>) {
        self.spent += pcs.len() * effort::OPERATION;
        for pc in pcs.clone() {
            self.frame_mut().pc = pc;
            self.instruction(outline, &outline.code.instrs[pc as usize]);
            if !self.is_open {
                return;
            }
        }
        if (pcs.end as usize) < outline.code.instrs.len() {
            let next = outline.block_at(pcs.end);
            let is_alone = !self.frame().pending.contains_key(&next) && outline.blocks[next].heads.is_none();
            if !is_alone || self.has_given_up() || self.frame().loop_ends.contains(&next) {
                self.go_to(self.frames.len() - 1, pcs.end);
            }
        } else {
            self.end(Terminator::Propagate);
        }
    }

    fn walk_loop(&mut self, outline: &Outline, head: usize, within: &Loop) {
        self.frame_mut().loop_ends.push(within.end);
        let passes = self.frame().linked.profile.passes(outline.blocks[head].pcs.start);
        let visits = replace(&mut self.frame_mut().visits, passes);
        self.loop_depth += 1;
        let size = self.loop_size(outline, head, within);
        for pass in 0.. {
            if !self.arrive(outline, head) {
                break;
            }
            let is_unrolled = self.passes_left(outline, within).is_some_and(|left| {
                let passes = left.saturating_add(pass);
                left == 1 && pass == 0
                    || passes <= MOST_UNROLLED_PASSES && passes.saturating_mul(size) <= LARGEST_UNROLLED
            });
            let has_room = size <= LARGEST_PEELED && self.function.values.len() < MOST_VALUES_TO_PEEL;
            let is_peeled = pass == 0 && has_room && repeats_work(outline, head, within);
            if !self.may_grow(Optimisation::Peeling) || !is_unrolled && !is_peeled {
                self.make_loop(outline, head, within);
                break;
            }
            // The loop itself must not be left without inlining for the sake of its first pass.
            let inlined = self.inlined;
            self.pass(outline, head, within, false);
            self.inlined = if is_unrolled { self.inlined } else { inlined };
        }
        self.loop_depth -= 1;
        self.frame_mut().visits = visits;
        self.frame_mut().loop_ends.pop();
    }

    fn pass(&mut self, outline: &Outline, head: usize, within: &Loop, polls: bool) {
        self.polls_next_loop = polls;
        self.run(outline, outline.blocks[head].pcs.clone());
        self.walk(outline, head + 1..within.end);
    }

    fn make_loop(&mut self, outline: &Outline, head: usize, within: &Loop) {
        let header = self.add_block(PASSES, false);
        self.end(Terminator::Jump(header));
        self.begin(header);
        let mut phis = SmallVec::<[(Reg, Value); 8]>::new();
        for &(register, class) in outline.live_at(head).iter().filter(|live| outline.is_written_in(within, live.0)) {
            let first = self.get(register, class);
            let phi = self.function.append(header, Op::Phi(Values::from_slice(&[first])), Some(class));
            self.set(register, phi);
            phis.push((register, phi));
        }
        self.spent += effort::of_join(2, phis.len());
        self.pass(outline, head, within, true);
        if self.arrive(outline, head) {
            for (register, phi) in phis {
                let next = self.get(register, self.function.class(phi));
                self.function.phi_operands_mut(phi).push(next);
            }
            self.end(Terminator::Jump(header));
        }
    }

    /// How many instructions a pass is likely to come to; very many if the loop has others inside, or in its callees.
    fn loop_size(&mut self, outline: &Outline, head: usize, within: &Loop) -> usize {
        const TOO_LARGE: usize = 1 << 20;
        let instrs = outline.instrs(head..within.end);
        if !within.is_innermost || instrs.len() > LARGEST_PEELED {
            return TOO_LARGE;
        }
        let sizes = instrs.iter().map(|instr| match *instr {
            Instr::Call { callee: Callee::Direct(callee), .. } => match self.outline(callee) {
                Some(callee) if callee.has_loops => TOO_LARGE,
                callee => callee.map_or(8, |callee| callee.code.instrs.len()),
            },
            Instr::Call { callee: Callee::Routine(routine), .. } if !routine.effects().runs_scripts => 8,
            Instr::Call { .. } => 40,
            _ => 1,
        });
        sizes.sum()
    }

    /// How many more passes a counted loop has, if that is known.
    fn passes_left(&mut self, outline: &Outline, within: &Loop) -> Option<usize> {
        let last = outline.instrs(within.end - 1..within.end).last()?;
        let Instr::Step { counter, limit, step, .. } = *last else { return None };
        let (counter, limit) = (self.constant_in(counter.into())?, self.constant_in(limit)?);
        let steps = (i128::from(limit) - i128::from(counter)) / i128::from(step);
        usize::try_from(steps.max(0) + 1).ok()
    }

    fn constant_in(&self, operand: Operand) -> Option<i64> {
        match operand {
            Operand::Imm(bits) => Some(bits),
            Operand::Reg(register) => self.function.as_const(self.frame().read(register)?),
        }
    }

    /// Opens a block with the registers that the edges into it bring. Tells whether anything reaches it.
    pub(super) fn arrive(&mut self, outline: &Outline, block: usize) -> bool {
        let edges = self.frame_mut().pending.remove(&block).unwrap_or_default();
        let Some(first) = edges.first() else { return self.is_open };
        let join = if edges.len() == 1 { first.block } else { self.join(edges.iter().map(|edge| edge.block)) };
        self.begin(join);
        for (position, &(register, class)) in outline.live_at(block).iter().enumerate() {
            let mut value = first.values[position];
            if edges.iter().any(|edge| edge.values[position] != value) {
                let operands = edges.iter().map(|edge| edge.values[position]).collect();
                value = self.function.append(join, Op::Phi(operands), Some(class));
            }
            self.set(register, value);
        }
        if edges.len() > 1 {
            self.spent += effort::of_join(edges.len(), self.function[join].phis.len());
        }
        true
    }

    /// Ends each of the blocks with a jump to a new one.
    pub(super) fn join(&mut self, blocks: impl IntoIterator<Item = Block>) -> Block {
        let join = self.function.add_block(0.0, true);
        for block in blocks {
            self.function[join].frequency += self.function[block].frequency;
            self.function[join].cold &= self.function[block].cold;
            self.function.terminate(block, Terminator::Jump(join));
        }
        join
    }

    /// Leaves the open block for an instruction of one of the frames. The registers stay as they are.
    pub(super) fn go_to(&mut self, depth: usize, target: Pc) {
        self.is_open = false;
        if self.has_given_up() {
            return;
        }
        let outline = self.frames[depth].outline.clone();
        let (target, moved) = self.look_ahead(depth, &outline, target);
        let block = outline.block_at(target);
        let live = outline.live_at(block).iter();
        let values = live.map(|&(register, class)| {
            let value = moved.iter().rfind(|it| it.0 == register).map_or(self.frames[depth].read(register), |it| it.1);
            self.as_class(value, class)
        });
        let edge = Edge { values: values.collect(), block: self.block };
        self.spent += edge.values.len();
        self.frames[depth].pending.entry(block).or_default().push(edge);
    }

    /// Follows jumps, and the branches that constants on this edge decide: that is what an inlined `and`, `or` or
    /// `optional` comes to. Gives where it got, and the registers that were set on the way.
    fn look_ahead(&mut self, depth: usize, outline: &Outline, mut pc: Pc) -> (Pc, Moves) {
        let mut moved = Moves::new();
        let (mut reached, mut moves) = (pc, 0);
        for _ in 0..LOOKAHEAD {
            let frame = &self.frames[depth];
            let read = |register| moved.iter().rfind(|it| it.0 == register).map_or(frame.read(register), |it| it.1);
            let constant = |operand| match operand {
                Operand::Imm(bits) => Some(bits),
                Operand::Reg(register) => self.function.as_const(read(register)?),
            };
            pc = match outline.code.instrs[pc as usize] {
                Instr::Move { dst, src, .. } => {
                    moved.push((dst, read(src)));
                    pc += 1;
                    continue;
                }
                Instr::Jump { target } => target,
                Instr::Branch { condition, lhs, rhs, target } => match constant(lhs.into()).zip(constant(rhs)) {
                    Some((x, y)) if condition.apply(x, y) => target,
                    Some(_) => pc + 1,
                    None => break,
                },
                _ => break,
            };
            (reached, moves) = (pc, moved.len());
        }
        moved.truncate(moves);
        (reached, moved)
    }

    /// Ends the open block with a branch between two instructions.
    pub(super) fn branch(&mut self, outline: &Outline, mut condition: Condition, mut targets: [Pc; 2]) {
        let depth = self.frames.len() - 1;
        if let Some(holds) = fold::choice(&self.function, &mut condition, &mut targets) {
            return self.go_to(depth, targets[usize::from(!holds)]);
        }
        let blocks = targets.map(|target| outline.block_at(target));
        let leaves = blocks.map(|block| self.frame().loop_ends.last().is_some_and(|&end| block >= end));
        let chance = match (blocks.map(|block| outline.blocks[block].is_rare), leaves) {
            ([true, false], _) => 0.0,
            ([false, true], _) => 1.0,
            (_, [true, false]) => 1.0 / PASSES,
            (_, [false, true]) => 1.0 - 1.0 / PASSES,
            _ => 0.5,
        };
        for (arm, target) in self.fork(condition, chance).into_iter().zip(targets) {
            self.begin(arm);
            self.go_to(depth, target);
        }
    }
}

/// Whether a loop may load, check or call the same way in every pass, which a first pass could do for all.
fn repeats_work(outline: &Outline, head: usize, within: &Loop) -> bool {
    outline.instrs(head..within.end).iter().any(|instr| {
        let mut is_invariant = true;
        outline.code.uses(instr, |register, _| is_invariant &= !outline.is_written_in(within, register));
        match instr {
            Instr::Call { callee, .. } => !matches!(callee, Callee::Routine(routine) if *routine != Routine::TextIndex),
            Instr::Load { .. } => is_invariant,
            _ => is_invariant && instr.may_raise(),
        }
    })
}
