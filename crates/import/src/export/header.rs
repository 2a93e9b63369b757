//! The formats that are written. Each is a header and then the voxels, little-endian and x fastest.

use std::path::Path;

use glam::{DAffine3, DVec3, UVec3};
use volpage_store::VoxelType;

use crate::text::has_extension;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ExportFormat {
    Npy,
    Nrrd,
    Raw,
}

impl ExportFormat {
    pub(super) fn of(target: &Path) -> Option<Self> {
        let formats = [("npy", Self::Npy), ("nrrd", Self::Nrrd), ("raw", Self::Raw)];
        formats.into_iter().find(|(extension, _)| has_extension(target, extension)).map(|(_, format)| format)
    }

    /// The format's name for a type, if it can hold that type. Every format holds f32.
    pub(super) fn type_name(self, voxel_type: VoxelType) -> Option<&'static str> {
        let (npy, nrrd) = match voxel_type {
            VoxelType::U8 => ("|u1", Some("uint8")),
            VoxelType::I8 => ("|i1", Some("int8")),
            VoxelType::U16 => ("<u2", Some("uint16")),
            VoxelType::I16 => ("<i2", Some("int16")),
            VoxelType::F16 => ("<f2", None),
            VoxelType::F32 => ("<f4", Some("float")),
            _ => return None,
        };
        match self {
            Self::Npy => Some(npy),
            Self::Nrrd => nrrd,
            Self::Raw => Some(voxel_type.name()),
        }
    }

    pub(super) fn header(self, dims: UVec3, voxel_type: VoxelType, index_to_world: DAffine3) -> Vec<u8> {
        let type_name = self.type_name(voxel_type).expect("the written type is one that the format holds");
        match self {
            Self::Npy => npy(dims, type_name),
            Self::Nrrd => nrrd(dims, type_name, index_to_world).into_bytes(),
            Self::Raw => Vec::new(),
        }
    }
}

fn npy(UVec3 { x, y, z }: UVec3, type_name: &str) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let fields = format!("{{'descr': '{type_name}', 'fortran_order': False, 'shape': ({z}, {y}, {x}), }}");
    // Spaces and a line break bring the voxels to a multiple of 64 bytes.
    let before = MAGIC.len() + size_of::<u16>();
    let width = (before + fields.len() + 1).next_multiple_of(64) - before - 1;
    let text = format!("{fields:width$}\n");
    [MAGIC, &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}

fn nrrd(dims: UVec3, type_name: &str, index_to_world: DAffine3) -> String {
    // Debug prints the fewest digits that read back exactly.
    let vector = |column| {
        let DVec3 { x, y, z } = DVec3::from_array(column);
        format!("({x:?},{y:?},{z:?})")
    };
    let [x, y, z, origin] = index_to_world.to_cols_array_2d().map(vector);
    format!(
        "NRRD0004\ntype: {type_name}\ndimension: 3\nspace dimension: 3\nsizes: {} {} {}\n\
         space directions: {x} {y} {z}\nkinds: domain domain domain\nendian: little\nencoding: raw\n\
         space origin: {origin}\n\n",
        dims.x, dims.y, dims.z
    )
}
