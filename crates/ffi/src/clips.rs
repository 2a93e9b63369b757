//! Playing a source's frames.

use std::mem::MaybeUninit;
use std::time::Duration;

use volpage::plan::Sight;
use volpage::{Clip, ClipId, Layer, Pager, Player, PlayerId, ValueSet};

use crate::demand::read_view;
use crate::pager::{PagerState, with_pager};
use crate::pointers::{OutStruct, array, read, required};
use crate::status::{CallError, Result};
use crate::{VolpageInterval, VolpageLocation, VolpagePager, VolpageSource, VolpageStatus, VolpageView};

/// Some values of one channel of a clip that can be seen.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageChannelValues {
    /// The visible values.
    pub values: VolpageInterval,
    /// The channel. Several entries may name the same one.
    pub channel: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// A place in a clip, and how it moves. A new player is at 0, with a speed of 1, and loops.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePlayhead {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The time, in frames. Frame `n` lasts from `n` up to `n + 1`.
    pub position: f64,
    /// A multiple of the clip's own frame rate. It may be negative, and 0 stands still.
    pub speed: f64,
    /// 1 to start again at the end, or 0 to stay there.
    pub is_looping: u32,
    /// 1 to mix the two frames around the position, or else 0.
    pub is_blending: u32,
}

/// What the last update chose for a player to draw.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageShowing {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The position of the player's play head, in frames.
    pub position: f64,
    /// 1 once the player's first frame has arrived. Until then this field and those below are 0.
    pub is_drawable: u32,
    /// The frame to draw.
    pub frame: u32,
    /// The frame to blend into `frame`, if `blend_share` is above 0.
    pub blend_frame: u32,
    /// The weight of `blend_frame`, from 0 to 1.
    pub blend_share: f32,
    /// The finest level of detail (LOD) to draw. It is above 0 where the source or the budgets cannot keep up.
    pub finest_level: u32,
    /// 1 if another frame is due, which has not arrived or is damaged, or else 0.
    pub is_held: u32,
}

fn clip_of(pager: &Pager, clip: u64) -> Result<&Clip> {
    pager.clip(ClipId(clip)).ok_or_else(|| CallError::unknown("clip", clip))
}

fn player_of(pager: &mut Pager, player: u64) -> Result<&mut Player> {
    pager.player_mut(PlayerId(player)).ok_or_else(|| CallError::unknown("player", player))
}

/// Adds all the frames of a source, with its first channel shown, and gives its id. Nothing is read until it has a
/// player.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_add_clip(
    pager: Option<&VolpagePager>,
    source: Option<&VolpageSource>,
    clip: Option<&mut MaybeUninit<u64>>,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        required(clip, "clip")?.write(pager.add_clip(required(source, "source")?.clip.clone())?.0);
        Ok(())
    })
}

/// Drops a clip with its bricks and players.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_remove_clip(pager: Option<&VolpagePager>, clip: u64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        pager.remove_clip(ClipId(clip)).map(drop).ok_or_else(|| CallError::unknown("clip", clip))
    })
}

/// Says which channels of a clip are paged, in step, and which values of each can be seen.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_show_channels(
    pager: Option<&VolpagePager>,
    clip: u64,
    shown: *const VolpageChannelValues,
    count: usize,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let shown = unsafe { array(shown, count, "shown") }?;
        let checked = |shown: &VolpageChannelValues| match shown.reserved {
            0 => Ok((shown.channel, ValueSet::new([shown.values.checked()?]))),
            _ => Err(CallError::argument("`shown->reserved` is not 0")),
        };
        Ok(pager.show_channels(ClipId(clip), shown.iter().map(checked).collect::<Result<Vec<_>>>()?)?)
    })
}

/// As `volpage_set_tolerance`, for one channel of all a clip's frames.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_set_clip_tolerance(
    pager: Option<&VolpagePager>,
    clip: u64,
    channel: u32,
    tolerance: f64,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| Ok(pager.set_clip_tolerance(ClipId(clip), channel, tolerance)?))
}

