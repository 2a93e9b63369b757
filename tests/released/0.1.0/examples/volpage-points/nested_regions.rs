//! Draws a coarse preview of three million particles, with a region of interest, and a finer one inside that.
//!
//!     cargo run --release -p volpage-points --example nested_regions [OUT.png]

use std::error::Error;
use std::f64::consts::TAU;
use std::fs::File;

use volpage::{Camera, Image, Projection, View};
use volpage_points::glam::{DVec2, DVec3, Vec3, dvec3, uvec2};
use volpage_points::{Point, PointTree, TreeOptions};

/// A disc whose values wind in spiral arms, with ripples that only a fine octree shows.
fn disc(count: usize) -> Vec<Point> {
    let particle = |index: usize| {
        // Multiples of these irrational steps fill a cube evenly.
        let even = (dvec3(0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970) * index as f64).fract();
        let (radius, angle) = (even.x.sqrt(), even.y * TAU);
        let height = (even.z - 0.5) * 0.1 * (1.0 - radius * radius).sqrt();
        let at = (DVec2::from_angle(angle) * radius).extend(height);
        let ripples = (at.x * 70.0).sin() * (at.y * 70.0).sin();
        Point::new(at, ((3.0 * angle + 14.0 * radius).sin() + 0.5 * ripples) as f32)
    };
    (0..count).map(particle).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "nested-regions.png".to_owned());
    let mut tree = PointTree::build(disc(3_000_000), &TreeOptions::default())?;
    tree.add_roi([dvec3(-0.3, -0.85, -0.05), dvec3(0.75, 0.2, 0.05)], 4)?;
    tree.add_roi([dvec3(0.0, -0.7, -0.05), dvec3(0.55, -0.15, 0.05)], 6)?;

    let lens = Projection::Perspective { fov_degrees: 30.0 };
    let view =
        View::new(Camera::look_at(dvec3(0.4, -1.9, 3.4), dvec3(0.0, -0.12, 0.0), DVec3::Z, lens)?, uvec2(640, 540));
    let mut image = tree.render(&view, &tree.suggest_transfer(), Some(4))?;
    for region in tree.rois() {
        println!("a region of depth {} has {} points in {} nodes", region.depth, region.points, region.nodes);
        outline(&mut image, &view.camera, region.bounds);
    }

    let mut encoder = png::Encoder::new(File::create(&path)?, view.size.x, view.size.y);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&image.to_rgb8(Vec3::splat(0.05)))?;
    writer.finish()?;
    println!("wrote {path}");
    Ok(())
}

/// Traces the top of a box, as a perspective camera sees it.
fn outline(image: &mut Image, camera: &Camera, [low, high]: [DVec3; 2]) {
    let (size, corners) = (image.size(), [low, low.with_x(high.x), high, low.with_y(high.y), low]);
    for side in corners.map(|corner| corner.with_z(high.z) - camera.eye()).windows(2) {
        for at in (0..1000).map(|step| side[0].lerp(side[1], f64::from(step) / 1000.0)) {
            let pixel_width = camera.pixel_width(size.y).1 * at.dot(camera.forward());
            let off_axis = DVec2::new(at.dot(camera.right()), -at.dot(camera.up())) / pixel_width;
            let pixel = (size.as_dvec2() / 2.0 + off_axis).as_uvec2().min(size - 1);
            image.pixels_mut()[(pixel.y * size.x + pixel.x) as usize] = [1.0; 4];
        }
    }
}
