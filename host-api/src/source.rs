//! The text of a script, before it is compiled.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tercet_engine::diagnostic as engine;
use tercet_engine::importable::FileId;
use tercet_engine::source::{self, MAX_SOURCE_SIZE, SourceId, Span, Spelling};

use crate::{Diagnostic, Error, ErrorKind, Result};

/// A script, a Modula-3 unit or a declarations file.
///
/// The ending of its name gives the spelling: `.m3`, `.i3`, `.mg` and `.ig` are Modula-3, `.d.tct` is declarations,
/// and any other or none is a script. A script's module is named after it, without folders and ending.
///
/// ```
/// use tercet::{Engine, Source};
///
/// let mut engine = Engine::new();
/// engine.load_source(Source::new("Hello.m3", "MODULE Hello EXPORTS Main; BEGIN END Hello."))?;
/// # Ok::<(), tercet::Error>(())
/// ```
#[derive(Debug)]
pub struct Source(pub(crate) source::Source);

impl Source {
    /// A source that messages will call `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Source {
        let name = name.into();
        let spelling = Spelling::of_file(&name);
        Source(source::Source::new(name, text, spelling))
    }

    /// Decodes UTF-8, UTF-16 and, for Modula-3, Latin-1. Anything else is an [`ErrorKind::Compile`] with its line.
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Result<Source> {
        let name = name.into();
        match source::decode(bytes.into(), Spelling::of_file(&name)) {
            Ok(text) => Ok(Source::new(name, text)),
            Err(error) => {
                let before = Arc::new(Source::new(name, error.before).0);
                let end = before.text.len() as u32;
                let span = Span { source: SourceId::default(), start: end, end };
                let diagnostic = engine::Diagnostic::error(span, error.message).help(error.help);
                let diagnostic = Diagnostic::new(diagnostic, Vec::new(), |_| Some(before.clone()));
                Err(Error::from_diagnostics(ErrorKind::Compile, vec![diagnostic]))
            }
        }
    }

    /// Reads and decodes a file. What it imports is looked for beside it first.
    pub fn read(path: impl AsRef<Path>) -> Result<Source> {
        let path = path.as_ref();
        let bytes = read_bounded(path).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot read `{}`: {error}", path.display()), Some(Arc::new(error)))
        })?;
        Ok(Source::from_bytes(path.to_string_lossy(), bytes)?.with_path(path))
    }

    /// Says where the text belongs, so that what it imports is looked for beside that first.
    pub fn with_path(self, path: impl Into<PathBuf>) -> Source {
        Source(self.0.with_path(path))
    }

    /// The file that this is the text of. A path with another name says only where imports are.
    pub(crate) fn file(&self) -> Option<FileId> {
        let is_own = |path: &&Path| path.file_stem().is_some_and(|stem| *stem == *self.module_name());
        self.0.path.as_deref().filter(is_own).and_then(crate::files::identify)
    }

    pub(crate) fn module_name(&self) -> String {
        let file = Path::new(&self.0.name).file_name().unwrap_or_default().to_string_lossy();
        file.rsplit_once('.').map_or(&*file, |(stem, _)| stem).to_owned()
    }
}

impl Clone for Source {
    fn clone(&self) -> Source {
        let mut copy = source::Source::new(&self.0.name, &self.0.text, self.0.spelling);
        copy.path.clone_from(&self.0.path);
        Source(copy)
    }
}

/// Reads just enough of an endless file to know that it is too large.
fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_SOURCE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
