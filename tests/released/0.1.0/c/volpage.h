// The C ABI of the volpage pager. docs/c-api.md explains it, and docs/page-table.md what its plans write.
//
// - Every function that can fail returns a status, and volpage_last_error says why.
// - A struct that starts with `size` can grow. Zero it and set `size` to its sizeof, for input and for output.
// - A pointer is checked for null, and must otherwise be valid for the call. None is kept, unless that is said.
// - Any thread may make any call, and those on one pager take turns.

#ifndef VOLPAGE_H
#define VOLPAGE_H

// Generated from crates/ffi/src. To renew it: VOLPAGE_WRITE_HEADER=1 cargo test -p volpage-ffi header

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Changes only when a program that was built against an earlier header would break.
#define VOLPAGE_ABI_VERSION 1

// A page has an entry for the brick that owns it, its 8 children and its 64 grandchildren.
#define VOLPAGE_PAGE_ENTRIES 73

// Each entry is two words.
#define VOLPAGE_PAGE_WORDS 146

// Where the owner's children start among a page's entries.
#define VOLPAGE_FIRST_CHILD 1

// Where its grandchildren start.
#define VOLPAGE_FIRST_GRANDCHILD 9

// In an entry's first word: the page of this brick's descendants, or 0.
#define VOLPAGE_CHILD_MASK ((1 << 20) - 1)

// In an entry's first word: five bits for the level of the brick that it maps to.
#define VOLPAGE_LEVEL_SHIFT 20

// In an entry's first word: two bits, which are 0 unless the brick is invisible.
#define VOLPAGE_HIDDEN_SHIFT 25

// In an entry's first word: the second is a slot, with ten bits for each of x, y and z.
#define VOLPAGE_SLOT_BIT (1 << 27)

// In an entry's first word: the second is a float, the stored value of every voxel.
#define VOLPAGE_UNIFORM_BIT (1 << 28)

// In an entry's first word: the slot's cells suit the present visible values.
#define VOLPAGE_CELLS_BIT (1 << 29)

// In an entry's first word: the slot's brick is good enough for every finer level too, so a walk ends here.
#define VOLPAGE_ENOUGH_BIT (1 << 30)

// In an entry's first word: the brick or an ancestor in the page is good enough, but not resident.
#define VOLPAGE_AWAITED_BIT 2147483648

// The feedback for a page has four bits for each entry.
#define VOLPAGE_FEEDBACK_WORDS 10

// In an entry's feedback: a ray wanted this brick.
#define VOLPAGE_WANTED_BIT 1

// In an entry's feedback: a ray wanted a descendant, and the entry has no page for it.
#define VOLPAGE_FINER_BIT 2

// The voxels along a cell.
#define VOLPAGE_CELL_EDGE 4

// Voxels are `uint8_t`.
#define VOLPAGE_VOXEL_U8 1

// Voxels are `int8_t`.
#define VOLPAGE_VOXEL_I8 2

// Voxels are `uint16_t`.
#define VOLPAGE_VOXEL_U16 3

// Voxels are `int16_t`.
#define VOLPAGE_VOXEL_I16 4

// Voxels are half floats.
#define VOLPAGE_VOXEL_F16 5

// Voxels are floats.
#define VOLPAGE_VOXEL_F32 6

// A texel is one unsigned byte.
#define VOLPAGE_TEXEL_U8 1

// A texel is 16 unsigned bits.
#define VOLPAGE_TEXEL_U16 2

// A texel is a half float.
#define VOLPAGE_TEXEL_F16 3

// A texel is a float.
#define VOLPAGE_TEXEL_F32 4

// A texel is four bytes, of which frame `f` is byte `f % 3`.
#define VOLPAGE_TEXEL_U8X4 5

// Texels are in BC4 blocks.
#define VOLPAGE_TEXEL_BC4 6

// Texels are in BC1 blocks, and frame `f` is channel `f % 3`.
#define VOLPAGE_TEXEL_PVTC 7

// Texels are in BC2 blocks, and frame `f` is channel `f % 3`, plus the 4-bit alpha, less 7.
#define VOLPAGE_TEXEL_EPVTC 8

// Texels are in BC7 blocks, and frame `f` is channel `f % 3`.
#define VOLPAGE_TEXEL_PVTC7 9

