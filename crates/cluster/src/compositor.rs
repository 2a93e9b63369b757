//! Sort-last direct-send compositing (sections 3 and 4 of Strengert et al.).

use std::time::{Duration, Instant};

use volpage::{ClipLook, Image, Region, Style, View};

use crate::pixel::{HalfPixel, MaximumPixel, WirePixel};
use crate::runs::PixelRun;
use crate::stripe::{Stripe, for_each_run, rows_of};
use crate::{ClusterError, LEADER, Partition, Transport};

/// How the ranks' pictures become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blend {
    /// The nearer picture [over](crate::over) the further, at 8 bits a channel.
    Over8,
    /// The over operator in 16-bit floats, for light that passes 1 or is still to be tone mapped.
    Over16,
    /// The maximum of pictures that were drawn in a [`ranking_look`](crate::ranking_look).
    Greatest,
}

impl Blend {
    /// The cheapest blend that is right for looks which are drawn together. A maximum-intensity look cannot be drawn
    /// together with any other kind.
    pub fn for_looks(looks: &[ClipLook]) -> Self {
        let needed = |look: &ClipLook| match look {
            ClipLook::Transfer(_, look) if look.style == Style::MaximumIntensity => Self::Greatest,
            ClipLook::Transfer(_, look)
                if look.transfer.points().iter().all(|point| point.colour.max_element() <= 1.0) =>
            {
                Self::Over8
            }
            _ => Self::Over16,
        };
        looks.iter().map(needed).find(|&blend| blend != Self::Over8).unwrap_or(Self::Over8)
    }
}

/// What one rank's compositor has done since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CompositorStats {
    /// The pixels in the footprints of the rank's part, which are those that a renderer reads back.
    pub footprint_pixels: u64,
    /// The image data sent to the other ranks' stripes.
    pub exchanged_bytes: u64,
    /// The image data sent to the leader's finished picture.
    pub gathered_bytes: u64,
    /// The pixels of the rank's stripe that needed blending.
    pub blended_pixels: u64,
    /// The time spent turning the rank's picture into messages.
    pub pack_time: Duration,
    /// The time spent sending and receiving those messages, which includes waiting for the slowest rank.
    pub exchange_time: Duration,
    /// The time spent blending the rank's stripe.
    pub blend_time: Duration,
    /// The time spent sending the stripe, or on the leader assembling the picture.
    pub gather_time: Duration,
}

/// One rank's share of sort-last compositing, which makes one picture of all the ranks' pictures. Each rank blends a
/// stripe of rows.
#[derive(Debug)]
#[doc(alias = "sort-last", alias = "direct send", alias = "image compositing")]
pub struct Compositor<T> {
    transport: T,
    partition: Partition,
    has_footprints: bool,
    stats: CompositorStats,
}

impl<T: Transport> Compositor<T> {
    /// A compositor for the rank of `transport`. Every rank needs the same `partition`.
    pub fn new(transport: T, partition: Partition) -> Result<Self, ClusterError> {
        match (partition.ranks(), transport.ranks()) {
            (parts, ranks) if parts != ranks => Err(ClusterError::PartCount { parts, ranks }),
            _ => Ok(Self { transport, partition, has_footprints: true, stats: CompositorStats::default() }),
        }
    }

    /// Turns footprints on or off. Without them whole pictures are sent and blended, which is only of use as a baseline.
    #[must_use]
    pub fn with_footprints(self, has_footprints: bool) -> Self {
        Self { has_footprints, ..self }
    }

    /// The voxels that this rank draws, for [`View::with_part`].
    pub fn part(&self) -> Region {
        self.partition.part(self.transport.rank())
    }

    /// The partition, to [place](Partition::place) it anew.
    pub fn partition_mut(&mut self) -> &mut Partition {
        &mut self.partition
    }

    /// The transport, for the ranks' other messages.
    pub fn transport(&self) -> &T {
        &self.transport
    }

