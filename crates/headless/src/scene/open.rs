//! Opens what `render`, `play` and `view` take: a scene file, or a plain volume in any format.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::{anyhow, ensure};
use volpage::glam::Vec3;
use volpage::{BrickSource, Storage, VpgFile};
use volpage_points::PointTree;

use super::keys::MAX_FILE_BYTES;
use super::{LoadedScene, is_scene_file};
use crate::args::camera::CameraArgs;
use crate::args::foreign::ForeignArgs;
use crate::args::look::LookArgs;
use crate::args::remote::{self, RemoteArgs};
use crate::failure::ProtectedFiles;
use crate::input::{self, VpgStorage};

/// The flags that open a scene and say how it appears.
#[derive(clap::Args)]
pub struct SceneArgs {
    /// The flags for the look.
    #[command(flatten)]
    pub look: LookArgs,
    /// The flags for the camera.
    #[command(flatten)]
    pub camera: CameraArgs,
    /// The flags for importers.
    #[command(flatten)]
    pub foreign: ForeignArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

impl SceneArgs {
    /// Opens a scene file or a volume. A plain volume must have `frame`, whose values suggest its look.
    pub fn open(&self, path: &Path, frame: u32) -> anyhow::Result<LoadedScene> {
        self.open_through(path, frame, |storage| storage)
    }

    /// As [`open`](Self::open), and reads each file through what `wrap` makes of its storage.
    pub fn open_through(
        &self,
        path: &Path,
        frame: u32,
        mut wrap: impl FnMut(Arc<dyn Storage>) -> Arc<dyn Storage>,
    ) -> anyhow::Result<LoadedScene> {
        self.look.check()?;
        let mut inputs = ProtectedFiles::default();
        let mut read = |stored: VpgStorage| VpgStorage { storage: wrap(stored.storage), ..stored }.open().map(Arc::new);
        let mut scene = if is_scene_file(path) {
            let mut open = |file: &Path, options: &ForeignArgs| read(self.open_member(file, options, &mut inputs)?);
            LoadedScene::parse(path, &read_scene_file(path)?, &self.look, &mut open)?
        } else if input::is_vpg(path, &self.foreign) {
            let file = read(input::open_vpg(path, &self.remote)?)?;
            let channels = self.look.channels.iter().map(|wanted| input::channel(file.info(), file.name(), wanted));
            let channels = channels.collect::<anyhow::Result<Vec<_>>>()?;
            self.plain_scene(file, frame, &channels)?
        } else {
            // The temporary file has only the named channels, in the flags' order.
            let file = read(input::build_temporary(path, &self.look.needed_channels(), &self.foreign, &mut inputs)?)?;
            self.plain_scene(file, frame, &Vec::from_iter(0..self.look.channels.len() as u32))?
        };
        inputs.add(path);
        self.look.tf.iter().for_each(|preset| inputs.add(preset));
        scene.inputs.merge(inputs);
        if let Some(background) = self.look.background {
            scene.background = background;
            scene.sky = Vec3::ZERO;
        }
        Ok(scene)
    }

    fn plain_scene(&self, file: Arc<VpgFile>, frame: u32, channels: &[u32]) -> anyhow::Result<LoadedScene> {
        let layer = input::layer(&file, None, frame)?;
        let looks = self.look.plain_looks(&file, layer.frame, channels)?;
        Ok(LoadedScene::of_file(file, looks))
    }

    /// Opens a file that a scene names. Flags for importers replace its own `options`, unless it is a `.vpg` file.
    fn open_member(
        &self,
        path: &Path,
        options: &ForeignArgs,
        inputs: &mut ProtectedFiles,
    ) -> anyhow::Result<VpgStorage> {
        inputs.add(path);
        if remote::address(path).is_some() || input::is_vpg(path, options) {
            return input::open_vpg(path, &self.remote);
        }
        let options = if self.foreign == ForeignArgs::default() { options } else { &self.foreign };
        let name = path.display();
        ensure!(!is_scene_file(path), "{name}: a scene cannot hold another scene file");
        ensure!(
            options.is_raw() || !PointTree::recognises(path),
            "{name}: scattered points cannot join a scene: make a volume of them with `volpage points --bake`"
        );
        input::build_temporary(path, &[], options, inputs)
    }
}

/// Reads up to a byte more than the size limit, which the parser then refuses.
fn read_scene_file(path: &Path) -> anyhow::Result<Vec<u8>> {
    // Opening a pipe would wait for a writer.
    ensure!(path.is_file() || !path.exists(), "{}: it is not a regular file", path.display());
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| anyhow!("{}: {error}", path.display()))?;
    Ok(bytes)
}
