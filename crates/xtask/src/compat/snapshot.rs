//! Turns a public API into Rust source that uses all of it, a line for each promise.
//!
//! The source is compiled and never run. It goes on compiling when items are added or move between crates, and when a
//! function comes to accept more than it did. It stops compiling when a program that used the API could.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::rustdoc::{DocItem, PublicApi, list, text, variant};
use super::syntax::{GenericParams, Printed, TypePrinter, angled};

/// The first line of a snapshot file.
pub const PREAMBLE: &str = "// A released API, as code that must go on compiling. Never edit it: mend what broke it.\n";

/// Traits whose impls are no promise: `Drop`, and those of the compiler's that stable Rust cannot name.
const IGNORED_TRAITS: [&str; 5] = ["Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"];

/// The name that a snapshot gives to a lifetime that the API elides.
const ELIDED: &str = "'this";

/// The lines of a snapshot, each after the path that it is sorted by.
pub type SnapshotLines = BTreeSet<(String, String)>;

pub fn lines(api: &PublicApi) -> Result<SnapshotLines, String> {
    let mut writer = SnapshotWriter { api, lines: SnapshotLines::new() };
    for (path, item) in &api.paths {
        writer.lines.insert((path.clone(), format!("use {path} as _;")));
        if let Some(item) = *item {
            let unnameable = |name| format!("{path} involves {name}, which has no public path");
            writer.item(path, item).map_err(unnameable)?;
        }
    }
    writer.trait_impls();
    Ok(writer.lines)
}

struct SnapshotWriter<'a> {
    api: &'a PublicApi<'a>,
    lines: SnapshotLines,
}

