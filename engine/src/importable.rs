//! The modules that `import` can give without loading anything, and what each is known by.

use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::name::Name;
use crate::program::ModuleId;

/// Equal for all paths that lead to one file. It outlasts an editor's replacing the file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FileId(pub Arc<Path>);

/// A module may have several keys: a file that the host loaded has its own, and one for its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ModuleKey {
    /// A module that the host registered, or loaded from a text.
    Host(Name),
    /// The last file of this name that the host loaded.
    HostFile(Name),
    File(FileId),
    /// The first file that was imported under this name.
    ImportedFile(Name),
    /// What the host's module loader gave.
    Loader(Name),
    Library(Name),
}

pub type Importable = HashMap<ModuleKey, ModuleId>;

/// The module that a bare name stands for, outside the library.
pub fn by_name(importable: &Importable, name: Name) -> Option<ModuleId> {
    let keys = [ModuleKey::Host, ModuleKey::HostFile, ModuleKey::ImportedFile, ModuleKey::Loader];
    keys.iter().find_map(|key| importable.get(&key(name)).copied())
}
