//! Carries a plan's texels and page words to the GPU through one buffer that is used again.
//!
//! A copy from a buffer has rows of a multiple of 256 bytes, and on D3D12 starts at a multiple of 512, so a brick on its
//! own would be mostly padding. Bricks are therefore laid side by side, as the columns of a *shelf*. One copy takes a
//! shelf to a small staging texture, and copies between textures take its bricks to their slots.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::{UVec2, UVec3, uvec3};
use volpage_brick_cache::PageWrite;
use wgpu::{BufferUsages, TextureDimension, TextureFormat, TextureUsages};

use super::device::{corner, extent, size_of_texture, texture};
use super::gpu::accepts_writes;
use super::{port, wgpu};

/// D3D12 gives every resource a multiple of this.
const RESOURCE_BYTES: u64 = 64 << 10;
const ROW_ALIGNMENT: u32 = wgpu::COPY_BYTES_PER_ROW_ALIGNMENT;
const SHELF_ALIGNMENT: u64 = 512;
/// The buffer holds at least one slice of the widest shelf.
const MIN_BUFFER_BYTES: u64 = 2 * RESOURCE_BYTES;
/// A larger upload limit than this gets no larger staging.
const MAX_BUDGET_BYTES: u64 = 64 << 20;
/// Buffers that the GPU has given back are kept up to this many, for when it falls behind again.
const MAX_IDLE_BUFFERS: usize = 3;
/// A shelf is this large before its bricks are split between columns, which takes more copies.
const MIN_SPLIT_BYTES: u64 = 16 << 10;

/// Texels for a box of a 3D texture.
pub(crate) struct TextureWrite<'a> {
    pub(crate) texture: &'a wgpu::TextureView,
    /// The largest width and height of the boxes that the texture takes.
    pub(crate) slot: UVec2,
    pub(crate) origin: UVec3,
    pub(crate) size: UVec3,
    /// The texels, x fastest and with no gaps.
    pub(crate) bytes: &'a [u8],
}

impl TextureWrite<'_> {
    fn kind(&self) -> (TextureFormat, UVec2) {
        (self.texture.texture().format(), self.slot)
    }

    /// Writes with the same shape can share a shelf.
    fn shape(&self) -> ((TextureFormat, UVec2), UVec2) {
        (self.kind(), self.size.truncate())
    }
}

/// The bytes in a row of `size` texels of a format, and its rows.
fn rows_of(format: TextureFormat, size: UVec2) -> (u32, u32) {
    let blocks = size / UVec2::from(format.block_dimensions());
    (blocks.x * format.block_copy_size(None).expect("a pool's format has one aspect"), blocks.y)
}

/// The narrowest row that columns of `bytes` fill to three quarters.
fn shelf_pitch(bytes: u32) -> u32 {
    let pitches = (1..).map(|count| count * ROW_ALIGNMENT);
    pitches.into_iter().find(|pitch| 4 * (pitch % bytes) <= *pitch).expect("a wide enough row wastes little")
}

struct StagingBuffer {
    buffer: wgpu::Buffer,
    is_mapped: Arc<AtomicBool>,
}

#[derive(Default)]
pub(crate) struct Staging {
    /// There is one, and one more for each plan that the GPU has yet to take.
    buffers: Vec<StagingBuffer>,
    /// A texture for the shelves of each format and size of slot.
    shelves: HashMap<(TextureFormat, UVec2), wgpu::TextureView>,
    /// Where a shelf is put together, so that mapped memory is written in order.
    shelf: Vec<u8>,
    peak_bytes: u64,
}

/// What an upload may take.
#[derive(Clone, Copy)]
pub(crate) struct StagingLimits {
    /// The pager's upload budget.
    pub(crate) budget_bytes: u64,
    /// How many kinds of texture the pools have.
    pub(crate) texture_kinds: u64,
    /// Whether to wait for the GPU to give the buffer back, and not to make another.
    pub(crate) may_wait: bool,
}

impl StagingLimits {
    /// So many eighths of the budget, in whole resources.
    fn share(&self, eighths: u64, parts: u64) -> u64 {
        self.budget_bytes.min(MAX_BUDGET_BYTES) * eighths / 8 / parts.max(1) / RESOURCE_BYTES * RESOURCE_BYTES
    }

    /// Shelves are at least three quarters full, so this holds a whole budget.
    fn buffer_bytes(&self) -> u64 {
        self.share(11, 1).max(MIN_BUFFER_BYTES)
    }

    fn texture_bytes(&self) -> u64 {
        self.share(3, self.texture_kinds).max(RESOURCE_BYTES)
    }
}

impl Staging {
    /// The most that the buffers and textures have taken at once, each counted as D3D12 allocates it.
    pub(crate) fn peak_bytes(&self) -> u64 {
        self.peak_bytes
    }

    fn note_peak(&mut self) {
        let textures = self.shelves.values().map(texture_bytes);
        let sizes = self.buffers.iter().map(|staged| staged.buffer.size()).chain(textures);
        self.peak_bytes = self.peak_bytes.max(sizes.map(|bytes| bytes.next_multiple_of(RESOURCE_BYTES)).sum());
    }

