//! Values as text, for `write`, interpolation and messages.
//!
//! A compound value is shown much as source writes it, with its texts and chars in quotes. What lies inside itself, or
//! very deep, is shown as `...`. So is what has been shown before, if repeating such parts would swamp the rest.

use std::fmt::{Error, Result, Write};

use hashbrown::HashSet;

use super::equality::field;
use super::number::{pad, write_integer, write_real};
use super::{Closure, List, Map, ShortText, Text, dynamic_type, word_at};
use crate::bytecode::{Format, Notation};
use crate::program::Program;
use crate::runtime::{Outcome, Runtime, Word};
use crate::source::Spelling;
use crate::types::{ObjectKind, Type, TypeId};

const DEEPEST: usize = 64;
/// How much may be shown without asking the budget for room.
const FIRST_ROOM: usize = 64 << 10;
/// How many bytes may be searched for each byte of room, as those of a sparse set are.
const SEARCHED_PER_SHOWN: usize = 64;
/// This much may always be shown again.
const FREE_REPEATS: usize = 16 << 10;
/// Beyond that, repeats may be this many times the rest. A row that fills a list is an ordinary repeat.
const REPEATS_PER_NEW: usize = 1000;
/// In a cycle, or past the greatest depth, every part is reached by ever more paths.
const REPEATS_PER_NEW_WITH_CYCLES: usize = 4;

impl Runtime {
    /// Appends a value to `buffer`. `format` is the word of a [`Format`].
    ///
    /// # Safety
    /// `word` must be a word form of the type.
    #[inline]
    pub unsafe fn show(&mut self, buffer: &mut String, ty: TypeId, word: u64, format: u64) -> Outcome {
        // SAFETY: the caller vouches for the word.
        unsafe {
            match (ty, format) {
                (TypeId::INTEGER, 0) if buffer.len() < FIRST_ROOM => {
                    buffer.push_str(ShortText::of_integer(word as i64).as_str())
                }
                (TypeId::TEXT, 0) if word != 0 && buffer.len() + Text::from_word(word).as_str().len() < FIRST_ROOM => {
                    buffer.push_str(Text::from_word(word).as_str());
                }
                _ => return self.show_any_size(buffer, ty, word, Format::from_word(format)),
            }
        }
        Ok(())
    }

    /// A value is tried with ever more room, within the limits.
    unsafe fn show_any_size(&mut self, buffer: &mut String, ty: TypeId, word: u64, format: Format) -> Outcome {
        let start = buffer.len();
        let (mut room, mut repeats) = (FIRST_ROOM, true);
        // SAFETY: the caller vouches for the word.
        if let (TypeId::TEXT, Some(text)) = (ty, unsafe { Text::nullable(word) }) {
            room = room.max(text.as_str().len());
        }
        loop {
            if start + room > 2 * FIRST_ROOM {
                self.ensure_room(start + room)?;
                buffer.try_reserve(room).map_err(|_| self.out_of_memory())?;
            }
            let is_stopped = || self.context.stack_limit() == usize::MAX;
            let mut shower = Shower::new(&self.program, buffer, room, &is_stopped, format);
            shower.sharing.repeats = repeats;
            // SAFETY: the caller vouches for the word.
            let is_whole = unsafe { shower.value(ty, word) }.is_ok();
            let (is_number, searched, is_swamped) = (shower.is_number, shower.searched, shower.sharing.is_swamped());
            self.burn_bytes(searched)?;
            if is_whole {
                pad(buffer, start, format, is_number);
                return Ok(());
            }
            self.burn_bytes(buffer.len() - start)?;
            self.poll()?;
            buffer.truncate(start);
            if is_swamped { repeats = false } else { room *= 2 }
        }
    }
}

/// At most `room` bytes of a value, with a text in quotes.
pub unsafe fn excerpt(program: &Program, ty: TypeId, word: u64, room: usize) -> String {
    let mut buffer = String::new();
    let format = Format { notation: Notation::Debug, ..Format::default() };
    // SAFETY: the caller vouches for the word.
    if unsafe { Shower::new(program, &mut buffer, room, &|| false, format).value(ty, word) }.is_err() {
        buffer.push_str("...");
    }
    buffer
}

