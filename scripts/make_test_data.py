"""Write the small meshes and images in tests/data with Gmsh, MEDCoupling, NumPy, Pillow and tifffile.

Every mesh fills the unit segment, square or cube with distorted, straight-sided cells. Its groups are `body`,
`left` (x = 0), `right` (x = 1), `walls` (the whole boundary) and `origin`.

    pip install gmsh medcoupling numpy pillow tifffile imagecodecs && python scripts/make_test_data.py
"""

from pathlib import Path
from typing import Any

import gmsh
import medcoupling as mc
import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

DATA = Path(__file__).resolve().parent.parent / "tests" / "data"
KINDS = {  # dimension, order, simplex
    "bar2": (1, 1, True),
    "bar3": (1, 2, True),
    "tri3": (2, 1, True),
    "tri6": (2, 2, True),
    "quad4": (2, 1, False),
    "quad8": (2, 2, False),
    "quad9": (2, 2, False),
    "tet4": (3, 1, True),
    "tet10": (3, 2, True),
    "hex8": (3, 1, False),
    "hex20": (3, 2, False),
    "hex27": (3, 2, False),
    "wedge6": (3, 1, False),
    "wedge15": (3, 2, False),
    "pyramid5": (3, 1, False),
    "pyramid13": (3, 2, False),
    "mixed_linear": (3, 1, False),
    "mixed_quadratic": (3, 2, False),
    "mixed_complete": (3, 2, False),  # Gmsh's default at order 2: 27, 18 and 14 nodes
}
COMPLETE = ("quad9", "hex27", "mixed_complete")
DIVIDED = ("wedge", "pyramid", "mixed")
HEXAHEDRON_FACES = [[0, 1, 2, 3], [7, 6, 5, 4], [4, 5, 1, 0], [5, 6, 2, 1], [6, 7, 3, 2], [7, 4, 0, 3]]  # from inside
GMSH_FORMATS = {"v22": (2.2, 0), "v22_binary": (2.2, 1), "v41": (4.1, 0), "v41_binary": (4.1, 1)}


