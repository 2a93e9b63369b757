use std::collections::HashMap;

use wgpu::{
    BindingType, BufferBindingType, CompareFunction, PrimitiveTopology, ShaderStages, TextureSampleType,
    VertexBufferLayout, VertexStepMode,
};

use crate::Target;
use crate::pools::TexelAccess;

/// What a pipeline is specialised for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub(crate) access: TexelAccess,
    pub(crate) may_be_nan: bool,
    pub(crate) lit: bool,
    pub(crate) inline_knots: u32,
}

impl Variant {
    fn constants(&self) -> [(&'static str, f64); 4] {
        [
            ("HARDWARE_FILTER", (self.access == TexelAccess::Filterable && !self.may_be_nan).into()),
            ("MAY_BE_NAN", self.may_be_nan.into()),
            ("LIT", self.lit.into()),
            ("INLINE_KNOTS", self.inline_knots.into()),
        ]
    }
}

/// What a render pipeline draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Volume,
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
            Self::Volume | Self::Lens => CompareFunction::Always,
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
    modules: HashMap<TexelAccess, (wgpu::ShaderModule, wgpu::BindGroupLayout)>,
    draws: HashMap<(Variant, Subject, Target, bool), wgpu::RenderPipeline>,
    exact_passes: HashMap<Variant, wgpu::ComputePipeline>,
}

impl Pipelines {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        let written = buffer(BufferBindingType::Storage { read_only: false });
        Self {
            device: device.clone(),
            progress_layout: group_layout(device, [(ShaderStages::COMPUTE, written); 2]),
            placement_layout: group_layout(
                device,
                [(ShaderStages::VERTEX_FRAGMENT, buffer(BufferBindingType::Uniform))],
            ),
            modules: HashMap::new(),
            draws: HashMap::new(),
            exact_passes: HashMap::new(),
        }
    }

    /// The shader, and the layout of its group 0.
    pub(crate) fn module(&mut self, access: TexelAccess) -> (wgpu::ShaderModule, wgpu::BindGroupLayout) {
        let device = &self.device;
        let compile = || {
            let source = wgpu::ShaderSource::Wgsl(crate::shader::source(access).into());
            let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("volpage"), source });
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
            (module, group_layout(device, bindings))
        };
        self.modules.entry(access).or_insert_with(compile).clone()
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
            let groups = [Some(&group), Some(&self.placement_layout)];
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

    pub(crate) fn exact_pass(&mut self, variant: Variant) -> wgpu::ComputePipeline {
        let ((module, group), constants) = (self.module(variant.access), variant.constants());
        let compile = || {
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("volpage exact pass"),
                layout: Some(&pipeline_layout(&self.device, &[Some(&group), Some(&self.progress_layout)])),
                module: &module,
                entry_point: Some("resume"),
                compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() },
                cache: None,
            })
        };
        self.exact_passes.entry(variant).or_insert_with(compile).clone()
    }
}

fn buffer(ty: BufferBindingType) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

fn texture(sample_type: TextureSampleType) -> BindingType {
    BindingType::Texture { sample_type, view_dimension: wgpu::TextureViewDimension::D3, multisampled: false }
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
