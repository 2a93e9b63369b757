//! Regions of interest, on a grid and among scattered points.

use volpage_points::TreeOptions;

use super::*;

#[test]
fn regions_are_nested_picked_dragged_and_removed() {
    let mut driver = ViewerDriver::new(SynthKind::Seismic, 1, "--level 1");
    let coarse = driver.settle();
    let loads = driver.viewer.status.latest().stats.total_loads;
    driver.click("Region");
    assert!(!driver.shows(&coarse) && driver.viewer.status.latest().stats.total_loads > loads);
    driver.viewer.scene.tools[0].level = 1;
    assert!(driver.shows(&coarse));

    // The second region starts in the first, and is picked through it.
    driver.click("Region");
    let nested = driver.settle();
    let inner = driver.viewer.scene.tools[1];
    assert!((inner.level, inner.placement.size) == (0, DVec3::splat(8.0)) && !driver.shows(&coarse));
    driver.press(Key::Escape);
    let inwards = DVec3::Y * (16.0 - inner.placement.centre.y).signum();
    let centre = driver.spot(inner.placement.centre);
    let face = inner.placement.centre + 4.0 * inwards;
    driver.drag(PointerButton::Primary, centre, centre);
    driver.drag(PointerButton::Primary, driver.spot(face), driver.spot(face + 9.0 * inwards));
    assert!(driver.viewer.scene.tools[1].placement.size.abs_diff_eq(DVec3::new(8.0, 17.0, 8.0), 0.01));
    assert!(!driver.shows(&nested));
    let stretched = driver.settle();
    let centre = driver.spot(driver.viewer.scene.tools[1].placement.centre);
    driver.drag(PointerButton::Primary, centre, centre + vec2(30.0, 0.0));
    assert!(!driver.shows(&stretched));
    driver.press(Key::Delete);
    assert!(driver.shows(&coarse) && driver.viewer.scene.tools.len() == 1);
    assert_eq!(driver.errors(), [""; 0]);
}

#[test]
fn a_region_of_the_flags_is_a_tool_and_a_first_one_makes_the_rest_coarse() {
    let mut driver = ViewerDriver::new(SynthKind::Seismic, 1, "--roi -1,4,2,9,20,30:0");
    let given = volpage_headless::parse::roi("-1,4,2,9,20,30:0").unwrap();
    assert!(driver.viewer.scene.regions().map(|it| it.to_world.abs_diff_eq(given.to_world, 1e-9)).eq([true]));
    for (button, is_coarse) in [("Remove", false), ("Region", true), ("Remove", false)] {
        driver.click(button);
        assert_eq!(driver.viewer.scene.detail != volpage::Detail::default(), is_coarse);
    }
}

/// A table of 16 x 16 x 16 points.
fn table() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let row = |at: UVec3| format!("{},{},{},{}\n", at.x, at.y, at.z, (at.x * at.y + at.z) % 7);
    let rows: String = volpage::Region::whole(UVec3::splat(16)).cells().map(row).collect();
    let path = folder.path().join("points.csv");
    std::fs::write(&path, format!("x,y,z,value\n{rows}")).unwrap();
    (folder, path)
}

#[test]
fn points_are_drawn_as_the_library_draws_them_while_their_regions_are_edited() {
    let (folder, path) = table();
    let mut driver = ViewerDriver::of_file(folder, &path, "--depth 1 --roi 1,1,1,13,13,13:2");
    let mut tree = PointTree::open(&path, &TreeOptions::default()).unwrap();
    let first = driver.settle();
    let transfer = tree.suggest_transfer();
    let view = driver.viewer.scene.view(first.size());
    let outer = tree.add_roi([1.0, 13.0].map(DVec3::splat), 2).unwrap();
    assert!(driver.shows(&tree.render(&view, &transfer, Some(1)).unwrap()) && coverage(&first) > 1000.0);
    driver.find("4,096 points");

    // A second region starts in the first, and one of its faces is dragged from 10 to 14.
    driver.click("Region 1");
    driver.click("Region");
    let face = driver.viewer.scene.space.to_world.inverse().transform_point3(DVec3::new(7.0, 7.0, 10.0));
    driver.drag(PointerButton::Primary, driver.spot(face), driver.spot(face + 4.0 * DVec3::Z));
    let corners = driver.viewer.scene.regions().last().unwrap().geometry().corners();
    assert!(corners[0].abs_diff_eq(DVec3::splat(4.0), 0.01) && corners[7].abs_diff_eq([10.0, 10.0, 14.0].into(), 0.01));
    let inner = tree.add_roi([corners[0], corners[7]], 2).unwrap();
    assert!(driver.shows(&tree.render(&view, &transfer, Some(1)).unwrap()) && !driver.shows(&first));

    let held = driver.viewer.status.tree.memory_bytes;
    driver.press(Key::Delete);
    assert!(driver.shows(&first) && driver.viewer.status.tree.memory_bytes < held);
    driver.click("Remove");
    driver.click("One depth");
    [outer, inner].into_iter().for_each(|id| tree.remove_roi(id).unwrap());
    let whole = tree.render(&view, &transfer, None).unwrap();
    assert!(driver.shows(&whole));

    driver.click("Thicker");
    assert!(coverage(&driver.settle()) > coverage(&whole));
    driver.click("Suggest");
    assert!(driver.shows(&whole));
    driver.click("Parallel");
    assert!(driver.shows(&tree.render(&driver.viewer.scene.view(first.size()), &transfer, None).unwrap()));
    assert_eq!(driver.errors(), [""; 0]);
}

#[test]
fn flags_for_the_other_kind_of_input_are_refused() {
    let (folder, path) = table();
    let refusal = |path: &Path, flags| open(path, flags).err().unwrap().to_string();
    assert!(refusal(&path, "--level 1").contains("--depth"));
    assert!(refusal(&path, "--iso 3").contains("only --tf"));
    assert!(refusal(&path, "--roi 0,0,0,1,1,1:99").contains("depths from 0 to"));
    assert!(refusal(&folder.path().join("a.vpg"), "--depth 2").contains("for scattered points"));
}
