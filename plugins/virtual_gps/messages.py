"""Poses as MAVLink messages."""

import math

from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.dialect import Message, mav

from .fix import DILUTION, NO_DILUTION, SATELLITES, SPEED_ACCURACY, Fix, GpsTime
from .pose import Pose, inverse, rotate

GPS_INPUT_BYTES, ODOMETRY_BYTES = 77, 245

_IGNORE_ALL = 0xFF
_ANGLE_ACCURACY = 0.02  # rad
_DIAGONAL = (0, 6, 11, 15, 18, 20)  # of a 6 × 6 matrix, stored as its upper triangle
_NO_FIX = Fix(GeoPoint(0, 0), (0, 0, 0), 0, 0)


def gps_input(stamp: float, time: GpsTime, fix: Fix | None, gps_id: int) -> Message:
    said, dilution = fix or _NO_FIX, DILUTION if fix else NO_DILUTION
    (lat, lon, _), (north, east, down) = said.point.to_wire(), said.velocity
    return mav.MAVLink_gps_input_message(
        time_usec=round(stamp * 1e6),
        gps_id=gps_id,
        ignore_flags=0 if fix else _IGNORE_ALL,
        time_week_ms=time.milliseconds,
        time_week=time.week,
        fix_type=mav.GPS_FIX_TYPE_3D_FIX if fix else mav.GPS_FIX_TYPE_NO_FIX,
        lat=lat,
        lon=lon,
        alt=said.point.alt,
        hdop=dilution,
        vdop=dilution,
        vn=north,
        ve=east,
        vd=down,
        speed_accuracy=SPEED_ACCURACY,
        horiz_accuracy=said.accuracy,
        vert_accuracy=said.accuracy,
        satellites_visible=SATELLITES if fix else 0,
        yaw=(round(math.degrees(fix.yaw) * 100) % 36000 or 36000) if fix else 0,  # 0 means unknown
    )


def odometry(stamp: float, pose: Pose | None, accuracy: float, resets: int) -> Message:
    """Without a pose every number is NaN, because PX4 by default fuses whatever is finite, at any quality."""
    unknown = (math.nan,) * 3
    x, y, z = pose.position if pose else unknown
    forward, right, down = rotate(inverse(pose.attitude), pose.velocity) if pose else unknown
    return mav.MAVLink_odometry_message(
        time_usec=round(stamp * 1e6),
        # ArduPilot drops any other pair of frames. Forward is north here.
        frame_id=mav.MAV_FRAME_LOCAL_FRD,
        child_frame_id=mav.MAV_FRAME_BODY_FRD,
        x=x,
        y=y,
        z=z,
        q=pose.attitude if pose else [math.nan] * 4,
        vx=forward,
        vy=right,
        vz=down,
        rollspeed=math.nan,
        pitchspeed=math.nan,
        yawspeed=math.nan,
        pose_covariance=_covariance(accuracy, _ANGLE_ACCURACY) if pose else [math.nan] * 21,
        velocity_covariance=_covariance(SPEED_ACCURACY, math.nan) if pose else [math.nan] * 21,
        reset_counter=resets % 256,
        estimator_type=mav.MAV_ESTIMATOR_TYPE_VISION,  # PX4's EKF2 never reads what is marked MOCAP
        quality=100 if pose else -1,
    )


def set_origin(system: int, origin: GeoPoint) -> Message:
    return mav.MAVLink_set_gps_global_origin_message(system, *origin.to_wire())


def _covariance(linear: float, angular: float) -> list[float]:
    variances = dict(zip(_DIAGONAL, [linear**2] * 3 + [angular**2] * 3, strict=True))
    return [variances.get(index, 0.0) for index in range(21)]
