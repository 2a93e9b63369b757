//! The pager, with its loader threads, in front of a server.

use std::sync::{Arc, RwLock};
use std::time::Instant;

use crate::server::Delivery;
use crate::*;

/// A pager with the root on the GPU, and the keys of level 0.
fn pager_of(volume: Volume, threads: usize) -> (Pager, Vec<BrickKey>) {
    let mut pager = Pager::new(PagerOptions::default().with_loader_threads(threads)).unwrap();
    let grid = volume.octree().grid(0);
    let id = pager.add(volume).unwrap();
    pager.update();
    (pager, Region::whole(grid).cells().map(|at| BrickKey::new(id, BrickId::new(0, at))).collect())
}

fn frames_until(pager: &mut Pager, keys: &[BrickKey], mut is_done: impl FnMut(&mut Pager) -> bool) {
    let start = Instant::now();
    while !is_done(pager) {
        assert!(start.elapsed() < LONG_TIMEOUT);
        keys.iter().for_each(|&key| _ = pager.request(key));
        pager.update();
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn all_arrive(pager: &mut Pager, keys: &[BrickKey]) {
    frames_until(pager, keys, |pager| keys.iter().all(|&key| pager.state(key) == BrickState::OnGpu));
}

#[test]
fn queued_bricks_share_requests_and_hidden_ones_stay_on_the_server() {
    let [all, half] = [255.0, 100.0].map(|most_visible| {
        let server = serve();
        let file = Arc::new(open(&server));
        let (mut pager, keys) = pager_of(Volume::new(file.clone()).unwrap(), 0);
        pager.set_visible_values(keys[0].volume, ValueSet::new([[0.0, most_visible]])).unwrap();
        frames_until(&mut pager, &keys, |pager| {
            while pager.load_next().is_some() {}
            keys.iter().all(|&key| matches!(pager.state(key), BrickState::OnGpu | BrickState::Empty))
        });
        (server.requests().len(), file.bytes_read())
    });
    assert!(all.0 < 12 * 6 * 4 / 4 && half.1 < all.1 * 2 / 3, "{all:?} {half:?}");
}

#[test]
fn a_dead_server_gives_events_while_the_ancestor_stays_and_then_recovers() {
    let server = serve();
    let volume = Volume::new(open(&server)).unwrap();
    let root = volume.octree().root();
    let (mut pager, keys) = pager_of(volume, 3);
    server.answer(|_, reply| reply.delivery = Delivery::Dropped);
    frames_until(&mut pager, &keys, |pager| {
        let failed = |event| matches!(event, Event::SourceFailed { error, .. } if error.kind() == SourceErrorKind::Io);
        pager.take_events().any(failed)
    });
    assert_eq!(pager.state(BrickKey::new(keys[0].volume, root)), BrickState::OnGpu);
    assert!(keys.iter().all(|&key| matches!(pager.state(key), BrickState::Absent | BrickState::Failed)));
    server.answer(|_, _| {});
    all_arrive(&mut pager, &keys);
}

/// The server answers nothing until the test has got past these calls, and the time-out is for ever.
#[test]
fn no_call_of_a_frame_waits_for_a_server_that_hangs() {
    let server = serve();
    let gate = Arc::new(RwLock::new(()));
    let volume =
        Volume::new(VpgFile::open_url(&server.url(), &options().with_timeout(Duration::MAX)).unwrap()).unwrap();
    let closed = gate.write().unwrap();
    let waiting = gate.clone();
    server.take_requests();
    server.answer(move |_, _| drop(waiting.read()));

    let (done, finished) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let (mut dropped, keys) = pager_of(volume.clone(), 2);
        frames_until(&mut dropped, &keys, |pager| !server.requests().is_empty() && pager.stats().frame > 20);
        let second = dropped.add(volume.clone()).unwrap();
        dropped.update();
        assert_eq!(dropped.state(BrickKey::new(second, volume.octree().root())), BrickState::OnGpu);
        dropped.remove(keys[0].volume);
        dropped.update();
        assert_eq!(dropped.stats().total_loads, 0);
        drop(dropped);
        done.send((pager_of(volume, 2), server)).unwrap();
    });
    let ((mut pager, keys), _server) = finished.recv_timeout(LONG_TIMEOUT).unwrap();
    drop(closed);
    all_arrive(&mut pager, &keys);
}

#[test]
fn a_time_out_is_an_event_and_the_queue_does_not_sit_through_one_for_each_brick() {
    let server = serve();
    let options = options().with_timeout(Duration::from_millis(300)).with_retries(1, Duration::from_millis(100));
    // A busy machine may take longer than that time-out to open the file.
    let volume = (0..50).find_map(|_| VpgFile::open_url(&server.url(), &options).and_then(Volume::new).ok());
    let (mut pager, keys) = pager_of(volume.unwrap(), 2);
    server.take_requests();
    server.answer(|_, reply| reply.delivery = Delivery::Stall(0));
    frames_until(&mut pager, &keys, |pager| pager.take_events().any(|event| event.to_string().contains("timed out")));
    keys.iter().for_each(|&key| _ = pager.request(key));
    assert!(pager.update_blocking().unwrap_err().to_string().contains("timed out"));
    assert!(server.requests().len() < 50);
    server.answer(|_, _| {});
    all_arrive(&mut pager, &keys);
}
