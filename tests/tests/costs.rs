//! Short sources that stand for much work. Each is of a size that would not end, or not fit in memory, if its parts
//! were not shared or its work not bounded.

use tercet::{Engine, ErrorKind, Format, Tier};
use tercet_tests::{Mode, Script};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|at| line(at) + "\n").collect()
}

#[track_caller]
fn prints_in(modes: &[Mode], name: &str, text: &str, expected: &str) {
    for &mode in modes {
        let outcome = Script::new(name, text).run(mode).unwrap();
        if let Some(error) = outcome.error {
            panic!("{mode:?}: {}", error.render(Format::Short));
        }
        assert_eq!(outcome.output, expected, "{mode:?}");
    }
}

#[track_caller]
fn prints(text: String, expected: &str) {
    prints_in(&Mode::ALL, "big.tct", &text, expected);
}

#[track_caller]
fn is_refused(text: String, message: &str) {
    let error = Engine::new().load("big", &text).unwrap_err();
    assert_eq!((error.kind(), error.diagnostics().len()), (ErrorKind::Compile, 1), "{error}");
    assert!(error.message().contains(message), "{error}");
    assert!(error.render(Format::Human).len() < 1000, "the report is short");
}

const TREE: &str = "type U = union L, N(a, b: U) end
procedure depth(u: U): integer
  var n := 0
  var at := u
  loop
    case at of
    | L => return n
    | N(_, b) => at := b
    end
    n += 1
  end
end
";

fn doubling(name: &str, count: usize) -> String {
    format!("const {name}0 = U.L\n")
        + &lines(count, |at| format!("const {name}{} = U.N({name}{at}, {name}{at})", at + 1))
}

#[test]
fn constants_that_double() {
    let uses = "const same = u100 = w100
const other = u100 = U.N(w99, w98)
type R = record tree: U := u100 end
type O = object tree: optional U := u100 end
procedure p(x: U := u100): integer = depth(x)
var q: procedure(x: U := w100): integer := p
var r: R
var f: any := p
var held: any := u100
write(same, other, depth(r.tree), depth(new(O).tree ?? u0), p(), q(), f(), depth(narrow(held, U)))";
    prints(
        format!("{TREE}{}{}{uses}", doubling("u", 100), doubling("w", 100)),
        &format!("truefalse{}", "100".repeat(6)),
    );
}

#[test]
fn a_deep_constant_whose_parts_are_all_used() {
    let chain = lines(20_000, |at| format!("const u{} = U.N(u0, u{at})\nx := u{0}", at + 1));
    let text = format!("{TREE}const u0 = U.L\nvar x: U\n{chain}write(depth(x))");
    let mut engine = Engine::builder().output(std::io::sink()).max_memory(32 << 20).build();
    let module = engine.load("deep", &text).unwrap();
    engine.unload(module).unwrap();
    prints_in(&[Mode::Auto], "deep.tct", &text, "20000");
}

#[test]
fn a_constant_any_holds_what_an_optional_does() {
    let text = "const some: optional integer = 7
const none: optional integer = nil
const all = array [0..1] of any{some, none}
var at := 0
write(narrow(all[at], integer), all[at + 1] = nil)";
    prints(text.to_owned(), "7true");
}

fn doubling_unions(leaf: &str, count: usize) -> String {
    format!("type R0 = union A(x: {leaf}) end\n")
        + &lines(count, |at| format!("type R{} = union A(a, b: R{at}) end", at + 1))
}

#[test]
fn initial_values_that_double() {
    let uses = "var x: R100\nprocedure p(out y: R100) end\nvar f: any := p\nf(x)\nwrite(1)";
    prints(doubling_unions("text", 100) + uses, "1");
    is_refused(doubling_unions("list of integer", 23) + "var x: R23", "more than 4194304 lists and maps");
}

#[test]
fn each_list_in_a_big_initial_value_is_its_own() {
    let pushes = lines(7, |at| {
        let next = format!("push{at}");
        format!(
            "procedure push{}(r: R{0}): integer\ncase r of | A(a, b) => return {next}(a) + {next}(b) end\nend",
            at + 1
        )
    });
    let first = "procedure push0(r: R0): integer\ncase r of | A(x) => x.push(1)\nreturn len(x) end\nend\n";
    let uses = "var x, y: R7\nwrite(push7(x), \" \", push7(y), \" \", push7(x))";
    prints(doubling_unions("list of integer", 7) + first + &pushes + uses, "128 128 256");
}

#[test]
fn objects_with_many_fields() {
    let fields = lines(100, |at| format!("n{at} := {}\nxs{at}: list of integer", at + 1));
    let uses = "type S = T object own := \"own\" end
var a := new(S, n7 := 0, xs9 := [4])
var b := new(S)
a.xs99.push(5)
write(a.n7, b.n7, a.n99, a.xs9, b.xs9, a.xs99, b.xs99, a.own)";
    prints(format!("type T = object\n{fields}end\n{uses}"), "08100[4][][5][]own");
}

