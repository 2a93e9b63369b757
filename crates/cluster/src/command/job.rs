//! One rank's work, from opening the volume to the last picture.

use std::process::ExitCode;
use std::time::Instant;

use volpage::{BrickSource, ClipLook, Image, View};
use volpage_cluster::{Blend, Compositor, LEADER, Mpi, Partition, Shot, Transport, maxima_coloured, ranking_look};
use volpage_headless::failure::wrong_call;
use volpage_headless::render_job::RenderJob;
use volpage_headless::render_output::RenderOutput;
use volpage_headless::report::set_notice_prefix;
use volpage_headless::scene::is_scene_file;

use crate::rank_stats::RankStats;
use crate::{ClusterArgs, readiness};

pub fn run(mpi: &Mpi, name: &str, args: Result<&ClusterArgs, &clap::Error>, as_json: bool) -> anyhow::Result<ExitCode> {
    let args = args.map_err(|error| wrong_call(error.to_string().trim_start_matches("error: ").trim_end()));
    let mut output = None;
    let mut looks = Vec::new();
    let opened = args.and_then(|args| {
        if is_scene_file(&args.render.volume) {
            let name = args.render.volume.display();
            return Err(wrong_call(format_args!("{name}: a cluster draws one volume, and takes no scene file")));
        }
        output = (mpi.rank() == LEADER).then(|| RenderOutput::new(&args.render)).transpose()?;
        let mut job = RenderJob::open(&args.render)?;
        output.iter().try_for_each(|output| output.check(&job))?;
        looks.extend(job.scene.volumes.iter().map(|volume| volume.look.clone()));
        for (volume, look) in job.scene.volumes.iter_mut().zip(looks_of_ranks(&looks)) {
            volume.look = look;
        }
        Ok((args, job))
    });
    let job = opened.as_ref().map(|(_, job)| job);
    let renderer = job.ok().map(RenderJob::renderer).transpose();
    let status = renderer.as_ref().and(job).map(|job| description(job, &looks));
    if let Some(code) = readiness::check(mpi, name, status)? {
        return Ok(code.into());
    }
    let (Ok((args, job)), Ok(Some(mut renderer))) = (&opened, renderer) else {
        anyhow::bail!("rank 0 went on although this one is not ready");
    };

    let file = &*job.scene.files[0];
    let visible = Vec::from_iter(looks.iter().flat_map(ClipLook::visible_values));
    let partition = output.as_ref().map(|_| Partition::by_content(file, &visible, mpi.ranks())).transpose()?;
    let partition = Partition::broadcast(mpi, file.info(), partition.as_ref())?;
    let mut compositor = Compositor::new(mpi, partition)?.with_footprints(!args.no_footprints);

    let mut rank_stats = RankStats::default();
    let mut pictures = job.pictures();
    while let Some(shot) = Shot::broadcast(mpi, pictures.next().map(|(view, frame)| Shot::new(&view, frame)))? {
        let began = Instant::now();
        let view = shot.applied_to(job.view).with_part(compositor.part());
        renderer.seek(shot.frame)?;
        let mut draw = |look: Option<usize>| {
            let began = Instant::now();
            let progress = |within| output.iter_mut().for_each(|output| output.show_progress(within));
            let own = renderer.draw_some(look, &view, progress);
            rank_stats.draw_time += began.elapsed();
            own
        };
        if let (Some(whole), Some(output)) = (picture(&mut compositor, &looks, &view, &mut draw)?, &mut output) {
            output.add(job, whole, began)?;
        }
    }

    set_notice_prefix(None);
    let job_stats = rank_stats.gather(&compositor, job, &renderer)?;
    match output.zip(job_stats) {
        Some((output, job_stats)) => job_stats.added_to(output.finish(job, &renderer)).print(as_json),
        None => Ok(ExitCode::SUCCESS),
    }
}

/// Describes all that the ranks must agree on, but for what the leader broadcasts.
fn description(job: &RenderJob, looks: &[ClipLook]) -> String {
    let file = &job.scene.files[0];
    let view = &job.view;
    let sampling = (view.size, view.detail, view.step_voxels);
    format!("{} {} {:?} {looks:?} {sampling:?}", env!("CARGO_PKG_VERSION"), file.checksum(), file.info())
}

/// The looks that ranks draw. Maximum intensity is drawn as a ranking, and coloured after compositing.
fn looks_of_ranks(looks: &[ClipLook]) -> Vec<ClipLook> {
    let drawn = |look: &ClipLook| match (look, Blend::for_looks(looks)) {
        (ClipLook::Transfer(channel, look), Blend::Greatest) => ClipLook::Transfer(*channel, ranking_look(look)),
        _ => look.clone(),
    };
    looks.iter().map(drawn).collect()
}

/// Composites one picture, which only the leader gets. `draw` gives this rank's picture of one look, or of all looks.
fn picture(
    compositor: &mut Compositor<&Mpi>,
    looks: &[ClipLook],
    view: &View,
    draw: &mut impl FnMut(Option<usize>) -> anyhow::Result<Image>,
) -> anyhow::Result<Option<Image>> {
    let blend = Blend::for_looks(looks);
    if blend != Blend::Greatest {
        return Ok(compositor.composite(view, &draw(None)?, blend)?);
    }
    let mut ranked = Vec::new();
    for (index, look) in looks.iter().enumerate() {
        if let (Some(places), ClipLook::Transfer(_, look)) =
            (compositor.composite(view, &draw(Some(index))?, blend)?, look)
        {
            ranked.push((look, places));
        }
    }
    Ok(maxima_coloured(ranked.iter().map(|(look, places)| (*look, places))))
}
