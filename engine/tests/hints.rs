//! One mistake gets one message, and the source compiles once its hint is followed.
//!
//! The files in `mistakes` hold short programs with blank lines between them. What the compiler says of each, and what
//! its hints make of it, is kept in the `.snap` file beside them. `INSTA_UPDATE=always` accepts changes.

use std::fmt::Write;

use tercet_engine::compile::{Options, RuledCall, Surroundings, compile};
use tercet_engine::diagnostic::{Diagnostic, Edit};
use tercet_engine::library;
use tercet_engine::program::Program;
use tercet_engine::source::{Source, Span, Spelling};
use tercet_engine::types::TypeId;

/// What the programs take as declared. It is one line, so that theirs count from 1.
const SCRIPT_START: &str = "var n := 3; var count := 0; var x := 1.5; var s := \"a\"; var ok := true; \
    var maybe: optional integer; var xs := [1, 2]; var m := [\"a\": 1]; type Point = record x, y: real end; \
    type Dog = object name: text, method bark() end end; var dog := new(Dog); exception Locked(text); \
    procedure show(count: integer) end; procedure one(): integer = 1\n";
const TWIN: &str = "export type R = record v: integer end\nexport procedure take(r: R) end";
const MODULA3_START: &str = "MODULE Main; IMPORT IO, Text; VAR n := 3; x := 1.5; s := \"a\";\n";
const MODULA3_END: &str = "\nEND Main.";

/// The library, and two modules that declare the same.
struct Modules;

impl Surroundings for Modules {
    fn find(&mut self, file_name: &str, _: &Source) -> Result<Option<Source>, String> {
        Ok(match file_name {
            "east.tct" | "west.tct" => Some(Source::new(file_name, TWIN, Spelling::Script)),
            _ => library::source(file_name),
        })
    }

    fn result_type(&mut self, _: &mut Program, _: RuledCall<'_>) -> Result<TypeId, String> {
        Err("the library has no type rules".into())
    }
}

fn diagnostics(source: &Source) -> Vec<Diagnostic> {
    let (source, options) = (Source::new(&source.name, &source.text, source.spelling), Options::default());
    compile(&mut Program::default(), source, Options { only_checks: true, ..options }, &mut Modules).diagnostics
}

fn messages(source: &Source) -> Vec<String> {
    diagnostics(source).into_iter().map(|diagnostic| diagnostic.message).collect()
}

fn edits(diagnostic: &Diagnostic) -> Vec<Edit> {
    let suggestion = diagnostic.message.split_once("did you mean `").and_then(|(_, name)| name.strip_suffix("`?"));
    match suggestion {
        Some(name) if diagnostic.edits.is_empty() => vec![Edit::new(diagnostic.span, name)],
        _ => diagnostic.edits.clone(),
    }
}

/// The source with every hint followed, unless one of them has no edits.
fn followed(source: &Source, diagnostics: &[Diagnostic]) -> Option<Source> {
    let each = diagnostics.iter().map(|diagnostic| Some(edits(diagnostic)).filter(|edits| !edits.is_empty()));
    let mut edits = each.collect::<Option<Vec<_>>>()?.concat();
    let whole = Span { start: 0, end: source.text.len() as u32, ..diagnostics.first()?.span };
    let text = Edit::apply(&mut edits, &source.text, whole).expect("edits do not overlap");
    Some(Source::new(&source.name, text, source.spelling))
}

