use std::sync::{Arc, Weak};
use std::time::Duration;

use volpage::policy::BuiltIn;
use volpage::*;

use super::assets::{PIXELS, SoakClip, SoakVolume};
use super::faulty::FaultySource;
use super::random::SeededRandom;
use crate::device::MockGpu;
use crate::source::budgets;

const MAX_VOLUMES: usize = 4;
const MAX_CLIPS: usize = 3;
const MAX_BRICKS: u64 = 1200;

pub struct SoakWorld {
    renderer: Renderer,
    queue: wgpu::Queue,
    canvas: Canvas,
    /// Gets every plan that the renderer does, so that the page table and the slots can be looked at.
    mirror: MockGpu,
    /// The first volume and the first clip are never removed.
    volumes: Vec<SoakVolume>,
    clips: Vec<SoakClip>,
    removed: Vec<Weak<FaultySource>>,
    keeps_policy: bool,
    random: SeededRandom,
}

impl SoakWorld {
    pub fn new(seed: u64) -> Self {
        let (device, queue, _) = pollster::block_on(headless_device()).unwrap();
        let options = PagerOptions::default().with_budgets(budgets(MAX_BRICKS, MAX_BRICKS, 40)).with_loader_threads(3);
        let mut renderer = Renderer::new(&device, &queue, Pager::new(options).unwrap()).unwrap();
        let mut random = SeededRandom(seed);
        Self {
            canvas: Canvas::new(&device, &queue, PIXELS).unwrap(),
            mirror: MockGpu::new(renderer.pager()),
            volumes: vec![SoakVolume::add(&mut renderer, true, &mut random).unwrap()],
            clips: vec![SoakClip::add(&mut renderer, &mut random).unwrap()],
            removed: Vec::new(),
            keeps_policy: false,
            renderer,
            queue,
            random,
        }
    }

    /// With `None`, the policy changes and the GPU is emptied at random. Either would clear away a leak.
    pub fn keep_to(&mut self, policy: Option<BuiltIn>) {
        self.keeps_policy = policy.is_some();
        self.renderer.pager_mut().set_policy(policy.unwrap_or_default().create());
    }

    pub fn frame(&mut self, is_drawn: bool) {
        self.change();
        let Self { renderer, volumes, clips, random, .. } = self;
        volumes.iter_mut().for_each(|volume| volume.step(renderer, random));
        clips.iter_mut().for_each(|clip| clip.step(renderer, random));
        renderer.pager_mut().advance(Duration::from_micros(16_667));
        self.update();
        if is_drawn {
            self.draw();
        }
    }

    /// Goes on until all that was removed has been let go of, and a new brick has arrived. If either never happens, the
    /// watchdog says so.
    pub fn rest(&mut self) -> Stats {
        (1..self.volumes.len()).for_each(|_| self.remove_volume(1));
        (1..self.clips.len()).for_each(|_| self.remove_clip(1));
        self.volumes[0].source.set_fault_percent(0);
        self.clips[0].source.set_fault_percent(0);
        self.renderer.pager_mut().set_budgets(budgets(300, 300, 20)).unwrap();
        let key = self.volumes[0].make_idle(&mut self.renderer, &mut self.random);
        loop {
            self.renderer.pager_mut().request(key).unwrap();
            self.update();
            self.removed.retain(|source| source.strong_count() > 0);
            let pager = self.renderer.pager_mut();
            if self.removed.is_empty() && matches!(pager.state(key), BrickState::OnGpu | BrickState::Empty) {
                break;
            }
            pager.report_rays(pager.stats().frame, &[], &[]);
            std::thread::sleep(Duration::from_micros(200));
        }
        // Caches that are as small as can be hardly differ from one rest to the next.
        let pager = self.renderer.pager_mut();
        (1..).find(|&bricks| pager.set_budgets(budgets(bricks, bricks, bricks)).is_ok());
        self.update();
        let stats = self.renderer.pager().stats();
        self.renderer.pager_mut().set_budgets(budgets(300, 300, 20)).unwrap();
        stats
    }

