//! A `json.Value` as a value of another type.

use std::fmt::Display;

use super::optional_offset;
use crate::library::bind::Any;
use crate::name::Name;
use crate::runtime::{Failed, List, Map, Outcome, Runtime, Text, Word, store};
use crate::source::Spelling;
use crate::types::{Mem, Record, Type, TypeId, Union};

/// Adds `value` to `list`, as one of its elements.
pub fn append(runtime: &mut Runtime, list: Any, value: Any) -> Outcome {
    let element = runtime.program.types.element(list.ty).expect("`json.read` passes a list");
    let mut reader = Reader { runtime, json: value.ty, path: Vec::new() };
    // SAFETY: `json.read` passes an empty list and a `Value`, and drops the list if this fails.
    unsafe {
        let place = reader.runtime.list_push(List::from_word(list.word))?;
        reader.value(Json::at(value.word as *const u8), element, place)
    }
}

/// The variants of `json.Value`, in its order, laid out as a union is.
#[derive(Clone, Copy)]
#[repr(C, u64)]
#[expect(dead_code, reason = "scripts make these")]
enum Json {
    Null(u64),
    Boolean(u64),
    Integer(i64),
    Real(f64),
    Text(Text),
    List(List),
    Object(Map),
}

impl Json {
    /// A `json.Value` must lie at `address`.
    unsafe fn at(address: *const u8) -> Json {
        // SAFETY: the caller vouches for it.
        unsafe { address.cast::<Json>().read() }
    }

    fn describe(self) -> String {
        match self {
            Json::Null(_) => "null".into(),
            Json::Boolean(truth) => (truth != 0).to_string(),
            Json::Integer(number) => number.to_string(),
            Json::Real(number) => format!("{number:?}"),
            Json::Text(text) if text.length() <= 40 => format!("{:?}", text.as_str()),
            Json::Text(_) => "a long text".into(),
            Json::List(items) => format!("a list of {}", items.length()),
            Json::Object(_) => "an object".into(),
        }
    }
}

enum Step {
    Item(usize),
    /// A key of the JSON, which keeps it alive.
    Member(Text),
    Field(Name),
}

struct Reader<'a> {
    runtime: &'a mut Runtime,
    json: TypeId,
    /// From the whole value to the part at hand.
    path: Vec<Step>,
}

