//! Each limit in `docs/limits.md`, just below and just above, and the long flat code that has none.

use tercet::{ErrorKind, Format};
use tercet_tests::{Mode, Script};

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    joined(count, "\n", line) + "\n"
}

#[track_caller]
fn script_prints(script: &Script, expected: &str) {
    for mode in [Mode::Interpreter, Mode::Jit] {
        let outcome = script.run(mode).unwrap();
        if let Some(error) = outcome.error {
            panic!("{mode:?}: {}", error.render(Format::Short));
        }
        assert_eq!(outcome.output.trim_end(), expected, "{mode:?}");
    }
}

#[track_caller]
fn prints(text: String, expected: impl ToString) {
    script_prints(&Script::new("big.tct", text), &expected.to_string());
}

#[track_caller]
fn script_is_refused(script: &Script, message: &str) {
    let error = script.run(Mode::Interpreter).unwrap().error.expect("it is over the limit");
    assert_eq!(error.kind(), ErrorKind::Compile, "{error}");
    assert!(error.message().contains(message), "{error}");
    assert!(error.render(Format::Human).len() < 4000, "the report is short");
}

#[track_caller]
fn is_refused(text: String, message: &str) {
    script_is_refused(&Script::new("big.tct", text), message);
}

/// `program(limit)` prints `expected`, and `program(limit + 1)` is refused.
#[track_caller]
fn has_limit(limit: usize, program: impl Fn(usize) -> String, expected: impl ToString, message: &str) {
    prints(program(limit), expected);
    is_refused(program(limit + 1), message);
}

#[test]
fn source_size() {
    let program = |size: usize| format!("write(1)//{}", "x".repeat(size - 10));
    assert_eq!(Script::new("big.tct", program(64 << 20)).run(Mode::Interpreter).unwrap().output, "1");
    is_refused(program((64 << 20) + 1), "64 MiB");
}

/// Each form, nested as deeply as the parser allows, must fit the stack of every later stage.
#[test]
fn nesting() {
    let forms = [
        ("var x := ", "(", "n", ")"),
        ("var x := ", "-(", "n", ")"),
        ("var x := ", "n + (", "n", ")"),
        ("var x := ", "same(", "n", ")"),
        ("var x := ", "max(n, ", "n", ")"),
        ("var x := ", "[", "n", "]"),
        ("var x := ", "[1: ", "n", "]"),
        ("var x := ", "xs[", "0", "]"),
        ("var x := ", "if n = 0 then 0 else ", "n", " end"),
        ("var x := ", "(same(n) | ", "n", ")"),
        ("var x := ", "procedure(): any = ", "n", ""),
        ("var x: ", "list of ", "integer", ""),
        ("var x: ", "record a: ", "integer", " end"),
        ("", "if n = 1 then\n", "n := 1", "\nend"),
        ("", "for i := 1 to 1 do\n", "n := 1", "\nend"),
        ("", "try\n", "n := 1", "\nfinally n := 1 end"),
        ("", "try n := 1 finally\n", "n := 1", "\nend"),
        ("", "case n of\n| 1 =>\n", "n := 1", "\nend"),
        ("", "for i in one() do\n", "n := 1", "\nend"),
        ("", "procedure p()\n", "n := 1", "\nend\np()"),
    ];
    let start = "var n := 1\nvar xs := [0]\nprocedure same[T](x: T): T = x\ndef one(): integer = 1\n";
    for (before, open, inside, close) in forms {
        let program =
            |depth: usize| format!("{start}{before}{}{inside}{}\nwrite(n)", open.repeat(depth), close.repeat(depth));
        let fits = |depth: &usize| Script::new("big.tct", program(*depth)).check().is_ok();
        let deepest = (0..=200).collect::<Vec<_>>().partition_point(fits) - 1;
        assert!(deepest >= 60, "`{open}{close}` nests only {deepest} deep");
        has_limit(deepest, program, 1, "deep");
        is_refused(program(100_000), "deep");
    }
}

