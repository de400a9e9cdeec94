//! `run`, `check`, `dump`, `explain` and `bench`, with their flags and exit statuses.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::{Folder, Ran};

const HOT: &str = "procedure step(n: integer, by_how_much := 1): integer = n + by_how_much
var total := 0
for i := 1 to 20000 do total := step(total) end
writeln(total)";

#[test]
fn a_script_gets_its_arguments_and_input() {
    let script = "import sys\nvar n: integer\nread(n)\nwriteln(n, sys.arguments()[len(sys.arguments()) - 1])";
    Folder::with(&[("a.tct", script)])
        .feed(&["run", "a.tct", "--", "one", "--two words"], b"7")
        .prints("7--two words\n");
}

#[test]
fn imports_are_found_beside_the_file_and_on_the_module_path() {
    let main = "import near, far\nwriteln(near.A + far.B)";
    let folder = Folder::with(&[
        ("src/a.tct", main),
        ("src/near.tct", "export const A = 1"),
        ("lib/far.tct", "export const B = 2"),
    ]);
    folder.tercet("run -I lib src/a.tct").prints("3\n");
    folder.tercet("run src/a.tct").fails(3, "cannot find the module `far`");
    folder.tercet("run -I nowhere src/a.tct").fails(2, "`nowhere` is on the module path");
    folder.write("near.tct", b"export const A = 10");
    folder.feed(&["run", "-I", "lib", "-"], main.as_bytes()).prints("12\n");
}

#[test]
fn each_kind_of_failure_has_its_status() {
    let folder = Folder::with(&[
        ("fault.tct", "writeln(\"before\")\nwriteln(1 div len(\"\" & \"\"))"),
        ("wrong.tct", "writeln(1 == 1)"),
        ("leave.tct", "import sys\nwriteln(1)\nsys.exit(7)"),
    ]);
    folder.tercet("run fault.tct").fails(1, "runtime error: division by zero");
    folder.tercet("run wrong.tct").fails(3, "error: equality is written `=`, not `==`\n --> wrong.tct:1:11");
    folder.tercet("run absent.tct").fails(2, "cannot read `absent.tct`");
    folder.tercet("run .").fails(2, "cannot read");
    folder.tercet("run --max-memory lots fault.tct").fails(2, "such as 64M");
    folder.tercet("run --timeout=-1 fault.tct").fails(2, "such as 2 or 0.5");
    folder.tercet("dump fault.tct").fails(2, "--bytecode");
    folder.tercet("fault.tct").fails(2, "`tercet run fault.tct`");
    folder.tercet("").fails(2, "Examples:");
    let left = folder.tercet("run leave.tct");
    assert_eq!((left.status, &*left.output, &*left.errors), (7, "1\n", ""));
}

#[test]
fn messages_come_in_three_formats() {
    let folder = Folder::with(&[("a.tct", "procedure at(i: integer): integer = [1][i]\nwriteln(0)\nwriteln(at(5))")]);
    let human = folder.tercet("run a.tct");
    human.fails(1, "runtime error: index 5 is out of range");
    human.fails(1, "1 | procedure at");
    assert!(human.output == "0\n" && !human.errors.contains('\x1b'), "{human:?}");

    let short = folder.tercet("run --message-format short a.tct").errors;
    assert!(
        short.starts_with("a.tct:1:") && short.contains(": runtime error: index 5 ") && short.lines().count() == 1,
        "{short}"
    );

    let error: Value = serde_json::from_str(&folder.tercet("run --message-format json a.tct").errors).unwrap();
    assert_eq!(
        [&error["severity"], &error["file"], &error["line"]],
        [&json!("runtime error"), &json!("a.tct"), &json!(1)]
    );
    assert_eq!([&error["trace"][0]["procedure"], &error["trace"][1]["line"]], [&json!("at"), &json!(3)]);
    let unreadable: Value = serde_json::from_str(&folder.tercet("check --message-format json b.tct").errors).unwrap();
    assert_eq!(unreadable["severity"], "error");
    assert!(unreadable["message"].as_str().unwrap().starts_with("cannot read `b.tct`"), "{unreadable}");
}

#[test]
fn limits_end_a_run() {
    let folder = Folder::with(&[
        ("spin.tct", "loop end"),
        ("hoard.tct", "var xs: list of integer\nloop xs.push(1) end"),
        ("sleep.tct", "wait(3_600_000)\nwriteln(\"woke\")"),
        ("ticks.tct", "loop wait(1) end"),
    ]);
    folder.tercet("run --fuel 1000 spin.tct").fails(1, "out of fuel");
    folder.tercet("run --max-memory 1M hoard.tct").fails(1, "out of memory");
    for line in ["spin.tct", "sleep.tct", "--virtual-time ticks.tct"] {
        folder.tercet(&format!("run --timeout 0.1 {line}")).fails(1, "timed out");
    }
    folder.tercet("run --virtual-time --timeout 600 sleep.tct").prints("woke\n");
}

