use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::HumanBytes;
use serde_json::{Value, json};
use volpage::glam::{DVec3, UVec2, Vec3};
use volpage::{BuildOptions, Octree, OutputFile, VoxelReader};
use volpage_headless::args::camera::CameraArgs;
use volpage_headless::build::write_vpg;
use volpage_headless::failure::{refuse_overwrite, unwritable, wrong_call};
use volpage_headless::parse;
use volpage_headless::picture::{PictureFile, PictureFormat};
use volpage_headless::report::{CommandReport, notice};
use volpage_headless::tone_map::ToneMapping;
use volpage_points::PointTree;

use crate::scattered::ScatteredArgs;

/// Describe, draw or bake scattered points: positions and values with no grid
#[derive(clap::Args)]
pub struct PointsArgs {
    /// A CSV, TSV, XYZ or PLY file, or a tree from --save
    table: PathBuf,
    /// Draw the points into this PNG
    #[arg(short, long, value_name = "OUT.png")]
    output: Option<PathBuf>,
    /// Draw no deeper than this outside the regions. The root is 0 [default: to the leaves, or to the size of a pixel]
    #[arg(long, value_name = "K")]
    depth: Option<u32>,
    /// Draw this box from a local octree of that depth. Repeats, and where boxes meet the smallest is drawn
    #[arg(long = "roi", value_name = "x0,y0,z0,x1,y1,z1:DEPTH", value_parser = region, allow_hyphen_values = true)]
    regions: Vec<([DVec3; 2], u32)>,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1024x768")]
    size: UVec2,
    /// A ParaView preset, whose opacity is that of one point [default: picked from the values]
    #[arg(long, value_name = "PRESET.json")]
    tf: Option<PathBuf>,
    /// From 0 to 1, or from 0 to 255 if any part is above 1
    #[arg(long, value_name = "R,G,B", value_parser = parse::colour, allow_hyphen_values = true, default_value = "0,0,0")]
    background: Vec3,
    /// Save the points and their tree, which then open in place of TABLE without being parsed or sorted
    #[arg(long, value_name = "OUT.vpt")]
    save: Option<PathBuf>,
    /// Turn all the points into a volume
    #[arg(long, value_name = "OUT.vpg")]
    bake: Option<PathBuf>,
    /// The baked volume's voxels along its longest side [default: a voxel for the usual gap between points, up to 1024]
    #[arg(long, value_name = "VOXELS", requires = "bake")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(Octree::MAX_EDGE)))]
    resolution: Option<u32>,
    #[command(flatten)]
    scattered: ScatteredArgs,
    #[command(flatten)]
    camera: CameraArgs,
}

fn region(text: &str) -> Result<([DVec3; 2], u32), String> {
    let form = || "expected two corners and a depth, x0,y0,z0,x1,y1,z1:DEPTH".to_owned();
    let (corners, depth) = text.split_once(':').ok_or_else(form)?;
    let (middle, _) = corners.match_indices(',').nth(2).ok_or_else(form)?;
    let [low, high] =
        [&corners[..middle], &corners[middle + 1..]].map(|corner| parse::vector(corner).map_err(|_| form()));
    let low = low?;
    let high = high?;
    if high.cmplt(low).any() {
        return Err("no end may be below its start".to_owned());
    }
    let depth = depth.trim().parse().ok().filter(|&depth| depth <= PointTree::MAX_DEPTH);
    Ok(([low, high], depth.ok_or_else(|| format!("the depth runs from 0 to {}", PointTree::MAX_DEPTH))?))
}

impl PointsArgs {
    /// Finds a bad path before the work is done.
    fn check_outputs(&self) -> anyhow::Result<()> {
        self.output.as_deref().map(PictureFormat::of).transpose()?;
        let mut places = Vec::new();
        for output in [&self.output, &self.save, &self.bake].into_iter().flatten() {
            [&self.table].into_iter().chain(&self.tf).try_for_each(|input| refuse_overwrite(input, output))?;
            let probe = OutputFile::create(output).map_err(|error| unwritable(output, &error))?;
            let place = (probe.folder().canonicalize().ok(), output.file_name());
            if places.contains(&place) {
                return Err(wrong_call(format_args!("{}: two outputs have this name", output.display())));
            }
            places.push(place);
        }
        Ok(())
    }

