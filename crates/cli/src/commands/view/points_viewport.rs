//! Draws scattered points on a thread of its own, so that the window never waits for the ray caster or a local octree.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use anyhow::anyhow;
use volpage::glam::{DVec3, UVec2, Vec3};
use volpage::{Detail, Image, TransferFunction, View, wgpu};
use volpage_headless::gpu::GpuHandle;
use volpage_points::{PointTree, PointsError, RoiId};

use super::input::PointCloud;
use super::state::scene::{ToolKind, ViewerScene};
use super::state::status::{TreeStats, ViewerStatus};
use super::volume_viewport::picture_texture;

/// A picture is drawn in bands of this many rows for each core, and can be cancelled between bands.
const BAND_ROWS: u32 = 32;

/// All that decides a picture.
#[derive(Clone, PartialEq)]
struct PointsJob {
    view: View,
    transfer: TransferFunction,
    depth: Option<u32>,
    /// Two corners and a depth for each region, by tool id.
    regions: BTreeMap<u32, ([DVec3; 2], u32)>,
    background: Vec3,
}

impl PointsJob {
    fn new(scene: &ViewerScene, size: UVec2, downsampling: u32) -> Self {
        let mut view = scene.view(size);
        view.size = (size / downsampling).max(UVec2::ONE);
        // A draft keeps the cells of the whole picture, as far as its pixels can show them.
        if let Detail::PixelsPerVoxel(pixels) = &mut view.detail {
            *pixels = (*pixels / f64::from(downsampling)).max(pixels.min(1.0));
        }
        let regions = scene.tools_on(ToolKind::Region).zip(scene.regions()).map(|(tool, region)| {
            (tool.id, ([-0.5, 0.5].map(|side| region.to_world.transform_point3(DVec3::splat(side))), region.level))
        });
        Self {
            view,
            transfer: scene.channels[&scene.channel()].look.transfer.clone(),
            depth: scene.points.and_then(|points| points.depth),
            regions: regions.collect(),
            background: scene.background,
        }
    }
}

struct PointsPicture {
    image: Image,
    /// The picture over the background, as RGBA8.
    bytes: Vec<u8>,
    took: Duration,
    figures: TreeStats,
}

pub struct PointsViewport {
    gpu: GpuHandle,
    jobs: Sender<PointsJob>,
    /// Finished pictures, with `None` for a cancelled one.
    results: Receiver<Result<Option<PointsPicture>, PointsError>>,
    is_cancelled: Arc<AtomicBool>,
    /// The job that is being drawn or shown.
    latest: Option<PointsJob>,
    /// The downsampling factor of the picture that is under way.
    awaited: Option<u32>,
    pub image: Image,
    pub picture: wgpu::TextureView,
}

impl PointsViewport {
    pub fn new(gpu: GpuHandle, cloud: Arc<PointCloud>) -> anyhow::Result<Self> {
        let (jobs, queue) = mpsc::channel();
        let (outbox, results) = mpsc::channel();
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = is_cancelled.clone();
        std::thread::Builder::new().name("volpage points".to_owned()).spawn(move || {
            let mut tree = cloud.tree.lock().unwrap_or_else(PoisonError::into_inner);
            let mut ids = BTreeMap::new();
            queue.iter().try_for_each(|job| outbox.send(draw(&mut tree, &mut ids, &job, &flag)).ok())
        })?;
        let image = Image::new(UVec2::ONE);
        let picture = picture_texture(&gpu, UVec2::ONE);
        Ok(Self { gpu, jobs, results, is_cancelled, latest: None, awaited: None, image, picture })
    }

    pub fn is_busy(&self) -> bool {
        self.awaited.is_some()
    }

    /// Starts a picture of `size / downsampling` pixels, unless that picture is already shown.
    pub fn start(&mut self, scene: &ViewerScene, size: UVec2, downsampling: u32) {
        let max_side = self.gpu.device.limits().max_texture_dimension_2d.min(View::MAX_SIDE);
        let job = PointsJob::new(scene, size.min(UVec2::splat(max_side)), downsampling);
        if self.latest.as_ref() != Some(&job) {
            self.is_cancelled.store(false, Ordering::Relaxed);
            self.latest = Some(job.clone());
            self.awaited = Some(downsampling);
            // If the thread has ended, `collect` says so.
            _ = self.jobs.send(job);
        }
    }

    /// Stops the picture that is under way after its present band.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Shows the picture that was under way if it is done, and returns its downsampling factor and its rays' time.
    pub fn collect(&mut self, status: &mut ViewerStatus) -> Option<(u32, Duration)> {
        let downsampling = self.awaited?;
        let result = match self.results.try_recv() {
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => Err(anyhow!("the thread that draws the points has ended")),
            Ok(result) => result.map_err(anyhow::Error::from),
        };
        self.awaited = None;
        let Some(PointsPicture { image, bytes, took, figures }) =
            result.map_err(|error| status.log_error(error)).ok()?
        else {
            self.latest = None;
            return None;
        };
        if image.size() != self.image.size() {
            self.picture = picture_texture(&self.gpu, image.size());
        }
        let texture = self.picture.texture();
        let bytes_per_row = Some(4 * image.size().x);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
        self.gpu.queue.write_texture(texture.as_image_copy(), &bytes, layout, texture.size());
        self.image = image;
        status.tree = figures;
        Some((downsampling, took))
    }
}

impl Drop for PointsViewport {
    fn drop(&mut self) {
        self.cancel();
    }
}

/// Updates the tree's regions and draws a job. `ids` maps each tool to its region in the tree.
fn draw(
    tree: &mut PointTree,
    ids: &mut BTreeMap<u32, RoiId>,
    job: &PointsJob,
    is_cancelled: &AtomicBool,
) -> Result<Option<PointsPicture>, PointsError> {
    ids.extract_if(.., |tool, _| !job.regions.contains_key(tool)).try_for_each(|(_, id)| tree.remove_roi(id))?;
    for (tool, &(corners, depth)) in &job.regions {
        match ids.get(tool) {
            Some(&id) if tree.rois().any(|it| (it.id, it.bounds, it.depth) == (id, corners, depth)) => {}
            Some(&id) => tree.set_roi(id, corners, depth)?,
            None => _ = ids.insert(*tool, tree.add_roi(corners, depth)?),
        }
    }

    let start = Instant::now();
    let size = job.view.size;
    let mut image = Image::new(job.view.size);
    let rows = BAND_ROWS * std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32);
    for (top, band) in (0..).step_by(rows as usize).zip(image.pixels_mut().chunks_mut((size.x * rows) as usize)) {
        if is_cancelled.load(Ordering::Relaxed) {
            return Ok(None);
        }
        band.copy_from_slice(tree.render(&job.view.rows(top..top + rows), &job.transfer, job.depth)?.pixels());
    }
    let took = start.elapsed();

    let bytes = image.to_rgb8(job.background).chunks(3).flat_map(|rgb| [rgb[0], rgb[1], rgb[2], u8::MAX]).collect();
    let of_tool = |(&tool, &id): (&u32, &RoiId)| Some((tool, tree.rois().find(|region| region.id == id)?));
    let figures = TreeStats { memory_bytes: tree.memory_bytes(), regions: ids.iter().filter_map(of_tool).collect() };
    Ok(Some(PointsPicture { image, bytes, took, figures }))
}
