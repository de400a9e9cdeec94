//! The services of the runtime that bytecode calls.
//!
//! Each shows its window as `(arguments) -> (results)`. All are words of class `Int`:
//! - a *type* is the number of a canonical `TypeId`, and a *shape* is the address of one;
//! - a *word* is a value's word form, borrowed for the call: its leaf if the type has exactly one, else the address
//!   of its memory form. For an open array that is the payload of a heap array: the lengths, then the elements;
//! - a truth value is 0 or 1.

/// What an optimiser must assume of a routine. Any routine that `fails` may burn fuel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effects {
    /// Its outcome depends on memory that can change.
    pub reads: bool,
    /// It changes variables, collections or the world outside.
    pub writes: bool,
    /// It may collect garbage, and may give a new object each time.
    pub allocates: bool,
    /// It may fail, if only by meeting a limit.
    pub fails: bool,
    /// It may fail in a way that a handler sees.
    pub raises: bool,
    /// It may run script code, of this task or of others.
    pub runs_scripts: bool,
    /// It may succeed.
    pub returns: bool,
}

impl Effects {
    const PURE: Effects = Effects {
        reads: false,
        writes: false,
        allocates: false,
        fails: false,
        raises: false,
        runs_scripts: false,
        returns: true,
    };
    const READS: Effects = Effects { reads: true, fails: true, ..Effects::PURE };
    const WRITES: Effects = Effects { writes: true, ..Effects::READS };
    const ANYTHING: Effects = Effects { runs_scripts: true, ..Effects::WRITES.allocating().raising() };
    const THROWS: Effects = Effects { returns: false, ..Effects::READS.allocating().raising() };

    const fn allocating(self) -> Effects {
        Effects { allocates: true, fails: true, ..self }
    }

    const fn raising(self) -> Effects {
        Effects { raises: true, fails: true, ..self }
    }
}

/// The kind that [`Routine::Catch`] gives for a halt. That of an exception is the number of its `ExceptionId`.
pub const CAUGHT_HALT: i64 = -1;
/// The kind that [`Routine::Catch`] gives for a kill.
pub const CAUGHT_KILL: i64 = -2;

/// The first word of a future's cell while it has no value yet.
pub const CELL_PENDING: i64 = 0;
pub const CELL_READY: i64 = 1;
pub const CELL_HALTED: i64 = 2;

/// Stands for a group that has not had to be opened.
pub const NO_GROUP: i64 = -1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// `(shape, a length for each dimension) -> (array)`: a zeroed heap array. A negative length is an error.
    NewArray,
    /// `(to, from, bytes, has references)`: `Copy` with a size that is not constant.
    CopyBytes,

    /// `(count, that many texts) -> (text)`. Here and below, a nil text is `Fault::NilText`.
    TextConcat,
    /// `(a, b) -> (truth)`: by content.
    TextEqual,
    /// `(part, whole) -> (truth)`
    TextContains,
    /// `(a, b) -> (-1, 0 or 1)`: by scalars, in dictionary order.
    TextCompare,
    /// `(text, index) -> (char)`. Out of range is `Fault::Index`.
    TextIndex,
    /// `(char) -> (text)`
    TextFromChar,
    /// `(count, then for each: type, word, the word of a Format) -> (text)`
    Interpolate,
    /// `(ends the line, count, then for each: type, word)`. An error inside an operation.
    Write,
    /// `(type) -> (word)`: the next integer, real, char or word of the input, checked against the type's range.
    /// An error inside an operation.
    Read,

    /// `(list, buffer shape, capacity)`: makes room for at least that many elements. A list that has no buffer gets
    /// about what is asked, and one that has a buffer at least doubles. The old buffer is left as it is.
    ListReserve,
    /// `(list, buffer shape, index) -> (address)`: opens a gap at `index <= length` and counts it. The caller fills it.
    ListInsert,
    /// `(list, buffer shape, index)`: closes up over `index < length`. The place that falls free at the end keeps
    /// its value, because an alias may still read it.
    ListRemove,
    /// `(element type, address, count, word) -> (truth)`: whether one of the elements equals the value.
    ElementsContain,
    /// `(element type, address, address, count) -> (truth)`
    ElementsEqual,

    /// `(map type) -> (map)`
    MapNew,
    /// `(map, key word) -> (address of the value, or 0)`. Such addresses are good until the map next changes.
    MapFind,
    /// `(map, key word) -> (address of the value)`. A missing key is an error that shows it.
    MapAt,
    /// `(map, key word) -> (address of the value)`: adds the key if it is missing. The caller stores the value.
    MapInsert,
    /// `(map, key word) -> (truth)`: whether the key was there.
    MapRemove,
    /// `(map)`
    MapClear,
    /// `(map, cursor, stamp) -> (address of the key or 0 at the end, cursor, stamp, address of the value)`.
    /// A walk starts with both cursor and stamp 0, and hands back those that it got. It is an error if keys were
    /// added or removed since the step before.
    MapNext,

    /// `(to, a, b, words)`, for sets that lie in memory. `to` may be either operand.
    SetUnion,
    /// As `SetUnion`.
    SetIntersection,
    /// As `SetUnion`.
    SetDifference,
    /// As `SetUnion`.
    SetSymmetricDifference,
    /// `(a, b, words) -> (truth)`: whether all of `a` is in `b`.
    SetSubset,
    /// `(set, low, high)`: sets those bits, if `low <= high`. Bit `i` is bit `i mod 64` of word `i div 64`.
    SetInclude,

    /// `(type, word, word) -> (truth)`: the language's `=` for any type.
    Equal,
    /// `(the type in an any, its word, target type) -> (truth)`: whether the value belongs to the target. If so, the
    /// word is its word form in that type too. Nil belongs to every type that has it.
    AnyIs,
    /// `(type, word, target type)`: raises the error for a value that does not belong to the target, naming both types.
    FailNarrow,
    /// `(reference) -> (type)`: the type that the object was made with; for nil, the type of `nil`.
    TypeCode,
    /// `(site, the type in the callee, its word, then for each actual: type, word, address) -> (type, word)`.
    /// The type and word of an actual are those of an `any` that holds its value. The address is that of the variable,
    /// whose type the site gives, or 0 if the actual is not a designator.
    CallAny,
    /// `(closure)`: an error if it is a script procedure that is not isolated. It is not nil.
    CheckIsolated,
    /// `(receiver, slot)`: the same for a method. An empty slot passes.
    CheckIsolatedMethod,

    /// `(exception, the argument's word)`. If that is an address, it is the payload of a box.
    Raise,
    /// `(why: text)`: raises the `RuntimeError` of a failed assertion. The text may be empty.
    FailAssertion,
    /// `()`: halts.
    Halt,
    /// `() -> (failure, kind, the argument's word)`: takes the pending failure, as a heap object. A limit stays
    /// pending. A fault has the kind of `RuntimeError`, and its message as the argument.
    Catch,
    /// `(failure)`: makes it pending again, with the place and trace that it had.
    Rethrow,
    /// `(failure, count, that many exceptions)`: as `Rethrow`, but an exception that is neither listed nor
    /// `RuntimeError` becomes a `RuntimeError` that says so.
    RethrowListed,
    /// `(cause or 0, failure or 0)`: a `finally` block that ran for `cause` is left early, perhaps by a failure. If the
    /// cause is a kill, that goes on: it is pending again, or else the exception takes its part.
    AbandonCleanup,

    Task(TaskRoutine),
}

