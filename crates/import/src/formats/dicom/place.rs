//! Where a frame of a file belongs in space and time, and what its values mean.

use std::rc::Rc;

use dicom_dictionary_std::tags::*;
use glam::{DVec2, DVec3};

use super::attributes::AttributeLookup;
use crate::array::Scaling;

pub(super) const UNSCALED: Scaling = Scaling { scale: 1.0, offset: 0.0 };

/// What the slices of a stack have in common.
#[derive(Debug, PartialEq)]
pub(super) struct SlicePlane {
    /// The directions in which the column and the row number grow.
    pub(super) axes: Option<[DVec3; 2]>,
    /// The distance between pixels along those two directions.
    pub(super) spacing: Option<DVec2>,
    /// The stated distance between slices. Nuclear medicine gives it a sign.
    pub(super) gap: Option<f64>,
    pub(super) thickness: Option<f64>,
}

impl SlicePlane {
    fn read(from: AttributeLookup) -> Result<Self, String> {
        let axes = from.array::<6>(IMAGE_ORIENTATION_PATIENT)?.map(|cosines| {
            [&cosines[..3], &cosines[3..]].map(|direction| DVec3::from_slice(direction).normalize_or_zero())
        });
        let mut spacing = None;
        for tag in [PIXEL_SPACING, IMAGER_PIXEL_SPACING, NOMINAL_SCANNED_PIXEL_SPACING, IMAGE_PLANE_PIXEL_SPACING] {
            // The distance between rows comes first.
            spacing = match from.numbers(tag)?[..] {
                [y, x] => Some(DVec2::new(x, y)),
                [both] => Some(DVec2::splat(both)),
                _ => None,
            }
            .filter(|spacing| spacing.min_element() > 0.0);
            if spacing.is_some() {
                break;
            }
        }
        let [gap, thickness] =
            [SPACING_BETWEEN_SLICES, SLICE_THICKNESS].map(|tag| from.hint(tag).filter(|value| value.is_normal()));
        Ok(Self { axes: axes.filter(|[x, y]| x.cross(*y).length() > 0.1), spacing, gap, thickness })
    }

    pub(super) fn directions(&self) -> [DVec3; 3] {
        let [x, y] = self.axes.unwrap_or([DVec3::X, DVec3::Y]);
        [x, y, x.cross(y).normalize()]
    }

    pub(super) fn pixel(&self) -> DVec2 {
        self.spacing.unwrap_or(DVec2::ONE)
    }

    /// Whether two planes agree but for rounding, which scanners do anew for each slice.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let mut directions = self.directions().into_iter().zip(other.directions());
        directions.all(|(own, other)| own.abs_diff_eq(other, 1e-3))
            && (self.pixel() / other.pixel()).abs_diff_eq(DVec2::ONE, 1e-3)
    }
}

/// What may tell apart the images at one position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SortKey {
    Segment,
    /// An index into [`COMPONENTS`].
    Component,
    EchoNumber,
    EchoTime,
    TemporalPosition,
    /// The trigger time, in milliseconds as the next two are.
    TriggerTime,
    ReferenceTime,
    AcquisitionTime,
    Instance,
}

/// The parts of a complex MR image.
pub(super) const COMPONENTS: [&str; 4] = ["magnitude", "phase", "real", "imaginary"];

#[derive(Clone, Debug)]
pub(super) struct SlicePlace {
    pub(super) plane: Rc<SlicePlane>,
    /// The centre of the first pixel.
    pub(super) position: Option<DVec3>,
    pub(super) scaling: Scaling,
    /// The value of each [`SortKey`], which is infinite where one is missing.
    pub(super) keys: [f64; 9],
}

impl SlicePlace {
    /// Reads a place, which shares the plane of the `previous` one if it can.
    pub(super) fn read(from: AttributeLookup, previous: Option<&Self>) -> Result<Self, String> {
        let plane = SlicePlane::read(from)?;
        let same = previous.map(|place| &place.plane).filter(|previous| ***previous == plane);
        let keys = [
            from.short(REFERENCED_SEGMENT_NUMBER).map(f64::from),
            component(from).map(|index| index as f64),
            from.hint(ECHO_NUMBERS),
            from.double(EFFECTIVE_ECHO_TIME).or_else(|| from.hint(ECHO_TIME)),
            from.long(TEMPORAL_POSITION_INDEX).map(f64::from).or_else(|| from.hint(TEMPORAL_POSITION_IDENTIFIER)),
            from.double(NOMINAL_CARDIAC_TRIGGER_DELAY_TIME).or_else(|| from.hint(TRIGGER_TIME)),
            from.hint(FRAME_REFERENCE_TIME),
            acquisition_time(from),
            from.hint(INSTANCE_NUMBER),
        ];
        Ok(Self {
            plane: same.cloned().unwrap_or_else(|| Rc::new(plane)),
            position: from.array(IMAGE_POSITION_PATIENT)?.map(DVec3::from),
            scaling: Scaling {
                // Writers that have no slope put 0 there.
                scale: from.number(RESCALE_SLOPE)?.filter(|slope| slope.is_normal()).unwrap_or(1.0),
                offset: from.number(RESCALE_INTERCEPT)?.unwrap_or(0.0),
            },
            // Adding zero makes one value of 0 and -0.
            keys: keys.map(|key| key.unwrap_or(f64::INFINITY) + 0.0),
        })
    }

