//! Makes the documentation of each crate show only what a host sees, under the names that a host uses.
//!
//! An item may then move between modules and crates without a change to the listing.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use rustdoc_types::{Crate, Id, Item, ItemEnum, ItemKind, ItemSummary, Module, Use};
use serde_json::Value;

use crate::workspace::{FACADE, Workspace};

/// Where an item is defined, and whether it is a macro, since a derive and a trait may share a path.
type Definition = (Vec<String>, bool);

fn definition(summary: &ItemSummary) -> Definition {
    (summary.path.clone(), matches!(summary.kind, ItemKind::Macro | ItemKind::ProcDerive | ItemKind::ProcAttribute))
}

/// The public paths of the workspace's items.
pub struct Exports(Vec<(Definition, Vec<String>)>);

impl Exports {
    /// Takes the re-exports of inner crates' items out of `facade`, since rustdoc gives only their names there.
    pub fn take_from(facade: &mut Crate, workspace: &Workspace) -> Result<Exports> {
        let (mut exports, mut modules) = (Vec::new(), vec![(facade.root, vec![FACADE.to_owned()])]);
        while let Some((module, path)) = modules.pop() {
            for id in module_mut(facade, module).items.clone() {
                let item = &facade.index[&id];
                let (target, name, is_glob) = match &item.inner {
                    ItemEnum::Use(export) => (export.id, Some(export.name.clone()), export.is_glob),
                    _ => (Some(id), item.name.clone(), false),
                };
                let (Some(target), Some(name)) = (target, name) else { continue };
                let Some(summary) = facade.paths.get(&target).filter(|it| workspace.has_crate(&it.path[0])) else {
                    continue;
                };
                let public = if is_glob { path.clone() } else { [&path[..], &[name]].concat() };
                let (is_inner, is_module) = (summary.path[0] != FACADE, summary.kind == ItemKind::Module);
                ensure!(
                    !is_inner || !(is_module || is_glob),
                    "re-export the items of `{}` one by one, so that none becomes public by accident",
                    summary.path.join("::")
                );
                match is_module {
                    true => modules.push((target, public)),
                    false => exports.push((definition(summary), public)),
                }
                if is_inner {
                    facade.index.remove(&id);
                }
            }
        }
        Ok(Exports(exports))
    }

    pub fn inner_crates(&self) -> BTreeSet<&str> {
        self.0.iter().map(|((path, _), _)| &*path[0]).filter(|&name| name != FACADE).collect()
    }

    /// Gives an inner crate the facade's name, and only the items that the facade re-exports.
    pub fn restrict(&self, inner: &mut Crate) -> Result<()> {
        let root = inner.index.get_mut(&inner.root).context("a crate has a root")?;
        let name = root.name.replace(FACADE.to_owned());
        let (template, mut uses) = (root.clone(), Vec::new());
        for (defined @ (path, _), public) in self.0.iter().filter(|((path, _), _)| Some(&path[0]) == name.as_ref()) {
            // Rustdoc gives a derive's path another id than its item.
            let is_it = |item: &&Item| match item.inner {
                ItemEnum::ProcMacro(_) => item.name.as_ref() == path.last(),
                _ => inner.paths.get(&item.id).is_some_and(|summary| definition(summary) == *defined),
            };
            let target = inner.index.values().find(is_it).map(|item| item.id);
            ensure!(target.is_some(), "`{}` is not in its crate's documentation", path.join("::"));
            let id = Id(u32::MAX - uses.len() as u32);
            let export = Use { source: path.join("::"), name: public[1..].join("::"), id: target, is_glob: false };
            inner.index.insert(id, Item { id, inner: ItemEnum::Use(export), ..template.clone() });
            uses.push(id);
        }
        module_mut(inner, inner.root).items = uses;
        Ok(())
    }

    /// An item of the workspace that a host cannot name, such as a sealing trait, becomes `_::Name`.
    pub fn with_public_paths(&self, mut documented: Crate, workspace: &Workspace) -> Result<Crate> {
        let public: BTreeMap<_, _> = self.0.iter().map(|((path, _), public)| (path, public)).collect();
        for summary in documented.paths.values_mut().filter(|summary| workspace.has_crate(&summary.path[0])) {
            let unnamed = || vec!["_".to_owned(), summary.path[summary.path.len() - 1].clone()];
            summary.path = public.get(&summary.path).map_or_else(unnamed, |public| public.to_vec());
        }
        let mut json = serde_json::to_value(&documented)?;
        rename_hidden(&mut json["index"], &documented);
        Ok(serde_json::from_value(json)?)
    }
}

/// Rustdoc has no path for a hidden item, only the words of the source that mentions it.
fn rename_hidden(json: &mut Value, documented: &Crate) {
    let is_hidden = json["id"].as_u64().is_some_and(|id| !documented.paths.contains_key(&Id(id as u32)));
    if let Some(Value::String(path)) = json.get_mut("path").filter(|_| is_hidden) {
        *path = format!("_::{}", path.rsplit("::").next().unwrap_or_default());
    }
    match json {
        Value::Array(all) => all.iter_mut().for_each(|it| rename_hidden(it, documented)),
        Value::Object(all) => all.values_mut().for_each(|it| rename_hidden(it, documented)),
        _ => {}
    }
}

fn module_mut(documented: &mut Crate, id: Id) -> &mut Module {
    match documented.index.get_mut(&id).map(|item| &mut item.inner) {
        Some(ItemEnum::Module(module)) => module,
        _ => panic!("{id:?} is not a module"),
    }
}
