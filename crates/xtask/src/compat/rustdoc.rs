//! The public items of a set of crates, read from rustdoc's JSON.
//!
//! That JSON does not follow a re-export into another crate, and the facade has little else. So the JSON of each of the
//! workspace's crates is loaded, and items are matched across them by the path at which they are defined.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::read;

/// One crate's JSON.
pub struct CrateDocs(Value);

/// An item, with the crate whose ids it uses.
#[derive(Clone, Copy)]
pub struct DocItem<'a> {
    pub docs: &'a CrateDocs,
    pub json: &'a Value,
}

/// The items of a JSON array, or none for any other value.
pub fn list(json: &Value) -> impl Iterator<Item = &Value> {
    json.as_array().into_iter().flatten()
}

pub fn text(json: &Value) -> &str {
    json.as_str().unwrap_or_default()
}

/// The name and the content of an enum's variant, as serde writes it.
pub fn variant(json: &Value) -> (&str, &Value) {
    let tagged = json.as_object().and_then(|object| object.iter().next());
    tagged.map_or((text(json), &Value::Null), |(name, content)| (name, content))
}

impl CrateDocs {
    pub fn read(path: &Path) -> Result<Self, String> {
        serde_json::from_str(&read(path)?).map(Self).map_err(|error| format!("{}: {error}", path.display()))
    }

    /// An item of this crate, unless it is private or `#[doc(hidden)]`.
    pub fn visible(&self, id: &Value) -> Option<DocItem<'_>> {
        self.item(id).filter(|item| !item.is_hidden())
    }

    pub fn item(&self, id: &Value) -> Option<DocItem<'_>> {
        self.0["index"].get(id.to_string()).map(|json| DocItem { docs: self, json })
    }

    /// The path at which an item of any crate is defined, private modules included.
    pub fn definition(&self, id: &Value) -> Vec<&str> {
        list(&self.0["paths"][id.to_string()]["path"]).map(text).collect()
    }

    /// The crate's visible items, in no particular order.
    pub fn items(&self) -> impl Iterator<Item = DocItem<'_>> {
        self.0["index"].as_object().into_iter().flatten().filter_map(|(_, json)| self.visible(&json["id"]))
    }

    fn root(&self) -> DocItem<'_> {
        DocItem { docs: self, json: &self.0["index"][self.0["root"].to_string()] }
    }
}

impl<'a> DocItem<'a> {
    pub fn name(self) -> &'a str {
        text(&self.json["name"])
    }

    /// The kind of item, such as `struct`, and what is particular to that kind.
    pub fn inner(self) -> (&'a str, &'a Value) {
        variant(&self.json["inner"])
    }

    pub fn is_hidden(self) -> bool {
        list(&self.json["attrs"]).any(|attribute| attribute["other"] == "#[doc(hidden)]")
    }

    pub fn is_exhaustive(self) -> bool {
        list(&self.json["attrs"]).all(|attribute| attribute != "non_exhaustive")
    }
}

/// Everything that users can name through some root crates.
pub struct PublicApi<'a> {
    pub crates: &'a [CrateDocs],
    /// Each public path, with its item unless that is a foreign one.
    pub paths: Vec<(String, Option<DocItem<'a>>)>,
    /// The first public path of each definition.
    names: BTreeMap<Vec<&'a str>, String>,
}

impl<'a> PublicApi<'a> {
    pub fn new(crates: &'a [CrateDocs], roots: &[&str]) -> Result<Self, String> {
        let mut api = Self { crates, paths: Vec::new(), names: BTreeMap::new() };
        for root in roots {
            let docs = api.crate_named(root).ok_or(format!("there is no JSON for {root}"))?;
            api.add_members(root, docs.root())?;
        }
        Ok(api)
    }

    /// The path by which a user names an item, if there is one.
    pub fn path_to(&self, docs: &CrateDocs, id: &Value) -> Option<String> {
        let definition = docs.definition(id);
        if let Some(path) = self.names.get(&definition) {
            return Some(path.clone());
        }
        // A foreign crate's public paths are not in our JSON. Compiling the snapshot shows whether these rules hold.
        match definition[..] {
            ["core" | "alloc" | "std", "collections", .., name] => Some(format!("std::collections::{name}")),
            ["core" | "alloc" | "std", "sync", "atomic", name] => Some(format!("std::sync::atomic::{name}")),
            ["core" | "alloc" | "std", module, .., name] => Some(format!("std::{module}::{name}")),
            [bevy, .., name] if bevy.starts_with("bevy_") => {
                let is_in_prelude = ["Asset", "Component", "Handle", "Plugin", "Resource", "TypePath"].contains(&name);
                is_in_prelude.then(|| format!("bevy::prelude::{name}"))
            }
            // The parts of wgpu, such as `wgpu_types`, are all re-exported at its root.
            [foreign, .., name] if self.crate_named(foreign).is_none() => {
                let family = foreign.split('_').next()?;
                Some(format!("{}::{name}", self.names.get(&[family][..])?))
            }
            _ => None,
        }
    }

    /// The item that an id of `docs` stands for, in whichever of the loaded crates defines it.
    pub fn find(&self, docs: &'a CrateDocs, id: &Value) -> Option<DocItem<'a>> {
        docs.item(id).or_else(|| {
            let definition = docs.definition(id);
            let home = self.crate_named(definition.first()?)?;
            let ids = home.0["paths"].as_object()?.keys().filter_map(|id| id.parse::<Value>().ok());
            ids.filter(|id| home.definition(id) == definition).find_map(|id| home.item(&id))
        })
    }

    fn crate_named(&self, name: &str) -> Option<&'a CrateDocs> {
        self.crates.iter().find(|docs| docs.root().name() == name)
    }

    fn add_members(&mut self, path: &str, module: DocItem<'a>) -> Result<(), String> {
        for member in list(&module.inner().1["items"]).filter_map(|id| module.docs.visible(id)) {
            match member.inner() {
                ("use", import) => self.add_import(path, module.docs, import)?,
                _ => self.add(format!("{path}::{}", member.name()), member)?,
            }
        }
        Ok(())
    }

    fn add_import(&mut self, module: &str, docs: &'a CrateDocs, import: &'a Value) -> Result<(), String> {
        let path = format!("{module}::{}", text(&import["name"]));
        let definition = docs.definition(&import["id"]);
        let home = definition.first().and_then(|name| self.crate_named(name));
        match self.find(docs, &import["id"]) {
            Some(item) if import["is_glob"] == true => self.add_members(module, item),
            Some(item) if item.is_hidden() => Ok(()),
            Some(item) => self.add(path, item),
            None if home.is_some() || import["is_glob"] == true => Err(format!("cannot follow the re-export {path}")),
            None => {
                self.names.entry(definition).or_insert(path.clone());
                self.paths.push((path, None));
                Ok(())
            }
        }
    }

    fn add(&mut self, path: String, item: DocItem<'a>) -> Result<(), String> {
        self.names.entry(item.docs.definition(&item.json["id"])).or_insert(path.clone());
        self.paths.push((path.clone(), Some(item)));
        // Another root has a snapshot of its own.
        let is_walked = item.inner().0 == "module" && item.inner().1["is_crate"] == false;
        if is_walked { self.add_members(&path, item) } else { Ok(()) }
    }
}