#[test]
fn a_deadlock_is_a_runtime_error() {
    let script = "type Gate = shared object\n  operation pass() guard false do end end\nend\nnew(Gate).pass()";
    Folder::with(&[("a.tct", script)]).tercet("run a.tct").fails(1, "runtime error: deadlock: ");
}

#[test]
fn the_tier_decides_what_is_compiled() {
    let folder = Folder::with(&[("hot.tct", HOT)]);
    for (flags, compiles) in [("--tier interp", false), ("--tier jit", true), ("--gc-stress", true)] {
        let ran = folder.tercet(&format!("run --stats {flags} hot.tct"));
        let count = ran.errors.lines().find_map(|line| line.strip_prefix("compiled procedures: "));
        assert_eq!((&*ran.output, count.map(|count| count != "0")), ("20000\n", Some(compiles)), "{ran:?}");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child =
        Folder::with(&[("yes.tct", "loop writeln(\"y\") end")]).start(&["run", "--timeout", "60", "yes.tct"]);
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "y");
    Ran::of(child).prints("");
}

#[test]
fn check_reports_every_file_and_runs_none() {
    let folder = Folder::with(&[
        ("good.tct", "writeln(1)"),
        ("a.tct", "import broken\nwriteln(1 == 1)"),
        ("b.tct", "import broken"),
        ("broken.tct", "export var n: integer := \"one\""),
    ]);
    folder.tercet("check good.tct").prints("");
    let ran = folder.tercet("check --message-format short a.tct good.tct b.tct");
    let mut files: Vec<_> = ran.errors.lines().filter_map(|line| line.split(':').next()).collect();
    files.sort();
    assert_eq!((ran.status, &*ran.output, files), (3, "", vec!["a.tct", "broken.tct"]));
    ran.fails(3, "a.tct:2:11: error: equality is written `=`");
    ran.fails(3, "error: expected `integer`, found `text`");
    let ran = folder.tercet("check absent.tct a.tct");
    ran.fails(2, "cannot read `absent.tct`");
    ran.fails(2, "a.tct:2");
}

#[test]
fn a_warning_fails_nothing() {
    let folder = Folder::with(&[("a.tct", "type R = record n: integer end\nvar r: R\nrun r()")]);
    for command in ["check", "run"] {
        let ran = folder.tercet(&format!("{command} --message-format short a.tct"));
        ran.fails(0, "a.tct:3:5: warning: `R` has no member `apply`");
    }
}

#[test]
fn check_knows_a_hosts_declarations() {
    let folder = Folder::with(&[("game.d.tct", "procedure spawn(kind: text, hp := 10)"), ("a.tct", "spawn(\"orc\")")]);
    folder.tercet("check a.tct").fails(3, "unknown name `spawn`");
    folder.tercet("check --declarations game.d.tct a.tct game.d.tct").prints("");
    folder.tercet("check --declarations a.tct game.d.tct").fails(2, ".d.tct");
}

#[test]
fn dump_shows_each_stage_and_runs_nothing() {
    let folder = Folder::with(&[("hot.tct", HOT)]);
    let [bytecode, ir, asm] = ["bytecode", "ir", "asm"].map(|stage| folder.tercet(&format!("dump --{stage} hot.tct")));
    for ran in [&bytecode, &ir, &asm] {
        assert!(ran.status == 0 && ran.output.contains("step") && !ran.output.starts_with("20000"), "{ran:?}");
    }
    assert!(bytecode.output != ir.output && asm.output.contains("ret"));
}

#[test]
fn explain_shows_the_hot_call() {
    let ran = Folder::with(&[("hot.tct", HOT)]).tercet("explain hot.tct");
    assert!(["20000\n", "hot.tct:3:", "by_how_much"].iter().all(|part| ran.output.contains(part)), "{ran:?}");
}

#[test]
fn bench_has_a_row_for_each_subject() {
    let folder = Folder::with(&[
        ("a.tct", "writeln(\"unseen\")\nexport procedure tick(n := 1) end\nexport procedure needs(n: integer) end"),
        ("b.tct", "writeln(\"unseen\")"),
    ]);
    for (line, subject) in [("bench a.tct", "tick "), ("bench b.tct", "whole script ")] {
        let ran = folder.tercet(line);
        let rows: Vec<_> = ran.output.lines().collect();
        assert!(matches!(rows[..], [head, row] if head.contains("interp") && row.starts_with(subject)), "{ran:?}");
    }
    folder.tercet("bench a.tct tock").fails(2, "tock");
}
