//! Puts a picture over its background, as linear light or as display colours.

use volpage::Image;
use volpage::glam::Vec3;

/// How a scene's premultiplied pictures become opaque ones. The default shows colours as they are, over black.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ToneMapping {
    /// Whether pictures hold linear light, which is tone mapped to sRGB. Otherwise they hold display colours.
    pub is_linear: bool,
    /// A background that is added before tone mapping.
    pub sky: Vec3,
    /// A background in display colours, which tone mapping leaves as it is.
    pub background: Vec3,
}

impl ToneMapping {
    /// The mapping that shows display colours as they are, over `background`.
    pub fn over(background: Vec3) -> Self {
        Self { background, ..Self::default() }
    }

    /// The picture's display colours, as three bytes a pixel.
    pub fn to_rgb8(&self, mut image: Image) -> Vec<u8> {
        add_behind(&mut image, self.sky);
        if self.is_linear { image.tone_mapped(self.background) } else { image }.to_rgb8(self.background)
    }

    /// The picture over the background, before tone mapping. Alpha stays the coverage of the volumes and boxes.
    pub fn to_linear(&self, mut image: Image) -> Image {
        let background = if self.is_linear { self.background.map(srgb_to_linear) } else { self.background };
        add_behind(&mut image, self.sky + background);
        image
    }
}

fn add_behind(image: &mut Image, light: Vec3) {
    if light != Vec3::ZERO {
        for [red, green, blue, alpha] in image.pixels_mut() {
            let transmittance = 1.0 - *alpha;
            *red += light.x * transmittance;
            *green += light.y * transmittance;
            *blue += light.z * transmittance;
        }
    }
}

fn srgb_to_linear(part: f32) -> f32 {
    if part <= 0.04045 { part / 12.92 } else { ((part + 0.055) / 1.055).powf(2.4) }
}