// The square from -0.5 to 0.5 in x and y, at z = 0.
#define VOLPAGE_SHAPE_SLICE 1

// The cube from -0.5 to 0.5.
#define VOLPAGE_SHAPE_LENS 2

// All that the view sees, up to a depth. It suits a renderer that writes no feedback.
#define VOLPAGE_SHAPE_CAMERA 3

// Predicts from how the camera and the probes move. It is the default.
#define VOLPAGE_POLICY_ADAPTIVE 0

// Loads only what is wanted now.
#define VOLPAGE_POLICY_DEMAND 1

// Keeps a hull of bricks around the probes in RAM.
#define VOLPAGE_POLICY_OCTREEMIZER 2

// No event is left.
#define VOLPAGE_EVENT_NONE 0

// A brick of a volume could not be read. Its ancestor stays, and it is tried again after a growing pause.
#define VOLPAGE_EVENT_SOURCE_FAILED 1

// A brick of a clip could not be read. Players hold their last good frame.
#define VOLPAGE_EVENT_FRAME_FAILED 2

// Anything else, which only the message describes. Take kinds that you do not know as this.
#define VOLPAGE_EVENT_OTHER 3

// The brick is in its source only.
#define VOLPAGE_BRICK_ABSENT 0

// The brick is constant or invisible, and needs no slot.
#define VOLPAGE_BRICK_EMPTY 1

// The brick could not be read.
#define VOLPAGE_BRICK_FAILED 2

// The brick is ready to upload.
#define VOLPAGE_BRICK_IN_RAM 3

// The brick is in a slot.
#define VOLPAGE_BRICK_ON_GPU 4

// Keeps the bricks of any number of volumes and clips in RAM and on the GPU, inside fixed budgets.
typedef struct VolpagePager VolpagePager;

// A `.vpg` file or a set of callbacks, with all its frames and channels. Any number of volumes and pagers can share
// it.
typedef struct VolpageSource VolpageSource;

// `VOLPAGE_OK`, or a `VOLPAGE_ERROR_`. Later versions may add errors.
typedef int32_t VolpageStatus;

// The address of a brick.
typedef struct VolpageBrick {
    // 0 is the finest.
    uint32_t level;
    // Counted in bricks of that level.
    uint32_t position[3];
} VolpageBrick;

// A box of voxels.
typedef struct VolpageRegion {
    // The first.
    uint32_t min[3];
    // One past the last.
    uint32_t max[3];
} VolpageRegion;

// What a callback is asked for. Later versions may add fields at the end.
typedef struct VolpageRead {
    // Its `sizeof`.
    size_t size;
    // Counted from 0.
    uint32_t frame;
    // Counted from 0.
    uint32_t channel;
    // Which brick.
    struct VolpageBrick brick;
    // Its voxels and its border, cut off at the volume's faces, in voxels of its level.
    struct VolpageRegion region;
} VolpageRead;

// Bounds on the stored values of a brick, its border and all its descendants.
typedef struct VolpageSummary {
    // No value is less.
    float min;
    // No value is greater. If it is `min` and there is no NaN, the brick is constant and never read.
    float max;
    // 1 if a voxel may be NaN, or else 0.
    uint32_t has_nan;
    // 1 if `error` is known, or else 0. Without it, a tolerance never stops at this brick.
    uint32_t has_error;
    // How far the brick and its descendants may lie from level 0, in stored values.
    float error;
} VolpageSummary;

// A source's description and its callbacks. Several threads call them at once. They may block, and must not unwind or
// make a call on a pager. They return `VOLPAGE_OK`, or `VOLPAGE_ERROR_IO` if trying again may help, or any other
// error.
typedef struct VolpageCallbacks {
    // Its `sizeof`.
    size_t size;
    // Given to the callbacks, and kept until the source is destroyed.
    void *user;
    // Fills `voxels` with the region, x fastest, little-endian and with no gaps.
    VolpageStatus (*read)(void *user, const struct VolpageRead *what, void *voxels);
    // Narrows `summary`, which starts as anything. If it is null, every brick that is wished for is read.
    VolpageStatus (*summary)(void *user, const struct VolpageRead *what, struct VolpageSummary *summary);
    // What messages call the source, or null.
    const char *name;
    // As in `VolpageSourceInfo`, or all 0 for a spacing of 1.
    double index_to_world[12];
    // 0 for 24.
    double frames_per_second;
    // The voxels of level 0.
    uint32_t dims[3];
    // A `VOLPAGE_VOXEL_`. Stored values are physical.
    uint32_t voxel_type;
    // 16, 32 or 64, or 0 for 32.
    uint32_t brick_edge;
    // 0 for 1.
    uint32_t frames;
    // 0 for 1.
    uint32_t channels;
    // 1 if the values of every channel are labels, or else 0.
    uint32_t is_labels;
} VolpageCallbacks;

