//! The runtime's values, input and fibers, each against a plain model and without any script.

use std::cell::Cell;
use std::io::{BufReader, Cursor};
use std::rc::Rc;

use proptest::prelude::*;

use super::*;
use crate::bytecode::{Align, BYTES_PER_FUEL, Format, Notation};
use crate::types::{Mem, Type, TypeId};

fn inside<R>(work: impl FnOnce(&mut Runtime) -> Outcome<R>) -> R {
    let mut runtime = Runtime::new();
    runtime.enter(work).unwrap_or_else(|_| panic!("{:?}", runtime.failure()))
}

fn shown(ty: TypeId, word: u64, format: Format) -> String {
    let mut buffer = String::new();
    // SAFETY: the tests show only numbers.
    inside(|runtime| unsafe { runtime.show(&mut buffer, ty, word, format.to_word()) });
    buffer
}

/// Inserts a value, or removes the key, for each change, and compares the map with a list of pairs.
fn check_map(key_type: TypeId, changes: &[(u8, Option<u64>)], word: impl Fn(&mut Runtime, u8) -> Outcome<u64>) {
    let mut model: Vec<(u8, u64)> = Vec::new();
    // SAFETY: each key has the key type, and each value is an integer.
    inside(|runtime| unsafe {
        runtime.set_gc_stress(true);
        let ty = runtime.program.types.intern(Type::Map { key: key_type, value: TypeId::INTEGER });
        let map = runtime.new_map(ty)?;
        for &(key, value) in changes {
            let (word, position) = (word(runtime, key)?, model.iter().position(|entry| entry.0 == key));
            let found = runtime.map_find(map, word)?.map(|value| load(Mem::I64, value));
            assert_eq!(found, position.map(|position| model[position].1));
            match value {
                Some(value) => store(Mem::I64, runtime.map_insert(map, word)?, value),
                None => assert_eq!(runtime.map_remove(map, word)?, position.is_some()),
            }
            match (position, value) {
                (Some(position), Some(value)) => model[position].1 = value,
                (Some(position), None) => drop(model.remove(position)),
                (None, value) => model.extend(value.map(|value| (key, value))),
            }
        }
        let values: Vec<u64> = map.entries().map(|(_, value)| load(Mem::I64, value)).collect();
        assert_eq!(values, model.iter().map(|entry| entry.1).collect::<Vec<_>>());
        assert_eq!(map.length(), model.len());
        Ok(())
    });
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn maps_keep_their_order_as_they_grow_and_shrink(
        filling in prop::collection::vec((0..80u8, prop::option::weighted(0.8, any::<u64>())), 0..200),
        draining in prop::collection::vec((0..80u8, prop::option::weighted(0.05, any::<u64>())), 0..300),
    ) {
        let changes = [&filling[..], &draining, &filling].concat();
        check_map(TypeId::INTEGER, &changes, |_, key| Ok(key.into()));
        check_map(TypeId::REAL, &changes, |_, key| Ok(f64::from(key).to_bits()));
        check_map(TypeId::TEXT, &changes, |runtime, key| Ok(runtime.new_text(&format!("clé {key}"))?.to_word()));
    }

    #[test]
    fn texts_are_indexed_by_scalar(parts in prop::collection::vec("[aé€😀]{0,70}", 1..4)) {
        inside(|runtime| {
            let texts = parts.iter().map(|part| runtime.new_text(part)).collect::<Outcome<Vec<_>>>()?;
            let (text, model) = (runtime.join_texts(&texts)?, parts.concat());
            assert_eq!((text.as_str(), text.length()), (&*model, model.chars().count()));
            (0..=text.length()).rev().for_each(|at| assert_eq!(text.char_at(at), model.chars().nth(at)));
            Ok(())
        });
    }

    #[test]
    fn short_texts_are_built_word_by_word(parts in prop::collection::vec(("[aé]{0,9}", any::<i64>(), 0..64u32, any::<char>()), 0..4)) {
        inside(|runtime| {
            let (mut short, mut model) = (value::ShortText::new(), String::new());
            for (text, number, shift, letter) in &parts {
                model += &format!("{text}{}{letter}", number >> shift);
                let pushed = short.push_text(runtime.new_text(text)?).and_then(|()| short.push_integer(number >> shift));
                if pushed.and_then(|()| short.push_char(*letter)).is_none() {
                    assert!(model.len() >= BYTES_PER_FUEL);
                    return Ok(());
                }
            }
            let (text, copy) = (runtime.finish_text(&mut short)?, runtime.new_text(&model)?);
            assert_eq!((text.as_str(), text.length()), (&*model, model.chars().count()));
            assert!(text.equals(copy) && !text.equals(runtime.new_text(&(model + "\0"))?));
            Ok(())
        });
    }

    #[test]
    fn numbers_are_shown_as_rust_shows_them(n in any::<i64>(), shift in 0..64u32, x in any::<f64>()) {
        let (n, plain) = (n >> shift, Format::default());
        let wide = Format { width: 14, ..plain };
        let zeros = Format { pads_with_zeros: true, shows_sign: true, ..wide };
        for (format, expected) in [
            (plain, format!("{n}")),
            (wide, format!("{n:14}")),
            (zeros, format!("{n:+014}")),
            (Format { notation: Notation::LowerHex, is_alternate: true, ..zeros }, format!("{n:+#014x}")),
            (Format { notation: Notation::Binary, ..plain }, format!("{n:b}")),
            (Format { notation: Notation::UpperExponent, ..plain }, format!("{n:E}")),
            (Format { fill: Some('é'), align: Some(Align::Center), ..wide }, format!("{n:é^14}")),
        ] {
            prop_assert_eq!(shown(TypeId::INTEGER, n as u64, format), expected);
        }
        for (format, expected) in [
            (plain, format!("{x:?}")),
            (Format { precision: Some(2), ..zeros }, format!("{x:+014.2}")),
            (Format { precision: Some(0), align: Some(Align::Left), ..wide }, format!("{x:<14.0}")),
            (Format { precision: Some(3), notation: Notation::LowerExponent, ..plain }, format!("{x:.3e}")),
        ] {
            prop_assert_eq!(shown(TypeId::REAL, x.to_bits(), format), expected);
        }
    }
}

