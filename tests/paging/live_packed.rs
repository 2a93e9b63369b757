//! A packed source that changes, on GPUs that take its blocks and on those that do not.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use volpage::glam::{UVec3, uvec3};
use volpage::plan::{GpuLimits, Mapping};
use volpage::policy::BuiltIn;
use volpage::*;

use crate::device::MockGpu;
use crate::live_edits::all_bricks;
use crate::source::{budgets, pager};

/// Past the border of the first brick, and in the last of its blocks.
const CHANGED: UVec3 = uvec3(18, 5, 5);

/// Serves one of two files, which differ in one voxel.
struct SwitchedSource([VpgFile; 2], AtomicUsize);

impl SwitchedSource {
    fn file(&self) -> &VpgFile {
        &self.0[self.1.load(Ordering::Relaxed)]
    }
}

impl BrickSource for SwitchedSource {
    fn info(&self) -> &VolumeInfo {
        self.0[0].info()
    }

    fn codec(&self) -> Codec {
        self.file().codec()
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.file().read(layer, brick, voxels)
    }

    fn read_blocks(&self, layer: Layer, brick: BrickId, blocks: &mut [u8]) -> Result<(), SourceError> {
        self.file().read_blocks(layer, brick, blocks)
    }
}

/// Runs some frames that request every brick, and gives the texels of each.
fn show(pager: &mut Pager, device: &mut MockGpu, id: VolumeId) -> Vec<Vec<u8>> {
    let keys = Vec::from_iter(
        all_bricks(pager.volume(id).unwrap().source()).into_iter().map(|brick| BrickKey::new(id, brick)),
    );
    for _ in 0..4 {
        keys.iter().for_each(|&key| assert!(pager.request(key).is_ok()));
        device.apply(pager.update());
        while pager.load_next().is_some() {}
    }
    let texels = |&key: &BrickKey| match device.look_up(pager, key).unwrap().mapping {
        Some(Mapping::Slot { brick, slot, .. }) if brick == key.brick => device.texels(pager, id, slot).to_vec(),
        other => panic!("{key}: {other:?}"),
    };
    keys.iter().map(texels).collect()
}

#[test]
fn a_change_reaches_every_brick_that_has_its_block() {
    let folder = tempfile::tempdir().unwrap();
    let files = [0.0, 255.0].map(|value| {
        let info = VolumeInfo::new(uvec3(64, 16, 16), VoxelType::U8).with_brick_size(BrickSize::B16);
        let field =
            ProceduralSource::new(
                info,
                move |_, at, _| if at.as_uvec3() == CHANGED { value } else { 4.3 * at.x.floor() as f32 },
            );
        let path = folder.path().join(format!("{value}.vpg"));
        build(&field.unwrap(), &path, &BuildOptions::default().with_codec(Packing::Bc4)).unwrap();
        VpgFile::open(path).unwrap()
    });
    let source = Arc::new(SwitchedSource(files, AtomicUsize::new(0)));
    for has_blocks in [false, true] {
        let start = || {
            let mut pager = pager(budgets(200, 200, 20), BuiltIn::Demand.create());
            pager.reset_gpu(GpuLimits::default().with_blocks(has_blocks)).unwrap();
            (pager.add(Volume::new(source.clone()).unwrap()).unwrap(), MockGpu::new(&pager), pager)
        };
        let (id, mut device, mut live) = start();
        let before = show(&mut live, &mut device, id);
        source.1.fetch_xor(1, Ordering::Relaxed);
        live.invalidate(id, Region::new(CHANGED, CHANGED + 1)).unwrap();
        let after = show(&mut live, &mut device, id);
        let (id, mut device, mut fresh) = start();
        assert!(after == show(&mut fresh, &mut device, id) && after[0] != before[0] && after.last() != before.last());
    }
}
