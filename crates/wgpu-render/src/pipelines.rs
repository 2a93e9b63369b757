use std::collections::HashMap;

use wgpu::{
    BindingType, BufferBindingType, CompareFunction, PrimitiveTopology, ShaderStages, TextureSampleType,
    TextureViewDimension, VertexBufferLayout, VertexStepMode,
};

use crate::Target;
use crate::pools::TexelAccess;
use crate::variant::Variant;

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
    Player,
    Lens,
    Stack,
    Slice,
    Mesh,
    Outlines,
}

impl Subject {
    /// The vertex and fragment entry points.
    fn entry_points(self, has_depth: bool) -> [&'static str; 2] {
        match self {
            Self::Volume => ["cover", "draw"],
            Self::Player => ["cover", "player"],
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

    fn depth(self, format: wgpu::TextureFormat, reversed: bool) -> wgpu::DepthStencilState {
        let depth_compare = Some(match self {
            Self::Volume | Self::Player | Self::Lens => CompareFunction::Always,
            _ if reversed => CompareFunction::GreaterEqual,
            _ => CompareFunction::LessEqual,
        });
        let depth_write_enabled = Some(matches!(self, Self::Slice | Self::Mesh));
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
    /// The rays' state between exact passes.
    pub(crate) progress_layout: wgpu::BindGroupLayout,
    pub(crate) placement_layout: wgpu::BindGroupLayout,
    pub(crate) player_layout: wgpu::BindGroupLayout,
    pub(crate) shadows_layout: wgpu::BindGroupLayout,
    /// For each [`TexelAccess`]: the layout of group 0, and the shader.
    accesses: [(wgpu::BindGroupLayout, Option<wgpu::ShaderModule>); 3],
    draws: HashMap<(Variant, Subject, Target, bool), wgpu::RenderPipeline>,
    passes: HashMap<(Variant, Pass), wgpu::ComputePipeline>,
}

impl Pipelines {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        let written = buffer(BufferBindingType::Storage { read_only: false });
        let filterable = TextureSampleType::Float { filterable: true };
        let player_layout = |stage, grid| {
            let ramps = BindingType::Texture {
                sample_type: filterable,
                view_dimension: TextureViewDimension::D2,
                multisampled: false,
            };
            group_layout(device, [(stage, buffer(BufferBindingType::Uniform)), (stage, ramps), (stage, grid)])
        };
        let (access, format) = (wgpu::StorageTextureAccess::WriteOnly, wgpu::TextureFormat::Rgba8Unorm);
        let new_grid = BindingType::StorageTexture { access, format, view_dimension: TextureViewDimension::D3 };
        Self {
            device: device.clone(),
            progress_layout: group_layout(device, [(ShaderStages::COMPUTE, written); 2]),
            placement_layout: group_layout(
                device,
                [(ShaderStages::VERTEX_FRAGMENT, buffer(BufferBindingType::Uniform))],
            ),
            player_layout: player_layout(ShaderStages::FRAGMENT, texture(filterable)),
            shadows_layout: player_layout(ShaderStages::COMPUTE, new_grid),
            accesses: [TexelAccess::Filterable, TexelAccess::Float, TexelAccess::Integer]
                .map(|access| (pool_layout(device, access), None)),
            draws: HashMap::new(),
            passes: HashMap::new(),
        }
    }

    /// The layout of group 0.
    pub(crate) fn layout(&self, access: TexelAccess) -> &wgpu::BindGroupLayout {
        &self.accesses[access as usize].0
    }

    /// The shader, and the layout of its group 0.
    fn module(&mut self, access: TexelAccess) -> (wgpu::ShaderModule, wgpu::BindGroupLayout) {
        let (layout, module) = &mut self.accesses[access as usize];
        let compile = || {
            let source = wgpu::ShaderSource::Wgsl(crate::shader::source(access).into());
            self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("volpage"), source })
        };
        (module.get_or_insert_with(compile).clone(), layout.clone())
    }

