//! Checks the keys of a scene file, and makes a [`LoadedScene`] of them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{anyhow, bail, ensure};
use serde_json::Value;
use volpage::glam::{DAffine3, DMat4, DQuat, DVec3, EulerRot, Vec3};
use volpage::{BrickSource, ClipPlane, Inside, Roi, Style, Tolerance, VolumeInfo, VpgFile};

use super::keys::{
    BoxKeys, CameraKeys, InsideKey, ScaleKey, SceneKeys, StyleKey, ToleranceKey, TransferKey, VolumeKeys,
};
use super::look::{FireSpec, LookSpec};
use super::{ClipTiming, LoadedScene, LookFactors, PlacedVolume, SolidBox, frame_at, frames_per_second};
use crate::args::camera::CameraArgs;
use crate::args::foreign::ForeignArgs;
use crate::args::look::LookArgs;
use crate::args::remote;
use crate::failure::{classified, is_wrong_call};
use crate::{input, parse};

/// The greatest magnitude of a coordinate or a time, which keeps the GPU's 32-bit floats finite.
const MAX_MAGNITUDE: f64 = 1e18;
/// The greatest colour, multiplier or speed.
const MAX_FACTOR: f32 = 1e6;
/// The most control points in all of a scene's transfer functions, since many volumes can name one large preset.
const MAX_CONTROL_POINTS: usize = 1 << 21;
const DEFAULT_BOX_COLOUR: Vec3 = Vec3::splat(0.5);

/// Opens a volume that a scene names, by its path or address and its import options.
pub type FileOpener<'a> = dyn FnMut(&Path, &ForeignArgs) -> anyhow::Result<Arc<VpgFile>> + 'a;

/// Whether `path` names a scene file: a local `.json` other than a Zarr store's own.
pub fn is_scene_file(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json"))
        && path.file_name().is_some_and(|name| name != "zarr.json")
        && remote::address(path).is_none()
        && !path.is_dir()
}

impl LoadedScene {
    /// Makes the scene of the file at `path`, which holds `bytes`. `flags` override its looks. `open` is called once
    /// for each distinct file.
    pub fn parse(path: &Path, bytes: &[u8], flags: &LookArgs, open: &mut FileOpener) -> anyhow::Result<Self> {
        let name = path.display().to_string();
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut loader = SceneLoader { folder, flags, open, opened: Vec::new(), scene: Self::default() };
        let loaded = SceneKeys::parse(bytes).and_then(|keys| loader.load(keys));
        // With no flag for a look, a fault can only be the file's.
        let has_flags = *flags != LookArgs::default();
        loaded.map_err(|error| classified(has_flags && is_wrong_call(&error), format_args!("{name}: {error}")))?;
        loader.scene.inputs.add(path);
        Ok(Self { scene_file: Some(name), ..loader.scene })
    }
}

struct SceneLoader<'a, 'b> {
    /// The folder that the scene's paths are relative to.
    folder: &'a Path,
    flags: &'a LookArgs,
    open: &'a mut FileOpener<'b>,
    /// The canonical path and the import options of each of the scene's files.
    opened: Vec<(PathBuf, ForeignArgs)>,
    scene: LoadedScene,
}

impl SceneLoader<'_, '_> {
    fn load(&mut self, keys: SceneKeys) -> anyhow::Result<()> {
        self.scene.camera = camera(&keys.camera).map_err(|error| anyhow!("camera: {error}"))?;
        self.scene.sky = colour("sky", keys.sky)?;
        for (index, keys) in keys.boxes.iter().enumerate() {
            self.scene.boxes.push(solid_box(keys).map_err(|error| anyhow!("boxes[{index}]: {error}"))?);
        }
        for (index, keys) in keys.volumes.iter().enumerate() {
            let added = self.add_volume(keys);
            added.map_err(|error| classified(is_wrong_call(&error), format_args!("volumes[{index}]: {error}")))?;
        }
        Ok(())
    }

