//! Images of one form, as the chunks of a volume.

use std::path::Path;

use glam::{DAffine3, DVec3};
use volpage_store::Channel;

use super::BoxedReader;
use crate::array::axis_letters::{self, UNKNOWN};
use crate::array::{Array, ArrayShape, Axis, AxisRole, Chunks, is_usable};
use crate::context::ImportContext;
use crate::{Endian, ImportError, SampleType, channels};

/// What the images of a volume must share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ImageShape {
    pub(super) width: u32,
    pub(super) height: u32,
    /// The samples of each pixel.
    pub(super) samples: u16,
    pub(super) sample_type: SampleType,
    /// Whether each sample has a plane of its own.
    pub(super) is_planar: bool,
}

impl ImageShape {
    pub(super) fn bytes(self) -> u64 {
        let pixel = u64::from(self.samples) * self.sample_type.bytes() as u64;
        (u64::from(self.width) * u64::from(self.height)).saturating_mul(pixel)
    }

    /// Fails unless the image in the file at `path` is like the first.
    pub(super) fn check(self, first: Self, path: &Path) -> Result<(), ImportError> {
        if self == first {
            return Ok(());
        }
        Err(ImportError::unsupported(
            path,
            format_args!("it has an image of {self}, but the volume's first is {first}"),
        ))
    }
}

impl std::fmt::Display for ImageShape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { width, height, samples, sample_type, is_planar } = self;
        write!(f, "{width} x {height} pixels of {samples} {}{sample_type}", if *is_planar { "planar " } else { "" })
    }
}

/// What a file says of its images, apart from their form.
#[derive(Clone, Default)]
pub(super) struct Description {
    /// The length and letter of each axis that counts images, the slowest first.
    pub(super) axes: Vec<(u64, u8)>,
    pub(super) spacing: [Option<f64>; 3],
    pub(super) origin: DVec3,
    pub(super) frames_per_second: Option<f64>,
    /// The channels' names, which are used if there is one for each channel.
    pub(super) channel_names: Vec<Option<String>>,
    pub(super) is_colour: bool,
    /// The scale and offset that make values physical.
    pub(super) scaling: Option<(f64, f64)>,
}

/// The volume of `images`, which are numbered with the description's last axis fastest.
pub(super) fn reader(
    path: &Path,
    (form, endian): (ImageShape, Endian),
    description: &Description,
    images: impl Chunks + 'static,
    context: &mut ImportContext,
) -> Result<BoxedReader, ImportError> {
    let mut axes = outer_axes(path, form, &description.axes, context)?;
    axes.reverse();
    let samples = Axis::new(form.samples.into(), AxisRole::Channel);
    axes.insert(if form.is_planar { 2 } else { 0 }, samples);
    let lengths: Vec<_> =
        axes.iter().enumerate().map(|(index, axis)| if index < 3 { axis.length } else { 1 }).collect();
    let shape = ArrayShape::new(form.sample_type, endian, &axes).map_err(|cause| ImportError::damaged(path, cause))?;

    let mut info = shape.info();
    let [x, y, z] = description.spacing.map(|step| step.filter(|step| step.is_normal()));
    let (x, y) = (x.or(y).unwrap_or(1.0), y.or(x).unwrap_or(1.0));
    if z.is_none() && x != 1.0 && info.dims.z > 1 && context.options.spacing.is_none() {
        context
            .warn(path, "it gives no distance between slices, so that of its pixels is taken: --spacing sets another");
    }
    let scale = DAffine3::from_scale(DVec3::new(x, y, z.unwrap_or(x.abs())));
    match DAffine3::from_translation(description.origin) * scale {
        transform if is_usable(transform) => info.index_to_world = transform,
        _ => context.warn(path, "its spacing or origin is out of range, so the spacing is 1: --spacing sets another"),
    }
    info.frames_per_second = description.frames_per_second.filter(|_| info.frames > 1);
    info.channels = channels_of(info.channels.len(), form, description);
    Array::new(path, shape, info, context)?.in_chunks(&lengths, images, context)
}

/// Whether the options lay all images along one axis.
pub(super) fn is_flat(context: &ImportContext) -> bool {
    context.options.axes.as_ref().is_some_and(|given| given.len() == 3)
}

/// All axes but that of the samples, the slowest first.
fn outer_axes(
    path: &Path,
    form: ImageShape,
    outer: &[(u64, u8)],
    context: &mut ImportContext,
) -> Result<Vec<Axis>, ImportError> {
    let (mut lengths, mut own): (Vec<_>, Vec<_>) = outer.iter().copied().filter(|&(length, _)| length != 1).unzip();
    if is_flat(context) {
        lengths = vec![lengths.into_iter().fold(1, u64::saturating_mul)];
    }
    // What the file leaves open is space first, from the fastest, and then time.
    let mut is_guessed = false;
    for index in (0..own.len()).rev() {
        if own[index] == UNKNOWN || (own[index] == b'z' && own[index + 1..].contains(&b'z')) {
            own[index] = if own.contains(&b'z') { b't' } else { b'z' };
            is_guessed |= own[index] == b't';
        }
    }
    lengths.extend([form.height, form.width].map(u64::from));
    own.extend(b"yx");
    if is_guessed && context.options.axes.is_none() {
        let shape = axis_letters::listed(&lengths);
        let own = String::from_utf8_lossy(&own);
        let warning =
            format_args!("its {shape} axes are taken as --axes {own}. With --axes zyx, every image is a slice");
        context.warn(path, warning);
    }
    axis_letters::axes(path, &lengths, &own, context)
}

fn channels_of(count: usize, form: ImageShape, description: &Description) -> Vec<Channel> {
    let channels = match (&description.channel_names, usize::from(form.samples)) {
        (names, _) if names.len() == count => channels::labelled(names.iter().map(Option::as_deref)),
        (_, samples @ 3..=4) if description.is_colour => channels::named(count, &channels::RGBA[..samples]),
        _ => channels::named(count, &[]),
    };
    let (scale, offset) = description.scaling.unwrap_or((1.0, 0.0));
    channels.into_iter().map(|channel| channel.with_scaling(scale, offset)).collect()
}