def distorted(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Move the nodes at one half along an axis, each by its own amount, so that faces stay on the box."""
    shift = 0.125 - 0.0625 * points.sum(axis=-1, keepdims=True) + 0.03125 * np.arange(points.shape[-1])
    return np.where(np.isclose(points, 0.5), 0.5 + shift, points).round(9)


def divided(kind: str) -> tuple[NDArray[np.float64], list[list[int]]]:
    """The points and cells, in Gmsh's order, of eight boxes cut into wedges or pyramids, or into all kinds."""
    points = list(distorted(np.array([[i, j, k] for k in range(3) for j in range(3) for i in range(3)]) / 2))
    cells = []
    for k, j, i in np.ndindex(2, 2, 2):
        box = [i + 3 * j + 9 * k + offset for offset in (0, 1, 4, 3, 9, 10, 13, 12)]
        mixed = kind.startswith("mixed")
        if kind.startswith("wedge") or (mixed and i == j == 0):
            cells += [[box[corner] for corner in wedge] for wedge in ([0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7])]
        elif mixed and i == 0:
            cells.append(box)
        else:
            points.append(np.mean([points[node] for node in box], axis=0))
            for number, face in enumerate(HEXAHEDRON_FACES):
                a, b, c, d, apex = *(box[corner] for corner in face), len(points) - 1
                on_right = mixed and number == 3 and j == 0
                cells += [[a, b, c, apex], [a, c, d, apex]] if on_right else [[a, b, c, d, apex]]
    return np.array(points), sorted(cells, key=len)


def medcoupling_divided(kind: str) -> mc.MEDCouplingUMesh:
    types = {4: mc.NORM_TETRA4, 5: mc.NORM_PYRA5, 6: mc.NORM_PENTA6, 8: mc.NORM_HEXA8}
    points, cells = divided(kind)
    mesh = mc.MEDCouplingUMesh("block", 3)
    mesh.setCoords(mc.DataArrayDouble(points.tolist()))
    mesh.allocateCells()
    for cell in cells:
        mesh.insertNextCell(types[len(cell)], [int(node) for node in cell])
    mesh.findAndCorrectBadOriented3DCells()
    return mesh


def gmsh_divided(kind: str) -> None:
    """Surface 1 is x = 0, surface 2 is x = 1, and surface 3 is the rest of the boundary."""
    points, cells = divided(kind)
    model = gmsh.model
    for dim, tag in [(0, 1), (2, 1), (2, 2), (2, 3), (3, 1)]:
        model.addDiscreteEntity(dim, tag)
    model.mesh.addNodes(3, 1, range(1, len(points) + 1), points.ravel())
    model.mesh.addElementsByType(1, 15, [], [1])
    skin = medcoupling_divided(kind).computeSkin()
    for face in map(skin.getNodeIdsOfCell, range(skin.getNumberOfCells())):
        tag = {0.0: 1, 1.0: 2}.get(points[face, 0].mean(), 3)
        model.mesh.addElementsByType(tag, len(face) - 1, [], np.add(face, 1))
    for cell in cells:
        model.mesh.addElementsByType(1, {4: 4, 5: 7, 6: 6, 8: 5}[len(cell)], [], np.add(cell, 1))
    for name, dim, tags in [("body", 3, [1]), ("left", 2, [1]), ("right", 2, [2]), ("walls", 2, [1, 2, 3])]:
        model.addPhysicalGroup(dim, tags, name=name)
    model.addPhysicalGroup(0, [1], name="origin")


def gmsh_model(kind: str) -> None:
    dim, _, simplex = KINDS[kind]
    model, occ = gmsh.model, gmsh.model.occ
    if dim == 1:
        occ.addLine(occ.addPoint(0, 0, 0), occ.addPoint(1, 0, 0))
    elif dim == 2:
        occ.addRectangle(0, 0, 0, 1, 1)
    else:
        occ.addBox(0, 0, 0, 1, 1, 1)
    occ.synchronize()
    for _, curve in model.getEntities(1):
        model.mesh.setTransfiniteCurve(curve, 3)
    for _, surface in model.getEntities(2):
        model.mesh.setTransfiniteSurface(surface)
        if not simplex:
            model.mesh.setRecombine(2, surface)
    if dim == 3 and not simplex:
        model.mesh.setTransfiniteVolume(1)
    for name, of, (x0, x1, far) in [
        ("body", dim, (0, 1, 1)),
        ("left", dim - 1, (0, 0, 1)),
        ("right", dim - 1, (1, 1, 1)),
        ("walls", dim - 1, (0, 1, 1)),
        ("origin", 0, (0, 0, 0)),
    ]:
        entities = model.getEntitiesInBoundingBox(x0 - 0.1, -0.1, -0.1, x1 + 0.1, far + 0.1, far + 0.1, of)
        model.addPhysicalGroup(of, [tag for _, tag in entities], name=name)
    model.mesh.generate(dim)
    tags, coordinates, _ = model.mesh.getNodes()
    for tag, point in zip(tags, distorted(coordinates.reshape(-1, 3)), strict=True):
        model.mesh.setNode(tag, point, [])


def write_gmsh(kind: str) -> None:
    gmsh.clear()
    (gmsh_divided if kind.startswith(DIVIDED) else gmsh_model)(kind)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", kind not in COMPLETE)
    gmsh.model.mesh.setOrder(KINDS[kind][1])
    for name, (version, binary) in GMSH_FORMATS.items():
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(DATA / "meshes" / f"{kind}_{name}.msh"))
    if kind == "mixed_complete":
        return
    deck = DATA / "meshes" / f"{kind}.inp"
    gmsh.write(str(deck))
    deck.write_text(deck.read_text().replace(str(deck), deck.name))


def medcoupling_mesh(kind: str) -> mc.MEDCouplingUMesh:
    dim, order, simplex = KINDS[kind]
    grid = mc.MEDCouplingCMesh("block")
    grid.setCoords(*[mc.DataArrayDouble([0.0, 0.5, 1.0])] * dim)
    mesh = grid.buildUnstructured()
    if simplex and dim > 1:
        mesh.simplexize(mc.PLANAR_FACE_6 if dim == 3 else 0)
    points = distorted(mesh.getCoords().toNumPyArray().reshape(-1, dim))
    mesh.setCoords(mc.DataArrayDouble(points.tolist()))
    if kind.startswith(DIVIDED):
        mesh = medcoupling_divided(kind)
    if order == 2:
        mesh.convertLinearCellsToQuadratic(int(kind in COMPLETE))
    if kind in COMPLETE:  # MEDCoupling puts centres at centroids, not at the means of the corners.
        for cell in range(mesh.getNumberOfCells()):
            nodes = mesh.getNodeIdsOfCell(cell)
            corners = points[nodes[: 2**dim]]
            faces = HEXAHEDRON_FACES if dim == 3 else []
            means = np.array([corners.mean(axis=0), *(corners[face].mean(axis=0) for face in faces)])
            for node in nodes[-len(means) :]:
                distances = np.linalg.norm(means - mesh.getCoords()[node].getValues(), axis=1)
                mesh.getCoords()[node] = means[distances.argmin()].tolist()
    return mesh


