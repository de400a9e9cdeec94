//! One test for each annotated script in each mode, such as `jit::calls/methods.tct`.
//!
//! A file without annotations is a module that others import.

mod snapshots;
mod snippets;

use libtest_mimic::{Arguments, Trial};
use tercet::ErrorKind;
use tercet_tests::{Expected, Mode, Script, files_under, relative};

fn main() -> std::process::ExitCode {
    let mut trials = Vec::new();
    for path in ["tests/scripts", "examples/scripts"].iter().flat_map(|folder| files_under(folder, &["tct", "m3"])) {
        let script = Script::read(&path);
        if script.expected != Expected::default() {
            trials.extend(in_every_mode(&relative(&path, "tests/scripts"), &script));
        }
    }
    trials.extend(snippets::trials());
    trials.extend(snapshots::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn in_every_mode(name: &str, script: &Script) -> Vec<Trial> {
    let applies = |mode: &Mode| match mode {
        Mode::Interpreter => true,
        _ if script.expected.failure == Some(ErrorKind::Compile) => false,
        _ => *mode != Mode::Stress || !script.expected.is_too_big_for_stress,
    };
    let trial = |mode: Mode| {
        let script = script.clone();
        Trial::test(format!("{}::{name}", mode.name()), move || Ok(script.verify(mode)?))
    };
    Mode::ALL.into_iter().filter(applies).map(trial).collect()
}
