#define _POSIX_C_SOURCE 199309L

#include "gpu.h"

#include <string.h>
#include <time.h>

Gpu gpu_create(VolpagePager *pager) {
    VolpagePagerInfo info = {.size = sizeof info};
    OK(volpage_pager_info(pager, &info));
    Gpu gpu = {.pager = pager, .plan = {.size = sizeof gpu.plan}};
    gpu.table = calloc(info.page_table_words, sizeof *gpu.table);
    gpu.feedback = calloc(info.feedback_words, sizeof *gpu.feedback);
    CHECK(gpu.table && gpu.feedback);
    return gpu;
}

void gpu_destroy(Gpu *gpu) {
    for (size_t pool = 0; pool < MOST_POOLS; pool++) {
        free(gpu->bricks[pool].bytes);
        free(gpu->cells[pool].bytes);
    }
    free(gpu->table);
    free(gpu->feedback);
}

static uint8_t *texel(const Texture *texture, const uint32_t slot[3], uint32_t x, uint32_t y, uint32_t z) {
    const uint32_t within[3] = {x, y, z};
    size_t index = 0;
    for (int axis = 2; axis >= 0; axis--) {
        uint32_t per_slot = texture->per_slot[axis];
        CHECK(slot[axis] < texture->slots[axis] && within[axis] < per_slot);
        index = index * texture->slots[axis] * per_slot + slot[axis] * per_slot + within[axis];
    }
    return texture->bytes + index * texture->texel_bytes;
}

static void reshape(Texture *texture, const VolpagePoolChange *change, const uint32_t per_slot[3], size_t texel_bytes) {
    Texture old = *texture;
    size_t texels = 1;
    for (int axis = 0; axis < 3; axis++) {
        texture->slots[axis] = change->slots[axis];
        texture->per_slot[axis] = per_slot[axis];
        texels *= change->slots[axis] * per_slot[axis];
    }
    texture->texel_bytes = texel_bytes;
    texture->bytes = calloc(texels, texel_bytes);
    CHECK(texture->bytes || texels == 0);
    for (size_t i = 0; i < change->move_count; i++) {
        const VolpageMove *move = &change->moves[i];
        for (uint32_t z = 0; z < per_slot[2]; z++) {
            for (uint32_t y = 0; y < per_slot[1]; y++) {
                memcpy(texel(texture, move->to, 0, y, z), texel(&old, move->from, 0, y, z), per_slot[0] * texel_bytes);
            }
        }
    }
    free(old.bytes);
}

static void write_box(Texture *texture, const uint32_t slot[3], const uint32_t extent[3], const uint8_t *bytes) {
    size_t row = extent[0] * texture->texel_bytes;
    for (uint32_t z = 0; z < extent[2]; z++) {
        for (uint32_t y = 0; y < extent[1]; y++, bytes += row) {
            memcpy(texel(texture, slot, 0, y, z), bytes, row);
        }
    }
}

void gpu_apply(Gpu *gpu) {
    for (size_t i = 0; i < gpu->plan.pool_changes; i++) {
        VolpagePoolChange change = {.size = sizeof change};
        OK(volpage_plan_pool_change(gpu->pager, i, &change));
        CHECK(change.pool < MOST_POOLS && change.format == VOLPAGE_TEXEL_U16);
        const uint32_t cells[3] = {change.slot_cells, change.slot_cells, change.slot_cells};
        reshape(&gpu->bricks[change.pool], &change, change.slot_texels, change.block_bytes);
        reshape(&gpu->cells[change.pool], &change, cells, 1);
        gpu->moves += change.move_count;
    }
    for (size_t i = 0; i < gpu->plan.uploads; i++) {
        VolpageUpload upload = {.size = sizeof upload};
        OK(volpage_plan_upload(gpu->pager, i, &upload));
        Texture *bricks = &gpu->bricks[upload.pool];
        CHECK(upload.bytes == bricks->texel_bytes * upload.extent[0] * upload.extent[1] * upload.extent[2]);
        write_box(bricks, upload.slot, upload.extent, upload.texels);
    }
    for (size_t i = 0; i < gpu->plan.cell_writes; i++) {
        VolpageCellWrite cells = {.size = sizeof cells};
        OK(volpage_plan_cell_write(gpu->pager, i, &cells));
        write_box(&gpu->cells[cells.pool], cells.slot, cells.extent, cells.distances);
    }
    for (size_t i = 0; i < gpu->plan.page_writes; i++) {
        VolpagePageWrite run = {.size = sizeof run};
        OK(volpage_plan_page_write(gpu->pager, i, &run));
        memcpy(gpu->table + run.first_word, run.words, run.word_count * sizeof *run.words);
    }
}