// The physical values from `low` to `high`, both included. Either may be infinite.
typedef struct VolpageInterval {
    // The least.
    double low;
    // The greatest.
    double high;
} VolpageInterval;

// Some values of one channel of a clip that can be seen.
typedef struct VolpageChannelValues {
    // Which values.
    struct VolpageInterval values;
    // Which channel. It may be named several times.
    uint32_t channel;
    // 0.
    uint32_t reserved;
} VolpageChannelValues;

// A place in a clip, and how it moves. A new player is at 0, with a speed of 1, and loops.
typedef struct VolpagePlayhead {
    // Its `sizeof`.
    size_t size;
    // In frames. Frame `n` lasts from `n` up to `n + 1`.
    double position;
    // How many times faster than the clip's own rate. It may be negative, and 0 stands still.
    double speed;
    // 1 to start again at the end, or 0 to stay there.
    uint32_t is_looping;
    // 1 to mix the two frames around the position, or else 0.
    uint32_t is_blending;
} VolpagePlayhead;

// A camera and its picture, in the world space of the volume's source.
typedef struct VolpageView {
    // Its `sizeof`.
    size_t size;
    // Where it is.
    double eye[3];
    // What it looks at.
    double target[3];
    // Towards the top of the picture.
    double up[3];
    // The vertical field of view, or 0 for parallel rays.
    double fov_degrees;
    // For parallel rays: the height of the picture in world units.
    double ortho_height;
    // Rays take the coarsest level whose voxels look no wider than this many pixels. 0 stands for 1.
    double pixels_per_voxel;
    // In pixels.
    uint32_t width;
    // In pixels.
    uint32_t height;
} VolpageView;

// What the last update chose for a player to draw.
typedef struct VolpageShowing {
    // Its `sizeof`.
    size_t size;
    // Where its play head is now.
    double position;
    // 1 once its first frame has arrived. Until then it and the fields below are 0.
    uint32_t is_drawable;
    // The frame to draw.
    uint32_t frame;
    // The frame to mix into it, if that has a share.
    uint32_t blend_frame;
    // From 0 to 1.
    float blend_share;
    // Draw no finer level. It is above 0 where the source or the budgets cannot keep up.
    uint32_t finest_level;
    // 1 if another frame is due, which has not arrived or is damaged, or else 0.
    uint32_t is_held;
} VolpageShowing;

// Where a volume, or one channel of one frame of a clip, is on the GPU after the last plan.
typedef struct VolpageLocation {
    // Its `sizeof`.
    size_t size;
    // The pool that its slots are in.
    size_t pool;
    // 1 once its root brick is there. Until then it and all other fields are 0.
    uint32_t is_drawable;
    // Its top page.
    uint32_t page;
    // The level of the brick that owns that page.
    uint32_t level;
    // 1 if a texel may be NaN, which is empty space, or else 0.
    uint32_t has_nan;
} VolpageLocation;

// A region of interest: a box in which the host's rays take a finer level than around it.
typedef struct VolpageRoi {
    // Its `sizeof`.
    size_t size;
    // From the cube of -0.5 to 0.5 to the source's world space, as four columns X, Y, Z and O.
    double to_world[12];
    // The coarsest level that rays take inside it.
    uint32_t level;
    // 0.
    uint32_t reserved;
} VolpageRoi;

// A part of a volume whose bricks are known without drawing it.
typedef struct VolpageProbe {
    // Its `sizeof`.
    size_t size;
    // Who looks at it: the nearest bricks come first, and none finer than the view can tell. For a slice or a lens it
    // may be null, which asks for level 0, from the middle outwards.
    const struct VolpageView *view;
    // The volume that it samples.
    uint64_t volume;
    // For a slice or a lens: from the shape's space to the source's world space, as four columns X, Y, Z and O.
    double to_world[12];
    // For a camera: how far in front of the eye it reaches.
    double depth;
    // A `VOLPAGE_SHAPE_`.
    uint32_t shape;
    // 0.
    uint32_t reserved;
} VolpageProbe;

