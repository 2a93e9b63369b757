//! A command's subcommands, flags and listed values, read from its help.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use super::output;

/// A line for each thing that `program` takes, such as `build --codec=VALUE` or `build --codec=wavelet`.
pub fn of_program(program: &Path) -> Result<BTreeSet<String>, String> {
    let mut found = BTreeSet::new();
    let mut commands = vec![program.file_stem().unwrap_or_default().to_string_lossy().into_owned()];
    while let Some(command) = commands.pop() {
        let help = output(Command::new(program).args(command.split(' ').skip(1)).arg("-h"))?;
        found.extend(flags(&help).into_iter().map(|flag| format!("{command} {flag}")));
        commands.extend(subcommands(&help).map(|name| format!("{command} {name}")));
    }
    Ok(found)
}

fn subcommands(help: &str) -> impl Iterator<Item = &str> {
    let section = help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    section.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).filter(|name| !matches!(*name, "" | "help"))
}

fn flags(help: &str) -> Vec<String> {
    let mut found = Vec::new();
    // The flags or the positional argument that the text belongs to. It may start on a line of its own.
    let mut names = Vec::new();
    for line in help.lines() {
        let usage = line.trim_start().split("  ").next().unwrap_or_default();
        if line.starts_with("  -") || line.starts_with("      --") {
            let words = usage.split([' ', ',', '[']).take_while(|word| !word.starts_with(['<', '=']));
            names = words.filter(|word| word.starts_with('-')).map(|name| name.trim_end_matches('.')).collect();
            let takes_value = usage.contains('<');
            let needs_value = names.last().is_some_and(|name| usage.contains(&format!("{name} <")));
            found.extend(names.iter().filter(|_| takes_value).map(|name| format!("{name}=VALUE")));
            found.extend(names.iter().filter(|_| !needs_value).map(|&name| name.to_owned()));
        } else if line.starts_with("  <") || line.starts_with("  [") {
            names = vec!["ARGUMENT"];
        }
        let listed = line.split_once("[possible values: ").and_then(|(_, rest)| rest.split(']').next());
        for value in listed.into_iter().flat_map(|values| values.split(", ")) {
            found.extend(names.last().map(|name| format!("{name}={value}")));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn help_gives_its_subcommands_flags_and_values() {
        let help = "Usage: tool [OPTIONS] <KIND>

Commands:
  build  Builds
  help   Helps

Arguments:
  <KIND>  A kind [possible values: fire, cloud]

Options:
      --json  Prints JSON, unlike --plain
  -o, --output <OUT>  Writes here
      --labels[=<BOOL>]
          Marks labels [possible values: true]
";
        assert_eq!(Vec::from_iter(subcommands(help)), ["build"]);
        let expected =
            "ARGUMENT=fire ARGUMENT=cloud --json -o=VALUE --output=VALUE --labels=VALUE --labels --labels=true";
        assert_eq!(flags(help).join(" "), expected);
    }
}
