//! Which calls are inlined, and how.

use std::sync::Arc;

use tercet_engine::bytecode::{Callee, Instr, Pc, Reg};
use tercet_engine::program::ProcId;

use super::calls::Bound;
use super::outline::Outline;
use super::report::{Decision, Merit, Refusal};
use super::{Builder, Frame};
use crate::ir::Op;
use crate::optimise::Optimisation;
use crate::passes::alias::origin;

// Sizes are counts of instructions.
/// No larger than the call that it replaces.
const TINY: usize = 12;
const SMALL: usize = 50;
const LARGEST_IN_LOOP: usize = 130;
/// What a callee may add to those for each argument that it can be simplified for.
const PER_KNOWN_ARGUMENT: usize = 20;
/// All that is inlined into one function.
const BUDGET: usize = 500;
/// The call of a procedure whose loops go round this often costs next to nothing.
const LONG_RUN: u64 = 24;
/// All the copies of a recursive procedure in itself.
const RECURSION_BUDGET: usize = 150;
const MOST_GUARDS_AROUND_GUARDS: usize = 2;
const LARGEST_FRAME: u32 = 160;
const DEEPEST: usize = 12;
/// A site is rare if it runs less often than this for each pass of its loop or call of its procedure.
const RARE_SHARE: f64 = 0.01;

impl Builder<'_> {
    /// Inlines the call and leaves the open block for the next instruction, or says why not.
    pub(super) fn inline(&mut self, bound: &Bound) -> Result<(), Refusal> {
        let outline = self.outline(bound.link.procedure).ok_or(Refusal::NoBytecode)?;
        let merit = self.merit(bound, &outline)?;
        self.enter(bound, outline.clone())?;
        self.inlined += outline.code.instrs.len().saturating_sub(TINY / 2);
        self.walk_procedure();
        self.frames.pop();
        self.report(bound, Decision::Inlined(merit));
        Ok(())
    }

    fn merit(&self, bound: &Bound, callee: &Outline) -> Result<Merit, Refusal> {
        let (procedure, size) = (bound.link.procedure, callee.code.instrs.len());
        let copies = self.frames.iter().filter(|frame| frame.procedure == procedure).count();
        let known = bound.args.iter().filter(|&&arg| {
            self.closures.contains_key(&arg)
                || matches!(self.function[origin(&self.function, arg)].op, Op::Const(_) | Op::Variable(_))
        });
        let allowance = PER_KNOWN_ARGUMENT * known.count().min(4);
        match () {
            _ if !self.options.has(Optimisation::Inlining) => Err(Refusal::SwitchedOff),
            _ if self.function[self.block].cold => Err(Refusal::Rare),
            _ if !self.may_grow(Optimisation::Inlining) || self.frames.len() > DEEPEST => Err(Refusal::Budget),
            // Each of its guards could inline as much again, as in the methods of a tree's nodes.
            _ if self.guards > MOST_GUARDS_AROUND_GUARDS && callee.guesses => Err(Refusal::Budget),
            _ if size <= TINY && copies == 0 && !calls_itself(procedure, callee) => Ok(Merit::Small),
            _ if self.is_rare(bound) => Err(Refusal::Rare),
            _ if callee.code.frame_size > LARGEST_FRAME => Err(Refusal::Large),
            _ if self.inlined + size > BUDGET => Err(Refusal::Budget),
            _ if copies > 0 || calls_itself(procedure, callee) => self.recursion_merit(procedure, callee, copies),
            _ if runs_long(bound, callee) && !bound.args.iter().any(|arg| self.closures.contains_key(arg)) => {
                Err(Refusal::RunsLong)
            }
            _ if size <= SMALL => Ok(Merit::Small),
            _ if size <= SMALL + allowance => Ok(Merit::KnownArguments),
            _ if size <= LARGEST_IN_LOOP + allowance && self.loop_depth > 0 => Ok(Merit::InLoop),
            _ => Err(Refusal::Large),
        }
    }

    /// A recursive procedure is unrolled in itself, by as many whole levels as fit.
    fn recursion_merit(&self, procedure: ProcId, callee: &Outline, copies: usize) -> Result<Merit, Refusal> {
        let sites = callee.code.instrs.iter().filter(|instr| is_call_of(instr, procedure)).count().max(1);
        let levels = (0..=copies as u32).map(|level| sites.saturating_pow(level));
        let size = levels.fold(0, usize::saturating_add).saturating_mul(callee.code.instrs.len());
        let is_own = self.frames[0].procedure == procedure && self.interpreter.is_none();
        if is_own && copies <= 3 && size <= RECURSION_BUDGET && !callee.has_loops {
            Ok(Merit::Recursion)
        } else {
            Err(Refusal::Recursive)
        }
    }

    pub(super) fn is_rare(&self, bound: &Bound) -> bool {
        let frame = self.frame();
        let count = frame.linked.profile.site(bound.site).count.get();
        self.function[self.block].cold || (count as f64) < frame.visits as f64 * RARE_SHARE
    }

    fn enter(&mut self, bound: &Bound, outline: Arc<Outline>) -> Result<(), Refusal> {
        let linked = self.runtime.linked(bound.link.procedure).map_err(|_| Refusal::NoBytecode)?;
        let first_slot = self.frame().first_slot + self.frame().outline.code.frame_size;
        let mut frame = Frame::new(bound.link.procedure, outline, linked);
        (frame.caller, frame.delivery, frame.first_slot) = (Some(self.site()), bound.delivery, first_slot);
        bound.args.iter().zip(0..).for_each(|(&arg, position)| frame.write(Reg(position), arg));
        self.frames.push(frame);
        Ok(())
    }

    /// If the callee begins by testing for a case that it returns from at once, inlines just that. Half the calls of
    /// a recursive procedure often end there. The call that follows makes the test again, which does no harm.
    pub(super) fn inline_early_return(&mut self, bound: &Bound) {
        let Some(outline) = self.outline(bound.link.procedure) else { return };
        let Some((test, quick)) = early_return(&outline, self.runtime.fuel().is_none()) else { return };
        let Instr::Branch { condition, lhs, rhs, target } = outline.code.instrs[test as usize] else { return };
        if !self.may_grow(Optimisation::Inlining) || self.is_rare(bound) || self.enter(bound, outline.clone()).is_err()
        {
            return;
        }
        for pc in 0..test {
            self.frame_mut().pc = pc;
            self.instruction(&outline, &outline.code.instrs[pc as usize]);
        }
        let (condition, agrees) = self.condition(condition, lhs, rhs);
        let mut arms = self.fork(condition, 0.5);
        if agrees != (quick == target) {
            arms.reverse();
        }
        self.begin(arms[0]);
        self.frame_mut().pc = 0;
        self.burn_fuel();
        self.run(&outline, outline.blocks[outline.block_at(quick)].pcs.clone());
        self.frames.pop();
        self.begin(arms[1]);
        self.report(bound, Decision::EarlyReturn);
    }
}

