//! A window's surface, and the canvas that it shows.

use std::sync::Arc;

use anyhow::{Context, bail};
use volpage::glam::UVec2;
use volpage::wgpu;
use volpage_headless::canvas::SceneCanvas;
use volpage_headless::gpu::GpuHandle;
use volpage_headless::scene::LoadedScene;
use winit::window::Window;

use crate::tone_map_pass::ToneMapPass;

pub struct WindowSurface {
    pub gpu: GpuHandle,
    pub window: Arc<Window>,
    pub canvas: SceneCanvas,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    tone_map: ToneMapPass,
}

impl WindowSurface {
    pub fn new(window: Window, unpack: bool, scene: &LoadedScene) -> anyhow::Result<Self> {
        let window = Arc::new(window);
        let instance = GpuHandle::instance();
        let surface = instance.create_surface(window.clone())?;
        let (gpu, adapter) = GpuHandle::on(&instance, Some(&surface), unpack)?;
        let mut configuration =
            surface.get_default_config(&adapter, 1, 1).context("the GPU cannot draw to this window")?;
        configuration.present_mode = wgpu::PresentMode::AutoVsync;

        let tone_map = ToneMapPass::new(&gpu.device, configuration.format, scene.tone_mapping());
        let canvas = SceneCanvas::new(&gpu, &scene.boxes, UVec2::ONE)?;
        let mut opened = Self { gpu, window, canvas, surface, configuration, tone_map };
        opened.fit_window().map(|_| opened)
    }

    /// Gives the surface and the canvas the window's size, and returns that.
    pub fn fit_window(&mut self) -> anyhow::Result<UVec2> {
        let device = &self.gpu.device;
        let size = self.window.inner_size();
        let size = UVec2::new(size.width, size.height)
            .clamp(UVec2::ONE, UVec2::splat(device.limits().max_texture_dimension_2d));
        (self.configuration.width, self.configuration.height) = size.into();
        self.surface.configure(device, &self.configuration);
        self.canvas.resize(size)?;
        Ok(size)
    }

    pub fn present(&mut self) -> anyhow::Result<()> {
        use wgpu::CurrentSurfaceTexture::{Occluded, Outdated, Suboptimal, Success, Timeout};
        let texture = match self.surface.get_current_texture() {
            Success(texture) | Suboptimal(texture) => texture,
            Timeout | Occluded => return Ok(()),
            Outdated => return self.fit_window().map(drop),
            _ => bail!("the window's surface has been lost"),
        };
        self.tone_map.run(&self.gpu, &self.canvas, &texture.texture.create_view(&Default::default()));
        self.window.pre_present_notify();
        texture.present();
        Ok(())
    }
}
