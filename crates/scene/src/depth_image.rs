use glam::UVec2;

/// How far in front of the eye something is at each pixel, along the camera's line of sight and in the scene's units.
/// Infinity stands for nothing.
#[derive(Clone, Debug, PartialEq)]
#[doc(alias = "depth buffer", alias = "z-buffer")]
pub struct DepthImage {
    size: UVec2,
    distances: Vec<f32>,
}

impl DepthImage {
    /// An image with nothing at any pixel.
    pub fn new(size: UVec2) -> Self {
        Self { size, distances: vec![f32::INFINITY; size.x as usize * size.y as usize] }
    }

    /// The width and height.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// Every pixel's distance, in rows from the top.
    pub fn distances(&self) -> &[f32] {
        &self.distances
    }

    /// Every pixel's distance, to write.
    pub fn distances_mut(&mut self) -> &mut [f32] {
        &mut self.distances
    }
}
