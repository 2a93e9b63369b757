//! Players on a simulated 60 Hz clock, with a source that serves so many bricks an update.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use volpage::glam::{UVec3, uvec2};
use volpage::plan::{Mapping, Sight};
use volpage::policy::AdaptivePolicy;
use volpage::*;

use crate::device::MockGpu;
use crate::source::{DenseSource, budgets, pager};

const FRAME_TIME: Duration = Duration::from_nanos(16_666_667);
/// The bricks of one channel of one frame, in three levels.
const BRICKS: u64 = 73;

/// Two channels at 20 frames a second. Every brick holds its frame and channel.
struct StampedSource {
    info: VolumeInfo,
    broken: Mutex<HashSet<(u32, u32)>>,
}

fn stamp(layer: Layer) -> u8 {
    (1 + layer.frame % 100 * 2 + layer.channel) as u8
}

impl BrickSource for StampedSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        voxels.fill(stamp(layer));
        if layer.channel == 1
            && brick.position == UVec3::ZERO
            && self.broken.lock().unwrap().contains(&(layer.frame, brick.level))
        {
            return Err(SourceError::new(SourceErrorKind::Damaged, "stamped", layer));
        }
        Ok(())
    }

    fn summary(&self, _: Layer, _: BrickId) -> Result<Summary, SourceError> {
        Ok(Summary::between(0.0, 255.0))
    }
}

struct PlaybackRig {
    pager: Pager,
    device: MockGpu,
    source: Arc<StampedSource>,
    clip: ClipId,
    players: Vec<PlayerId>,
    /// The players before this one are out of sight.
    first_seen: usize,
    /// The loads of each update, and the part of one that is left over.
    rate: f64,
    credit: f64,
}

impl PlaybackRig {
    fn new(frames: u32, slots: u64, players: usize) -> Self {
        let mut info = VolumeInfo::new(UVec3::splat(64), VoxelType::U8).with_brick_size(BrickSize::B16);
        info.frames = frames;
        info.frames_per_second = Some(20.0);
        info.channels = vec![Channel::new("a"), Channel::new("b")];
        let source = Arc::new(StampedSource { info, broken: Mutex::default() });
        let mut pager = pager(budgets(2000, slots, 500), AdaptivePolicy::default());
        let clip = pager.add_clip(Clip::new(source.clone()).unwrap()).unwrap();
        pager.show_channels(clip, [0, 1].map(|channel| (channel, ValueSet::all()))).unwrap();
        let players = (0..players).map(|_| pager.add_player(clip).unwrap()).collect();
        Self { device: MockGpu::new(&pager), pager, source, clip, players, first_seen: 0, rate: 1000.0, credit: 0.0 }
    }

    fn head(&mut self, player: usize) -> &mut Playhead {
        &mut self.pager.player_mut(self.players[player]).unwrap().playhead
    }

    fn watch(&mut self) {
        let info = &self.source.info;
        let view = info.overview(uvec2(64, 64)).with_detail(Detail::Level(0));
        let sight = Sight::new(&view, &info.validate().unwrap(), info.index_to_world).unwrap();
        assert!(self.players[self.first_seen..].iter().all(|&id| self.pager.watch(id, sight).is_ok()));
    }

    /// One frame of the host. Gives the frame that is due for the first player, and what it shows.
    fn tick(&mut self) -> (u32, Option<Showing>) {
        self.pager.advance(FRAME_TIME);
        self.device.apply(self.pager.update());
        self.watch();
        self.credit += self.rate;
        while self.credit >= 1.0 && self.pager.load_next().is_some() {
            self.credit -= 1.0;
        }
        self.credit = self.credit.min(1.0);
        self.check();
        (self.head(0).frame(), self.pager.player(self.players[0]).unwrap().showing())
    }

    /// Whatever a ray can find is of the frame that is shown, in both channels, and the budgets hold.
    fn check(&self) {
        let stats = self.pager.stats();
        let budgets = self.pager.budgets();
        let octree = self.source.info.validate().unwrap();
        assert!(
            stats.ram_bytes <= budgets.ram_bytes
                && self.device.bytes() <= budgets.gpu_bytes
                && stats.upload_bytes <= budgets.upload_bytes
        );
        for showing in self.pager.players().filter_map(|(_, player)| player.showing()) {
            for layer in [showing.frame]
                .into_iter()
                .chain(showing.blend.map(|blend| blend.frame))
                .flat_map(|frame| [0, 1].map(|channel| Layer::new(frame, channel)))
            {
                let location = self.pager.layer_location(self.clip, layer).unwrap();
                for brick in octree.bricks_in(0, Region::whole(octree.dims())).step_by(9) {
                    let Some(Mapping::Slot { slot, .. }) = location.root.look_up(&self.device.table, brick).mapping
                    else {
                        panic!("a hole")
                    };
                    assert_eq!(self.device.slot(location.pool, slot)[0], stamp(layer));
                }
            }
        }
    }

    fn run(&mut self, ticks: usize) -> Vec<(u32, Showing)> {
        (0..ticks).map(|_| self.tick()).filter_map(|(due, showing)| Some((due, showing?))).collect()
    }
}

