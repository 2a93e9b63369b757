use std::process::{Command, Output, Stdio};
use std::time::Duration;

use volpage::glam::UVec3;
use volpage::{BuildOptions, Compression, ProceduralSource, SynthKind, VolumeInfo, VoxelType, build};

use crate::job::JobFolder;

const FLAGS: &str = "-o out.png --size 32x32 --cpu";

#[track_caller]
fn failed(output: Output, code: Option<i32>, words: &[&str]) -> String {
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        !output.status.success() && code.is_none_or(|code| output.status.code() == Some(code)),
        "{}: {said}",
        output.status
    );
    assert!(words.iter().all(|word| said.contains(word)), "{said}");
    said
}

#[test]
fn a_rank_that_cannot_start_is_named_and_nothing_is_written() {
    let folder = JobFolder::with(SynthKind::Seismic, 32, 1);
    let run = |groups: &[(usize, &str)]| folder.mpirun(groups).output().unwrap();
    let good = format!("volume.vpg {FLAGS}");
    let missing = format!("missing.vpg {FLAGS}");
    failed(run(&[(2, &good), (1, &missing)]), Some(1), &["rank 2 on ", "missing.vpg"]);
    failed(run(&[(1, &good), (1, &format!("{good} --step 2"))]), Some(1), &["rank 1 on ", "not those of rank 0"]);
    let said = failed(run(&[(3, &format!("{good} --level 9"))]), Some(2), &["rank 0 on ", "and 2 more"]);
    assert_eq!(said.matches("there is no level 9").count(), 1);
    failed(run(&[(2, "scene.json -o out.png")]), Some(2), &["scene.json: a cluster draws one volume"]);
    failed(run(&[(2, "--no-such-flag")]), Some(2), &["--no-such-flag"]);
    assert_eq!(folder.pictures(), [""; 0]);
}

#[test]
fn a_copy_that_differs_only_in_where_its_voxels_lie_is_refused() {
    let folder = JobFolder::with(SynthKind::Seismic, 32, 1);
    let files = [("a.vpg", 0), ("b.vpg", 2)].map(|(name, axis)| {
        let info = VolumeInfo::new(UVec3::splat(16), VoxelType::U8);
        let ramp = ProceduralSource::new(info, move |_, at, _| at[axis] as f32).unwrap();
        build(&ramp, folder.path(name), &BuildOptions::default().with_compression(Compression::None))
            .unwrap()
            .file_bytes
    });
    assert_eq!(files[0], files[1]);
    let output = folder.mpirun(&[(1, &format!("a.vpg {FLAGS}")), (1, &format!("b.vpg {FLAGS}"))]).output().unwrap();
    failed(output, Some(1), &["rank 1 on ", "not those of rank 0"]);
}

#[test]
fn a_rank_that_meets_damage_is_named_and_nothing_is_written() {
    let folder = JobFolder::with(SynthKind::Seismic, 64, 1);
    let mut bytes = std::fs::read(folder.path("volume.vpg")).unwrap();
    let length = bytes.len();
    bytes[1000..length / 2].fill(0);
    std::fs::write(folder.path("damaged.vpg"), bytes).unwrap();
    std::fs::write(folder.path("tf.json"), r#"[{"RGBPoints": [0, 1, 1, 1], "Points": [0, 0.01, 0.5, 0]}]"#).unwrap();
    let [good, bad] = ["volume", "damaged"].map(|name| format!("{name}.vpg {FLAGS} --level 0 --tf tf.json"));
    failed(folder.mpirun(&[(1, &good), (1, &bad)]).output().unwrap(), Some(1), &["rank 1 on ", "damaged.vpg", "brick"]);
    assert_eq!(folder.pictures(), [""; 0]);
}

/// Sends a signal to rank 1 of a long orbit, once that is under way.
#[cfg(target_os = "linux")]
fn signalled(signal: &str, words: &[&str]) {
    let folder = JobFolder::with(SynthKind::Seismic, 32, 1);
    let mut job = folder.mpirun(&[(3, &format!("volume.vpg {FLAGS} --orbit 9999 --patience 5s"))]);
    let mut job = job.stderr(Stdio::piped()).spawn().unwrap();
    while folder.pictures().len() < 2 && job.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    let children = std::fs::read_dir(format!("/proc/{}/task", job.id())).unwrap();
    let children =
        Vec::from_iter(children.map(|task| std::fs::read_to_string(task.unwrap().path().join("children")).unwrap()));
    let is_rank_1 = |id: &&str| {
        let variables = std::fs::read(format!("/proc/{id}/environ")).unwrap();
        variables.split(|&byte| byte == 0).any(|variable| variable == b"OMPI_COMM_WORLD_RANK=1")
    };
    let rank_1 = children.iter().flat_map(|ids| ids.split_whitespace()).find(is_rank_1).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {rank_1}")]).status().unwrap().success());
    failed(job.wait_with_output().unwrap(), None, words);
    let pictures = folder.pictures();
    assert!(pictures.len() < 9999 && pictures.iter().all(|name| folder.picture(name).len() == 32 * 32 * 3));
}

#[test]
#[cfg(target_os = "linux")]
fn a_rank_that_dies_ends_the_job() {
    signalled("KILL", &["rank 1 ", "signal 9"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_rank_that_hangs_ends_the_job() {
    signalled("STOP", &["rank 1 has not answered"]);
}
