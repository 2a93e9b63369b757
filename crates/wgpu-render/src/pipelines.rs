use std::collections::HashMap;

use wgpu::{CompareFunction, PrimitiveTopology, VertexBufferLayout, VertexStepMode};

use super::draw::{Attachments, Stopping};
use super::layouts;
use super::pools::TexelAccess;
use super::variant::Variant;
use super::{port, wgpu};

/// What a compute pipeline does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pass {
    Exact,
    Shadows,
}

/// What a render pipeline draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Volume,
    /// An isosurface, with depth.
    Solid,
    Player,
    Mixture,
    Lens,
    Stack,
    Slice,
    Mesh,
    Outlines,
}

impl Subject {
    /// Whether it reads the scene's depth, in place of a depth test.
    pub(crate) fn casts_rays(self) -> bool {
        matches!(self, Self::Volume | Self::Player | Self::Mixture | Self::Lens)
    }

    /// The vertex and fragment entry points.
    fn entry_points(self, has_depth: bool) -> [&'static str; 2] {
        match self {
            Self::Volume => ["cover", "draw"],
            Self::Solid => ["cover", "solid"],
            Self::Player => ["cover", "player"],
            Self::Mixture => ["cover", "mixture"],
            Self::Lens => ["cover", "lens"],
            Self::Stack => ["stack_cover", "stack"],
            Self::Slice => ["cover", if has_depth { "slice_with_depth" } else { "slice" }],
            Self::Mesh => ["mesh_corner", "mesh"],
            Self::Outlines => ["outline_end", "outline"],
        }
    }

    fn primitives(self) -> (PrimitiveTopology, &'static [VertexBufferLayout<'static>]) {
        const VECTORS: &[wgpu::VertexAttribute] =
            &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x3];
        const fn vectors(count: usize, step_mode: VertexStepMode) -> VertexBufferLayout<'static> {
            VertexBufferLayout { array_stride: 12 * count as u64, step_mode, attributes: VECTORS.split_at(count).0 }
        }
        match self {
            Self::Mesh => (PrimitiveTopology::TriangleList, const { &[vectors(1, VertexStepMode::Vertex)] }),
            Self::Outlines => (PrimitiveTopology::LineList, const { &[vectors(3, VertexStepMode::Instance)] }),
            _ => (PrimitiveTopology::TriangleStrip, &[]),
        }
    }

    fn depth(self, format: wgpu::TextureFormat, may_write: bool, reversed: bool) -> wgpu::DepthStencilState {
        let depth_compare = Some(match self {
            _ if self.casts_rays() => CompareFunction::Always,
            _ if reversed => CompareFunction::GreaterEqual,
            _ => CompareFunction::LessEqual,
        });
        let depth_write_enabled = Some(may_write && matches!(self, Self::Solid | Self::Slice | Self::Mesh));
        wgpu::DepthStencilState {
            format,
            depth_write_enabled,
            depth_compare,
            stencil: Default::default(),
            bias: Default::default(),
        }
    }
}

/// Compiles each pipeline when it is first needed.
pub(crate) struct Pipelines {
    device: wgpu::Device,
    pub(crate) progress_layout: wgpu::BindGroupLayout,
    pub(crate) placement_layout: wgpu::BindGroupLayout,
    pub(crate) player_layout: wgpu::BindGroupLayout,
    pub(crate) mixture_layout: wgpu::BindGroupLayout,
    pub(crate) shadows_layout: wgpu::BindGroupLayout,
    /// For one sample, and for several.
    depth_layouts: [wgpu::BindGroupLayout; 2],
    pools_layouts: HashMap<Vec<TexelAccess>, wgpu::BindGroupLayout>,
    modules: HashMap<(Vec<TexelAccess>, Stopping), wgpu::ShaderModule>,
    draws: HashMap<(Variant, Subject, Attachments, Stopping, bool), wgpu::RenderPipeline>,
    passes: HashMap<(Variant, Pass), wgpu::ComputePipeline>,
}

