import numpy as np
import shapely


def random_lake(rng):
    """A jagged star about 1 km across, with islands that may touch the shore or cut it in two."""
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(6, 24)))
    radii = rng.uniform(120, 500, len(angles))
    lake = shapely.make_valid(
        shapely.Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))
    )
    lake = shapely.union_all([lake.buffer(0), shapely.box(-110, -110, 110, 110)])
    for _ in range(rng.integers(0, 5)):
        lake = lake.difference(
            shapely.MultiPoint(rng.uniform(-250, 250, 2) + rng.uniform(-70, 70, (4, 2))).convex_hull
        )
    return lake


def points_in(shape, count, rng):
    points = rng.uniform(shape.bounds[:2], shape.bounds[2:], (200 * count, 2))
    return points[shapely.contains_xy(shape, *points.T)][:count]