fn runs_long(bound: &Bound, callee: &Outline) -> bool {
    let Some(profile) = bound.link.linked().map(|linked| &linked.profile) else { return false };
    let heads = callee.blocks.iter().filter(|block| block.heads.is_some());
    heads.map(|head| profile.passes(head.pcs.start)).sum::<u64>() > profile.calls.get() * LONG_RUN
}

fn is_call_of(instr: &Instr, procedure: ProcId) -> bool {
    matches!(*instr, Instr::Call { callee: Callee::Direct(callee), .. } if callee == procedure)
}

fn calls_itself(procedure: ProcId, outline: &Outline) -> bool {
    outline.code.instrs.iter().any(|instr| is_call_of(instr, procedure))
}

/// The branch that ends the first block, and its target that returns at once. Fuel is burnt only after the branch, so
/// nothing before it may fail if fuel is counted.
fn early_return(outline: &Outline, may_fail: bool) -> Option<(Pc, Pc)> {
    let (&Instr::Branch { target, .. }, before) = outline.instrs(0..1).split_last()? else { return None };
    let only_reads = |instr: &Instr| {
        let reads = matches!(
            instr,
            Instr::Const { .. } | Instr::Move { .. } | Instr::Load { .. } | Instr::Binary { .. } | Instr::Check { .. }
        );
        reads && (may_fail || !instr.may_fail())
    };
    if before.len() > 3 || !before.iter().all(only_reads) || !outline.code.handlers.is_empty() {
        return None;
    }
    let test = before.len() as Pc;
    let returns = |&start: &Pc| {
        let block = outline.block_at(start);
        matches!(outline.instrs(block..block + 1), [rest @ .., Instr::Return { .. }] if rest.len() <= 4 && !rest.contains(&Instr::Loop))
    };
    [test + 1, target].into_iter().find(returns).filter(|_| target != test + 1).map(|quick| (test, quick))
}
