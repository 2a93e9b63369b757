//! The looks of assets and instances. An asset is paged for all its looks together, so they share its bricks.

mod compile;
mod knots;

use std::collections::{BTreeMap, BTreeSet};

use bytemuck::Zeroable;
use volpage_brick_cache::policy::VolumeId;
use volpage_brick_cache::{ClipId, Pager, PagerError};
use volpage_scene::{ClipLook, Roi, ValueSet};

pub(crate) use self::compile::CompiledLook;
pub use self::compile::RAMP_TEXELS;
use crate::uniforms::Knot;
use crate::variant::Switches;
use crate::{Asset, DeviceProfile, LookId, RenderError, require_limits};

/// What all looks together put on the GPU.
#[derive(Clone, Debug, Default)]
pub struct Palette {
    /// It changes whenever the contents do.
    pub revision: u64,
    /// The contents of the storage buffer with every transfer function's knots.
    pub knots: Vec<u8>,
    /// The texels of a 2D texture of four `f16`s, with a row of [`RAMP_TEXELS`] for each fire look.
    pub ramps: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LookKey {
    /// The look of an asset's instances that name none.
    Own(Asset),
    Added(LookId),
}

#[derive(Default)]
pub(crate) struct LookTable {
    looks: BTreeMap<LookKey, CompiledLook>,
    /// The clips with an isosurface look and a player that blends frames.
    morphing: BTreeSet<ClipId>,
    revision: u64,
    palette: Palette,
}

impl LookTable {
    pub(crate) fn get(&self, key: LookKey) -> Option<&CompiledLook> {
        self.looks.get(&key)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &CompiledLook> {
        self.looks.values()
    }

    fn of_asset(&self, asset: Asset) -> impl Iterator<Item = &CompiledLook> + Clone {
        self.looks.values().filter(move |look| look.asset == asset)
    }

    /// The look of an instance of `asset` that names `look`.
    pub(crate) fn find(&self, asset: Asset, look: Option<LookId>) -> Result<&CompiledLook, RenderError> {
        let Some(id) = look else {
            return self.get(LookKey::Own(asset)).ok_or(match asset {
                Asset::Volume(id) => RenderError::NoLook(id),
                Asset::Clip(id) => RenderError::NoClipLook(id),
            });
        };
        let found = self.get(LookKey::Added(id)).ok_or(RenderError::UnknownLook(id))?;
        let foreign = RenderError::ForeignLook { look: id, owner: found.asset, shown: asset };
        if found.asset == asset { Ok(found) } else { Err(foreign) }
    }

    /// An id that no look has had.
    pub(crate) fn next_id(&self) -> LookId {
        LookId(self.revision + 1)
    }

    /// Adds or replaces a look, and tells the pager. After an error the table is as it was.
    pub(crate) fn set(
        &mut self,
        pager: &mut Pager,
        key: LookKey,
        asset: Asset,
        look: ClipLook,
    ) -> Result<(), RenderError> {
        let (look, info, format) = match asset {
            Asset::Volume(id) => {
                let volume = pager.volume(id).ok_or(PagerError::UnknownVolume(id))?;
                (
                    on_channel(look, id, volume.layer().channel)?,
                    volume.info(),
                    (volume.texel_format(), volume.texel_bias()),
                )
            }
            Asset::Clip(id) => {
                let clip = pager.clip(id).ok_or(PagerError::UnknownClip(id))?;
                let mut channels = look.visible_values().into_iter().map(|(channel, _)| channel);
                if let Some(unknown) = channels.find(|&channel| channel as usize >= clip.info().channels.len()) {
                    return Err(PagerError::UnknownChannel(id, unknown).into());
                }
                (look, clip.info(), (clip.texel_format(), clip.texel_bias()))
            }
        };
        if self.get(key).is_some_and(|compiled| compiled.look == look) {
            return Ok(());
        }
        match &look {
            ClipLook::Fire(fire) => fire.validate()?,
            ClipLook::Transfer(_, look) => look.validate()?,
            _ => {}
        }
        self.revision += 1;
        let before = self.looks.insert(key, CompiledLook::new(asset, look, self.revision, info, format));
        self.tell_pager(pager, asset).inspect_err(|_| {
            self.looks.remove(&key);
            self.looks.extend(before.map(|before| (key, before)));
        })
    }

    pub(crate) fn remove(&mut self, pager: &mut Pager, key: LookKey) -> Option<ClipLook> {
        let CompiledLook { asset, look, .. } = self.looks.remove(&key)?;
        // Fewer looks need no more of the budgets, so this fails only for an asset that is gone.
        _ = self.tell_pager(pager, asset);
        Some(look)
    }

    /// Drops the looks of assets that the pager no longer has, and notes which isosurfaces blend between frames.
    pub(crate) fn follow(&mut self, pager: &mut Pager) {
        self.looks.retain(|_, look| match look.asset {
            Asset::Volume(id) => pager.volume(id).is_some(),
            Asset::Clip(id) => pager.clip(id).is_some(),
        });
        let has_surface = |&id: &ClipId| self.of_asset(id.into()).any(|look| look.switches.has(Switches::SURFACE));
        let blending = pager.players().filter(|(_, player)| player.playhead.is_blending());
        let morphing: BTreeSet<_> = blending.map(|(_, player)| player.clip()).filter(has_surface).collect();
        let before = std::mem::replace(&mut self.morphing, morphing);
        for &id in before.symmetric_difference(&self.morphing) {
            _ = self.tell_pager(pager, id.into());
        }
    }

    /// Gives the pager the union of what an asset's looks show, and the least of their tolerances.
    fn tell_pager(&self, pager: &mut Pager, asset: Asset) -> Result<(), RenderError> {
        let looks = self.of_asset(asset);
        let tolerance = |channel: u32, range| {
            let drawing = looks.clone().filter(|look| look.channels().is_some_and(|drawn| drawn.contains(&channel)));
            drawing.map(|look| look.look.tolerated_error(channel, range)).reduce(f64::min).unwrap_or(0.0)
        };
        match asset {
            Asset::Volume(id) => {
                let volume = pager.volume(id).ok_or(PagerError::UnknownVolume(id))?;
                pager.set_tolerance(id, tolerance(volume.layer().channel, volume.channel().range()))?;
                let visible = looks.clone().flat_map(|look| look.look.visible_values());
                pager.set_visible_values(
                    id,
                    ValueSet::new(visible.flat_map(|(_, values)| values.intervals().to_vec())),
                )?;
                // Regions only rank what rays ask for, so those past the pager's limit are still drawn.
                let rois: Vec<_> = looks.flat_map(|look| look.rois.iter().copied()).take(Roi::MAX_COUNT).collect();
                pager.set_rois(id, &rois)?;
            }
            Asset::Clip(id) => {
                // A surface between two frames depends on the values on both its sides.
                let visible_in = |look: &CompiledLook| {
                    let morphs = look.switches.has(Switches::SURFACE) && self.morphing.contains(&id);
                    let visible = look.look.visible_values().into_iter();
                    visible.map(move |(channel, values)| (channel, if morphs { ValueSet::all() } else { values }))
                };
                let visible: Vec<_> = looks.clone().flat_map(visible_in).collect();
                pager.show_channels(id, visible.iter().cloned())?;
                for (channel, _) in visible {
                    let clip = pager.clip(id).ok_or(PagerError::UnknownClip(id))?;
                    let range = clip.info().channels[channel as usize].range();
                    pager.set_clip_tolerance(id, channel, tolerance(channel, range))?;
                }
            }
        }
        Ok(())
    }

    pub(crate) fn palette(&self) -> &Palette {
        &self.palette
    }

    /// Brings the palette up to date, and tells each look its place in it.
    pub(crate) fn refresh_palette(&mut self, profile: &DeviceProfile) -> Result<(), RenderError> {
        if self.palette.revision == self.revision && !self.palette.knots.is_empty() {
            return Ok(());
        }
        // Neither the buffer nor the texture may be empty.
        let mut knots = vec![Knot::zeroed()];
        let mut texels = vec![[0; 4]; RAMP_TEXELS];
        let rows = 1 + self.all().filter(|look| look.ramp.is_some()).count();
        for look in self.looks.values_mut() {
            look.params.first_knot = knots.len() as u32;
            look.params.ramp_row = ((texels.len() / RAMP_TEXELS) as f32 + 0.5) / rows as f32;
            knots.extend_from_slice(&look.knots);
            texels.extend(look.ramp.iter().flat_map(|ramp| ramp.iter()));
        }
        require_limits([
            ("max_storage_buffer_binding_size", profile.max_storage_bytes, size_of_val(&knots[..]) as u64),
            ("max_texture_dimension_2d", profile.max_texture_edge_2d.into(), rows as u64),
        ])?;
        let knots = bytemuck::cast_slice(&knots).to_vec();
        self.palette = Palette { revision: self.revision, knots, ramps: bytemuck::cast_slice(&texels).to_vec() };
        Ok(())
    }
}

/// A look for a volume that holds channel `held`. A transfer function takes that channel whichever it names.
fn on_channel(look: ClipLook, volume: VolumeId, held: u32) -> Result<ClipLook, RenderError> {
    if let ClipLook::Transfer(_, look) = look {
        return Ok(ClipLook::Transfer(held, look));
    }
    match look.visible_values().into_iter().find(|&(named, _)| named != held) {
        Some((named, _)) => Err(RenderError::ForeignChannel { volume, held, named }),
        None => Ok(look),
    }
}
