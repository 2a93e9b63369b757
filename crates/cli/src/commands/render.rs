use std::time::Instant;

use volpage_headless::render_job::{RenderArgs, RenderJob};
use volpage_headless::render_output::RenderOutput;
use volpage_headless::report::CommandReport;

pub fn run(args: &RenderArgs) -> anyhow::Result<CommandReport> {
    let mut output = RenderOutput::new(args)?;
    let job = RenderJob::open(args)?;
    output.check(&job)?;
    let mut renderer = job.renderer()?;
    for (view, frame) in job.pictures() {
        let began = Instant::now();
        renderer.seek(frame)?;
        let image = renderer.draw(&view, |within| output.show_progress(within))?;
        output.add(&job, image, began)?;
    }
    Ok(output.finish(&job, &renderer))
}
