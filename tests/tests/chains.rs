//! Chains of selections, indices and calls: they have any length, and an error names the line of its link.

use tercet::Format;
use tercet_tests::{Mode, Script};

const LINKS: usize = 10_000;

const SCRIPT_TYPES: &str = "
type Cell = record n: integer, node: Node, pair: array [0..1] of integer
  method more(): Cell = Cell{self.n + 1, self.node, self.pair}
  var method bump() self.n += 1 end
end
type Node = object next: Node, cell: Cell, n: integer, all: list of Node
  method add(by_ := 1): Node
    self.n += by_
    return self
  end
end
type Rows = list of Rows
type Maker = procedure(): Maker
operator /(a, b: Cell): Cell = Cell{a.n div b.n, a.node, a.pair}
var node := new(Node)
node.next := node
node.cell.node := node
node.all := [node]
var lone := new(Node)
var rows: Rows
rows.push(rows)
var made := 0
procedure make(): Maker
  made += 1
  return make
end
def once(n: integer): integer = n
";

const MODULA3_TYPES: &str = "MODULE Main; IMPORT IO;
TYPE P = REF P; L = REF RECORD next: L; n: INTEGER END; A = REF ARRAY [0..1] OF A;
  T = OBJECT n := 0 METHODS add(): T := Add END;
PROCEDURE Add(t: T): T = BEGIN INC(t.n); RETURN t END Add;
VAR p := NEW(P); l := NEW(L); a := NEW(A); lone := NEW(L); none: TEXT; yes := TRUE; s := \"s\";
BEGIN p^ := p; l.next := l; a[0] := a;
";

fn script(code: &str) -> (&'static str, String) {
    ("chain.tct", format!("{SCRIPT_TYPES}{code}"))
}

fn modula3(code: &str) -> (&'static str, String) {
    ("Main.m3", format!("{MODULA3_TYPES}{code}\nEND Main."))
}

#[track_caller]
fn prints((name, text): (&str, String), expected: &str) {
    for mode in [Mode::Interpreter, Mode::Jit] {
        let outcome = Script::new(name, text.clone()).run(mode).unwrap();
        assert_eq!(outcome.error.map(|error| error.render(Format::Short)), None, "{mode:?}");
        assert_eq!(outcome.output, expected, "{mode:?}");
    }
}

#[test]
fn long_chains_in_scripts() {
    for (before, link, after, expected) in [
        ("write(node", ".add()", ".n)", "10000"),
        ("write(node", "\n  .add(2)", ".n)", "20000"),
        ("write(node.cell", ".more()", ".n)", "10000"),
        ("write(\" a \"", ".trim()", ")", "a"),
        ("write(len(rows", "[0]", "))", "1"),
        ("write(len(rows[0", ", 0", "]))", "1"),
        ("eval make", "()", "\nwrite(made)", "10000"),
        ("node", ".next", ".n := 7\nwrite(node.n)", "7"),
        ("node", ".cell.node", ".cell.pair[1] += 7\nwrite(node.cell.pair[1])", "7"),
        ("node", ".all[0]", ".cell.bump()\nwrite(node.cell.n)", "1"),
        ("with c = node", ".next", ".cell do c.n := 7 end\nwrite(node.cell.n)", "7"),
        ("write((node", ".next", ".n + once(1) | 2))", "1"),
        ("run node.add()", " >> node.add()", "\nwrite(node.n)", "10001"),
    ] {
        prints(script(&format!("{before}{}{after}", link.repeat(LINKS))), expected);
    }
}

#[test]
fn long_chains_in_modula3() {
    for (before, link, after, expected) in [
        ("IO.PutInt(NEW(T)", ".add()", ".n)", "10000"),
        ("IO.PutInt(ORD(p = p", "^", "))", "1"),
        ("INC(l", "^.next", ".n, 7); IO.PutInt(l.n)", "7"),
        ("a", "[0]", "[1] := a; IO.PutInt(ORD(a[1] = a))", "1"),
        ("IO.PutInt(ORD(yes", " = yes", "))", "1"),
        ("IO.PutInt(ORD(yes", " AND yes", "))", "1"),
        ("IO.PutInt(ORD(s # s", "\n & s", "))", "1"),
    ] {
        prints(modula3(&format!("{before}{}{after}", link.repeat(LINKS))), expected);
    }
}

/// Wherever in a chain the temporaries fall, its end is still a variable.
#[test]
fn chains_around_the_length_of_a_stretch() {
    let code: String = (190..=205).map(|links| format!("node{}.cell.pair[1] += 1\n", ".next".repeat(links))).collect();
    prints(script(&format!("{code}write(node.cell.pair[1])")), "16");
}

