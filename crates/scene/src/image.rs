use glam::{UVec2, Vec3, Vec4};

/// A finished picture: premultiplied RGBA in floats, in rows from the top.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    size: UVec2,
    pixels: Vec<[f32; 4]>,
}

impl Image {
    /// A transparent picture.
    pub fn new(size: UVec2) -> Self {
        Self { size, pixels: vec![[0.0; 4]; size.x as usize * size.y as usize] }
    }

    /// The width and height.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// Every pixel.
    pub fn pixels(&self) -> &[[f32; 4]] {
        &self.pixels
    }

    /// Every pixel, to write.
    pub fn pixels_mut(&mut self) -> &mut [[f32; 4]] {
        &mut self.pixels
    }

    /// The pixels of row `y`.
    ///
    /// # Panics
    /// If it is outside the picture.
    pub fn row(&self, y: u32) -> &[[f32; 4]] {
        &self.pixels[y as usize * self.size.x as usize..][..self.size.x as usize]
    }

    /// As [`row`](Self::row), to write.
    pub fn row_mut(&mut self, y: u32) -> &mut [[f32; 4]] {
        &mut self.pixels[y as usize * self.size.x as usize..][..self.size.x as usize]
    }

    /// The pixel in column `x` of row `y`.
    ///
    /// # Panics
    /// If it is outside the picture.
    pub fn pixel(&self, x: u32, y: u32) -> Vec4 {
        assert!(x < self.size.x && y < self.size.y, "pixel {x},{y} is outside the picture");
        self.pixels[y as usize * self.size.x as usize + x as usize].into()
    }

    /// For a picture of linear light that may pass 1, such as fire: an opaque one in sRGB, over an sRGB `background`.
    /// Light `c` shows as `1 - exp(-c)`, so that the brightest flames turn yellow and then white, as on film.
    #[must_use]
    pub fn tone_mapped(mut self, background: Vec3) -> Self {
        let to_linear = |c: f32| if c <= 0.04045 { c / 12.92 } else { ((c + 0.055) / 1.055).powf(2.4) };
        let to_srgb = |c: f32| if c <= 0.003_130_8 { 12.92 * c } else { 1.055 * c.powf(1.0 / 2.4) - 0.055 };
        let background = background.map(to_linear);
        for pixel in &mut self.pixels {
            let unlit = (-Vec3::from_slice(pixel)).exp();
            let behind = background * (1.0 - pixel[3]);
            *pixel = (1.0 - unlit * (1.0 - behind)).map(to_srgb).extend(1.0).to_array();
        }
        self
    }

    /// The picture over an opaque `background`, at 8 bits a channel. No gamma is applied.
    pub fn to_rgb8(&self, background: Vec3) -> Vec<u8> {
        let over = |&[r, g, b, a]: &[f32; 4]| Vec3::new(r, g, b) + background * (1.0 - a);
        self.pixels.iter().flat_map(|pixel| over(pixel).to_array().map(|c| (c * 255.0 + 0.5) as u8)).collect()
    }
}
