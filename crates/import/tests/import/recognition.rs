use glam::{UVec3, uvec3};
use volpage_import::{ImportOptions, open, open_with_progress};
use volpage_store::octree::Region;
use volpage_store::{BuildOptions, Layer, SourceErrorKind, VoxelReader, build};

use crate::files::*;
use crate::nifti::Nifti;

const COLOURS: &str = "type: uchar; dimension: 2; sizes: 3 2; kinds: RGB-color domain; encoding: raw";

#[test]
fn content_counts_before_the_name_even_inside_gzip() {
    let folder = Folder::new();
    folder.write("a.nii", nrrd(COLOURS, counting(6)));
    folder.write("b.nrrd", gzip(&Nifti::bytes_of(&[6]).file(&counting(6))));
    folder.write("c.bin", gzip(&nrrd(COLOURS, counting(6))));
    assert_eq!(["a.nii", "b.nrrd", "c.bin"].map(|name| folder.open(name).unwrap().format()), ["NRRD", "NIfTI", "NRRD"]);
    assert_eq!(values(&folder.open("c.bin").unwrap()), [0.0, 3.0, 1.0, 4.0, 2.0, 5.0]);
}

#[test]
fn what_is_no_volume_is_refused_with_its_cure() {
    let folder = Folder::new();
    let input = import(nrrd(COLOURS, counting(6))).unwrap();
    build(&input, folder.path("built"), &BuildOptions::default()).unwrap();
    assert_refused(folder.open("built"), ".vpg volume already");
    assert_refused(folder.open(""), "it is a folder");
    assert_refused(folder.open("absent"), "absent: cannot read it");
    assert_refused(import(""), "is empty");
    assert_refused(import("hello"), ", raw. For a file of bare voxels, give --dims");
    for (name, words) in [("a.NRRD", "does not start with NRRD"), ("a.Nii.GZ", "does not start with a NIfTI header")] {
        folder.write(name, "hello");
        assert_refused(folder.open(name), words);
    }
    folder.write("cut.gz", &gzip(&counting(200))[..14]);
    assert_refused(folder.open("cut.gz"), "cut short");
    assert!(open(&[""; 0], &ImportOptions::default()).unwrap_err().is_wrong_call());
    assert!(!import("hello").unwrap_err().is_wrong_call());
}

#[cfg(unix)]
#[test]
fn a_pipe_is_refused_without_waiting_for_a_writer() {
    let folder = Folder::new();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    folder.write("a.nhdr", nrrd(&format!("{COLOURS}; data file: pipe"), ""));
    assert_refused(folder.open("pipe"), "not a regular file");
    assert_refused(folder.open("a.nhdr"), "pipe: it is a pipe");
}

#[test]
fn channels_are_chosen_by_name_or_index() {
    let choose = |names: &[&str]| {
        let mut options = ImportOptions::default();
        options.channels = names.iter().map(|&name| name.to_owned()).collect();
        import_with(nrrd(COLOURS, counting(6)), &options)
    };
    let chosen = choose(&["blue", "0"]).unwrap();
    assert_eq!((channel_names(&chosen), values(&chosen)), (vec!["blue", "red"], vec![2.0, 5.0, 0.0, 3.0]));
    assert_refused(choose(&["3"]), r#""red", "green", "blue" or an index from 0 to 2"#);
    assert!(choose(&["red", "0"]).unwrap_err().is_wrong_call());
}

#[test]
fn a_read_outside_the_volume_is_an_error() {
    let input = import(nrrd(COLOURS, counting(6))).unwrap();
    let one = Region::whole(UVec3::ONE);
    let beyond = Region::whole(uvec3(3, 1, 1));
    for (layer, region, bytes) in [(Layer::new(0, 3), one, 1), (Layer::FIRST, beyond, 3), (Layer::FIRST, one, 2)] {
        assert_eq!(input.read(layer, region, &mut vec![0; bytes]).unwrap_err().kind(), SourceErrorKind::OutOfRange);
    }
}

#[test]
fn unpacking_reports_progress_and_leaves_no_named_file() {
    let folder = Folder::new();
    let scratch = Folder::new();
    let mut options = ImportOptions::default();
    let path = folder.write("a", nrrd("type: uchar; dimension: 1; sizes: 900000; encoding: gz", gzip(&[7; 900_000])));
    options.scratch_folder = Some(scratch.path(""));
    let mut shares = Vec::new();
    let input = open_with_progress(&[&path], &options, |share| shares.push(share)).unwrap();
    assert!(shares.len() > 2 && shares.is_sorted() && shares.last() == Some(&1.0));
    assert!(values(&input) == vec![7.0; 900_000] && scratch.file_count() == 0);

    options.scratch_folder = Some(scratch.path("absent"));
    assert_refused(open(&[path], &options), "absent: cannot unpack the input's 900000 bytes");
}
