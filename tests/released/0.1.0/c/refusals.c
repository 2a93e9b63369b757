// Bad calls give a status and a message, and structs of other versions work.

#include <math.h>
#include <string.h>

#include "gpu.h"

#define REFUSED(call, status, message) CHECK((call) == VOLPAGE_ERROR_##status && strstr(volpage_last_error(), message))

static VolpageStatus fail(void *user, const VolpageRead *what, void *voxels) {
    CHECK(!user && what && voxels);
    return 42;
}

static void bad_sources(VolpagePager *pager) {
    VolpageCallbacks callbacks = {.size = sizeof callbacks, .dims = {1, 0, 1}};
    VolpageSource *source;
    uint64_t id;
    REFUSED(volpage_source_open(NULL, &source), ARGUMENT, "`path` is null");
    REFUSED(volpage_source_open("ramp.vpg", NULL), ARGUMENT, "`source` is null");
    REFUSED(volpage_source_open("missing.vpg", &source), IO, "missing.vpg");
    CHECK(volpage_source_open("refusals", &source) != VOLPAGE_OK && strstr(volpage_last_error(), "refusals: "));
    CHECK(source == NULL);
    REFUSED(volpage_source_create(&callbacks, &source), ARGUMENT, "`callbacks->read` is null");
    callbacks.read = fail;
    REFUSED(volpage_source_create(&callbacks, &source), ARGUMENT, "no voxel type 0");
    callbacks.voxel_type = VOLPAGE_VOXEL_F32;
    REFUSED(volpage_source_create(&callbacks, &source), ARGUMENT, "1 x 0 x 1");
    callbacks.dims[1] = 1;
    callbacks.channels = UINT32_MAX;
    REFUSED(volpage_source_create(&callbacks, &source), ARGUMENT, "channels");
    callbacks.channels = 0;
    OK(volpage_source_create(&callbacks, &source));
    REFUSED(volpage_add_volume(pager, source, 0, 0, &id), DAMAGED, "returned 42");
    volpage_source_destroy(source);
}

static void bad_demand(VolpagePager *pager, uint64_t volume) {
    const VolpageBrick outside = {99, {0, 0, 0}};
    const VolpageInterval nothing = {NAN, 1};
    VolpageView view = {.size = sizeof view, .fov_degrees = 40};
    VolpageProbe probe = {.size = sizeof probe, .volume = volume};
    const VolpageViewpoint viewpoints[2] = {{sizeof *viewpoints, .view = &view}, {.size = 2 * sizeof *viewpoints}};
    REFUSED(volpage_request_bricks(pager, volume, &outside, 1), ARGUMENT, "has no brick");
    REFUSED(volpage_request_bricks(pager, volume, NULL, 1), ARGUMENT, "`bricks` is null");
    REFUSED(volpage_request_bricks(pager, 55, NULL, 0), UNKNOWN_ID, "no volume 55");
    REFUSED(volpage_set_visible_values(pager, volume, &nothing, 1), ARGUMENT, "no interval");
    REFUSED(volpage_set_tolerance(pager, volume, -1), ARGUMENT, "tolerance");
    VolpageRoi roi = {.size = sizeof roi, .to_world = {9, 0, 0, 0, 9, 0, 0, 0, 0, 5, 5, 5}};
    REFUSED(volpage_set_rois(pager, volume, &roi, 1), ARGUMENT, "extent");
    roi.to_world[8] = 9;
    REFUSED(volpage_set_rois(pager, 55, &roi, 1), UNKNOWN_ID, "no volume 55");
    OK(volpage_set_rois(pager, volume, &roi, 1));
    OK(volpage_set_rois(pager, volume, NULL, 0));
    REFUSED(volpage_set_weight(pager, volume, 0), ARGUMENT, "weight");
    REFUSED(volpage_invalidate(pager, volume, &(VolpageRegion){{2, 0, 0}, {1, 1, 1}}), ARGUMENT, "ends before");
    REFUSED(volpage_place_probe(pager, 0, &probe), ARGUMENT, "no shape 0");
    probe.shape = VOLPAGE_SHAPE_CAMERA;
    REFUSED(volpage_place_probe(pager, 0, &probe), ARGUMENT, "depth");
    probe.depth = 1;
    REFUSED(volpage_hint(pager, &probe, 0), ARGUMENT, "`probe->view` is null");
    REFUSED(volpage_lift_probe(pager, 0), UNKNOWN_ID, "no probe 0");
    REFUSED(volpage_report_rays(pager, 0, NULL, 0, viewpoints, 1), ARGUMENT, "eye and target");
    REFUSED(volpage_report_rays(pager, 0, NULL, 0, viewpoints, 2), ARGUMENT, "differ in size");
    REFUSED(volpage_advance(pager, -1), ARGUMENT, "seconds");
    REFUSED(volpage_remove_clip(pager, volume), UNKNOWN_ID, "no clip");
    REFUSED(volpage_remove_player(pager, volume), UNKNOWN_ID, "no player");
}

