"""The logged vehicle's pose in 3D, at the cursor."""

import numpy as np

from gcs.geometry.rotors import Layout

from .. import theme
from ..scene import shapes
from ..scene.canvas import SceneCanvas, framing
from ..widgets.buttons import ToolButton
from .study import Study

_FOLLOW_DISTANCE = 9.0  # m
_MODEL_SPAN = 0.6  # m


class LogPose(SceneCanvas):
    def __init__(self, study: Study) -> None:
        super().__init__("No attitude", "The log holds none at this time.")
        self.follow = ToolButton("video-outline", "Stay beside the vehicle", self._recentre, "Follow", toggle=True)
        self.orbit = ToolButton("rotate-orbit", "Circle the whole flight", self._recentre, "Orbit", toggle=True)
        self.tools = (self.follow, self.orbit)
        for tool in self.tools:
            tool.setAutoExclusive(True)
        self.follow.setChecked(True)
        self._study = study
        self._shown: object = None
        self.setMinimumSize(240, 110)

    def refresh(self) -> None:
        recording, time, camera = self._study.first, self._study.timeline.cursor, self.camera
        colours, follows = theme.current(), self.follow.isChecked()
        if (
            shown := (recording, time, colours.name, follows, self._zoom, self._turned, camera.elevation)
        ) == self._shown:
            return
        self._shown = shown
        if not (recording and (attitude := recording.attitude_at(time))):
            self.display((), ())
            return
        track = recording.track
        at, path = (track.at(time), track.points) if track else (np.zeros(3), np.zeros((1, 3)))
        camera.target, distance = (at, _FOLLOW_DISTANCE) if follows else framing(np.vstack((path, path * (1, 1, 0))))
        camera.distance, camera.heading = distance * self._zoom, self._turned
        size = max(1.0, (0.4 if follows else 0.14) * camera.distance / _MODEL_SPAN)
        colour = colours.disabled if attitude.is_stale(time) else colours.accent
        if track and follows:  # the whole path would bury the vehicle
            path = track.just_flown(time)
        scene = [
            *shapes.ground(camera),
            shapes.Path(path, colours.accent, 2 if follows else 1),
            shapes.Segments(np.array((at * (1, 1, 0), at)), theme.faded(colours.muted, 0.6), 1),
            *shapes.airframe(Layout.QUAD_X, at, attitude, size, colour, True),
            *shapes.body_axes(at, attitude, size),
        ]
        self.display(scene, [("Path", colours.accent)] if track else [])