// One view that a volume was drawn from.
typedef struct VolpageViewpoint {
    // Its `sizeof`.
    size_t size;
    // From where.
    const struct VolpageView *view;
    // What was drawn.
    uint64_t volume;
    // Any number that changes whenever the volume's transfer function does.
    uint64_t look_revision;
} VolpageViewpoint;

// The limits for all volumes together. A field of 0 leaves its budget as it is.
typedef struct VolpageBudgets {
    // Its `sizeof`.
    size_t size;
    // For decoded bricks. 512 MiB at first.
    uint64_t ram_bytes;
    // For the pools, the page table and four copies of the feedback buffer. 512 MiB at first.
    uint64_t gpu_bytes;
    // For the texels and cells of one update. 4 MiB at first.
    uint64_t upload_bytes;
} VolpageBudgets;

// What a pager must know of the GPU that its plans go to.
typedef struct VolpageGpuLimits {
    // Its `sizeof`.
    size_t size;
    // The most texels along a 3D texture, or 0 for 2048.
    uint32_t max_texture_edge;
    // 1 if it filters 3D textures in BC1, BC2, BC4 and BC7. With 0, loader threads unpack packed bricks.
    uint32_t has_blocks;
} VolpageGpuLimits;

// How to make a pager.
typedef struct VolpagePagerOptions {
    // Its `sizeof`.
    size_t size;
    // Null for the defaults. They are checked as volumes are added.
    const struct VolpageBudgets *budgets;
    // Null for the defaults.
    const struct VolpageGpuLimits *limits;
    // Up to 256, or 0 for two a core, from 4 to 8.
    uint32_t loader_threads;
    // A `VOLPAGE_POLICY_`.
    uint32_t policy;
} VolpagePagerOptions;

// The sizes of a pager's buffers, and its budgets.
typedef struct VolpagePagerInfo {
    // Its `sizeof`.
    size_t size;
    // The 32-bit words of the page table. It never changes.
    size_t page_table_words;
    // The 32-bit words of the feedback buffer. It never changes.
    size_t feedback_words;
    // The RAM budget in force.
    uint64_t ram_bytes;
    // The GPU budget in force.
    uint64_t gpu_bytes;
    // The upload limit in force.
    uint64_t upload_bytes;
} VolpagePagerInfo;

// What one update changes on the GPU. Apply all of every plan, in the order of these counts, before the next draw.
// The pointers in its parts last until the pager's next update, reset or end.
typedef struct VolpagePlan {
    // Its `sizeof`.
    size_t size;
    // The number of the update, from 1. Report feedback from the draws that follow under it.
    uint64_t frame;
    // How many there are for `volpage_plan_pool_change`.
    size_t pool_changes;
    // How many there are for `volpage_plan_upload`.
    size_t uploads;
    // How many there are for `volpage_plan_cell_write`.
    size_t cell_writes;
    // How many there are for `volpage_plan_page_write`.
    size_t page_writes;
    // The words at the start of the feedback buffer that those draws can mark.
    size_t feedback_words_in_use;
} VolpagePlan;

// A slot's texels and cells go from a pool's old textures to its new ones.
typedef struct VolpageMove {
    // The old slot.
    uint32_t from[3];
    // The new slot.
    uint32_t to[3];
} VolpageMove;

// A pool takes a new shape. Make its two 3D textures anew, copy the slots that stay, and drop the old ones.
typedef struct VolpagePoolChange {
    // Its `sizeof`.
    size_t size;
    // Pools count up from 0.
    size_t pool;
    // The slots to copy.
    const struct VolpageMove *moves;
    // How many they are.
    size_t move_count;
    // The slots along each axis. Zeros mean no textures.
    uint32_t slots[3];
    // The texels of a slot. The brick texture has `slots * slot_texels`.
    uint32_t slot_texels[3];
    // The cells along a slot. The cell texture has `slots * slot_cells` texels of one byte.
    uint32_t slot_cells;
    // A `VOLPAGE_TEXEL_`.
    uint32_t format;
    // The smallest box that can be written: 4, 4, 1 in a packed format, and otherwise one texel.
    uint32_t block_texels[3];
    // The size of that box.
    uint32_t block_bytes;
} VolpagePoolChange;

