"""Tells a station how the estimators are doing, and the wind. Under the complementary filter alone it is silent."""

import math

import numpy as np

from gcs.geometry.geodesy import Triple
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.indoor import MOST_POINTS, Counts, Health, Sweep
from gcs.mission.walls import Wall
from gcs.onboard.agent import Agent
from gcs.onboard.estimation.cascade import LaserEstimator
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.estimation.model.estimator import ModelEstimator
from gcs.onboard.estimation.navigation import NavigationEstimator
from gcs.onboard.link.streams import Streams
from gcs.onboard.perception import lines

_UNKNOWN = (math.nan, math.nan, math.nan)
_UNUSED = Gate.new()
_FRESH = 1.0  # s


class EstimatorReports:
    def __init__(self, agent: Agent, streams: Streams) -> None:
        self._agent, self._navigator = agent, agent.navigator
        streams.add(mav.MAVLINK_MSG_ID_TUNNEL, self._health, 5)
        streams.add(mav.MAVLINK_MSG_ID_V2_EXTENSION, self._sweep, 3)
        streams.add(mav.MAVLINK_MSG_ID_WIND_COV, self._wind, 2)

    def _wind(self) -> Message | None:
        if (wind := self._navigator.wind) is None:
            return None
        north, east, down = wind.tolist()
        return mav.MAVLink_wind_cov_message(round(self._agent.samples.time * 1e6), north, east, down, *_UNKNOWN, 0, 0)

    def _health(self) -> Message | None:
        """The counts are the shadow's if the one that flies keeps none."""
        navigator, state = self._navigator, self._navigator.state
        flying, (source, shadow) = navigator.flying, navigator.chosen
        watched = navigator.shadow if isinstance(flying, NavigationEstimator) else flying
        if watched is None or isinstance(watched, NavigationEstimator):
            return None
        altitude = None if isinstance(watched, ModelEstimator) else watched.altitude
        gates = (watched.fixes, *((altitude.sonar, altitude.barometer) if altitude else (_UNUSED, _UNUSED)))
        counts = [
            Counts(int(g.accepted) % 2**32, int(g.rejected) % 2**32, _bounded(g.innovation), _bounded(g.sigmas))
            for g in gates
        ]
        p = watched.covariance() if watched is flying and state.attitude_valid else np.full((3, 3), math.nan)
        north, east, down = state.position.tolist() if state.position_valid else _UNKNOWN
        return Health(
            source,
            shadow if navigator.shadow else -1,
            bool(altitude and altitude.leans_on_barometer(self._agent.samples.time)),
            (north, east, down),
            self._shadow_position(),
            (p[0, 0], p[0, 1], p[1, 1], p[2, 2]),
            counts,
        ).to_message()

    def _shadow_position(self) -> Triple:
        navigator, shadow = self._navigator, self._navigator.shadow
        if shadow is None or not shadow.state.position_valid:
            return _UNKNOWN
        north, east, down = shadow.state.position.tolist()
        own, frame = navigator.frame_of(shadow), navigator.frame
        if own is None or frame is None or own is frame:
            return north, east, down
        return (*frame.to_local(own.to_geo(north, east))[:2], down)

    def _sweep(self) -> Message | None:
        laser = self._navigator.flying
        seen = laser.sighting if isinstance(laser, LaserEstimator) else None
        if seen is None or self._agent.samples.time - seen.time > _FRESH:
            return None
        north, east, yaw, down = seen.pose.tolist()
        place, turn = complex(north, east), np.exp(1j * yaw)
        points = place + turn * (seen.points[:: len(seen.points) // MOST_POINTS + 1] @ (1, 1j))
        centres = place + turn * (seen.lines[:, [lines.X, lines.Y]] @ (1, 1j))
        reaches = turn * seen.lines[:, lines.REACH] * np.exp(1j * seen.lines[:, lines.ANGLE])
        found = [
            (Wall((at - reach).real, (at - reach).imag, (at + reach).real, (at + reach).imag), bool(wall >= 0))
            for at, reach, wall in zip(centres, reaches, seen.matched, strict=True)
        ]
        return Sweep((north, east, down), [(each.real, each.imag) for each in points], found).to_message()


def _bounded(value: float) -> float:
    return min(max(value, -1e6), 1e6)