/// Adds an instance of a clip with a time of its own, and gives its id. All of a clip's players share its bricks.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_add_player(
    pager: Option<&VolpagePager>,
    clip: u64,
    player: Option<&mut MaybeUninit<u64>>,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        required(player, "player")?.write(pager.add_player(ClipId(clip))?.0);
        Ok(())
    })
}

/// Removes a player.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_remove_player(pager: Option<&VolpagePager>, player: u64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        pager.remove_player(PlayerId(player)).map(drop).ok_or_else(|| CallError::unknown("player", player))
    })
}

/// Sets a player's time and motion.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_set_playhead(
    pager: Option<&VolpagePager>,
    player: u64,
    playhead: *const VolpagePlayhead,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let VolpagePlayhead { position, speed, is_looping, is_blending, .. } = unsafe { read(playhead, "playhead") }?;
        if !(position.is_finite() && speed.is_finite()) {
            return Err(CallError::argument("a play head's position and speed must be finite"));
        }
        let playhead = &mut player_of(pager, player)?.playhead;
        playhead.set_looping(is_looping != 0);
        playhead.set_blending(is_blending != 0);
        playhead.set_speed(speed);
        playhead.seek_frame(position);
        Ok(())
    })
}

/// Moves every play head on by the host's clock. Call it once a frame, before the update.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_advance(pager: Option<&VolpagePager>, seconds: f64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        let refusal = |_| CallError::argument(format_args!("{seconds} seconds cannot pass"));
        pager.advance(Duration::try_from_secs_f64(seconds).map_err(refusal)?);
        Ok(())
    })
}

/// Says how a player is seen, in its clip's own world space. Call it for each view in each frame. A player that nobody
/// sees keeps only root bricks loaded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_watch(
    pager: Option<&VolpagePager>,
    player: u64,
    view: *const VolpageView,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let view = unsafe { read_view(view) }?;
        let clip = player_of(pager, player)?.clip();
        let clip = clip_of(pager, clip.0)?;
        let sight = Sight::new(&view, clip.octree(), clip.info().index_to_world).map_err(CallError::argument)?;
        pager.watch(PlayerId(player), sight)?;
        Ok(())
    })
}

/// Gives what a player shows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_player_showing(
    pager: Option<&VolpagePager>,
    player: u64,
    showing: *mut VolpageShowing,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(showing, "showing") }?;
        let player = player_of(pager, player)?;
        let nothing = VolpageShowing { position: player.playhead.position(), ..VolpageShowing::default() };
        let Some(showing) = player.showing() else { return out.write(nothing) };
        let (blend_frame, blend_share) = showing.blend.map_or((0, 0.0), |blend| (blend.frame, blend.share));
        out.write(VolpageShowing {
            is_drawable: 1,
            frame: showing.frame,
            blend_frame,
            blend_share,
            finest_level: showing.finest_level,
            is_held: showing.is_held.into(),
            ..nothing
        })
    })
}

/// As `volpage_volume_location`, for one channel of one frame of a clip. What a player shows is drawable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_layer_location(
    pager: Option<&VolpagePager>,
    clip: u64,
    frame: u32,
    channel: u32,
    location: *mut VolpageLocation,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(location, "location") }?;
        let source = clip_of(pager, clip)?.source();
        let layer = Layer::new(frame, channel);
        source.info().channel_of(layer, source.name())?;
        let Some(found) = pager.layer_location(ClipId(clip), layer) else {
            return out.write(VolpageLocation::default());
        };
        let root = found.root;
        let has_nan = (source.info().voxel_type.is_float() && found.summary.has_nan).into();
        out.write(VolpageLocation {
            size: 0,
            pool: found.pool.0,
            is_drawable: 1,
            page: root.page,
            level: root.level,
            has_nan,
        })
    })
}