// A brick goes into a slot.
typedef struct VolpageUpload {
    // Its `sizeof`.
    size_t size;
    // The pool that the slot is in.
    size_t pool;
    // In the pool's format, x fastest, with no gaps and no alignment.
    const void *texels;
    // Their size.
    size_t bytes;
    // Whose brick it is. The layers of clips have ids of their own.
    uint64_t volume;
    // Which brick.
    struct VolpageBrick brick;
    // Counted in slots.
    uint32_t slot[3];
    // The texels along each axis, from `slot * slot_texels`. A brick at the far faces does not fill its slot.
    uint32_t extent[3];
} VolpageUpload;

// New distances for the cells of a slot. A renderer that does not skip inside bricks can ignore them.
typedef struct VolpageCellWrite {
    // Its `sizeof`.
    size_t size;
    // The pool that the slot is in.
    size_t pool;
    // A byte for each cell, x fastest: how many cells away the nearest visible one is.
    const uint8_t *distances;
    // Counted in slots.
    uint32_t slot[3];
    // The cells along each axis, from `slot * slot_cells`.
    uint32_t extent[3];
} VolpageCellWrite;

// New words for a run of the page table.
typedef struct VolpagePageWrite {
    // Its `sizeof`.
    size_t size;
    // Where the run starts.
    size_t first_word;
    // Its words.
    const uint32_t *words;
    // How many they are.
    size_t word_count;
} VolpagePageWrite;

// How to reach a file on a web server. All zeros are the defaults.
typedef struct VolpageHttpOptions {
    // Its `sizeof`.
    size_t size;
    // Each is "Name: value". They go with every request to the address's own scheme, host and port.
    const char *const *headers;
    // How many there are.
    size_t header_count;
    // Null, or PEM text of certificates to trust beside the system's.
    const char *root_certificates;
    // How long to wait for the server. 0 is 10 s to connect and 15 s for a reply.
    uint32_t timeout_milliseconds;
    // The most tries for one read. 0 is 6.
    uint32_t tries;
} VolpageHttpOptions;

// A pager's state after its last update.
typedef struct VolpageStats {
    // Its `sizeof`.
    size_t size;
    // The updates so far.
    uint64_t frame;
    // What is used of the RAM budget.
    uint64_t ram_bytes;
    // What is allocated of the GPU budget.
    uint64_t gpu_bytes;
    // What the last update took of the upload limit.
    uint64_t upload_bytes;
    // What it wrote to the page table.
    uint64_t page_write_bytes;
    // The pages in use.
    uint64_t pages;
    // The slots of all pools.
    uint64_t slots;
    // The slots in use.
    uint64_t resident_bricks;
    // The bricks that should be shown and are not on the GPU yet.
    uint64_t missing_bricks;
    // The bricks that are wished for and have changed since they were read.
    uint64_t stale_bricks;
    // The loads that are queued or under way.
    uint64_t loading_bricks;
    // How long the last update took.
    uint64_t update_nanoseconds;
    // The bricks read so far.
    uint64_t total_loads;
    // What that took, summed over the threads.
    uint64_t total_load_nanoseconds;
    // The bricks uploaded so far.
    uint64_t total_uploads;
    // The bricks that have given up their slot to another so far.
    uint64_t total_evictions;
    // The reads that have failed so far.
    uint64_t total_failures;
} VolpageStats;

// Something that went wrong without stopping the pager. Fields that do not apply are 0.
typedef struct VolpageEvent {
    // Its `sizeof`.
    size_t size;
    // In UTF-8, and never null. It lasts until the pager's next `volpage_next_event`.
    const char *message;
    // The volume or the clip.
    uint64_t id;
    // The volume's brick.
    struct VolpageBrick brick;
    // A `VOLPAGE_EVENT_`.
    uint32_t kind;
    // How the read failed.
    VolpageStatus status;
    // The clip's frame.
    uint32_t frame;
    // How often in a row the brick has failed.
    uint32_t attempts;
} VolpageEvent;

