mod ome;
pub mod writer;

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use glam::{UVec3, dvec3, uvec3};
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader};

use self::writer::{Page, pixels, tiff};
use crate::files::*;

#[test]
fn samples_become_channels_interleaved_or_in_planes() {
    let colour = |page: Page| page.with(257, &[1]).with(277, &[3]).with(262, &[2]);
    let planar = Page { segments: vec![vec![0, 1], vec![2, 3], vec![4, 5]], ..colour(Page::new(2, &[])) };
    for page in [colour(Page::new(2, &[0, 2, 4, 1, 3, 5])), planar.with(284, &[2])] {
        let input = kept(tiff(&[page])).unwrap();
        assert_eq!((channel_names(&input), values(&input)), (vec!["red", "green", "blue"], counted(6)));
    }
}

#[test]
fn tiles_and_strips_of_any_size_land_in_their_place() {
    let width = 1500;
    let height = 700;
    let value = |at: UVec3| (at.x + 3 * at.y) as u8;
    let expected: Vec<f64> = Region::whole(uvec3(width, height, 1)).cells().map(|at| value(at).into()).collect();
    for (size, is_tiled) in [([256, 512], true), ([1024, 688], true), ([width, 33], false), ([width, height], false)] {
        let size = uvec3(size[0], size[1], 1);
        let segment = |part: Region| zlib(&Vec::from_iter(Region::new(part.min, part.min + size).cells().map(value)));
        let segments = Region::whole(uvec3(width, height, 1)).tiles(size).map(segment).collect();
        let page = Page { segments, ..Page::new(width, &[]) }.with(257, &[height]).with(259, &[8]);
        let page = if is_tiled { page.with(322, &[size.x]).with(323, &[size.y]) } else { page.with(278, &[size.y]) };
        assert!(values(&kept(tiff(&[page])).unwrap()) == expected, "{size}");
    }
}

#[test]
fn thumbnails_are_left_out_and_other_sizes_reported() {
    let page = |first| Page::new(2, &[first, first + 1]);
    let small = Page::new(1, &[9]);
    let input = kept(tiff(&[small.clone().with(254, &[1]), page(0), small.clone().with(254, &[1]), page(2)])).unwrap();
    assert_eq!((values(&input), input.warnings()), (counted(4), vec![]));
    assert_warns(&kept(tiff(&[page(0), page(2), small.clone()])).unwrap(), "1 of its pages are left out");
    assert_refused(kept(tiff(&[small, page(0), page(2)])), "an image of 2 x 1 pixels");
}

#[test]
fn a_hyperstack_has_its_axes_and_calibration() {
    let text = "ImageJ=1.54f\r\nimages=12\r\nchannels=2\r\nslices=3\r\nFrames = 2\r\nspacing=2000\r\nzunit=nm\r\n\
                xorigin=4\r\nfinterval=250\r\ntunit=ms\r\ncf=0\r\nc0=-32768.0\r\nc1=1.0\r\nunit=";
    let mut pages = [0, 3, 1, 4, 2, 5, 6, 9, 7, 10, 8, 11].map(|value| Page::new(1, &[value]));
    pages[0] = pages[0].clone().described([text.as_bytes(), b"\xb5m"].concat()).with(282, &[2, 1]).with(283, &[4, 1]);
    let input = kept(tiff(&pages)).unwrap();
    let info = input.info();
    assert_eq!((info.dims.z, info.channels.len(), info.frames, info.frames_per_second), (3, 2, 2, Some(4.0)));
    assert!(info.spacing().abs_diff_eq(dvec3(0.5, 0.25, 2.0), 1e-9) && info.index_to_world.translation.x == -2.0);
    assert_eq!(values(&input), Vec::from_iter(counted(12).iter().map(|value| value - 32768.0)));
}

