use std::time::Duration;

use volpage::glam::{DVec3, UVec3, Vec3};
use volpage::lab::*;
use volpage::policy::{BuiltIn, RayWish};
use volpage::*;

use crate::source::{BRICK_BYTES, DenseSource, budgets, pager, step};

#[test]
fn a_recording_replays_as_the_host_ran() {
    let budgets = budgets(500, 200, 6);
    let mut pager = pager(budgets, BuiltIn::Adaptive.create());
    let spare = pager.add(Volume::new(DenseSource::new(64)).unwrap()).unwrap();
    pager.remove(spare);
    let id = pager.add(Volume::new(DenseSource::new(256)).unwrap()).unwrap();
    let corners = vec![Vec3::new(0.0, 0.0, 30.0), Vec3::new(200.0, 0.0, 60.0), Vec3::new(0.0, 90.0, 40.0)];
    pager
        .place_probe(
            ProbeId(9),
            Probe::new(id, Geometry::mesh(Mesh::new(corners, vec![[0, 1, 2]]).unwrap()), DVec3::ZERO),
        )
        .unwrap();
    pager.start_recording();
    let frame = |frame: u32| {
        let lens = |at: u32| Probe::new(id, Geometry::lens(DVec3::splat(at.into()), DVec3::splat(30.0)), DVec3::ZERO);
        let key = BrickKey::new(id, BrickId::new(0, UVec3::X * (frame / 8)));
        pager.place_probe(ProbeId(1), lens(2 * frame)).unwrap();
        pager.report_wishes(pager.stats().frame, [RayWish::new(key, false)], &[]);
        match frame {
            20 => assert!(
                pager.hint(lens(240), 9).is_ok()
                    && pager.request(BrickKey::new(id, BrickId::new(1, UVec3::Z * 7))).is_ok()
            ),
            40 => assert!(pager.lift_probe(ProbeId(9)).is_some()),
            _ => {}
        }
        step(&mut pager).len() as u64
    };
    let uploads: Vec<_> = (0..80).map(frame).collect();

    // A disk that delivers everything within the frame, as the host's loads were.
    let trace = pager.take_recording().unwrap().to_string().parse().unwrap();
    let lab =
        Lab::new(trace, vec![DenseSource::new(256)], budgets).with_disk(SimulatedDisk::new(u64::MAX, Duration::ZERO));
    let totals = |outcome: Outcome| outcome.frames.iter().map(|frame| frame.stats.total_uploads).collect::<Vec<_>>();
    let expected: Vec<_> = (1..=80).map(|frames| uploads[..frames].iter().sum::<u64>()).collect();
    assert_eq!(totals(lab.run(BuiltIn::Adaptive.create()).unwrap()), expected);
    assert_ne!(totals(lab.run(BuiltIn::Demand.create()).unwrap()), expected);

    let elsewhere = Lab::new(lab.trace().clone(), vec![DenseSource::new(128)], budgets);
    assert!(matches!(elsewhere.run(BuiltIn::Demand.create()), Err(LabError::NoSource { .. })));
}

#[test]
fn the_simulated_disk_keeps_its_rate_and_latency() {
    let disk = SimulatedDisk::new(3 * 60 * 18u64.pow(3), Duration::from_millis(100));
    let lab = Lab::on_path(DenseSource::new(256), StandardPath::Scrub, 100, 0.15, budgets(900, 400, 20))
        .unwrap()
        .with_disk(disk);
    let loads: Vec<_> =
        lab.run(BuiltIn::Demand.create()).unwrap().frames.iter().map(|frame| frame.stats.total_loads).collect();
    assert_eq!(loads.iter().position(|&loads| loads > 0), Some(7));
    assert!((149..=151).contains(&(loads[60] - loads[10])));
}

#[test]
fn shortfall_counts_levels() {
    // Nothing but the root, four levels up, ever arrives.
    let stalled = SimulatedDisk::new(1, Duration::from_secs(99));
    let lab = Lab::on_path(DenseSource::new(256), StandardPath::Lens, 70, 0.15, budgets(900, 400, 20))
        .unwrap()
        .with_disk(stalled);
    let outcome = lab.run(BuiltIn::Adaptive.create()).unwrap();
    assert_eq!((outcome.shortfall(), outcome.holes()), (4.0, 0));
}

#[test]
fn a_comparison_has_the_optimum_as_its_bound_and_writes_its_files() {
    let disk = SimulatedDisk::new(u64::MAX, Duration::ZERO);
    let lab = Lab::on_path(DenseSource::new(256), StandardPath::Teleport, 630, 0.15, budgets(900, 110, 900))
        .unwrap()
        .with_disk(disk);
    let contenders = [Contender::new("a <b>, \"c\"", || BuiltIn::Demand.create())];
    let comparison = lab.compare(&contenders, &[500 * BRICK_BYTES], |_| {}).unwrap();
    let uploads = |row: &Row| row.outcome.last_stats().total_uploads;
    let [lru, belady, roomy, _] = comparison.rows() else { panic!("{}", comparison.table()) };
    assert!(lru.fewest_uploads <= uploads(belady) && uploads(belady) < uploads(lru), "{}", comparison.table());
    assert!(roomy.fewest_uploads < lru.fewest_uploads);

    let folder = tempfile::tempdir().unwrap();
    comparison.write(folder.path().join("new")).unwrap();
    let read = |name| std::fs::read_to_string(folder.path().join("new").join(name)).unwrap();
    assert_eq!(["table.md", "summary.csv", "frames.csv"].map(|name| read(name).lines().count()), [6, 5, 1 + 4 * 630]);
    assert!(read("summary.csv").contains("\n\"a <b>, \"\"c\"\"\","));
    for plot in ["over-time.svg", "against-cache.svg"].map(read) {
        assert!(plot.matches("<polyline").count() == 2 && plot.contains("a &lt;b&gt;") && !plot.contains("NaN"));
    }
}