// Everything about a source but its channels and voxels.
typedef struct VolpageSourceInfo {
    // Its `sizeof`.
    size_t size;
    // Four columns X, Y, Z and O. The centre of voxel (i, j, k) of level 0 is at O + iX + jY + kZ.
    double index_to_world[12];
    // The rate at which players play it.
    double frames_per_second;
    // The voxels of level 0, x fastest.
    uint32_t dims[3];
    // 16, 32 or 64.
    uint32_t brick_edge;
    // Level 0 is the finest, and the last is one brick.
    uint32_t levels;
    // 1 for a still volume.
    uint32_t frames;
    // At least 1.
    uint32_t channels;
    // A `VOLPAGE_VOXEL_`.
    uint32_t voxel_type;
    // A `VOLPAGE_TEXEL_`. On a GPU that takes no blocks, the pool of a packed one has `U8` or `U8X4`.
    uint32_t texel_format;
    // What to add to a texel to get the stored value.
    float texel_bias;
} VolpageSourceInfo;

// One of the quantities that a source holds. Its pointers last until the source is destroyed.
typedef struct VolpageChannel {
    // Its `sizeof`.
    size_t size;
    // In UTF-8.
    const char *name;
    // Null, or the physical value of each of the 256 stored ones, with straight lines between them.
    const double *curve;
    // With no curve, the physical value is `stored * scale + offset`.
    double scale;
    // See `scale`.
    double offset;
    // The least and greatest finite physical value, if `has_range`.
    double range[2];
    // 1 if the range is known, or else 0.
    uint32_t has_range;
    // 1 if its values name things and must not be interpolated, or else 0.
    uint32_t is_labels;
} VolpageChannel;

// The call did what it says.
#define VOLPAGE_OK 0

// An argument is null or out of range.
#define VOLPAGE_ERROR_ARGUMENT 1

// The pager has no volume, clip, player or probe of that id.
#define VOLPAGE_ERROR_UNKNOWN_ID 2

// A budget or the GPU's limits are too small. The message names the least budget that works.
#define VOLPAGE_ERROR_BUDGET 3

// Data could not be reached, or the system refused a thread. Trying again may help.
#define VOLPAGE_ERROR_IO 4

// Data is cut short, fails its checksum or contradicts itself.
#define VOLPAGE_ERROR_DAMAGED 5

// Data or a struct is of a format or version that this library does not know.
#define VOLPAGE_ERROR_UNSUPPORTED 6

// The library has a bug. A pager that this happened in is poisoned.
#define VOLPAGE_ERROR_PANIC 7

// An earlier call on this pager panicked. It can only be destroyed.
#define VOLPAGE_ERROR_POISONED 8

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes a source whose bricks come from callbacks. It calls none of them.
VolpageStatus volpage_source_create(const struct VolpageCallbacks *callbacks, struct VolpageSource **source);

// Adds all the frames of a source, with its first channel shown, and gives its id. Nothing is read until it has a
// player.
VolpageStatus volpage_add_clip(struct VolpagePager *pager, const struct VolpageSource *source, uint64_t *clip);

// Drops a clip with its bricks and players.
VolpageStatus volpage_remove_clip(struct VolpagePager *pager, uint64_t clip);

// Says which channels of a clip are paged, in step, and which values of each can be seen.
VolpageStatus volpage_show_channels(struct VolpagePager *pager,
                                    uint64_t clip,
                                    const struct VolpageChannelValues *shown,
                                    size_t count);

// As `volpage_set_tolerance`, for one channel of all a clip's frames.
VolpageStatus volpage_set_clip_tolerance(struct VolpagePager *pager,
                                         uint64_t clip,
                                         uint32_t channel,
                                         double tolerance);

// Adds an instance of a clip with a time of its own, and gives its id. All of a clip's players share its bricks.
VolpageStatus volpage_add_player(struct VolpagePager *pager, uint64_t clip, uint64_t *player);

// Removes a player.
VolpageStatus volpage_remove_player(struct VolpagePager *pager, uint64_t player);

// Sets a player's time and motion.
VolpageStatus volpage_set_playhead(struct VolpagePager *pager,
                                   uint64_t player,
                                   const struct VolpagePlayhead *playhead);

// Moves every play head on by the host's clock. Call it once a frame, before the update.
VolpageStatus volpage_advance(struct VolpagePager *pager, double seconds);

// Says how a player is seen, in its clip's own world space. Call it for each view in each frame. A player that nobody
// sees keeps only root bricks loaded.
VolpageStatus volpage_watch(struct VolpagePager *pager, uint64_t player, const struct VolpageView *view);