impl<'a> SnapshotWriter<'a> {
    fn printer(&self, item: DocItem<'a>) -> TypePrinter<'a> {
        TypePrinter { api: self.api, docs: item.docs, self_type: "Self", elided: "'_" }
    }

    fn add(&mut self, path: &str, code: String) {
        self.lines.insert((path.to_owned(), format!("const _: () = {{ {code} }};")));
    }

    fn add_function(&mut self, path: &str, name: &str, generics: &GenericParams, signature: &str, body: &str) {
        self.add(path, format!("fn {name}{}{signature}{} {{ {body} }}", generics.declared(), generics.where_clause()));
    }

    fn item(&mut self, path: &str, item: DocItem<'a>) -> Result<(), String> {
        let printer = self.printer(item);
        let (kind, inner) = item.inner();
        if kind == "function" {
            self.add(path, caller(printer, &GenericParams::default(), path, item)?);
            return Ok(());
        }
        let generics = printer.generics(&inner["generics"])?;
        let own = format!("{path}{}", generics.applied());
        let printer = TypePrinter { self_type: &own, ..printer };
        match kind {
            "module" => {}
            "constant" => self.add(path, format!("const _: {} = {path};", printer.type_of(&inner["type"])?)),
            "type_alias" => {
                let signature = format!("(value: {own}) -> {}", printer.type_of(&inner["type"])?);
                self.add_function(path, "alias", &generics, &signature, "value");
            }
            "struct" => self.fields(printer, &generics, path, item)?,
            "enum" => self.variants(printer, &generics, path, item)?,
            "trait" => self.trait_items(printer, &generics, path, item)?,
            other => return Err(format!("an item of the kind {other:?}")),
        }
        let impls = list(&inner["impls"]).filter_map(|id| item.docs.visible(id));
        impls.filter(|block| block.inner().1["trait"].is_null()).try_for_each(|block| self.inherent_impl(path, block))
    }

    /// Reads each field of a struct or a variant, and makes one from its fields if users can.
    fn fields(
        &mut self,
        printer: TypePrinter,
        generics: &GenericParams,
        path: &str,
        item: DocItem,
    ) -> Result<(), String> {
        let own = printer.self_type;
        let (shape, content) = variant(&item.inner().1["kind"]);
        let ids: Vec<_> = list(if shape == "tuple" { content } else { &content["fields"] }).collect();
        let mut fields = Vec::new();
        for field in ids.iter().filter_map(|id| item.docs.visible(id)) {
            let name = field.name();
            let field_type = printer.type_of(field.inner().1)?;
            // Raw pointers, unlike references, do not coerce through `Deref`.
            let body = format!(
                "if let {path} {{ {name}: field, .. }} = value {{ let _: *const {field_type} = &raw const *field; }}"
            );
            self.add_function(path, "field", generics, &format!("(value: &{own})"), &body);
            fields.push((name, field_type));
        }
        if item.is_exhaustive() && fields.len() == ids.len() && content["has_stripped_fields"] != true {
            let names: Vec<_> = fields.iter().map(|(name, _)| format!("_{name}")).collect();
            let inputs: Vec<_> = fields.iter().map(|(name, field_type)| format!("_{name}: {field_type}")).collect();
            let named: Vec<_> = fields.iter().map(|(name, _)| format!("{name}: _{name}")).collect();
            let literal = match shape {
                "tuple" => format!("{path}({})", names.join(", ")),
                _ if content.is_null() => path.to_owned(),
                _ => format!("{path} {{ {} }}", named.join(", ")),
            };
            self.add_function(path, "literal", generics, &format!("({}) -> {own}", inputs.join(", ")), &literal);
        }
        Ok(())
    }

    fn variants(
        &mut self,
        printer: TypePrinter,
        generics: &GenericParams,
        path: &str,
        item: DocItem,
    ) -> Result<(), String> {
        let ids = &item.inner().1["variants"];
        let mut arms = Vec::new();
        for case in list(ids).filter_map(|id| item.docs.visible(id)) {
            let case_path = format!("{path}::{}", case.name());
            self.fields(printer, generics, &case_path, case)?;
            if let Some(value) = case.inner().1["discriminant"]["value"].as_str() {
                self.add(&case_path, format!("let _: [(); 1] = [(); ({case_path} as i128 == {value}) as usize];"));
            }
            arms.push(format!("{case_path} {{ .. }} => {{}}"));
        }
        if !item.is_exhaustive() || arms.len() < list(ids).count() {
            arms.push("_ => {}".to_owned());
        }
        let signature = format!("(value: &{})", printer.self_type);
        self.add_function(path, "variants", generics, &signature, &format!("match *value {{ {} }}", arms.join(" ")));
        Ok(())
    }

    fn inherent_impl(&mut self, path: &str, block: DocItem<'a>) -> Result<(), String> {
        let (own, generics) = impl_header(self.printer(block), block.inner().1)?;
        let printer = TypePrinter { self_type: &own, ..self.printer(block) };
        self.members(printer, &generics, path, &format!("<{own}>"), block)
    }

    /// Uses each function and constant of an impl or a trait, through `owner`.
    fn members(
        &mut self,
        printer: TypePrinter,
        generics: &GenericParams,
        path: &str,
        owner: &str,
        block: DocItem,
    ) -> Result<(), String> {
        for member in list(&block.inner().1["items"]).filter_map(|id| block.docs.visible(id)) {
            let sort_key = format!("{path}::{}", member.name());
            let callee = format!("{owner}::{}", member.name());
            match member.inner() {
                ("function", _) => self.add(&sort_key, caller(printer, generics, &callee, member)?),
                ("assoc_const", constant) => {
                    let printer = TypePrinter { elided: "'static", ..printer };
                    let signature = format!("() -> {}", printer.type_of(&constant["type"])?);
                    self.add_function(&sort_key, "constant", generics, &signature, &callee);
                }
                (other, _) => return Err(format!("a member of the kind {other:?}")),
            }
        }
        Ok(())
    }

    /// Uses a trait as its callers do, and implements it as its implementors do.
    fn trait_items(
        &mut self,
        printer: TypePrinter,
        generics: &GenericParams,
        path: &str,
        item: DocItem,
    ) -> Result<(), String> {
        let inner = item.inner().1;
        let name = printer.self_type;
        let is_dyn_compatible = inner["is_dyn_compatible"] == true;
        let takes_self = |member: DocItem| member.inner().1["sig"]["inputs"][0][1]["generic"] == "Self";
        let needs_size = list(&inner["items"]).filter_map(|id| item.docs.item(id)).any(takes_self);
        let mut with_any = generics.clone();
        with_any.others.push(format!("Any: {name}{}", if is_dyn_compatible && !needs_size { " + ?Sized" } else { "" }));
        let for_any = TypePrinter { self_type: "Any", ..printer };
        self.members(for_any, &with_any, path, &format!("<Any as {name}>"), item)?;
        if is_dyn_compatible {
            self.add_function(path, "dyn_compatible", generics, &format!("(_: &dyn {name})"), "");
        }

        // A trait with a supertrait that has no public path is sealed, so users do not implement it.
        let Ok(supertraits) = for_any.bounds(&inner["bounds"]) else { return Ok(()) };
        let mut with_own = generics.clone();
        with_own.others.push("Any".to_owned());
        if !supertraits.is_empty() {
            let signature = format!("(value: Box<Any>) -> Box<impl {supertraits} + ?Sized>");
            self.add_function(path, "supertraits", &with_any, &signature, "value");
        }
        let for_own = TypePrinter { self_type: "Self", ..printer };
        with_own.predicates.push(format!("Self: {}", for_own.bounds(&inner["bounds"])?));
        let mut required = Vec::new();
        let mut all = Vec::new();
        for member in list(&inner["items"]).filter_map(|id| item.docs.item(id)) {
            let (kind, content) = member.inner();
            let is_required = content["has_body"] != true && content["value"].is_null();
            if member.is_hidden() && is_required {
                return Ok(());
            } else if member.is_hidden() {
                continue;
            }
            let definition = match kind {
                "function" => format!("{} {{ loop {{}} }}", signature(for_own, &GenericParams::default(), member)?),
                _ => format!("const {}: {} = loop {{}};", member.name(), for_own.type_of(&content["type"])?),
            };
            required.extend(is_required.then(|| definition.clone()));
            all.push(definition);
        }
        let header = format!("impl{} {name} for Own<Any>{}", with_own.declared(), with_own.where_clause());
        for members in [required, all] {
            self.add(path, format!("struct Own<Any>(Any); {header} {{ {} }}", members.join(" ")));
        }
        Ok(())
    }

    /// Requires every impl of a public trait for a public type, those of auto traits such as `Send` included.
    fn trait_impls(&mut self) {
        let mut traits = BTreeMap::<_, BTreeSet<_>>::new();
        for block in self.api.crates.iter().flat_map(|docs| docs.items()) {
            let ("impl", inner) = block.inner() else { continue };
            let is_ignored = IGNORED_TRAITS.contains(&text(&inner["trait"]["path"]));
            if inner["trait"].is_null()
                || !inner["blanket_impl"].is_null()
                || inner["is_negative"] == true
                || is_ignored
            {
                continue;
            }
            // An impl that involves a private type or trait is no part of the API.
            if let Ok((own, generics, bound)) = trait_impl(self.printer(block), block) {
                traits.entry((own, generics.declared(), generics.where_clause())).or_default().insert(bound);
            }
        }
        for ((own, declared, where_clause), bounds) in traits {
            let bounds = Vec::from_iter(bounds).join(" + ");
            let result = format!("Box<impl {bounds} + ?Sized>");
            self.add(&own, format!("fn traits{declared}(value: Box<{own}>) -> {result}{where_clause} {{ value }}"));
        }
    }
}

/// The type and the generics of an impl, with a name for any lifetime that it elides.
fn impl_header(printer: TypePrinter, block: &Value) -> Result<(String, GenericParams), String> {
    let own = TypePrinter { elided: "'own", ..printer }.type_of(&block["for"])?;
    let mut generics = TypePrinter { self_type: &own, ..printer }.generics(&block["generics"])?;
    generics.lifetimes.extend(own.contains("'own").then(|| "'own".to_owned()));
    Ok((own, generics))
}

/// The type and the generics of a trait's impl, and the trait as a bound that fixes its associated types.
fn trait_impl(printer: TypePrinter, block: DocItem) -> Result<(String, GenericParams, String), String> {
    let inner = block.inner().1;
    let (own, mut generics) = impl_header(printer, inner)?;
    let printer = TypePrinter { self_type: &own, elided: ELIDED, ..printer };
    let members = list(&inner["items"]).filter_map(|id| block.docs.item(id));
    let constraint = |member: DocItem| {
        let ("assoc_type", alias) = member.inner() else { return None };
        Some(format!("{} = {}", member.name(), printer.type_of(&alias["type"]).ok()?))
    };
    let bound = printer.path_with(&inner["trait"], members.filter_map(constraint).collect())?;
    generics.lifetimes.extend(bound.contains(ELIDED).then(|| ELIDED.to_owned()));
    Ok((own, generics, bound))
}

/// A free function with the signature of `function`, which passes its arguments on to `callee`.
fn caller(printer: TypePrinter, outer: &GenericParams, callee: &str, function: DocItem) -> Printed {
    let inner = function.inner().1;
    let names = printer.generics(&inner["generics"])?.names;
    let turbofish = if names.is_empty() { String::new() } else { format!("::{}", angled(&names)) };
    let arguments: Vec<_> = list(&inner["sig"]["inputs"]).enumerate().map(|(index, _)| format!("a{index}")).collect();
    let wait = if inner["header"]["is_async"] == true { ".await" } else { "" };
    Ok(format!("{} {{ {callee}{turbofish}({}){wait} }}", signature(printer, outer, function)?, arguments.join(", ")))
}

/// The signature of a method if the printer keeps `Self`, and else that of a free function.
fn signature(printer: TypePrinter, outer: &GenericParams, function: DocItem) -> Printed {
    let inner = function.inner().1;
    let mut generics = outer.and(&printer.generics(&inner["generics"])?);
    let mut for_output = printer;
    let mut inputs = Vec::new();
    for (index, input) in list(&inner["sig"]["inputs"]).enumerate() {
        let is_receiver = input[0] == "self";
        let (kind, reference) = variant(&input[1]);
        if is_receiver && printer.self_type == "Self" {
            inputs.push(format!("self: {}", printer.type_of(&input[1])?));
        } else if is_receiver && kind == "borrowed_ref" {
            // A method's result borrows from `self`, which a free function has to spell out.
            for_output.elided = reference["lifetime"].as_str().unwrap_or(ELIDED);
            generics.lifetimes.extend((for_output.elided == ELIDED).then(|| ELIDED.to_owned()));
            inputs.push(format!("a{index}: {}", for_output.type_of(&input[1])?));
        } else {
            inputs.push(format!("a{index}: {}", printer.type_of(&input[1])?));
        }
    }
    let is_so = |qualifier: &&str| inner["header"][format!("is_{qualifier}")] == true;
    let keywords: Vec<_> = ["const", "async", "unsafe"].into_iter().filter(is_so).chain(["fn"]).collect();
    let output = for_output.output(&inner["sig"]["output"])?;
    let name = format!("{} {}{}", keywords.join(" "), function.name(), generics.declared());
    Ok(format!("{name}({}){output}{}", inputs.join(", "), generics.where_clause()))
}
