//! Runs a script in this process and compares what it does with what its comments expect.

mod annotations;
mod run;

use std::path::{Path, PathBuf};

pub use annotations::Expected;
pub use run::{Mode, Outcome, Script};

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is inside the workspace")
}

/// The files at any depth under a folder of the repository whose names have one of the `endings`, in order.
pub fn files_under(folder: &str, endings: &[&str]) -> Vec<PathBuf> {
    let (mut files, mut pending) = (Vec::new(), vec![root().join(folder)]);
    while let Some(path) = pending.pop() {
        if let Ok(entries) = path.read_dir() {
            pending.extend(entries.map(|entry| entry.expect("the folder can be read").path()));
        } else if path.extension().is_some_and(|ending| endings.iter().any(|wanted| ending == *wanted)) {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// A path from a folder of the repository, with `/` on every system.
pub fn relative(path: &Path, folder: &str) -> String {
    let path = path.strip_prefix(root().join(folder)).or(path.strip_prefix(root())).unwrap_or(path);
    path.to_string_lossy().replace('\\', "/")
}

/// The Rust snippets of the pages at the root.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../SECURITY.md")]
struct Pages;

#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
mod embedding {}
