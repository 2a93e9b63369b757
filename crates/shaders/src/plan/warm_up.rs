//! The pipelines that a set of assets and looks can need.
//!
//! Each look gets the best variant for itself as it stands, and a general one that covers all that can change without a
//! new asset or style. Mixtures get the same for each look with itself, and for all looks together. So the number grows
//! with the kinds of look, and not with their combinations.

use volpage_brick_cache::Pager;
use volpage_brick_cache::policy::PoolId;

use super::Planner;
use super::probes::{LensStyle, probe_program};
use super::subject::storage_of;
use crate::looks::CompiledLook;
use crate::variant::{InstanceCount, Needs, Switches};
use crate::{Asset, PassTarget, Pipeline, Program, Variant};

impl Planner {
    /// The pipelines after which no spawn, overlap or edit of a transfer function needs another, for one target.
    pub fn warm_up(&mut self, pager: &Pager, target: &PassTarget) -> Vec<Pipeline> {
        let depth = Switches::NONE.with(Switches::DEPTH, target.takes_media_depth);
        let mut variants = Vec::new();
        let mut add_single = |program, needs: Needs| {
            variants.extend([needs, needs.widened()].map(|needs| (program, Variant::single(needs))));
        };
        let mut media = Vec::new();
        for look in self.looks.all() {
            for (pool, needs) in self.present_needs(pager, look) {
                let is_surface = needs.switches.has(Switches::SURFACE);
                add_single(
                    if is_surface && target.has_depth { Program::Solid } else { Program::March },
                    needs.with(depth, true),
                );
                if needs.switches.has(Switches::SHADOWS) {
                    add_single(Program::LightGrid, needs.for_light_grid());
                }
                let probes = pager.demand().probes.iter().filter(|(_, probe)| look.asset == probe.volume.into());
                for shape in probes.map(|(_, probe)| &probe.geometry.shape).filter(|_| look.transfer().is_some()) {
                    for style in [LensStyle::RayCast, LensStyle::Stack(1)] {
                        add_single(probe_program(shape, style, target), needs.for_probe(shape).with(depth, true));
                    }
                }
                if !is_surface {
                    media.push((pool, needs.with(depth, true)));
                }
            }
        }
        let (maxima, blended): (Vec<_>, Vec<_>) =
            media.into_iter().partition(|(_, needs)| needs.switches.has(Switches::MAXIMUM));
        for members in [maxima, blended].iter().filter(|members| !members.is_empty()) {
            variants.extend(self.mixtures_of(members).into_iter().map(|variant| (Program::March, variant)));
        }

        let mut pipelines = Vec::new();
        for pipeline in
            variants.into_iter().map(|(program, variant)| Pipeline::new(program, variant, target.depth_read))
        {
            if !pipelines.contains(&pipeline) {
                pipelines.push(pipeline);
            }
        }
        pipelines
    }

    /// What a look needs as its asset stands. A clip's needs come with and without the blending of frames.
    fn present_needs(&self, pager: &Pager, look: &CompiledLook) -> Vec<(PoolId, Needs)> {
        let Ok((_, _, pool)) = storage_of(pager, look.asset) else { return Vec::new() };
        let needs = self.needs_of(look, &pager.pool_layout(pool));
        match look.asset {
            Asset::Volume(id) if pager.volume(id).is_some_and(|volume| volume.has_nan()) => {
                vec![(pool, needs.with(Switches::LOADS | Switches::MAY_BE_NAN, true))]
            }
            Asset::Volume(_) => vec![(pool, needs)],
            Asset::Clip(_) => vec![(pool, needs), (pool, needs.with(Switches::BLEND, true))],
        }
    }

    /// The mixtures of each of `members` with itself, and of all together, which later lists may then fall back on.
    fn mixtures_of(&mut self, members: &[(PoolId, Needs)]) -> Vec<Variant> {
        let mixture = |members: &[(PoolId, Needs)]| {
            let needs: Vec<_> = members.iter().map(|&(_, needs)| needs).collect();
            self.mixture_variant(members.iter().map(|&(pool, _)| pool), &needs).ok()
        };
        let mut variants: Vec<_> = members.chunks(1).filter_map(mixture).map(|(_, variant)| variant).collect();
        // Only the switches that are on in the uniforms take effect, so the base needs stay among the members.
        let base = members.iter().map(|&(pool, needs)| (pool, needs.with(needs.optional, false)));
        let widened = members.iter().map(|&(pool, needs)| (pool, needs.widened()));
        let any = mixture(&Vec::from_iter(base.chain(widened)))
            .map(|(pools, variant)| (pools, Variant { instances: InstanceCount::Many, ..variant }));
        for general in [mixture(members), any].into_iter().flatten() {
            variants.push(general.1.clone());
            if !self.general_mixtures.contains(&general) {
                self.general_mixtures.push(general);
            }
        }
        self.general_mixtures.sort_by_key(|(pools, variant)| (variant.maybe.0.count_ones(), pools.len()));
        variants
    }
}
