//! Puts the viewer in a window.

use anyhow::ensure;
use eframe::egui::{self, TextureId};
use eframe::egui_wgpu::{WgpuConfiguration, WgpuSetupExisting};
use volpage::glam::UVec2;
use volpage::wgpu::{self, FilterMode};
use winit::event_loop::EventLoop;

use super::viewer::VolumeViewer;

struct ViewerApp<'a> {
    viewer: &'a mut VolumeViewer,
    picture: TextureId,
    /// The texture that `picture` is registered for.
    texture: wgpu::TextureView,
}

/// Returns once the window has been closed.
pub fn run(
    viewer: &mut VolumeViewer,
    title: String,
    size: UVec2,
    setup: WgpuSetupExisting,
    events: EventLoop<eframe::UserEvent>,
) -> anyhow::Result<()> {
    let size = size.as_vec2().to_array();
    let mut has_opened = false;
    let options = eframe::NativeOptions {
        // With no icon of its own, the window would get egui's.
        viewport: egui::ViewportBuilder::default()
            .with_title(title)
            .with_inner_size(size)
            .with_icon(egui::IconData::default()),
        wgpu_options: WgpuConfiguration { wgpu_setup: setup.into(), ..Default::default() },
        // Dithering would change the picture's colours.
        dithering: false,
        ..Default::default()
    };
    let open: eframe::AppCreator = Box::new(|context| {
        let state = context.wgpu_render_state.as_ref().ok_or("the window has no device")?;
        let texture = viewer.picture().clone();
        let picture = state.renderer.write().register_native_texture(&state.device, &texture, FilterMode::Linear);
        context.egui_ctx.set_theme(egui::Theme::Dark);
        context.egui_ctx.all_styles_mut(|style| {
            // Blinking would keep the window repainting.
            style.visuals.text_cursor.blink = false;
            style.visuals.error_fg_color = egui::Color32::from_rgb(255, 125, 110);
        });
        has_opened = true;
        Ok(Box::new(ViewerApp { viewer, picture, texture }))
    });
    let mut app = eframe::create_native("volpage", options, open, &events);
    events.run_app(&mut app)?;
    drop(app);
    ensure!(
        has_opened,
        "the graphics adapter cannot draw to a window: choose another with WGPU_POWER_PREF, or use `volpage render`"
    );
    Ok(())
}

impl eframe::App for ViewerApp<'_> {
    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut eframe::Frame) {
        self.viewer.pass(ui, self.picture);
        if let Some(state) = frame.wgpu_render_state().filter(|_| self.texture != *self.viewer.picture()) {
            self.texture = self.viewer.picture().clone();
            let mut renderer = state.renderer.write();
            renderer.update_egui_texture_from_wgpu_texture(
                &state.device,
                &self.texture,
                FilterMode::Linear,
                self.picture,
            );
        }
    }
}
