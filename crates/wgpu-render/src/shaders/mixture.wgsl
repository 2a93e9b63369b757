// Any number of volumes and players whose boxes overlap, along one ray. Each adds light and extinction to the same
// samples, so their order does not matter.
//
// The ray is cut into *stretches* in which the same members are present at the same levels, and a stretch into *chunks*
// of samples. For each chunk the members take turns in `params` and `play`, so registers do not grow with their
// number. Distances are in *units*: steps of the member in `uniforms`, from the plane of its origin.

struct Member {
    params: Params,
    play: Play,
    // The first pixel that it covers, and the one past the last.
    pixels: vec4f,
    // How far forward its box starts and ends, and its origin is.
    bounds: vec2f,
    origin: f32,
    steps_per_unit: f32,
}

// The nearest first.
@group(1) @binding(0) var<storage, read> members: array<Member>;

const CHUNK = 32u;
// The light and the extinction at each sample of the chunk, for each unit.
var<private> chunk: array<vec4f, CHUNK>;
// A bit for each sample that a member has added to. The others are not kept up.
var<private> filled: u32;

struct Pixel {
    at: vec2f,
    stretch: f32,
    // In units in front of the eye.
    stop: f32,
}

// Whether a member may be on the pixel's ray, past `at`.
fn may_meet(member: u32, pixel: Pixel, at: f32) -> bool {
    let pixels = members[member].pixels;
    return all(pixel.at >= pixels.xy) && all(pixel.at < pixels.zw) && at < members[member].bounds.y * pixel.stretch;
}

// A member's ray, and where it enters and leaves.
struct Passage {
    ray: Ray,
    enter: f32,
    exit: f32,
    steps_per_unit: f32,
}

// Makes it the member's turn.
fn enter_member(member: u32, pixel: Pixel) -> Passage {
    params = members[member].params;
    let steps_per_unit = members[member].steps_per_unit;
    stop_rays_at(clamp(pixel.stop, -NEVER / max(steps_per_unit, 1.0), NEVER / max(steps_per_unit, 1.0)) * steps_per_unit);
    let ray = ray_through(pixel.at);
    let enter = members[member].origin * pixel.stretch + ray.origin_steps / steps_per_unit;
    return Passage(ray, enter, enter + ray.length / steps_per_unit, steps_per_unit);
}

struct Stretch {
    start: f32,
    // Where a member comes or goes, or a region of interest does, which cuts the last interval short.
    end: f32,
    // Where a member's shell ends, which does not.
    shell: f32,
    // The least of the members' strides. NEVER if there is no member.
    stride: f32,
    // The members that are present lie among these.
    first: u32,
    last: u32,
}

fn survey(pixel: Pixel, start: f32) -> Stretch {
    var stretch = Stretch(start, NEVER, NEVER, NEVER, 0xffffffffu, 0u);
    for (var member = 0u; member < arrayLength(&members) && members[member].bounds.x * pixel.stretch < stretch.end; member++) {
        if !may_meet(member, pixel, start) {
            continue;
        }
        let passage = enter_member(member, pixel);
        if has(MAXIMUM) || passage.exit <= max(start, passage.enter) {
            continue;
        }
        if passage.enter > start {
            stretch.end = min(stretch.end, passage.enter);
            continue;
        }
        let piece = piece_at(passage.ray, (start - passage.enter) * passage.steps_per_unit);
        let level = piece.level;
        let face = passage.enter + piece.ray.length / passage.steps_per_unit;
        // Far from the eye a region's face can round to the start, and the ray must still get on.
        stretch.end = min(stretch.end, select(passage.exit, face, has(REGIONS) && face > start));
        stretch.shell = min(stretch.shell, passage.enter + shell_end(piece.ray, level) / passage.steps_per_unit);
        stretch.stride = min(stretch.stride, f32(1u << level) / passage.steps_per_unit);
        stretch.first = min(stretch.first, member);
        stretch.last = member;
    }
    return stretch;
}

