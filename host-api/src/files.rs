//! Where the file of a module is, and whether two paths lead to one file.

use std::path::{Path, PathBuf};

use tercet_engine::importable::FileId;
use tercet_engine::source::Source;

/// The folders that count as beside a source: that of its path, and that of its target if the path is a link.
pub(crate) fn folders_of(source: &Source) -> impl Iterator<Item = PathBuf> {
    let path = source.path.as_deref();
    let target = path.into_iter().filter(|path| path.is_symlink()).filter_map(|link| link.canonicalize().ok());
    path.map(Path::to_owned).into_iter().chain(target).filter_map(|file| file.parent().map(Path::to_owned))
}

/// Absent unless the path leads to a file.
pub(crate) fn identify(path: &Path) -> Option<FileId> {
    let real = path.is_file().then(|| path.canonicalize().or_else(|_| std::path::absolute(path)).ok())??;
    let folded = real.to_str().filter(|_| ignores_case(&real)).map(|path| PathBuf::from(path.to_lowercase()));
    Some(FileId(folded.unwrap_or(real).into()))
}

/// Whether a file is also found under its name with the case of each letter changed.
#[cfg(unix)]
fn ignores_case(file: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    let flip = |letter: char| {
        if letter.is_ascii_lowercase() { letter.to_ascii_uppercase() } else { letter.to_ascii_lowercase() }
    };
    let flipped: String = file.file_name().unwrap_or_default().to_string_lossy().chars().map(flip).collect();
    let inode = |path: &Path| path.symlink_metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()));
    inode(&file.with_file_name(flipped)).is_some_and(|other| Some(other) == inode(file))
}

#[cfg(not(unix))]
fn ignores_case(_: &Path) -> bool {
    cfg!(windows)
}
