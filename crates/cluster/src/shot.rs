use volpage::{Camera, View};

use crate::{ClusterError, LEADER, Transport};

/// What changes from one picture to the next, which the leader tells the other ranks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shot {
    /// The camera to draw from.
    pub camera: Camera,
    /// The time step.
    pub frame: u32,
    /// The view's [seed](View::jitter).
    pub jitter: Option<u32>,
}

impl Shot {
    /// A `frame` through the camera of `view`.
    pub fn new(view: &View, frame: u32) -> Self {
        Self { camera: view.camera, frame, jitter: view.jitter }
    }

    /// `view` with this camera and jitter.
    pub fn applied_to(&self, mut view: View) -> View {
        view.camera = self.camera;
        view.jitter = self.jitter;
        view
    }

    /// Every rank calls this and gets the leader's `shot`, bit for bit. `None` can thus say that the work is done.
    pub fn broadcast(transport: &impl Transport, shot: Option<Self>) -> Result<Option<Self>, ClusterError> {
        let message = transport.broadcast(&shot.map_or_else(Vec::new, Self::to_bytes))?;
        if message.is_empty() {
            Ok(None)
        } else {
            Self::from_bytes(&message).map(Some).ok_or(ClusterError::Garbled(LEADER))
        }
    }

    fn to_bytes(self) -> Vec<u8> {
        let words = [self.frame, self.jitter.is_some().into(), self.jitter.unwrap_or(0)];
        [words.map(u32::to_le_bytes).as_flattened(), &self.camera.to_bytes()].concat()
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (words, camera) = bytes.split_first_chunk::<12>()?;
        let [frame, has_jitter, seed] = bytemuck::cast::<_, [[u8; 4]; 3]>(*words).map(u32::from_le_bytes);
        Some(Self { camera: Camera::from_bytes(camera)?, frame, jitter: (has_jitter != 0).then_some(seed) })
    }
}