    pub(crate) fn draw(
        &mut self,
        variant: Variant,
        subject: Subject,
        target: Target,
        reversed_depth: bool,
    ) -> wgpu::RenderPipeline {
        let ((module, group), constants) = (self.module(variant.access), variant.constants());
        let compilation_options = wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() };
        let compile = || {
            let ([vertex, fragment], (topology, buffers)) =
                (subject.entry_points(target.depth_format.is_some()), subject.primitives());
            let groups = [
                Some(&group),
                Some(if subject == Subject::Player { &self.player_layout } else { &self.placement_layout }),
            ];
            let blend = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
            self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some("volpage draw"),
                layout: Some(&pipeline_layout(&self.device, &groups[..if subject == Subject::Volume { 1 } else { 2 }])),
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: Some(vertex),
                    compilation_options: compilation_options.clone(),
                    buffers,
                },
                primitive: wgpu::PrimitiveState { topology, ..Default::default() },
                depth_stencil: target.depth_format.map(|format| subject.depth(format, reversed_depth)),
                multisample: wgpu::MultisampleState { count: target.sample_count, ..Default::default() },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(fragment),
                    compilation_options,
                    targets: &[Some(wgpu::ColorTargetState { blend, ..target.colour_format.into() })],
                }),
                multiview_mask: None,
                cache: None,
            })
        };
        self.draws.entry((variant, subject, target, reversed_depth)).or_insert_with(compile).clone()
    }

    pub(crate) fn compute(&mut self, variant: Variant, pass: Pass) -> wgpu::ComputePipeline {
        let ((module, group), constants) = (self.module(variant.access), variant.constants());
        let (entry_point, own_group) = match pass {
            Pass::Exact => ("resume", &self.progress_layout),
            Pass::Shadows => ("cast_shadows", &self.shadows_layout),
        };
        let compile = || {
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("volpage pass"),
                layout: Some(&pipeline_layout(&self.device, &[Some(&group), Some(own_group)])),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() },
                cache: None,
            })
        };
        self.passes.entry((variant, pass)).or_insert_with(compile).clone()
    }
}

fn pool_layout(device: &wgpu::Device, access: TexelAccess) -> wgpu::BindGroupLayout {
    let texels = match access {
        TexelAccess::Integer => TextureSampleType::Uint,
        _ => TextureSampleType::Float { filterable: access == TexelAccess::Filterable },
    };
    let rays = ShaderStages::FRAGMENT | ShaderStages::COMPUTE;
    let bindings = [
        (rays | ShaderStages::VERTEX, buffer(BufferBindingType::Uniform)),
        (rays, buffer(BufferBindingType::Storage { read_only: true })),
        (rays, buffer(BufferBindingType::Storage { read_only: false })),
        (rays, buffer(BufferBindingType::Storage { read_only: true })),
        (rays, texture(texels)),
        (rays, texture(TextureSampleType::Uint)),
        (rays, BindingType::Sampler(wgpu::SamplerBindingType::Filtering)),
    ];
    group_layout(device, bindings)
}

fn buffer(ty: BufferBindingType) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

fn texture(sample_type: TextureSampleType) -> BindingType {
    BindingType::Texture { sample_type, view_dimension: TextureViewDimension::D3, multisampled: false }
}

fn group_layout<const N: usize>(
    device: &wgpu::Device,
    bindings: [(ShaderStages, BindingType); N],
) -> wgpu::BindGroupLayout {
    let entry = |(binding, (visibility, ty))| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = (0..).zip(bindings).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some("volpage"), entries: &entries })
}

fn pipeline_layout(
    device: &wgpu::Device,
    bind_group_layouts: &[Option<&wgpu::BindGroupLayout>],
) -> wgpu::PipelineLayout {
    device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor { bind_group_layouts, ..Default::default() })
}
