// The instances of a pass, the nearest first.

import package::constants::MAX_UNIFORM_INSTANCES;
import package::params::Params;

@if(!MIXTURE) @group(0) @binding(0) var<uniform> instances: array<Params, 1>;
@if(MIXTURE && !STORAGE) @group(0) @binding(0) var<uniform> instances: array<Params, MAX_UNIFORM_INSTANCES>;
@if(MIXTURE && STORAGE) @group(0) @binding(0) var<storage, read> instances: array<Params>;
