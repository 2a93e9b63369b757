//! What a header says of each axis, and which of them are space, channels and frames.

use super::MAX_DIMENSION;
use super::header::{NrrdHeader, words};
use crate::ImportError;
use crate::array::AxisRole;
use crate::channels::RGBA;
use crate::context::ImportContext;

/// One axis. Numbers that the header does not give are NaN.
pub(super) struct NrrdAxis {
    pub(super) length: u64,
    pub(super) role: AxisRole,
    kind: AxisKind,
    pub(super) direction: Option<Vec<f64>>,
    pub(super) spacing: f64,
    pub(super) min: f64,
    pub(super) max: f64,
    /// Whether `min` and `max` are the centres of the outer samples, and not their far edges.
    pub(super) node_centred: bool,
    pub(super) unit: String,
}

#[derive(Clone, Copy, PartialEq)]
enum AxisKind {
    Unknown,
    Domain,
    Time,
    List,
    /// The parts of a vector, a colour or a matrix, with their names where the kind has any.
    Components(&'static [&'static str]),
}

impl AxisKind {
    fn named(name: &str) -> Self {
        match &*name.to_ascii_lowercase() {
            "???" | "none" => Self::Unknown,
            "domain" | "space" => Self::Domain,
            "time" => Self::Time,
            "list" => Self::List,
            "rgb-color" | "rgbcolor" | "rgb" => Self::Components(&RGBA[..3]),
            "rgba-color" | "rgbacolor" | "rgba" => Self::Components(RGBA),
            "hsv-color" | "hsvcolor" | "hsv" => Self::Components(&["hue", "saturation", "value"]),
            "complex" => Self::Components(&["real", "imaginary"]),
            "2-vector" => Self::Components(&["x", "y"]),
            "3-vector" | "3-gradient" | "3-normal" | "xyz-color" => Self::Components(&["x", "y", "z"]),
            _ => Self::Components(&[]),
        }
    }
}

/// `(x,y,z)`, of any length. `none` and a vector of NaN give no vector.
pub(super) fn vector(word: &str) -> Option<Option<Vec<f64>>> {
    if word.eq_ignore_ascii_case("none") {
        return Some(None);
    }
    let numbers = word.strip_prefix('(')?.strip_suffix(')')?.splitn(MAX_DIMENSION, ',');
    let vector: Vec<f64> = numbers.map(|number| number.trim().parse().ok()).collect::<Option<_>>()?;
    Some(vector.iter().any(|number| !number.is_nan()).then_some(vector))
}

pub(super) fn read(
    header: &NrrdHeader,
    sizes: &[u64],
    context: &mut ImportContext,
) -> Result<Vec<NrrdAxis>, ImportError> {
    let count = sizes.len();
    let numbers = |field| header.per_axis(field, count, "numbers", f64::NAN, |word| word.parse().ok());
    let spacings = numbers("spacings")?;
    let mins = numbers("axis mins")?;
    let maxs = numbers("axis maxs")?;
    let kinds = header.per_axis("kinds", count, "kinds", AxisKind::Unknown, |word| Some(AxisKind::named(word)))?;
    let nodes = header.per_axis("centers", count, "words", false, |word| Some(word.eq_ignore_ascii_case("node")))?;
    let directions = header.per_axis("space directions", count, "vectors like (1,0,0), or none", None, vector)?;
    let mut units = words(header.text("units").unwrap_or_default());
    let axis = |(i, direction): (usize, _)| NrrdAxis {
        length: sizes[i],
        role: AxisRole::Space,
        kind: kinds[i],
        direction,
        spacing: spacings[i],
        min: mins[i],
        max: maxs[i],
        node_centred: nodes[i],
        unit: units.next().unwrap_or_default().to_owned(),
    };
    let mut axes: Vec<_> = directions.into_iter().enumerate().map(axis).collect();
    let space = spatial_axes(header, &axes, context);
    assign_roles(&mut axes, &space);
    // Segments that overlap are kept in layers, along a first axis that is a list.
    if header.is_segmentation() && axes[0].kind == AxisKind::List && axes[0].role == AxisRole::Frame {
        axes[0].role = AxisRole::Channel;
    }
    Ok(axes)
}

/// The indices of the axes that become x, y and z.
fn spatial_axes(header: &NrrdHeader, axes: &[NrrdAxis], context: &mut ImportContext) -> Vec<usize> {
    let oriented = axes.iter().any(|axis| axis.direction.is_some());
    let may_be_space = |axis: &NrrdAxis| match &axis.direction {
        _ if axis.kind == AxisKind::Time => false,
        // A space's fourth coordinate is time.
        Some(direction) => direction.len() <= 3 || direction[..3] != [0.0; 3],
        None => !oriented && matches!(axis.kind, AxisKind::Unknown | AxisKind::Domain),
    };
    let mut space: Vec<_> = (0..axes.len()).filter(|&i| may_be_space(&axes[i])).collect();
    if space.len() <= 3 {
        return space;
    }
    // Too many axes could be space, so those that the header says the most about are taken.
    let evidence =
        |i: usize| (axes[i].kind == AxisKind::Domain, axes[i].spacing.is_finite() || axes[i].min.is_finite());
    let undecided = !oriented && space.iter().all(|&i| evidence(i) == (false, false));
    if undecided && axes[space[0]].length <= 4 && space[1..4].iter().all(|&i| axes[i].length > 4) {
        let length = axes[space.remove(0)].length;
        if length > 1 {
            let guess =
                format_args!("its first axis, of {length} samples, is taken as channels; `kinds` would settle it");
            context.warn(header.path, guess);
        }
    }
    space.sort_by_key(|&i| std::cmp::Reverse(evidence(i)));
    space.truncate(3);
    space.sort_unstable();
    space
}

/// Frames run along the time axes. With none, they run along the slowest axis that is a list, or that is of no telling
/// kind and slower than x. All other axes are channels.
fn assign_roles(axes: &mut [NrrdAxis], space: &[usize]) {
    let has_time = axes.iter().any(|axis| axis.kind == AxisKind::Time);
    let frames = (0..axes.len()).rfind(|i| match axes[*i].kind {
        _ if has_time || space.contains(i) => false,
        AxisKind::List => true,
        AxisKind::Unknown | AxisKind::Domain => axes[*i].direction.is_some() || space.first().is_some_and(|x| x < i),
        AxisKind::Time | AxisKind::Components(_) => false,
    });
    for (i, axis) in axes.iter_mut().enumerate().filter(|(i, _)| !space.contains(i)) {
        axis.role = if axis.kind == AxisKind::Time || frames == Some(i) { AxisRole::Frame } else { AxisRole::Channel };
    }
}

/// The names that the kind of the channels' axis implies.
pub(super) fn channel_names(axes: &[NrrdAxis]) -> &'static [&'static str] {
    match axes.iter().find(|axis| axis.role == AxisRole::Channel && axis.length > 1).map(|axis| axis.kind) {
        Some(AxisKind::Components(names)) => names,
        _ => &[],
    }
}
