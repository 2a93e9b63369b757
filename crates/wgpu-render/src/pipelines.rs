//! Compiles the pipelines that passes name. A warm-up on another thread shares the set.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use volpage_shaders::{Binding, Pipeline, Program, TexelAccess};
use wgpu::{
    BindingType, BufferBindingType, CompareFunction, PrimitiveTopology, ShaderStages, TextureSampleType,
    TextureViewDimension, VertexBufferLayout, VertexStepMode,
};

use super::target::Attachments;
use super::{port, wgpu};

/// All that a render pipeline is compiled from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DrawKey {
    pipeline: Pipeline,
    attachments: Attachments,
    has_reversed_depth: bool,
}

impl DrawKey {
    pub(crate) fn new(pipeline: &Pipeline, attachments: Attachments, has_reversed_depth: bool) -> Self {
        let tests_depth = attachments.depth_format.is_some() && !pipeline.program.casts_rays();
        Self { pipeline: pipeline.clone(), attachments, has_reversed_depth: has_reversed_depth && tests_depth }
    }
}

/// A map whose lock is never held while a value is made.
struct Memo<Key, Value>(Mutex<HashMap<Key, Value>>);

impl<Key: Clone + Eq + Hash, Value: Clone> Memo<Key, Value> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Key, Value>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn get_or_make(&self, key: &Key, make: impl FnOnce() -> Value) -> Value {
        let known = self.lock().get(key).cloned();
        known.unwrap_or_else(|| {
            let made = make();
            self.lock().entry(key.clone()).or_insert(made).clone()
        })
    }
}

pub(crate) struct Pipelines {
    device: wgpu::Device,
    cache: Mutex<Option<wgpu::PipelineCache>>,
    layouts: Memo<(Vec<Binding>, ShaderStages), wgpu::BindGroupLayout>,
    draws: Memo<DrawKey, wgpu::RenderPipeline>,
    dispatches: Memo<Pipeline, wgpu::ComputePipeline>,
}

impl Pipelines {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        Self {
            device: device.clone(),
            cache: Mutex::default(),
            layouts: Memo::new(),
            draws: Memo::new(),
            dispatches: Memo::new(),
        }
    }

    pub(crate) fn cache(&self) -> MutexGuard<'_, Option<wgpu::PipelineCache>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn count(&self) -> usize {
        self.draws.lock().len() + self.dispatches.lock().len()
    }

    pub(crate) fn is_compiled(&self, key: &DrawKey) -> bool {
        self.draws.lock().contains_key(key) || self.dispatches.lock().contains_key(&key.pipeline)
    }

    /// The layout of a group for `stages`. Of those, the vertex stage sees only uniforms.
    pub(crate) fn group_layout(&self, bindings: Vec<Binding>, stages: ShaderStages) -> wgpu::BindGroupLayout {
        let key = (bindings, stages);
        self.layouts.get_or_make(&key, || {
            let entry = |(binding, &kind): (u32, &Binding)| wgpu::BindGroupLayoutEntry {
                binding,
                visibility: if kind == Binding::Uniforms { stages } else { stages - ShaderStages::VERTEX },
                ty: binding_type(kind),
                count: None,
            };
            let entries: Vec<_> = (0..).zip(&key.0).map(entry).collect();
            self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: Some("volpage"),
                entries: &entries,
            })
        })
    }

    /// The layouts of a pipeline's groups, from 0 on.
    pub(crate) fn group_layouts(&self, pipeline: &Pipeline) -> Vec<wgpu::BindGroupLayout> {
        let draws = pipeline.program.vertex_entry().is_some();
        let stages = if draws { ShaderStages::VERTEX_FRAGMENT } else { ShaderStages::COMPUTE };
        let groups = pipeline.layout().into_iter().filter(|bindings| !bindings.is_empty());
        groups.map(|bindings| self.group_layout(bindings, stages)).collect()
    }

    fn layout_and_module(&self, pipeline: &Pipeline) -> (wgpu::PipelineLayout, wgpu::ShaderModule) {
        let groups = self.group_layouts(pipeline);
        let bind_group_layouts = &Vec::from_iter(groups.iter().map(Some));
        let layout = self
            .device
            .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor { bind_group_layouts, ..Default::default() });
        let source = wgpu::ShaderSource::Wgsl(pipeline.wgsl().into());
        (layout, self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("volpage"), source }))
    }

    /// Compiles a draw, or a dispatch, for which the key's attachments do not matter.
    pub(crate) fn compile(&self, key: &DrawKey) {
        match key.pipeline.program.vertex_entry() {
            Some(_) => drop(self.draw(key)),
            None => drop(self.dispatch(&key.pipeline)),
        }
    }

    pub(crate) fn draw(&self, key: &DrawKey) -> wgpu::RenderPipeline {
        self.draws.get_or_make(key, || {
            let DrawKey { pipeline, attachments, .. } = key;
            let program = pipeline.program;
            let _span = tracing::info_span!("compile_pipeline", ?program, variant = ?pipeline.variant).entered();
            let (layout, module) = self.layout_and_module(pipeline);
            let (topology, buffers) = primitives(program);
            let cache = self.cache().clone();
            self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some("volpage draw"),
                layout: Some(&layout),
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: program.vertex_entry(),
                    compilation_options: Default::default(),
                    buffers: &Vec::from_iter(buffers.iter().cloned().map(port::vertex_buffer)),
                },
                primitive: wgpu::PrimitiveState { topology, ..Default::default() },
                depth_stencil: depth_state(key),
                multisample: wgpu::MultisampleState { count: attachments.sample_count, ..Default::default() },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(program.entry()),
                    compilation_options: Default::default(),
                    targets: &colour_targets(program, attachments),
                }),
                multiview_mask: None,
                cache: cache.as_ref(),
            })
        })
    }

    pub(crate) fn dispatch(&self, pipeline: &Pipeline) -> wgpu::ComputePipeline {
        self.dispatches.get_or_make(pipeline, || {
            let program = pipeline.program;
            let _span = tracing::info_span!("compile_pipeline", ?program, variant = ?pipeline.variant).entered();
            let (layout, module) = self.layout_and_module(pipeline);
            let cache = self.cache().clone();
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("volpage dispatch"),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(program.entry()),
                compilation_options: Default::default(),
                cache: cache.as_ref(),
            })
        })
    }
}

