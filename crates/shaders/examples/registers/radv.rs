//! RADV as an offline compiler, through `VK_KHR_pipeline_executable_properties`.

#![allow(unsafe_code, reason = "Vulkan is a C API")]

use std::error::Error;

use ash::khr::pipeline_executable_properties;
use ash::vk;
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use volpage_shaders::{Binding, Pipeline};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// What a pipeline's fragment or compute shader takes.
pub struct Statistics {
    pub vector_registers: u64,
    pub scratch_bytes: u64,
    pub code_bytes: u64,
}

/// Its Vulkan objects live until the program ends.
pub struct Compiler {
    _library: ash::Entry,
    device: ash::Device,
    executables: pipeline_executable_properties::Device,
}

impl Compiler {
    /// Call it before any other thread is started, since it sets a variable of the environment.
    pub fn new() -> Outcome<Self> {
        // SAFETY: no other thread reads the environment, and every structure outlives the call that takes it.
        unsafe {
            std::env::set_var("RADV_FORCE_FAMILY", "navi21");
            let library = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let instance =
                library.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let is_navi = |&device: &vk::PhysicalDevice| {
                let properties = instance.get_physical_device_properties(device);
                properties.device_name_as_c_str().is_ok_and(|name| name.to_string_lossy().contains("NAVI21"))
            };
            let physical = instance.enumerate_physical_devices()?.into_iter().find(is_navi);
            let physical = physical.ok_or("Mesa's RADV driver was not found: install mesa-vulkan-drivers")?;

            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [pipeline_executable_properties::NAME.as_ptr()];
            // wgpu asks for robust access, which can change the code.
            let features =
                vk::PhysicalDeviceFeatures::default().robust_buffer_access(true).fragment_stores_and_atomics(true);
            let mut statistics =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
            let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut statistics)
                .push_next(&mut rendering);
            let device = instance.create_device(physical, &info, None)?;
            let executables = pipeline_executable_properties::Device::new(&instance, &device);
            Ok(Self { _library: library, device, executables })
        }
    }

    pub fn compile(&self, pipeline: &Pipeline) -> Outcome<Statistics> {
        let layout = self.layout(pipeline)?;
        let (compiled, stage) = match pipeline.program.vertex_entry() {
            Some(vertex) => (self.graphics(pipeline, vertex, layout)?, vk::ShaderStageFlags::FRAGMENT),
            None => (self.compute(pipeline, layout)?, vk::ShaderStageFlags::COMPUTE),
        };
        // SAFETY: the pipeline was made on this device with its statistics, of which RADV's are all `u64`.
        unsafe {
            let all = self
                .executables
                .get_pipeline_executable_properties(&vk::PipelineInfoKHR::default().pipeline(compiled))?;
            let index = all.iter().position(|executable| executable.stages == stage).ok_or("it has no such stage")?;
            let executable = vk::PipelineExecutableInfoKHR::default().pipeline(compiled).executable_index(index as u32);
            let statistics = self.executables.get_pipeline_executable_statistics(&executable)?;
            let named = |name: &std::ffi::CStr| {
                let found = statistics.iter().find(|statistic| statistic.name_as_c_str() == Ok(name));
                found.map(|statistic| statistic.value.u64).ok_or(format!("RADV gives no {name:?}"))
            };
            Ok(Statistics {
                vector_registers: named(c"VGPRs")?,
                scratch_bytes: named(c"Scratch size")?,
                code_bytes: named(c"Code size")?,
            })
        }
    }

    fn layout(&self, pipeline: &Pipeline) -> Outcome<vk::PipelineLayout> {
        let descriptor = |(binding, kind): (u32, Binding)| {
            let kind = match kind {
                Binding::Uniforms => vk::DescriptorType::UNIFORM_BUFFER,
                Binding::ReadBuffer | Binding::WrittenBuffer => vk::DescriptorType::STORAGE_BUFFER,
                Binding::Sampler => vk::DescriptorType::SAMPLER,
                Binding::WrittenGrid => vk::DescriptorType::STORAGE_IMAGE,
                _ => vk::DescriptorType::SAMPLED_IMAGE,
            };
            let descriptor = vk::DescriptorSetLayoutBinding::default().binding(binding).descriptor_type(kind);
            descriptor.descriptor_count(1).stage_flags(vk::ShaderStageFlags::ALL)
        };
        let mut sets = Vec::new();
        for group in pipeline.layout() {
            let bindings: Vec<_> = (0..).zip(group).map(descriptor).collect();
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: the structures outlive the call.
            sets.push(unsafe { self.device.create_descriptor_set_layout(&info, None) }?);
        }
        // SAFETY: as above.
        Ok(unsafe {
            self.device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)
        }?)
    }

    /// One entry point, translated with the checks that wgpu adds. It is the module's only one.
    fn module(&self, pipeline: &Pipeline, stage: naga::ShaderStage, entry: &str) -> Outcome<vk::ShaderModule> {
        let module = naga::front::wgsl::parse_str(&pipeline.wgsl())?;
        let info = naga::valid::Validator::new(Default::default(), Default::default()).validate(&module)?;
        let index = BoundsCheckPolicy::Restrict;
        let bounds_check_policies = BoundsCheckPolicies { index, ..BoundsCheckPolicies::default() };
        let options = spv::Options {
            lang_version: (1, 3),
            bounds_check_policies,
            force_loop_bounding: true,
            ..Default::default()
        };
        let only = spv::PipelineOptions { shader_stage: stage, entry_point: entry.to_owned() };
        let words = spv::write_vec(&module, &info, &options, Some(&only))?;
        // SAFETY: naga has validated the code.
        Ok(unsafe { self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None) }?)
    }

    fn compute(&self, pipeline: &Pipeline, layout: vk::PipelineLayout) -> Outcome<vk::Pipeline> {
        let name = std::ffi::CString::new(pipeline.program.entry())?;
        let module = self.module(pipeline, naga::ShaderStage::Compute, pipeline.program.entry())?;
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(&name);
        let info = vk::ComputePipelineCreateInfo::default().flags(CAPTURE).stage(stage).layout(layout);
        // SAFETY: the structures outlive the call.
        let made = unsafe { self.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
        Ok(made.map_err(|(_, error)| error)?[0])
    }

    fn graphics(&self, pipeline: &Pipeline, vertex: &str, layout: vk::PipelineLayout) -> Outcome<vk::Pipeline> {
        let fragment = pipeline.program.entry();
        let names = [std::ffi::CString::new(vertex)?, std::ffi::CString::new(fragment)?];
        let stage = |flag, name| vk::PipelineShaderStageCreateInfo::default().stage(flag).name(name);
        let stages = [
            stage(vk::ShaderStageFlags::VERTEX, &names[0]).module(self.module(
                pipeline,
                naga::ShaderStage::Vertex,
                vertex,
            )?),
            stage(vk::ShaderStageFlags::FRAGMENT, &names[1]).module(self.module(
                pipeline,
                naga::ShaderStage::Fragment,
                fragment,
            )?),
        ];
        let formats = [vk::Format::R16G16B16A16_SFLOAT; 2];
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&formats)
            .depth_attachment_format(vk::Format::D32_SFLOAT);
        let written =
            [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA); 2];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&written);
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default();
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_STRIP);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_4);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default();
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .flags(CAPTURE)
            .stages(&stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(layout)
            .push_next(&mut rendering);
        // SAFETY: the structures outlive the call.
        let made = unsafe { self.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
        Ok(made.map_err(|(_, error)| error)?[0])
    }
}

const CAPTURE: vk::PipelineCreateFlags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR;
