//! The lines of the listing: each signature as `public-api` renders it, and what a signature leaves unsaid.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;
use rustdoc_types::{
    Attribute, Crate, GenericParamDefKind, Id, Item, ItemEnum, Struct, StructKind, Trait, Variant, VariantKind,
};

use crate::reexports::Exports;
use crate::workspace::{FACADE, Workspace};

/// A host cannot rely on these: all but `Drop` are unstable.
const UNPROMISED_TRAITS: [&str; 4] = ["Drop", "Freeze", "StructuralPartialEq", "UnsafeUnpin"];

pub fn of(workspace: &Workspace, feature_flags: &[&str]) -> Result<BTreeSet<String>> {
    let mut facade = workspace.document(FACADE, feature_flags, &[])?;
    let exports = Exports::take_from(&mut facade, workspace)?;
    let mut crates = vec![(FACADE, feature_flags, facade)];
    for name in exports.inner_crates() {
        let mut inner = workspace.document(name, &["--all-features"], &[])?;
        exports.restrict(&mut inner)?;
        crates.push((name, &["--all-features"], inner));
    }

    let mut facts: BTreeSet<_> = workspace.features.iter().map(|feature| format!("feature {feature}")).collect();
    for (name, flags, documented) in crates {
        let in_full = workspace.document(name, flags, &["--document-hidden-items"])?;
        let required = required_items(&documented, &in_full);
        let mut documented = exports.with_public_paths(documented, workspace)?;
        documented.index.values_mut().for_each(hide_private_fields);
        facts.extend(of_crate(workspace, &documented, &required)?);
    }
    Ok(facts)
}

/// To a host, a tuple of private fields is like any other struct that it cannot take apart.
fn hide_private_fields(item: &mut Item) {
    if let ItemEnum::Struct(Struct { kind, .. }) = &mut item.inner
        && matches!(kind, StructKind::Tuple(fields) if !fields.is_empty() && fields.iter().all(Option::is_none))
    {
        *kind = StructKind::Plain { fields: Vec::new(), has_stripped_fields: true };
    }
}

fn of_crate(workspace: &Workspace, documented: &Crate, required: &HashMap<Id, String>) -> Result<Vec<String>> {
    let file = workspace.target.join("as_hosts_see_it.json");
    std::fs::write(&file, serde_json::to_vec(documented)?)?;
    let api = public_api::Builder::from_rustdoc_json(file).omit_blanket_impls(true).build()?;
    let lines: HashMap<Id, String> = api.items().map(|listed| (listed.id(), listed.to_string())).collect();

    let mut facts = Vec::new();
    for listed in api.items() {
        let (item, line) = (&documented.index[&listed.id()], listed.to_string());
        let parent = listed.parent_id().map(|id| (id, &documented.index[&id].inner));
        match (&item.inner, parent) {
            (ItemEnum::Impl(block), _) => {
                let is_promised = |name: &str| !UNPROMISED_TRAITS.contains(&name);
                if !block.is_negative && block.trait_.as_ref().is_some_and(|it| is_promised(&it.path)) {
                    facts.push(line);
                }
            }
            // The trait has the signature.
            (ItemEnum::Function(_), Some((_, ItemEnum::Impl(block)))) if block.trait_.is_some() => {}
            // The block's bounds are the member's too.
            (_, Some((block, ItemEnum::Impl(_)))) => facts.push(format!("{} {{ {line} }}", lines[&block])),
            _ => {
                let remarks = remarks(documented, item, required).into_iter().chain(defaults(item));
                facts.extend(remarks.map(|remark| format!("{line} // {remark}")));
                facts.push(line);
            }
        }
    }
    Ok(facts)
}

/// Where an addition would break a host, one line names all the members.
fn remarks(documented: &Crate, item: &Item, required: &HashMap<Id, String>) -> Vec<String> {
    let exactly = |members: &[Id], has_hidden: bool| {
        let names = Vec::from_iter(members.iter().filter_map(|id| documented.index[id].name.as_deref()));
        let is_exhaustive = !has_hidden && !item.attrs.contains(&Attribute::NonExhaustive);
        Vec::from_iter(is_exhaustive.then(|| format!("has exactly [{}]", names.join(", "))))
    };
    match &item.inner {
        ItemEnum::Enum(it) => exactly(&it.variants, it.has_stripped_variants),
        ItemEnum::Struct(Struct { kind: StructKind::Plain { fields, has_stripped_fields }, .. })
        | ItemEnum::Variant(Variant { kind: VariantKind::Struct { fields, has_stripped_fields }, .. }) => {
            exactly(fields, *has_stripped_fields)
        }
        ItemEnum::Struct(Struct { kind: StructKind::Unit, .. }) => vec!["is a unit".to_owned()],
        ItemEnum::Trait(it) => {
            let requirement = required.get(&item.id).map(|names| format!("requires exactly [{names}]"));
            requirement.into_iter().chain(it.is_dyn_compatible.then(|| "is dyn compatible".to_owned())).collect()
        }
        ItemEnum::ProcMacro(it) => it.helpers.iter().map(|helper| format!("takes #[{helper}]")).collect(),
        _ => Vec::new(),
    }
}

fn defaults(item: &Item) -> impl Iterator<Item = String> {
    let parameters = match &item.inner {
        ItemEnum::Struct(it) => &it.generics.params[..],
        ItemEnum::Enum(it) => &it.generics.params,
        ItemEnum::Trait(it) => &it.generics.params,
        ItemEnum::TypeAlias(it) => &it.generics.params,
        _ => &[],
    };
    let defaulted =
        parameters.iter().filter(|it| matches!(it.kind, GenericParamDefKind::Type { default: Some(_), .. }));
    defaulted.map(|parameter| format!("has a default for {}", parameter.name))
}

/// What a host must write to implement each trait. A trait that requires a hidden item is not for hosts to implement.
fn required_items(documented: &Crate, in_full: &Crate) -> HashMap<Id, String> {
    let is_required = |item: &&Item| match &item.inner {
        ItemEnum::Function(function) => !function.has_body,
        ItemEnum::AssocConst { value, .. } => value.is_none(),
        ItemEnum::AssocType { type_, .. } => type_.is_none(),
        _ => false,
    };
    let traits = |all: &Crate| -> HashMap<Vec<String>, (Id, String)> {
        let entry = |item: &Item| {
            let ItemEnum::Trait(Trait { items, .. }) = &item.inner else { return None };
            let required = items.iter().filter_map(|id| all.index.get(id)).filter(is_required);
            let names: BTreeSet<_> = required.filter_map(|member| member.name.as_deref()).collect();
            Some((all.paths.get(&item.id)?.path.clone(), (item.id, Vec::from_iter(names).join(", "))))
        };
        all.index.values().filter_map(entry).collect()
    };
    let in_full = traits(in_full);
    let shown = traits(documented).into_iter();
    shown.filter(|(path, (_, names))| in_full.get(path).is_some_and(|it| it.1 == *names)).map(|it| it.1).collect()
}
