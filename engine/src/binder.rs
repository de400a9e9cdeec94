//! The one binder: which actual, or which default, each formal of a call gets.
//!
//! It serves calls and constructors in source, calls through `any` and calls from Rust by name, so it knows actuals
//! only by their keywords, and by what [`Actual`] says of them.

#![forbid(unsafe_code)]

use std::cell::LazyCell;

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use crate::name::{Name, Names};
use crate::spelling_hint::nearest;
use crate::types::{Conversion, Field, Formal, Mode, Revelations, TypeId, Types};

/// More faults of one call are not worth telling.
pub const MOST_FAULTS: usize = 20;
/// Only a record has more, and then its fields are worth an index.
const MOST_SEARCHED: usize = 255;

/// A formal, or a field that a constructor sets.
pub trait Bindable {
    fn name(&self) -> Name;
    fn has_default(&self) -> bool;
}

impl Bindable for Formal {
    fn name(&self) -> Name {
        self.name
    }

    fn has_default(&self) -> bool {
        self.default.is_some()
    }
}

impl Bindable for Field {
    fn name(&self) -> Name {
        self.name
    }

    fn has_default(&self) -> bool {
        self.default.is_some()
    }
}

/// Formals and actuals are known by their positions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// For each formal, its actual; `None` takes the default.
    pub actual_of: SmallVec<[Option<u32>; 8]>,
    /// For each actual, its formal; `None` only where there is a fault.
    pub formal_of: SmallVec<[Option<u32>; 8]>,
    /// The call is legal if there is none.
    pub faults: Vec<Fault>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    PositionalAfterKeyword {
        actual: usize,
    },
    /// The first actual that has no formal left.
    TooMany {
        actual: usize,
    },
    UnknownKeyword {
        actual: usize,
        keyword: Name,
        nearest: Option<usize>,
    },
    BoundTwice {
        actual: usize,
        earlier: usize,
        formal: usize,
    },
    Unbound {
        formal: usize,
    },
}

/// Positional actuals first, then keywords in any order, then defaults.
pub fn bind<F: Bindable>(formals: &[F], keywords: impl IntoIterator<Item = Option<Name>>, names: &Names) -> Plan {
    let mut plan = Plan { actual_of: smallvec![None; formals.len()], formal_of: SmallVec::new(), faults: Vec::new() };
    let mut seen_keyword = false;
    let index = LazyCell::new(|| formals.iter().map(F::name).zip(0..formals.len()).rev().collect::<HashMap<_, _>>());
    let position = |keyword| match formals.len() {
        ..=MOST_SEARCHED => formals.iter().position(|formal| formal.name() == keyword),
        _ => index.get(&keyword).copied(),
    };
    for (actual, keyword) in keywords.into_iter().enumerate() {
        seen_keyword |= keyword.is_some();
        let found = match keyword {
            None if seen_keyword => Err(Fault::PositionalAfterKeyword { actual }),
            None if actual >= formals.len() => Err(Fault::TooMany { actual: formals.len() }),
            None => Ok(actual),
            Some(keyword) => position(keyword).ok_or_else(|| {
                let candidates = formals.iter().enumerate().map(|(index, formal)| (&names[formal.name()], index));
                let nearest = (plan.faults.len() < MOST_FAULTS).then(|| nearest(&names[keyword], candidates)).flatten();
                Fault::UnknownKeyword { actual, keyword, nearest }
            }),
        };
        let bound = found.and_then(|formal| match plan.actual_of[formal] {
            Some(earlier) => Err(Fault::BoundTwice { actual, earlier: earlier as usize, formal }),
            None => Ok(formal),
        });
        plan.formal_of.push(bound.ok().map(|formal| formal as u32));
        match bound {
            Ok(formal) => plan.actual_of[formal] = Some(actual as u32),
            Err(fault) if plan.faults.last() != Some(&fault) => plan.faults.push(fault),
            Err(_) => {}
        }
    }
    // A misplaced or mistyped actual was probably meant for the formal that is left, so one fault says it all.
    if plan.faults.is_empty() {
        let unbound = (0..formals.len()).filter(|&at| plan.actual_of[at].is_none() && !formals[at].has_default());
        plan.faults = unbound.map(|formal| Fault::Unbound { formal }).collect();
    }
    plan
}

impl Fault {
    /// The actual at fault, if one is.
    pub fn actual(self) -> Option<usize> {
        match self {
            Fault::PositionalAfterKeyword { actual }
            | Fault::TooMany { actual }
            | Fault::UnknownKeyword { actual, .. }
            | Fault::BoundTwice { actual, .. } => Some(actual),
            Fault::Unbound { .. } => None,
        }
    }

    /// One line. `noun` is what the callee has: "formal" or "field".
    pub fn message<F: Bindable>(self, callee: &str, noun: &str, formals: &[F], names: &Names) -> String {
        let name = |formal: usize| &names[formals[formal].name()];
        match self {
            Fault::PositionalAfterKeyword { .. } => format!("a positional actual follows a keyword one for `{callee}`"),
            Fault::TooMany { actual: 0 } => format!("too many actuals: `{callee}` has no {noun}s"),
            Fault::TooMany { actual: 1 } => format!("too many actuals: `{callee}` has only 1 {noun}"),
            Fault::TooMany { actual } => format!("too many actuals: `{callee}` has only {actual} {noun}s"),
            Fault::UnknownKeyword { keyword, nearest, .. } => {
                let hint = nearest.map(|formal| format!("; did you mean `{}`?", name(formal))).unwrap_or_default();
                format!("`{callee}` has no {noun} named `{}`{hint}", &names[keyword])
            }
            Fault::BoundTwice { formal, .. } => format!("{noun} `{}` of `{callee}` is bound twice", name(formal)),
            Fault::Unbound { formal } => format!("no actual for {noun} `{}` of `{callee}`", name(formal)),
        }
    }
}

/// What decides how an actual can be passed.
#[derive(Clone, Copy, Debug)]
pub struct Actual {
    pub ty: TypeId,
    pub is_designator: bool,
    pub is_writable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// The formal is a private copy of the actual, converted as in an assignment.
    Copy,
    /// The formal is the actual's own storage.
    Alias,
    /// The formal is a fresh variable, assigned to the actual on normal return.
    CopyOut,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferFault {
    NotWritable,
    NotSameType,
}

/// Whether a formal aliases its actual. The language fixes this; a tier may differ only where no program can tell.
pub fn transfer(
    types: &Types,
    formal: &Formal,
    actual: Actual,
    known: Revelations<'_>,
) -> Result<Transfer, TransferFault> {
    let is_same =
        || types.interchangeable(actual.ty, formal.ty) || actual.ty == TypeId::ERROR || formal.ty == TypeId::ERROR;
    let is_view = || types.script_assignment(actual.ty, formal.ty, known) == Some(Conversion::ArrayView);
    match formal.mode {
        Mode::Value => Ok(Transfer::Copy),
        Mode::Readonly if actual.is_designator && (is_same() || is_view()) => Ok(Transfer::Alias),
        Mode::Readonly => Ok(Transfer::Copy),
        _ if !actual.is_writable => Err(TransferFault::NotWritable),
        mode if !(is_same() || (mode == Mode::Var || types.is_open(formal.ty)) && is_view()) => {
            Err(TransferFault::NotSameType)
        }
        Mode::Out => Ok(Transfer::CopyOut),
        Mode::Var | Mode::Shared => Ok(Transfer::Alias),
    }
}