#[test]
fn big_sets() {
    let start = "type S = set of [0..16777215]\nconst all = S{0..16777215}\nconst s0 = S{}\nvar x := 4097\n";
    let grown = lines(3000, |at| format!("const s{} = s{at} + S{{{}}}", at + 1, at * 4097));
    let uses = "eval x in rest\n".repeat(3000);
    let text = format!(
        "// flags: --max-memory 32M\n{start}{grown}const rest = all{} - s3000\n{uses}write(x in rest, x + 1 in rest, s3000 < all)",
        " + all".repeat(3000)
    );
    prints_in(&[Mode::Interpreter, Mode::Jit], "big.tct", &text, "falsetruetrue");
}

#[test]
fn big_constants_are_stored_once() {
    let texts = lines(19, |at| format!("const t{} = t{at} & t{at}", at + 1));
    let array = format!("const a = array [1..20000] of integer{{{}7}}\nvar b := a\n", "1, ".repeat(19_999));
    let uses = "b := a\nn += len(t19)\n".repeat(4000);
    let text =
        format!("// flags: --max-memory 16M\nconst t0 = \"ab\"\n{texts}{array}var n := 0\n{uses}write(n, b[20000])");
    prints_in(&[Mode::Interpreter], "big.tct", &text, &format!("{}7", 4000u64 << 20));
}

#[test]
fn many_subtypes_of_a_type_with_many_methods() {
    let methods = lines(5000, |at| format!("method m{at}(): integer = {at}"));
    let slots = [0, 63, 64, 127, 128, 4095, 4096, 4999];
    let subtypes = lines(5000, |at| format!("type S{at} = T object override m{at}(): integer = -1 end"));
    let calls = slots.map(|slot| format!("t.m{slot}()")).join(", ");
    let uses = slots.map(|slot| format!("show(new(S{slot}))\n")).concat();
    let text = format!("type T = object\n{methods}end\n{subtypes}procedure show(t: T) writeln([{calls}]) end\n{uses}");
    let row = |overridden| format!("{:?}\n", slots.map(|slot| if slot == overridden { -1 } else { slot }));
    prints_in(&[Mode::Interpreter, Mode::Jit], "big.tct", &text, &slots.map(row).concat());
}

#[test]
fn a_reload_changes_methods_that_lie_in_shared_pages() {
    let version = |added: usize, last: i64, overrides: &str| {
        let methods = lines(added, |at| format!("method m{at}(): integer = {at}"));
        format!(
            "type T = object\n{methods}method last(): integer = {last}\nend\ntype S = T object {overrides} end
var objects := [new(T), new(S)]
export procedure all(): text = $\"{{objects[0].last()}} {{objects[1].last()}} {{objects[1].m70()}}\""
        )
    };
    for tier in [Tier::Interpreter, Tier::Jit] {
        let mut engine = Engine::builder().tier(tier).build();
        let module = engine.load("pages", &version(100, 1, "")).unwrap();
        let all = engine.procedure::<(), String>(module, "all").unwrap();
        assert_eq!(all.call(&mut engine, ()).unwrap(), "1 1 70");
        engine.reload(module, &version(200, 2, "override m70(): integer = 3")).unwrap();
        assert_eq!(all.call(&mut engine, ()).unwrap(), "2 2 3");
    }
}

#[test]
fn references_in_big_parts_are_traced() {
    let fields = lines(70, |at| format!("f{at}: text"));
    let text = format!(
        "type R = record\n{fields}end\ntype T = object\n{fields}end\ntype S = T object n: integer; r: R end
var s := new(S)
var n := 1
s.f69 := $\"a{{n}}\"
s.r.f69 := $\"b{{n}}\"
for i := 1 to 50 do eval $\"c{{i}}\" end
write(s.f69, s.r.f69)"
    );
    prints(text, "a1b1");
}

#[test]
fn deep_types_that_differ_at_the_bottom() {
    let ty = |at: usize| format!("{}[0..{at}]", "list of ".repeat(12));
    let variables = lines(2000, |at| format!("var v{at}: {}", ty(at)));
    let text = format!(
        "{variables}type L = {}\nvar held: any := v7\nwrite(istype(held, L))\nheld := v8\nwrite(istype(held, L))",
        ty(7)
    );
    prints_in(&[Mode::Interpreter], "big.tct", &text, "truefalse");
}

#[test]
fn a_long_sum_between_two_futures_holds_one_term_at_a_time() {
    let sum = "+ x ".repeat(70_000);
    prints(format!("procedure p(x: integer)\nfuture f := 1\nfuture g := 2\nwrite(f {sum}+ g)\nend\np(1)"), "70003");
}

#[test]
fn big_sets_are_not_stored_for_a_test_of_membership() {
    let tests = lines(2000, |at| format!("if x in S{{{at}..{}, 16777215}} then n += 1 end", 1500 + at * 70));
    let text =
        format!("type S = set of [0..16777215]\nvar n := 0\nfor x in [-1, 0, 1999, 141430, 16777215] do\n{tests}end");
    // The first has 0, all but the first eight have 1999, the last has 141430, and all have the greatest.
    prints(format!("{text}\nwrite(n)"), &(1 + 1992 + 1 + 2000).to_string());
}

