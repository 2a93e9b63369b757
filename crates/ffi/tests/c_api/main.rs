//! The header is current, and C programs that use it compile, link and pass. So do those of each release, with
//! the header that they were released with.

mod released;
#[cfg(feature = "http")]
#[path = "../../../../tests/remote/server.rs"]
mod server;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use volpage::glam::{DAffine3, dvec3, uvec3};
use volpage::{BrickSize, BuildOptions, Channel, ProceduralSource, VolumeInfo, VoxelType, build};

const WARNINGS: [&str; 6] = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"];

fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn run(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| {
        panic!("cannot run {command:?}: {error}. These tests need GCC or Clang: install one, or name it in CC and CXX")
    });
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}\n{said}", output.status);
}

fn compiler(variable: &str, default: &str, standard: &str, include: &Path) -> Command {
    let mut command = Command::new(env::var_os(variable).unwrap_or(default.into()));
    command.arg(standard).args(WARNINGS).arg("-I").arg(include);
    command
}

/// The path of a C library, which Cargo puts beside the test's own program.
fn library(name: &str) -> PathBuf {
    env::current_exe().unwrap().with_file_name(name)
}

fn shared_library() -> PathBuf {
    library(&format!("{}volpage_ffi{}", env::consts::DLL_PREFIX, env::consts::DLL_SUFFIX))
}

fn run_c(name: &str, library: PathBuf) {
    for (_folder, mut program) in compile_every_version(name, &library) {
        run(&mut program);
    }
}

/// Compiles one of `tests/c`, and its copy in each release that has it.
fn compile_every_version(name: &str, library: &Path) -> Vec<(tempfile::TempDir, Command)> {
    let mut programs = vec![compile_c(name, &in_crate("tests/c"), &in_crate("include"), library)];
    let releases = released::folders().into_iter().filter(|folder| folder.join(name).with_extension("c").exists());
    programs.extend(releases.map(|folder| compile_c(name, &folder, &folder, library)));
    programs
}

/// Compiles a program into a new folder that holds `ramp.vpg`, and gives the command that runs it there.
fn compile_c(name: &str, sources: &Path, include: &Path, library: &Path) -> (tempfile::TempDir, Command) {
    let folder = tempfile::tempdir().unwrap();
    let place = DAffine3::from_translation(dvec3(10.0, 20.0, 30.0)) * DAffine3::from_scale(dvec3(2.0, 2.0, 4.0));
    let mut info = VolumeInfo::new(uvec3(150, 100, 70), VoxelType::I16).with_transform(place);
    info.channels = vec![Channel::new("ids").with_labels(true), Channel::new("ramp").with_scaling(0.5, -3.0)];
    // `ramp` in `paging.c` is the same.
    let ramp = ProceduralSource::new(info, |layer, at, _| match at.floor() {
        _ if layer.channel == 0 => 1.0,
        at if at.x >= 100.0 => 77.0,
        at => (at.dot(dvec3(1.0, 101.0, -211.0)) - 500.0) as f32,
    });
    let options = BuildOptions::default().with_brick_size(BrickSize::B16);
    build(&ramp.unwrap(), folder.path().join("ramp.vpg"), &options).unwrap();

    let program = folder.path().join(name);
    let sources = [name, "gpu"].map(|name| sources.join(name).with_extension("c"));
    let mut compile = compiler("CC", "cc", "-std=c99", include);
    compile.args(["-O1", "-o"]).arg(&program).args(sources).arg(library).args(["-pthread", "-ldl", "-lm"]);
    run(compile.arg(format!("-Wl,-rpath,{}", library.parent().unwrap().display())));
    let mut command = Command::new(program);
    command.current_dir(folder.path());
    (folder, command)
}

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file(in_crate("cbindgen.toml")).unwrap();
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(in_crate("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut header);
    // Rust shares a pager behind its mutex, but to C the calls change it.
    let header = String::from_utf8(header).unwrap().replace("const struct VolpagePager *", "struct VolpagePager *");
    let path = in_crate("include/volpage.h");
    if env::var_os("VOLPAGE_WRITE_HEADER").is_some() {
        fs::write(&path, &header).unwrap();
    }
    assert!(
        fs::read_to_string(&path).unwrap().lines().eq(header.lines()),
        "include/volpage.h is stale. Renew it with: VOLPAGE_WRITE_HEADER=1 cargo test -p volpage-ffi header"
    );
}

#[test]
fn no_struct_has_padding_in_which_a_later_field_could_meet_rubbish() {
    let mut compile = compiler("CC", "cc", "-std=c99", &in_crate("include"));
    compile.args(cfg!(target_pointer_width = "64").then_some("-Wpadded"));
    run(compile.args(["-fsyntax-only", "-x", "c"]).arg(in_crate("include/volpage.h")));
}

#[test]
fn a_cpp_program_links_and_runs() {
    let folder = tempfile::tempdir().unwrap();
    let library = shared_library();
    let source = folder.path().join("version.cpp");
    let program = folder.path().join("version");
    fs::write(&source, "#include <volpage.h>\nint main() { return volpage_abi_version() != VOLPAGE_ABI_VERSION; }\n")
        .unwrap();
    let rpath = format!("-Wl,-rpath,{}", library.parent().unwrap().display());
    run(compiler("CXX", "c++", "-std=c++11", &in_crate("include"))
        .arg("-o")
        .arg(&program)
        .arg(source)
        .arg(library)
        .arg(rpath));
    run(&mut Command::new(program));
}

#[test]
fn c_pages_a_file_into_plain_arrays_and_reads_its_voxels_back() {
    run_c("paging", shared_library());
}

#[test]
fn c_serves_edits_and_plays_a_source_of_its_own() {
    run_c("callbacks", shared_library());
}

#[test]
fn c_gets_errors_for_bad_calls_from_the_static_library() {
    run_c("refusals", library("libvolpage_ffi.a"));
}

#[cfg(feature = "http")]
#[test]
fn c_opens_an_address_and_renews_its_headers() {
    for (folder, mut program) in compile_every_version("remote", &shared_library()) {
        let server = server::Server::new(fs::read(folder.path().join("ramp.vpg")).unwrap());
        server.answer(|request, reply| {
            if request.header("authorization") != Some(if request.serial < 3 { "one" } else { "two" }) {
                reply.refuse(401);
            }
        });
        run(program.env("RAMP_URL", server.url()));
        assert!(server.requests().len() > 3);
    }
}
