//! Versions of a procedure that are specialised to how one site calls it, and the choice of how to pass each formal.

use smallvec::SmallVec;
use tercet_engine::bytecode::{self, Pc, Reg, Transfer};
use tercet_engine::constant::Const;
use tercet_engine::program::{Body, ProcId, Program};
use tercet_engine::runtime::Tier;
use tercet_engine::runtime::abi::{Link, WHOLE_PROCEDURE, may_recompile};
use tercet_engine::types::{Formal, Leaf, MAX_LEAVES, Mode, Passing, ProcedureKind};

use super::Builder;
use super::calls::Bound;
use super::report::{Decision, Passed, Refusal};
use crate::ir::*;
use crate::optimise::Optimisation;
use crate::passes::alias::origin;

const MOST_CLONES: usize = 6;
/// The instructions of all the clones in a unit.
const BUDGET: usize = 900;

#[derive(Clone, Debug, PartialEq)]
pub struct Version {
    pub procedure: ProcId,
    /// The parameters that are special, in order.
    specials: Vec<(u16, Special)>,
}

#[derive(Clone, Debug, PartialEq)]
enum Special {
    /// It has these bits, and is not passed.
    Constant(i64),
    /// It is a closure of this procedure.
    Closure(ProcId),
    /// It is the address of a `readonly` value, whose leaves are passed in its place.
    Leaves(SmallVec<[Leaf; MAX_LEAVES]>),
}

/// The functions of a unit, by position. A loop entry is not a version of anything.
pub struct Versions {
    wanted: Vec<Option<Version>>,
    size: usize,
    procedure: ProcId,
    loop_pc: Option<Pc>,
}

impl Versions {
    pub fn new(procedure: ProcId, loop_pc: Option<Pc>) -> Versions {
        Versions { wanted: vec![loop_pc.is_none().then(|| Version::plain(procedure))], size: 0, procedure, loop_pc }
    }

    /// The procedure that the unit is for, and its loop as the runtime knows it.
    pub(super) fn subject(&self) -> (ProcId, Pc) {
        (self.procedure, self.loop_pc.unwrap_or(WHOLE_PROCEDURE))
    }

    pub fn get(&self, position: usize) -> Option<Version> {
        self.wanted.get(position)?.clone()
    }

    fn position(&self, version: &Version) -> Option<u32> {
        self.wanted.iter().position(|other| other.as_ref() == Some(version)).map(|position| position as u32)
    }

    fn add(&mut self, version: &Version, size: usize) -> Option<u32> {
        self.position(version).or_else(|| {
            (self.wanted.len() <= MOST_CLONES && self.size + size <= BUDGET).then(|| {
                self.size += size;
                self.wanted.push(Some(version.clone()));
                self.wanted.len() as u32 - 1
            })
        })
    }
}

impl Version {
    pub fn plain(procedure: ProcId) -> Version {
        Version { procedure, specials: Vec::new() }
    }

    pub(super) fn name(&self, program: &Program) -> String {
        let name = &program.names[program.procedures[self.procedure].name];
        if self.specials.is_empty() { name.to_owned() } else { format!("{name} (clone)") }
    }

    fn special(&self, position: usize) -> Option<&Special> {
        self.specials.iter().find(|special| usize::from(special.0) == position).map(|special| &special.1)
    }

    pub(super) fn classes(&self, link: &Link) -> Vec<Class> {
        let mut classes = Vec::new();
        for (position, &class) in link.parameters.iter().enumerate() {
            match self.special(position) {
                Some(Special::Constant(_)) => {}
                Some(Special::Leaves(leaves)) => classes.extend(leaves.iter().map(|leaf| leaf.mem.class())),
                Some(Special::Closure(_)) | None => classes.push(class),
            }
        }
        classes
    }
}

