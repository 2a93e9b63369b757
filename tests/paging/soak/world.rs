use std::sync::{Arc, Weak};
use std::time::Duration;

use volpage::policy::BuiltIn;
use volpage::*;

use super::cast::{PIXELS, Show, Still};
use super::dice::Dice;
use super::faulty::Faulty;
use crate::device::Device;
use crate::source::budgets;

const MAX_STILLS: usize = 4;
const MAX_SHOWS: usize = 3;
const MAX_BRICKS: u64 = 1200;

pub struct World {
    renderer: Renderer,
    queue: wgpu::Queue,
    canvas: Canvas,
    /// Gets every plan that the renderer does, so that the page table and the slots can be looked at.
    mirror: Device,
    /// The first of each is never removed.
    stills: Vec<Still>,
    shows: Vec<Show>,
    removed: Vec<Weak<Faulty>>,
    keeps_policy: bool,
    dice: Dice,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let (device, queue, _) = pollster::block_on(headless_device()).unwrap();
        let options = PagerOptions::default().with_budgets(budgets(MAX_BRICKS, MAX_BRICKS, 40)).with_loader_threads(3);
        let mut renderer = Renderer::new(&device, &queue, Pager::new(options).unwrap()).unwrap();
        let mut dice = Dice(seed);
        Self {
            canvas: Canvas::new(&device, &queue, PIXELS).unwrap(),
            mirror: Device::new(renderer.pager()),
            stills: vec![Still::add(&mut renderer, true, &mut dice).unwrap()],
            shows: vec![Show::add(&mut renderer, &mut dice).unwrap()],
            removed: Vec::new(),
            keeps_policy: false,
            renderer,
            queue,
            dice,
        }
    }

    /// With `None`, the policy changes and the GPU is emptied at random. Either would clear away a leak.
    pub fn keep_to(&mut self, policy: Option<BuiltIn>) {
        self.keeps_policy = policy.is_some();
        self.renderer.pager_mut().set_policy(policy.unwrap_or_default().create());
    }

    pub fn frame(&mut self, is_drawn: bool) {
        self.change();
        let Self { renderer, stills, shows, dice, .. } = self;
        stills.iter_mut().for_each(|still| still.step(renderer, dice));
        shows.iter_mut().for_each(|show| show.step(renderer, dice));
        renderer.pager_mut().advance(Duration::from_micros(16_667));
        self.update();
        if is_drawn {
            self.draw();
        }
    }

    /// Goes on until all that was removed has been let go of, and a new brick has arrived. If either never happens, the
    /// watchdog says so.
    pub fn rest(&mut self) -> Stats {
        (1..self.stills.len()).for_each(|_| self.remove_still(1));
        (1..self.shows.len()).for_each(|_| self.remove_show(1));
        self.stills[0].source.set_fault_percent(0);
        self.shows[0].source.set_fault_percent(0);
        self.renderer.pager_mut().set_budgets(budgets(300, 300, 20)).unwrap();
        let key = self.stills[0].calm(&mut self.renderer, &mut self.dice);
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
        let Self { renderer, stills, shows, dice, .. } = self;
        match dice.below(500) {
            0..12 if stills.len() < MAX_STILLS => stills.extend(Still::add(renderer, false, dice)),
            12..20 if shows.len() < MAX_SHOWS => shows.extend(Show::add(renderer, dice)),
            20..28 if stills.len() > 1 => {
                let index = 1 + dice.below(stills.len() - 1);
                self.remove_still(index);
            }
            28..33 if shows.len() > 1 => self.remove_show(1),
            33..43 => {
                // Lists keep the room of their busiest frame, so that frame should come early.
                let most = if self.keeps_policy { MAX_BRICKS / 2 } else { MAX_BRICKS };
                let [ram, gpu, upload] = [most, most, 40].map(|most| 1 + dice.roll() % most);
                // It is refused if it is too small.
                _ = renderer.pager_mut().set_budgets(budgets(ram, gpu, upload));
            }
            43..73 => {
                let sources: Vec<_> =
                    stills.iter().map(|it| &it.source).chain(shows.iter().map(|it| &it.source)).collect();
                dice.pick(&sources).set_fault_percent(dice.pick(&[0, 0, 0, 2, 10, 40, 100]));
            }
            73..83 if !self.keeps_policy => renderer.pager_mut().set_policy(dice.pick(BuiltIn::ALL).create()),
            83..88 if !self.keeps_policy => self.block(),
            _ => {}
        }
    }

    fn remove_still(&mut self, index: usize) {
        let Still { id, source, .. } = self.stills.remove(index);
        assert!(self.renderer.remove(id).is_some());
        self.removed.push(Arc::downgrade(&source));
    }

    fn remove_show(&mut self, index: usize) {
        let Show { id, source, .. } = self.shows.remove(index);
        assert!(self.renderer.pager_mut().remove_clip(id).is_some());
        self.removed.push(Arc::downgrade(&source));
    }

    /// Waits for the loaders. The renderer misses those plans, and so fills the GPU again as after a lost device.
    fn block(&mut self) {
        let pager = self.renderer.pager_mut();
        pager.wait_for_players(|_| {});
        // Sources fail.
        _ = pager.update_blocking();
        self.mirror = Device::new(pager);
        self.stills.iter_mut().for_each(|still| still.has_appeared = false);
        self.shows.iter_mut().for_each(Show::forget_appearances);
    }

    fn update(&mut self) {
        let Self { renderer, queue, mirror, stills, shows, dice, .. } = self;
        renderer.update();
        // Writes pile up in the queue until something is submitted.
        queue.submit([]);
        let pager = renderer.pager_mut();
        assert_eq!(pager.take_events().find(|event| matches!(event, Event::PolicyCorrected { .. })), None);
        mirror.apply(pager.latest_plan());
        mirror.check_budgets(pager);
        assert!(pager.stats().upload_bytes <= pager.budgets().upload_bytes, "{:?}", pager.stats());
        // However many updates a rest takes, the dice stay as they are.
        let dice = &mut Dice(dice.0 ^ pager.stats().frame);
        stills.iter_mut().for_each(|still| still.check(pager, mirror, dice));
        shows.iter_mut().for_each(|show| show.check(pager, mirror, dice));
    }

    fn draw(&mut self) {
        let Self { renderer, canvas, stills, shows, dice, .. } = self;
        if let Some(still) = stills.get(dice.below(4 * MAX_STILLS)) {
            still.check_picture(renderer, canvas);
        }
        let mut draws = Vec::new();
        stills.iter().for_each(|still| still.prepare(renderer, &mut draws));
        shows.iter().for_each(|show| show.prepare(renderer, &mut draws));
        canvas.draw(&stills[0].source.info().overview(PIXELS), &draws).unwrap();
    }
}
