//! Baseline and lossless JPEG. The markers are checked first, since the decoder allocates by them and gets some wrong.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use jpeg_decoder::{ColorTransform, Decoder};
use volpage_store::Storage;

use super::layout::{Colour, PixelLayout};
use super::syntax::DECOMPRESS;
use crate::ImportError;

/// The most samples in a frame, which is decoded whole.
const MAX_SAMPLES: u64 = 1 << 26;
const LOSSLESS: u8 = 0xc3;

#[derive(Default)]
struct Markers<'a> {
    /// The marker of each frame header, and its content.
    frames: Vec<(u8, &'a [u8])>,
    scans: Vec<&'a [u8]>,
    has_restarts: bool,
    is_jfif: bool,
    /// Where the end marker ends.
    end: Option<usize>,
}

impl<'a> Markers<'a> {
    fn read(stream: &'a [u8]) -> Self {
        let mut found = Self::default();
        let mut at = 0;
        // A few markers too many are enough for a refusal.
        while let Some(&[first, marker]) = stream.get(at..at + 2).filter(|_| found.frames.len() + found.scans.len() < 8)
        {
            if first != 0xff || matches!(marker, 0 | 1 | 0xd0..=0xd8 | 0xff) {
                at += 1;
                continue;
            } else if marker == 0xd9 {
                found.end = Some(at + 2);
                break;
            }
            let Some(&[high, low]) = stream.get(at + 2..at + 4) else { break };
            let Some(content) = stream.get(at + 4..at + 2 + usize::from(u16::from_be_bytes([high, low]))) else {
                break;
            };
            match marker {
                0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf => found.frames.push((marker, content)),
                0xda => found.scans.push(content),
                0xdd => found.has_restarts |= content != [0, 0],
                0xe0 => found.is_jfif |= content.starts_with(b"JFIF"),
                _ => {}
            }
            at += 4 + content.len();
        }
        found
    }
}

/// The little-endian pixels of the frame in `items`, and whether they are YBR.
pub(super) fn decode(
    path: &Path,
    file: &File,
    items: Range<u64>,
    layout: &PixelLayout,
) -> Result<(Vec<u8>, bool), ImportError> {
    let damaged = |cause: &str| ImportError::damaged(path, format_args!("a JPEG frame is damaged: {cause}"));
    let refuse =
        |what: &str| ImportError::unsupported(path, format_args!("it holds {what}, which is not read: {DECOMPRESS}"));
    let samples = layout.pixels() * layout.samples() as u64;
    if samples > MAX_SAMPLES {
        return Err(refuse(&format!("a JPEG frame of more than {MAX_SAMPLES} samples")));
    } else if items.end - items.start > 8 * samples + (1 << 20) {
        return Err(damaged("it is far longer than its pixels"));
    }
    let mut stream = vec![0; (items.end - items.start) as usize];
    file.read_at(items.start, &mut stream).map_err(|cause| ImportError::reading(path, cause))?;
    join_fragments(&mut stream);

    let markers = Markers::read(&stream);
    let (&[(process, &[precision, y1, y0, x1, x0, count, ref components @ ..])], Some(end), 1..=3) =
        (&markers.frames[..], markers.end, markers.scans.len())
    else {
        let is_progressive = markers.frames.first().is_some_and(|frame| frame.0 == 0xc2);
        return Err(if is_progressive { refuse("progressive JPEG") } else { damaged("it is not one whole picture") });
    };
    let size = (u16::from_be_bytes([x1, x0]), u16::from_be_bytes([y1, y0]), usize::from(count));
    if size != (layout.columns, layout.rows, layout.samples()) {
        return Err(damaged(&format!("it has {} x {} pixels of {count} samples, unlike the header", size.0, size.1)));
    }
    let is_one_scan = matches!(markers.scans[..], [[first, ..]] if *first == count);
    let is_subsampled = count > 1 && components.iter().skip(1).step_by(3).any(|&factors| factors != 0x11);
    match process {
        0xc0 | 0xc1 if precision == 8 => {}
        0xc0 | 0xc1 => return Err(refuse(&format!("lossy JPEG of {precision} bits"))),
        LOSSLESS if markers.has_restarts => return Err(refuse("lossless JPEG with restart markers")),
        LOSSLESS if !is_one_scan || is_subsampled => return Err(refuse("lossless JPEG whose colours are apart")),
        LOSSLESS if markers.scans[0].last() != Some(&0) => return Err(refuse("lossless JPEG with a point transform")),
        LOSSLESS if samples > 8 * end as u64 => return Err(damaged("it is too short for its pixels")),
        LOSSLESS => {}
        _ => return Err(refuse("progressive, hierarchical or arithmetic JPEG")),
    }

    let mut decoder = Decoder::new(&stream[..end]);
    // The RGB transform leaves three components as they are.
    decoder.set_color_transform(if count == 3 { ColorTransform::RGB } else { ColorTransform::Grayscale });
    let decoded = decoder.decode().map_err(|cause| damaged(&cause.to_string()))?;
    let pixels = match (decoded.len() as u64 / samples, layout.sample_type.bytes()) {
        (1, 1) => decoded,
        (1, 2) => decoded.into_iter().flat_map(|value| [value, 0]).collect(),
        (2, 1) if precision.min(layout.bits_stored) <= 8 => words(&decoded).map(|value| value as u8).collect(),
        (2, 2) => words(&decoded).flat_map(u16::to_le_bytes).collect(),
        _ => return Err(damaged("its precision does not fit the header")),
    };
    // Where a lossy stream names its colours, it is more often right than the header.
    let names_rgb = components.iter().step_by(3).eq(b"RGB");
    let is_ybr = match process {
        LOSSLESS => layout.colour == Colour::Ybr,
        _ => {
            count == 3 && layout.bits_allocated == 8 && !names_rgb && (markers.is_jfif || layout.colour == Colour::Ybr)
        }
    };
    Ok((pixels, is_ybr))
}

fn words(bytes: &[u8]) -> impl Iterator<Item = u16> {
    bytes.as_chunks().0.iter().map(|word| u16::from_ne_bytes(*word))
}

/// Takes the items' headers out.
fn join_fragments(items: &mut Vec<u8>) {
    let mut from = 0;
    let mut to = 0;
    while let Some(&[_, _, _, _, a, b, c, d]) = items.get(from..from + 8) {
        let length = (u32::from_le_bytes([a, b, c, d]) as usize).min(items.len() - from - 8);
        items.copy_within(from + 8..from + 8 + length, to);
        from = from + 8 + length;
        to += length;
    }
    items.truncate(to);
}