    /// Submits the copies of `writes`, and of `pages` into the page table.
    pub(crate) fn upload<'a>(
        &mut self,
        (device, queue): (&wgpu::Device, &wgpu::Queue),
        limits: StagingLimits,
        writes: Vec<TextureWrite<'a>>,
        (page_table, pages): (&wgpu::Buffer, Vec<PageWrite<'a>>),
    ) {
        let texel_bytes: usize = writes.iter().map(|write| write.bytes.len()).sum();
        let page_bytes: usize = pages.iter().map(|run| size_of_val(run.words)).sum();
        let expected_bytes = (texel_bytes * 4 / 3 + page_bytes) as u64;
        self.shelves.retain(|_, shelf| texture_bytes(shelf) <= limits.texture_bytes() || size_of_texture(shelf).z == 1);
        let mut transfer = Transfer { staging: self, device, queue, page_table, limits, expected_bytes, batch: None };

        let mut groups: Vec<Vec<TextureWrite>> = Vec::new();
        for write in writes {
            match groups.iter_mut().find(|group| group[0].shape() == write.shape()) {
                Some(group) => group.push(write),
                None => groups.push(vec![write]),
            }
        }
        groups.iter().for_each(|group| transfer.write_group(group));
        for run in pages {
            transfer.write_buffer(page_table, 4 * run.first_word as u64, bytemuck::cast_slice(run.words));
        }
        transfer.submit();
    }
}

fn texture_bytes(view: &wgpu::TextureView) -> u64 {
    let size = size_of_texture(view);
    let (row_bytes, rows) = rows_of(view.texture().format(), size.truncate());
    u64::from(row_bytes.next_multiple_of(ROW_ALIGNMENT) * rows) * u64::from(size.z)
}

/// The copies from one filling of a buffer.
struct Batch {
    /// The buffer's index in [`Staging::buffers`].
    index: usize,
    used_bytes: u64,
    /// Whether the device was lost when the batch began. Mapping would then panic, so the batch is dropped.
    is_lost: bool,
    encoder: wgpu::CommandEncoder,
}

/// One upload under way.
struct Transfer<'a> {
    staging: &'a mut Staging,
    device: &'a wgpu::Device,
    queue: &'a wgpu::Queue,
    page_table: &'a wgpu::Buffer,
    limits: StagingLimits,
    /// About what the upload takes of a buffer.
    expected_bytes: u64,
    batch: Option<Batch>,
}

