// A player: up to two channels of up to two frames, each a *field* with a page table of its own. Every field adds light
// and extinction to a sample, so blended frames fade into each other. Rays follow the same rule as in `march.wgsl`.
//
// Fields 0 and 1 are the smoke in the two frames, or else they go through the transfer function. 2 and 3 are the flame.

struct Field {
    pick: vec4f,
    top_page: u32,
    // Its frame's share. Do not branch on it: Mesa 22.3 compiles again for each draw, and leaks, where a branch depends
    // on uniforms alone.
    weight: f32,
    padding: vec2f,
}

// Lengths are in shortest edges of a level-0 voxel.
struct Play {
    fields: array<Field, 4>,
    // Take a stored value to a place from 0 to 1 in `ramps`, as (value - x) * y. Smoke with no curve needs no ramp.
    smoke_map: vec2f,
    flame_map: vec2f,
    // What smoke scatters of the light and of the ambient light, for each unit of extinction.
    lit_colour: vec3f,
    extinction: f32,
    ambient_colour: vec3f,
    anisotropy: f32,
    emission: vec3f,
    shadow_level: u32,
    // One unit of length towards the light.
    light_step: vec3f,
    // The look's row of `ramps`, as a coordinate.
    ramp_row: f32,
    // Its dot product with a ray's step is the cosine of the angle to the light.
    light_cosine: vec3f,
    // Where its voxels are among the texels of `light_grid`, and from those to coordinates.
    light_corner: vec3f,
    light_size: vec3f,
    per_light_texel: vec3f,
}

@group(1) @binding(0) var<uniform> play_uniforms: Play;
// The flame's glow, and in alpha the smoke's curve.
@group(1) @binding(1) var ramps: texture_2d<f32>;
// The square root of the share of the light that reaches each voxel of the shadow level.
@group(1) @binding(2) var light_grid: texture_3d<f32>;
@group(1) @binding(2) var new_light_grid: texture_storage_3d<rgba8unorm, write>;

var<private> play: Play;

// One field along one segment of a ray.
struct Track {
    is_visible: bool,
    has_slot: bool,
    skips: bool,
    // Where it has no slot.
    value: f32,
    slot: Slot,
    // The level of the largest brick for which all that holds.
    reach: u32,
    // The coarsest level whose stride it can be sampled at. NO_LEVEL if it has no voxels.
    level: u32,
}

const NO_LEVEL = 31u;

fn follow(is_drawn: bool, field: Field, voxel: vec3i, level: u32) -> Track {
    var track: Track;
    track.reach = params.top_level;
    track.level = NO_LEVEL;
    if is_drawn {
        let found = look_up(field.top_page, vec3u(voxel) >> vec3u(params.brick_shift), level);
        if has(REPORTS) {
            report(found, level);
        }
        track.is_visible = !is_hidden(found);
        track.has_slot = !is_uniform(found);
        track.skips = (found.mapping.x & CELLS_BIT) != 0u;
        track.value = bitcast<f32>(found.mapping.y);
        track.slot = open_slot(found, voxel, field.pick);
        track.reach = reach_of(found);
        track.level = select(NO_LEVEL, due_level(found), track.is_visible && track.has_slot);
    }
    return track;
}

fn follow_all(voxel: vec3i, level: u32) -> array<Track, 4> {
    return array(
        follow(has(SMOKE) || has(TRANSFER), play.fields[0], voxel, level),
        follow((has(SMOKE) || has(TRANSFER)) && has(BLEND), play.fields[1], voxel, level),
        follow(has(FLAME), play.fields[2], voxel, level),
        follow(has(FLAME) && has(BLEND), play.fields[3], voxel, level),
    );
}

fn reach_of_all(tracks: array<Track, 4>) -> u32 {
    return min(min(tracks[0].reach, tracks[1].reach), min(tracks[2].reach, tracks[3].reach));
}

fn is_any_visible(tracks: array<Track, 4>) -> bool {
    return tracks[0].is_visible || tracks[1].is_visible || tracks[2].is_visible || tracks[3].is_visible;
}

struct Reading {
    is_visible: bool,
    value: f32,
    // In the slot's texels.
    at: vec3f,
    // For how many samples nothing is visible.
    clear_samples: f32,
}

// `rate` is the samples per voxel along each axis.
fn read_track(track: Track, position: vec3f, rate: vec3f) -> Reading {
    var reading = Reading(track.is_visible, track.value, vec3f(0.0), select(1e9, 0.0, track.is_visible));
    if track.is_visible && track.has_slot {
        let at = within_slot(track.slot, position);
        let cell = floor(at / f32(CELL_EDGE));
        let clear = select(0.0, f32(cell_distance(track.slot.first_cell + vec3i(cell))), track.skips);
        if clear > 0.0 {
            reading.is_visible = false;
            reading.clear_samples = least((clear_bound(cell, clear, rate) - at) * rate) * track.slot.stride;
        } else {
            let value = sample_pool(track.slot, at + 1.0);
            reading = Reading(value.y >= 0.5, value.x, at + 1.0, 0.0);
        }
    }
    return reading;
}

fn ramp_at(place: f32) -> vec4f {
    return textureSampleLevel(ramps, trilinear, vec2f((saturate(place) * 255.0 + 0.5) / 256.0, play.ramp_row), 0.0);
}

fn smoke_of(reading: Reading, field: Field) -> f32 {
    var amount = max((reading.value - play.smoke_map.x) * play.smoke_map.y, 0.0);
    if has(SMOKE_HAS_CURVE) {
        amount = ramp_at(amount).a;
    }
    return select(0.0, amount * play.extinction * field.weight, reading.is_visible);
}

