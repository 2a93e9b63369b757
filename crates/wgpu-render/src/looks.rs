//! The looks of volumes and clips, and the one buffer and one texture that hold them all for the GPU.

use std::collections::HashMap;

use glam::UVec3;
use volpage_brick_cache::policy::VolumeId;
use volpage_brick_cache::store::Channel;
use volpage_brick_cache::{Clip, ClipId, Pager, PagerError, TexelFormat, Volume};
use volpage_scene::{ClipLook, FireLook, Look, Roi, Style};
use wgpu::{BufferUsages, TextureDimension, TextureFormat, TextureUsages};

use super::clips::play::{self, Play, RAMP_TEXELS, Ramps};
use super::device::{require, texture, write_texture};
use super::knots::{Knot, Knots};
use super::renderer::Gpu;
use super::variant::Switches;
use super::{RenderError, Renderer, wgpu};

/// A [`Look`] over one channel's stored values.
pub(crate) struct Transfer {
    pub(crate) look: Look,
    pub(crate) knots: Knots,
    pub(crate) switches: Switches,
    /// In the palette.
    pub(crate) first_knot: u32,
}

impl Transfer {
    fn new(look: Look, channel: &Channel, format: (TexelFormat, f32)) -> Self {
        let switches = Switches::TRANSFER
            .with(Switches::LIT, look.is_lit && look.style != Style::MaximumIntensity)
            .with(Switches::LABELS, channel.is_labels)
            .with(Switches::CLIPPED, !look.clip_planes.is_empty())
            .with(Switches::SURFACE, matches!(look.style, Style::Isosurface { .. }))
            .with(Switches::MAXIMUM, look.style == Style::MaximumIntensity);
        Self { knots: Knots::new(&look, channel, format), look, switches, first_knot: 0 }
    }
}

/// A [`FireLook`] over one clip's stored values.
pub(crate) struct Fire {
    pub(crate) look: FireLook,
    pub(crate) switches: Switches,
    pub(crate) play: Play,
    ramps: Ramps,
}

pub(crate) enum Paint {
    Fire(Box<Fire>),
    Transfer(u32, Transfer),
}

impl Paint {
    pub(crate) fn regions(&self) -> &[Roi] {
        if let Self::Transfer(_, transfer) = self { &transfer.look.rois } else { &[] }
    }
}

pub(crate) struct PaintedClip {
    look: ClipLook,
    pub(crate) paint: Paint,
    pub(crate) revision: u64,
}

pub(crate) struct Palette {
    pub(crate) knots: wgpu::Buffer,
    /// A row for each fire.
    pub(crate) ramps: wgpu::TextureView,
}

#[derive(Default)]
pub(crate) struct Looks {
    /// With their revisions.
    pub(crate) volumes: HashMap<VolumeId, (Transfer, u64)>,
    pub(crate) clips: HashMap<ClipId, PaintedClip>,
    /// `None` from a change until the next draw is prepared.
    pub(crate) palette: Option<Palette>,
    revisions: u64,
}

impl Looks {
    fn next_revision(&mut self) -> u64 {
        self.palette = None;
        self.revisions = self.revisions + 1;
        self.revisions
    }

    pub(crate) fn keep_those_of(&mut self, pager: &Pager) {
        self.volumes.retain(|&id, _| pager.volume(id).is_some());
        self.clips.retain(|&id, _| pager.clip(id).is_some());
    }

    /// Makes the palette if there is none, and tells each look its place in it.
    pub(crate) fn upload(&mut self, gpu: &Gpu) -> Result<(), RenderError> {
        if self.palette.is_some() || gpu.is_lost {
            return Ok(());
        }
        let (mut transfers, mut fires): (Vec<_>, Vec<_>) =
            (self.volumes.values_mut().map(|(transfer, _)| transfer).collect(), Vec::new());
        for clip in self.clips.values_mut() {
            match &mut clip.paint {
                Paint::Fire(fire) => fires.push(fire),
                Paint::Transfer(_, transfer) => transfers.push(transfer),
            }
        }
        // Neither may be empty.
        let mut knots = vec![Knot::default()];
        let mut texels = vec![[0; 4]; RAMP_TEXELS];
        let rows = fires.len() + 1;
        for transfer in transfers {
            transfer.first_knot = knots.len() as u32;
            knots.extend_from_slice(&transfer.knots.knots);
        }
        for (row, fire) in (1..).zip(fires) {
            fire.play.ramp_row = (row as f32 + 0.5) / rows as f32;
            texels.extend_from_slice(&fire.ramps);
        }
        let limits = gpu.device.limits();
        require([
            ("max_storage_buffer_binding_size", limits.max_storage_buffer_binding_size, size_of_val(&knots[..]) as u64),
            ("max_texture_dimension_2d", limits.max_texture_dimension_2d.into(), rows as u64),
        ])?;
        let size = UVec3::new(RAMP_TEXELS as u32, rows as u32, 1);
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let ramps =
            texture(&gpu.device, "volpage ramps", (TextureDimension::D2, size), TextureFormat::Rgba16Float, usage);
        write_texture(&gpu.queue, &ramps, UVec3::ZERO, size, bytemuck::cast_slice(&texels));
        self.palette =
            Some(Palette { knots: gpu.filled("volpage transfer functions", &knots, BufferUsages::STORAGE), ramps });
        Ok(())
    }

