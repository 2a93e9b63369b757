use glam::{DAffine3, DVec3, dvec3, uvec3};
use volpage_import::{Import, ImportOptions, open};
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader, VoxelType};

use crate::files::*;

const IMOD_STAMP: i32 = 1_146_047_817;

/// The words of a header, which are set by their byte offsets.
#[derive(Clone)]
struct Mrc([u32; 256]);

impl Mrc {
    /// A header with voxels of 1 x 2 x 3.
    fn new(dims: [i32; 3], mode: i32) -> Self {
        let cell = [0, 1, 2].map(|axis| (dims[axis] * (axis as i32 + 1)) as f32);
        let header = Self([0; 256]).ints(0, &dims).ints(12, &[mode]).ints(28, &dims).ints(64, &[1, 2, 3]);
        header.floats(40, &cell).floats(52, &[90.0; 3]).ints(108, &[20_140])
    }

    fn bytes() -> Self {
        Self::new([4, 3, 2], 0)
    }

    fn ints(mut self, at: usize, values: &[i32]) -> Self {
        self.0[at / 4..].iter_mut().zip(values).for_each(|(word, &value)| *word = value as u32);
        self
    }

    fn floats(self, at: usize, values: &[f32]) -> Self {
        self.ints(at, &Vec::from_iter(values.iter().map(|value| value.to_bits() as i32)))
    }

    fn stamped(&self, is_big: bool, stamp: &[u8; 8], data: &[u8]) -> Vec<u8> {
        let header = self.0.map(|word| if is_big { word.to_be_bytes() } else { word.to_le_bytes() });
        let mut file = [header.as_flattened(), data].concat();
        file[208..216].copy_from_slice(stamp);
        file
    }

    fn file(&self, data: &[u8]) -> Vec<u8> {
        self.stamped(false, b"MAP DD\0\0", data)
    }

    fn counting(&self) -> Import {
        import(self.file(&counting(24))).unwrap()
    }
}

/// gemmi wrote the triclinic sample, and mrcfile the others.
#[test]
fn files_of_other_writers() {
    let sample = |name| {
        open(&[format!("{}/tests/samples/mrc/{name}", env!("CARGO_MANIFEST_DIR"))], &ImportOptions::default()).unwrap()
    };
    for (name, voxel_type, dims, frames) in [
        ("f32.mrc", VoxelType::F32, uvec3(4, 3, 2), 1),
        ("i16_big_extended.mrc", VoxelType::I16, uvec3(4, 3, 2), 1),
        ("f16_stack.mrc", VoxelType::F16, uvec3(2, 3, 2), 2),
        ("i8.map.gz", VoxelType::I8, uvec3(4, 3, 2), 1),
    ] {
        let input = sample(name);
        let info = input.info();
        assert_eq!(
            (info.voxel_type, info.dims, info.frames, info.spacing()),
            (voxel_type, dims, frames, dvec3(1.5, 2.0, 2.5))
        );
        assert_eq!((input.format(), values(&input), input.warnings().len()), ("MRC", counted(24), 0));
    }
    let triclinic = sample("triclinic.ccp4");
    assert_eq!(values(&triclinic), counted(24));
    assert!(
        triclinic.info().index_to_world.transform_point3(DVec3::ONE).abs_diff_eq(dvec3(0.5981, 2.2621, 2.4609), 1e-4)
    );
}

#[test]
fn the_byte_order_does_not_rest_on_the_stamp() {
    for is_big in [false, true] {
        let data = if is_big { [0xff, 0, 0, 1] } else { [0, 0xff, 1, 0] };
        for stamp in [b"MAP DA\0\0", b"MAP \x11\x11\0\0", b"MAP\0\0\0\0\0", &[0; 8]] {
            let input = import(Mrc::new([2, 1, 1], 6).stamped(is_big, stamp, &data)).unwrap();
            assert_eq!(values(&input), [65_280.0, 1.0]);
        }
        // Every size and the mode are possible in both orders.
        let bare = Mrc::new([256, 256, 1], 0).ints(64, &[0; 3]).stamped(is_big, b"MAP DA\0\0", &vec![0; 65_536]);
        assert_eq!(import(bare).unwrap().info().dims, uvec3(256, 256, 1));
    }
}

#[test]
fn the_sign_of_bytes() {
    let (new, old) = (Mrc::new([1, 1, 1], 0), Mrc::new([1, 1, 1], 0).ints(108, &[0]));
    for (header, value, warning) in [
        (new.clone(), -56.0, None),
        (new.clone().ints(152, &[IMOD_STAMP, 1]), -56.0, None),
        (new.ints(152, &[IMOD_STAMP, 0]), 200.0, None),
        (old.clone().floats(76, &[-56.0, 3.0]), -56.0, None),
        (old.clone().floats(76, &[0.0, 200.0]), 200.0, Some("read as unsigned")),
        (old, -56.0, Some("read as signed")),
    ] {
        let input = import(header.file(&[200])).unwrap();
        assert_eq!((values(&input), input.warnings().len()), (vec![value], usize::from(warning.is_some())));
        warning.inspect(|words| assert_warns(&input, words));
    }
}