def write_med(kind: str) -> None:
    mesh = medcoupling_mesh(kind)
    skin = mesh.computeSkin()
    skin.setName(mesh.getName())
    skin.sortCellsInMEDFileFrmt()
    x = skin.computeIsoBarycenterOfNodesPerCell()[:, 0]
    levels = {
        0: {"body": mc.DataArrayInt.Range(0, mesh.getNumberOfCells(), 1)},
        -1: {
            "left": x.findIdsInRange(-0.01, 0.01),
            "right": x.findIdsInRange(0.99, 1.01),
            "walls": x.findIdsInRange(-1, 2),
        },
        1: {"origin": mc.DataArrayInt([0])},
    }
    file = mc.MEDFileUMesh()
    file[0], file[-1] = mesh, skin
    for level, groups in levels.items():
        for name, members in groups.items():
            members.setName(name)
        file.setGroupsAtLevel(level, list(groups.values()))
    file.write(str(DATA / "meshes" / f"{kind}.med"), 2)


def write_med_grids() -> None:
    """Structured grids on the same axes, in each coordinate system. The group `second` is their second cell."""
    axes = [mc.DataArrayDouble(axis) for axis in ([1.0, 2.0], [0.0, 0.5, 1.0], [0.0, 1.0, 3.0])]
    second = mc.DataArrayInt([1])
    second.setName("second")
    for name, system, dim, twin in [
        ("cartesian", mc.AX_CART, 3, None),
        ("polar", mc.AX_CYL, 2, None),
        ("cylindrical", mc.AX_CYL, 3, "curvilinear"),
        ("spherical", mc.AX_SPHER, 3, "spherical_twin"),
    ]:
        grid = mc.MEDCouplingCMesh("grid")
        grid.setCoords(*(axes[:dim] if name != "spherical" else [axes[0], axes[1] + 0.5, axes[1]]))
        file = mc.MEDFileCMesh()
        file.setMesh(grid)
        file.setAxisType(system)
        file.setGroupsAtLevel(0, [second])
        file.write(str(DATA / "grids" / f"{name}.med"), 2)
        if twin:
            file.cartesianize().write(str(DATA / "grids" / f"{twin}.med"), 2)


def write_images() -> None:
    """The value x + 5y + 20z on 5 x 4 x 3 voxels, less 30 where the type has a sign."""
    ramp = np.arange(60).reshape(3, 4, 5)
    folder = DATA / "voxels"
    for name, code in {"u1": "u1", "u2": "<u2", "i2_big": ">i2", "i8": "<i8", "f2": "<f2", "f4": "<f4"}.items():
        np.save(folder / f"ramp_{name}.npy", (ramp - (0 if "u" in code else 30)).astype(code))
    np.save(folder / "ramp_f8_fortran.npy", np.asfortranarray(ramp - 30.0))
    np.save(folder / "step_flat.npy", ramp[0] % 5 > 1)
    Image.fromarray(ramp[0] % 5 > 1).save(folder / "step_flat.tif")
    for name, code, compression in [
        ("u1", "u1", "raw"),
        ("u2", "<u2", "tiff_lzw"),
        ("f4", "<f4", "tiff_adobe_deflate"),
    ]:
        pages = [Image.fromarray(page) for page in (ramp - (0 if "u" in code else 30)).astype(code)]
        pages[0].save(folder / f"ramp_{name}.tif", save_all=True, append_images=pages[1:], compression=compression)


