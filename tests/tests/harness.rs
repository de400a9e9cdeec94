//! The harness must not let the wrong error pass.

use tercet_tests::{Mode, Script};

#[track_caller]
fn assert_refused(text: &str, why: &str) {
    let fault = Script::new("test.tct", text).verify(Mode::Interpreter).expect_err("the script should not pass");
    assert_eq!(fault.to_string().lines().next(), Some(why));
}

#[test]
fn an_error_needs_its_message() {
    assert_refused("writeln(x) // expect error", "line 1: say which, as in `expect error: TEXT`");
    assert_refused("writeln(x) // expect error: ", "line 1: say which, as in `expect error: TEXT`");
    assert_refused("assert(false) // expect runtime error", "line 1: say which, as in `expect runtime error: TEXT`");
    assert_refused("writeln(x) // expect warning", "line 1: say which, as in `expect warning: TEXT`");
}

#[test]
fn the_message_and_the_line_must_match() {
    assert_refused("writeln(x) // expect error: overflow", r#"no error on line 1 contains "overflow""#);
    assert_refused("writeln(x)\nwriteln() // expect error: `x`", r#"no error on line 2 contains "`x`""#);
    assert_refused("writeln(hp, zzz) // expect error: `hp`", "unexpected error on line 1: unknown name `zzz`");
}

#[test]
fn a_limit_does_not_pass_as_another_error() {
    let spin = |flags: &str, text: &str| format!("// flags: {flags}\nloop end // expect runtime error: {text}");
    assert_refused(&spin("--fuel 10", "fuel"), "ended in OutOfFuel, not Runtime");
    assert_refused(&spin("--timeout 0.01", "out"), "ended in TimedOut, not Runtime");
    assert_refused(&spin("--timeout 0.01", "out of fuel"), "ended in TimedOut, not OutOfFuel");
    assert_refused(&spin("--fuel 10", "timed out"), "a script that expects to time out must set `--timeout`");
}

#[test]
fn warnings_are_matched_too() {
    assert_refused("eval 1 // expect warning: unused", r#"no warning on line 1 contains "unused""#);
    assert_refused(
        "procedure one(): integer = 1\nfor n in one() do end",
        "unexpected warning on line 2: a procedure publishes one value at most, so this loop makes one pass at most",
    );
}
