//! Which values are live into each block, and how far away their next use is.
//!
//! A distance counts instructions, and an edge adds to it as much as it is unlikely to be taken. So the value that is
//! farthest from its next use is also the one that is cheapest to spill.

use super::flow::{Flow, phi_operands};
use super::input::{Listing, Need};
use crate::effort;
use crate::ir::{Block, Function, Value};
use crate::machine::RegSet;

pub type Distance = u32;

/// There is no further use.
pub const DEAD: Distance = u32::MAX;
/// What passing a call adds, as most registers do not survive one.
pub const CALL: Distance = 64;
const UNLIKELY_EDGE: Distance = 256;
pub const LOOP_EXIT: Distance = 1 << 16;
pub const COLD: Distance = 1 << 24;

/// How many constants a loop tries to keep in registers.
const MAX_LIVE_CONSTANTS: usize = 12;
/// Distances only steer choices, so they need not settle as the sets must.
const MAX_PASSES_FOR_DISTANCES: usize = 5;

pub fn farther(distance: Distance, by: Distance) -> Distance {
    distance.saturating_add(by).min(DEAD - 1)
}

/// A set of values with a distance for each, which is quick to fill and to empty.
pub struct LiveSet {
    distances: Vec<Distance>,
    /// May also name values that have been removed, and may name one twice.
    members: Vec<Value>,
}

impl LiveSet {
    pub fn new(function: &Function) -> LiveSet {
        LiveSet { distances: vec![DEAD; function.values.len()], members: Vec::new() }
    }

    pub fn get(&self, value: Value) -> Distance {
        self.distances[value.index()]
    }

    /// Adds the value, or brings its use nearer. Tells whether it is new.
    pub fn add(&mut self, value: Value, distance: Distance) -> bool {
        let known = &mut self.distances[value.index()];
        let is_new = *known == DEAD;
        *known = distance.min(*known);
        if is_new {
            self.members.push(value);
        }
        is_new
    }

    pub fn remove(&mut self, value: Value) -> Distance {
        std::mem::replace(&mut self.distances[value.index()], DEAD)
    }

    /// Only right if nothing has been removed since the set was empty.
    pub fn members(&self) -> &[Value] {
        &self.members
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (Value, Distance)> {
        let distances = &mut self.distances;
        let take = |value: Value| (value, std::mem::replace(&mut distances[value.index()], DEAD));
        self.members.drain(..).map(take).filter(|&(_, distance)| distance != DEAD)
    }
}

pub struct Liveness {
    /// For each block, sorted by value, without its phis. A constant is here only if it is worth a register.
    live_in: Vec<Vec<(Value, Distance)>>,
    /// For each instruction, its distance from the start of its block.
    pub positions: Vec<Distance>,
}

impl Liveness {
    /// Gives nothing if too many values are live in too many blocks.
    pub fn new(function: &Function, listing: &Listing, flow: &Flow) -> Option<Liveness> {
        let mut liveness = Liveness { live_in: vec![Vec::new(); function.blocks.len()], positions: positions(listing) };
        // The size of all sets together could else grow with the square of the function's.
        let mut budget = effort::allowance(listing.instructions.len(), usize::MAX);
        let mut stale = vec![true; function.blocks.len()];
        let mut live = LiveSet::new(function);
        let mut fresh = Vec::new();
        let variables = |set: &[(Value, Distance)]| set.iter().filter(|entry| !function[entry.0].op.floats()).count();
        for pass in 1.. {
            for block in function.block_ids().rev() {
                if !std::mem::take(&mut stale[block.index()]) {
                    continue;
                }
                liveness.add_live_out(function, listing, flow, block, &mut live);
                liveness.pass_backward(function, listing, block, &mut live);
                fresh.clear();
                fresh.extend(live.drain());
                limit_constants(function, flow, block, &mut fresh);
                fresh.sort_unstable();
                let known = &mut liveness.live_in[block.index()];
                if fresh != *known {
                    budget = (budget + known.len()).checked_sub(fresh.len())?;
                    if pass < MAX_PASSES_FOR_DISTANCES || variables(&fresh) != variables(known) {
                        function[block].predecessors.iter().for_each(|from| stale[from.index()] = true);
                    }
                    known.clone_from(&fresh);
                }
            }
            if !stale.contains(&true) {
                break;
            }
        }
        Some(liveness)
    }

