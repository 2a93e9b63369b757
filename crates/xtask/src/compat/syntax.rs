//! Writes the types, bounds and generics of rustdoc's JSON as Rust source that names only public paths.

use serde_json::Value;

use super::rustdoc::{CrateDocs, PublicApi, list, text, variant};

/// Rust source, or else the name of something in it that users cannot name.
pub type Printed = Result<String, String>;

#[derive(Clone, Copy)]
pub struct TypePrinter<'a> {
    pub api: &'a PublicApi<'a>,
    /// The crate whose ids the JSON uses.
    pub docs: &'a CrateDocs,
    /// What to write for `Self`.
    pub self_type: &'a str,
    /// What to write for an elided lifetime.
    pub elided: &'a str,
}

/// Generic parameters and their bounds, gathered from an item and the impl or trait around it.
#[derive(Clone, Default)]
pub struct GenericParams {
    pub lifetimes: Vec<String>,
    /// The declarations of the type and const parameters.
    pub others: Vec<String>,
    /// The names of the type and const parameters.
    pub names: Vec<String>,
    pub predicates: Vec<String>,
}

impl GenericParams {
    /// The parameters as they are declared, in angle brackets.
    pub fn declared(&self) -> String {
        angled(&[&self.lifetimes[..], &self.others].concat())
    }

    /// The parameters as arguments, in angle brackets.
    pub fn applied(&self) -> String {
        let lifetimes = self.lifetimes.iter().filter_map(|lifetime| lifetime.split(':').next().map(str::to_owned));
        angled(&lifetimes.chain(self.names.clone()).collect::<Vec<_>>())
    }

    pub fn where_clause(&self) -> String {
        if self.predicates.is_empty() { String::new() } else { format!(" where {}", self.predicates.join(", ")) }
    }

    pub fn and(&self, inner: &Self) -> Self {
        Self {
            lifetimes: [&self.lifetimes[..], &inner.lifetimes].concat(),
            others: [&self.others[..], &inner.others].concat(),
            names: [&self.names[..], &inner.names].concat(),
            predicates: [&self.predicates[..], &inner.predicates].concat(),
        }
    }
}

pub fn angled(items: &[String]) -> String {
    if items.is_empty() { String::new() } else { format!("<{}>", items.join(", ")) }
}

fn each(json: &Value, print: impl FnMut(&Value) -> Printed) -> Result<Vec<String>, String> {
    list(json).map(print).collect()
}

