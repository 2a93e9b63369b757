//! OME-XML: which page of which file each plane of an image is, and what the image's axes measure.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use glam::DVec3;
use roxmltree::{Document, Node};

use super::directory::{MAX_PAGES, MAX_VALUE_BYTES, TiffFile};
use super::page::TiffPage;
use super::stack::{TiffPlane, TiffStack, first_description};
use crate::ImportError;
use crate::context::ImportContext;
use crate::formats::planes::Description;
use crate::input::regular_size;
use crate::text::{BOM, decode, quoted};
use crate::units::{frames_per_second, length_ratio};

const MICROMETRE: &str = "um";

pub(super) fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<') && (text.contains("<OME") || text.contains(":OME "))
}

/// The XML of a companion file, or of a TIFF file's first page.
pub(super) fn xml_of(path: &Path) -> Result<String, ImportError> {
    if !super::is_companion(path) {
        let tiff = TiffFile::open(path)?;
        return first_description(&tiff.directory(tiff.first)?);
    } else if regular_size(path)? > MAX_VALUE_BYTES {
        return Err(ImportError::unsupported(path, "it has more than 256 MiB of XML"));
    }
    let bytes = std::fs::read(path).map_err(|cause| ImportError::reading(path, cause))?;
    Ok(decode(bytes.strip_prefix(BOM).unwrap_or(&bytes)).into_owned())
}

/// The image that the `xml` of the file at `path` describes, which may lie in other files beside it.
pub(super) fn read(path: &Path, xml: &str, context: &mut ImportContext) -> Result<TiffStack, ImportError> {
    let document = parse(path, xml)?;
    let Some(name) = child(document.root_element(), "BinaryOnly").and_then(|only| only.attribute("MetadataFile"))
    else {
        return image(path, &document, context);
    };
    let path = beside(path, name);
    image(&path, &parse(&path, &xml_of(&path)?)?, context)
}

fn parse<'a>(path: &Path, xml: &'a str) -> Result<Document<'a>, ImportError> {
    let damaged =
        |cause: String| ImportError::damaged(path, format_args!("its OME-XML is damaged: {}", cause.escape_debug()));
    if depth_of(xml) > 64 {
        return Err(damaged("it is nested more than 64 deep".to_owned()));
    }
    Document::parse(xml.trim_start()).map_err(|error| damaged(error.to_string()))
}

/// How deep elements are nested, since the parser takes stack for each.
fn depth_of(mut xml: &str) -> usize {
    let mut depth = 0usize;
    let mut deepest = 0;
    while let Some((_, tag)) = xml.split_once('<') {
        let passed = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((inside, end)) = passed.iter().find_map(|(start, end)| Some((tag.strip_prefix(start)?, end))) {
            xml = inside.split_once(end).map_or("", |(_, rest)| rest);
            continue;
        }
        let mut quote = None;
        let is_end = |c: char| {
            quote = if quote.is_none() {
                Some(c).filter(|c| matches!(c, '"' | '\''))
            } else {
                quote.filter(|&open| open != c)
            };
            c == '>' && quote.is_none()
        };
        let Some((inside, rest)) = tag.split_once(is_end) else { break };
        depth =
            if inside.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!inside.ends_with('/')) };
        xml = rest;
        deepest = deepest.max(depth);
    }
    deepest
}

fn beside(path: &Path, name: &str) -> PathBuf {
    path.with_file_name(name.replace('\\', "/"))
}

fn children<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn child<'a>(node: Node<'a, 'a>, name: &'static str) -> Option<Node<'a, 'a>> {
    children(node, name).next()
}

fn value<T: std::str::FromStr>(node: Node, name: &str) -> Option<T> {
    node.attribute(name)?.trim().parse().ok()
}

/// The pixels of the image that the options name, or else of the one that is larger than all others.
fn chosen<'a>(path: &Path, root: Node<'a, 'a>, context: &mut ImportContext) -> Result<Node<'a, 'a>, ImportError> {
    let images: Vec<_> = children(root, "Image").filter_map(|image| child(image, "Pixels")).collect();
    let name = |pixels: &Node<'a, 'a>| pixels.parent().and_then(|image| image.attribute("Name")).unwrap_or_default();
    let size = |pixels: &Node| {
        let lengths = ["SizeX", "SizeY", "SizeZ", "SizeT"].map(|size| value(*pixels, size).unwrap_or(1));
        lengths.into_iter().fold(1, u64::saturating_mul)
    };
    let listed =
        images.iter().enumerate().take(12).map(|(index, pixels)| format!("{index} ({})", quoted(name(pixels))));
    let listed = listed.collect::<Vec<_>>().join(", ") + if images.len() > 12 { ", ..." } else { "" };
    let largest =
        images.iter().map(size).max().ok_or_else(|| ImportError::damaged(path, "its OME-XML has no image"))?;
    let mut largest = images.iter().filter(|pixels| size(pixels) == largest);
    let found = match &context.options.series {
        Some(wanted) => wanted
            .parse()
            .ok()
            .and_then(|index: usize| images.get(index))
            .or(images.iter().find(|pixels| name(pixels) == wanted)),
        None => largest.next().filter(|_| largest.next().is_none()),
    };
    let holds = format!("it holds {} OME images", images.len());
    let found = found.ok_or_else(|| ImportError::options(path, format_args!("{holds}: --series takes {listed}")))?;
    if images.len() > 1 && context.options.series.is_none() {
        context.warn(path, format_args!("{holds}, and the largest is read: --series takes {listed}"));
    }
    Ok(*found)
}