// Adds the present member to the chunk, which is the stretch's samples from `first` up to `end`. Returns the next
// sample at which the member may be visible.
fn add_member(passage: Passage, stretch: Stretch, first: f32, end: f32) -> f32 {
    let ray = passage.ray;
    let cursor = (stretch.start - passage.enter) * passage.steps_per_unit;
    let stride = stretch.stride * passage.steps_per_unit;
    let left = (stretch.end - stretch.start) / stretch.stride;
    let level = piece_at(ray, cursor).level;
    let rate = crossing_rate(ray.direction * stride);
    let phase = scattering_phase(ray);
    var i = first;
    while i < end {
        let voxel = voxel_of(ray.start + ray.direction * (cursor + stride * (i + ray.phase * min(1.0, left - i))));
        let tracks = follow_all(voxel, level);
        // A last sample that is cut short is nearer than its number says, so no jump passes it.
        let past_brick = ceil((brick_end(ray, voxel, reach_of_all(tracks)) - cursor) / stride - ray.phase);
        let segment_end = max(i + 1.0, min(past_brick, ceil(left) - 1.0));
        while is_any_visible(tracks) && i < min(segment_end, end) {
            let medium = medium_at(ray, tracks, cursor + stride * (i + ray.phase * min(1.0, left - i)), rate, phase);
            if any(medium.density > vec4f(0.0)) {
                let sample = u32(i - first);
                let before = select(vec4f(0.0), chunk[sample], (filled & (1u << sample)) != 0u);
                chunk[sample] = before + medium.density * (passage.steps_per_unit * params.step_voxels);
                filled |= 1u << sample;
            }
            i = max(i + 1.0, min(i + ceil(medium.clear_samples), segment_end));
        }
        i = select(segment_end, i, is_any_visible(tracks));
    }
    return i;
}

fn blend_members(pixel: Pixel) -> vec4f {
    var colour = vec4f(0.0);
    var at = -NEVER;
    var work = 0.0;
    while at < NEVER && colour.a < OPAQUE {
        var stretch = survey(pixel, at);
        if stretch.stride == NEVER {
            at = stretch.end;
            continue;
        }
        stretch.stride *= exp2(f32(haste_after(work)));
        let left = (stretch.end - at) / stretch.stride;
        // Floats count exactly up to 2^24.
        let count = clamp(ceil((min(stretch.end, stretch.shell) - at) / stretch.stride), 1.0, 1e6);
        let middle = at + 0.5 * min(stretch.end - at, stretch.stride);
        let most_work = work + MAX_SEGMENT_SAMPLES;
        var i = 0.0;
        while i < count && work < most_work && colour.a < OPAQUE {
            let end = min(i + f32(CHUNK), count);
            var next = count;
            for (var member = stretch.first; member <= stretch.last; member++) {
                if may_meet(member, pixel, at) {
                    let passage = enter_member(member, pixel);
                    if !has(MAXIMUM) && passage.enter <= middle && middle < passage.exit {
                        play = members[member].play;
                        next = min(next, add_member(passage, stretch, i, end));
                    }
                }
            }
            for (; filled != 0u && colour.a < OPAQUE; filled &= filled - 1u) {
                let sample = firstTrailingBit(filled);
                colour = absorb(colour, chunk[sample], stretch.stride * saturate(left - i - f32(sample)));
            }
            i = max(end, next);
            work += f32(CHUNK);
        }
        at = min(stretch.end, at + i * stretch.stride);
    }
    return colour;
}

// Maxima have no depth, so they lie over the rest. Their light adds up, which needs no order either.
fn over_maxima(pixel: Pixel, behind: vec4f) -> vec4f {
    var light = vec3f(0.0);
    var through = 1.0;
    for (var member = 0u; member < arrayLength(&members); member++) {
        if may_meet(member, pixel, -NEVER) && (members[member].params.switches & MAXIMUM) != 0u {
            let colour = colour_along(enter_member(member, pixel).ray, MAXIMUM);
            light += colour.rgb;
            through *= 1.0 - colour.a;
        }
    }
    return vec4f(light, 1.0 - through) + behind * through;
}

@fragment
fn mixture(corner: Corner) -> Shaded {
    params = uniforms;
    let stop = scene_stop(corner);
    let pixel = Pixel(corner.pixel, stretch_at(corner.pixel), stop.steps);
    var colour = vec4f(0.0);
    if (SURE & MAXIMUM) == 0u {
        colour = blend_members(pixel);
    }
    if ((SURE | MAYBE) & MAXIMUM) != 0u {
        colour = over_maxima(pixel, colour);
    }
    return shaded(colour, stop);
}
