"""Plans and terrain for tests."""

import numpy as np

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Circle, Command, Fence, Frame, MissionItem, Plan, Polygon, editing
from gcs.mission.patterns import Survey

FIELD = LocalFrame(GeoPoint(47.397742, 8.545594, 488))
RETURN = MissionItem(Command.RETURN, Frame.NONE)


def places(*north_east, frame=FIELD):
    points = (frame.to_geo(north, east) for north, east in north_east)
    return tuple(GeoPoint(round(point.lat, 10), round(point.lon, 10)) for point in points)


def at(north, east, height=10.0, command=Command.WAYPOINT, params=(0, 0, 0, 0), frame=FIELD):
    (place,) = places((north, east), frame=frame)
    return MissionItem(command, Frame.ABOVE_HOME, tuple(map(float, params)), place.lat, place.lon, height)


def takeoff(height=10.0):
    return MissionItem(Command.TAKEOFF, alt=height)


def box(south, west, north, east, keep_in=True, frame=FIELD):
    return Polygon(keep_in, places((south, west), (north, west), (north, east), (south, east), frame=frame))


def circle(north, east, radius, keep_in=False):
    return Circle(keep_in, *places((north, east)), float(radius))


def rally(north, east, height=10.0):
    return at(north, east, height, Command.RALLY_POINT)


U_CORNERS = ((0, 0), (0, 100), (100, 100), (100, 70), (30, 70), (30, 30), (100, 30), (100, 0))
U_SHAPE = places(*U_CORNERS)


def whole_plan():
    """One of everything, and nothing wrong with it."""
    items = (takeoff(), at(20, 0), at(20, 20), MissionItem(Command.JUMP, Frame.NONE, (2.0, 1.0, 0.0, 0.0)), RETURN)
    fence = Fence((box(-40, -40, 90, 90), circle(-20, 50, 10)), ceiling=40.0)
    plan = Plan(items, FIELD.origin, fence, (rally(-20, -20),))
    return editing.insert(plan, 4, Survey(box(30, 10, 60, 40).points, height=10.0, spacing=15.0))


def write_tile(folder, name, height_at):
    """`height_at` gets grids of degrees north and east of the tile's south-west corner."""
    north, east = np.meshgrid(np.linspace(1, 0, 1201), np.linspace(0, 1, 1201), indexing="ij")
    np.broadcast_to(height_at(north, east), north.shape).round().astype(">i2").tofile(folder / name)
    return folder


def write_ridge(folder):
    """The field is at 400 m. A ridge 60 m high runs east and west, about 440 m north of it."""
    return write_tile(folder, "N47E008.hgt", lambda north, _: 400 + 60 * (np.abs(north - 0.401667) < 4e-4))
