"""OpenVDS's lossless wavelet, with no coarser levels.

It prints the bytes of its file, and the seconds of the best of five reads of the whole volume, each from opening the file.
"""

import sys
import time
from pathlib import Path

import numpy as np
import openvds

from scan import arguments


def write(voxels: np.ndarray, path: Path, method: openvds.CompressionMethod,
          levels: openvds.VolumeDataLayoutDescriptor.LODLevels) -> None:
    """64-voxel bricks with no margin, so that it stores no voxel twice."""
    layouts, channels = openvds.VolumeDataLayoutDescriptor, openvds.VolumeDataChannelDescriptor
    layout = layouts(layouts.BrickSize.BrickSize_64, 0, 0, 4, levels, layouts.Options.Options_None)
    axes = [openvds.VolumeDataAxisDescriptor(n, name, "", 0, n - 1) for n, name in zip(voxels.shape[::-1], "XYZ")]
    channel = channels(format_of(voxels), channels.Components.Components_1, "V", "", 0, np.iinfo(voxels.dtype).max)
    store = openvds.create(str(path), "", layout, axes, [channel], openvds.MetadataContainer(), method, 0.0)
    pages = openvds.getAccessManager(store).createVolumeDataPageAccessor(
        openvds.DimensionsND.Dimensions_012, 0, 0, 8,
        openvds.IVolumeDataAccessManager.AccessMode.AccessMode_Create, 1024)
    for chunk in range(pages.getChunkCount()):
        page = pages.createPage(chunk)
        low, high = page.getMinMax()
        np.array(page.getWritableBuffer(), copy=False)[:] = voxels[low[2]:high[2], low[1]:high[1], low[0]:high[0]]
        page.release()
    pages.commit()
    openvds.close(store)


def format_of(voxels: np.ndarray) -> openvds.VolumeDataChannelDescriptor.Format:
    formats = openvds.VolumeDataChannelDescriptor.Format
    return formats.Format_U8 if voxels.itemsize == 1 else formats.Format_U16


def read_seconds(voxels: np.ndarray, path: Path) -> float:
    out = np.ones_like(voxels)
    start = time.perf_counter()
    store = openvds.open(str(path), "")
    openvds.getAccessManager(store).requestVolumeSubset(
        (0, 0, 0), voxels.shape[::-1], data_out=out, format=format_of(voxels)).waitForCompletion()
    seconds = time.perf_counter() - start
    openvds.close(store)
    if not np.array_equal(out, voxels):
        sys.exit("OpenVDS did not give the voxels back")
    return seconds


def main() -> None:
    voxels, folder, _ = arguments()
    path = folder / "wavelet.vds"
    write(voxels, path, openvds.CompressionMethod.WaveletLossless, openvds.VolumeDataLayoutDescriptor.LODLevels.LODLevels_None)
    print(path.stat().st_size, min(read_seconds(voxels, path) for _ in range(5)))


if __name__ == "__main__":
    main()
