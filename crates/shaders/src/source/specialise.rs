//! Settles a variant's switches in the WGSL's text, and drops the blocks that they turn off.
//!
//! Overrides would give the same code in the end. But a driver inlines every call before it finds what is dead, and so
//! takes many times as long.

use crate::Variant;
use crate::variant::Switches;

/// The calls of `switches.wesl`, up to their last argument.
const HAS: &str = "has(p, ";
const ALWAYS: &str = "always(";
const MAY_HAVE: &str = "may_have(";

/// `linked` is as the WESL compiler prints it: a statement to a line, and a block's lines indented.
pub(super) fn specialised(linked: &str, variant: &Variant) -> String {
    let mut source = String::with_capacity(linked.len());
    // The indentation of the block that is being dropped.
    let mut dropping = None;
    for line in linked.lines() {
        let indentation = line.len() - line.trim_start().len();
        if dropping.is_some_and(|outer| indentation > outer) {
            continue;
        }
        let line =
            [HAS, ALWAYS, MAY_HAVE].into_iter().fold(line.to_owned(), |line, call| settled(&line, call, variant));
        dropping = is_never_entered(line.trim_start()).then_some(indentation);
        source += &line;
        source.push('\n');
    }
    source
}

/// A line with each `call` replaced, where its argument names switches.
fn settled(line: &str, call: &str, Variant { sure, maybe, .. }: &Variant) -> String {
    let mut parts = line.split(call);
    let mut settled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        settled += &match part.split_once(')').and_then(|(names, rest)| Some((named(names)?, rest))) {
            None => format!("{call}{part}"),
            Some((bits, rest)) if sure.has(bits) || (call == MAY_HAVE && maybe.has(bits)) => format!("true{rest}"),
            Some((bits, rest)) if call == HAS && maybe.has(bits) => format!("((p.switches & {}u) != 0u){rest}", bits.0),
            Some((_, rest)) => format!("false{rest}"),
        };
    }
    settled
}

/// The switches in an expression such as `SMOKE | FLAME`.
fn named(names: &str) -> Option<Switches> {
    let switch = |name: &str| Switches::NAMED.iter().find(|(known, _)| *known == name.trim()).map(|&(_, bit)| bit);
    names.split('|').try_fold(Switches::NONE, |all, name| Some(all | switch(name)?))
}

fn is_never_entered(statement: &str) -> bool {
    let condition = statement.strip_prefix("if ").and_then(|rest| rest.strip_suffix(" {")).unwrap_or_default();
    // WGSL does not let `&&` and `||` meet outside brackets, so a first term that is false decides.
    matches!(condition.split(" && ").next(), Some("false" | "!true"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::variant::InstanceCount;

    #[test]
    fn what_a_variant_settles_is_folded_and_the_rest_is_left_to_the_uniforms() {
        let (sure, maybe) = (Switches::SMOKE, Switches::FLAME);
        let variant = Variant { pools: Vec::new(), instances: InstanceCount::Few, sure, maybe, inline_knots: 0 };
        let linked = "if has(p, LIT) && a {\n    if b {\n        lit();\n    }\n}\nelse {\n    unlit(always(bits));\n}\n\
            if has(p, LIT) || has(p, SMOKE | LIT) {\n    f(has(p, FLAME), always(FLAME), may_have(FLAME));\n}\n";
        let wanted = format!(
            "if false && a {{\n}}\nelse {{\n    unlit(always(bits));\n}}\n\
            if false || true {{\n    f(((p.switches & {}u) != 0u), false, true);\n}}\n",
            maybe.0
        );
        assert_eq!(specialised(linked, &variant), wanted);
    }
}