fn check_mistakes(name: &str, programs: &str, spelling: Spelling) {
    let (start, end) = if spelling == Spelling::Modula3 { (MODULA3_START, MODULA3_END) } else { (SCRIPT_START, "") };
    let (mut shown, mut failures) = (String::new(), Vec::new());
    for program in programs.trim_end().split("\n\n") {
        let counted = program.strip_suffix(" mistakes").and_then(|program| program.rsplit_once("\n// "));
        let (program, mistakes) = counted.map_or((program, 1), |(program, count)| (program, count.parse().unwrap()));
        let source = Source::new(
            if end.is_empty() { "test.tct" } else { "Main.m3" },
            format!("{start}{program}{end}"),
            spelling,
        );
        let found = diagnostics(&source);
        writeln!(shown, "{program}").unwrap();
        for diagnostic in &found {
            let place = source.position(diagnostic.span.start);
            let severity = if diagnostic.is_error() { "error" } else { "warning" };
            writeln!(shown, "  {severity} {}:{}: {}", place.line - 1, place.column, diagnostic.message).unwrap();
            diagnostic.helps.iter().for_each(|help| writeln!(shown, "  help: {help}").unwrap());
        }
        if found.len() != mistakes {
            failures.push(format!("{program}\n  has {} messages", found.len()));
        }
        if let Some(mended) = followed(&source, &found) {
            let text = mended.text.replace(start, "");
            text.trim_end_matches(end)
                .lines()
                .for_each(|line| writeln!(shown, "{}", format!("  > {line}").trim_end()).unwrap());
            failures.extend(messages(&mended).iter().map(|message| format!("{program}\n  once mended: {message}")));
        }
        shown.push('\n');
    }
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path("mistakes");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, shown));
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

macro_rules! mistakes {
    ($($name:ident: $spelling:ident,)*) => {$(
        #[test]
        fn $name() {
            check_mistakes(stringify!($name), include_str!(concat!("mistakes/", stringify!($name), ".txt")), Spelling::$spelling);
        }
    )*};
}

mistakes! {
    c: Script,
    javascript: Script,
    keywords: Script,
    library: Script,
    lua: Script,
    modula3: Modula3,
    pascal: Script,
    python: Script,
    rust: Script,
    tercet: Script,
}

