//! A small host. wgpu panics on any validation error, so every test also checks that there is none.

use std::sync::OnceLock;

use volpage::*;

#[derive(Clone, Copy, Debug)]
pub enum Features {
    None,
    Optional,
}

pub struct Host {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub renderer: Renderer,
}

/// With wgpu's default limits.
pub fn device(features: Features) -> (wgpu::Device, wgpu::Queue) {
    static ADAPTER: OnceLock<wgpu::Adapter> = OnceLock::new();
    let adapter = ADAPTER.get_or_init(|| {
        let defaults = wgpu::InstanceDescriptor::new_without_display_handle();
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor { backends: wgpu::Backends::PRIMARY, ..defaults });
        pollster::block_on(instance.request_adapter(&Default::default()))
            .unwrap_or_else(|_| panic!("{}; `cargo xtask test` does that", DeviceError::NoAdapter))
    });
    let required_features = match features {
        Features::None => wgpu::Features::empty(),
        Features::Optional => OPTIONAL_FEATURES & adapter.features(),
    };
    pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor { required_features, ..Default::default() }))
        .unwrap()
}

impl Host {
    /// It loads between frames and on its own thread, so every run is the same.
    pub fn new(budgets: Budgets) -> Self {
        Self::with(
            Features::None,
            Pager::new(PagerOptions::default().with_budgets(budgets).with_loader_threads(0)).unwrap(),
        )
    }

    /// The host filters with 8-bit weights and takes the shaders' paths for hardware, whatever its driver is.
    pub fn with(features: Features, pager: Pager) -> Self {
        let mut host = Self::for_its_driver(features, pager);
        host.renderer.imitate_hardware();
        host
    }

    /// On a software driver, the host takes the shaders' paths for one.
    pub fn for_its_driver(features: Features, pager: Pager) -> Self {
        let (device, queue) = device(features);
        Self { renderer: Renderer::new(&device, &queue, pager).unwrap(), device, queue }
    }

    pub fn add(&mut self, source: impl BrickSource + 'static, look: &Look) -> VolumeId {
        self.renderer.add(Volume::new(source).unwrap(), look.clone()).unwrap()
    }

    pub fn converge(&mut self, id: VolumeId, view: &View) -> Image {
        self.renderer.converge(id, view).unwrap()
    }

    pub fn stats(&self) -> Stats {
        self.renderer.pager().stats()
    }

    /// One frame in a render pass, read back, with no loads after it.
    pub fn draw(&mut self, ids: &[VolumeId], view: &View) -> Image {
        self.draw_instances(&Vec::from_iter(ids.iter().map(|&id| Instance::from(id))), view)
    }

    fn draw_instances(&mut self, instances: &[Instance], view: &View) -> Image {
        self.renderer.update();
        let canvas = Canvas::new(&self.device, &self.queue, view.size).unwrap();
        let surfaces = self.renderer.prepare_surfaces(instances, view, Canvas::TARGET).unwrap();
        let media = self.renderer.prepare_media(instances, view, canvas.media_target()).unwrap();
        canvas.draw_scene(view, &[surfaces], &[media]).unwrap();
        canvas.read().unwrap()
    }

    pub fn picture(&self, view: &View, draws: &[Draw]) -> Image {
        let canvas = Canvas::new(&self.device, &self.queue, view.size).unwrap();
        canvas.draw(view, draws).unwrap();
        canvas.read().unwrap()
    }

    /// One frame, after which every queued load is done.
    pub fn frame(&mut self, ids: &[VolumeId], view: &View) -> Image {
        self.frame_of(&Vec::from_iter(ids.iter().map(|&id| Instance::from(id))), view)
    }

    /// As [`frame`](Self::frame), for any instances.
    pub fn frame_of(&mut self, instances: &[Instance], view: &View) -> Image {
        let image = self.draw_instances(instances, view);
        while self.renderer.pager().load_next().is_some() {}
        image
    }

    /// Draws until nothing has changed for some frames, and shows each frame to `watch`.
    pub fn settle(&mut self, ids: &[VolumeId], view: &View, mut watch: impl FnMut(&Image, &Stats)) -> Image {
        let mut quiet_frames = 0;
        for _ in 0..400 {
            let before = self.stats();
            let image = self.frame(ids, view);
            let stats = self.stats();
            watch(&image, &stats);
            let quiet = stats.upload_bytes == 0 && stats.loading_bricks == 0 && stats.pages == before.pages;
            quiet_frames = if quiet { quiet_frames + 1 } else { 0 };
            if quiet_frames == 12 {
                return image;
            }
        }
        panic!("it does not settle: {:?}", self.stats());
    }
}

/// The largest difference in any channel, in steps of 8 bits.
pub fn difference(a: &Image, b: &Image) -> f32 {
    assert_eq!(a.size(), b.size());
    let pairs = a.pixels().as_flattened().iter().zip(b.pixels().as_flattened());
    255.0 * pairs.map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap()
}

#[track_caller]
pub fn assert_same(got: &Image, want: &Image, within: f32) {
    assert!(difference(want, &Image::new(want.size())) > 50.0, "the expected picture is blank");
    let worst = difference(got, want);
    assert!(worst <= within, "the pictures differ by {worst}/255");
}
