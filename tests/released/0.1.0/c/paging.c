// Pages ramp.vpg through a pool that holds a third of it, by every kind of demand, and reads its voxels back.

#include <math.h>
#include <string.h>

#include "gpu.h"

static Gpu gpu;
static VolpageSourceInfo info = {.size = sizeof info};
static uint64_t volume;

// Looks down on the volume with parallel rays, closely enough for level 0.
static const VolpageView view = {
    .size = sizeof view,
    .eye = {60, 70, 500},
    .target = {60, 70, 0},
    .up = {0, 1, 0},
    .ortho_height = 20,
    .width = 100,
    .height = 100,
};

static float ramp(const uint32_t at[3]) {
    return at[0] >= 100 ? 77.0f : (float)at[0] + 101.0f * (float)at[1] - 211.0f * (float)at[2] - 500.0f;
}

static Sample sample(const uint32_t at[3]) {
    VolpageLocation location = {.size = sizeof location};
    OK(volpage_volume_location(gpu.pager, volume, &location));
    return gpu_sample(&gpu, &info, &location, at);
}

// Checks every voxel that is there at level 0, and returns whether all are.
static bool is_sharp(VolpageRegion region) {
    bool all = true;
    uint32_t at[3];
    for (at[2] = region.min[2]; at[2] < region.max[2]; at[2]++) {
        for (at[1] = region.min[1]; at[1] < region.max[1]; at[1]++) {
            for (at[0] = region.min[0]; at[0] < region.max[0]; at[0]++) {
                Sample found = sample(at);
                CHECK(!found.is_hidden && !found.is_skipped && (found.level > 0 || found.stored == ramp(at)));
                all &= found.level == 0;
            }
        }
    }
    return all;
}

static void follow_rays_through(VolpageRegion region) {
    const VolpageViewpoint viewpoint = {.size = sizeof viewpoint, .view = &view, .volume = volume};
    for (gpu_update(&gpu); !is_sharp(region); gpu_update(&gpu)) {
        gpu_report(&gpu, &viewpoint, 1);
        CHECK(gpu_idle());
    }
    gpu_report(&gpu, NULL, 0);
}

static void describe(const VolpageSource *source) {
    VolpageChannel channel = {.size = sizeof channel};
    OK(volpage_source_info(source, &info));
    CHECK(info.dims[0] == 150 && info.dims[2] == 70 && info.levels == 5 && info.frames == 1 && info.channels == 2);
    CHECK(info.voxel_type == VOLPAGE_VOXEL_I16 && info.texel_format == VOLPAGE_TEXEL_U16);
    CHECK(info.index_to_world[8] == 4 && info.index_to_world[10] == 20);
    OK(volpage_source_channel(source, 0, &channel));
    CHECK(channel.is_labels);
    OK(volpage_source_channel(source, 1, &channel));
    CHECK(!strcmp(channel.name, "ramp") && channel.scale == 0.5 && channel.offset == -3 && !channel.is_labels);
    CHECK(!channel.curve && channel.has_range && channel.range[1] == 4796);
}

static void read_all_by_feedback(void) {
    for (uint32_t z = 0; z < 70; z += 16) {
        uint32_t end = z + 16 < 70 ? z + 16 : 70;
        follow_rays_through((VolpageRegion){{0, 0, z}, {150, 48, end}});
        follow_rays_through((VolpageRegion){{0, 48, z}, {150, 100, end}});
    }
    VolpageStats stats = gpu_update(&gpu);
    CHECK(stats.total_evictions > stats.slots && stats.total_failures == 0);
}

static void read_by_request(void) {
    const VolpageBrick brick = {0, {0, 0, 0}};
    uint32_t state;
    OK(volpage_brick_state(gpu.pager, volume, &brick, &state));
    CHECK(state != VOLPAGE_BRICK_ON_GPU);
    OK(volpage_request_bricks(gpu.pager, volume, &brick, 1));
    OK(volpage_update_blocking(gpu.pager, &gpu.plan));
    gpu_apply(&gpu);
    OK(volpage_brick_state(gpu.pager, volume, &brick, &state));
    CHECK(state == VOLPAGE_BRICK_ON_GPU && is_sharp((VolpageRegion){{0, 0, 0}, {16, 16, 16}}));
}

