//! Today's header declares all that each release's did, with the same types, values and layouts.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{compiler, in_crate};

/// The folders that hold each release's header and C programs.
pub fn folders() -> Vec<PathBuf> {
    let releases = fs::read_dir(in_crate("../../tests/released")).unwrap().map(|entry| entry.unwrap().path());
    let folders: Vec<_> = releases.filter(|path| path.is_dir()).map(|path| path.join("c")).collect();
    assert!(!folders.is_empty());
    folders
}

/// C that compiles after a header only if that header keeps every declaration of the `released` one.
fn assertions(released: &str) -> String {
    let mut source = String::from("#include <volpage.h>\n");
    // cbindgen puts an empty line between declarations.
    for paragraph in released.split("\n\n") {
        let lines: Vec<_> = paragraph.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        let declaration = lines.join("\n");
        if let Some((name, value)) = declaration.strip_prefix("#define ").and_then(|rest| rest.split_once(' ')) {
            source += &format!("_Static_assert({name} == {value}, \"{name} has another value\");\n");
        } else if let Some((name, rest)) =
            declaration.strip_prefix("typedef struct ").and_then(|rest| rest.split_once(" {"))
        {
            source += &struct_assertions(name, rest.split_once('}').unwrap().0);
        } else if declaration.ends_with(';') {
            // Naming it fails if it is gone, and declaring it again fails if its type has changed.
            let name = last_identifier(declaration.split('(').next().unwrap());
            source += &format!("typedef __typeof__({name}) *has_{name};\n{declaration}\n");
        } else {
            assert!(!declaration.contains(';'), "this is not understood: {declaration}");
        }
    }
    source
}

fn struct_assertions(name: &str, fields: &str) -> String {
    let old = format!("struct Released{name}");
    let can_grow = fields.trim_start().starts_with("size_t size;");
    let relation = if can_grow { ">=" } else { "==" };
    let mut source = format!("{old} {{{fields}}};\n");
    source += &format!("_Static_assert(sizeof({name}) {relation} sizeof({old}), \"{name} has another size\");\n");
    for field in fields.trim_end().split_terminator(';') {
        let field = last_identifier(field.split([')', '[']).next().unwrap());
        let [new_type, old_type] = [name, &old].map(|owner| format!("__typeof__((({owner} *)0)->{field})"));
        let is_in_place = format!("offsetof({name}, {field}) == offsetof({old}, {field})");
        source += &format!("_Static_assert({is_in_place}, \"{name}.{field} has moved\");\n");
        let has_type = format!("__builtin_types_compatible_p({new_type}, {old_type})");
        source += &format!("_Static_assert({has_type}, \"{name}.{field} has another type\");\n");
    }
    source
}

fn last_identifier(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').rfind(|word| !word.is_empty()).unwrap()
}

/// Holds a header against a released one. The error is what the compiler said.
fn compare(header: &str, released: &str) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("assertions.c");
    fs::write(folder.path().join("volpage.h"), header).unwrap();
    fs::write(&source, assertions(released)).unwrap();
    let output = compiler("CC", "cc", "-std=c11", folder.path()).arg("-fsyntax-only").arg(source).output().unwrap();
    if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).into_owned()) }
}

fn header_in(folder: &Path) -> String {
    fs::read_to_string(folder.join("volpage.h")).unwrap().replace('\r', "")
}

#[test]
fn every_released_declaration_is_kept() {
    for folder in folders() {
        let outcome = compare(&header_in(&in_crate("include")), &header_in(&folder));
        outcome.unwrap_or_else(|said| panic!("the header breaks {}:\n{said}", folder.display()));
    }
}

#[test]
fn planted_breaks_are_refused_and_a_struct_with_a_size_may_grow() {
    let header = header_in(&in_crate("include"));
    let compare_after = |old: &str, new: &str| compare(&header.replacen(old, new, 1), &header);
    for [old, new, expected] in [
        ["VOLPAGE_CELL_EDGE 4", "VOLPAGE_CELL_EDGE 8", "VOLPAGE_CELL_EDGE has another value"],
        ["uint64_t ram_bytes;", "uint64_t first; uint64_t ram_bytes;", "ram_bytes has moved"],
        ["float texel_bias;", "int32_t texel_bias;", "texel_bias has another type"],
        ["} VolpageBrick;", "uint32_t more; } VolpageBrick;", "VolpageBrick has another size"],
        ["double seconds)", "float seconds)", "conflicting types"],
        ["volpage_lift_probe(", "volpage_remove_probe(", "volpage_lift_probe"],
    ] {
        let said = compare_after(old, new).expect_err(new);
        assert!(said.lines().any(|line| line.contains("error") && line.contains(expected)), "{said}");
    }
    compare_after("} VolpageStats;", "uint64_t more; } VolpageStats;").unwrap();
}