impl Pipelines {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        Self {
            device: device.clone(),
            progress_layout: layouts::progress(device),
            placement_layout: layouts::placement(device),
            player_layout: layouts::player(device),
            mixture_layout: layouts::mixture(device),
            shadows_layout: layouts::shadows(device),
            depth_layouts: [false, true].map(|multisampled| layouts::scene_depth(device, multisampled)),
            pools_layouts: HashMap::new(),
            modules: HashMap::new(),
            draws: HashMap::new(),
            passes: HashMap::new(),
        }
    }

    /// The layout of group 0.
    pub(crate) fn pools_layout(&mut self, pools: &[TexelAccess]) -> wgpu::BindGroupLayout {
        self.pools_layouts.entry(pools.to_vec()).or_insert_with(|| layouts::pools(&self.device, pools)).clone()
    }

    /// The layout of group 2.
    pub(crate) fn depth_layout(&self, stopping: Stopping) -> &wgpu::BindGroupLayout {
        &self.depth_layouts[usize::from(stopping.is_multisampled())]
    }

    fn module(&mut self, pools: &[TexelAccess], stopping: Stopping) -> wgpu::ShaderModule {
        let compile = || {
            let source = wgpu::ShaderSource::Wgsl(super::shader::source(pools, stopping).into());
            self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("volpage"), source })
        };
        self.modules.entry((pools.to_vec(), stopping)).or_insert_with(compile).clone()
    }

    pub(crate) fn draw(
        &mut self,
        variant: Variant,
        subject: Subject,
        attachments: Attachments,
        stopping: Stopping,
        reversed_depth: bool,
    ) -> wgpu::RenderPipeline {
        let key = (variant, subject, attachments, stopping, reversed_depth && !subject.casts_rays());
        if let Some(pipeline) = self.draws.get(&key) {
            return pipeline.clone();
        }
        let _span = tracing::info_span!("compile_pipeline", ?subject).entered();
        let module = self.module(&key.0.pools, stopping);
        let pools = self.pools_layout(&key.0.pools);
        let constants = key.0.constants();
        let compilation_options = wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() };
        let Attachments { colour_format, depth_format, writes_depth, sample_count } = attachments;
        let [vertex, fragment] = subject.entry_points(depth_format.is_some());
        let (topology, buffers) = subject.primitives();
        let own = match subject {
            Subject::Volume | Subject::Solid => None,
            Subject::Player => Some(&self.player_layout),
            Subject::Mixture => Some(&self.mixture_layout),
            _ => Some(&self.placement_layout),
        };
        let groups = [Some(&pools), own, (stopping != Stopping::Never).then(|| self.depth_layout(stopping))];
        let blend = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
        let pipeline = self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("volpage draw"),
            layout: Some(&pipeline_layout(&self.device, &groups)),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: Some(vertex),
                compilation_options: compilation_options.clone(),
                buffers: &Vec::from_iter(buffers.iter().cloned().map(port::vertex_buffer)),
            },
            primitive: wgpu::PrimitiveState { topology, ..Default::default() },
            depth_stencil: depth_format.map(|format| subject.depth(format, writes_depth, reversed_depth)),
            multisample: wgpu::MultisampleState { count: sample_count, ..Default::default() },
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: Some(fragment),
                compilation_options,
                targets: &[Some(wgpu::ColorTargetState { blend, ..colour_format.into() })],
            }),
            multiview_mask: None,
            cache: None,
        });
        self.draws.entry(key).or_insert(pipeline).clone()
    }

    pub(crate) fn compute(&mut self, variant: Variant, pass: Pass) -> wgpu::ComputePipeline {
        let module = self.module(&variant.pools, Stopping::Never);
        let pools = self.pools_layout(&variant.pools);
        let constants = variant.constants();
        let (entry_point, own_group) = match pass {
            Pass::Exact => ("resume", &self.progress_layout),
            Pass::Shadows => ("cast_shadows", &self.shadows_layout),
        };
        let compile = || {
            let _span = tracing::info_span!("compile_pipeline", ?pass).entered();
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("volpage pass"),
                layout: Some(&pipeline_layout(&self.device, &[Some(&pools), Some(own_group)])),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() },
                cache: None,
            })
        };
        self.passes.entry((variant, pass)).or_insert_with(compile).clone()
    }
}

fn pipeline_layout(
    device: &wgpu::Device,
    bind_group_layouts: &[Option<&wgpu::BindGroupLayout>],
) -> wgpu::PipelineLayout {
    device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor { bind_group_layouts, ..Default::default() })
}