impl Transfer<'_> {
    /// Starts a batch in a buffer that is mapped.
    fn begin(&mut self) -> Batch {
        let buffers = &mut self.staging.buffers;
        let is_mapped = |staged: &StagingBuffer| staged.is_mapped.load(Ordering::Acquire);
        if self.limits.may_wait && !buffers.is_empty() && !buffers.iter().any(is_mapped) {
            _ = self.device.poll(wgpu::PollType::wait_indefinitely());
        }
        let largest = self.limits.buffer_bytes();
        let size = self.expected_bytes.next_power_of_two().clamp(MIN_BUFFER_BYTES, largest);
        let mut idle = 0;
        buffers.retain(|staged| {
            let suits = (size..=largest).contains(&staged.buffer.size());
            idle += usize::from(is_mapped(staged) && suits);
            !is_mapped(staged) || (suits && idle <= MAX_IDLE_BUFFERS)
        });
        let index = buffers.iter().position(is_mapped).unwrap_or_else(|| {
            let usage = BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC;
            let descriptor =
                wgpu::BufferDescriptor { label: Some("volpage staging"), size, usage, mapped_at_creation: true };
            buffers.push(StagingBuffer {
                buffer: self.device.create_buffer(&descriptor),
                is_mapped: Arc::new(true.into()),
            });
            buffers.len() - 1
        });
        self.staging.note_peak();
        let is_lost = !accepts_writes(self.queue, self.page_table);
        Batch { index, used_bytes: 0, is_lost, encoder: self.device.create_command_encoder(&Default::default()) }
    }

    fn submit(&mut self) {
        let Some(Batch { index, encoder, is_lost: false, .. }) = self.batch.take() else { return };
        let StagingBuffer { buffer, is_mapped } = &self.staging.buffers[index];
        is_mapped.store(false, Ordering::Release);
        buffer.unmap();
        self.queue.submit([encoder.finish()]);
        let is_mapped = is_mapped.clone();
        buffer.map_async(wgpu::MapMode::Write, .., move |outcome| is_mapped.store(outcome.is_ok(), Ordering::Release));
    }

    /// The bytes that are free in the batch, which has room for at least `least`.
    fn room(&mut self, least: u64) -> u64 {
        let free = |staging: &Staging, batch: &Batch| staging.buffers[batch.index].buffer.size() - batch.used_bytes;
        if self.batch.as_ref().is_some_and(|batch| free(self.staging, batch) < least) {
            self.submit();
        }
        let batch = self.batch.take().unwrap_or_else(|| self.begin());
        free(self.staging, self.batch.insert(batch))
    }

    /// Puts bytes that there is [room](Self::room) for into the buffer. Returns the buffer, where they start, and the
    /// encoder for their copy.
    fn stage(&mut self, bytes: &[u8], alignment: u64) -> (&wgpu::Buffer, u64, &mut wgpu::CommandEncoder) {
        let batch = self.batch.as_mut().expect("asking for room starts a batch");
        let buffer = &self.staging.buffers[batch.index].buffer;
        let start = batch.used_bytes;
        let end = start + bytes.len() as u64;
        // Mapping fails only on a lost device, which takes no copy either.
        if !batch.is_lost
            && let Ok(mut mapped) = port::mapped_mut(buffer, start..end)
        {
            mapped.copy_from_slice(bytes);
        }
        batch.used_bytes = end.next_multiple_of(alignment);
        (buffer, start, &mut batch.encoder)
    }

    /// Comes after all shelves, so it need not keep their alignment.
    fn write_buffer(&mut self, to: &wgpu::Buffer, mut offset: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let (part, rest) = bytes.split_at(bytes.len().min(self.room(wgpu::MAP_ALIGNMENT) as usize));
            let (from, start, encoder) = self.stage(part, wgpu::MAP_ALIGNMENT);
            encoder.copy_buffer_to_buffer(from, start, to, offset, part.len() as u64);
            offset += part.len() as u64;
            bytes = rest;
        }
    }

    fn shelf_texture(&mut self, (format, slot): (TextureFormat, UVec2)) -> wgpu::TextureView {
        let make = || {
            let (row_bytes, rows) = rows_of(format, slot);
            let pitch = shelf_pitch(row_bytes);
            let max_edge = self.device.limits().max_texture_dimension_3d;
            let width = (pitch * slot.x / row_bytes).min(max_edge) / 4 * 4;
            let depth = (self.limits.texture_bytes() / u64::from(pitch * rows)).clamp(1, max_edge.min(512).into());
            let size = (TextureDimension::D3, uvec3(width, slot.y, depth as u32));
            let usage = TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
            texture(self.device, "volpage staging shelf", size, format, usage)
        };
        let shelf = self.staging.shelves.entry((format, slot)).or_insert_with(make).clone();
        self.staging.note_peak();
        shelf
    }

    /// Writes boxes of one shape. Their slices fill the columns of as many shelves as it takes, one after another.
    fn write_group(&mut self, group: &[TextureWrite]) {
        let (kind, face) = group[0].shape();
        let (row_bytes, rows) = rows_of(kind.0, face);
        let texture = self.shelf_texture(kind);
        let max_columns = size_of_texture(&texture).x / face.x;
        let pitch = (max_columns * row_bytes).next_multiple_of(ROW_ALIGNMENT);
        let slice_bytes = u64::from(pitch * rows);

        let mut slices_left: u32 = group.iter().map(|write| write.size.z).sum();
        let mut writes = group.iter().peekable();
        // The slices of the next write that earlier columns have taken.
        let mut taken = 0;
        while slices_left > 0 {
            let unsplit = slices_left.min(group[0].size.z).min((MIN_SPLIT_BYTES / slice_bytes) as u32);
            let fits = (self.room(slice_bytes) / slice_bytes).min(size_of_texture(&texture).z.into()) as u32;
            let depth = slices_left.div_ceil(max_columns).max(unsplit).min(fits);
            let slices = slices_left.min(depth * max_columns);

            let mut shelf = std::mem::take(&mut self.staging.shelf);
            shelf.resize(slice_bytes as usize * depth as usize, 0);
            let mut copies = Vec::new();
            let mut placed = 0;
            while let Some(write) = writes.peek().filter(|_| placed < slices) {
                let (column, first) = (placed / depth, placed % depth);
                let count = (write.size.z - taken).min(depth - first);
                let from =
                    write.bytes.chunks(row_bytes as usize).skip((taken * rows) as usize).take((count * rows) as usize);
                for (row, to) in from.zip(shelf.chunks_mut(pitch as usize).skip((first * rows) as usize)) {
                    to[(column * row_bytes) as usize..][..row.len()].copy_from_slice(row);
                }
                copies.push((
                    uvec3(column * face.x, 0, first),
                    corner(write.texture, write.origin + UVec3::Z * taken),
                    count,
                ));
                placed += count;
                taken += count;
                if taken == write.size.z {
                    writes.next();
                    taken = 0;
                }
            }

            let (buffer, offset, encoder) = self.stage(&shelf, SHELF_ALIGNMENT);
            let layout = wgpu::TexelCopyBufferLayout { offset, bytes_per_row: Some(pitch), rows_per_image: Some(rows) };
            let size = uvec3(slices.div_ceil(depth) * face.x, face.y, depth);
            encoder.copy_buffer_to_texture(
                wgpu::TexelCopyBufferInfo { buffer, layout },
                corner(&texture, UVec3::ZERO),
                extent(size),
            );
            for (from, to, count) in copies {
                encoder.copy_texture_to_texture(corner(&texture, from), to, extent(face.extend(count)));
            }
            self.staging.shelf = shelf;
            slices_left -= slices;
        }
    }
}