// Gives what a player shows.
VolpageStatus volpage_player_showing(struct VolpagePager *pager, uint64_t player, struct VolpageShowing *showing);

// As `volpage_volume_location`, for one channel of one frame of a clip. What a player shows is drawable.
VolpageStatus volpage_layer_location(struct VolpagePager *pager,
                                     uint64_t clip,
                                     uint32_t frame,
                                     uint32_t channel,
                                     struct VolpageLocation *location);

// The library's `VOLPAGE_ABI_VERSION`, which must be the header's.
uint32_t volpage_abi_version(void);

// Replaces a volume's regions of interest, of which it takes up to 8. Where the bricks that rays ask for do not all fit,
// the regions are kept two levels finer than the rest.
VolpageStatus volpage_set_rois(struct VolpagePager *pager,
                               uint64_t volume,
                               const struct VolpageRoi *rois,
                               size_t count);

// Adds bricks to the next update's demand. If one does not exist, none is added.
VolpageStatus volpage_request_bricks(struct VolpagePager *pager,
                                     uint64_t volume,
                                     const struct VolpageBrick *bricks,
                                     size_t count);

// Places a probe under an id of the host's choice, or moves the one that has it. Its bricks are in every update's
// demand until it is lifted, and the policy loads ahead of its motion.
VolpageStatus volpage_place_probe(struct VolpagePager *pager, uint64_t id, const struct VolpageProbe *probe);

// Removes a probe.
VolpageStatus volpage_lift_probe(struct VolpagePager *pager, uint64_t id);

// Announces what will be looked at `in_frames` updates after the next, such as the far side of a camera cut.
VolpageStatus volpage_hint(struct VolpagePager *pager, const struct VolpageProbe *probe, uint32_t in_frames);

// Takes the start of the feedback buffer, as rays from `viewpoints` marked it after the plan of `frame`. It may be
// late, and stands until newer feedback comes. With no viewpoints, coarse bricks come first wherever they are.
VolpageStatus volpage_report_rays(struct VolpagePager *pager,
                                  uint64_t frame,
                                  const uint32_t *words,
                                  size_t word_count,
                                  const struct VolpageViewpoint *viewpoints,
                                  size_t viewpoint_count);

// Makes a pager and starts its threads. `options` may be null.
VolpageStatus volpage_pager_create(const struct VolpagePagerOptions *options, struct VolpagePager **pager);

// Frees a pager, which may be null or poisoned. It does not wait: a thread that is inside a source ends when that read
// does.
void volpage_pager_destroy(struct VolpagePager *pager);

// Gives the sizes of the buffers that the host must make, both filled with zeros, and the budgets.
VolpageStatus volpage_pager_info(struct VolpagePager *pager, struct VolpagePagerInfo *info);

// Changes the budgets, unless one is too small. The next plan reshapes the pools. The page table keeps its size, a
// thirty-second of the first GPU budget, so make the pager with the largest one that it will get.
VolpageStatus volpage_set_budgets(struct VolpagePager *pager, const struct VolpageBudgets *budgets);

// Starts again with no pools and a page table of zeros, as after a lost device. The next plans fill them from RAM.
// `limits` may be null. The last plan is void.
VolpageStatus volpage_reset_gpu(struct VolpagePager *pager, const struct VolpageGpuLimits *limits);

// Takes in finished loads, queues new ones, and makes a plan within the upload limit. It never waits for a source.
VolpageStatus volpage_update(struct VolpagePager *pager, struct VolpagePlan *plan);

// As `volpage_update`, but waits for the bricks that rays and requests name, as many as the budgets hold, with no
// upload limit. It uses that demand up, and ignores probes. After an error there is no plan, and the next makes up for
// it.
VolpageStatus volpage_update_blocking(struct VolpagePager *pager, struct VolpagePlan *plan);

// Gives one of the last plan's pool changes.
VolpageStatus volpage_plan_pool_change(struct VolpagePager *pager,
                                       size_t index,
                                       struct VolpagePoolChange *pool_change);

// Gives one of the last plan's uploads.
VolpageStatus volpage_plan_upload(struct VolpagePager *pager, size_t index, struct VolpageUpload *upload);

// Gives one of the last plan's cell writes.
VolpageStatus volpage_plan_cell_write(struct VolpagePager *pager,
                                      size_t index,
                                      struct VolpageCellWrite *cell_write);