static void other_versions(VolpagePager *pager) {
    struct {
        VolpageBudgets known;
        uint64_t later;
    } newer = {{.size = sizeof newer, .ram_bytes = 5 << 20}, 1};
    REFUSED(volpage_set_budgets(pager, &newer.known), UNSUPPORTED, "newer volpage");
    newer.later = 0;
    OK(volpage_set_budgets(pager, &newer.known));
    const VolpageBudgets older = {offsetof(VolpageBudgets, upload_bytes), .gpu_bytes = 90 << 20, .upload_bytes = 1};
    OK(volpage_set_budgets(pager, &older));

    struct {
        VolpagePagerInfo known;
        uint64_t later;
    } info = {{.size = offsetof(VolpagePagerInfo, gpu_bytes), .gpu_bytes = 7}, 7};
    OK(volpage_pager_info(pager, &info.known));
    CHECK(info.known.ram_bytes == 5 << 20 && info.known.gpu_bytes == 7);
    info.known.size = sizeof info;
    OK(volpage_pager_info(pager, &info.known));
    CHECK(info.known.gpu_bytes == 90 << 20 && info.known.upload_bytes == 4 << 20 && info.later == 0);
}

int main(void) {
    const VolpagePagerOptions options = {sizeof options, .policy = 9};
    const VolpageBudgets budgets = {sizeof budgets, .ram_bytes = 1};
    const VolpageGpuLimits limits = {sizeof limits, .max_texture_edge = 4};
    VolpagePager *pager;
    VolpageSource *source;
    VolpagePlan plan = {0};
    VolpageUpload upload = {.size = sizeof upload};
    uint64_t volume;
    CHECK(!strcmp(volpage_last_error(), ""));
    volpage_pager_destroy(NULL);
    volpage_source_destroy(NULL);
    REFUSED(volpage_pager_create(NULL, NULL), ARGUMENT, "`pager` is null");
    REFUSED(volpage_pager_create(&options, &pager), ARGUMENT, "policy");
    REFUSED(volpage_update(NULL, &plan), ARGUMENT, "`pager` is null");

    OK(volpage_pager_create(NULL, &pager));
    OK(volpage_source_open("ramp.vpg", &source));
    REFUSED(volpage_add_volume(pager, source, 1, 0, &volume), ARGUMENT, "ramp.vpg: there is no frame 1");
    REFUSED(volpage_add_volume(pager, NULL, 0, 0, &volume), ARGUMENT, "`source` is null");
    REFUSED(volpage_source_changed(source, 0, 0, &(VolpageRegion){{0}, {1}}), ARGUMENT, "cannot change");
    OK(volpage_add_volume(pager, source, 0, 1, &volume));
    REFUSED(volpage_set_budgets(pager, &budgets), BUDGET, "least that works");
    REFUSED(volpage_reset_gpu(pager, &limits), BUDGET, "3D texture");
    bad_sources(pager);
    bad_demand(pager, volume);
    other_versions(pager);

    // An update that is refused makes no plan, so none is lost.
    REFUSED(volpage_update(pager, NULL), ARGUMENT, "`plan` is null");
    REFUSED(volpage_update(pager, &plan), ARGUMENT, "sizeof");
    plan.size = sizeof plan;
    OK(volpage_update(pager, &plan));
    CHECK(plan.frame == 1 && plan.uploads == 1);
    REFUSED(volpage_plan_upload(pager, 1, &upload), ARGUMENT, "index 1");
    OK(volpage_reset_gpu(pager, NULL));
    REFUSED(volpage_plan_upload(pager, 0, &upload), ARGUMENT, "index 0");
    volpage_source_destroy(source);
    volpage_pager_destroy(pager);
    return 0;
}
