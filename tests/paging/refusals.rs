//! Calls that the pager and the lab refuse, and wishes that cost no slot.

use std::ops::ControlFlow;

use volpage::glam::UVec3;
use volpage::lab::{Contender, Lab, LabError, SimulatedDisk, StandardPath};
use volpage::policy::{BuiltIn, Wishes};
use volpage::*;

use crate::source::{DenseSource, budgets, pager, step};

#[test]
fn a_refusal_says_which_argument_is_wrong() {
    let mut pager = pager(budgets(100, 50, 6), BuiltIn::Demand.create());
    let [gone, id] = [(); 2].map(|()| pager.add(Volume::new(DenseSource::new(64)).unwrap()).unwrap());
    pager.remove(gone);
    let outside = BrickKey::new(id, BrickId::new(0, UVec3::splat(99)));
    assert!(matches!(pager.set_weight(gone, 1.0), Err(PagerError::UnknownVolume(it)) if it == gone));
    assert!(matches!(pager.set_weight(id, 0.0), Err(PagerError::Weight(_))));
    assert!(matches!(pager.set_tolerance(id, -1.0), Err(PagerError::Tolerance(_))));
    assert!(matches!(pager.request(outside), Err(PagerError::UnknownBrick(it)) if it == outside));
}

#[test]
fn roots_and_repeats_take_no_slot() {
    let mut pager = pager(budgets(100, 50, 6), BuiltIn::Demand.create());
    let id = pager.add(Volume::new(DenseSource::new(64)).unwrap()).unwrap();
    step(&mut pager);
    let root = BrickKey::new(id, pager.volume(id).unwrap().octree().root());
    let [a, b, c] = UVec3::AXES.map(|position| BrickKey::new(id, BrickId::new(0, position)));
    let mut wishes = Wishes::default();
    assert_eq!(wishes.show_within(2, [root, a, a, b, c], pager.cache()), 2);
    assert_eq!(wishes.show, [a, b]);
}

#[test]
fn a_trace_that_wants_nothing_is_no_perfect_score() {
    let trace = "volpage-trace 1\nadd 0 64 64 64 16 0 0\nupdate\n".parse().unwrap();
    let lab = Lab::new(trace, vec![DenseSource::new(64)], budgets(100, 50, 6)).with_disk(SimulatedDisk::default());
    assert!(matches!(lab.run(BuiltIn::Demand.create()), Err(LabError::NoTarget)));
}

#[test]
fn a_comparison_can_be_cancelled() {
    let lab = Lab::on_path(DenseSource::new(64), StandardPath::Lens, 4, 0.15, budgets(100, 50, 6)).unwrap();
    let outcome =
        lab.with_disk(SimulatedDisk::default()).compare(&Contender::built_in(), &[], |_| ControlFlow::Break(()));
    assert!(matches!(outcome, Err(LabError::Cancelled)));
}
