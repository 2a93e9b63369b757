use std::process::Command;

use crate::run;

/// Installs those of Debian's `packages` that are missing, and says so. On other systems it only names them.
pub fn install(packages: &[&str]) -> Result<(), String> {
    if output("dpkg-query", &["--version"]).is_none() {
        if cfg!(target_os = "linux") {
            eprintln!("note: this system has no dpkg; make sure that it has what Debian calls {}", packages.join(", "));
        }
        return Ok(());
    }
    let installed = |package: &str| {
        output("dpkg-query", &["--show", "--showformat=${Status}", package]).is_some_and(|s| s.contains("ok installed"))
    };
    let missing: Vec<_> = packages.iter().copied().filter(|package| !installed(package)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let is_root = output("id", &["-u"]).is_some_and(|id| id.trim() == "0");
    eprintln!("installing {} with apt-get{}", missing.join(", "), if is_root { "" } else { ", through sudo" });
    let apt_get = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"]);
        command
    };
    run(apt_get().arg("update"))?;
    run(apt_get().args(["install", "--no-install-recommends"]).args(missing))
}

fn output(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}
