//! What the viewer has opened.

use std::sync::{Arc, Mutex};

use volpage::{BrickSource, Layer, Look, SourceError, TransferFunction, VolumeInfo};
use volpage_headless::scene::LoadedScene;
use volpage_points::PointTree;

#[derive(Clone)]
pub enum ViewerInput {
    Volume(Arc<dyn BrickSource>),
    Scene(Arc<OpenScene>),
    Points(Arc<PointCloud>),
}

/// An open scene file.
pub struct OpenScene {
    pub loaded: LoadedScene,
    /// The grid around all the volumes, which the camera and the timeline go by.
    pub extent: VolumeInfo,
}

impl ViewerInput {
    pub fn name(&self) -> &str {
        match self {
            Self::Volume(source) => source.name(),
            Self::Scene(scene) => scene.loaded.name(),
            Self::Points(cloud) => &cloud.name,
        }
    }

    pub fn info(&self) -> &VolumeInfo {
        match self {
            Self::Volume(source) => source.info(),
            Self::Scene(scene) => &scene.extent,
            Self::Points(cloud) => &cloud.info,
        }
    }

    pub fn suggest_look(&self, layer: Layer) -> Result<Look, SourceError> {
        match self {
            Self::Volume(source) => volpage::suggest_look(&**source, layer),
            // A scene's looks are its file's, so this one is never drawn.
            Self::Scene(_) => Ok(Look::isosurface(0.0, [0.0; 3]).expect("the control point is valid")),
            Self::Points(cloud) => Ok(Look::new(cloud.suggested.clone())),
        }
    }

    /// The bytes that have been read of volumes. `None` for scattered points.
    pub fn bytes_read(&self) -> Option<u64> {
        match self {
            Self::Volume(source) => Some(source.bytes_read()),
            Self::Scene(scene) => Some(scene.loaded.bytes_read()),
            Self::Points(_) => None,
        }
    }

    pub fn cloud(&self) -> Option<&PointCloud> {
        if let Self::Points(cloud) = self { Some(cloud) } else { None }
    }
}

/// Scattered points, with the figures that the panels show.
pub struct PointCloud {
    name: String,
    /// The points' bounding box, with their values as the one channel.
    info: VolumeInfo,
    suggested: TransferFunction,
    pub points: usize,
    pub skipped: u64,
    pub depth: u32,
    /// The drawing thread holds this lock for as long as it runs, so the window's thread must never take it.
    pub tree: Mutex<PointTree>,
}

impl PointCloud {
    pub fn new(name: String, tree: PointTree) -> Self {
        let mut info = tree.volume_info();
        info.channels[0].histogram = Some(tree.points().iter().map(|point| point.value()).collect());
        let suggested = tree.suggest_transfer();
        let points = tree.points().len();
        let skipped = tree.skipped();
        Self { name, info, suggested, points, skipped, depth: tree.depth(), tree: Mutex::new(tree) }
    }
}
