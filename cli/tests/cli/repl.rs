//! The REPL, on a pipe.

use crate::{Folder, Ran};

fn repl(entries: &str) -> Ran {
    Folder::with(&[("tally.tct", "export const Start = 5")]).feed(&["repl", "--fuel", "10000"], entries.as_bytes())
}

#[test]
fn values_are_shown_with_their_types() {
    repl("6 * 7\n\nvar xs := [1.5]\nxs\nimport tally\n5 = tally.Start\n")
        .prints("42 : integer\n[1.5] : list of real\ntrue : boolean\n");
}

#[test]
fn an_entry_goes_on_until_it_is_complete() {
    repl("procedure twice(n: integer): integer\n\n  return n *\n 2\nend\ntwice(\n4)").prints("8 : integer\n");
    repl("if true then\n").fails(3, "has no `end`");
}

#[test]
fn a_name_can_be_declared_again() {
    repl("var x := 1\nprocedure f(): integer = 1\nvar x := 0.5\nprocedure f(): real = x\nf()\n").prints("0.5 : real\n");
}

#[test]
fn state_outlives_every_kind_of_error() {
    let ran = repl("var n := 1\nn == 1\nn := \"one\"\nn += 1; writeln([0][n])\nloop end\nn\n");
    assert_eq!((ran.status, &*ran.output), (1, "2 : integer\n"), "{ran:?}");
    assert_eq!(ran.errors.matches("error: ").count(), 4, "{ran:?}");
    for error in ["equality is written", "expected `integer`, found `text`", "index 2 is out of range", "out of fuel"] {
        ran.fails(1, &format!("error: {error}"));
    }
}

#[test]
fn a_script_may_wait_and_read() {
    repl("var n: integer\nread(n)\n12\nwait(5); writeln(n)\nwriteln(0)\n:quit\nwriteln(1)\n").prints("12\n0\n");
}

#[test]
fn an_equals_sign_compares_and_says_so() {
    let ran = repl("var n := 1\nn = 2\nn\n");
    assert_eq!(ran.output, "false : boolean\n1 : integer\n");
    ran.fails(0, "to assign, write `:=`");
    repl("var n = 1\n").fails(3, "assignment is written `:=`");
}

#[test]
fn an_entry_that_is_stopped_leaves_no_task_behind() {
    let entries = b"var n := 1\ntry loop wait(3_600_000) end finally n := 2 end\nn\n";
    let ran = Folder::with(&[]).feed(&["repl", "--timeout", "2"], entries);
    assert_eq!((&*ran.output, ran.errors.matches("timed out").count()), ("2 : integer\n", 1), "{ran:?}");
}