#[test]
fn colours_and_nibbles() {
    let colours = import(Mrc::new([2, 1, 1], 16).file(&counting(6))).unwrap();
    assert_eq!(channel_names(&colours), ["red", "green", "blue"]);
    assert_eq!(values(&colours), [0.0, 3.0, 1.0, 4.0, 2.0, 5.0]);

    let odd = Mrc::new([3, 2, 2], 101).file(&[0x10, 0xf2, 0x43, 0xf5, 0x76, 0xf8, 0xa9, 0xfb]);
    for input in [gzip(&odd), odd].map(|file| import(file).unwrap()) {
        assert_eq!(values(&input), counted(12));
        assert_eq!(
            values_in(&input, Layer::FIRST, Region::new(uvec3(1, 1, 0), uvec3(3, 2, 2))),
            [4.0, 5.0, 10.0, 11.0]
        );
    }
    let pairs = import(Mrc::new([2, 1, 1], 0).ints(152, &[IMOD_STAMP, 16]).file(&[0x10, 0x32])).unwrap();
    assert_eq!(values(&pairs), counted(4));
}

#[test]
fn only_a_stack_of_volumes_has_frames() {
    let stack = |group, depth| Mrc::new([2, 2, 6], 0).ints(88, &[group]).ints(36, &[depth]).counting();
    assert_eq!([stack(401, 2), stack(0, 1), stack(1, 2)].map(|input| input.info().frames), [3, 1, 1]);
    [0, 4].into_iter().for_each(|depth| assert_warns(&stack(401, depth), "read as one"));
}

#[test]
fn permuted_axes_go_into_the_transform() {
    let header = Mrc::bytes().ints(64, &[3, 1, 2]).ints(16, &[1, -2, 3]);
    let input = header.counting();
    assert_eq!((input.info().dims, values(&input)), (uvec3(4, 3, 2), counted(24)));
    let wanted = DAffine3::from_cols(3.0 * DVec3::Z, DVec3::X, 2.0 * DVec3::Y, dvec3(-2.0, 6.0, 3.0));
    assert_eq!(input.info().index_to_world, wanted);

    let origin = |header: Mrc| header.floats(196, &[7.0, 0.0, 9.0]).counting().info().index_to_world.translation;
    let by_imod = |flags| origin(header.clone().ints(152, &[IMOD_STAMP, flags]));
    assert_eq!([origin(header.clone()), by_imod(4), -by_imod(0)], [dvec3(7.0, 0.0, 9.0); 3]);
}

#[test]
fn a_cell_that_is_left_out_or_not_possible() {
    let plain = Mrc::bytes;
    let scaled = DAffine3::from_scale(dvec3(1.0, 2.0, 3.0));
    let unset = plain().ints(28, &[0; 3]).floats(52, &[0.0; 3]).ints(64, &[0; 3]).counting();
    assert_eq!((unset.info().index_to_world, unset.warnings().len()), (scaled, 0));
    for (header, wanted, words) in [
        (plain().floats(40, &[0.0, f32::NAN, -1.0]), DAffine3::IDENTITY, "--spacing"),
        (plain().floats(52, &[10.0, 10.0, 170.0]), scaled, "right angles"),
        (plain().ints(64, &[1, 1, 3]), scaled, "mapc"),
        (plain().floats(196, &[f32::INFINITY]), scaled, "origin"),
    ] {
        assert_eq!(header.counting().info().index_to_world, wanted);
        assert_warns(&header.counting(), words);
    }
}

#[test]
fn bad_files() {
    for (header, words) in [
        (Mrc::new([1, 1, 1], 3), "complex 16-bit"),
        (Mrc::new([1, 1, 1], 4), "complex floats"),
        (Mrc::new([1, 1, 1], 7), "mode is 7"),
        (Mrc::new([1 << 24; 3], 2), "not possible"),
        (Mrc::new([9000; 3], 2), "cut short"),
        (Mrc::bytes().ints(92, &[i32::MAX]), "cut short"),
        (Mrc::bytes().ints(96, &[0xc0a0]).ints(108, &[0]), "DeltaVision"),
    ] {
        let file = header.file(&counting(24));
        [gzip(&file), file].into_iter().for_each(|file| assert_refused(import(file), words));
    }
    assert_warns(&import(Mrc::bytes().file(&counting(48))).unwrap(), "24 bytes longer");
}

#[test]
fn other_content_is_not_claimed() {
    let mut text = "words ".repeat(300).into_bytes();
    text[208..212].copy_from_slice(b"MAP ");
    let labels: Vec<_> = (2..500).flat_map(|at: u32| (at % 3 + 1).to_le_bytes()).collect();
    for content in [text, labels, vec![0; 2000], counting(255).repeat(8)] {
        assert_refused(import(content), "format is not known");
    }
    let folder = Folder::new();
    for extension in ["MRC", "map", "Ccp4", "rec", "st", "ali", "mrcs"] {
        let name = format!("a.{extension}");
        folder.write(&name, Mrc::bytes().ints(64, &[0; 3]).stamped(false, &[0; 8], &counting(24)));
        assert_eq!(values(&folder.open(&name).unwrap()), counted(24));
    }
    folder.write("a.map", [0; 2000]);
    assert_refused(folder.open("a.map"), "does not start with an MRC header");
    folder.write("a.map", "hello");
    assert_refused(folder.open("a.map"), "cut short");
}
