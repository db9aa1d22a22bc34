"""Measurements that reach the agent over its links, such as motion capture's."""

import math

from gcs.geometry.angles import euler_angles
from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.dialect import Message, mav
from gcs.onboard.hardware import Flow, GpsFix, Measurement, Pose, Range

_FRAMES = (mav.MAV_FRAME_LOCAL_NED, mav.MAV_FRAME_LOCAL_FRD)
_RANGE_AGE, _FLOW_AGE = 0.04, 0.01  # s
_NO_SIGNAL = 1
_GPS_EPOCH, _WEEK = 315_964_800 - 18, 604_800  # s, with the leap seconds since


def measurement_in(m: Message) -> Measurement | None:
    if isinstance(m, mav.MAVLink_odometry_message):
        tracked = m.quality >= 0 and m.frame_id in _FRAMES
        return Pose((m.x, m.y, m.z), euler_angles(*m.q)[2]) if tracked and math.isfinite(sum(m.q)) else None
    if isinstance(m, mav.MAVLink_att_pos_mocap_message):
        return Pose((m.x, m.y, m.z), euler_angles(*m.q)[2]) if math.isfinite(sum(m.q)) else None
    if isinstance(m, mav.MAVLink_vision_position_estimate_message):
        return Pose((m.x, m.y, m.z), m.yaw)
    if isinstance(m, mav.MAVLink_gps_input_message):
        satellites = m.satellites_visible * (m.fix_type >= mav.GPS_FIX_TYPE_3D_FIX)
        time = _GPS_EPOCH + m.time_week * _WEEK + m.time_week_ms / 1e3
        return GpsFix(GeoPoint(m.lat / 1e7, m.lon / 1e7, m.alt), (m.vn, m.ve, m.vd), satellites, m.horiz_accuracy, time)
    return _of_the_floor(m)


def _of_the_floor(m: Message) -> Measurement | None:
    """These carry no time that can be trusted, so they get the usual age of such sensors."""
    if isinstance(m, mav.MAVLink_distance_sensor_message) and m.orientation == mav.MAV_SENSOR_ROTATION_PITCH_270:
        if m.signal_quality == _NO_SIGNAL or m.current_distance >= m.max_distance:
            return Range(math.inf, _RANGE_AGE)
        return Range(m.current_distance / 100 * (m.current_distance > m.min_distance), _RANGE_AGE)
    if isinstance(m, mav.MAVLink_optical_flow_rad_message):
        if not (m.quality and m.integration_time_us):
            return Flow(math.nan, math.nan, 0.0)
        seconds = m.integration_time_us / 1e6
        forward, right = (
            (m.integrated_y - m.integrated_ygyro) / seconds,
            (m.integrated_xgyro - m.integrated_x) / seconds,
        )
        return Flow(forward, right, seconds / 2 + _FLOW_AGE) if math.isfinite(forward + right) else None
    return None