#[test]
fn the_greatest_precision_is_no_panic() {
    for notation in [Notation::Plain, Notation::LowerExponent] {
        let format = Format { precision: Some(u16::MAX), notation, ..Format::default() };
        assert!(shown(TypeId::REAL, 1.5f64.to_bits(), format).starts_with("1.500"));
    }
    assert_eq!(shown(TypeId::INTEGER, i64::MIN as u64, Format::default()), i64::MIN.to_string());
}

/// Reads one byte at a time, so that every character straddles a refill.
fn lines_of(bytes: Vec<u8>) -> Result<Vec<String>, String> {
    let mut runtime = Runtime::new();
    runtime.set_input(Box::new(BufReader::with_capacity(1, Cursor::new(bytes))));
    let lines: Outcome<Vec<String>> = std::iter::from_fn(|| runtime.read_line().transpose()).collect();
    lines.map_err(|_| {
        let failure = runtime.take_failure().unwrap();
        runtime.report(&failure).message
    })
}

#[test]
fn input_is_read_as_people_save_it() {
    let text = "\u{feff}é 1\r\n\r\n😀\rlast";
    let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    for bytes in [text.into(), text[3..].into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert_eq!(lines_of(bytes).unwrap(), ["é 1", "", "😀", "last"]);
    }
    assert_eq!(lines_of(Vec::new()), Ok(Vec::new()));
    assert!(lines_of(b"ok\ncaf\xe9 au lait".into()).unwrap_err().starts_with("line 2 of the input is not valid UTF-8"));
}

#[test]
fn a_suspended_fiber_keeps_what_its_variables_refer_to() {
    let mut runtime = Runtime::new();
    runtime.set_gc_stress(true);
    let has_ended = Rc::new(Cell::new(false));
    let flag = Rc::clone(&has_ended);
    let fiber = runtime.start_fiber(move |runtime| {
        let text = runtime.new_text("kept across a suspension").unwrap();
        runtime.suspend().unwrap();
        flag.set(text.as_str() == "kept across a suspension");
    });
    assert!(!runtime.resume(fiber.unwrap()));
    (0..100).for_each(|_| runtime.enter(|runtime| runtime.new_text("a text of the same size!!").map(drop)).unwrap());
    assert!(runtime.resume(fiber.unwrap()) && has_ended.get());
}

#[test]
fn dropping_a_runtime_drops_what_its_fibers_hold() {
    let (mut runtime, held) = (Runtime::new(), Rc::new(()));
    for is_started in [false, true] {
        let held = Rc::clone(&held);
        let fiber = runtime.start_fiber(move |runtime| drop((runtime.suspend(), held))).unwrap();
        assert!(!is_started || !runtime.resume(fiber));
    }
    drop(runtime);
    assert_eq!(Rc::strong_count(&held), 1);
}

#[test]
fn the_budget_counts_only_what_is_alive() {
    inside(|runtime| {
        runtime.set_memory_limit(Some(256 << 10));
        (0..1000).try_for_each(|_| runtime.new_text(&"x".repeat(5000)).map(drop))?;
        assert!(runtime.new_text(&"x".repeat(300 << 10)).is_err());
        assert!(matches!(runtime.take_failure().unwrap().kind, FailureKind::OutOfMemory));
        runtime.new_text("it works again").map(drop)
    });
}