    pub(super) fn key(&self, key: SortKey) -> f64 {
        self.keys[key as usize]
    }

    /// The place of each frame of a file that has no functional groups for them, where `self` is the file's own.
    pub(super) fn spread(self, from: AttributeLookup, count: usize) -> Result<Vec<Self>, String> {
        let mut places = vec![self.clone(); count];
        if count == 1 {
            return Ok(places);
        }
        let vector = |values: Vec<f64>, name: &str| match values.len() {
            0 => Ok(None),
            length if length >= count => Ok(Some(values)),
            length => Err(format!("it has {count} frames, but its {name} has {length} values")),
        };
        let shorts = |tag| from.shorts(tag).map(f64::from).collect();
        let steps = |step: f64| (0..count).map(|index| index as f64 * step).collect::<Vec<_>>();
        let gap = self.plane.gap;

        let times = match vector(from.numbers(FRAME_TIME_VECTOR)?, "Frame Time Vector")? {
            Some(mut times) => {
                (1..count).for_each(|index| times[index] += times[index - 1]);
                Some(times)
            }
            None => {
                let positive = |tag| from.hint(tag).filter(|value| *value > 1e-9);
                positive(FRAME_TIME).or(positive(CINE_RATE).map(|rate| 1e3 / rate)).map(steps)
            }
        };
        let depths = if let Some(offsets) = vector(from.numbers(GRID_FRAME_OFFSET_VECTOR)?, "Grid Frame Offset Vector")?
        {
            Some(offsets)
        } else if let Some(numbers) = vector(shorts(SLICE_VECTOR), "Slice Vector")? {
            let gap = gap.or(self.plane.thickness).unwrap_or(1.0);
            Some(numbers.into_iter().map(|number| number * gap).collect())
        } else if let Some(locations) = vector(from.numbers(SLICE_LOCATION_VECTOR)?, "Slice Location Vector")? {
            Some(locations)
        } else if times.is_some() {
            Some(steps(0.0))
        } else {
            gap.map(steps)
        };
        let slots = vector(shorts(TIME_SLOT_VECTOR), "Time Slot Vector")?;

        let origin = self.position.unwrap_or_default();
        let normal = self.plane.directions()[2];
        for (index, place) in places.iter_mut().enumerate() {
            // Offsets start either at 0 or at the first frame's own z.
            place.position = depths.as_ref().map(|depths| origin + normal * (depths[index] - depths[0]));
            for (key, values) in [(SortKey::TriggerTime, &times), (SortKey::TemporalPosition, &slots)] {
                place.keys[key as usize] = values.as_ref().map_or(self.key(key), |values| values[index]);
            }
        }
        if depths.is_none() {
            places[0].position = self.position;
        }
        Ok(places)
    }
}

fn component(from: AttributeLookup) -> Option<usize> {
    let words = format!("{}\\{}", from.code(COMPLEX_IMAGE_COMPONENT), from.code(IMAGE_TYPE));
    words.split('\\').find_map(|word| {
        let is_word = |name: &&str| name.eq_ignore_ascii_case(word) || name[..1].eq_ignore_ascii_case(word);
        COMPONENTS.iter().position(is_word)
    })
}

/// Milliseconds from a day long ago. Only differences are used.
fn acquisition_time(from: AttributeLookup) -> Option<f64> {
    let joined = |tag| {
        let text = from.text(tag);
        Some((text.get(..8)?.to_owned(), text.get(8..)?.to_owned()))
    };
    let apart =
        || Some((from.text(ACQUISITION_DATE), from.text(ACQUISITION_TIME))).filter(|(_, time)| !time.is_empty());
    let (date, time) = joined(FRAME_ACQUISITION_DATE_TIME).or_else(apart).or_else(|| joined(ACQUISITION_DATE_TIME))?;
    let time = time.split(['+', '-']).next()?.replace(':', "");
    let part = |text: Option<&str>| text.and_then(|text| text.parse::<f64>().ok()).filter(|part| part.is_finite());
    let minutes = part(time.get(..2))? * 60.0 + part(time.get(2..4)).unwrap_or(0.0);
    let days = date.parse().map_or(0, |date: u32| {
        // Years that start in March have their leap day last.
        let months = date / 10_000 * 12 + date / 100 % 100 + 9;
        let year = months / 12 + 399;
        let month = months % 12;
        year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + date % 100
    });
    Some(((f64::from(days) * 1440.0 + minutes) * 60.0 + part(time.get(4..)).unwrap_or(0.0)) * 1e3)
}