impl TypePrinter<'_> {
    pub fn type_of(self, json: &Value) -> Printed {
        let (kind, inner) = variant(json);
        Ok(match kind {
            "generic" if inner == "Self" => self.self_type.to_owned(),
            "primitive" if inner == "never" => "!".to_owned(),
            "generic" | "primitive" => text(inner).to_owned(),
            "resolved_path" => {
                self.path(inner).or_else(|unnameable| self.alias_target(inner).unwrap_or(Err(unnameable)))?
            }
            "tuple" => match &each(inner, |item| self.type_of(item))?[..] {
                [only] => format!("({only},)"),
                items => format!("({})", items.join(", ")),
            },
            "slice" => format!("[{}]", self.type_of(inner)?),
            "array" => format!("[{}; {}]", self.type_of(&inner["type"])?, text(&inner["len"])),
            "borrowed_ref" => {
                let lifetime = self.lifetime(&inner["lifetime"]);
                let lifetime = if lifetime == "'_" { String::new() } else { format!("{lifetime} ") };
                let mutable = if inner["is_mutable"] == true { "mut " } else { "" };
                format!("&{lifetime}{mutable}{}", self.pointee(&inner["type"])?)
            }
            "raw_pointer" => {
                let mutable = if inner["is_mutable"] == true { "mut" } else { "const" };
                format!("*{mutable} {}", self.pointee(&inner["type"])?)
            }
            "impl_trait" => format!("impl {}", self.bounds(inner)?),
            "dyn_trait" => {
                let mut bounds = each(&inner["traits"], |bound| self.trait_bound(bound))?;
                bounds.extend(inner["lifetime"].is_string().then(|| self.lifetime(&inner["lifetime"])));
                format!("dyn {}", bounds.join(" + "))
            }
            "function_pointer" => {
                let own_scope = Self { elided: "'_", ..self };
                let inputs = each(&inner["sig"]["inputs"], |input| own_scope.type_of(&input[1]))?;
                format!("fn({}){}", inputs.join(", "), own_scope.output(&inner["sig"]["output"])?)
            }
            "qualified_path" => {
                let owner = self.type_of(&inner["self_type"])?;
                format!("<{owner} as {}>::{}", self.path(&inner["trait"])?, text(&inner["name"]))
            }
            other => return Err(format!("a type of the kind {other:?}")),
        })
    }

    /// A function's result with its arrow, if it has one.
    pub fn output(self, json: &Value) -> Printed {
        if json.is_null() { Ok(String::new()) } else { Ok(format!(" -> {}", self.type_of(json)?)) }
    }

    /// A type or a trait, with its arguments.
    pub fn path(self, json: &Value) -> Printed {
        self.path_with(json, Vec::new())
    }

    /// As [`Self::path`], with constraints such as `Item = u8` after the arguments.
    pub fn path_with(self, json: &Value, constraints: Vec<String>) -> Printed {
        let name = self.api.path_to(self.docs, &json["id"]).ok_or(text(&json["path"]))?;
        let (kind, args) = variant(&json["args"]);
        if kind == "parenthesized" {
            let own_scope = Self { elided: "'_", ..self };
            let inputs = each(&args["inputs"], |input| own_scope.type_of(input))?;
            return Ok(format!("{name}({}){}", inputs.join(", "), own_scope.output(&args["output"])?));
        }
        let given = each(&args["args"], |argument| match variant(argument) {
            ("lifetime", lifetime) => Ok(self.lifetime(lifetime)),
            ("const", constant) => Ok(text(&constant["expr"]).to_owned()),
            (_, argument) => self.type_of(argument),
        })?;
        let bound = each(&args["constraints"], |constraint| match variant(&constraint["binding"]) {
            ("equality", term) => Ok(format!("{} = {}", text(&constraint["name"]), self.type_of(&term["type"])?)),
            (_, bounds) => Ok(format!("{}: {}", text(&constraint["name"]), self.bounds(bounds)?)),
        })?;
        Ok(name + &angled(&[given, bound, constraints].concat()))
    }

    pub fn bounds(self, json: &Value) -> Printed {
        let bounds = each(json, |bound| match variant(bound) {
            ("outlives", lifetime) => Ok(self.lifetime(lifetime)),
            ("use", captured) => {
                let captured = each(captured, |argument| match variant(argument) {
                    ("lifetime", lifetime) => Ok(self.lifetime(lifetime)),
                    (_, name) => Ok(text(name).to_owned()),
                })?;
                Ok(format!("use<{}>", captured.join(", ")))
            }
            (_, bound) => self.trait_bound(bound),
        })?;
        Ok(bounds.join(" + "))
    }

    pub fn generics(self, json: &Value) -> Result<GenericParams, String> {
        let mut generics = GenericParams::default();
        for parameter in list(&json["params"]) {
            let name = text(&parameter["name"]);
            let with = |bounds: String| if bounds.is_empty() { name.to_owned() } else { format!("{name}: {bounds}") };
            match variant(&parameter["kind"]) {
                ("lifetime", lifetime) => {
                    let outlives: Vec<_> = list(&lifetime["outlives"]).map(text).collect();
                    generics.lifetimes.push(with(outlives.join(" + ")));
                }
                // This is an `impl Trait` argument, which is written in place.
                (_, parameter) if parameter["is_synthetic"] == true => {}
                ("const", constant) => {
                    generics.others.push(format!("const {name}: {}", self.type_of(&constant["type"])?));
                    generics.names.push(name.to_owned());
                }
                (_, parameter) => {
                    generics.others.push(with(self.bounds(&parameter["bounds"])?));
                    generics.names.push(name.to_owned());
                }
            }
        }
        generics.predicates = each(&json["where_predicates"], |predicate| match variant(predicate) {
            ("bound_predicate", bound) => {
                Ok(format!("{}{}: {}", binder(bound), self.type_of(&bound["type"])?, self.bounds(&bound["bounds"])?))
            }
            (other, _) => Err(format!("a predicate of the kind {other:?}")),
        })?;
        Ok(generics)
    }

    /// The type that a path stands for, if it names an alias with no parameters.
    fn alias_target(self, json: &Value) -> Option<Printed> {
        let item = self.api.find(self.docs, &json["id"]).filter(|_| json["args"].is_null())?;
        let ("type_alias", alias) = item.inner() else { return None };
        Some(Self { docs: item.docs, ..self }.type_of(&alias["type"]))
    }

    fn trait_bound(self, json: &Value) -> Printed {
        let maybe = if json["modifier"] == "maybe" { "?" } else { "" };
        Ok(format!("{}{maybe}{}", binder(json), self.path(&json["trait"])?))
    }

    /// The type behind a pointer, in brackets if it has a `+`.
    fn pointee(self, json: &Value) -> Printed {
        let printed = self.type_of(json)?;
        let is_sum = matches!(variant(json).0, "dyn_trait" | "impl_trait") && printed.contains('+');
        Ok(if is_sum { format!("({printed})") } else { printed })
    }

    fn lifetime(self, json: &Value) -> String {
        json.as_str().filter(|&name| name != "'_").unwrap_or(self.elided).to_owned()
    }
}

/// The `for<'a>` of a higher-ranked bound.
fn binder(json: &Value) -> String {
    let names: Vec<_> = list(&json["generic_params"]).map(|parameter| text(&parameter["name"]).to_owned()).collect();
    if names.is_empty() { String::new() } else { format!("for{} ", angled(&names)) }
}