fn is_sharp_and_in_time(&(due, showing): &(u32, Showing)) -> bool {
    showing.frame == due && showing.finest_level == 0 && !showing.is_held
}

#[test]
fn playback_prefetches_in_either_direction_and_across_the_loop() {
    for speed in [1.0, -1.0, 0.3, -2.5] {
        let mut rig = PlaybackRig::new(30, 10 * BRICKS, 1);
        rig.head(0).set_speed(speed);
        rig.run(30);
        let shown = rig.run(330);
        assert!(shown.len() == 330 && shown.iter().all(is_sharp_and_in_time), "{speed}: {shown:?}");
        assert_eq!(shown.iter().map(|(due, _)| due).collect::<HashSet<_>>().len(), 30);
        assert!((rig.head(0).seconds() - (6.0 * speed).rem_euclid(1.5) + 0.75).rem_euclid(1.5) - 0.75 < 1e-5);
    }
}

#[test]
fn a_slow_source_costs_detail_and_not_time_until_it_recovers() {
    let mut rig = PlaybackRig::new(1000, 20 * BRICKS, 1);
    // A frame lasts three updates, and has 2, 18 and 146 bricks down to each level.
    for (rate, level) in [(60.0, 0), (30.0, 1), (8.0, 1), (4.0, 2), (0.8, 2), (70.0, 0)] {
        rig.rate = rate;
        rig.run(120);
        let shown = rig.run(120);
        assert!(
            shown.iter().all(|(due, showing)| (showing.frame, showing.finest_level) == (*due, level)),
            "{rate}: {shown:?}"
        );
    }
}

#[test]
fn a_source_too_slow_for_the_roots_drops_frames_and_does_not_fall_behind() {
    let mut rig = PlaybackRig::new(1000, 20 * BRICKS, 1);
    rig.rate = 0.1;
    let shown = rig.run(900);
    assert!(shown.len() > 850 && shown.iter().all(|(due, showing)| due - showing.frame < 20), "{shown:?}");
    assert!(shown.windows(2).all(|pair| pair[0].1.frame <= pair[1].1.frame));
}

#[test]
fn many_players_share_a_slow_source_and_unseen_ones_come_last() {
    let mut rig = PlaybackRig::new(10_000, 40 * BRICKS, 50);
    (0..50).for_each(|player| rig.head(player).seek_frame(150.0 * player as f64));
    rig.rate = 10.0;
    rig.run(120);
    assert!(rig.pager.players().all(|(_, player)| player.playhead.frame() - player.showing().unwrap().frame < 10));

    rig.first_seen = 49;
    rig.rate = 60.0;
    rig.run(120);
    let last = rig.pager.player(rig.players[49]).unwrap();
    assert!(is_sharp_and_in_time(&(last.playhead.frame(), last.showing().unwrap())), "{last:?}");
}

#[test]
fn a_layer_changes_only_with_its_own_bricks() {
    let mut rig = PlaybackRig::new(1000, 20 * BRICKS, 2);
    rig.head(0).pause();
    rig.head(1).seek(10.0);
    let [before, after] = [0, 1].map(|_| {
        rig.run(30);
        (rig.pager.layer_location(rig.clip, Layer::FIRST).unwrap().changed_frame, rig.pager.stats().total_uploads)
    });
    assert!((2..30).contains(&before.0) && before.0 == after.0 && before.1 < after.1);
}

#[test]
fn a_pool_too_small_for_a_frame_plays_it_coarser() {
    let mut rig = PlaybackRig::new(1000, BRICKS, 1);
    rig.run(30);
    assert!(rig.run(100).iter().all(|(due, showing)| (showing.frame, showing.finest_level) == (*due, 1)));
}

#[test]
fn at_a_high_speed_only_what_is_shown_is_loaded() {
    let mut rig = PlaybackRig::new(10_000, 30 * BRICKS, 1);
    rig.head(0).set_speed(26.0);
    rig.run(30);
    let before = rig.pager.stats().total_loads;
    let shown = rig.run(100);
    assert!(shown.iter().all(|(due, showing)| due - showing.frame < 9 && showing.finest_level == 0), "{shown:?}");
    assert!(rig.pager.stats().total_loads - before < 115 * 2 * BRICKS);
}

#[test]
fn fifty_players_share_a_clip_that_fits_and_upload_nothing_after_one_loop() {
    let mut rig = PlaybackRig::new(10, 22 * BRICKS, 50);
    for player in 0..50 {
        rig.head(player).seek(0.013 * player as f64);
        rig.head(player).set_blending(player % 2 == 1);
    }
    rig.run(30);
    let first = rig.pager.stats();
    assert!(rig.run(60).iter().all(is_sharp_and_in_time));
    assert_eq!([first.total_uploads, first.total_loads], [20 * BRICKS; 2]);
    assert_eq!(rig.pager.stats().total_upload_bytes, first.total_upload_bytes);
    let frames: HashSet<_> = rig.pager.players().map(|(_, player)| player.showing().unwrap().frame).collect();
    assert_eq!(frames.len(), 10);
}

