//! What is worked out about procedures once and kept between compilations: their outlines, and what they may write.

use std::sync::Arc;

use hashbrown::HashMap;
use tercet_engine::bytecode::{self, Address, Base, Callee, Instr, Routine};
use tercet_engine::program::{Body, ProcId};
use tercet_engine::runtime::Runtime;

use super::outline::Outline;
use super::variables;
use crate::effort::Ledger;
use crate::ir::{Effects, Region};

/// A procedure that reaches more procedures than this, none of them summarised yet, may write anything.
const MOST_CALLEES: usize = 48;

#[derive(Default)]
pub struct Knowledge {
    outlines: HashMap<ProcId, Option<Arc<Outline>>>,
    regions: HashMap<bytecode::Region, Region>,
    writes: HashMap<ProcId, Effects>,
    /// The own writes and the callees of procedures that a search went through before it gave up.
    unfinished: HashMap<ProcId, (Effects, Vec<ProcId>)>,
    pub(super) ledger: Ledger,
}

impl Knowledge {
    /// Gives nothing unless the procedure is bytecode that can be compiled.
    pub fn outline(&mut self, runtime: &Runtime, procedure: ProcId) -> Option<Arc<Outline>> {
        let Body::Bytecode(code) = &runtime.program.procedures[procedure].body else { return None };
        self.outlines
            .entry(procedure)
            .or_insert_with(|| Outline::new(code.clone(), runtime.memory_limit()).map(Arc::new))
            .clone()
    }

    pub fn region(&mut self, region: bytecode::Region) -> Region {
        match region {
            bytecode::Region::Unknown => Region::UNKNOWN,
            bytecode::Region::Immutable => Region::IMMUTABLE,
            bytecode::Region::Frame => Region::FRAME,
            bytecode::Region::Header { offset } => Region::header(offset),
            _ => {
                let next = Region::variable(self.regions.len() as u32);
                *self.regions.entry(region).or_insert(next)
            }
        }
    }

    /// What a call of the procedure may write, apart from its own frame.
    pub fn writes(&mut self, runtime: &mut Runtime, procedure: ProcId) -> Effects {
        let mut found: Vec<(ProcId, Effects, Vec<ProcId>)> = Vec::new();
        let mut pending = vec![procedure];
        while let Some(next) = pending.pop() {
            if self.writes.contains_key(&next) || found.iter().any(|other| other.0 == next) {
                continue;
            }
            if found.len() == MOST_CALLEES {
                self.unfinished.extend(found.into_iter().map(|(id, effects, callees)| (id, (effects, callees))));
                return *self.writes.entry(procedure).or_insert(Effects::ANYTHING);
            }
            let (effects, callees) = self.unfinished.remove(&next).unwrap_or_else(|| self.own_writes(runtime, next));
            pending.extend(&callees);
            found.push((next, effects, callees));
        }
        self.writes.extend(found.iter().map(|(procedure, effects, _)| (*procedure, *effects)));
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (caller, own, callees) in found.iter().rev() {
                let all = callees.iter().fold(*own, |effects, callee| effects | self.writes[callee]);
                changed |= self.writes.insert(*caller, all) != Some(all);
            }
        }
        self.writes[&procedure]
    }

    /// What the procedure's own instructions write, and the procedures that may write more for it.
    fn own_writes(&mut self, runtime: &mut Runtime, procedure: ProcId) -> (Effects, Vec<ProcId>) {
        let Some(outline) = self.outline(runtime, procedure) else {
            let Some(native) = runtime.link(procedure).native() else { return (Effects::ANYTHING, Vec::new()) };
            let signature = runtime.program.signature(procedure);
            let fills = runtime.program.types.returns_in_memory(signature)
                || signature.formals.iter().any(|it| it.mode.writes());
            let filled = if fills { Effects::writing(Region::UNKNOWN) } else { Effects::NONE };
            return (native_writes(native.effects) | filled, Vec::new());
        };
        let (mut effects, mut callees) = (Effects::NONE, Vec::new());
        variables::walk(&outline, |_, instr, pointers| {
            effects |= match *instr {
                Instr::Store { region: bytecode::Region::Frame, .. } => Effects::NONE,
                Instr::Store { address: Address { base: Base::Reg(to), .. }, .. }
                | Instr::Copy { to, .. }
                | Instr::Zero { to, .. }
                    if variables::find(pointers, to).is_some() =>
                {
                    Effects::NONE
                }
                Instr::Store { mem, region, .. } => Effects::writing(self.region(region).of(mem)),
                Instr::Copy { .. } | Instr::Zero { .. } => Effects::writing(Region::UNKNOWN),
                Instr::Call { callee: Callee::Direct(callee), .. } => {
                    callees.push(callee);
                    Effects::NONE
                }
                Instr::Call { callee: Callee::Routine(routine), .. } => routine_writes(routine),
                Instr::Call { .. } => Effects::ANYTHING,
                _ => Effects::NONE,
            }
        });
        callees.sort_unstable();
        callees.dedup();
        (effects, if effects == Effects::ANYTHING { Vec::new() } else { callees })
    }
}

fn native_writes(effects: bytecode::Effects) -> Effects {
    if effects.writes || effects.runs_scripts { Effects::ANYTHING } else { Effects::NONE }
}

pub fn routine_writes(routine: Routine) -> Effects {
    let header = |offset: i32| Effects::writing(Region::header(offset as u32));
    let buffer = header(bytecode::LIST_ELEMENTS) | header(bytecode::LIST_CAPACITY);
    match routine {
        Routine::ListReserve => buffer,
        Routine::ListInsert | Routine::ListRemove => {
            buffer | header(bytecode::LIST_LENGTH) | Effects::writing(Region::UNKNOWN)
        }
        // No address of a map's value is used after the map changes, so the values that these move do not count.
        Routine::MapInsert | Routine::MapRemove | Routine::MapClear => header(bytecode::MAP_LENGTH),
        Routine::CopyBytes => Effects::writing(Region::UNKNOWN),
        Routine::Write | Routine::Read | Routine::Catch => Effects::NONE,
        _ => native_writes(routine.effects()),
    }
}
