//! What Cargo and rustdoc say about a workspace.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rustdoc_types::Crate;
use serde_json::Value;

/// The crate that hosts use. The others in its workspace are the inner crates.
pub const FACADE: &str = "tercet";

pub struct Workspace {
    folder: PathBuf,
    /// Cargo's target folder.
    pub target: PathBuf,
    /// The name of each crate's package.
    packages: BTreeMap<String, String>,
    /// Those of the facade.
    pub features: Vec<String>,
    /// By the arguments that made them.
    documents: RefCell<BTreeMap<String, Crate>>,
}

impl Workspace {
    pub fn at(folder: impl Into<PathBuf>) -> Result<Workspace> {
        let folder = folder.into();
        let metadata = output(Command::new("cargo").current_dir(&folder).args(["metadata", "--no-deps"]))?;
        let metadata: Value = serde_json::from_slice(&metadata)?;
        let packages = metadata["packages"].as_array().context("Cargo names no packages")?;
        let names = packages.iter().filter_map(|package| package["name"].as_str());
        let facade = packages.iter().find(|package| package["name"] == FACADE).context("the facade is missing")?;
        Ok(Workspace {
            folder,
            target: metadata["target_directory"].as_str().context("Cargo names no target folder")?.into(),
            packages: names.map(|name| (name.replace('-', "_"), name.to_owned())).collect(),
            features: facade["features"].as_object().into_iter().flat_map(|all| all.keys().cloned()).collect(),
            documents: RefCell::default(),
        })
    }

    pub fn has_crate(&self, name: &str) -> bool {
        self.packages.contains_key(name)
    }

    pub fn document(&self, name: &str, cargo_flags: &[&str], rustdoc_flags: &[&str]) -> Result<Crate> {
        let key = format!("{name} {cargo_flags:?} {rustdoc_flags:?}");
        if !self.documents.borrow().contains_key(&key) {
            let documented = self.run_rustdoc(name, cargo_flags, rustdoc_flags)?;
            self.documents.borrow_mut().insert(key.clone(), documented);
        }
        Ok(self.documents.borrow()[&key].clone())
    }

    fn run_rustdoc(&self, name: &str, cargo_flags: &[&str], rustdoc_flags: &[&str]) -> Result<Crate> {
        // Every set of flags writes this one file, so Cargo must not take it for fresh.
        let file = self.target.join(format!("doc/{name}.json"));
        let _ = std::fs::remove_file(&file);
        output(
            Command::new("cargo")
                .current_dir(&self.folder)
                .env("RUSTC_BOOTSTRAP", "1")
                .args(["rustdoc", "--lib", "-Zunstable-options", "--output-format=json", "-p", &self.packages[name]])
                .args(cargo_flags)
                .arg("--")
                .args(rustdoc_flags),
        )?;
        serde_json::from_slice(&std::fs::read(&file)?).context("this Rust's JSON needs another `rustdoc-types`")
    }
}

fn output(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output()?;
    ensure!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}
