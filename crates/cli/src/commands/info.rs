use std::path::PathBuf;

use indicatif::HumanBytes;
use serde_json::json;
use volpage::glam::{DVec3, UVec3};
use volpage::{BrickSource, Channel};
use volpage_headless::args::remote::RemoteArgs;
use volpage_headless::report::CommandReport;

/// Describe a .vpg file
#[derive(clap::Args)]
pub struct InfoArgs {
    /// The .vpg file, by its path or its http(s) address
    volume: PathBuf,
    #[command(flatten)]
    remote: RemoteArgs,
}

pub fn run(args: &InfoArgs) -> anyhow::Result<CommandReport> {
    let file = args.remote.open(&args.volume)?;
    let info = file.info();
    let levels = file.octree().levels();
    let [x_axis, y_axis, z_axis, origin] = info.index_to_world.to_cols_array_2d();
    let json = json!({
        "dims": info.dims.to_array(),
        "frames": info.frames,
        "fps": info.frames_per_second,
        "channels": info.channels.iter().map(|channel| &channel.name).collect::<Vec<_>>(),
        "labels": info.channels.iter().map(|channel| channel.is_labels).collect::<Vec<_>>(),
        "ranges": info.channels.iter().map(Channel::range).collect::<Vec<_>>(),
        "scaling": info.channels.iter().map(|channel| [channel.scale, channel.offset]).collect::<Vec<_>>(),
        "spacing": info.spacing().to_array(),
        "origin": origin,
        "axes": [x_axis, y_axis, z_axis],
        "levels": levels,
        "brick": info.brick_size.edge(),
        "dtype": info.voxel_type.name(),
        "codec": file.codec().name(),
        "max_error": file.max_error(),
        "bytes": file.file_bytes(),
    });

    let UVec3 { x, y, z } = info.dims;
    let triple = |vector: DVec3| vector.as_vec3().to_array().map(|number| (number + 0.0).to_string()).join(", ");
    let rate = info.frames_per_second.map_or(String::new(), |rate| format!(", {} a second", rate as f32));
    let bound = file.max_error().map_or(String::new(), |error| format!(", within {error}"));
    let mut lines = vec![
        format!("dims     {x} x {y} x {z} of {}", info.voxel_type),
        format!("spacing  {}", triple(info.spacing())),
        format!("origin   {}", triple(origin.into())),
        format!("frames   {}{rate}", info.frames),
        format!("levels   {levels}, in bricks of {}", info.brick_size.edge()),
        format!("codec    {}{bound}", file.codec()),
        format!("size     {} for {} of voxels", HumanBytes(file.file_bytes()), HumanBytes(info.total_bytes())),
    ];
    lines.extend(info.channels.iter().map(|channel| {
        let name = &channel.name;
        let kind = if channel.is_labels { "labels " } else { "" };
        match channel.range() {
            Some([min, max]) => format!("channel  {name:?}, {kind}from {} to {}", min as f32, max as f32),
            None => format!("channel  {name:?}, {kind}with no finite value"),
        }
    }));
    Ok(CommandReport::answer(json, lines.join("\n")))
}
