//! Little-endian TIFF files, tag by tag.

use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Page {
    pub tags: BTreeMap<u16, Vec<u32>>,
    pub text: Vec<u8>,
    /// The data of each strip, or of each tile if there is a tile width.
    pub segments: Vec<Vec<u8>>,
}

impl Page {
    /// A page of bytes in one strip.
    pub fn new(width: u32, pixels: &[u8]) -> Self {
        let tags = [(256, vec![width]), (257, vec![pixels.len() as u32 / width]), (258, vec![8])].into();
        Self { tags, text: Vec::new(), segments: vec![pixels.into()] }
    }

    pub fn with(mut self, tag: u16, values: &[u32]) -> Self {
        self.tags.insert(tag, values.into());
        self
    }

    pub fn described(self, text: impl AsRef<[u8]>) -> Self {
        Self { text: [text.as_ref(), &[0; 4]].concat(), ..self }
    }
}

/// Pages of one pixel each.
pub fn pixels(values: impl IntoIterator<Item = u8>, text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut pages: Vec<_> = values.into_iter().map(|value| Page::new(1, &[value])).collect();
    pages[0] = pages[0].clone().described(text);
    tiff(&pages)
}

/// Each page is its directory, its tags' values and then its pixels.
pub fn tiff(pages: &[Page]) -> Vec<u8> {
    let mut file = b"II*\0\x08\0\0\0".to_vec();
    for (index, page) in pages.iter().enumerate() {
        let start = file.len() as u32;
        let pixels_at = start + header(page, start, 0, 0).len() as u32;
        let end = pixels_at + page.segments.iter().map(|segment| segment.len() as u32).sum::<u32>();
        file.extend(header(page, start, pixels_at, if index + 1 == pages.len() { 0 } else { end }));
        file.extend(page.segments.concat());
    }
    file
}

fn header(page: &Page, start: u32, pixels_at: u32, next: u32) -> Vec<u8> {
    let sizes: Vec<_> = page.segments.iter().map(|segment| segment.len() as u32).collect();
    let offsets = sizes.iter().scan(pixels_at, |at, size| Some(std::mem::replace(at, *at + size))).collect();
    let places = if page.tags.contains_key(&322) { [324, 325] } else { [273, 279] };
    let entry = |(tag, values): (u16, Vec<u32>)| {
        let (kind, count) = if matches!(tag, 282 | 283) { (5u16, 1) } else { (4, values.len()) };
        (tag, (kind, count, Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()))))
    };
    let mut entries: BTreeMap<_, _> =
        places.into_iter().zip([offsets, sizes]).chain(page.tags.clone()).map(entry).collect();
    entries.extend((!page.text.is_empty()).then(|| (270, (2, page.text.len(), page.text.clone()))));
    let mut table = (entries.len() as u16).to_le_bytes().to_vec();
    let mut values = Vec::new();
    for (tag, (kind, count, bytes)) in &entries {
        let offset = (start + 6 + 12 * entries.len() as u32 + values.len() as u32).to_le_bytes();
        let field = if bytes.len() > 4 { &offset[..] } else { bytes };
        table.extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &(*count as u32).to_le_bytes(), field].concat());
        values.extend(bytes.iter().filter(|_| bytes.len() > 4));
    }
    [table, next.to_le_bytes().into(), values].concat()
}