#[test]
fn formals() {
    let program = |count: usize| {
        let (formals, actuals) = (joined(count, ", ", |at| format!("a{at}")), joined(count, ", ", |at| at.to_string()));
        format!(
            "procedure p({formals}: integer): integer = a1 + a254\nvar f: any := p\nwrite(p({actuals}), f({actuals}))"
        )
    };
    has_limit(255, program, "255255", "255 formals");
}

#[test]
fn size_of_a_type() {
    let bytes = |count| format!("type T = array [1..{count}] of boolean\nwrite(bytesize(T))");
    has_limit(1 << 30, bytes, 1 << 30, "larger than 1 GiB");
    let members = |count| format!("type T = set of [1..{count}]\nwrite(bitsize(T))");
    has_limit(1 << 24, members, 1 << 24, "possible members");
    let fields = |count| {
        format!("type T = record {}: boolean end\nwrite(bytesize(T))", joined(count, ", ", |at| format!("f{at}")))
    };
    has_limit(100_000, fields, 100_000, "100000 fields");
}

#[test]
fn depth_of_a_type() {
    let program = |depth| {
        format!(
            "type T0 = text\n{}var x: T{depth}\nwrite(x = x)",
            lines(depth, |at| format!("type T{} = record a: T{at} end", at + 1))
        )
    };
    has_limit(200, program, true, "nests more than 200");
    let family = |depth| {
        let types = lines(depth, |at| format!("type T{} = T{at} object end", at + 1));
        format!("type T0 = root\n{types}var x: root := new(T{depth})\nwrite(istype(x, T1))")
    };
    has_limit(200, family, true, "200 supertypes");
}

#[test]
fn generic_instances() {
    let many = |count| {
        format!(
            "procedure f[T](): integer = 1\nvar n := 0\n{}write(n)",
            lines(count, |at| format!("n += f[[0..{at}]]()"))
        )
    };
    has_limit(10_000, many, 10_000, "too many instances");
    let deep = |depth: usize| {
        let chain = lines(depth - 1, |at| format!("procedure f{}[T](x: T): T = f{at}(x)", at + 1));
        format!("procedure f0[T](x: T): T = x\n{chain}write(f{}(7))", depth - 1)
    };
    has_limit(64, deep, 7, "too many instances");
}

#[test]
fn chains_of_later_declarations() {
    let forwards =
        |count| format!("{}const C{count} = 1\nwrite(C0)", lines(count, |at| format!("const C{at} = C{}", at + 1)));
    prints(forwards(300), 1);
    is_refused(forwards(1000), "too long a chain");
    prints(format!("const C0 = 1\n{}write(C5000)", lines(5000, |at| format!("const C{} = C{at}", at + 1))), 1);
}

#[test]
fn chains_of_imports() {
    let script = |count: usize| {
        let module = |at: usize| format!("import m{}\nexport const n = m{0}.n + 1", at + 1);
        let mut script = Script::new("big.tct", "import m0\nwrite(m0.n)");
        script.modules = (0..count).map(|at| (format!("m{at}.tct"), module(at))).collect();
        script.modules.insert(format!("m{count}.tct"), "export const n = 0".to_owned());
        script
    };
    script_prints(&script(100), "100");
    let error = script(200).run(Mode::Interpreter).unwrap().error.expect("it is over the limit");
    assert!(error.kind() == ErrorKind::Compile && error.to_string().contains("too long a chain"), "{error}");
}