#[test]
fn a_damaged_frame_holds_the_last_good_one_and_tells_the_host() {
    for level in [0, 2] {
        let mut rig = PlaybackRig::new(30, 20 * BRICKS, 1);
        rig.source.broken.lock().unwrap().extend([(12, level), (13, level)]);
        rig.run(20);
        for (due, showing) in rig.run(60) {
            let held = matches!(due, 12 | 13);
            assert_eq!((showing.frame, showing.is_held, showing.finest_level), (if held { 11 } else { due }, held, 0));
        }
        let failed = rig
            .pager
            .take_events()
            .map(|event| if let Event::FrameFailed { frame, .. } = event { frame } else { panic!("{event}") });
        assert_eq!(failed.collect::<HashSet<_>>(), HashSet::from([12, 13]));

        rig.source.broken.lock().unwrap().clear();
        assert!(rig.run(180)[90..].iter().all(is_sharp_and_in_time));
    }
}

#[test]
fn pause_seek_blend_and_the_end() {
    let mut rig = PlaybackRig::new(30, 20 * BRICKS, 1);
    let settled = |rig: &mut PlaybackRig, steer: fn(&mut Playhead)| {
        steer(rig.head(0));
        let showing = rig.run(40).pop().unwrap().1;
        (showing.frame, showing.blend.map(|blend| (blend.frame, blend.share)), rig.head(0).has_ended())
    };
    assert_eq!(settled(&mut rig, |head| (head.pause(), head.seek(1.0), head.seek(f64::NAN)).0), (20, None, false));
    assert_eq!(
        settled(&mut rig, |head| (head.set_blending(true), head.seek_frame(-0.75)).0),
        (29, Some((0, 0.25)), false)
    );
    assert_eq!(settled(&mut rig, |head| head.set_looping(false)), (29, None, false));
    assert_eq!(settled(&mut rig, |head| head.play()), (29, None, true));
    assert_eq!(settled(&mut rig, |head| head.set_speed(-3.0)), (0, None, true));
}

#[test]
fn waiting_gives_every_frame_whole_or_the_last_good_one() {
    let mut rig = PlaybackRig::new(12, 5 * BRICKS, 1);
    rig.source.broken.lock().unwrap().insert((7, 0));
    for frame in 0..12 {
        rig.watch();
        rig.pager.wait_for_players(|plan| rig.device.apply(plan));
        rig.check();
        let showing = rig.pager.player(rig.players[0]).unwrap().showing().unwrap();
        let failure = rig.pager.player_failure(rig.players[0]);
        assert_eq!(
            (showing.frame, showing.finest_level, failure.is_some()),
            (frame - u32::from(frame == 7), 0, frame == 7)
        );
        rig.pager.advance(Duration::from_millis(50));
    }
}

#[test]
fn a_long_clip_reuses_its_pages_beside_a_still_volume_that_keeps_its_share() {
    let mut rig = PlaybackRig::new(1 << 24, 8 * BRICKS, 1);
    let still = rig.pager.add(Volume::new(DenseSource::new(1024)).unwrap()).unwrap();
    let wanted: Vec<_> =
        Region::whole(UVec3::splat(5)).cells().map(|at| BrickKey::new(still, BrickId::new(0, at))).collect();
    rig.head(0).seek_frame(f64::from((1 << 24) - 100));
    for tick in 0..900 {
        wanted.iter().for_each(|&key| assert!(rig.pager.request(key).is_ok()));
        let (due, showing) = rig.tick();
        assert!(
            tick < 20
                || (showing.unwrap().frame == due
                    && wanted.iter().all(|&key| rig.pager.state(key) == BrickState::OnGpu))
        );
    }
    assert_eq!(rig.pager.take_events().len(), 0);

    assert!(rig.pager.remove_clip(rig.clip).is_some() && rig.pager.players().len() == 0);
    rig.device.apply(rig.pager.update());
    assert!(rig.pager.stats().resident_bricks < 200 && rig.pager.stats().pages < 30);
}

#[test]
fn a_budget_that_cannot_take_another_player_says_so() {
    let mut rig = PlaybackRig::new(1000, 40, 1);
    let refusal = (0..10).find_map(|_| rig.pager.add_player(rig.clip).err()).unwrap();
    assert!(matches!(refusal, PagerError::Budget { kind: BudgetKind::Gpu, .. }), "{refusal}");
    assert!(rig.run(60)[10..].iter().all(|(due, showing)| showing.frame == *due));
    assert!(matches!(rig.pager.show_channels(rig.clip, [(2, ValueSet::all())]), Err(PagerError::UnknownChannel(..))));
}

#[test]
fn a_pool_that_shrinks_keeps_the_frame_on_show() {
    let mut rig = PlaybackRig::new(30, 10 * BRICKS, 1);
    rig.run(40);
    rig.pager.set_budgets(budgets(2000, 32, 500)).unwrap();
    rig.rate = 0.0;
    assert_eq!(rig.run(20).len(), 20);
}
