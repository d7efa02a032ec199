"""Divide a box-shaped casing into patches."""

import numpy as np

from processors.casing.description import Patch

_WANTED_PATCHES = 100


def lay_out(width_m: float, depth_m: float, height_m: float) -> list[Patch]:
    """About 100 nearly square patches on the four sides and the top, in walking order.

    Each face's are numbered as text is read. The top is seen from the front.

    >>> patches = lay_out(4.0, 5.0, 4.5)
    >>> len(patches), patches[0].name, round(sum(patch.area_m2 for patch in patches), 6)
    (92, 'front-1', 101.0)
    """
    faces = {
        "front": (width_m, height_m),
        "right": (depth_m, height_m),
        "back": (width_m, height_m),
        "left": (depth_m, height_m),
        "top": (width_m, depth_m),
    }
    sides_m = np.array(list(faces.values()))
    sizes_m = sides_m.max() / np.geomspace(1, 2 * _WANTED_PATCHES, 2000)
    grids = np.maximum(np.rint(sides_m / sizes_m[:, None, None]), 1).astype(int)
    best = grids[np.argmin(np.abs(grids.prod(axis=2).sum(axis=1) - _WANTED_PATCHES))].tolist()
    return [
        Patch(
            f"{face}-{n + 1}",
            face,
            wide_m * tall_m / (columns * rows),
            None,
            0.0,
            None,
            n // columns + 1,
            n % columns + 1,
        )
        for (face, (wide_m, tall_m)), (columns, rows) in zip(faces.items(), best, strict=True)
        for n in range(columns * rows)
    ]
