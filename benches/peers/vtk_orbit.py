"""VTK's GPU ray caster, with all voxels resident and a trilinear sample for each voxel's length.

Its own arguments are the picture's side, the frames of an orbit, the eye's x, y and z, and then a value, red, green,
blue and opacity for each control point. It leaves its first picture in picture.raw, and prints the seconds of a frame
with its read-back, in the best of three orbits.
"""

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from scan import arguments, least_seconds


def main() -> None:
    voxels, folder, rest = arguments()
    side, frames, numbers = int(rest[0]), int(rest[1]), np.array(rest[2:], float)
    vtk.vtkLogger.SetStderrVerbosity(vtk.vtkLogger.VERBOSITY_ERROR)
    grid = vtk.vtkImageData(dimensions=voxels.shape[::-1])
    grid.point_data.SetScalars(numpy_to_vtk(voxels.ravel()))
    colours, opacities = vtk.vtkColorTransferFunction(), vtk.vtkPiecewiseFunction()
    for point in numbers[3:].reshape(-1, 5):
        colours.AddRGBPoint(*point[:4])
        opacities.AddPoint(point[0], point[4])
    look = vtk.vtkVolumeProperty(color=colours, scalar_opacity=opacities, interpolation_type=vtk.VTK_LINEAR_INTERPOLATION)
    caster = vtk.vtkGPUVolumeRayCastMapper(input_data=grid, sample_distance=1, auto_adjust_sample_distances=0)
    camera = vtk.vtkCamera(position=tuple(numbers[:3]), focal_point=grid.center, view_up=(0, 1, 0), view_angle=40)
    scene = vtk.vtkRenderer(active_camera=camera)
    scene.AddVolume(vtk.vtkVolume(mapper=caster, property=look))
    window, pixels = vtk.vtkRenderWindow(size=(side, side), off_screen_rendering=1, multi_samples=0), vtk.vtkUnsignedCharArray()
    window.AddRenderer(scene)

    def draw() -> None:
        scene.ResetCameraClippingRange()
        window.Render()
        window.GetPixelData(0, 0, side - 1, side - 1, 0, pixels, 0)

    def orbit() -> None:
        for _ in range(frames):
            draw()
            camera.Azimuth(360 / frames)

    draw()
    vtk_to_numpy(pixels).reshape(side, -1)[::-1].tofile(folder / "picture.raw")
    print(least_seconds(3, orbit) / frames)


if __name__ == "__main__":
    main()