impl Reader<'_> {
    fn refuse(&mut self, problem: impl Display) -> Failed {
        let steps = self.path.iter().map(|step| match step {
            Step::Item(index) => format!("[{index}]"),
            Step::Member(name) => format!(".{}", name.as_str()),
            &Step::Field(name) => format!(".{}", &self.runtime.program.names[name]),
        });
        let path: String = steps.collect();
        let place = if path.is_empty() { path } else { format!(" at `{}`", path.strip_prefix('.').unwrap_or(&path)) };
        self.runtime.raise(format!("the JSON{place} {problem}"))
    }

    fn mismatch(&mut self, json: Json, ty: TypeId) -> Failed {
        let ty = self.runtime.program.describe_type(ty, Spelling::Script);
        self.refuse(format_args!("is {}, which does not fit `{ty}`", json.describe()))
    }

    /// Here and below, `place` must be zeroed memory for a value of the type, which the collector sees.
    unsafe fn part(&mut self, step: Step, json: *const u8, ty: TypeId, place: *mut u8) -> Outcome {
        self.runtime.check_stack()?;
        self.runtime.burn(1)?;
        self.path.push(step);
        // SAFETY: the caller vouches for both addresses.
        unsafe { self.value(Json::at(json), ty, place)? };
        self.path.pop();
        Ok(())
    }

    /// A name is looked for among all those of an enumeration or a union, and each field among the members.
    fn pay_for_search(&mut self, ty: TypeId) -> Outcome {
        let types = &self.runtime.program.types;
        let names = match &types[types.base(types.concrete(ty))] {
            Type::Enum(values) => values.len(),
            Type::Union(union) => union.variants.len(),
            Type::Record(record) => record.fields.len(),
            _ => 0,
        };
        self.runtime.burn_bytes(8 * names)
    }

    /// The word of a number, a text or an ordinal, if the JSON is one of that type.
    fn scalar(&self, json: Json, ty: TypeId) -> Option<u64> {
        let program = &self.runtime.program;
        let ordinal = match (json, &program.types[program.types.base(ty)]) {
            (Json::Text(text), Type::Text) => return Some(text.to_word()),
            (Json::Integer(number), Type::Real | Type::Extended) => return Some((number as f64).to_word()),
            (Json::Integer(number), Type::Real32) => return Some((number as f32).to_word()),
            (Json::Real(number), Type::Real | Type::Extended) => return Some(number.to_word()),
            (Json::Real(number), Type::Real32) if (number as f32).is_finite() => {
                return Some((number as f32).to_word());
            }
            (Json::Boolean(truth), Type::Boolean) => (truth != 0).into(),
            (Json::Integer(number), Type::Integer | Type::LongInt) => number,
            (Json::Real(number), Type::Integer | Type::LongInt) => crate::real::as_integer(number)?,
            (Json::Text(text), Type::Char) if text.length() == 1 => text.char_at(0)? as i64,
            (Json::Text(text), Type::Enum(values)) => {
                values.iter().position(|&value| &program.names[value] == text.as_str())? as i64
            }
            _ => return None,
        };
        program.types.bounds(ty).filter(|&(first, last)| (first..=last).contains(&ordinal)).map(|_| ordinal as u64)
    }

    unsafe fn value(&mut self, json: Json, declared: TypeId, place: *mut u8) -> Outcome {
        self.pay_for_search(declared)?;
        let types = &self.runtime.program.types;
        let ty = types.concrete(declared);
        // SAFETY: each part lies within the value, and each new object is stored before the next is made.
        unsafe {
            if let Some(word) = self.scalar(json, ty) {
                self.runtime.store_word(ty, place, word);
                return Ok(());
            }
            match (json, types[ty].clone()) {
                _ if types.same(ty, self.json) => self.runtime.store_word(ty, place, (&raw const json) as u64),
                (Json::Null(_), Type::Optional(_)) => {}
                (_, Type::Optional(inner)) => {
                    let offset = optional_offset(types, ty).inspect(|_| place.write(1));
                    self.value(json, inner, place.add(offset.unwrap_or(0)))?;
                }
                (Json::List(items), Type::List(element)) => {
                    let list = self.runtime.new_list(ty)?;
                    store(Mem::Ref, place, list.to_word());
                    for at in 0..items.length() {
                        let place = self.runtime.list_push(list)?;
                        self.part(Step::Item(at), items.element(at), element, place)?;
                    }
                }
                (Json::List(items), Type::Array { index, element }) if types.count(index) == items.length() as u64 => {
                    let stride = types.layout(element).size as usize;
                    for at in 0..items.length() {
                        self.part(Step::Item(at), items.element(at), element, place.add(at * stride))?;
                    }
                }
                (Json::Object(members), Type::Map { key, value }) => {
                    let map = self.runtime.new_map(ty)?;
                    store(Mem::Ref, place, map.to_word());
                    for (name, member) in members.entries() {
                        let name = name.cast::<Text>().read();
                        let key = self.key(name, key)?;
                        let place = self.runtime.map_insert(map, key)?;
                        self.part(Step::Member(name), member, value, place)?;
                    }
                }
                (Json::Object(members), Type::Record(record)) => self.fields(members, ty, &record, place)?,
                (_, Type::Union(union)) => self.variant(json, ty, &union, place)?,
                _ => return Err(self.mismatch(json, declared)),
            }
        }
        Ok(())
    }

    /// An integer must be spelled as it is written, so that no two names give one key.
    fn key(&mut self, name: Text, ty: TypeId) -> Outcome<u64> {
        self.pay_for_search(ty)?;
        self.runtime.burn(1)?;
        let number = name.as_str().parse::<i64>().ok().filter(|number| number.to_string() == name.as_str());
        let number = number.filter(|_| self.runtime.program.types.is_integer(ty));
        self.scalar(number.map_or(Json::Text(name), Json::Integer), ty).ok_or_else(|| {
            let ty = self.runtime.program.describe_type(ty, Spelling::Script);
            self.refuse(format_args!("has the name {}, which does not fit `{ty}`", Json::Text(name).describe()))
        })
    }

    unsafe fn fields(&mut self, members: Map, ty: TypeId, record: &Record, place: *mut u8) -> Outcome {
        let offsets = self.runtime.program.types.layout(ty).field_offsets.clone();
        for (field, offset) in record.fields.iter().zip(offsets) {
            let name = String::from(&self.runtime.program.names[field.name]);
            let key = self.runtime.literal_text(&name)?;
            // SAFETY: the members' keys are texts, and the field lies within the record.
            unsafe {
                let place = place.add(offset as usize);
                match (self.runtime.map_find(members, key.to_word())?, &field.default) {
                    (Some(member), _) => self.part(Step::Field(field.name), member, field.ty, place)?,
                    (None, Some(default)) => self.runtime.write_constant(place, default, field.ty)?,
                    (None, None) if matches!(self.runtime.program.types[field.ty], Type::Optional(_)) => {}
                    (None, None) => return Err(self.refuse(format_args!("lacks the member `{name}`"))),
                }
            }
        }
        Ok(())
    }

    unsafe fn variant(&mut self, json: Json, ty: TypeId, union: &Union, place: *mut u8) -> Outcome {
        // SAFETY: an object's keys are texts; the union's two words lie at `place`; and the box is of the payload's type.
        unsafe {
            let (name, fields) = match json {
                Json::Text(name) => (name, None),
                Json::Object(members) => match members.entries().next().filter(|_| members.length() == 1) {
                    Some((name, fields)) => (name.cast::<Text>().read(), Some(fields)),
                    None => return Err(self.mismatch(json, ty)),
                },
                _ => return Err(self.mismatch(json, ty)),
            };
            let program = &self.runtime.program;
            let Some(index) = union.variants.iter().position(|variant| &program.names[variant.name] == name.as_str())
            else {
                return Err(self.mismatch(Json::Text(name), ty));
            };
            let payload = union.variants[index].payload;
            if fields.is_none() && program.types.record(payload).is_some_and(|record| !record.fields.is_empty()) {
                return Err(self.refuse(format_args!("lacks the fields of `{}`", name.as_str())));
            }
            let contents = self.runtime.new_box(payload)?;
            if let Some(fields) = fields {
                self.part(Step::Member(name), fields, payload, contents)?;
            }
            store(Mem::I64, place, index as u64);
            store(Mem::Word, place.add(8), self.runtime.word_at(payload, contents));
        }
        Ok(())
    }
}
