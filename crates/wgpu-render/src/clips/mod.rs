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
use crate::variant::Fields;
use crate::{RenderError, Renderer};

pub(crate) struct ClipLookOnDevice {
    look: ClipLook,
    revision: u64,
    /// The smoke's or the transfer function's, and the flame's.
    channels: [Option<u32>; 2],
    fields: Fields,
    lit: bool,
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
        let (channels, fields, lit) = match &look {
            ClipLook::Fire(fire) => {
                play = Play::of_fire(fire, clip.info());
                write_texture(
                    &self.gpu.queue,
                    &ramps,
                    UVec3::ZERO,
                    size,
                    bytemuck::bytes_of(&play::ramps(fire, clip.info())),
                );
                let [smoke, flame] = [fire.smoke.map(|smoke| smoke.channel), fire.flame.map(|flame| flame.channel)];
                let smoke_has_curve =
                    smoke.is_some_and(|channel| clip.info().channels[channel as usize].curve.is_some());
                (
                    [smoke, flame],
                    Fields { smoke: smoke.is_some(), flame: flame.is_some(), smoke_has_curve, ..Fields::default() },
                    false,
                )
            }
            ClipLook::Transfer(channel, look) => {
                knots = Some(Knots::new(look, &clip.info().channels[*channel as usize], clip.texel_format()));
                ([Some(*channel), None], Fields { transfer: true, ..Fields::default() }, look.lit)
            }
            other => unreachable!("{other:?} cannot be drawn"),
        };
        let unused = [Knot::default()];
        let contents = bytemuck::cast_slice(knots.as_ref().map_or(&unused[..], |knots| &knots.knots));
        let buffer = self.filled_buffer("volpage transfer function", contents, BufferUsages::STORAGE);
        self.clip_looks.insert(
            id,
            ClipLookOnDevice { look, revision: self.next_revision, channels, fields, lit, play, ramps, knots, buffer },
        );
        self.next_revision += 1;
        Ok(())
    }

    /// How a clip appears.
    pub fn clip_look(&self, id: ClipId) -> Option<&ClipLook> {
        self.clip_looks.get(&id).map(|on_device| &on_device.look)
    }
}
