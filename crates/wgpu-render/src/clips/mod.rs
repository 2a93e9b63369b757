//! Clips and their looks.

mod converge;
mod draw;
pub(crate) mod play;
mod shadows;

use bytemuck::Zeroable;
use glam::UVec3;
use volpage_brick_cache::{Clip, ClipId, PagerError};
use volpage_octree::ClipLook;
use wgpu::{BufferUsages, TextureDimension, TextureFormat, TextureUsages};

use self::play::{Play, RAMP_TEXELS};
pub(crate) use self::shadows::LightGrids;
use crate::device::{texture, write_texture};
use crate::knots::{Knot, Knots};
use crate::{RenderError, Renderer};

pub(crate) struct ClipLookOnDevice {
    look: ClipLook,
    revision: u64,
    play: Play,
    ramps: wgpu::TextureView,
    /// Of a transfer function. The buffer is bound in either case.
    knots: Option<Knots>,
    buffer: wgpu::Buffer,
}

impl Renderer {
    /// Adds a clip to the pager, with its look. Give it [players](volpage_brick_cache::Pager::add_player) to see it.
    pub fn add_clip(&mut self, clip: Clip, look: impl Into<ClipLook>) -> Result<ClipId, RenderError> {
        let id = self.pager.add_clip(clip)?;
        self.set_clip_look(id, look).map(|()| id).inspect_err(|_| drop(self.pager.remove_clip(id)))
    }

    /// Changes how all the players of a clip appear, and which channels are paged. No resident brick is read again.
    /// Call it before the frame's update.
    pub fn set_clip_look(&mut self, id: ClipId, look: impl Into<ClipLook>) -> Result<(), RenderError> {
        let (look, clip) = (look.into(), self.pager.clip(id).ok_or(PagerError::UnknownClip(id))?.clone());
        if self.clip_look(id) == Some(&look) {
            return Ok(());
        }
        if let ClipLook::Fire(fire) = &look {
            fire.validate()?;
        }
        self.pager.show_channels(id, look.visible_values())?;

        let (size, usage) =
            (UVec3::new(RAMP_TEXELS as u32, 1, 1), TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
        let ramps =
            texture(&self.gpu.device, "volpage ramps", (TextureDimension::D2, size), TextureFormat::Rgba16Float, usage);
        let (mut play, mut knots) = (Play::zeroed(), None);
        match &look {
            ClipLook::Fire(fire) => {
                play = Play::of_fire(fire, clip.info());
                write_texture(
                    &self.gpu.queue,
                    &ramps,
                    UVec3::ZERO,
                    size,
                    bytemuck::bytes_of(&play::ramps(fire, clip.info())),
                );
            }
            ClipLook::Transfer(channel, look) => {
                knots = Some(Knots::new(look, &clip.info().channels[*channel as usize], clip.texel_format()));
            }
            other => unreachable!("{other:?} cannot be drawn"),
        }
        let unused = [Knot::default()];
        let contents = bytemuck::cast_slice(knots.as_ref().map_or(&unused[..], |knots| &knots.knots));
        let buffer = self.filled_buffer("volpage transfer function", contents, BufferUsages::STORAGE);
        self.clip_looks.insert(id, ClipLookOnDevice { look, revision: self.next_revision, play, ramps, knots, buffer });
        self.next_revision += 1;
        Ok(())
    }

    /// How a clip appears.
    pub fn clip_look(&self, id: ClipId) -> Option<&ClipLook> {
        self.clip_looks.get(&id).map(|on_device| &on_device.look)
    }
}