def write_scans() -> None:
    """The ramp x + 5y + 20z, unsigned, as scanners and their programs save it. `second_*` have it as channel 1."""
    ramp = np.arange(60).reshape(3, 4, 5)
    folder = DATA / "scans"
    grey: dict[str, Any] = {"photometric": "minisblack"}
    u1, u2 = ramp.astype("u1"), ramp.astype("u2")
    calibration = {"axes": "ZYX", "cf": 0, "c0": -32768.0, "c1": 1.0}
    channels = np.stack([u1 % 2, u1], axis=1)
    colours = np.stack([u1 % 2, u1, u1 % 3], axis=-1)
    forms: dict[str, tuple[NDArray[Any], dict[str, Any]]] = {
        "12_bit": (u2, {**grey, "bitspersample": 12}),
        "6_bit": (u1, {**grey, "bitspersample": 6}),
        "white_is_zero": (u1, {"photometric": "miniswhite"}),
        "white_is_zero_float": (ramp.astype("f4"), {"photometric": "miniswhite"}),
        "palette": (
            u1,
            {"photometric": "palette", "colormap": 65535 - np.tile(257 * np.arange(256, dtype="u2"), (3, 1))},
        ),
        "zstd": (u2, {**grey, "compression": "zstd", "predictor": True, "byteorder": ">"}),
        "packbits_strips": (u1, {**grey, "compression": "packbits", "rowsperstrip": 3}),
        "float_tiles": (ramp.astype("f4"), {**grey, "compression": "zlib", "predictor": True, "tile": (16, 16)}),
        "big": (ramp.astype("i4"), {**grey, "bigtiff": True, "byteorder": ">"}),
        "depth_tiles": (u1, {**grey, "volumetric": True, "tile": (2, 16, 16), "compression": "zlib"}),
        "depth_strips": (u1, {**grey, "volumetric": True, "rowsperstrip": 3}),
        "one_directory": (u2, {**grey, "truncate": True}),
        "one_directory_imagej": (u2, {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}}),
        "imagej_signed": (u2 + 32768, {"imagej": True, "metadata": calibration}),
        "slices_as_colours": (u1, {"photometric": "rgb", "planarconfig": "separate"}),
        "grey_as_colours": (np.stack([u1] * 3, axis=-1), {"photometric": "rgb"}),
        "second_imagej": (channels, {"imagej": True, "metadata": {"axes": "ZCYX"}}),
        "second_ome": (channels.swapaxes(0, 1), {**grey, "ome": True, "metadata": {"axes": "CZYX"}}),
        "second_shaped": (channels, {**grey, "metadata": {"axes": "ZCYX"}}),
        "second_colour": (colours, {"photometric": "rgb", "compression": "lzw", "predictor": True}),
        "second_planar": (np.moveaxis(colours, -1, 1), {"photometric": "rgb", "planarconfig": "separate"}),
    }
    for name, (data, options) in forms.items():
        tifffile.imwrite(folder / f"{name}.tif", data, **options)
    np.save(folder / "second_last_axis.npy", colours)
    with tifffile.TiffWriter(folder / "thumbnail.tif") as writer:
        writer.write(u1[0, ::2, ::2], subfiletype=1, metadata=None)
        writer.write(u1, metadata=None, **grey)
    for suffix in ("tif", "png"):
        (folder / f"{suffix}_slices").mkdir(exist_ok=True)
        for number, page in enumerate(u2, start=9):
            Image.fromarray(page).save(folder / f"{suffix}_slices" / f"slice_{number}.{suffix}")

    # The step of `step_flat.tif`, in the forms that two-valued images take.
    step = ramp[0] % 5 > 1
    tifffile.imwrite(DATA / "voxels" / "step_mask.tif", step)
    Image.fromarray(step).save(DATA / "voxels" / "step_fax.tif", compression="group4")
    Image.fromarray(step).save(DATA / "voxels" / "step_reversed_bits.tif", compression="tiff_lzw", tiffinfo={266: 2})
    Image.fromarray(step).save(DATA / "voxels" / "step_flat.png")
    Image.fromarray(200 * step.astype("u1")).save(DATA / "voxels" / "lossy.tif", compression="jpeg", quality=95)


def main() -> None:
    for folder in ("grids", "meshes", "scans", "voxels"):
        (DATA / folder).mkdir(parents=True, exist_ok=True)
    gmsh.initialize()
    for option, value in {
        "General.Terminal": 0,
        "Mesh.SecondOrderLinear": 1,
        "Mesh.SaveGroupsOfNodes": -1,
        "Mesh.MeshSizeMin": 1,
    }.items():
        gmsh.option.setNumber(option, value)
    for kind in KINDS:
        write_gmsh(kind)
        if kind != "mixed_complete":
            write_med(kind)
    write_med_grids()
    write_images()
    write_scans()


if __name__ == "__main__":
    main()