VolpageStats gpu_update(Gpu *gpu) {
    VolpagePagerInfo budgets = {.size = sizeof budgets};
    VolpageStats stats = {.size = sizeof stats};
    OK(volpage_update(gpu->pager, &gpu->plan));
    gpu_apply(gpu);
    OK(volpage_pager_info(gpu->pager, &budgets));
    OK(volpage_stats(gpu->pager, &stats));
    CHECK(stats.frame == gpu->plan.frame && stats.gpu_bytes <= budgets.gpu_bytes);
    CHECK(stats.upload_bytes <= budgets.upload_bytes && stats.ram_bytes <= budgets.ram_bytes);
    return stats;
}

void gpu_report(Gpu *gpu, const VolpageViewpoint *viewpoints, size_t count) {
    size_t words = gpu->plan.feedback_words_in_use;
    OK(volpage_report_rays(gpu->pager, gpu->plan.frame, gpu->feedback, words, viewpoints, count));
    memset(gpu->feedback, 0, words * sizeof *gpu->feedback);
}

bool gpu_idle(void) {
    static int waits;
    // The pauses grow, so that a busy machine gets about a minute in all.
    const struct timespec pause = {0, 1000000 + 10000L * waits};
    nanosleep(&pause, NULL);
    return ++waits < 3000;
}

Sample gpu_sample(Gpu *gpu, const VolpageSourceInfo *info, const VolpageLocation *location, const uint32_t voxel[3]) {
    uint32_t page = location->page, mapping = 0, value = 0;
    Sample sample = {0};
    CHECK(location->is_drawable);

    // A ray that wants level 0 reads a grandchild in every page.
    for (uint32_t level = location->level - 2;; level -= 2) {
        uint32_t entry = VOLPAGE_FIRST_GRANDCHILD;
        for (int axis = 0; axis < 3; axis++) {
            entry += (voxel[axis] / info->brick_edge >> level & 3) << 2 * axis;
        }
        const uint32_t *words = gpu->table + page * VOLPAGE_PAGE_WORDS + 2 * entry;
        if (words[0] & (VOLPAGE_SLOT_BIT | VOLPAGE_UNIFORM_BIT)) {
            mapping = words[0];
            value = words[1];
        }
        sample.is_hidden = words[0] >> VOLPAGE_HIDDEN_SHIFT & 3;
        bool is_answered = level == 0 || sample.is_hidden || words[0] & VOLPAGE_UNIFORM_BIT;
        if (is_answered || !(words[0] & VOLPAGE_CHILD_MASK)) {
            uint32_t bit = is_answered ? VOLPAGE_WANTED_BIT : VOLPAGE_FINER_BIT;
            gpu->feedback[page * VOLPAGE_FEEDBACK_WORDS + entry / 8] |= bit << 4 * (entry % 8);
            break;
        }
        page = words[0] & VOLPAGE_CHILD_MASK;
    }

    if (mapping & VOLPAGE_UNIFORM_BIT) {
        memcpy(&sample.stored, &value, sizeof value);
    } else if (!sample.is_hidden) {
        CHECK(mapping & VOLPAGE_SLOT_BIT);
        const uint32_t slot[3] = {value & 1023, value >> 10 & 1023, value >> 20 & 1023};
        sample.level = mapping >> VOLPAGE_LEVEL_SHIFT & 31;
        uint32_t at[3], cell[3];
        for (int axis = 0; axis < 3; axis++) {
            at[axis] = (voxel[axis] >> sample.level) % info->brick_edge;
            cell[axis] = at[axis] / VOLPAGE_CELL_EDGE;
        }
        const uint8_t *bytes = texel(&gpu->bricks[location->pool], slot, at[0] + 1, at[1] + 1, at[2] + 1);
        sample.stored = (float)(bytes[0] | bytes[1] << 8) + info->texel_bias;
        const uint8_t *distance = texel(&gpu->cells[location->pool], slot, cell[0], cell[1], cell[2]);
        sample.is_skipped = mapping & VOLPAGE_CELLS_BIT && *distance > 0;
    }
    return sample;
}
