// A source written in C: it is paged, changes, fails, and plays as a clip.

#define _POSIX_C_SOURCE 199309L

#include <math.h>
#include <pthread.h>
#include <string.h>
#include <time.h>

#include "gpu.h"

typedef struct Field {
    pthread_mutex_t lock;
    uint32_t base;
    VolpageStatus status;
} Field;

static Field field = {.lock = PTHREAD_MUTEX_INITIALIZER};
static Gpu gpu;
static VolpageSourceInfo info = {.size = sizeof info};

static void set_field(uint32_t base, VolpageStatus status) {
    pthread_mutex_lock(&field.lock);
    field.base = base;
    field.status = status;
    pthread_mutex_unlock(&field.lock);
}

static uint16_t value(uint32_t base, uint32_t frame, uint32_t channel, const uint32_t at[3]) {
    return (uint16_t)(base + 1000 * frame + 500 * channel + at[0] + 2 * at[1] + 3 * at[2]);
}

static VolpageStatus read_brick(void *user, const VolpageRead *what, void *voxels) {
    Field *state = user;
    uint16_t *next = voxels;
    uint32_t at[3];
    pthread_mutex_lock(&state->lock);
    for (at[2] = what->region.min[2]; at[2] < what->region.max[2]; at[2]++) {
        for (at[1] = what->region.min[1]; at[1] < what->region.max[1]; at[1]++) {
            for (at[0] = what->region.min[0]; at[0] < what->region.max[0]; at[0]++) {
                *next++ = value(state->base, what->frame, what->channel, at);
            }
        }
    }
    VolpageStatus status = state->status;
    pthread_mutex_unlock(&state->lock);
    return status;
}

// The last brick of level 0 is said to be constant.
static VolpageStatus summarise(void *user, const VolpageRead *what, VolpageSummary *summary) {
    CHECK(user == &field && what->size == sizeof *what);
    if (what->brick.level == 0 && what->brick.position[0] == 3) {
        *summary = (VolpageSummary){.min = 9, .max = 9};
    }
    return VOLPAGE_OK;
}

static const uint32_t spot[3] = {20, 5, 7}, far_spot[3] = {60, 5, 7};

// Updates until two voxels are there with their present values. No frame on the way has a hole.
static void wait_for(uint64_t volume, uint32_t base) {
    for (;;) {
        CHECK(gpu_idle());
        VolpageLocation location = {.size = sizeof location};
        VolpageStats stats = gpu_update(&gpu);
        OK(volpage_volume_location(gpu.pager, volume, &location));
        Sample found = gpu_sample(&gpu, &info, &location, spot), far = gpu_sample(&gpu, &info, &location, far_spot);
        gpu_report(&gpu, NULL, 0);
        if (found.level == 0 && far.level == 0 && stats.stale_bricks == 0) {
            CHECK(found.stored == value(base, 2, 1, spot) && far.stored == 9);
            return;
        }
    }
}

static void follow_changes(VolpageSource *source, uint64_t volume) {
    const VolpageRegion all = {{0, 0, 0}, {64, 16, 16}};
    wait_for(volume, 0);
    set_field(10000, VOLPAGE_OK);
    OK(volpage_source_changed(source, 2, 1, &all));
    wait_for(volume, 10000);

    set_field(20000, VOLPAGE_ERROR_IO);
    OK(volpage_invalidate(gpu.pager, volume, &all));
    VolpageEvent event = {.size = sizeof event};
    while (event.kind == VOLPAGE_EVENT_NONE) {
        CHECK(gpu_idle());
        gpu_update(&gpu);
        OK(volpage_next_event(gpu.pager, &event));
    }
    CHECK(event.kind == VOLPAGE_EVENT_SOURCE_FAILED && event.id == volume && event.status == VOLPAGE_ERROR_IO);
    CHECK(event.attempts == 1 && strstr(event.message, "field: brick"));
    CHECK(volpage_update_blocking(gpu.pager, &gpu.plan) == VOLPAGE_ERROR_IO);
    set_field(20000, VOLPAGE_OK);
    wait_for(volume, 20000);
}

