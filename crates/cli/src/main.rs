//! The `volpage` command.

fn main() -> std::process::ExitCode {
    volpage_cli::run()
}