/// Tells the parts that are shown for the first time from those that are shown again.
#[derive(Default)]
struct Sharing {
    /// Whether a part is shown in full each time that it is met.
    repeats: bool,
    /// By address.
    seen: HashSet<u64>,
    /// How many of the open parts have been seen before.
    open_repeats: usize,
    new_bytes: usize,
    repeated_bytes: usize,
    /// Whether a repeated part was cut, for lying inside itself or too deep.
    repeats_cycle: bool,
}

impl Sharing {
    fn count(&mut self, bytes: usize) {
        *if self.open_repeats == 0 { &mut self.new_bytes } else { &mut self.repeated_bytes } += bytes;
    }

    fn is_swamped(&self) -> bool {
        let ratio = if self.repeats_cycle { REPEATS_PER_NEW_WITH_CYCLES } else { REPEATS_PER_NEW };
        self.repeated_bytes > FREE_REPEATS.max(self.new_bytes.saturating_mul(ratio))
    }
}

struct Shower<'a> {
    program: &'a Program,
    buffer: &'a mut String,
    room: usize,
    is_stopped: &'a dyn Fn() -> bool,
    /// Its width is for the whole. The rest is for each number inside.
    format: Format,
    /// The compound values that are open: a reference's address, or 0.
    path: Vec<u64>,
    sharing: Sharing,
    /// How many bytes were read that show as nothing.
    searched: usize,
    most_searched: usize,
    /// Whether the whole value is a number.
    is_number: bool,
}

impl Write for Shower<'_> {
    fn write_str(&mut self, text: &str) -> Result {
        let fitting = (0..=self.room.min(text.len())).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        self.buffer.push_str(&text[..fitting]);
        self.room -= fitting;
        self.sharing.count(fitting);
        if fitting < text.len() || (self.is_stopped)() { Err(Error) } else { Ok(()) }
    }
}

impl<'a> Shower<'a> {
    fn new(
        program: &'a Program,
        buffer: &'a mut String,
        room: usize,
        is_stopped: &'a dyn Fn() -> bool,
        format: Format,
    ) -> Self {
        let (path, sharing) = (Vec::new(), Sharing { repeats: true, ..Sharing::default() });
        let most_searched = room.saturating_mul(SEARCHED_PER_SHOWN);
        Shower {
            program,
            buffer,
            room,
            is_stopped,
            format,
            path,
            sharing,
            searched: 0,
            most_searched,
            is_number: false,
        }
    }

    fn search(&mut self, bytes: usize) -> Result {
        self.searched += bytes;
        if self.searched > self.most_searched { Err(Error) } else { Ok(()) }
    }

    /// Shows what lies at an address that other references may have too.
    fn shared(&mut self, address: u64, show: impl FnOnce(&mut Self) -> Result) -> Result {
        // The outermost part can come up again only inside itself.
        if address == 0 || self.path.is_empty() || self.sharing.seen.insert(address) {
            return show(self);
        }
        if !self.sharing.repeats {
            return self.write_str("...");
        }
        self.sharing.open_repeats += 1;
        show(self)?;
        self.sharing.open_repeats -= 1;
        if self.sharing.is_swamped() { Err(Error) } else { Ok(()) }
    }

    /// The address of the box that holds a value in an `any` or a union, or 0 if it has none.
    fn box_of(&self, ty: TypeId, word: u64) -> u64 {
        let layout = self.program.types.layout(ty);
        if layout.only_leaf().is_none() && layout.size > 0 { word } else { 0 }
    }