    pub(crate) fn palette(&self) -> &Palette {
        self.palette.as_ref().expect("looks are uploaded before a cast is made")
    }
}

impl Renderer {
    /// Adds a volume to the pager, with its look.
    pub fn add(&mut self, volume: Volume, look: Look) -> Result<VolumeId, RenderError> {
        look.validate()?;
        let id = self.pager.add(volume)?;
        self.set_look(id, look).map(|()| id)
    }

    /// Removes a volume from the pager, and gives it back.
    pub fn remove(&mut self, id: VolumeId) -> Option<Volume> {
        self.looks.volumes.remove(&id);
        self.pager.remove(id)
    }

    /// Changes how a volume appears. No resident brick is read again. Call it before the frame's update.
    pub fn set_look(&mut self, id: VolumeId, look: Look) -> Result<(), RenderError> {
        let volume = self.pager.volume(id).ok_or(PagerError::UnknownVolume(id))?;
        if self.look(id) == Some(&look) {
            return Ok(());
        }
        look.validate()?;
        let transfer = Transfer::new(look, volume.channel(), (volume.texel_format(), volume.texel_bias()));
        let revision = self.looks.next_revision();
        self.pager.set_tolerance(id, transfer.look.tolerated_error(volume.channel().range()))?;
        self.pager.set_visible_values(id, transfer.look.visible_values())?;
        self.pager.set_rois(id, &transfer.look.rois)?;
        self.looks.volumes.insert(id, (transfer, revision));
        Ok(())
    }

    /// How a volume appears.
    pub fn look(&self, id: VolumeId) -> Option<&Look> {
        self.looks.volumes.get(&id).map(|(transfer, _)| &transfer.look)
    }

    /// Adds a clip to the pager, with its look. Give it [players](Pager::add_player) to see it.
    pub fn add_clip(&mut self, clip: Clip, look: impl Into<ClipLook>) -> Result<ClipId, RenderError> {
        let id = self.pager.add_clip(clip)?;
        self.set_clip_look(id, look).map(|()| id).inspect_err(|_| drop(self.pager.remove_clip(id)))
    }

    /// Removes a clip and its players from the pager, and gives it back.
    pub fn remove_clip(&mut self, id: ClipId) -> Option<Clip> {
        self.looks.clips.remove(&id);
        self.pager.remove_clip(id)
    }

    /// Changes how all the players of a clip appear, and which channels are paged. No resident brick is read again.
    /// Call it before the frame's update.
    pub fn set_clip_look(&mut self, id: ClipId, look: impl Into<ClipLook>) -> Result<(), RenderError> {
        let look = look.into();
        let clip = self.pager.clip(id).ok_or(PagerError::UnknownClip(id))?.clone();
        if self.clip_look(id) == Some(&look) {
            return Ok(());
        }
        match &look {
            ClipLook::Fire(fire) => fire.validate()?,
            ClipLook::Transfer(_, look) => look.validate()?,
            _ => {}
        }
        self.pager.show_channels(id, look.visible_values())?;
        let channels = &clip.info().channels;
        for (channel, _) in look.visible_values() {
            let tolerance = look.tolerated_error(channel, channels[channel as usize].range());
            self.pager.set_clip_tolerance(id, channel, tolerance)?;
        }
        let paint = match look.clone() {
            ClipLook::Fire(look) => {
                let has_curve = look.smoke.is_some_and(|smoke| channels[smoke.channel as usize].curve.is_some());
                let switches = Switches::default()
                    .with(Switches::SMOKE, look.smoke.is_some())
                    .with(Switches::FLAME, look.flame.is_some())
                    .with(Switches::SMOKE_HAS_CURVE, has_curve);
                let (play, ramps) = (Play::of_fire(&look, clip.info()), play::ramps(&look, clip.info()));
                Paint::Fire(Box::new(Fire { look, switches, play, ramps }))
            }
            ClipLook::Transfer(channel, look) => Paint::Transfer(
                channel,
                Transfer::new(look, &channels[channel as usize], (clip.texel_format(), clip.texel_bias())),
            ),
            other => unreachable!("{other:?} cannot be drawn"),
        };
        let revision = self.looks.next_revision();
        self.looks.clips.insert(id, PaintedClip { look, paint, revision });
        Ok(())
    }

    /// How a clip appears.
    pub fn clip_look(&self, id: ClipId) -> Option<&ClipLook> {
        self.looks.clips.get(&id).map(|painted| &painted.look)
    }
}
