//! The keys of a scene file, and its parser. `docs/scene-files.md` describes the format.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use serde::de::value::SeqAccessDeserializer;
use serde::de::{IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// The size limit for a scene file.
pub(super) const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_VOLUMES: usize = 1024;
const MAX_BOXES: usize = 16_384;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object")]
pub(super) struct SceneKeys {
    pub camera: CameraKeys,
    pub sky: [f32; 3],
    lights: Vec<IgnoredAny>,
    pub boxes: Vec<BoxKeys>,
    pub volumes: Vec<VolumeKeys>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, expecting = "a camera")]
pub(super) struct CameraKeys {
    pub eye: Option<[f64; 3]>,
    pub target: Option<[f64; 3]>,
    pub up: Option<[f64; 3]>,
    pub fov: Option<f64>,
    pub ortho: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a box")]
pub(super) struct BoxKeys {
    pub min: Option<[f64; 3]>,
    pub max: Option<[f64; 3]>,
    pub colour: Option<[f32; 3]>,
}

/// One flat struct, since serde cannot refuse unknown keys beside flattened ones.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a volume: an object with a `file`")]
pub(super) struct VolumeKeys {
    pub file: PathBuf,
    /// The importer's flags, without their dashes.
    #[serde(default)]
    pub import: BTreeMap<String, Value>,

    pub matrix: Option<[[f64; 4]; 3]>,
    pub scale: Option<ScaleKey>,
    pub rotate: Option<[f64; 3]>,
    pub translate: Option<[f64; 3]>,
    pub tint: Option<[f32; 3]>,
    pub density: Option<f32>,
    pub brightness: Option<f32>,

    pub time: Option<f64>,
    pub frame: Option<f64>,
    pub speed: Option<f64>,
    #[serde(rename = "loop")]
    pub loops: Option<bool>,
    pub blend: Option<bool>,

    pub channel: Option<ChannelKey>,
    #[serde(default)]
    pub clip_planes: Vec<PlaneKeys>,
    #[serde(default)]
    pub regions: Vec<RegionKeys>,
    pub tolerance: Option<ToleranceKey>,

    pub transfer: Option<TransferKey>,
    pub style: Option<StyleKey>,
    pub isovalue: Option<f64>,
    pub inside: Option<InsideKey>,
    pub lit: Option<bool>,

    pub smoke: Option<SmokeKeys>,
    pub flame: Option<FlameKeys>,
    pub glow: Option<GlowKeys>,
    pub towards_light: Option<[f64; 3]>,
    pub light: Option<[f32; 3]>,
    pub ambient: Option<[f32; 3]>,
    pub shadow_voxels: Option<u32>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "a `scale` is one number or three")]
pub(super) enum ScaleKey {
    Uniform(f64),
    PerAxis([f64; 3]),
}

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "a `channel` is a name, or an index from 0")]
pub(crate) enum ChannelKey {
    Index(u32),
    Name(String),
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a `tolerance` is a number, or a share such as \"2%\"")]
pub(super) enum ToleranceKey {
    Values(f64),
    Text(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a clip plane")]
pub(super) struct PlaneKeys {
    #[serde(default)]
    pub point: [f64; 3],
    pub normal: [f64; 3],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a region")]
pub(super) struct RegionKeys {
    pub min: [f64; 3],
    pub max: [f64; 3],
    #[serde(default)]
    pub level: u32,
}

#[derive(Clone)]
pub(crate) enum TransferKey {
    /// The path of a ParaView preset.
    Preset(PathBuf),
    Points(Vec<ControlPointKeys>),
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a control point")]
pub(crate) struct ControlPointKeys {
    pub value: f64,
    pub colour: Option<[f32; 3]>,
    pub opacity: Option<f32>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum StyleKey {
    Blend,
    Isosurface,
    Maximum,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum InsideKey {
    Above,
    Below,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "the keys of smoke")]
pub(crate) struct SmokeKeys {
    pub channel: Option<ChannelKey>,
    pub density: Option<f32>,
    pub clear_value: Option<f64>,
    pub colour: Option<[f32; 3]>,
    pub anisotropy: Option<f32>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "the keys of a flame")]
pub(crate) struct FlameKeys {
    pub channel: Option<ChannelKey>,
    pub values: Option<[f64; 2]>,
    pub kelvin: Option<[f64; 2]>,
    pub brightness: Option<f32>,
    pub tint: Option<[f32; 3]>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "the keys of a glow")]
pub(crate) struct GlowKeys {
    pub channel: Option<ChannelKey>,
    pub radiance: Option<[f32; 3]>,
}

impl SceneKeys {
    pub fn parse(bytes: &[u8]) -> anyhow::Result<Self> {
        ensure!(bytes.len() <= MAX_FILE_BYTES, "a scene file takes at most {} MiB", MAX_FILE_BYTES >> 20);
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        // Serde would take a list, such as a ParaView preset, for the keys' values in order.
        ensure!(bytes.trim_ascii_start().starts_with(b"{"), "it is not a scene file, which holds one JSON object");
        let keys: Self = serde_json::from_slice(bytes)
            .map_err(|error| anyhow!(error.to_string().replacen(" field `", " key `", 1)))?;
        ensure!(
            keys.lights.is_empty(),
            "`lights` is not supported yet: leave it out, and give each volume `towards_light`, `light` and `ambient`"
        );
        ensure!(keys.volumes.len() <= MAX_VOLUMES, "a scene takes at most {MAX_VOLUMES} volumes");
        ensure!(keys.boxes.len() <= MAX_BOXES, "a scene takes at most {MAX_BOXES} boxes");
        Ok(keys)
    }
}

/// Written by hand, since an untagged enum would lose the name of an unknown key in a control point.
impl<'de> Deserialize<'de> for TransferKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TransferVisitor;

        impl<'de> Visitor<'de> for TransferVisitor {
            type Value = TransferKey;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("the path of a ParaView preset, or a list of control points")
            }

            fn visit_str<E>(self, path: &str) -> Result<TransferKey, E> {
                Ok(TransferKey::Preset(path.into()))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, points: A) -> Result<TransferKey, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(points)).map(TransferKey::Points)
            }
        }

        deserializer.deserialize_any(TransferVisitor)
    }
}
