//! The parser alone: the shapes of trees, limits, and texts that end anywhere.

use bumpalo::Bump;
use proptest::prelude::*;
use tercet_engine::diagnostic::{Diagnostic, Format, Frame, Severity, render};
use tercet_engine::name::Names;
use tercet_engine::source::{Source, SourceId, Span, Spelling};
use tercet_engine::syntax::ast::{Expr, ExprKind, StmtKind, Unit};
use tercet_engine::syntax::{self, MAX_ERRORS, MAX_NESTING};

fn with_tree<T>(text: &str, spelling: Spelling, look: impl FnOnce(&Source, Unit<'_>, Vec<Diagnostic>) -> T) -> T {
    let (source, arena, mut diagnostics) = (Source::new("test", text, spelling), Bump::new(), Vec::new());
    let unit = syntax::parse(&arena, &mut Names::default(), SourceId(0), &source, &mut diagnostics);
    look(&source, unit, diagnostics)
}

fn messages(text: &str, spelling: Spelling) -> Vec<String> {
    with_tree(text, spelling, |_, _, diagnostics| diagnostics.into_iter().map(|found| found.message).collect())
}

/// An expression with each group in parentheses, and each literal as its value.
fn grouped(source: &Source, expression: &Expr<'_>) -> String {
    let part = |expression| grouped(source, expression);
    let joined =
        |parts: &[Expr<'_>], sign| parts.iter().map(|part| grouped(source, part)).collect::<Vec<_>>().join(sign);
    let inside = match expression.kind {
        ExprKind::Literal(literal) => return format!("{literal:?}"),
        ExprKind::Chain { first, rest } => rest
            .iter()
            .fold(part(first), |left, (_, sign, right)| format!("{left} {} {}", source.slice(*sign), part(right))),
        ExprKind::Unary { operator, operand } => format!("{operator:?} {}", part(operand)),
        ExprKind::Coalesce(parts) => joined(parts, " ?? "),
        ExprKind::Parallel(parts) => joined(parts, " | "),
        ExprKind::Otherwise(parts) => joined(parts, " otherwise "),
        ExprKind::Sequence { source, then, .. } => format!("{} >> {}", part(source), part(then)),
        _ => return source.slice(expression.span).to_owned(),
    };
    format!("({inside})")
}

fn shape(text: &str, spelling: Spelling) -> String {
    let text = match spelling {
        Spelling::Modula3 => format!("MODULE Main; BEGIN EVAL {text} END Main."),
        _ => format!("run {text}"),
    };
    with_tree(&text, spelling, |source, unit, diagnostics| match (unit.body.statements, &diagnostics[..]) {
        ([statement], []) => match statement.kind {
            StmtKind::Run(expression) | StmtKind::Eval(expression) => grouped(source, expression),
            other => panic!("{other:?}"),
        },
        _ => panic!("{text}: {diagnostics:?}"),
    })
}

#[test]
fn operators_and_combinators_group_by_precedence() {
    for (written, meant) in [
        ("a or b and not c = d", "(a or (b and (Not (c = d))))"),
        ("-a * b - c & d in s", "((((Minus a) * b) - c & d) in s)"),
        ("a ?? b + c ?? d < e", "((a ?? (b + c) ?? d) < e)"),
        ("a = not b and c", "((a = (Not b)) and c)"),
        ("a >x> b >> c | d otherwise e | f", "(((a >> (b >> c)) | d) otherwise (e | f))"),
        ("a or b >> c > d", "((a or b) >> (c > d))"),
        ("a +\n b\n  >> c\n  | d\n  otherwise e", "((((a + b) >> c) | d) otherwise e)"),
    ] {
        assert_eq!(shape(written, Spelling::Script), meant);
    }
    assert_eq!(shape("NOT a # b = c OR -p^ > q", Spelling::Modula3), "((Not (a # b = c)) OR ((Minus p^) > q))");
}

#[test]
fn literals_have_their_values() {
    for (written, meant) in [
        ("1_000", "Integer(1000)"),
        ("0xFFFF_FFFF_FFFF_FFFF", "Integer(-1)"),
        ("0b101", "Integer(5)"),
        ("-9223372036854775808", "Integer(-9223372036854775808)"),
        ("0x1e-1", "(Integer(30) - Integer(1))"),
        ("1e3", "Real(1000.0)"),
        ("2.5e-1", "Real(0.25)"),
        (r"'\u{1F3B2}'", "Char('🎲')"),
        (r#""\x41\101\0\"{}""#, r#"Text("AA\0\"{}")"#),
    ] {
        assert_eq!(shape(written, Spelling::Script), meant);
    }
    for (written, meant) in [
        ("16_ff", "Integer(255)"),
        ("2_11L", "LongInteger(3)"),
        ("1.5", "Real32(1.5)"),
        ("1.5d+1", "Real(15.0)"),
        ("1.5X0", "Extended(1.5)"),
        (r"'\377'", "Latin1Char(255)"),
        (r"W'\x20AC'", "Char('€')"),
        ("1 <* a <* nested *> pragma *> (* a (* nested *) comment *)", "Integer(1)"),
    ] {
        assert_eq!(shape(written, Spelling::Modula3), meant);
    }
}

#[test]
fn declarations_have_no_bodies() {
    let text = "const gravity: real\nprocedure spawn(type: text, to := 1): Unit\ntype Unit = object\n  property end: integer\n  \
                var property hp: integer\n  procedure new(): Unit\n  method hit(n := 1)\nend\n";
    assert_eq!(messages(text, Spelling::Declarations), [""; 0]);
    assert_eq!(messages("writeln(1)", Spelling::Declarations), ["a declarations file has no statements"]);
}

#[test]
fn documentation_is_the_comments_just_above() {
    let doc = |text: &str| {
        with_tree(text, Spelling::Script, |source, unit, _| match unit.body.statements.last().map(|last| last.kind) {
            Some(StmtKind::Declaration(declaration)) => declaration.doc.map(|doc| syntax::doc_text(source, doc)),
            other => panic!("{other:?}"),
        })
    };
    assert_eq!(doc("// far\n\n// One.\n///   Two.\nexport var x := 1").as_deref(), Some("One.\n  Two."));
    assert_eq!(doc("(* One (* two *)\n   three. *)\nvar x := 1").as_deref(), Some("One (* two *)\nthree."));
    assert_eq!(doc("var y := 1 // of y\nvar x := 1"), None);
    assert_eq!(doc("var y := 1 (* of y *)\nvar x := 1"), None);
}

#[test]
fn an_entry_is_unfinished_only_if_more_could_mend_it() {
    let is_unfinished = |text: &str| syntax::is_unfinished(&Source::new("entry", text, Spelling::Script));
    for text in ["if x then\n", "f(1,\n", "1 +\n", "(* a\n", "type T = record\n", "procedure p()\n  loop end\n"] {
        assert!(is_unfinished(text), "{text}");
    }
    for text in ["", "x\n", "f(1))\n", "if x == 1 then\n", "\"open\n", "var x\n", "end\n"] {
        assert!(!is_unfinished(text), "{text}");
    }
}

/// A text is `before`, then `open` and `close` so many times around `core`.
const NESTINGS: [[&str; 4]; 13] = [
    ["eval ", "(", "1", ")"],
    ["eval ", "[", "1", "]"],
    ["eval ", "f(a + ", "1", ")"],
    ["eval ", "T{", "1", "}"],
    ["eval ", "$\"{", "1", "}\""],
    ["eval ", "not ", "a", ""],
    ["eval ", "if a then ", "1", " else 2 end"],
    ["eval ", "procedure() eval ", "1", " end"],
    ["run ", "a >x> ", "1", ""],
    ["", "case a of | 1 => ", "", " end"],
    ["", "procedure p() ", "", " end"],
    ["type T = ", "list of ", "T", ""],
    ["type T = ", "object a: ", "T", " end"],
];

#[test]
fn nesting_is_limited_before_a_small_stack_is() {
    let check = || {
        for [before, open, core, close] in NESTINGS {
            let nested = |depth| {
                messages(&format!("{before}{}{core}{}", open.repeat(depth), close.repeat(depth)), Spelling::Script)
            };
            assert_eq!(nested(MAX_NESTING as usize), [""; 0], "{open}");
            for depth in [MAX_NESTING as usize + 1, 5000] {
                assert_eq!(nested(depth), ["this is nested more than 200 levels deep"], "{open}");
            }
        }
        let mixed = format!("eval {}1{}", "T{a | b or c and d = e ?? f + g * ".repeat(200), "}".repeat(200));
        assert_eq!(messages(&mixed, Spelling::Script), ["this is nested more than 200 levels deep"]);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn constructors_count_with_what_they_follow() {
    let text = format!("eval {}a{}", "(".repeat(20), format!("{})", "{}".repeat(20)).repeat(20));
    assert_eq!(messages(&text, Spelling::Script), ["this is nested more than 200 levels deep"]);
}

#[test]
fn flat_code_has_no_limit() {
    for text in [
        format!("if a then {} end", "elsif a then ".repeat(5000)),
        format!("eval 1{}", " + 1".repeat(5000)),
        "type T = object end object end\n".repeat(500),
        format!("run 1{}", " | 1".repeat(5000)),
        format!("run 1{}", " >> 1".repeat(5000)),
        format!("eval a{}", ".b(1)[2]^".repeat(5000)),
        format!("eval [{}]", "a.b(1), ".repeat(20_000)),
    ] {
        assert_eq!(messages(&text, Spelling::Script), [""; 0]);
    }
}

#[test]
fn errors_are_limited() {
    for line in ["eval 1 == 1\n", "eval )\n"] {
        assert_eq!(messages(&line.repeat(MAX_ERRORS - 1), Spelling::Script).len(), MAX_ERRORS - 1);
        assert_eq!(messages(&line.repeat(10 * MAX_ERRORS), Spelling::Script).len(), MAX_ERRORS);
    }
}

fn shown(source: &Source, diagnostic: &Diagnostic, trace: &[Frame], format: Format) -> String {
    render(diagnostic, trace, format, &|_| Some(source))
}

#[test]
fn a_long_line_is_shown_around_its_fault() {
    let text = format!("eval [{}@{}]", "\"é\", ".repeat(20_000), ", 1".repeat(20_000));
    let human = with_tree(&text, Spelling::Script, |source, _, found| shown(source, &found[0], &[], Format::Human));
    let lines: Vec<_> = human.lines().collect();
    assert!(human.len() < 800 && lines[1].ends_with("test:1:100007"), "{human}");
    assert_eq!(lines[3].chars().position(|letter| letter == '@'), lines[4].find('^'), "{human}");
}

#[test]
fn every_format_shows_a_trace_or_no_place() {
    let source = Source::new("a \"b\".tct", "\tf(1)", Spelling::Script);
    let span = Span { source: SourceId(0), start: 1, end: 2 };
    let frame = |procedure: &str| Frame { procedure: procedure.to_owned(), span: Some(span) };
    let diagnostic = Diagnostic::new(Severity::RuntimeError, span, "two\nlines");
    assert_eq!(shown(&source, &diagnostic, &[], Format::Short), "a \"b\".tct:1:2: runtime error: two lines");
    let json = shown(&source, &diagnostic, &[], Format::Json);
    assert!(json.starts_with(r#"{"severity":"runtime error","message":"two\nlines","file":"a \"b\".tct","line":1,"#));
    assert!(shown(&source, &diagnostic, &vec![frame("f"); 900], Format::Human).contains(":1:2 (900 times)"));
    let mutual: Vec<_> = ["f", "g"].into_iter().cycle().take(900).map(frame).collect();
    assert!(shown(&source, &diagnostic, &mutual, Format::Human).contains("... 880 more calls"));
    assert_eq!(shown(&source, &Diagnostic::error(Span::NOWHERE, "lost"), &[], Format::Human), "error: lost");
}

const PIECES: &str = "if then elsif else end case of | => try except finally loop while do for in to repeat until with \
    procedure def method operation guard override var const type exception record object union list map array ref branded \
    import from export operator return raise run otherwise shared isolated bits let local function elif begin methods \
    is match switch class struct enum int catch self new del downto retrun IF ? ** ++ \
    module interface reveal ( ) [ ] { } , ; : := = . .. + - * < >> >x> ^ ?? -> # -- == $\" \" ' \\ (* *) <* <*ASSERT *> \
    // x é 1 1. 0x “ \u{a0} \n \n \n\t \n\t\t";

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_parsed_and_its_faults_can_be_shown(
        pieces in prop::collection::vec((prop::sample::select(Vec::from_iter(PIECES.split(' '))), 0..5), 0..40),
    ) {
        let text: String = pieces.into_iter().flat_map(|(piece, gap)| [piece, if gap > 0 { " " } else { "" }]).collect();
        let modula3 = format!("MODULE M; {}", text.to_uppercase());
        for (text, spelling) in [(&text, Spelling::Script), (&text, Spelling::Declarations), (&modula3, Spelling::Modula3)] {
            with_tree(text, spelling, |source, _, diagnostics| {
                for diagnostic in diagnostics {
                    assert!(source.text.get(diagnostic.span.range()).is_some(), "{diagnostic:?}");
                    assert!(shown(source, &diagnostic, &[], Format::Human).contains("test:"));
                }
            });
        }
    }
}
