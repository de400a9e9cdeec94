//! The `tercet` binary, run as a user runs it.

mod commands;
mod files;
mod lsp;
mod repl;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

/// A folder of one test's files, where its commands run.
struct Folder(PathBuf);

#[derive(Debug)]
struct Ran {
    status: i32,
    output: String,
    errors: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let test = std::thread::current().name().expect("a test's thread has its name").replace("::", " ");
        // A path from a Unix build lacks a drive.
        let folder = Folder(std::path::absolute(env!("CARGO_TARGET_TMPDIR")).unwrap().join(test));
        let _ = std::fs::remove_dir_all(&folder.0);
        std::fs::create_dir_all(&folder.0).unwrap();
        files.iter().for_each(|(name, text)| folder.write(name, text.as_bytes()));
        folder
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        let path = self.0.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    fn start(&self, arguments: &[&str]) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tercet"));
        command
            .args(arguments)
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    fn feed(&self, arguments: &[&str], input: &[u8]) -> Ran {
        let mut child = self.start(arguments);
        // The command may end without reading.
        let _ = child.stdin.take().unwrap().write_all(input);
        Ran::of(child)
    }

    fn tercet(&self, line: &str) -> Ran {
        self.feed(&Vec::from_iter(line.split_whitespace()), b"")
    }
}

impl Ran {
    fn of(child: Child) -> Ran {
        let ended = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: ended.status.code().expect("no signal ends it"),
            output: text(ended.stdout),
            errors: text(ended.stderr),
        }
    }

    #[track_caller]
    fn prints(&self, output: &str) {
        assert_eq!((self.status, &*self.output, &*self.errors), (0, output, ""));
    }

    #[track_caller]
    fn fails(&self, status: i32, part_of_errors: &str) {
        assert!(self.status == status && self.errors.contains(part_of_errors), "{self:#?}");
    }
}