    fn draw(&self, tree: &PointTree, path: &Path) -> anyhow::Result<()> {
        let (view, _) = self.camera.view(&tree.volume_info(), self.size, None, 1.0)?;
        let transfer = match &self.tf {
            Some(preset) => volpage_import::read_paraview_preset(preset, Some(tree.value_range()))?,
            None => tree.suggest_transfer(),
        };
        let image = tree.render(&view, &transfer, self.depth).map_err(wrong_call)?;
        PictureFile::create(path)?.write(image, &ToneMapping::over(self.background))
    }
}

pub fn run(args: &PointsArgs) -> anyhow::Result<CommandReport> {
    let start = Instant::now();
    args.check_outputs()?;
    let mut tree = args.scattered.open(&args.table)?;
    let open_seconds = start.elapsed().as_secs_f64();
    for &(corners, depth) in &args.regions {
        tree.add_roi(corners, depth).map_err(|error| wrong_call(format_args!("--roi: {error}")))?;
    }
    for [low, high] in tree.rois().filter(|region| region.points == 0).map(|region| region.bounds) {
        notice(format_args!("warning: the region from {low} to {high} holds no points, or has no thickness"));
    }

    let (mut json, mut lines) = describe(&tree);
    if let Some(path) = &args.output {
        args.draw(&tree, path)?;
        json["output"] = json!(path.display().to_string());
        lines.push(format!("drew     {}", path.display()));
    }
    if let Some(path) = &args.save {
        tree.save(path)?;
        json["saved"] = json!(path.display().to_string());
        lines.push(format!("saved    {}", path.display()));
    }
    if let Some(path) = &args.bake {
        let voxels = tree.voxels(args.resolution).map_err(wrong_call)?;
        let bytes = write_vpg(&voxels, path, &BuildOptions::default())?.file_bytes;
        let dims = voxels.info().dims;
        json["baked"] = json!({ "output": path.display().to_string(), "dims": dims.to_array(), "bytes": bytes });
        lines.push(format!(
            "baked    {}: {} x {} x {} in {}",
            path.display(),
            dims.x,
            dims.y,
            dims.z,
            HumanBytes(bytes)
        ));
    }
    (json["open_seconds"], json["seconds"]) = (json!(open_seconds), json!(start.elapsed().as_secs_f64()));
    let only_describes = args.output.is_none() && args.save.is_none() && args.bake.is_none();
    Ok(if only_describes {
        CommandReport::answer(json, lines.join("\n"))
    } else {
        CommandReport::message(json, lines.join("\n"))
    })
}

fn describe(tree: &PointTree) -> (Value, Vec<String>) {
    let [low, high] = tree.bounds();
    let [least, greatest] = tree.value_range();
    let regions = tree.rois().map(|region| {
        let bounds = region.bounds.map(|corner| corner.to_array());
        json!({ "bounds": bounds, "depth": region.depth, "points": region.points, "nodes": region.nodes })
    });
    let json = json!({
        "points": tree.points().len(),
        "skipped": tree.skipped(),
        "bounds": [low.to_array(), high.to_array()],
        "mean": tree.mean(),
        "range": [least, greatest],
        "columns": tree.columns(),
        "depth": tree.depth(),
        "nodes": tree.node_count(),
        "rois": regions.collect::<Vec<_>>(),
    });
    let mut lines = vec![format!("points   {}, and {} rows skipped", tree.points().len(), tree.skipped())];
    lines.extend(tree.columns().map(|columns| format!("columns  {}", columns.join(", "))));
    lines.extend([
        format!("bounds   {low} to {high}"),
        format!("values   {} to {}, with a mean of {}", least as f32, greatest as f32, tree.mean() as f32),
        format!("tree     {} nodes, down to depth {}", tree.node_count(), tree.depth()),
    ]);
    lines.extend(tree.rois().map(|region| format!("region   {} points in {} nodes", region.points, region.nodes)));
    (json, lines)
}
