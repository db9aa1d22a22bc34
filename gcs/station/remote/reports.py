"""A vehicle's state for a sender, in words and as a picture. Neither needs a screen."""

import math

import numpy as np

from gcs.errors import Refused
from gcs.geometry.geodesy import LocalFrame
from gcs.station.remote.channel import Picture
from gcs.station.state import fresh
from gcs.station.vehicle import Vehicle

_SIZE = (540, 960)
_MOST_WIDTH = 2048
_BACK, _PANEL, _TEXT, _MUTED = (23, 17, 13), (37, 28, 22), (244, 237, 232), (181, 164, 152)  # blue, green, red
_SKY, _GROUND, _ACCENT, _WINGS = (153, 92, 31), (48, 70, 92), (255, 178, 77), (77, 192, 255)


def facts(vehicle: Vehicle, now: float, exact: bool) -> dict[str, str]:
    """Only with `exact` do they say where on Earth it is."""
    state = vehicle.state
    doing = "flying" if state.airborne else "armed" if state.status.armed else "on the ground"
    found = {"Mode": f"{state.status.mode}, {doing}{', FAILSAFE' * state.status.in_failsafe}"}
    if not vehicle.connected:
        found = {"Link": f"LOST {now - state.status.time:.0f} s ago; last known"} | found
        now = state.status.time
    if attitude := fresh(state.attitude, now):
        roll, pitch, yaw = map(math.degrees, (attitude.roll, attitude.pitch, attitude.yaw))
        found["Attitude"] = f"roll {roll:z.0f}°, pitch {pitch:z.0f}°, heading {round(yaw) % 360}°"
    found["Position"] = "unknown"
    if (position := fresh(state.position, now)) and state.home:
        north, east, _ = LocalFrame(state.home).to_local(position.point)
        found["Position"] = f"{north:z.0f} m north, {east:z.0f} m east of home"
        if exact:
            found["Position"] = f"{position.point.lat:.6f}, {position.point.lon:.6f}"
        found["Height"] = f"{position.height:z.1f} m, at {position.ground_speed:.1f} m/s"
    battery = fresh(state.battery, now)
    share = f"{battery.remaining:.0%}, " if battery and battery.remaining is not None else ""
    return found | {"Battery": f"{share}{battery.volts:.1f} V" if battery and battery.volts else "unknown"}


def in_words(found: dict[str, str]) -> str:
    return ". ".join(f"{name}: {value}" for name, value in found.items())


def state_picture(vehicle: Vehicle, found: dict[str, str]) -> Picture:
    """The trail is drawn from home on a bare ground, so it shows no place."""
    canvas = np.full((*_SIZE, 3), _BACK, np.uint8)
    _write(canvas, vehicle.name, (24, 44), 0.9, _TEXT)
    _draw_horizon(canvas[68:318, 24:468], vehicle)
    _draw_trail(canvas[68:318, 492:936], vehicle)
    for row, (name, value) in enumerate(found.items()):
        _write(canvas, name, (24, 358 + 32 * row), 0.65, _MUTED)
        _write(canvas, value.replace("°", " deg"), (150, 358 + 32 * row), 0.65, _TEXT)
    return Picture(_jpeg(canvas), in_words(found))


def camera_picture(content: bytes) -> Picture:
    """Encoded afresh, which drops any place that the camera wrote into it."""
    import cv2

    image = cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_COLOR) if content else None
    if image is None:
        raise Refused("the camera's picture cannot be read")
    if (scale := _MOST_WIDTH / max(image.shape)) < 1:
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Picture(_jpeg(image), "The view from the vehicle's camera")


def _jpeg(image: np.ndarray) -> bytes:
    import cv2

    return bytes(cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 90))[1])


def _write(canvas: np.ndarray, text: str, at: tuple[int, int], size: float, colour: tuple[int, ...]) -> None:
    import cv2

    cv2.putText(canvas, text, at, cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)


def _line(canvas: np.ndarray, points: object, colour: tuple[int, ...], width: int) -> None:
    import cv2

    cv2.polylines(canvas, [np.rint(np.asarray(points)).astype(np.int32)], False, colour, width, cv2.LINE_AA)


def _draw_horizon(panel: np.ndarray, vehicle: Vehicle) -> None:
    panel[:] = _PANEL
    if attitude := vehicle.state.attitude:
        middle = np.array(panel.shape[1::-1]) / 2
        y, x = np.indices(panel.shape[:2]) - middle[::-1, None, None]
        below = x * math.sin(attitude.roll) + y * math.cos(attitude.roll) - 220 * attitude.pitch
        share = np.clip(below + 0.5, 0, 1)[..., None]
        panel[:] = share * _GROUND + (1 - share) * _SKY
        _line(panel, middle + np.array(((-90, 0), (-25, 0), (0, 16), (25, 0), (90, 0))), _WINGS, 3)


def _draw_trail(panel: np.ndarray, vehicle: Vehicle) -> None:
    panel[:], state = _PANEL, vehicle.state
    if not (state.home and state.position):
        return
    here = (state.position.point.lat, state.position.point.lon)
    trail = LocalFrame(state.home).to_plane(np.vstack((vehicle.trails.estimate.ring.copy(slice(2)), here)))
    low, high = np.minimum(trail.min(axis=0), 0), np.maximum(trail.max(axis=0), 0)
    scale = min(170 / max(high[0] - low[0], 10), 360 / max(high[1] - low[1], 10))
    *points, home = (np.vstack((trail, (0, 0))) - (low + high) / 2)[:, ::-1] * (scale, -scale) + (222, 120)
    _line(panel, points, _ACCENT, 2)
    _write(panel, "H", (round(home[0]) - 7, round(home[1]) + 7), 0.7, _MUTED)
    yaw = state.attitude.yaw if state.attitude else 0.0
    turn = np.array(((math.cos(yaw), math.sin(yaw)), (-math.sin(yaw), math.cos(yaw))))
    _line(panel, points[-1] + np.array(((0, -13), (9, 10), (0, 5), (-9, 10), (0, -13))) @ turn, _TEXT, 2)
    _line(panel, ((14, 232), (14, 238), (94, 238), (94, 232)), _MUTED, 1)
    _write(panel, f"{80 / scale:.3g} m, north up", (104, 240), 0.5, _MUTED)
