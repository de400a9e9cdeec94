use std::error::Error as _;
use std::io;
use std::num::ParseIntError;

use tercet::{Engine, Error, ErrorKind, Format, Severity, Source};

use crate::{each_tier, expect_error};

const _: fn() = || {
    fn is_portable<T: std::error::Error + Send + Sync + 'static>() {}
    is_portable::<Error>();
};

#[test]
fn a_native_s_error_is_the_source_and_has_the_script_s_trace() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("plain(word: text): integer", |word: &str| word.parse::<i64>())?;
        engine.register("wrapped(word: text): integer", |word: &str| -> anyhow::Result<i64> { Ok(word.parse()?) })?;
        for native in ["plain", "wrapped"] {
            let script = format!(
                "procedure inner(word: text): integer = {native}(word)\nexport procedure outer(word: text): integer\n  return inner(word) + 1\nend"
            );
            let module = engine.load("game", &script)?;
            (0..5).try_for_each(|_| module.call::<()>(&mut engine, "outer", ("1",)))?;
            let error =
                expect_error(module.call::<i64>(&mut engine, "outer", ("x",)), ErrorKind::Runtime, "invalid digit");
            assert!(error.source().unwrap().is::<ParseIntError>());
            assert_eq!(format!("{:?}", error.trace()), "[inner at game:1:40, outer at game:3:10]");
            assert_eq!(error.to_string(), "game:1:40: runtime error: invalid digit found in string");
        }
        Ok(())
    });
}

#[test]
fn a_script_catches_a_native_s_error() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("fail()", || Err::<(), _>("no such door"))?;
        let script = "var why := \"\"\ntry fail() except | RuntimeError(message) => why := message end\nassert(why = \"no such door\")";
        engine.load("script", script).map(drop)
    });
}

#[test]
fn compile_errors_come_together_and_outlive_their_engine() {
    let loaded = Engine::new().load("hero.tct", "writeln(hp)\nwriteln(mana)");
    let error = expect_error(loaded, ErrorKind::Compile, "unknown name `hp`");
    let lines: Vec<_> =
        error.diagnostics().iter().map(|found| (found.severity(), found.location().unwrap().line())).collect();
    assert_eq!(lines, [(Severity::Error, 1), (Severity::Error, 2)]);
    assert!(error.render(Format::Human).contains("2 | writeln(mana)"));
    assert_eq!(error.render(Format::Json).lines().count(), 2);
    assert_eq!(error.to_string(), error.render(Format::Short));
}

#[test]
fn a_module_that_failed_or_was_only_checked_cannot_be_imported() {
    let mut engine = Engine::new();
    expect_error(engine.load("broken", "export var xs := [1]\nassert(false)"), ErrorKind::Runtime, "assert");
    assert!(engine.check(Source::new("checked", "export var xs := [1]")).is_empty());
    for name in ["broken", "checked"] {
        expect_error(engine.load("user", &format!("import {name}")), ErrorKind::Compile, "cannot find the module");
    }
}

#[test]
fn a_load_that_fails_leaves_the_earlier_module_of_that_name() {
    let mut engine = Engine::new();
    engine.load("rules", "export const lives = 3").unwrap();
    expect_error(engine.load("rules", "export const lives = 4\nassert(false)"), ErrorKind::Runtime, "assert");
    engine.load("game", "import rules\nassert(rules.lives = 3)").unwrap();
}

#[test]
fn files_and_hooks_that_fail_say_why() {
    let missing = expect_error(Engine::new().load_file("no/such/file.tct"), ErrorKind::Io, "no/such/file.tct");
    assert_eq!(missing.source().unwrap().downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);

    let undecodable = expect_error(Source::from_bytes("a.tct", *b"\n\"zo\xeb\""), ErrorKind::Compile, "UTF-8");
    assert_eq!(undecodable.location().unwrap().line(), 2);

    let mut engine = Engine::builder().module_loader(|_| Err(io::Error::other("the archive is damaged"))).build();
    expect_error(engine.load("game", "import rules"), ErrorKind::Compile, "the archive is damaged");

    let full = io::Cursor::new([0; 2]);
    let error =
        expect_error(Engine::builder().output(full).build().load("a", "writeln(1000)"), ErrorKind::Output, "output");
    assert_eq!(error.source().unwrap().downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::WriteZero);
}
