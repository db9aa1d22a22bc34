"""The first IMU, compass, barometer and GPS of an ArduPilot log, and the autopilot's own estimate."""

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.errors import InputError
from gcs.logs.dataflash_formats import clock_of
from gcs.logs.sensor_log import Array, SensorLog, Series, Track, arriving, nearest, ordered_samples
from gcs.logs.tables import DecodedLog

_MILLIGAUSS = 1e-7  # T
_RANGE_ERROR = 2.0  # m of horizontal error for each unit of HDOP
_GPS_EPOCH = 315_964_800  # Unix time
_WEEK = 604_800  # s
_FIX_3D = 3


def read_dataflash(flash: DecodedLog) -> SensorLog:
    warnings = flash.losses
    time, imu = _table(flash, "IMU", "GyrX GyrY GyrZ AccX AccY AccZ")
    if not len(time):
        raise InputError("a DataFlash log without IMU messages; turn them on in LOG_BITMASK")
    keep = ordered_samples(time, warnings)
    time, gyro, accel = time[keep], imu[keep, :3], imu[keep, 3:]
    compass_time, milligauss = _table(flash, "MAG", "MagX MagY MagZ")
    attitude = _attitude(flash, time)
    return SensorLog(
        "ArduPilot DataFlash",
        time,
        gyro,
        accel,
        compass=arriving(time, compass_time, milligauss * _MILLIGAUSS),
        barometer=arriving(time, *_table(flash, "BARO", "Press")),
        gps=_gps(flash, time),
        tracks=[Track("ArduPilot's own estimate", False, attitude, _motion(flash, time))] if len(attitude) else [],
        warnings=warnings,
    )


def _table(flash: DecodedLog, message: str, names: str) -> tuple[Array, Array]:
    """Seconds since boot and the named columns, for the first instance. Empty if a column is lacking."""
    table = flash.first(message, *names.split())
    if not (table and not table.instance and (clock := clock_of(message, table.layout))):
        return np.empty(0), np.empty((0, len(names.split())))
    return table[clock[0]] / (1e6 / clock[1]), table.numbers(*names.split())


def _gps(flash: DecodedLog, imu_time: Array) -> Series:
    week = "GWk" if flash.first("GPS", "GWk") else "Week"
    time, table = _table(flash, "GPS", f"Lat Lng Alt Spd GCrs VZ Status NSats HDop {week}")
    lat, lon, alt, speed, course, sink, status, satellites, hdop, weeks = table.T
    north, east = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
    quality = (satellites * (status >= _FIX_3D), hdop * _RANGE_ERROR)
    date = _GPS_EPOCH + weeks * _WEEK  # only the magnetic model reads it
    return arriving(imu_time, time, np.column_stack((lat, lon, alt, north, east, sink, *quality, date)))


def _attitude(flash: DecodedLog, imu_time: Array) -> Series:
    """ATT is the airframe's attitude. The sensors are turned from that by the trim."""
    angles = nearest(imu_time, *_table(flash, "ATT", "Yaw Pitch Roll"))
    if not len(angles):
        return Series()
    trim = Rotation.from_euler("YX", [_trim(flash, "AHRS_TRIM_Y"), _trim(flash, "AHRS_TRIM_X")])
    sensor = Rotation.from_euler("ZYX", angles.values, degrees=True) * trim
    return Series(angles.rows, np.roll(sensor.as_quat(), 1, axis=1))


def _trim(flash: DecodedLog, name: str) -> float:
    table = flash.first("PARM", "Value")
    found = table["Value"][table["Name"] == name] if table and "Name" in table and table.is_text("Name") else []
    return float(found[-1]) if len(found) and abs(found[-1]) < 1 else 0.0


def _motion(flash: DecodedLog, imu_time: Array) -> Series:
    for message in ("XKF1", "NKF1", "EKF1"):
        if len(motion := nearest(imu_time, *_table(flash, message, "PN PE PD VN VE VD"))):
            return motion.where(motion.values[:, :2].any(axis=1))  # it logs zeros until it has a position
    return Series()