fn binding_type(binding: Binding) -> BindingType {
    let buffer = |ty| BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
    let texture =
        |sample_type, view_dimension, multisampled| BindingType::Texture { sample_type, view_dimension, multisampled };
    let float = |filterable| TextureSampleType::Float { filterable };
    match binding {
        Binding::Uniforms => buffer(BufferBindingType::Uniform),
        Binding::ReadBuffer => buffer(BufferBindingType::Storage { read_only: true }),
        Binding::WrittenBuffer => buffer(BufferBindingType::Storage { read_only: false }),
        Binding::Sampler => BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
        Binding::Texture3d(TexelAccess::Integer) => texture(TextureSampleType::Uint, TextureViewDimension::D3, false),
        Binding::Texture3d(access) => {
            texture(float(access == TexelAccess::Filterable), TextureViewDimension::D3, false)
        }
        Binding::Texture2d => texture(float(true), TextureViewDimension::D2, false),
        Binding::Depth { is_multisampled } => texture(float(false), TextureViewDimension::D2, is_multisampled),
        Binding::WrittenGrid => BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::WriteOnly,
            format: wgpu::TextureFormat::Rgba8Unorm,
            view_dimension: TextureViewDimension::D3,
        },
    }
}

fn primitives(program: Program) -> (PrimitiveTopology, &'static [VertexBufferLayout<'static>]) {
    const VECTORS: &[wgpu::VertexAttribute] = &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x3];
    const fn vectors(count: usize, step_mode: VertexStepMode) -> VertexBufferLayout<'static> {
        VertexBufferLayout { array_stride: 12 * count as u64, step_mode, attributes: VECTORS.split_at(count).0 }
    }
    match program {
        Program::Mesh => (PrimitiveTopology::TriangleList, const { &[vectors(1, VertexStepMode::Vertex)] }),
        Program::Outlines => (PrimitiveTopology::LineList, const { &[vectors(3, VertexStepMode::Instance)] }),
        _ => (PrimitiveTopology::TriangleStrip, &[]),
    }
}

fn depth_state(DrawKey { pipeline, attachments, has_reversed_depth }: &DrawKey) -> Option<wgpu::DepthStencilState> {
    let compare = match has_reversed_depth {
        _ if pipeline.program.casts_rays() => CompareFunction::Always,
        true => CompareFunction::GreaterEqual,
        false => CompareFunction::LessEqual,
    };
    Some(wgpu::DepthStencilState {
        format: attachments.depth_format?,
        depth_write_enabled: Some(attachments.writes_depth && pipeline.program.writes_depth()),
        depth_compare: Some(compare),
        stencil: Default::default(),
        bias: Default::default(),
    })
}

fn colour_targets(program: Program, attachments: &Attachments) -> Vec<Option<wgpu::ColorTargetState>> {
    let blend = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
    let blended = |format: wgpu::TextureFormat| wgpu::ColorTargetState { blend, ..format.into() };
    let media_depth = attachments.media_depth_format.map(|format| match program.casts_rays() {
        true => blended(format),
        false => wgpu::ColorTargetState { write_mask: wgpu::ColorWrites::empty(), ..format.into() },
    });
    [blended(attachments.colour_format)].into_iter().chain(media_depth).map(Some).collect()
}
