//! Plants changes in a small workspace of the same form as the real one.

use std::path::PathBuf;

use super::{Workspace, listing, lost_lines};

const FILES: [(&str, &str); 7] = [
    ("Cargo.toml", "[workspace]\nresolver = '3'\nmembers = ['facade', 'inner', 'macros']"),
    (
        "facade/Cargo.toml",
        "package = { name = 'tercet', edition = '2024' }
         features = { default = ['jit'], jit = [], serde = [] }
         dependencies = { tercet-inner.path = '../inner', tercet-macros.path = '../macros' }",
    ),
    ("inner/Cargo.toml", "package = { name = 'tercet-inner', edition = '2024' }"),
    ("macros/Cargo.toml", "package = { name = 'tercet-macros', edition = '2024' }\nlib.proc-macro = true"),
    (
        "facade/src/lib.rs",
        "pub use tercet_inner::{Stage, stats::Stats};
         pub use tercet_macros::Record;
         pub struct Source(u8);
         pub struct Engine<T = ()> { state: Box<T>, cell: std::cell::Cell<u8> }
         impl<T> Engine<T> { pub fn load(&self, name: &str) {} }
         impl<T> Engine<T> { pub fn stats(&self) -> Stats { todo!() } }
         #[derive(Clone)] pub struct Halt;
         pub enum Tier { Auto, Jit { level: u8 } }
         #[non_exhaustive] pub enum Kind { Compile }
         pub trait Trace { fn trace(&self); fn size(&self) {} }
         pub trait Derived { #[doc(hidden)] fn describe(); }
         #[doc(hidden)] pub trait Passed {}
         pub fn pass(it: impl crate::Passed) {}
         #[cfg(feature = \"jit\")] pub fn compile() {}",
    ),
    (
        "inner/src/lib.rs",
        "pub enum Stage { Ir }
         pub mod stats { pub struct Stats { pub tasks: u32 } }
         pub fn unseen() {}",
    ),
    (
        "macros/src/lib.rs",
        "use proc_macro::TokenStream;
         #[proc_macro_derive(Record, attributes(tercet))] pub fn record(it: TokenStream) -> TokenStream { it }",
    ),
];

/// Each changes the first text into the second, and loses a line that contains the third. Rustdoc is slow, so those of
/// a round are planted together. None of them loses another's line.
const BREAKS: [&[(&str, &str, &str)]; 3] = [
    &[
        ("pub fn load", "fn load", "::load(&self, &str)"),
        ("Box<T>", "std::rc::Rc<T>", "core::marker::Send for tercet::Engine<T>"),
        ("#[derive(Clone)]", "", "core::clone::Clone for tercet::Halt"),
        ("Auto,", "Auto, Fast,", "tercet::Tier // has exactly [Auto, Jit]"),
        ("fn size(&self) {}", "fn size(&self);", "tercet::Trace // requires exactly [trace]"),
        ("default = ['jit']", "default = []", "tercet::compile()"),
        ("Stage { Ir }", "Stage { Ir, Asm }", "tercet::Stage // has exactly [Ir]"),
    ],
    &[
        ("name: &str", "name: String", "::load(&self, &str)"),
        ("struct Halt;", "struct Halt { why: u8 }", "tercet::Halt // is a unit"),
        ("level: u8", "level: u8, fast: bool", "tercet::Tier::Jit // has exactly [level]"),
        ("fn trace(&self);", "fn trace(&self); fn more(&self);", "tercet::Trace // requires exactly [trace]"),
        ("fn size(&self)", "fn size<T>(&self)", "tercet::Trace // is dyn compatible"),
        (", serde = []", "", "feature serde"),
        ("pub tasks: u32", "pub tasks: u32, secret: u8", "tercet::Stats // has exactly [tasks]"),
    ],
    &[
        ("impl<T> Engine<T> { pub fn load", "impl<T: Send> Engine<T> { pub fn load", "::load(&self, &str)"),
        ("T = ()", "T", "has a default for T"),
        ("pub enum Tier", "#[non_exhaustive] pub enum Tier", "pub enum tercet::Tier"),
        ("fn trace(&self);", "fn trace(&self); #[doc(hidden)] fn more(&self);", "// requires exactly [trace]"),
        (", attributes(tercet)", "", "takes #[tercet]"),
    ],
];

/// A folder that holds [`FILES`], and their listing.
struct Fixture {
    folder: PathBuf,
    released: String,
}

impl Fixture {
    fn new(name: &str) -> Fixture {
        let folder = std::env::temp_dir().join(format!("api-listing-{}-{name}", std::process::id()));
        let mut fixture = Fixture { folder, released: String::new() };
        fixture.released = listing(&fixture.with(&[])).unwrap();
        fixture
    }

    fn with(&self, changes: &[(&str, &str)]) -> Workspace {
        assert!(changes.iter().all(|(old, _)| FILES.iter().any(|(_, text)| text.contains(old))), "{changes:?}");
        for (name, text) in FILES {
            let text = changes.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new));
            let path = self.folder.join(name);
            if std::fs::read_to_string(&path).ok().as_ref() != Some(&text) {
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, text).unwrap();
            }
        }
        Workspace::at(&self.folder).unwrap()
    }

    fn lost_by(&self, changes: &[(&str, &str)]) -> Vec<&str> {
        lost_lines(&self.with(changes), &self.released).unwrap()
    }
}

impl Drop for Fixture {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}

#[test]
fn each_break_loses_its_line() {
    let fixture = Fixture::new("breaks");
    for round in BREAKS {
        let lost = fixture.lost_by(&Vec::from_iter(round.iter().map(|&(old, new, _)| (old, new))));
        for (old, new, line) in round {
            assert!(lost.iter().any(|lost| lost.contains(line)), "`{new}` for `{old}` lost {lost:#?}");
        }
    }
}

#[test]
fn additions_and_moves_lose_nothing() {
    let fixture = Fixture::new("additions");
    let additions = [
        ("pub fn load", "pub fn unload(&self) {} pub fn load"),
        ("Source(u8);", "Source { text: u8, path: u8 }"),
        ("name: &str", "title: &str"),
        ("std::cell::Cell<u8>", "u8"),
        ("#[derive(Clone)]", "#[derive(Clone, Copy)]"),
        ("Kind { Compile }", "Kind { Compile, Runtime }"),
        ("fn size(&self) {}", "fn size(&self) {} fn more(&self) {}"),
        ("fn describe();", "fn describe(); #[doc(hidden)] fn more();"),
    ];
    assert_eq!(fixture.lost_by(&additions), [""; 0]);

    let moves = [
        ("stats::Stats", "counts::Counts as Stats"),
        ("pub mod stats { pub struct Stats", "pub mod counts { pub struct Counts"),
        ("#[derive(Clone)] pub struct Halt;", "pub use tercet_inner::Halt;"),
        ("#[doc(hidden)] pub trait Passed {}", "use tercet_inner::Passed;"),
        ("pub enum Stage", "pub trait Passed {} pub enum Stage"),
        ("pub fn unseen() {}", "mod halt { #[derive(Clone)] pub struct Halt; } pub use halt::Halt;"),
    ];
    assert_eq!(listing(&fixture.with(&moves)).unwrap(), fixture.released);
}
