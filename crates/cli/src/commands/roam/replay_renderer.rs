//! Draws the frames of a replay.

use anyhow::anyhow;
use volpage::glam::{DVec3, UVec2};
use volpage::{
    Camera, Canvas, ControlPoint, Image, LensStyle, Look, Pager, Probe, Projection, Renderer, Role, Shape, Tolerance,
    TransferFunction, ValueSet, View, Volume, VolumeId,
};
use volpage_headless::gpu::GpuHandle;

pub struct ReplayRenderer {
    pub renderer: Renderer,
    pub adapter: String,
    canvas: Canvas,
    size: UVec2,
    style: LensStyle,
    /// The bricks to outline.
    roles: Vec<Role>,
}

impl ReplayRenderer {
    pub fn new(pager: Pager, size: UVec2, style: LensStyle, roles: Vec<Role>) -> anyhow::Result<Self> {
        let GpuHandle { device, queue, adapter } =
            GpuHandle::open(false).map_err(|error| anyhow!("{error}; or pass --no-draw"))?;
        let renderer = Renderer::new(&device, &queue, pager)?;
        let canvas = Canvas::new(&device, &queue, size)?;
        Ok(Self { renderer, adapter, canvas, size, style, roles })
    }

    /// Updates the pager and draws its probes.
    pub fn frame(&mut self) -> anyhow::Result<()> {
        let ids: Vec<_> = self.renderer.pager().cache().volumes().iter().map(|volume| volume.id).collect();
        ids.iter().try_for_each(|&id| self.ensure_look(id))?;
        self.renderer.update();
        let mut probes = self.renderer.pager().demand().probes.clone();
        probes.sort_by_key(|(_, probe)| probe.geometry.shape.is_solid());
        let Some(view) = self.view(&probes.iter().map(|(_, probe)| probe).collect::<Vec<_>>()) else { return Ok(()) };
        let mut draws = Vec::new();
        for (id, _) in probes {
            draws.push(self.renderer.prepare_probe(id, &view, self.style, Canvas::TARGET)?);
        }
        for &id in ids.iter().filter(|_| !self.roles.is_empty()) {
            draws.push(self.renderer.prepare_outlines(id, &view, &self.roles, Canvas::TARGET)?);
        }
        Ok(self.canvas.draw(&view, &draws)?)
    }

    pub fn picture(&self) -> anyhow::Result<Image> {
        Ok(self.canvas.read()?)
    }

    /// Gives a new volume a look, but keeps its visible values and tolerance, so that drawing does not change what is
    /// paged.
    fn ensure_look(&mut self, id: VolumeId) -> anyhow::Result<()> {
        if let Some(volume) = self.renderer.pager().volume(id).filter(|_| self.renderer.look(id).is_none()) {
            let visible = self.renderer.pager().visible_values(id).cloned().unwrap_or_else(ValueSet::all);
            let tolerance = Tolerance::Values(self.renderer.pager().tolerance(id).unwrap_or(0.0));
            self.renderer.set_look(id, translucent(volume)?.with_tolerance(tolerance))?;
            self.renderer.pager_mut().set_visible_values(id, visible)?;
        }
        Ok(())
    }

    /// The view of the probes. A frustum is seen from inside, unless bricks are outlined. Anything else is seen from the
    /// side of the first viewer, close enough to show every probe.
    fn view(&self, probes: &[&Probe]) -> Option<View> {
        let first = probes.first()?;
        let lens = Projection::Perspective { fov_degrees: 50.0 };
        let place = first.geometry.to_world;
        let info = self.renderer.pager().volume(first.volume)?.info();
        let corners: Vec<_> = probes.iter().flat_map(|probe| probe.geometry.corners()).collect();
        let centre = corners.iter().sum::<DVec3>() / corners.len() as f64;
        let camera = if first.geometry.shape == Shape::Frustum && self.roles.is_empty() {
            Camera::look_at(place.translation, place.transform_point3(DVec3::NEG_Z), place.matrix3.y_axis, lens)
        } else {
            let margin = if self.roles.is_empty() || !first.geometry.shape.is_solid() { 1.0 } else { 2.0 };
            let points: Vec<_> = corners.iter().map(|&corner| centre.lerp(corner, margin)).collect();
            let side = if first.geometry.shape == Shape::Frustum {
                info.overview_direction()
            } else {
                first.viewer.eye - centre
            };
            Camera::framing(&points, side, info.up, lens, self.size)
        };
        let camera = camera.unwrap_or(info.overview(self.size).camera);
        Some(View::new(camera, self.size).with_depth_range([f64::INFINITY, info.spacing().min_element()]))
    }
}

/// The suggested colours, thinned so that a lens is translucent in a volume of any size.
fn translucent(volume: &Volume) -> anyhow::Result<Look> {
    let suggested = volpage::suggest_look(volume.source(), volume.layer())?;
    let thinning = (64.0 / volume.info().dims.max_element() as f32).min(1.0);
    let thin = |point: &ControlPoint| {
        // White is the middle of data that swings, and would wash the rest out.
        let strength = if suggested.is_lit { 1.0 } else { 1.0 - point.colour.min_element() };
        ControlPoint::new(point.value, point.colour, point.opacity * thinning * strength)
    };
    Ok(Look::new(TransferFunction::new(suggested.transfer.points().iter().map(thin))?).with_opaque_surfaces(true))
}
