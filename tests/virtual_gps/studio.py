"""The cameras' side, written without the plugin's own algebra or layouts."""

import struct

import numpy as np
from scipy.spatial.transform import Rotation

# Rows: the room's x, y and z, in forward, right and down.
AXES = {"y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]], "z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]], "-z": np.eye(3)}


def as_motive_sees(position, angles, bearing=0.0, up="y", nose=0.0):
    """A north-east-down position with roll, pitch and yaw, as a position and a quaternion in the room's axes."""
    axes = Rotation.from_matrix(AXES[up])
    to_room = axes * Rotation.from_euler("z", -bearing, degrees=True)
    body = Rotation.from_euler("ZYX", angles[::-1]) * Rotation.from_euler("z", -nose, degrees=True)
    x, y, z, w = (to_room * body * axes.inv()).as_quat().tolist()
    return tuple(to_room.apply(position).tolist()), (w, x, y, z)


def text_pose(position, attitude=(1, 0, 0, 0), body=1):
    return " ".join(map(str, (body, *position, *attitude))).encode() + b"\n"


def _packet(kind, payload):
    return struct.pack("<HH", kind, len(payload)) + payload


def server_info(version):
    return _packet(1, b"Motive".ljust(256, b"\0") + bytes((3, 1, 0, 0, *version, 0, 0)) + bytes(15))


def natnet_frame(version, number, bodies, marker_sets=((b"quad", 4), (b"all", 5)), loose=2):
    """`bodies` holds an id, a position, a quaternion with its scalar first, and flags."""

    def section(parts):
        content = b"".join(parts)
        return struct.pack("<i", len(parts)) + (struct.pack("<i", len(content)) if version >= (4, 1) else b"") + content

    marker = struct.pack("<3f", 0.1, 0.2, 0.3)
    return _packet(
        7,
        struct.pack("<i", number)
        + section([name + b"\0" + struct.pack("<i", count) + marker * count for name, count in marker_sets])
        + section([marker] * loose)
        + section([struct.pack("<i3f4ffh", body, *at, *q[1:], q[0], 2e-4, flags) for body, at, q, flags in bodies])
        + section([]) * 4  # skeletons, labelled markers, force plates, devices
        + bytes(46),  # times and flags
    )