#[test]
fn operators_that_differ_in_an_object_or_an_optional() {
    let operators = lines(3000, |at| {
        format!(
            "type T{at} = object end\ntype U{at} = T{at} object end\ntype V{at} = record end\n\
             operator +(a: R, b: T{at}): integer = {at}\noperator *(a: V{at}, b: optional V{at}): integer = {at}\n\
             assert([R{{}} + new(U{at}), V{at}{{}} * V{at}{{}}, V{at}{{}} * nil].sum() = 3 * {at})"
        )
    });
    prints_in(&[Mode::Auto], "operators.tct", &format!("type R = record end\n{operators}write(1)"), "1");
}

#[test]
fn many_operators() {
    let operators = lines(10_000, |at| {
        format!("type T{at} = record end\noperator +(a, b: T{at}): integer = {at}\nn += T{at}{{}} + T{at}{{}}")
    });
    prints_in(&[Mode::Interpreter], "big.tct", &format!("var n := 0\n{operators}write(n)"), "49995000");
}

#[test]
fn the_budget_ends_a_load_with_one_error() {
    let texts = lines(19, |at| format!("const a{} = a{at} & a{at}\nconst b{0} = b{at} & b{at}", at + 1));
    let generic = format!("procedure f[T]()\n{}end\n", "eval a19 < b19\n".repeat(100));
    let uses = lines(10_000, |at| format!("f[[0..{at}]]()"));
    is_refused(format!("const a0 = \"aa\"\nconst b0 = \"bb\"\n{texts}{generic}{uses}"), "too costly to compile");
}

#[test]
fn errors_and_warnings_of_one_load() {
    let errors = |count| Engine::new().load("many", &lines(count, |_| "eval 1 + true".into())).unwrap_err();
    assert_eq!([250, 5000].map(|count| errors(count).diagnostics().len()), [250, 251]);
    assert!(errors(5000).diagnostics()[250].message().contains("over 250 errors"));
    let warned = Script::new("many.tct", format!("var xs := [1]\n{}", "eval xs = [1]\n".repeat(1100)));
    assert_eq!(warned.run(Mode::Interpreter).unwrap().warnings.len(), 1000);
}

/// The fuel that a script burns, and how often the JIT has compiled for it.
fn cost_in(tier: Tier, text: &str) -> (u64, usize) {
    const FUEL: u64 = 1 << 40;
    let mut engine = Engine::builder().tier(tier).fuel(FUEL).build();
    engine.load("big", text).unwrap();
    (FUEL - engine.fuel().unwrap(), engine.compile_times().len())
}

#[test]
fn the_jit_leaves_many_live_variables_under_a_handler_but_takes_their_loop() {
    let count = 1200;
    let variables = lines(count, |at| format!("var v{at} := x"));
    let updates = lines(count, |at| format!("v{at} := v{} + 1", (at * 7 + 1) % count));
    let sum = lines(count, |at| format!("total += v{at}"));
    let text = format!(
        "procedure p(x: integer): integer\n{variables}try\n{updates}except else end\nvar total := 0\n{sum}\
         for i := 1 to 5000 do total += 1 end\nreturn total\nend\nassert(p(1) - p(0) = {count})"
    );
    let (fuel, _) = cost_in(Tier::Interpreter, &text);
    // Under `Jit` the other is the top level.
    assert_eq!([Tier::Auto, Tier::Jit].map(|tier| cost_in(tier, &text)), [(fuel, 1), (fuel, 2)]);
}

#[test]
fn lukewarm_loops_are_not_all_compiled() {
    let text =
        format!("var t := 0\n{}for j := 0 to 9000 do t += j end", "for j := 0 to 2100 do t += j end\n".repeat(300));
    assert_eq!(cost_in(Tier::Auto, &text), (cost_in(Tier::Interpreter, &text).0, 128 + 1));
}

#[test]
fn a_long_top_level_inlines_only_in_its_loops() {
    let procedures = "procedure once(x: integer): integer = x + 1\nprocedure often(x: integer): integer = x + 2";
    let calls = "eval once(1)\n".repeat(2500);
    let text = format!("{procedures}\nvar n := 0\nfor i := 1 to 99 do n := often(n) end\n{calls}");
    // The top level, with `often` in it, and `once`.
    assert_eq!(cost_in(Tier::Jit, &text), (cost_in(Tier::Interpreter, &text).0, 2));
}

#[test]
fn inlining_ends_where_calls_make_no_values() {
    let levels = lines(11, |at| format!("procedure q{}()\n{}end", at + 1, format!("q{at}()\n").repeat(10)));
    prints(format!("procedure q0() end\n{levels}var n := 0\nif n = 1 then q11() end\nwrite(n)"), "0");
}