// Gives one of the last plan's page writes.
VolpageStatus volpage_plan_page_write(struct VolpagePager *pager,
                                      size_t index,
                                      struct VolpagePageWrite *page_write);

// Opens a `.vpg` file at an http or https address, in UTF-8. `options` may be null. It waits for the server, and so
// does `volpage_add_volume`, but `volpage_update` never does.
VolpageStatus volpage_source_open_url(const char *url,
                                      const struct VolpageHttpOptions *options,
                                      struct VolpageSource **source);

// Replaces all the headers of a source that was opened by its address, such as when a token expires. Each is
// "Name: value". It waits for nothing. One that HTTP does not allow fails the reads that follow.
VolpageStatus volpage_source_set_headers(const struct VolpageSource *source, const char *const *headers, size_t count);

// Gives the statistics.
VolpageStatus volpage_stats(struct VolpagePager *pager, struct VolpageStats *stats);

// Takes the oldest event, or gives one of `VOLPAGE_EVENT_NONE`. The pager keeps the latest 256.
VolpageStatus volpage_next_event(struct VolpagePager *pager, struct VolpageEvent *event);

// Opens a `.vpg` file. On Unix the path is any bytes, and elsewhere UTF-8.
VolpageStatus volpage_source_open(const char *path, struct VolpageSource **source);

// Frees a source, which may be null. A file stays open for the volumes and clips that have it. With callbacks it waits
// for those that are running, none is called afterwards, and reads by volumes that still have the source fail.
void volpage_source_destroy(struct VolpageSource *source);

// Describes a source.
VolpageStatus volpage_source_info(const struct VolpageSource *source, struct VolpageSourceInfo *info);

// Describes one of a source's channels.
VolpageStatus volpage_source_channel(const struct VolpageSource *source,
                                     uint32_t index,
                                     struct VolpageChannel *channel);

// Notes that a source of callbacks now gives other values in a region of level 0, for every volume and clip that has
// it. It takes no turn with the calls on any pager, so a simulation or a callback may call it.
VolpageStatus volpage_source_changed(const struct VolpageSource *source,
                                     uint32_t frame,
                                     uint32_t channel,
                                     const struct VolpageRegion *region);

// Why this thread's last failed call failed, in UTF-8. It is never null, and lasts until the thread's next failure.
const char *volpage_last_error(void);

// Adds one channel of one frame of a source, with all its values visible, and gives its id. It waits for the source's
// root brick, and other calls on the pager go on meanwhile.
VolpageStatus volpage_add_volume(struct VolpagePager *pager,
                                 const struct VolpageSource *source,
                                 uint32_t frame,
                                 uint32_t channel,
                                 uint64_t *volume);

// Drops a volume with its bricks and probes.
VolpageStatus volpage_remove_volume(struct VolpagePager *pager, uint64_t volume);

// Says which values of a volume can be seen. Bricks with none of them are not loaded, and the page table marks them.
VolpageStatus volpage_set_visible_values(struct VolpagePager *pager,
                                         uint64_t volume,
                                         const struct VolpageInterval *intervals,
                                         size_t count);

// Sets how far from level 0 a volume may be drawn, in physical values. Nothing is loaded below a brick of a file that is
// that close, and the page table marks it. It starts at 0, which turns this off.
VolpageStatus volpage_set_tolerance(struct VolpagePager *pager,
                                    uint64_t volume,
                                    double tolerance);

// Sets a volume's claim on the budgets beside the others', from a millionth to a million. It starts at 1.
VolpageStatus volpage_set_weight(struct VolpagePager *pager, uint64_t volume, double weight);

// Says that a volume's source now gives other values in a region of level 0. Every level is read again, and the old
// bricks stay until then.
VolpageStatus volpage_invalidate(struct VolpagePager *pager, uint64_t volume, const struct VolpageRegion *region);

// Gives where a volume's walks through the page table start. Ask after each update.
VolpageStatus volpage_volume_location(struct VolpagePager *pager,
                                      uint64_t volume,
                                      struct VolpageLocation *location);

// Gives where a brick is, as a `VOLPAGE_BRICK_`.
VolpageStatus volpage_brick_state(struct VolpagePager *pager,
                                  uint64_t volume,
                                  const struct VolpageBrick *brick,
                                  uint32_t *state);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* VOLPAGE_H */