    /// The compositor's statistics.
    pub fn stats(&self) -> CompositorStats {
        self.stats
    }

    /// Every rank calls this with the same `view` and `blend`, and its `own` picture of its part. The [`LEADER`] gets the
    /// picture of the whole, and the others `None`.
    pub fn composite(&mut self, view: &View, own: &Image, blend: Blend) -> Result<Option<Image>, ClusterError> {
        if view.validate().is_err() || own.size() != view.size {
            return Err(ClusterError::Picture);
        }
        match blend {
            Blend::Over8 => self.composite_as::<[u8; 4]>(view, own),
            Blend::Over16 => self.composite_as::<HalfPixel>(view, own),
            Blend::Greatest => self.composite_as::<MaximumPixel>(view, own),
        }
    }

    fn composite_as<P: WirePixel>(&mut self, view: &View, own: &Image) -> Result<Option<Image>, ClusterError> {
        let rank = self.transport.rank();
        let ranks = self.transport.ranks();
        let width = view.size.x as usize;
        let mut since = Instant::now();
        let mut lap = move || std::mem::replace(&mut since, Instant::now()).elapsed();

        let outgoing = self.pack::<P>(view, own);
        self.stats.exchanged_bytes += (outgoing.iter().map(Vec::len).sum::<usize>() - outgoing[rank].len()) as u64;
        self.stats.pack_time += lap();

        let incoming = self.transport.all_to_all(outgoing)?;
        self.stats.exchange_time += lap();

        let mut stripe = Stripe::<P>::new(rows_of(rank, ranks, view.size.y), width);
        for from in self.partition.front_to_back(&view.camera) {
            stripe.add_behind(&incoming[from]).ok_or(ClusterError::Garbled(from))?;
        }
        self.stats.blended_pixels += stripe.blended;
        self.stats.blend_time += lap();

        let mut message = Vec::new();
        stripe.runs().for_each(|run| self.write(&run, &mut message));
        self.stats.gathered_bytes += if rank == LEADER { 0 } else { message.len() as u64 };
        let whole = self.transport.gather(message)?.map(|stripes| assembled::<P>(view, &stripes)).transpose();
        self.stats.gather_time += lap();
        whole
    }

    /// Packs this rank's picture into a message for each rank's stripe.
    fn pack<P: WirePixel>(&mut self, view: &View, own: &Image) -> Vec<Vec<u8>> {
        let footprint = self.partition.footprint(self.transport.rank(), view);
        let ranks = self.transport.ranks();
        let mut messages = vec![Vec::new(); ranks];
        let mut pixels = Vec::new();
        for (to, message) in messages.iter_mut().enumerate() {
            for row in rows_of(to, ranks, view.size.y) {
                let span = footprint.span(row);
                self.stats.footprint_pixels += span.len() as u64;
                let span = if self.has_footprints { span } else { 0..view.size.x };
                pixels.clear();
                pixels.extend(own.row(row)[span.start as usize..span.end as usize].iter().copied().map(P::from_rgba));
                self.write(&PixelRun { row, column: span.start as usize, pixels: &pixels }, message);
            }
        }
        messages
    }

    fn write<P: WirePixel>(&self, run: &PixelRun<P>, message: &mut Vec<u8>) {
        if self.has_footprints { run.write_trimmed(message) } else { run.write(message) }
    }
}

fn assembled<P: WirePixel>(view: &View, stripes: &[Vec<u8>]) -> Result<Image, ClusterError> {
    let mut image = Image::new(view.size);
    for (from, message) in stripes.iter().enumerate() {
        let copy = |run: PixelRun<P>| {
            image.row_mut(run.row)[run.column..].iter_mut().zip(run.pixels).for_each(|(to, from)| *to = from.to_rgba());
        };
        let rows = rows_of(from, stripes.len(), view.size.y);
        for_each_run(message, &rows, view.size.x as usize, copy).ok_or(ClusterError::Garbled(from))?;
    }
    Ok(image)
}
