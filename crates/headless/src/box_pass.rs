//! Rasterises a scene's boxes with depth, as a host draws its opaque meshes.

use bytemuck::{Pod, Zeroable};
use volpage::glam::{DMat4, DVec3, DVec4, UVec2};
use volpage::{FireLook, View, wgpu};

use crate::canvas::{COLOUR_FORMAT, DEPTH_FORMAT};
use crate::gpu::GpuHandle;
use crate::scene::SolidBox;

const VERTICES_PER_BOX: u32 = 36;

/// `Uniforms` in `box_pass.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BoxUniforms {
    clip_from_scene: [f32; 16],
    towards_light: [f32; 4],
    light: [f32; 4],
    ambient: [f32; 4],
    parallel_rays: [f32; 4],
}

/// A box's least corner, greatest corner and colour.
type BoxInstance = [[f32; 3]; 3];

pub(crate) struct BoxPass {
    boxes: Vec<SolidBox>,
    pipeline: wgpu::RenderPipeline,
    uniforms: wgpu::Buffer,
    instances: wgpu::Buffer,
    bindings: wgpu::BindGroup,
}

impl BoxPass {
    /// `None` if there are no boxes.
    pub fn new(device: &wgpu::Device, boxes: &[SolidBox]) -> Option<Self> {
        boxes.first()?;
        let buffer = |bytes: usize, usage: wgpu::BufferUsages| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("volpage boxes"),
                size: bytes as u64,
                usage: usage | wgpu::BufferUsages::COPY_DST,
                mapped_at_creation: false,
            })
        };
        let pipeline = pipeline(device);
        let uniforms = buffer(size_of::<BoxUniforms>(), wgpu::BufferUsages::UNIFORM);
        let instances = buffer(boxes.len() * size_of::<BoxInstance>(), wgpu::BufferUsages::VERTEX);
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("volpage boxes"),
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: uniforms.as_entire_binding() }],
        });
        Some(Self { boxes: boxes.to_vec(), pipeline, uniforms, instances, bindings })
    }

    /// Draws the `tile_size` pixels of `view` from `tile_origin` on. The view needs a reversed depth range.
    pub fn record(
        &self,
        gpu: &GpuHandle,
        pass: &mut wgpu::RenderPass,
        view: &View,
        tile_origin: UVec2,
        tile_size: UVec2,
    ) {
        let lighting = FireLook::new(None, None);
        let parallel_rays = if is_perspective(view) { DVec3::ZERO } else { view.camera.forward() };
        let uniforms = BoxUniforms {
            clip_from_scene: clip_from_scene(view, tile_origin, tile_size).as_mat4().to_cols_array(),
            towards_light: lighting.towards_light.normalize().as_vec3().extend(0.0).into(),
            light: lighting.light.extend(0.0).into(),
            ambient: lighting.ambient.extend(0.0).into(),
            parallel_rays: parallel_rays.as_vec3().extend(0.0).into(),
        };
        // Subtracting the eye in doubles keeps boxes exact far from the origin.
        let from_eye = |at: DVec3| (at - view.camera.eye()).as_vec3().to_array();
        let instances: Vec<BoxInstance> =
            self.boxes.iter().map(|solid| [from_eye(solid.min), from_eye(solid.max), solid.colour.into()]).collect();
        gpu.queue.write_buffer(&self.uniforms, 0, bytemuck::bytes_of(&uniforms));
        gpu.queue.write_buffer(&self.instances, 0, bytemuck::cast_slice(&instances));

        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.set_vertex_buffer(0, self.instances.slice(..));
        pass.draw(0..VERTICES_PER_BOX, 0..self.boxes.len() as u32);
    }
}

fn pipeline(device: &wgpu::Device) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::include_wgsl!("box_pass.wgsl"));
    let instances = wgpu::VertexBufferLayout {
        array_stride: size_of::<BoxInstance>() as u64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x3],
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("volpage boxes"),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[instances],
        },
        primitive: Default::default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH_FORMAT,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(COLOUR_FORMAT.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}

fn is_perspective(view: &View) -> bool {
    view.camera.pixel_width(1).1 > 0.0
}

/// The matrix from positions relative to the eye to the clip space of one tile.
fn clip_from_scene(view: &View, tile_origin: UVec2, tile_size: UVec2) -> DMat4 {
    let camera = &view.camera;
    let (width, growth) = camera.pixel_width(view.size.y);
    let [near, far] = view.near_and_far();
    let distance = camera.forward().extend(0.0);
    let w = if is_perspective(view) { distance } else { DVec4::W };
    let z = if is_perspective(view) { near * DVec4::W } else { (far * DVec4::W - distance) / (far - near) };
    let scale = 2.0 / ((width + growth) * tile_size.as_dvec2());
    // Where the picture's centre is in the tile, from -1 to 1 and with y down.
    let centre = (view.size.as_dvec2() - 2.0 * tile_origin.as_dvec2()) / tile_size.as_dvec2() - 1.0;
    let x = camera.right().extend(0.0) * scale.x + w * centre.x;
    let y = camera.up().extend(0.0) * scale.y - w * centre.y;
    DMat4::from_cols(x, y, z, w).transpose()
}

/// Gives the distance in front of the eye for a depth that the pass wrote. The cleared depth is infinitely far.
pub(crate) fn depth_to_distance(view: &View) -> impl Fn(f32) -> f32 + use<> {
    let [near, far] = view.near_and_far();
    let is_perspective = is_perspective(view);
    move |depth| match f64::from(depth) {
        0.0 => f32::INFINITY,
        depth if is_perspective => (near / depth) as f32,
        depth => (far - depth * (far - near)) as f32,
    }
}