impl Builder<'_> {
    /// Sets the registers of the parameters from those of the function.
    pub(super) fn receive(&mut self, version: &Version) {
        let classes = self.function.params.clone().into_iter().zip(0..);
        let params: Vec<Value> = classes.map(|(class, position)| self.emit(Op::Param(position), class)).collect();
        let (mut params, code) = (params.into_iter(), self.frame().outline.code.clone());
        let mut next = || params.next().expect("a version has the parameters that it takes");
        for (position, &class) in code.parameters.iter().enumerate() {
            let value = match version.special(position) {
                Some(&Special::Constant(bits)) => self.function.constant(bits, class),
                Some(Special::Leaves(leaves)) => {
                    // No leaf is larger than a word. The procedure's own variables move up to make room.
                    let variable = self.variable(Reg(0), MAX_LEAVES as u16, false);
                    self.frame_mut().first_slot += MAX_LEAVES as u32;
                    for leaf in leaves {
                        self.store(leaf.mem, variable, leaf.offset as i32, Region::FRAME.of(leaf.mem), next());
                    }
                    variable
                }
                Some(Special::Closure(_)) | None => next(),
            };
            if let Some(&Special::Closure(procedure)) = version.special(position) {
                self.closures.insert(value, procedure);
            }
            self.set(Reg(position as u16), value);
        }
        let (program, mut word) = (&self.runtime.program, 0);
        for formal in plain_formals(program, version.procedure) {
            if let Passing::Open { dimensions: 1, .. } = program.types.passing(formal.mode, formal.ty)
                && program.types.element(formal.ty).is_some_and(|element| program.types.layout(element).size > 0)
            {
                self.function.lengths.extend(self.frames[0].read(Reg(word + 1)));
            }
            word += program.types.formal_words(formal).len() as u16;
        }
    }

    /// Each formal of the callee that has any words, with its first.
    pub(super) fn formals(&self, bound: &Bound) -> Vec<(usize, Formal)> {
        let (program, mut word) = (&self.runtime.program, 0);
        let formals = plain_formals(program, bound.link.procedure).iter().filter_map(|formal| {
            let words = program.types.formal_words(formal).len();
            word += words;
            (words > 0 && word <= bound.args.len()).then(|| (word - words, formal.clone()))
        });
        formals.collect()
    }

    /// Finds the function of this unit to call in place of the procedure, and fits the arguments to it.
    pub(super) fn choose_version(&mut self, bound: &mut Bound, refusal: Refusal) -> Option<u32> {
        let plain = Version::plain(bound.link.procedure);
        let mut version = plain.clone();
        let mut notes = Vec::new();
        let size = self.outline(plain.procedure).map(|outline| outline.code.instrs.len());
        if size.is_some() && !self.is_rare(bound) && self.runtime.linked(plain.procedure).is_ok() {
            for (word, formal) in self.formals(bound) {
                let (special, note) = self.specialise(bound, word, &formal);
                version.specials.extend(special.map(|special| (word as u16, special)));
                notes.extend(note.map(|note| (formal.name, note)));
            }
        }
        let clone = size.filter(|_| version != plain).and_then(|size| self.versions.add(&version, size));
        notes.retain(|note| clone.is_some() || note.1 == Passed::StaysAnAlias);
        self.report(bound, if clone.is_some() { Decision::Cloned(refusal) } else { Decision::Called(refusal) });
        notes.into_iter().for_each(|(formal, note)| self.report(bound, Decision::Formal(formal, note)));
        if clone.is_none() {
            return self.versions.position(&plain).filter(|_| !self.may_be_replaced(plain.procedure));
        }
        for (position, arg) in std::mem::take(&mut bound.args).into_iter().enumerate() {
            match version.special(position) {
                Some(Special::Constant(_)) => {}
                Some(Special::Leaves(leaves)) => {
                    let load = |leaf: &Leaf| self.load(leaf.mem, arg, leaf.offset as i32, Region::FRAME.of(leaf.mem));
                    bound.args.extend(leaves.iter().map(load));
                }
                Some(Special::Closure(_)) | None => bound.args.push(arg),
            }
        }
        clone
    }

    /// Whether wrong guesses may have the procedure compiled again. A recursion gets to that code only by the link.
    fn may_be_replaced(&mut self, procedure: ProcId) -> bool {
        self.runtime.tier() == Tier::Auto
            && self.outline(procedure).is_some_and(|outline| outline.guesses)
            && may_recompile(self.runtime, procedure, WHOLE_PROCEDURE)
    }

    /// A default is known by its value and not by how the call was written, so that all spellings get the same code.
    fn specialise(&mut self, bound: &Bound, word: usize, formal: &Formal) -> (Option<Special>, Option<Passed>) {
        let (arg, types) = (bound.args[word], &self.runtime.program.types);
        let layout = (!types.is_open(formal.ty)).then(|| types.layout(formal.ty));
        if formal.mode == Mode::Value && layout.is_some_and(|layout| layout.only_leaf().is_some()) {
            let default = formal.default.as_ref().and_then(|default| scalar_bits(default, self.function.class(arg)));
            return match (self.closures.get(&arg), default) {
                _ if !self.options.has(Optimisation::Clones) => (None, None),
                (Some(&procedure), _) => (Some(Special::Closure(procedure)), Some(Passed::KnownProcedure)),
                (_, Some(bits)) if self.function.as_const(arg) == default => {
                    (Some(Special::Constant(bits)), Some(Passed::Constant))
                }
                _ => (None, None),
            };
        }
        // A value that lies in memory anyway is cheapest by address.
        let is_in_frame = matches!(self.function[origin(&self.function, arg)].op, Op::Variable(_));
        let wanted =
            formal.mode == Mode::Readonly && is_in_frame && self.options.has(Optimisation::ReadonlyInRegisters);
        let Some(leaves) = layout.and_then(|layout| layout.leaves.clone()).filter(|_| wanted) else {
            return (None, None);
        };
        let writes = self.knowledge.writes(self.runtime, bound.link.procedure);
        let bindings = self.frame().outline.code.bindings_at(bound.site);
        let is_copy = bindings.iter().any(|it| usize::from(it.word) == word && it.transfer == Transfer::ReadonlyCopy);
        if is_copy || !leaves.iter().any(|leaf| writes.touches(Region::FRAME.of(leaf.mem))) {
            (Some(Special::Leaves(leaves)), Some(Passed::InRegisters))
        } else {
            (None, Some(Passed::StaysAnAlias))
        }
    }
}

/// None for a `def` or a part of a flow, which take other words than their formals suggest.
fn plain_formals(program: &Program, procedure: ProcId) -> &[Formal] {
    let signature = program.signature(procedure);
    let is_part = matches!(&program.procedures[procedure].body, Body::Bytecode(code) if code.is_part);
    if is_part || signature.kind != ProcedureKind::Procedure { &[] } else { &signature.formals }
}

/// The word for a constant that is a number or nil.
fn scalar_bits(constant: &Const, class: Class) -> Option<i64> {
    match (constant, class) {
        (&Const::Int(value), Class::Int) => Some(value),
        (Const::Nil, Class::Int) => Some(0),
        (&Const::Real(value), Class::F64) => Some(bytecode::Float::F64.encode(value)),
        (&Const::Real(value), Class::F32) => Some(bytecode::Float::F32.encode(value)),
        _ => None,
    }
}
