"""The files that show what the agent sees and has mapped. Each is made beside the loop, and only when asked for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.kernels import Array
from gcs.mavlink import scenery
from gcs.mavlink.indoor import FLOOR_PICTURE
from gcs.mavlink.scenery import Scenery
from gcs.mission.landmarks import Kind
from gcs.onboard.agent import Agent
from gcs.onboard.beside import Lane
from gcs.onboard.estimation.landmarks.slam import LandmarkSlam
from gcs.onboard.estimation.model.similarity import Similarity
from gcs.onboard.perception import eye
from gcs.onboard.perception.mono.map import quaternion_of

_LIFE = 0.2  # s for which a file stays the same, so that a resent request gets what the first did
_OLDEST = 20.0  # s
_WIDTH = 400  # pixels
_MOST_POINTS = 2000
_FOUND, _TRACKED = (0, 255, 255), (80, 255, 80)  # blue, green, red

_Maker = Callable[[], bytes]


class Showcase:
    def __init__(self, agent: Agent, clock: Callable[[], float]) -> None:
        self._agent, self._clock = agent, clock
        self._makers: dict[str, Callable[[], _Maker | None]] = {
            FLOOR_PICTURE: lambda: (seen := agent.eye.tracker.seen) and partial(_floor_picture, *seen),
            scenery.FRONT_PICTURE: partial(self._picture, eye.FRONT),
            scenery.DOWN_PICTURE: partial(self._picture, eye.DOWN),
            scenery.FILE: self._scenery,
        }
        self._lanes = {name: Lane[bytes](agent.workers, name) for name in self._makers}
        self._made: dict[str, tuple[float, bytes]] = {}

    def get(self, name: str) -> bytes | None:
        """With workers it gives what the last request set going."""
        if name not in self._makers:
            return None
        now, lane = self._clock(), self._lanes[name]
        self._collect(name, now)
        if now - self._made.get(name, (-math.inf,))[0] > _LIFE and not lane.is_busy and (make := self._makers[name]()):
            lane.offer(make, now)
            self._collect(name, now)
        return self._made[name][1] if name in self._made else None

    def _collect(self, name: str, now: float) -> None:
        if taken := self._lanes[name].take(now):
            self._made[name] = (now - min(taken[1], _LIFE / 2), taken[0])
            if taken[1] > _OLDEST:
                del self._made[name]

    def _picture(self, camera: str) -> _Maker | None:
        sees = self._agent.eye.sees_by(camera, self._agent.samples.time) and camera in self._agent.eye.seen
        if not sees:
            self._made.pop(scenery.FRONT_PICTURE if camera == eye.FRONT else scenery.DOWN_PICTURE, None)
        return partial(_camera_picture, self._agent.eye.seen[camera]) if sees else None

    def _scenery(self) -> _Maker | None:
        agent, mapper, monocular = self._agent, self._agent.navigator.mapper, self._agent.navigator.monocular
        if not (mapper or monocular or not agent.eye.voxels.is_empty):
            return None
        way = agent.commander.pilot.way
        way = np.vstack((agent.state.position, way)) if len(way) else way
        slam, similarity = mapper.slam.frozen() if mapper else None, monocular.similarity if monocular else None
        return partial(_completed, Scenery(way=way, status=_status(agent)), slam, agent.eye, similarity)


def _status(agent: Agent) -> str:
    mapper, monocular, parts = agent.navigator.mapper, agent.navigator.monocular, []
    if mapper:
        gates = {f"{kind.name.lower()}s": gate for kind, gate in mapper.slam.gates.items() if kind != Kind.POINT}
        counts = (f"{name} {gate.accepted} of {gate.accepted + gate.rejected}" for name, gate in gates.items())
        parts.append(f"Sightings used: {', '.join(counts)}.")
    if monocular and (slam := agent.eye.mono):
        scale = f", scale ±{100 * known.scale_error:.1f} %" if (known := monocular.similarity) else ", scale unknown"
        parts.append(f"Camera {slam.status}{scale}. Teleports: {monocular.teleports}.")
    return " ".join(parts)


def _completed(known: Scenery, slam: LandmarkSlam | None, seeing: eye.Eye, similarity: Similarity | None) -> bytes:
    keyframes, points, voxels = known.keyframes, known.points, seeing.voxels
    if similarity and seeing.mono and (picture := seeing.mono.picture_of_map()).map_number == similarity.map_number:
        turn = rotation_matrix(*euler_angles(*similarity.rotation))
        turns = [quaternion_of(turn @ pose[:3, (2, 0, 1)]) for pose in picture.keyframes]
        keyframes = np.hstack((similarity.to_world(picture.keyframes[:, :3, 3]), np.reshape(turns, (-1, 4))))
        points = similarity.to_world(picture.points[:: len(picture.points) // _MOST_POINTS + 1]).clip(-1e3, 1e3)
    centres = (voxels.occupied() + 0.5) * (1, 1, -1) * voxels.size + voxels.corner
    landmarks = slam.landmarks() if slam else ()
    spreads = np.array([slam.covariance_of(each.kind, each.number) for each in landmarks] if slam else [])
    whole = Scenery(
        landmarks, spreads.reshape(-1, 3, 3), keyframes, points, known.way, centres, voxels.size, known.status
    )
    return whole.to_bytes()


def _floor_picture(pixels: Any, patch: Array | None) -> bytes:
    import cv2

    return _jpeg(cv2.polylines(pixels.copy(), [] if patch is None else [patch.round().astype("i4")], True, 255))


def _camera_picture(seen: eye.Seen) -> bytes:
    import cv2

    scale = _WIDTH / seen.pixels.shape[1]
    picture = cv2.resize(seen.pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else 1)
    picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR) if picture.ndim == 2 else picture
    for x, y in np.rint(seen.tracked * scale).astype(int).tolist():
        cv2.circle(picture, (x, y), 2, _TRACKED, -1)
    for sighting, outline in seen.detections:
        corners, name = np.rint(outline * scale).astype("i4"), f"{Kind(sighting.kind).name.lower()} {sighting.number}"
        cv2.polylines(picture, [corners], True, _FOUND, 1, cv2.LINE_AA)
        at = np.clip(corners.min(axis=0) - (0, 6), (2, 16), (_WIDTH - 10 * len(name), len(picture) - 4)).tolist()
        cv2.rectangle(picture, (at[0] - 2, at[1] - 14), (at[0] + 9 * len(name), at[1] + 4), (0, 0, 0), -1)
        cv2.putText(picture, name, at, cv2.FONT_HERSHEY_SIMPLEX, 0.5, _FOUND, 1, cv2.LINE_AA)
    return _jpeg(picture)


def _jpeg(picture: Any) -> bytes:
    import cv2

    return bytes(cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, 60))[1])