#[test]
fn syntax_errors_of_one_file() {
    let slips = ["writeln(1 && 2)", "let mut x = 1", "if 1 == 2 { } else if true { }", "var y := 1\n  * 2", "var type"];
    for (slip, before) in slips.into_iter().flat_map(|slip| (96..=100).map(move |before| (slip, before))) {
        let text = format!("if true then\nelse\nelse\n{}\n{slip}\nelse", lines(before, |_| "writeln(1 == 2)".into()));
        let error = tercet::Engine::new().load("many", &text).unwrap_err();
        assert!(error.kind() == ErrorKind::Compile && error.to_string().contains("equality is written"), "{error}");
        assert!(error.diagnostics().len() <= 100, "{slip} after {before}");
    }
    let count = |errors| {
        let error = tercet::Engine::new().load("many", &lines(errors, |_| "writeln(1 == 2)".into())).unwrap_err();
        assert_eq!((error.kind(), error.message()), (ErrorKind::Compile, "equality is written `=`, not `==`"));
        (error.diagnostics().len(), error.render(Format::Human).contains("the rest of the file is not read"))
    };
    assert_eq!([count(99), count(101)], [(99, false), (100, true)]);
}

#[test]
fn values_of_one_write() {
    has_limit(
        4096,
        |count| format!("write({})", joined(count, ", ", |_| "1".to_owned())),
        "1".repeat(4096),
        "4096 values",
    );
}

#[test]
fn long_conditionals() {
    let arms = lines(5000, |at| format!("elsif n = {at} then write({at})"));
    prints(format!("var n := 4999\nif n < 0 then\n{arms}end"), 4999);
    let arms = lines(5000, |at| format!("elsif n = {at} then {at}"));
    prints(format!("var n := 4999\nwrite(if n < 0 then 0\n{arms}else 0 end)"), 4999);
    let arms = lines(5000, |at| format!("| {} => write({at})", at * 7));
    prints(format!("var n := 7 * 4999\ncase n of\n{arms}end"), 4999);
}

#[test]
fn long_operator_chains() {
    let chain = |term: &str, operator| joined(5000, operator, |_| term.to_owned());
    prints(format!("var n := 1\nwrite({})", chain("n", " + ")), 5000);
    prints(format!("var s := \"ab\"\nwrite(len({}))", chain("s", " & ")), 10_000);
    prints(format!("var b := true\nwrite({})", chain("b", " and ")), true);
    prints(format!("var o: optional integer\nwrite({} ?? 3)", chain("o", " ?? ")), 3);
    prints(format!("var n := 0\nprocedure p() n += 1 end\nrun {}\nwrite(n)", chain("p()", " | ")), 5000);
    let operator = "type V = record x: integer end\noperator +(a, b: V): V = V{a.x + b.x}\nvar v := V{1}";
    prints(format!("{operator}\nwrite(({}).x)", chain("v", " + ")), 5000);
    prints(format!("var n := 1\nwrite(len($\"{}\"))", chain("{n}", "")), 5000);
}

#[test]
fn long_literals() {
    let numbers = joined(100_000, ", ", |at| at.to_string());
    prints(format!("var xs := [{numbers}]\nwrite(xs[99999])"), 99_999);
    prints(format!("var xs := array [1..100000] of integer{{{numbers}}}\nwrite(xs[100000])"), 99_999);
    prints(format!("var n := 1\nwrite(len([{}]))", joined(100_000, ", ", |_| "n".to_owned())), 100_000);
    prints(format!("write(len([{}]))", joined(20_000, ", ", |at| format!("\"k{at}\": {at}"))), 20_000);
}

#[test]
fn many_declarations() {
    let variables = lines(70_000, |at| format!("var v{} := v{at} + 1", at + 1));
    prints(format!("var v0 := 0\n{variables}write(v70000)"), 70_000);
    let variables = lines(20_000, |at| format!("var v{} := v{at} + 1", at + 1));
    prints(format!("procedure p(v0: integer)\n{variables}write(v20000)\nend\np(0)"), 20_000);
    let procedures = lines(5000, |at| format!("procedure p{}(): integer = p{at}() + 1", at + 1));
    prints(format!("procedure p0(): integer = 0\n{procedures}write(p5000())"), 5000);
}