fn image(path: &Path, document: &Document, context: &mut ImportContext) -> Result<TiffStack, ImportError> {
    let root = document.root_element();
    let pixels = chosen(path, root, context)?;
    let lacks = |what: &str| ImportError::damaged(path, format_args!("its OME-XML has no possible {what}"));
    let size = |name: &str| value::<u64>(pixels, name).filter(|&size| size > 0).ok_or_else(|| lacks(name));
    let mut files = OmeFiles::new(path, root);

    let first = child(pixels, "TiffData");
    let file = files.index_of(first)?;
    let offset = files.offset(file, first.and_then(|data| value(data, "IFD")).unwrap_or(0))?;
    let tiff = TiffFile::open(&files.paths[file])?;
    let page = TiffPage::read(&tiff.directory(offset)?)?;
    if [size("SizeX")?, size("SizeY")?] != [page.form.width, page.form.height].map(u64::from) {
        return Err(tiff.damaged(format_args!("its OME-XML gives another size than its page's {}", page.form)));
    }
    let channels = size("SizeC")?.div_ceil(page.form.samples.into());
    let order = pixels.attribute("DimensionOrder").unwrap_or_default().to_ascii_lowercase();
    let order =
        order.strip_prefix("xy").filter(|order| order.len() == 3 && "zct".chars().all(|letter| order.contains(letter)));
    let axis = |letter: u8| {
        Ok((if letter == b'c' { channels } else { size(if letter == b'z' { "SizeZ" } else { "SizeT" })? }, letter))
    };
    let axes = order
        .ok_or_else(|| lacks("DimensionOrder"))?
        .bytes()
        .rev()
        .map(axis)
        .collect::<Result<Vec<_>, ImportError>>()?;

    let planes = planes(path, pixels, &axes, &mut files)?;
    let missing = planes.iter().filter(|plane| matches!(plane, TiffPlane::Absent)).count();
    if missing > 0 {
        let count = planes.len();
        context.warn(
            path,
            format_args!("its OME-XML names no page for {missing} of its {count} planes, so they are zeros"),
        );
    }
    let description = Description { axes, is_colour: page.is_colour, ..measures(pixels) };
    Ok(TiffStack { paths: files.paths, form: page.form, endian: tiff.endian, planes, description })
}

/// The page of each plane, with the last of `axes` fastest.
fn planes(path: &Path, pixels: Node, axes: &[(u64, u8)], files: &mut OmeFiles) -> Result<Vec<TiffPlane>, ImportError> {
    let count = axes.iter().fold(1u64, |count, axis| count.saturating_mul(axis.0));
    let mut runs = Vec::new();
    let mut given = 0u64;
    let listed = children(pixels, "TiffData").map(Some);
    for data in listed.chain(child(pixels, "TiffData").is_none().then_some(None)) {
        let file = files.index_of(data)?;
        let number = |name: &str| data.and_then(|data| value::<u64>(data, name));
        let first = axes.iter().try_fold(0u64, |first, &(length, letter)| {
            let index = number(&format!("First{}", char::from(letter.to_ascii_uppercase()))).unwrap_or(0);
            first.checked_mul(length)?.checked_add(index).filter(|_| index < length)
        });
        let first = first.ok_or_else(|| ImportError::damaged(path, "its OME-XML places a page outside the image"))?;
        let all = if number("IFD").is_some() { 1 } else { files.chains[file].len() as u64 };
        let page = number("IFD").unwrap_or(0);
        let length = number("PlaneCount").unwrap_or(all).min(count - first);
        if length > 0 {
            files.offset(file, page.saturating_add(length - 1))?;
            runs.push((first as usize, file, page as usize..(page + length) as usize));
            given += length;
        }
    }
    // A run that was stopped early leaves planes out, but a handful of pages does not stand for millions.
    if count.max(given) > MAX_PAGES as u64 || count > given * 1024 {
        let cause =
            format_args!("its OME-XML declares {count} planes and names a page for {given} (at most {MAX_PAGES})");
        return Err(ImportError::damaged(path, cause));
    }
    let mut planes = vec![TiffPlane::Absent; count as usize];
    for (first, file, pages) in runs {
        for (plane, &directory) in planes[first..].iter_mut().zip(&files.chains[file][pages]) {
            *plane = TiffPlane::Page { file: file as u32, directory };
        }
    }
    Ok(planes)
}

