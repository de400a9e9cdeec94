//! The calls in the manual's tables, and those that editors show, have the formals that the engine has.

use std::fs;

use tercet::{Engine, Source};
use tercet_tests::root;

fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap().replace('\r', "")
}

#[derive(Debug, PartialEq)]
struct Formal {
    name: String,
    default: Option<String>,
}

/// A call as the manual writes it, or a heading as a declaration does.
#[derive(Debug)]
struct Heading {
    name: String,
    formals: Vec<Formal>,
}

impl Heading {
    fn parse(text: &str) -> Option<Heading> {
        let (name, rest) = text.split_once('(')?;
        let (mut depth, mut formals) = (0, vec![String::new()]);
        for letter in rest.chars() {
            depth += i32::from(matches!(letter, '(' | '[')) - i32::from(matches!(letter, ')' | ']'));
            match letter {
                ')' if depth < 0 => break,
                ',' if depth == 0 => formals.push(String::new()),
                _ => formals.last_mut()?.push(letter),
            }
        }
        let formals = formals.iter().filter_map(|formal| {
            let name = formal.split(':').next()?.split_whitespace().last()?.to_owned();
            Some(Formal { name, default: formal.split_once(":=").map(|(_, default)| default.trim().to_owned()) })
        });
        Some(Heading { name: name.split('[').next()?.to_owned(), formals: formals.collect() })
    }
}

/// The calls in the first column of the tables under a heading of a page.
fn documented(page: &str, title: &str) -> Vec<Heading> {
    let page = read(page);
    let section = page.split("\n#").find(|section| section.lines().next().unwrap().ends_with(&format!("# {title}")));
    let cells = section.unwrap().lines().filter_map(|row| row.strip_prefix("| ")?.split(" | ").next());
    let calls = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    let calls: Vec<_> = calls.filter_map(Heading::parse).collect();
    assert!(!calls.is_empty() && calls.iter().all(|call| !call.name.contains(' ')), "{calls:?}");
    calls
}

/// What the compiler says against giving a built-in each of these formals by its name.
fn objections(callee: &str, formals: &[&Formal]) -> Vec<String> {
    let actuals: Vec<_> = formals.iter().map(|formal| format!("{} := stop", formal.name)).collect();
    let script = format!("var xs := [1]\nvar m := [1: 1]\nrun {callee}({})", actuals.join(", "));
    let diagnostics = Engine::new().check(Source::new("call", script));
    let messages = diagnostics.iter().map(|diagnostic| diagnostic.message().to_owned());
    let is_about_names = |message: &str| message.contains("formal") || message.contains("keyword");
    messages.filter(|message| is_about_names(message) && !message.contains("expected")).collect()
}

fn check_built_in(receiver: &str, call: &Heading) {
    if call.formals.iter().any(|formal| formal.name == "...") {
        return;
    }
    let callee = format!("{receiver}{}", call.name);
    let all: Vec<_> = call.formals.iter().collect();
    let required: Vec<_> = call.formals.iter().filter(|formal| formal.default.is_none()).collect();
    for formals in [all, required] {
        assert_eq!(objections(&callee, &formals), [""; 0], "{call:?}");
    }
}

#[test]
fn a_wrong_name_is_noticed() {
    let call = Heading::parse("insert(index, x)").unwrap();
    assert!(objections("xs.insert", &call.formals.iter().collect::<Vec<_>>())[0].contains("`x`"));
}

#[test]
fn the_library_is_declared_as_the_manual_says() {
    let modules = ["math", "random", "json", "sys"].map(|module| (module, module, None));
    let methods = [("Texts", "texts", Some("\"\".")), ("Lists", "lists", Some("xs.")), ("Maps", "maps", Some("m."))];
    for (title, module, receiver) in modules.into_iter().chain(methods) {
        let source = read(&format!("engine/library/script/{module}.tct"));
        let declared: Vec<_> =
            source.lines().filter_map(|line| Heading::parse(line.strip_prefix("export procedure ")?)).collect();
        for call in documented("docs/library.md", title) {
            let name = if call.name == "sort" && !call.formals.is_empty() { "sort_by" } else { &call.name };
            match declared.iter().find(|heading| heading.name == name) {
                Some(heading) => assert_eq!(call.formals, heading.formals[receiver.iter().len()..], "{module}.{name}"),
                None => check_built_in(receiver.unwrap_or_else(|| panic!("{module} has no `{name}`")), &call),
            }
        }
    }
}

#[test]
fn the_built_in_procedures_are_as_the_manual_says() {
    // `min(T)` takes a type in place of both formals.
    let is_bound = |call: &Heading| matches!(&call.formals[..], [only] if only.name == "T");
    for call in documented("docs/reference.md", "Built-in procedures").iter().filter(|call| !is_bound(call)) {
        check_built_in("", call);
    }
}

#[test]
fn the_built_ins_are_as_editors_say() {
    let source = read("host-api/src/tooling/built_in.rs");
    let calls: Vec<_> = source.lines().filter_map(|line| Heading::parse(line.strip_prefix("    (\"")?)).collect();
    assert!(calls.len() > 30);
    for call in calls {
        let receiver = match call.name.as_str() {
            "get" => "m.",
            "clear" | "insert" | "pop" | "push" | "remove" => "xs.",
            _ => "",
        };
        check_built_in(receiver, &call);
    }
}