static void play(VolpageSource *source) {
    const VolpageChannelValues second = {.values = {-INFINITY, INFINITY}, .channel = 1};
    const VolpagePlayhead backwards = {.size = sizeof backwards, .position = 1.5, .speed = -1, .is_looping = 1};
    const VolpageView view = {sizeof view, .eye = {32, 8, 90}, .target = {32, 8, 0}, .up = {0, 1, 0},
                              .fov_degrees = 60, .width = 500, .height = 500};
    uint64_t clip, player;
    OK(volpage_add_clip(gpu.pager, source, &clip));
    OK(volpage_show_channels(gpu.pager, clip, &second, 1));
    /* Callbacks know no errors, so it changes nothing. */
    OK(volpage_set_clip_tolerance(gpu.pager, clip, 1, 1000));
    OK(volpage_add_player(gpu.pager, clip, &player));
    OK(volpage_set_playhead(gpu.pager, player, &backwards));
    for (uint32_t tick = 0; tick < 6; tick++) {
        VolpageShowing showing = {.size = sizeof showing};
        Sample found = {.level = 1};
        OK(volpage_advance(gpu.pager, 0.1));
        while (found.level > 0 || showing.is_held) {
            CHECK(gpu_idle());
            VolpageLocation location = {.size = sizeof location};
            OK(volpage_watch(gpu.pager, player, &view));
            gpu_update(&gpu);
            OK(volpage_player_showing(gpu.pager, player, &showing));
            if (showing.is_drawable) {
                OK(volpage_layer_location(gpu.pager, clip, showing.frame, 1, &location));
                found = gpu_sample(&gpu, &info, &location, spot);
            }
        }
        CHECK(showing.frame == (8 - tick) % 4 && found.stored == value(20000, showing.frame, 1, spot));
    }
    OK(volpage_remove_player(gpu.pager, player));
    OK(volpage_remove_clip(gpu.pager, clip));
}

// A read that goes on using its source's handle while the source is being destroyed.
typedef struct Lingering {
    pthread_mutex_t lock;
    VolpageSource *source;
    int started, ended;
} Lingering;

static int count(Lingering *state, int *counter, int step) {
    pthread_mutex_lock(&state->lock);
    int now = *counter += step;
    pthread_mutex_unlock(&state->lock);
    return now;
}

static VolpageStatus linger(void *user, const VolpageRead *what, void *voxels) {
    Lingering *state = user;
    if (what->brick.level == 0) {
        count(state, &state->started, 1);
        for (int turn = 0; turn < 50; turn++) {
            VolpageSourceInfo found = {.size = sizeof found};
            nanosleep(&(struct timespec){0, 1000000}, NULL);
            OK(volpage_source_changed(state->source, 0, 0, &what->region));
            OK(volpage_source_info(state->source, &found));
            CHECK(found.dims[0] == 64);
        }
        count(state, &state->ended, 1);
    }
    return read_brick(&field, what, voxels);
}

static void destroy_during_a_read(VolpageCallbacks callbacks) {
    Lingering state = {.lock = PTHREAD_MUTEX_INITIALIZER};
    const VolpageBrick brick = {.level = 0};
    VolpagePlan plan = {.size = sizeof plan};
    VolpagePager *pager;
    uint64_t volume;
    callbacks.user = &state, callbacks.read = linger, callbacks.summary = NULL;
    OK(volpage_pager_create(NULL, &pager));
    OK(volpage_source_create(&callbacks, &state.source));
    OK(volpage_add_volume(pager, state.source, 0, 0, &volume));
    while (count(&state, &state.started, 0) == 0) {
        CHECK(gpu_idle());
        OK(volpage_request_bricks(pager, volume, &brick, 1));
        OK(volpage_update(pager, &plan));
    }
    volpage_source_destroy(state.source);
    CHECK(state.ended == state.started);
    volpage_pager_destroy(pager);
}

int main(void) {
    const VolpageCallbacks callbacks = {
        .size = sizeof callbacks,
        .user = &field,
        .read = read_brick,
        .summary = summarise,
        .name = "field",
        .frames_per_second = 10,
        .dims = {64, 16, 16},
        .voxel_type = VOLPAGE_VOXEL_U16,
        .brick_edge = 16,
        .frames = 4,
        .channels = 2,
    };
    VolpagePager *pager;
    VolpageSource *source;
    uint64_t volume;
    OK(volpage_pager_create(NULL, &pager));
    OK(volpage_source_create(&callbacks, &source));
    OK(volpage_source_info(source, &info));
    OK(volpage_add_volume(pager, source, 2, 1, &volume));
    gpu = gpu_create(pager);
    follow_changes(source, volume);
    play(source);

    // From here on the callbacks' state could be freed.
    volpage_source_destroy(source);
    OK(volpage_invalidate(pager, volume, &(VolpageRegion){{0, 0, 0}, {1, 1, 1}}));
    CHECK(volpage_update_blocking(pager, &gpu.plan) == VOLPAGE_ERROR_DAMAGED);
    CHECK(strstr(volpage_last_error(), "field: the source has been destroyed"));
    gpu_destroy(&gpu);
    volpage_pager_destroy(pager);
    destroy_during_a_read(callbacks);
    return 0;
}