/// The routines of the scheduler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TaskRoutine {
    /// `(milliseconds, as the bits of a real)`
    Wait,
    /// `() -> (group)`: opens a group, which the running task owns. Groups close in the reverse order.
    Open,
    /// `(group, closure, word)`: a new task of the group calls the closure, with the word if it takes one. It runs at
    /// once, until it ends or first waits. If it fails, the group is cancelled.
    Start,
    /// `(group)`: waits until the group has no tasks.
    Join,
    /// `(group, failure or 0)`: kills the group's tasks, and its owner as far as the `Close`, which raises the failure.
    /// The running task is one of these.
    Cancel,
    /// `(group, failure or 0)`: kills the group's tasks, and then raises the first of the group's failure and this one.
    /// The kill of a cancelled group ends here. The group may be [`NO_GROUP`].
    Close,
    /// `(group, word)`: gives the word to the group's owner, and waits until that asks for another.
    Send,
    /// `(group) -> (truth, word)`: the next word sent, unless the group has no tasks left.
    Receive,
    /// `(cell) -> (state)`: waits until the cell is not pending.
    Await,
    /// `(group, cell or 0) -> (group)`: cancels the group if the cell has halted, or when it does; 0 has. The owner notices
    /// when it next waits. For [`NO_GROUP`] it opens one.
    Watch,
    /// `(cell)`: a cell that is still pending has halted. Wakes the tasks that wait for it.
    Settle,
    /// `()`: an error if the running task is being killed.
    CheckPublish,
    /// `(closure)`: a new process, which is ready to call the closure.
    Fork,
    /// `()`
    BeginOperation,
    /// `(shared object)`: wakes the tasks that wait for it to change.
    EndOperation,
    /// `(shared object)`: leaves the operation until another has ended on the object.
    AwaitChange,
}

impl Routine {
    pub fn effects(self) -> Effects {
        use Routine::*;
        match self {
            AnyIs | TypeCode => Effects::PURE,
            TextEqual | TextContains | TextCompare | TextIndex => Effects::PURE.raising(),
            CheckIsolated | CheckIsolatedMethod => Effects::PURE.raising(),
            NewArray | TextConcat => Effects::PURE.allocating().raising(),
            TextFromChar | MapNew => Effects::PURE.allocating(),
            Interpolate => Effects::READS.allocating().raising(),
            Catch => Effects::WRITES.allocating(),
            SetSubset => Effects::READS,
            Equal | ElementsContain | ElementsEqual | MapFind | MapAt | MapNext => Effects::READS.raising(),
            CopyBytes | ListRemove | MapClear | SetInclude => Effects::WRITES,
            SetUnion | SetIntersection | SetDifference | SetSymmetricDifference => Effects::WRITES,
            ListReserve | ListInsert => Effects::WRITES.allocating(),
            MapInsert | MapRemove | Write | Read | AbandonCleanup => Effects::WRITES.allocating().raising(),
            FailNarrow | Raise | FailAssertion | Halt | Rethrow | RethrowListed => Effects::THROWS,
            Task(TaskRoutine::BeginOperation | TaskRoutine::EndOperation) => {
                Effects { fails: false, ..Effects::WRITES }
            }
            Task(TaskRoutine::Open | TaskRoutine::Watch | TaskRoutine::Settle) => Effects::WRITES,
            Task(TaskRoutine::Cancel) => Effects { returns: false, ..Effects::ANYTHING },
            CallAny | Task(_) => Effects::ANYTHING,
        }
    }
}
