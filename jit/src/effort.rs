//! How much work one compilation may take. What would take more stays interpreted.
//!
//! Nothing stops the JIT while it works, and its memory is outside the heap, so these bounds are all that keeps it near
//! the timeout and the memory budget. The work is counted and not timed, so the same code is compiled in every run.

/// A unit is one register that is live along one edge. This is what an instruction or a value counts for.
pub const OPERATION: usize = 8;
/// A step of a search or of a set operation is so many times cheaper than a unit.
pub const STEPS_PER_UNIT: usize = 32;

/// Inlining and peeling end here, which leaves a small function room to be finished.
const MOST_GROWTH: usize = 1 << 17;
const FOR_ANY_FUNCTION: usize = 2 * MOST_GROWTH;
const PER_INSTRUCTION: usize = 128;
const MOST: usize = 1 << 20;
/// About how much memory a unit takes until the compilation ends.
const BYTES_PER_UNIT: usize = 64;

/// What all functions together may grow by, and what each earns for the next ones by an instruction of its own.
const GROWTH_FOR_ANY_ENGINE: usize = 1 << 22;
const GROWTH_PER_INSTRUCTION: usize = 128;

/// Machine code may take this part of the memory budget, or so many bytes if that is more.
const CODE_SHARE: usize = 4;
const CODE_FOR_ANY_BUDGET: usize = 1 << 20;

/// The units that code of so many instructions may take, in an engine with this memory budget.
pub fn allowance(instructions: usize, memory_limit: usize) -> usize {
    let most = (memory_limit / BYTES_PER_UNIT).clamp(FOR_ANY_FUNCTION, MOST);
    (FOR_ANY_FUNCTION + PER_INSTRUCTION * instructions).min(most)
}

pub fn most_code_bytes(memory_limit: usize) -> usize {
    (memory_limit / CODE_SHARE).max(CODE_FOR_ANY_BUDGET)
}

/// What the passes and the back end may spend on a join, since they search its edges and its moves.
pub fn of_join(edges: usize, phis: usize) -> usize {
    edges * (edges + phis) * (1 + phis) / STEPS_PER_UNIT
}

/// Keeps inlining in proportion to the program, where very many small functions could each grow to the limit.
#[derive(Default)]
pub struct Ledger {
    earned: usize,
    spent: usize,
}

impl Ledger {
    /// The units after which a function of so many instructions must not grow.
    pub fn room_to_grow(&mut self, instructions: usize) -> usize {
        let own = GROWTH_PER_INSTRUCTION * instructions;
        self.earned += own;
        (GROWTH_FOR_ANY_ENGINE + self.earned).saturating_sub(self.spent).max(own).min(MOST_GROWTH)
    }

    pub fn spend(&mut self, units: usize) {
        self.spent += units.min(MOST_GROWTH);
    }
}