fn flame_of(reading: Reading, field: Field) -> vec3f {
    if !reading.is_visible {
        return vec3f(0.0);
    }
    return ramp_at((reading.value - play.flame_map.x) * play.flame_map.y).rgb * play.emission * field.weight;
}

// The light and the extinction that the transfer function gives.
fn transfer_of(reading: Reading, track: Track, field: Field, direction: vec3f) -> vec4f {
    if !reading.is_visible {
        return vec4f(0.0);
    }
    let sample = classify(reading.value);
    var colour = sample.rgb;
    if has(LIT) && track.has_slot && sample.a > 0.0 {
        colour *= brightness(track.slot, reading.at, reading.value, direction);
    }
    return vec4f(colour, 1.0) * (extinction_of(sample.a) * field.weight);
}

// Henyey and Greenstein's, for the light that smoke scatters along a ray.
fn scattering_phase(ray: Ray) -> f32 {
    let g = play.anisotropy;
    return (1.0 - g * g) * pow(1.0 + g * g - 2.0 * g * dot(ray.direction, play.light_cosine), -1.5);
}

fn light_at(position: vec3f) -> f32 {
    let texel = clamp((position + vec3f(params.anchor)) / f32(1u << play.shadow_level), vec3f(0.5), play.light_size - 0.5);
    let root = textureSampleLevel(light_grid, trilinear, (play.light_corner + texel) * play.per_light_texel, 0.0).x;
    return root * root;
}

struct Medium {
    // The light and the extinction for each shortest voxel edge.
    density: vec4f,
    clear_samples: f32,
}

fn medium_at(ray: Ray, tracks: array<Track, 4>, steps: f32, rate: vec3f, phase: f32) -> Medium {
    let position = ray.start + ray.direction * steps;
    let a = read_track(tracks[0], position, rate);
    let b = read_track(tracks[1], position, rate);
    let c = read_track(tracks[2], position, rate);
    let d = read_track(tracks[3], position, rate);

    var density = vec4f(flame_of(c, play.fields[2]) + flame_of(d, play.fields[3]), 0.0);
    if has(TRANSFER) {
        density = transfer_of(a, tracks[0], play.fields[0], ray.direction) + transfer_of(b, tracks[1], play.fields[1], ray.direction);
    }
    if has(SMOKE) && (a.is_visible || b.is_visible) {
        var lit = 1.0;
        if has(SHADOWS) {
            lit = light_at(position);
        }
        let scattered = play.lit_colour * (phase * lit) + play.ambient_colour;
        density += vec4f(scattered, 1.0) * (smoke_of(a, play.fields[0]) + smoke_of(b, play.fields[1]));
    }
    return Medium(density, min(min(a.clear_samples, b.clear_samples), min(c.clear_samples, d.clear_samples)));
}

// Adds a path through an even medium, each part of it weighed by how much of its light gets out.
fn absorb(behind_of: vec4f, density: vec4f, length: f32) -> vec4f {
    let depth = density.a * length;
    let seen = select((1.0 - exp(-depth)) / density.a, length * (1.0 - 0.5 * depth), depth < 0.004);
    return behind_of + density * (seen * (1.0 - behind_of.a));
}

fn march_tracks(ray: Ray, tracks: array<Track, 4>, cursor: f32, stride: f32, count: f32, in_front: vec4f) -> vec4f {
    let rate = crossing_rate(ray.direction * stride);
    let left = (ray.length - cursor) / stride;
    let phase = scattering_phase(ray);
    var colour = in_front;
    var i = 0.0;
    loop {
        let share = min(1.0, left - i);
        let medium = medium_at(ray, tracks, cursor + stride * (i + ray.phase * share), rate, phase);
        colour = absorb(colour, medium.density, stride * share * params.step_voxels);
        i = max(i + 1.0, min(i + ceil(medium.clear_samples), ceil(left) - 1.0));
        if i >= count || colour.a >= OPAQUE {
            break;
        }
    }
    return colour;
}

@fragment
fn player(corner: Corner) -> Shaded {
    params = uniforms;
    play = play_uniforms;
    let stop = scene_stop(corner);
    stop_rays_at(stop.steps);
    let ray = ray_through(corner.pixel);
    var colour = vec4f(0.0);
    var cursor = 0u;
    var work = 0.0;
    while f32(cursor) < ray.length && colour.a < OPAQUE {
        let done = f32(cursor);
        let piece = piece_at(ray, done);
        let ray = piece.ray;
        let level = piece.level;
        let voxel = voxel_at(ray, done, f32(1u << level));
        let tracks = follow_all(voxel, level);
        let finest = min(min(tracks[0].level, tracks[1].level), min(tracks[2].level, tracks[3].level));
        let due = select(finest, level, finest == NO_LEVEL);
        let stride_level = min(due + haste_after(work), 30u);
        let stride = f32(1u << stride_level);
        let end = segment_end(ray, voxel, level, reach_of_all(tracks));
        var count = max(ceil((end - done) / stride), 1.0);
        let most = select(0xffffffffu, whole_intervals(done, end, level), due > level);
        if is_any_visible(tracks) {
            count = min(count, MAX_SEGMENT_SAMPLES);
            colour = march_tracks(ending_at(ray, done + f32(most)), tracks, done, stride, count, colour);
            work += count;
        }
        work += 8.0;
        cursor = cursor_within(piece, cursor + min(u32(count) << stride_level, most));
    }
    return shaded(colour, stop);
}