    unsafe fn value(&mut self, declared: TypeId, word: u64) -> Result {
        let (types, names, format) = (&self.program.types, &self.program.names, self.format);
        let ty = types.base(types.concrete(declared));
        let (address, layout) = (word as *const u8, types.layout(ty));
        let is_quoted = !self.path.is_empty() || format.notation == Notation::Debug;
        self.is_number = self.path.is_empty() && (types.is_integer(ty) || types.is_real(ty));
        // SAFETY: the caller vouches for the value, and so for its parts.
        unsafe {
            match types[ty] {
                Type::Integer | Type::LongInt => write_integer(self, word as i64, format),
                Type::Real | Type::Extended => write_real(self, f64::from_word(word), format),
                Type::Real32 => write_real(self, f32::from_word(word), format),
                Type::Boolean => write!(self, "{}", word != 0),
                Type::Char if is_quoted => write!(self, "{:?}", char::from_word(word)),
                Type::Char => self.write_char(char::from_word(word)),
                Type::Enum(ref values) => self.write_str(values.get(word as usize).map_or("?", |&name| &names[name])),
                Type::Signal | Type::Never | Type::Error => self.write_str("signal"),
                Type::Any => {
                    let (held, word) = (TypeId(address.cast::<u32>().read()), address.cast::<u64>().add(1).read());
                    let is_boxed = types.record(types.concrete(held)).is_some() || types.is_array(held);
                    self.shared(if is_boxed { self.box_of(held, word) } else { 0 }, |this| this.value(held, word))
                }
                Type::Optional(value) if layout.only_leaf().is_some() && word != 0 => self.value(value, word),
                Type::Optional(value) if layout.only_leaf().is_none() && address.read() != 0 => {
                    self.at(value, address.add(layout.field_offsets[1] as usize))
                }
                Type::Optional(_) => self.write_str("nil"),
                Type::Set(element) => {
                    let first = types.bounds(element).map_or(0, |(first, _)| first);
                    let bits = if layout.leaves.is_some() { &raw const word } else { address.cast() };
                    let words = std::slice::from_raw_parts(bits, types.count(element).div_ceil(64) as usize);
                    self.search(size_of_val(words))?;
                    let members =
                        (0..).step_by(64).zip(words).flat_map(|(start, &word)| ones(word).map(move |at| start + at));
                    self.group(0, "{", members, "}", |this, at| this.value(element, (first as u64).wrapping_add(at)))
                }
                Type::Array { index, element } => self.elements(0, element, address, &[types.count(index) as usize]),
                Type::OpenArray(_) | Type::BoundedArray(_) => {
                    let (dimensions, element) = types.open_dimensions(ty);
                    let lengths = std::slice::from_raw_parts(address.cast(), dimensions as usize);
                    self.elements(0, element, address.add(size_of_val(lengths)), lengths)
                }
                Type::Record(ref record) => {
                    self.write_str(types.name(ty).map_or("", |name| &names[name]))?;
                    self.group(0, "{", record.fields.iter().enumerate(), "}", |this, (index, member)| {
                        write!(this, "{} := ", &names[member.name])?;
                        field(types, ty, word, index).map_or(Ok(()), |(ty, word)| this.value(ty, word))
                    })
                }
                Type::Union(ref union) => {
                    let [variant, payload] = address.cast::<[u64; 2]>().read();
                    let variant = &union.variants[variant as usize];
                    self.write_str(&names[variant.name])?;
                    let mut parts = (0..).map_while(|index| field(types, variant.payload, payload, index)).peekable();
                    match parts.peek() {
                        Some(_) => {
                            let identity = self.box_of(variant.payload, payload);
                            self.group(identity, "(", parts, ")", |this, (ty, word)| this.value(ty, word))
                        }
                        None => Ok(()),
                    }
                }
                _ if word == 0 => self.write_str("nil"),
                Type::Text => {
                    let text = Text::from_word(word);
                    match format.precision {
                        _ if is_quoted => write!(self, "{:?}", text.as_str()),
                        Some(length) => self.write_str(&text.as_str()[..text.byte_offset(length.into())]),
                        None => self.write_str(text.as_str()),
                    }
                }
                Type::List(element) => {
                    let list = List::from_word(word);
                    self.elements(word, element, list.element(0), &[list.length()])
                }
                Type::Map { key, value } => {
                    self.group(word, "[", Map::from_word(word).entries(), "]", |this, entry| {
                        this.at(key, entry.0)?;
                        this.write_str(": ")?;
                        this.at(value, entry.1)
                    })
                }
                Type::Procedure(_) => {
                    let procedure = self.program.procedures.get(Closure::from_word(word).link().procedure);
                    write!(self, "<procedure {}>", procedure.map_or("", |procedure| &names[procedure.name]))
                }
                _ => self.referent(types.concrete(dynamic_type(types, ty, word)), word),
            }
        }
    }

