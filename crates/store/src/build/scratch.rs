use std::io;
use std::path::Path;

use glam::UVec3;
use volpage_octree::Region;

use crate::storage::{Buffer, Medium};
use crate::{DenseLayout, VolumeInfo};

/// A whole level as a plain array, between the pass that halves it and the pass that cuts it into bricks.
pub(super) struct Scratch {
    layout: DenseLayout,
    medium: Box<dyn Medium>,
}

impl Scratch {
    /// In memory up to `memory_bytes`, and past that in a nameless file in `folder`.
    pub(super) fn new(dims: UVec3, info: &VolumeInfo, memory_bytes: u64, folder: Option<&Path>) -> io::Result<Self> {
        let bytes = info.region_bytes(Region::whole(dims));
        let medium: Box<dyn Medium> = match folder {
            Some(folder) if bytes > memory_bytes => Box::new(tempfile::tempfile_in(folder)?),
            _ => Box::new(Buffer(vec![0; bytes as usize].into())),
        };
        Ok(Self { layout: DenseLayout::new(0, dims, info.voxel_type.bytes()), medium })
    }

    pub(super) fn read(&self, region: Region, voxels: &mut [u8]) -> io::Result<()> {
        self.layout.read(&*self.medium, region, voxels)
    }

    pub(super) fn write(&self, region: Region, voxels: &[u8]) -> io::Result<()> {
        self.layout.write(&*self.medium, region, voxels)
    }
}
