// A GPU made of plain arrays: what an engine does with a plan, and what its shader does with the page table.

#ifndef GPU_H
#define GPU_H

#include <stdio.h>
#include <stdlib.h>
#include <volpage.h>

#define CHECK(condition)                                                                               \
    do {                                                                                               \
        if (!(condition)) {                                                                            \
            fprintf(stderr, "%s:%d: %s (%s)\n", __FILE__, __LINE__, #condition, volpage_last_error()); \
            exit(1);                                                                                   \
        }                                                                                              \
    } while (0)
#define OK(call) CHECK((call) == VOLPAGE_OK)

#define MOST_POOLS 4

// A 3D texture of slots.
typedef struct Texture {
    uint8_t *bytes;
    uint32_t slots[3], per_slot[3];
    size_t texel_bytes;
} Texture;

typedef struct Gpu {
    VolpagePager *pager;
    VolpagePlan plan;
    uint32_t *table, *feedback;
    Texture bricks[MOST_POOLS], cells[MOST_POOLS];
    size_t moves;
} Gpu;

// What a ray finds at one voxel of level 0.
typedef struct Sample {
    // Unless it is hidden.
    float stored;
    // 0 where the value is exact, or else the level of the ancestor that gave it.
    uint32_t level;
    bool is_hidden;
    // Whether the cells say that nothing near it is visible.
    bool is_skipped;
} Sample;

Gpu gpu_create(VolpagePager *pager);
void gpu_destroy(Gpu *gpu);

// Applies `gpu->plan`.
void gpu_apply(Gpu *gpu);
// Updates and applies, and gives the statistics.
VolpageStats gpu_update(Gpu *gpu);
// Gives the pager the feedback since the last call, and clears it.
void gpu_report(Gpu *gpu, const VolpageViewpoint *viewpoints, size_t count);
// Lets the loader threads work. It is false once the program has waited far longer than it should.
bool gpu_idle(void);

// Walks the page table and marks the feedback buffer. It ends the program at a hole.
Sample gpu_sample(Gpu *gpu, const VolpageSourceInfo *info, const VolpageLocation *location, const uint32_t voxel[3]);

#endif