    /// What a reference that is not nil points at, by the type that it was made with.
    unsafe fn referent(&mut self, ty: TypeId, word: u64) -> Result {
        let (program, types) = (self.program, &self.program.types);
        let payload = (word as *const u8).wrapping_add(crate::heap::HEADER);
        // SAFETY: the caller vouches for the object.
        unsafe {
            match types[ty] {
                Type::Text => self.value(ty, word),
                Type::Ref { target, .. } => {
                    self.group(word, "ref ", [target], "", |this, target| this.at(target, payload))
                }
                Type::Object(ref object) if object.kind == ObjectKind::Plain => {
                    let classes: Vec<_> =
                        std::iter::successors(Some(ty), |&class| types.object(class)?.supertype).collect();
                    self.search(8 * classes.len())?;
                    let fields = classes.iter().rev().filter_map(|&class| {
                        Some(types.object(class)?.fields.iter().zip(&types.instance(class).field_offsets))
                    });
                    self.write_str(
                        classes
                            .iter()
                            .find_map(|&class| types.name(class))
                            .map_or("object", |name| &program.names[name]),
                    )?;
                    self.group(word, "{", fields.flatten(), "}", |this, (member, offset)| {
                        write!(this, "{} := ", &program.names[member.name])?;
                        this.at(member.ty, (word + offset) as *const u8)
                    })
                }
                _ => write!(self, "<{}>", program.describe_type(ty, Spelling::Script)),
            }
        }
    }

    unsafe fn at(&mut self, ty: TypeId, address: *const u8) -> Result {
        // SAFETY: the caller vouches for the value.
        unsafe { self.value(ty, word_at(&self.program.types, ty, address)) }
    }

    unsafe fn elements(&mut self, identity: u64, element: TypeId, first: *const u8, lengths: &[usize]) -> Result {
        // SAFETY: the caller vouches for the elements.
        let [length, ref inner @ ..] = *lengths else { return unsafe { self.at(element, first) } };
        let size = self.program.types.layout(element).size as usize;
        let stride = inner.iter().fold(size, |stride, &length| stride.wrapping_mul(length));
        // SAFETY: as above.
        self.group(identity, "[", 0..length, "]", |this, at| unsafe {
            this.elements(0, element, first.wrapping_add(at * stride), inner)
        })
    }

    /// Shows parts between brackets. `identity` is the address of a reference, which might come up again, or 0.
    fn group<T>(
        &mut self,
        identity: u64,
        open: &str,
        parts: impl IntoIterator<Item = T>,
        close: &str,
        mut show: impl FnMut(&mut Self, T) -> Result,
    ) -> Result {
        self.write_str(open)?;
        let is_cycle = identity != 0 && self.path.contains(&identity);
        if is_cycle || self.path.len() == DEEPEST {
            self.sharing.repeats_cycle |= self.sharing.open_repeats > 0;
            self.write_str("...")?;
        } else {
            self.shared(identity, |this| {
                this.path.push(identity);
                for (position, part) in parts.into_iter().enumerate() {
                    this.write_str(if position == 0 { "" } else { ", " })?;
                    show(this, part)?;
                }
                this.path.pop();
                Ok(())
            })?;
        }
        self.write_str(close)
    }
}

/// The positions of the bits that are set.
fn ones(word: u64) -> impl Iterator<Item = u64> {
    let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros().into())
}
