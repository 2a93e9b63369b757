"""OpenVDS writing a volume with zip and four coarser levels, and TensorStore reading a box of its finest level.

Its own arguments are the box's least and greatest corner. It prints OpenVDS's seconds and bytes, and the seconds of the
best of five reads from sharded Zarr 3 with zstd, whose chunks are as large as our bricks.
"""

import sys

import numpy as np
import openvds
import tensorstore

from openvds_wavelet import write
from scan import arguments, least_seconds


def main() -> None:
    voxels, folder, rest = arguments()
    box = tuple(slice(int(rest[axis]), int(rest[axis + 3])) for axis in (2, 1, 0))
    path, levels = folder / "zip.vds", openvds.VolumeDataLayoutDescriptor.LODLevels.LODLevels_4
    writing = least_seconds(1, lambda: write(voxels, path, openvds.CompressionMethod.Zip, levels))

    chunks = tensorstore.ChunkLayout(write_chunk_shape=[256] * 3, read_chunk_shape=[32] * 3)
    codec = tensorstore.CodecSpec({"driver": "zarr3", "codecs": [{"name": "zstd", "configuration": {"level": 1}}]})
    zarr = tensorstore.open({"driver": "zarr3", "kvstore": (folder / "shards.zarr").as_uri()}, create=True,
                            dtype=voxels.dtype, shape=voxels.shape, chunk_layout=chunks, codec=codec).result()
    zarr[...] = voxels
    if not np.array_equal(zarr[box].read().result(), voxels[box]):
        sys.exit("TensorStore did not give the voxels back")
    print(writing, path.stat().st_size, least_seconds(5, lambda: zarr[box].read().result()))


if __name__ == "__main__":
    main()