/// The spacing, origin, rate and channel names that the XML gives. Lengths are in the unit of x.
fn measures(pixels: Node) -> Description {
    let unit_of = |node: Node<'_, '_>, name: &str| node.attribute(&*format!("{name}Unit")).map(str::to_owned);
    let unit = unit_of(pixels, "PhysicalSizeX").unwrap_or_else(|| MICROMETRE.to_owned());
    let length = |node: Node, name: &str| {
        let ratio = length_ratio(unit_of(node, name).as_deref().unwrap_or(MICROMETRE), &unit);
        Some(value::<f64>(node, name)? * ratio).filter(|length| length.is_finite())
    };
    let plane = |frame: u64| {
        let index = |plane: &Node, name| value(*plane, name).unwrap_or(0u64);
        children(pixels, "Plane").find(|plane| ["TheZ", "TheC", "TheT"].map(|name| index(plane, name)) == [0, 0, frame])
    };
    let rate = |step: f64, unit: Option<String>| frames_per_second(step, unit.as_deref().unwrap_or("s"));
    let stated = value(pixels, "TimeIncrement").and_then(|step| rate(step, unit_of(pixels, "TimeIncrement")));
    let measured = || {
        let [first, second] = [plane(0)?, plane(1)?];
        rate(value::<f64>(second, "DeltaT")? - value::<f64>(first, "DeltaT")?, unit_of(first, "DeltaT"))
    };
    let position = |name| plane(0).and_then(|plane| length(plane, name)).unwrap_or(0.0);
    let names: Vec<_> =
        children(pixels, "Channel").map(|channel| channel.attribute("Name").map(str::to_owned)).collect();
    Description {
        spacing: ["PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ"].map(|name| length(pixels, name)),
        origin: DVec3::from(["PositionX", "PositionY", "PositionZ"].map(position)),
        frames_per_second: stated.or_else(measured),
        channel_names: names,
        ..Description::default()
    }
}

/// The files that the XML names, and where their pages are.
struct OmeFiles<'a> {
    own: &'a Path,
    /// What the XML calls its own file, which may have been renamed since.
    own_id: Option<&'a str>,
    /// Whether the XML names only one file, which is then its own unless it is a companion.
    is_alone: bool,
    indices: HashMap<PathBuf, usize>,
    paths: Vec<PathBuf>,
    chains: Vec<Vec<u64>>,
}

impl<'a> OmeFiles<'a> {
    fn new(own: &'a Path, root: Node<'a, 'a>) -> Self {
        let mut names =
            root.descendants().filter(|node| node.tag_name().name() == "UUID").map(|id| id.attribute("FileName"));
        let first = names.next();
        let is_alone = names.all(|name| Some(name) == first) && !super::is_companion(own);
        Self {
            own,
            own_id: root.attribute("UUID"),
            is_alone,
            indices: HashMap::new(),
            paths: Vec::new(),
            chains: Vec::new(),
        }
    }

    fn index_of(&mut self, data: Option<Node>) -> Result<usize, ImportError> {
        let is_own = |id: &Node| self.is_alone || (self.own_id.is_some() && id.text().map(str::trim) == self.own_id);
        let other = data
            .and_then(|data| data.children().find(|node| node.tag_name().name() == "UUID"))
            .filter(|id| !is_own(id));
        let path = match other.map(|id| id.attribute("FileName")) {
            None => self.own.to_owned(),
            Some(Some(name)) => beside(self.own, name),
            Some(None) => {
                return Err(ImportError::damaged(self.own, "its OME-XML needs another file, and gives no name"));
            }
        };
        if let Some(&index) = self.indices.get(&path) {
            return Ok(index);
        }
        self.chains.push(TiffFile::open(&path)?.chain()?);
        self.indices.insert(path.clone(), self.paths.len());
        self.paths.push(path);
        Ok(self.paths.len() - 1)
    }

    /// Where a page's directory is.
    fn offset(&self, file: usize, page: u64) -> Result<u64, ImportError> {
        let chain = &self.chains[file];
        let path = &self.paths[file];
        let lacking = || {
            ImportError::damaged(
                path,
                format_args!("the OME-XML needs its page {page}, but it has {}: it is cut short", chain.len()),
            )
        };
        usize::try_from(page).ok().and_then(|page| chain.get(page)).copied().ok_or_else(lacking)
    }
}
