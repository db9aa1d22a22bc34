"""A small arena, in which a contest is short."""

import numpy as np
import yaml

from gcs.geometry.lens import Lens
from gcs.onboard.hardware import Depth
from gcs.storage import resource

SMALL_ROOM = {
    "height": 4,
    "walls": [[6.5, -1.5, 6.5, 3.5], [6.5, 3.5, -1.5, 3.5], [-1.5, 3.5, -1.5, -1.5], [-1.5, -1.5, 6.5, -1.5]],
    "poles": [{"number": 1, "place": [6.2, -1.2]}, {"number": 2, "place": [6.2, 3.2]}],
    "tables": [{"corners": [2, -1.5, 2.6, 0.6], "height": 2.8}, {"corners": [4.2, -0.6, 5.8, 1], "height": 0.6}],
    "markers": [{"number": 4, "place": [5, 0.2], "heading_deg": 30}, {"number": 7, "place": [0.3, 1.8]}],
}


def small_arena(folder, **parameters):
    """The path of its world. A tall box stands between the start and marker 4, which lies on a low one."""
    world = yaml.safe_load(resource("worlds", "arena.yaml").read_text())
    world["room"] = SMALL_ROOM
    world["sensors"]["front_camera"] |= {"size": [320, 240], "rate": 3}
    area = {"ARENA_SOUTH": 0, "ARENA_NORTH": 5, "ARENA_WEST": 0, "ARENA_EAST": 2}
    stops = {f"ARENA_MARKER{place}": -1 for place in range(2, 6)} | {"ARENA_MARKER1": 4}
    world["parameters"] |= area | stops | parameters
    (path := folder / "small-arena.yaml").write_text(yaml.safe_dump(world))
    return str(path)


def fill(voxels, boxes):
    """Shows the map some boxes from above: south, west, north and east edge, and height. The floor is at down 0."""
    lens, eye = Lens(1e3, 1e3, 34.5, 34.5, np.pi / 2), 50.0
    voxels._tuning.reach = 2 * eye
    for north in np.arange(-6, 9, 3.0):
        for east in np.arange(-6, 9, 3.0):
            rows, columns = np.mgrid[:70, :70]
            x, y, heights = north + (34.5 - rows) / 20, east + (columns - 34.5) / 20, np.zeros((70, 70))
            for south, west, north_edge, east_edge, height in boxes:
                heights[(south < x) & (x < north_edge) & (west < y) & (y < east_edge)] = height
            depth = Depth(np.rint(1e3 * (eye - heights)).astype(np.uint16), lens, 0.0)
            for _ in range(2):
                voxels.insert(depth, np.array((north, east, -eye)), np.eye(3), 0.0)