    fn add_volume(&mut self, keys: &VolumeKeys) -> anyhow::Result<()> {
        let transform = transform(keys)?;
        let factors = look_factors(keys)?;
        let mut spec = look_spec(keys)?;
        if let Some(TransferKey::Preset(preset)) = &mut spec.transfer {
            *preset = self.folder.join(&preset);
            // Reading a pipe would wait for a writer.
            ensure!(preset.is_file() || !preset.exists(), "{}: it is not a regular file", preset.display());
            self.scene.inputs.add(preset);
        }

        let file = self.open_once(&keys.file, import_options(&keys.import)?)?;
        let source = &*self.scene.files[file];
        let info = source.info();
        for corner in info.corners() {
            position("the volume's corners", transform.transform_point3(corner).into())?;
        }
        let timing = timing(keys, info)?;
        let frame = frame_at(timing.start_frame, info.frames, timing.loops);
        let channels = self.flags.channels.iter().map(|wanted| input::channel(info, source.name(), wanted));
        let channels = channels.collect::<anyhow::Result<Vec<_>>>()?;
        for look in self.flags.looks(&spec, source, frame, &channels, transform)? {
            self.scene.volumes.push(PlacedVolume { file, look, transform, factors, timing });
        }

        let points = self.scene.volumes.iter().map(|volume| match &volume.look {
            volpage::ClipLook::Transfer(_, look) => look.transfer.points().len(),
            _ => 0,
        });
        ensure!(
            points.sum::<usize>() <= MAX_CONTROL_POINTS,
            "a scene takes at most {MAX_CONTROL_POINTS} control points"
        );
        Ok(())
    }

    /// Returns the file's index in the scene.
    fn open_once(&mut self, file: &Path, options: ForeignArgs) -> anyhow::Result<usize> {
        ensure!(!file.as_os_str().is_empty(), "`file` is empty");
        let path = if remote::address(file).is_some() { file.to_owned() } else { self.folder.join(file) };
        let key = (path.canonicalize().unwrap_or_else(|_| path.clone()), options);
        if let Some(index) = self.opened.iter().position(|opened| *opened == key) {
            return Ok(index);
        }
        self.scene.files.push((self.open)(&path, &key.1)?);
        self.opened.push(key);
        Ok(self.opened.len() - 1)
    }
}

fn position(key: &str, parts: [f64; 3]) -> anyhow::Result<DVec3> {
    ensure!(parts.iter().all(|part| part.abs() <= MAX_MAGNITUDE), "{key} must lie within {MAX_MAGNITUDE:e} of 0");
    Ok(parts.into())
}

fn factor(key: &str, value: f32) -> anyhow::Result<f32> {
    ensure!((0.0..=MAX_FACTOR).contains(&value), "`{key}` runs from 0 to {MAX_FACTOR}, and cannot be {value}");
    Ok(value)
}

fn colour(key: &str, [red, green, blue]: [f32; 3]) -> anyhow::Result<Vec3> {
    Ok(Vec3::new(factor(key, red)?, factor(key, green)?, factor(key, blue)?))
}

fn camera(keys: &CameraKeys) -> anyhow::Result<CameraArgs> {
    ensure!(keys.fov.is_none() || keys.ortho.is_none(), "give `fov` or `ortho`, not both");
    Ok(CameraArgs {
        eye: keys.eye.map(|eye| position("`eye`", eye)).transpose()?,
        target: keys.target.map(|target| position("`target`", target)).transpose()?,
        up: keys.up.map(DVec3::from),
        fov: keys.fov,
        ortho: keys.ortho,
    })
}

fn solid_box(keys: &BoxKeys) -> anyhow::Result<SolidBox> {
    let min = position("`min`", keys.min.unwrap_or([0.0; 3]))?;
    let max = keys.max.map_or(Ok(min + 1.0), |max| position("`max`", max))?;
    ensure!(min.cmple(max).all(), "`max` is below `min`");
    let colour = keys.colour.map_or(Ok(DEFAULT_BOX_COLOUR), |parts| colour("colour", parts))?;
    Ok(SolidBox { min, max, colour })
}

/// Applies `matrix`, `scale`, `rotate` and `translate`, in that order.
fn transform(keys: &VolumeKeys) -> anyhow::Result<DAffine3> {
    let matrix = keys.matrix.map_or(DAffine3::IDENTITY, |[x, y, z]| {
        DAffine3::from_mat4(DMat4::from_cols_array_2d(&[x, y, z, [0.0, 0.0, 0.0, 1.0]]).transpose())
    });
    let scale = match keys.scale {
        None => DVec3::ONE,
        Some(ScaleKey::Uniform(scale)) => DVec3::splat(scale),
        Some(ScaleKey::PerAxis(scale)) => scale.into(),
    };
    let [x, y, z] = keys.rotate.unwrap_or_default().map(f64::to_radians);
    let rotation = DQuat::from_euler(EulerRot::XYZEx, x, y, z);
    let translation = keys.translate.unwrap_or_default().into();
    let transform = DAffine3::from_scale_rotation_translation(scale, rotation, translation) * matrix;
    ensure!(
        transform.is_finite() && transform.matrix3.determinant().is_normal(),
        "`scale` and `matrix` must be finite, and must not flatten the volume"
    );
    Ok(transform)
}

