//! One rank's work, from opening the volume to the last picture.

use std::process::ExitCode;
use std::time::Instant;

use volpage::{BrickSource, ClipLook, Image, View};
use volpage_cli::{Album, Shoot, sign_notices, wrong_call};
use volpage_cluster::{Blend, Compositor, LEADER, Mpi, Partition, Shot, Transport, maxima_coloured, ranking_look};

use crate::account::Account;
use crate::{Args, roll_call};

pub fn run(mpi: &Mpi, name: &str, args: Result<&Args, &clap::Error>, as_json: bool) -> anyhow::Result<ExitCode> {
    let args = args.map_err(|error| wrong_call(error.to_string().trim_start_matches("error: ").trim_end()));
    let mut album = None;
    let opened = args.and_then(|args| {
        album = (mpi.rank() == LEADER).then(|| Album::new(&args.render)).transpose()?;
        Ok((args, Shoot::open(&args.render)?))
    });
    let shoot = opened.as_ref().map(|(_, shoot)| shoot);
    let painter = shoot.ok().map(|shoot| shoot.painter(looks_of_ranks(&shoot.looks))).transpose();
    let readiness = painter.as_ref().and(shoot).map(description);
    if let Some(code) = roll_call::call(mpi, name, readiness)? {
        return Ok(code.into());
    }
    let (Ok((args, shoot)), Ok(Some(mut painter))) = (&opened, painter) else {
        anyhow::bail!("rank 0 went on although this one is not ready");
    };

    let visible = Vec::from_iter(shoot.looks.iter().flat_map(ClipLook::visible_values));
    let partition = album.as_ref().map(|_| Partition::by_content(&*shoot.file, &visible, mpi.ranks())).transpose()?;
    let partition = Partition::broadcast(mpi, shoot.file.info(), partition.as_ref())?;
    let mut compositor = Compositor::new(mpi, partition)?.with_footprints(!args.no_footprints);

    let mut account = Account::default();
    let mut shots = shoot.shots();
    while let Some(shot) = Shot::broadcast(mpi, shots.next().map(|(view, frame)| Shot::new(&view, frame)))? {
        let began = Instant::now();
        let view = shot.applied_to(shoot.view).with_part(compositor.part());
        painter.seek(shot.frame)?;
        let mut draw = |look: Option<usize>| {
            let began = Instant::now();
            let progress = |within| album.iter_mut().for_each(|album| album.show_progress(within));
            let own = painter.paint_some(look, &view, progress);
            account.draw_time += began.elapsed();
            own
        };
        if let (Some(whole), Some(album)) = (picture(&mut compositor, &shoot.looks, &view, &mut draw)?, &mut album) {
            album.add(shoot, whole, began)?;
        }
    }

    sign_notices(None);
    let accounts = account.gather(&compositor, shoot, &painter)?;
    match album.zip(accounts) {
        Some((album, accounts)) => accounts.added_to(album.close(shoot, &painter)).print(as_json),
        None => Ok(ExitCode::SUCCESS),
    }
}

/// All that the ranks must agree on, but for what the leader broadcasts.
fn description(shoot: &Shoot) -> String {
    let Shoot { file, looks, view, .. } = shoot;
    let sampling = (view.size, view.detail, view.step_voxels);
    format!("{} {} {:?} {looks:?} {sampling:?}", env!("CARGO_PKG_VERSION"), file.checksum(), file.info())
}

fn looks_of_ranks(looks: &[ClipLook]) -> Vec<ClipLook> {
    let drawn = |look: &ClipLook| match (look, Blend::for_looks(looks)) {
        (ClipLook::Transfer(channel, look), Blend::Greatest) => ClipLook::Transfer(*channel, ranking_look(look)),
        _ => look.clone(),
    };
    looks.iter().map(drawn).collect()
}

/// `draw` gives this rank's picture of one look, or of all.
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