    pub fn live_in(&self, block: Block) -> &[(Value, Distance)] {
        &self.live_in[block.index()]
    }

    pub fn distance_in(&self, block: Block, value: Value) -> Distance {
        let live = self.live_in(block);
        live.binary_search_by_key(&value, |entry| entry.0).map_or(DEAD, |found| live[found].1)
    }

    /// Adds what is live at the end of a block, with distances from its start.
    pub fn add_live_out(&self, function: &Function, listing: &Listing, flow: &Flow, block: Block, live: &mut LiveSet) {
        let length = farther(self.positions[listing.block(block).end - 1], 1);
        for &(to, position) in &flow[block].successors {
            let start = farther(length, edge_length(flow, block, to));
            for &(value, distance) in self.live_in(to) {
                live.add(value, farther(start, distance));
            }
            for (_, operand) in phi_operands(function, to, position) {
                if !function[operand].op.floats() {
                    live.add(operand, start);
                }
            }
        }
    }

    /// The distance of a use from the start of its block, if it keeps the value live.
    pub fn distance_of(&self, function: &Function, instruction: usize, value: Value, need: Need) -> Option<Distance> {
        match need {
            // A constant is made straight into its place.
            Need::Anywhere(_) | Need::Cold if function[value].op.floats() => None,
            Need::Cold => Some(farther(self.positions[instruction], COLD)),
            _ => Some(self.positions[instruction]),
        }
    }

    fn pass_backward(&self, function: &Function, listing: &Listing, block: Block, live: &mut LiveSet) {
        for instruction in listing.block(block).rev() {
            for def in listing.defs(instruction) {
                live.remove(def.value);
            }
            for used in listing.uses(instruction) {
                if let Some(distance) = self.distance_of(function, instruction, used.value, used.need) {
                    live.add(used.value, distance);
                }
            }
        }
        for &phi in &function[block].phis {
            live.remove(phi);
        }
    }
}

fn positions(listing: &Listing) -> Vec<Distance> {
    let is_call = |clobbers: RegSet| clobbers.len() > 2;
    let mut positions = Vec::with_capacity(listing.instructions.len());
    for block in &listing.blocks {
        let mut position = 0;
        for instruction in &listing.instructions[block.clone()] {
            positions.push(position);
            position = farther(position, if is_call(instruction.clobbers) { CALL } else { 1 });
        }
    }
    positions
}

fn edge_length(flow: &Flow, from: Block, to: Block) -> Distance {
    if flow[to].cold && !flow[from].cold {
        COLD
    } else if flow.leaves_loop(from, to) {
        LOOP_EXIT
    } else if flow[to].frequency < flow[from].frequency / 5.0 {
        UNLIKELY_EDGE
    } else {
        0
    }
}

/// A constant can be made anywhere, so it stays live from block to block only in a hot loop that uses it.
fn limit_constants(function: &Function, flow: &Flow, block: Block, live: &mut Vec<(Value, Distance)>) {
    let is_constant = |value: Value| function[value].op.floats();
    let mut room = if flow[block].header.is_some() && !flow[block].cold { MAX_LIVE_CONSTANTS } else { 0 };
    if room > 0 && live.iter().filter(|entry| is_constant(entry.0)).count() > room {
        live.sort_unstable_by_key(|&(value, distance)| (distance, value));
    }
    live.retain(|&(value, distance)| {
        let kept_constant = is_constant(value) && room > 0 && distance < COLD;
        if kept_constant {
            room -= 1;
        }
        kept_constant || !is_constant(value)
    });
}