#[test]
fn long_chains_inside_each_other_fit_the_stack() {
    let nested = |depth: usize| {
        let close = format!("){}.n * 0", ".add(0)".repeat(120));
        script(&format!("write({}1{})", "node.add(".repeat(depth), close.repeat(depth)))
    };
    let fits = |&depth: &usize| Script::new("chain.tct", nested(depth).1).check().is_ok();
    let deepest = (0..=200).collect::<Vec<_>>().partition_point(fits) - 1;
    assert!(deepest >= 30, "{deepest}");
    prints(nested(deepest), "0");
    let error = Script::new("chain.tct", nested(deepest + 1).1).check().unwrap_err();
    assert!(error.to_string().contains("nested too deeply"), "{error}");
}

#[test]
fn an_error_names_the_line_of_its_link() {
    for ((name, text), message) in [
        (script("eval node.all\n.copy()\n.remove(7) (*!*)\n.add()"), "out of range"),
        (script("eval node\n.add()\n.all[7] (*!*)\n.n"), "out of range"),
        (script("eval lone\n.next\n.next (*!*)\n.n"), "nil"),
        (script("eval lone\n.next\n.add() (*!*)\n.n"), "nil"),
        (script("lone\n.next\n.n := 1 (*!*)"), "nil"),
        (script("node.n := last(integer)\nnode\n.next\n.n += 1 (*!*)"), "overflow"),
        (script("eval \"a\"\n.trim()\n.trim()[3] (*!*)"), "out of range"),
        (script("eval 1 +\n2 +\n3 div made + (*!*)\n4"), "zero"),
        (script("run once(1) >x>\nonce(x) >y>\ny div made >z> (*!*)\nz"), "zero"),
        (script("eval node\n.add()\n.add(1, 2) (*!*)\n.n"), "actual"),
        (script("eval node.all\n.copy()\n.slice() (*!*)\n.copy()"), "from"),
        (script("eval node\n.add()\n.n() (*!*)\n.n"), "cannot be called"),
        (script("eval node\n.add()\n.n[0] (*!*)\n.n"), "needs a list"),
        (script("eval node\n.add()\n.gone (*!*)\n.n"), "has no field"),
        (script("eval node\n.all\n.clear() (*!*)\n.n"), "has no result"),
        (script("node.all\n.copy()\n.sort() (*!*)"), "cannot be used"),
        (script("eval [\"a\": 1]\n.keys()\n.sum() (*!*)\n.trim()"), "cannot be used"),
        (script("eval [last(integer), 1]\n.copy()\n.sum() (*!*)"), "overflow"),
        (script("[1]\n.copy()\n.swap(0, 5) (*!*)"), "out of range"),
        (modula3("EVAL lone\n.next\n.next (*!*)\n.n"), "nil"),
        (modula3("EVAL a\n[1]\n[0] (*!*)\n[0]"), "nil"),
        (modula3("EVAL NEW(P)\n^\n^ (*!*)\n^"), "nil"),
        (modula3("EVAL s &\ns &\nnone & (*!*)\ns"), "nil"),
        (modula3("EVAL l\n.n\n[0] (*!*)\n[0]"), "needs an array"),
        (modula3("EVAL l\n.n\n^ (*!*)\n^"), "needs a `REF`"),
        (modula3("EVAL l\n.next.n.\nfoo (*!*)"), "has no field"),
    ] {
        let line = text.lines().position(|line| line.contains("(*!*)")).unwrap() + 1;
        for mode in [Mode::Interpreter, Mode::Jit] {
            let error = Script::new(name, text.clone()).run(mode).unwrap().error.expect("the chain has a fault");
            let short = error.render(Format::Short);
            assert!(short.starts_with(&format!("{name}:{line}:")), "line {line} in {mode:?}: {short}");
            assert!(short.to_lowercase().contains(&message.to_lowercase()) && short.lines().count() == 1, "{short}");
        }
    }
}

#[test]
fn a_trace_names_the_line_of_each_link() {
    for code in [
        "node.n := last(integer)\neval node\n.add(0)\n.add() (*!*)\n.n",
        "eval node.cell.more() /\nnode.cell.more() / (*!*)\nnode.cell",
    ] {
        let (name, text) = script(code);
        let line = text.lines().position(|line| line.contains("(*!*)")).unwrap() + 1;
        for mode in [Mode::Interpreter, Mode::Jit] {
            let error = Script::new(name, text.clone()).run(mode).unwrap().error.expect("the chain has a fault");
            let human = error.render(Format::Human);
            assert!(human.lines().last().unwrap().contains(&format!(" at {name}:{line}:")), "{human}");
        }
    }
}