// On a new device, so that nothing is there already. The feedback is not reported.
static void read_by_probe(VolpageProbe probe, VolpageRegion region) {
    VolpagePager *pager = gpu.pager;
    gpu_destroy(&gpu);
    OK(volpage_reset_gpu(pager, NULL));
    gpu = gpu_create(pager);
    probe.size = sizeof probe;
    probe.volume = volume;
    OK(volpage_hint(pager, &probe, 0));
    OK(volpage_place_probe(pager, 7, &probe));
    for (gpu_update(&gpu); !is_sharp(region); gpu_update(&gpu)) {
        CHECK(gpu_idle());
    }
}

static void keep_bricks_in_a_new_pool(VolpageRegion region) {
    const VolpageBudgets smaller = {.size = sizeof smaller, .gpu_bytes = 800 << 10};
    OK(volpage_set_budgets(gpu.pager, &smaller));
    gpu_update(&gpu);
    CHECK(gpu.plan.pool_changes == 1 && gpu.moves > 1 && is_sharp(region));
}

static void hide_low_values(void) {
    // Stored values from 1500 on. The brick of `deep` has none, and that of `near` has none in its cell.
    const VolpageInterval high = {747, INFINITY};
    const uint32_t deep[3] = {24, 24, 60}, near[3] = {24, 17, 14}, shown[3] = {24, 30, 0};
    OK(volpage_set_visible_values(gpu.pager, volume, &high, 1));
    gpu_update(&gpu);
    CHECK(sample(deep).is_hidden && sample(near).is_skipped && !sample(near).is_hidden);
    CHECK(!sample(shown).is_skipped && sample(shown).stored == ramp(shown));
}

int main(void) {
    const VolpageBudgets budgets = {sizeof budgets, .ram_bytes = 1 << 20, .gpu_bytes = 1 << 20, .upload_bytes = 99000};
    const VolpageGpuLimits limits = {.size = sizeof limits, .max_texture_edge = 256};
    const VolpagePagerOptions options = {sizeof options, .budgets = &budgets, .limits = &limits, .loader_threads = 2};
    VolpagePager *pager;
    VolpageSource *source;
    CHECK(volpage_abi_version() == VOLPAGE_ABI_VERSION);
    OK(volpage_pager_create(&options, &pager));
    OK(volpage_source_open("ramp.vpg", &source));
    describe(source);
    OK(volpage_add_volume(pager, source, 0, 1, &volume));
    volpage_source_destroy(source);
    gpu = gpu_create(pager);

    read_all_by_feedback();
    read_by_request();
    const VolpageProbe lens = {.shape = VOLPAGE_SHAPE_LENS, .to_world = {40, 0, 0, 0, 40, 0, 0, 0, 80, 150, 160, 230}};
    read_by_probe(lens, (VolpageRegion){{61, 61, 41}, {80, 80, 60}});
    const VolpageProbe slice = {.shape = VOLPAGE_SHAPE_SLICE, .to_world = {90, 0, 0, 0, 90, 0, 0, 0, 1, 70, 80, 190}};
    read_by_probe(slice, (VolpageRegion){{10, 10, 40}, {50, 50, 41}});
    const VolpageRegion column = {{21, 21, 0}, {30, 30, 70}};
    read_by_probe((VolpageProbe){.shape = VOLPAGE_SHAPE_CAMERA, .view = &view, .depth = 600}, column);
    keep_bricks_in_a_new_pool(column);
    hide_low_values();

    OK(volpage_lift_probe(pager, 7));
    OK(volpage_remove_volume(pager, volume));
    CHECK(gpu_update(&gpu).slots == 0);
    gpu_destroy(&gpu);
    volpage_pager_destroy(pager);
    return 0;
}