    fn change(&mut self) {
        let Self { renderer, volumes, clips, random, .. } = self;
        match random.below(500) {
            0..12 if volumes.len() < MAX_VOLUMES => volumes.extend(SoakVolume::add(renderer, false, random)),
            12..20 if clips.len() < MAX_CLIPS => clips.extend(SoakClip::add(renderer, random)),
            20..28 if volumes.len() > 1 => {
                let index = 1 + random.below(volumes.len() - 1);
                self.remove_volume(index);
            }
            28..33 if clips.len() > 1 => self.remove_clip(1),
            33..43 => {
                // Lists keep the room of their busiest frame, so that frame should come early.
                let max_bricks = if self.keeps_policy { MAX_BRICKS / 2 } else { MAX_BRICKS };
                let [ram, gpu, upload] =
                    [max_bricks, max_bricks, 40].map(|max_bricks| 1 + random.next_u64() % max_bricks);
                // A budget that is too small is refused.
                _ = renderer.pager_mut().set_budgets(budgets(ram, gpu, upload));
            }
            43..73 => {
                let sources: Vec<_> =
                    volumes.iter().map(|it| &it.source).chain(clips.iter().map(|it| &it.source)).collect();
                random.pick(&sources).set_fault_percent(random.pick(&[0, 0, 0, 2, 10, 40, 100]));
            }
            73..83 if !self.keeps_policy => renderer.pager_mut().set_policy(random.pick(BuiltIn::ALL).create()),
            83..88 if !self.keeps_policy => self.block(),
            _ => {}
        }
    }

    fn remove_volume(&mut self, index: usize) {
        let SoakVolume { id, source, .. } = self.volumes.remove(index);
        assert!(self.renderer.remove(id).is_some());
        self.removed.push(Arc::downgrade(&source));
    }

    fn remove_clip(&mut self, index: usize) {
        let SoakClip { id, source, .. } = self.clips.remove(index);
        assert!(self.renderer.pager_mut().remove_clip(id).is_some());
        self.removed.push(Arc::downgrade(&source));
    }

    /// Waits for the loaders. The renderer misses those plans, and so fills the GPU again as after a lost device.
    fn block(&mut self) {
        let pager = self.renderer.pager_mut();
        pager.wait_for_players(|_| {});
        // Sources fail.
        _ = pager.update_blocking();
        self.mirror = MockGpu::new(pager);
        self.volumes.iter_mut().for_each(|volume| volume.has_appeared = false);
        self.clips.iter_mut().for_each(SoakClip::forget_appearances);
    }

    fn update(&mut self) {
        let Self { renderer, queue, mirror, volumes, clips, random, .. } = self;
        renderer.update();
        // Writes pile up in the queue until something is submitted.
        queue.submit([]);
        let pager = renderer.pager_mut();
        assert_eq!(pager.take_events().find(|event| matches!(event, Event::PolicyCorrected { .. })), None);
        mirror.apply(pager.latest_plan());
        mirror.check_budgets(pager);
        assert!(pager.stats().upload_bytes <= pager.budgets().upload_bytes, "{:?}", pager.stats());
        // However many updates a rest takes, the host's random numbers stay as they are.
        let random = &mut SeededRandom(random.0 ^ pager.stats().frame);
        volumes.iter_mut().for_each(|volume| volume.check(pager, mirror, random));
        clips.iter_mut().for_each(|clip| clip.check(pager, mirror, random));
    }

    fn draw(&mut self) {
        let Self { renderer, canvas, volumes, clips, random, .. } = self;
        if let Some(volume) = volumes.get(random.below(4 * MAX_VOLUMES)) {
            volume.check_picture(renderer, canvas);
        }
        let mut draws = Vec::new();
        volumes.iter().for_each(|volume| volume.prepare(renderer, &mut draws));
        clips.iter().for_each(|clip| clip.prepare(renderer, &mut draws));
        canvas.draw(&volumes[0].source.info().overview(PIXELS), &draws).unwrap();
    }
}
