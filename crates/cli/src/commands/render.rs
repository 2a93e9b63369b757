use std::time::Instant;

use crate::report::Report;
pub use crate::shoot::RenderArgs as Args;
use crate::shoot::{Album, Shoot};

pub fn run(args: &Args) -> anyhow::Result<Report> {
    let mut album = Album::new(args)?;
    let shoot = Shoot::open(args)?;
    let mut painter = shoot.painter(shoot.looks.clone())?;
    for (view, frame) in shoot.shots() {
        let began = Instant::now();
        painter.seek(frame)?;
        let image = painter.paint(&view, |within| album.show_progress(within))?;
        album.add(&shoot, image, began)?;
    }
    Ok(album.close(&shoot, &painter))
}