#[test]
fn past_four_gibibytes_imagej_has_one_directory() {
    let folder = Folder::new();
    let plane = 1024 * 1024;
    let first = tiff(&[Page::new(1024, &vec![1; plane]).described("ImageJ=1.54f\nimages=4200\nslices=4200\n")]);
    let mut file = File::options().write(true).open(folder.write("big.tif", &first)).unwrap();
    file.seek(SeekFrom::Start(first.len() as u64 + 4199 * plane as u64 - 1)).unwrap();
    file.write_all(&[77]).unwrap();
    let input = folder.open("big.tif").unwrap();
    let dims = input.info().dims;
    assert_eq!((dims.z, values_in(&input, Layer::FIRST, Region::new(dims - 1, dims))), (4200, vec![77.0]));
    file.set_len(3 << 30).unwrap();
    assert_refused(folder.open("big.tif"), "cut short");
}

#[test]
fn a_description_that_does_not_fit_is_reported() {
    let input = kept(pixels(0..1, "ImageJ=1.54f\nimages=30\nslices=30")).unwrap();
    assert_warns(&input, "tells of 30 images, but it has 1");
    let input = kept(pixels(0..5, "ImageJ=1.54f\nimages=5\nchannels=2\nslices=2")).unwrap();
    assert_warns(&input, "all are slices");
    assert_warns(&kept(pixels(0..2, "ImageJ=1.54f\nimages=2\ncf=1\nc0=1\nc1=2")).unwrap(), "no straight line");
    assert_warns(&kept(pixels(0..2, r#"{"shape": [2, 1, 1], "axes": "XYC"}"#)).unwrap(), "not the y and x");
    let page = Page::new(1, &[0]).with(282, &[4, 1]);
    let input = kept(tiff(&[page.clone(), page])).unwrap();
    assert_warns(&input, "--spacing");
    assert_eq!(input.info().spacing(), dvec3(0.25, 0.25, 0.25));
}

#[test]
fn axes_settles_what_pages_are() {
    let file = pixels(0..6, r#"{"shape": [2, 3, 1, 1]}"#);
    assert_warns(&kept(&file).unwrap(), "taken as --axes tzyx");
    for (axes, shape) in [("czyx", (1, 2, 3)), ("TCYX", (2, 3, 1)), ("zyx", (1, 1, 6))] {
        let input = import_with_kept(&file, &with_axes(axes)).unwrap();
        let info = input.info();
        assert_eq!(((info.frames, info.channels.len(), info.dims.z), values(&input)), (shape, counted(6)));
        assert!(input.warnings().is_empty());
    }
    assert_refused(import_with_kept(&file, &with_axes("zzyx")), "does not fit its 2 x 3 x 1 x 1");
}

#[test]
fn bad_files_are_refused_on_opening() {
    let page = Page::new(2, &counting(4));
    let good = tiff(&[page.clone(), page.clone()]);
    (4..good.len()).for_each(|length| assert_refused(kept(&good[..length]), "cut short"));
    let mut circle = good.clone();
    circle[good.len() - 8..][..4].copy_from_slice(&[8, 0, 0, 0]);
    assert_refused(kept(circle), "circle");
    for (page, words) in [
        (page.clone().with(257, &[4_000_000_000]), "cannot hold"),
        (page.clone().with(256, &[60_000]).with(257, &[60_000]).with(259, &[8]), "cannot hold"),
        (page.clone().with(256, &[60_000]).with(257, &[60_000]).with(273, &[0]).with(279, &[0]), "far more"),
        (page.clone().with(278, &[1]), "needs 2 strips"),
        (page.clone().with(259, &[34712]), "JPEG 2000"),
        (page.clone().with(339, &[6]).with(258, &[64]), "complex"),
    ] {
        assert_refused(kept(tiff(&[page])), words);
    }
}

#[test]
fn a_damaged_strip_is_an_error_that_names_the_file() {
    let mut strip = zlib(&counting(4));
    *strip.last_mut().unwrap() ^= 1;
    let input = kept(tiff(&[Page { segments: vec![strip], ..Page::new(2, &[0; 4]).with(259, &[8]) }])).unwrap();
    assert_unreadable(&input, "input: its data is damaged");
}
