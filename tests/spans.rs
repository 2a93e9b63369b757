//! What a host's profiler sees. This is a program of its own, since loader threads use the global subscriber.

use std::cell::RefCell;
use std::sync::Mutex;

use tracing::span::{Attributes, Id, Record};
use tracing::{Metadata, Subscriber};
use volpage::glam::UVec3;
use volpage::*;

/// Each span's path from the outermost one, and whether it was on a loader thread.
static SPANS: Mutex<Vec<(String, bool)>> = Mutex::new(Vec::new());
thread_local!(static ENTERED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

struct Recorder;

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("volpage")
    }

    fn new_span(&self, span: &Attributes) -> Id {
        let above = ENTERED.with_borrow(|entered| entered.last().cloned().unwrap_or_default());
        let is_loader = std::thread::current().name().is_some_and(|name| name.starts_with("volpage-loader"));
        let mut spans = SPANS.lock().unwrap();
        spans.push((format!("{above}/{}", span.metadata().name()), is_loader));
        Id::from_u64(spans.len() as u64)
    }

    fn enter(&self, id: &Id) {
        ENTERED.with_borrow_mut(|entered| entered.push(SPANS.lock().unwrap()[id.into_u64() as usize - 1].0.clone()));
    }

    fn exit(&self, _: &Id) {
        ENTERED.with_borrow_mut(Vec::pop);
    }

    fn record(&self, _: &Id, _: &Record) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn event(&self, _: &tracing::Event) {}
}

#[test]
fn updates_their_phases_and_loads_have_spans() {
    tracing::subscriber::set_global_default(Recorder).unwrap();
    let source = ProceduralSource::new(VolumeInfo::new(UVec3::splat(64), VoxelType::U8), |_, at, _| at.x as f32);
    let mut pager = Pager::new(PagerOptions::default()).unwrap();
    let id = pager.add(Volume::new(source.unwrap()).unwrap()).unwrap();
    let key = BrickKey::new(id, BrickId::new(0, UVec3::ONE));
    while pager.state(key) != BrickState::OnGpu {
        pager.request(key).unwrap();
        let written: usize = pager.update().page_writes().map(|write| size_of_val(write.words)).sum();
        let stats = pager.stats();
        assert!(
            stats.page_write_bytes == written as u64
                && stats.policy_time <= stats.update_time
                && stats.total_failures == 0
        );
        std::thread::yield_now();
    }
    pager.update_blocking().unwrap();
    let (device, queue, _) = pollster::block_on(headless_device()).unwrap();
    let view = pager.volume(id).unwrap().info().overview(glam::uvec2(8, 8));
    let mut renderer = Renderer::new(&device, &queue, pager).unwrap();
    renderer.set_look(id, Look::isosurface(9.0, [1.0; 3]).unwrap()).unwrap();
    renderer.update();
    assert!(!renderer.prepare(id, &view, Canvas::TARGET).unwrap().is_empty());

    let spans = SPANS.lock().unwrap();
    let phases = ["changes", "collect", "players", "policy", "admit", "schedule", "upload", "pages"];
    for path in phases.map(|phase| format!("/update/{phase}")).into_iter().chain(["/update_blocking/wait".into()]) {
        assert!(spans.contains(&(path.clone(), false)), "{path}");
    }
    for path in
        ["update/read_feedback", "update/update/policy", "update/apply_plan", "prepare_surfaces/compile_pipeline"]
    {
        assert!(spans.contains(&(format!("/Renderer::{path}"), false)), "{path}");
    }
    assert!(spans.contains(&("/load".into(), true)));
}