fn look_factors(keys: &VolumeKeys) -> anyhow::Result<LookFactors> {
    Ok(LookFactors {
        tint: colour("tint", keys.tint.unwrap_or([1.0; 3]))?,
        density: factor("density", keys.density.unwrap_or(1.0))?,
        brightness: factor("brightness", keys.brightness.unwrap_or(1.0))?,
    })
}

fn timing(keys: &VolumeKeys, info: &VolumeInfo) -> anyhow::Result<ClipTiming> {
    let speed = keys.speed.unwrap_or(1.0);
    ensure!(speed.abs() <= MAX_FACTOR.into(), "`speed` must lie within {MAX_FACTOR} of 0");
    let start_frame = match (keys.time, keys.frame) {
        (Some(_), Some(_)) => bail!("give `time` or `frame`, not both"),
        (Some(seconds), None) => seconds * frames_per_second(info),
        (None, Some(frame)) => frame,
        (None, None) if speed < 0.0 => f64::from(info.frames - 1),
        (None, None) => 0.0,
    };
    ensure!(start_frame.abs() <= MAX_MAGNITUDE, "the clip must start within {MAX_MAGNITUDE:e} frames of its first");
    Ok(ClipTiming { start_frame, speed, loops: keys.loops.unwrap_or(true), blends: keys.blend.unwrap_or(false) })
}

fn look_spec(keys: &VolumeKeys) -> anyhow::Result<LookSpec> {
    let tolerance = match &keys.tolerance {
        None => Tolerance::default(),
        Some(ToleranceKey::Values(values)) => Tolerance::Values(*values),
        Some(ToleranceKey::Text(text)) => parse::tolerance(text).map_err(|cause| anyhow!("`tolerance`: {cause}"))?,
    };
    let planes = keys.clip_planes.iter().map(|plane| ClipPlane::new(plane.point.into(), plane.normal.into()));
    let rois = keys.regions.iter().map(|region| Roi::new(region.min.into(), region.max.into(), region.level));
    let fire = FireSpec {
        smoke: keys.smoke.clone(),
        flame: keys.flame.clone(),
        glow: keys.glow.clone(),
        towards_light: keys.towards_light.map(DVec3::from),
        light: keys.light.map(Vec3::from),
        ambient: keys.ambient.map(Vec3::from),
        shadow_voxels: keys.shadow_voxels,
    };
    let spec = LookSpec {
        channel: keys.channel.clone(),
        transfer: keys.transfer.clone(),
        style: style(keys)?,
        is_lit: keys.lit,
        fire,
        clip_planes: planes.collect(),
        rois: rois.collect(),
        tolerance,
    };
    ensure!(
        !(spec.needs_transfer() && (spec.fire.has_media() || spec.fire.has_lighting())),
        "`transfer`, `style`, `isovalue` and `lit` do not go with the keys of smoke, flames and their light: list the \
         file twice to draw both"
    );
    Ok(spec)
}

fn style(keys: &VolumeKeys) -> anyhow::Result<Option<Style>> {
    let inside = if keys.inside == Some(InsideKey::Below) { Inside::Below } else { Inside::Above };
    Ok(match (keys.style, keys.isovalue) {
        (None | Some(StyleKey::Isosurface), Some(value)) => Some(Style::Isosurface { value, inside }),
        (Some(StyleKey::Isosurface), None) => bail!("an isosurface needs an `isovalue`"),
        (Some(_), Some(_)) => bail!("`isovalue` goes only with the style \"isosurface\""),
        _ if keys.inside.is_some() => bail!("`inside` needs an `isovalue`"),
        (Some(StyleKey::Blend), None) => Some(Style::Blend),
        (Some(StyleKey::Maximum), None) => Some(Style::MaximumIntensity),
        (None, None) => None,
    })
}

/// Reads the keys of `import` as the importer's flags.
fn import_options(keys: &BTreeMap<String, Value>) -> anyhow::Result<ForeignArgs> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let flags = keys.iter().map(|(key, value)| {
        let value = match value {
            Value::Array(parts) => Vec::from_iter(parts.iter().map(text)).join(","),
            _ => text(value),
        };
        (key.as_str(), value)
    });
    ForeignArgs::from_keys(flags).map_err(|error| anyhow!("`import`: {error}"))
}
