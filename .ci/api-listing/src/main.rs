//! `api-listing print` lists the `tercet` crate of the workspace in the current folder, and `api-listing check FILE`
//! fails if a line of that earlier listing no longer holds. `.ci/api` runs it.
//!
//! Each line is a fact that a host may rely on, so an addition only adds lines and any break loses one.

mod facts;
mod reexports;
#[cfg(test)]
mod tests;
mod workspace;

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail};
use workspace::Workspace;

/// The listing has a section for each, so that an item cannot move behind a feature.
const FEATURE_SETS: [(&str, &[&str]); 3] = [
    ("# Without features", &["--no-default-features"]),
    ("# With the default features", &[]),
    ("# With all features", &["--all-features"]),
];

fn main() -> Result<()> {
    let workspace = Workspace::at(".")?;
    match &Vec::from_iter(std::env::args().skip(1))[..] {
        [command] if command == "print" => print!("{}", listing(&workspace)?),
        [command, file] if command == "check" => {
            let released = std::fs::read_to_string(file).with_context(|| format!("cannot read {file}"))?;
            let lost = lost_lines(&workspace, &released)?;
            if !lost.is_empty() {
                bail!("a host of the last release may rely on these, which no longer hold:\n{}", lost.join("\n"));
            }
        }
        _ => bail!("usage: api-listing print | api-listing check FILE"),
    }
    Ok(())
}

/// Each fact is in the first section where it holds.
fn listing(workspace: &Workspace) -> Result<String> {
    let (mut text, mut listed) = (String::new(), BTreeSet::new());
    for (heading, flags) in FEATURE_SETS {
        text += &format!("{heading}\n");
        for fact in facts::of(workspace, flags)? {
            if listed.insert(fact.clone()) {
                text += &format!("{fact}\n");
            }
        }
    }
    Ok(text)
}

fn lost_lines<'a>(workspace: &Workspace, released: &'a str) -> Result<Vec<&'a str>> {
    let (mut lines, mut lost) = (released.lines().peekable(), Vec::new());
    let mut promised = BTreeSet::new();
    for (heading, flags) in FEATURE_SETS {
        lines.next_if_eq(&heading).with_context(|| format!("the listing lacks the section `{heading}`"))?;
        promised.extend(std::iter::from_fn(|| lines.next_if(|line| !line.starts_with("# "))));
        let facts = facts::of(workspace, flags)?;
        lost.extend(promised.extract_if(.., |line| !facts.contains(*line)));
    }
    Ok(lost)
}