/// Drops, swaps and doubles letters in each of the keywords of a program, one at a time.
fn check_misspellings(source: &Source, is_keyword: impl Fn(&str) -> bool) {
    assert_eq!(messages(source), [""; 0]);
    let words = source.text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let mut failures = Vec::new();
    for word in words.filter(|word| is_keyword(word)) {
        let (start, middle) = (word.as_ptr().addr() - source.text.as_ptr().addr(), word.len() / 2);
        let (head, earlier, later, tail) =
            (&word[..middle - 1], &word[middle - 1..middle], &word[middle..=middle], &word[middle + 1..]);
        let slips =
            [[head, earlier, tail, ""], [head, later, earlier, tail], [head, earlier, earlier, &word[middle..]]];
        for slip in slips
            .map(|parts| parts.concat())
            .iter()
            .filter(|slip| slip.len() > 1 && !is_keyword(slip) && *slip != "elif")
        {
            let text = [&source.text[..start], slip, &source.text[start + word.len()..]].concat();
            let found = diagnostics(&Source::new(&source.name, text, source.spelling));
            let suggests = |only: &Diagnostic| {
                only.span.start as usize == start && only.message.ends_with(&format!("did you mean `{word}`?"))
            };
            if !matches!(&found[..], [only] if suggests(only)) {
                let said: Vec<_> = found.iter().map(|diagnostic| &diagnostic.message).collect();
                failures.push(format!("`{slip}` for `{word}` on line {}: {said:?}", source.line(start as u32)));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn any_misspelt_keyword_of_a_script_is_suggested() {
    let source = Source::new("test.tct", include_str!("mistakes/every_keyword.tct"), Spelling::Script);
    check_misspellings(&source, |word| tercet_engine::syntax::script_keywords().any(|keyword| keyword == word));
}

#[test]
fn any_misspelt_keyword_of_modula3_is_suggested() {
    let source = Source::new("Main.m3", include_str!("mistakes/EveryKeyword.m3"), Spelling::Modula3);
    let is_built_in = |word: &str| tercet_engine::check::builtin_names(Spelling::Modula3).any(|name| name == word);
    check_misspellings(&source, |word| {
        word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_uppercase()) && !is_built_in(word)
    });
}

fn script(program: &str) -> Source {
    Source::new("test.tct", format!("{SCRIPT_START}{program}"), Spelling::Script)
}

#[test]
fn a_comment_that_reads_as_a_divisor_is_warned_of() {
    for program in [
        "var half := n // 2",
        "var half := n//2",
        "var half := 7 // 2",
        "var half := n // 2  // rounded down",
        "const Whole = 8\nconst Half = Whole // 2",
        "n := n // 10",
        "n += xs[0] // 3",
        "var middle := len(xs) // 2",
        "var middle := (count + n) // 2 + 1",
        "var sum := n * (n + 1) // 2",
        "var percent := n * 100 // count",
        "var mean := xs.sum() // len(xs)",
        "var share := n // (count + 1)",
        "var half := n // 2;",
        "var half := n // 2  # rounded down",
        "var half := n // 2 (* rounded down *)",
        "var half := n //2",
        "var half := n// 2",
        "var half := n // -2",
        "var minutes := n // 60 % 60",
        "var thousands := n // 1_000",
        "var share := 100 // n",
        "var rounded := count // n * n",
        "show(\n  n // 2\n)",
        "writeln(\n  n // 2\n)",
        "procedure minutes(seconds: integer): integer\n  return seconds // 60\nend",
        "procedure ratio(a, b: integer): integer = a // b",
    ] {
        let (source, found) = (script(program), diagnostics(&script(program)));
        assert!(
            matches!(&found[..], [only] if !only.is_error() && only.message.contains("`div`")),
            "{program}: {found:?}"
        );
        assert_eq!(messages(&followed(&source, &found).unwrap()), [""; 0], "{program}");
    }
}

#[test]
fn an_ordinary_comment_is_not_warned_of() {
    for program in [
        "var copy := n  // 3",
        "var copy := n // 2 apples",
        "var copy := n // seconds",
        "var copy := n // count of the items",
        "var copy := n // n",
        "var copy := n // xs",
        "var copy := n // 0",
        "var copy := n // 1",
        "var copy := n // 0-9",
        "var copy := n // 2..5",
        "var copy := n // 1.5",
        "var copy := n // (optional)",
        "var copy := n // (2)",
        "var copy := n // count + 1",
        "var copy := n // count.",
        "var copy := n //",
        "var copy := s // 2",
        "count := n // count",
        "var size := 3 // 3",
        "var port := 8080 // 80",
        "var limit := 10 // count",
        "var sum := n + count // 3",
        "var twice := n * 2 // 6",
        "var result := one() // 2",
        "writeln(n) // 3",
        "writeln(n) // 42",
        "var apples := 5 // 5 apples",
        "var ms := 1; const Delay = 100 // ms",
        "var start := 0 // n",
        "var copy := n // 3; the default",
        "var copy := n // 50%",
        "var copy := n // 50 % of it",
        "var copy := n // 2.0",
        "var copy := n // -1",
        "var copy := -n // -2",
        "var copy := n //count",
        "var copy := n //  3",
        "var copy := n // one()",
        "var square := xs[n] // n * n",
        "var area := n // count * x",
        "show(\n  n // count\n)",
        "show(\n  100 // n\n)",
        "show(\n  8 // 4\n)",
        "writeln(\n  n, // 1\n  count // 2\n)",
        "var same := - -n + -(-n) + --1",
    ] {
        assert_eq!(messages(&script(program)), [""; 0], "{program}");
    }
}

#[test]
fn types_of_one_name_are_told_apart() {
    let found = diagnostics(&script("import east\ntype R = record v: integer end\neast.take(R{1})"));
    assert_eq!(found[0].notes[0], "the first `R` is declared at east.tct:1, and the second at test.tct:3");
    let source = format!("MODULE Main; IMPORT Wr, Stdio; BEGIN Wr.Close(Stdio.stdin){MODULA3_END}");
    let note = &diagnostics(&Source::new("Main.m3", source, Spelling::Modula3))[0].notes[0];
    assert!(note.contains("declared at Wr.i3:") && note.contains("second at Rd.i3:"), "{note}");
    for program in [
        "from west import R\neast.take(R{1})",
        "east.take(west.R{1})",
        "var r: east.R := west.R{1}",
        "var theirs := [west.R{1}]; var ours: list of east.R := theirs",
        "ok := east.R{1} = west.R{1}",
        "var both := [west.R{1}, east.R{1}]",
    ] {
        let found = diagnostics(&script(&format!("import east\nimport west\n{program}")));
        let note = "the first `R` is declared at east.tct:1, and the second at west.tct:1";
        assert!(matches!(&found[..], [only] if only.notes[0] == note), "{program}: {found:?}");
    }
}

#[test]
fn a_hint_follows_the_types_inside_another_mistake() {
    assert_eq!(diagnostics(&script("println(s as real)"))[0].edits[0].replacement, "s.to_real() ?? 0.0");
}
