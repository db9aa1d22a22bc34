"""The first IMU, compass, barometer and GPS of an ArduPilot log, and the autopilot's own estimate."""

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.errors import InputError
from gcs.logs.dataflash import DataFlash
from gcs.logs.sensor_log import Array, SensorLog, Series, Track, arriving, nearest, ordered_samples

_MILLIGAUSS = 1e-7  # T
_RANGE_ERROR = 2.0  # m of horizontal error for each unit of HDOP
_GPS_EPOCH = 315_964_800  # Unix time
_WEEK = 604_800  # s
_FIX_3D = 3
# In old logs a GPS message's TimeMS is the time of the week, and T the time since boot.
_CLOCKS = (("TimeUS", 1e6), ("T", 1e3), ("TimeMS", 1e3))
_INSTANCES = ("I", "C")


def read_dataflash(content: bytes) -> SensorLog:
    flash, warnings = DataFlash(content), []
    if flash.skipped_bytes:
        warnings.append(f"skipped {flash.skipped_bytes} damaged or cut bytes, the first at byte {flash.first_skipped}")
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


def _table(flash: DataFlash, message: str, names: str) -> tuple[Array, Array]:
    """Seconds since boot and the named columns, for the first instance. Empty if a column is lacking."""
    columns = {name: c for name, c in flash.columns(message).items() if c.ndim == 1 and c.dtype.kind in "iuf"}
    clocks = [(name, ticks) for name, ticks in _CLOCKS if name in columns and (name != "T" or message == "GPS")]
    if not (clocks and set(names.split()) <= set(columns)):
        return np.empty(0), np.empty((0, len(names.split())))
    time = columns[clocks[0][0]].astype(float) / clocks[0][1]
    first = next((columns[name] == 0 for name in _INSTANCES if name in columns), np.ones(len(time), bool))
    return time[first], np.column_stack([columns[name] for name in names.split()]).astype(float)[first]


def _gps(flash: DataFlash, imu_time: Array) -> Series:
    week = "GWk" if "GWk" in flash.columns("GPS") else "Week"
    time, table = _table(flash, "GPS", f"Lat Lng Alt Spd GCrs VZ Status NSats HDop {week}")
    lat, lon, alt, speed, course, sink, status, satellites, hdop, weeks = table.T
    north, east = speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))
    quality = (satellites * (status >= _FIX_3D), hdop * _RANGE_ERROR)
    date = _GPS_EPOCH + weeks * _WEEK  # only the magnetic model reads it
    return arriving(imu_time, time, np.column_stack((lat, lon, alt, north, east, sink, *quality, date)))


def _attitude(flash: DataFlash, imu_time: Array) -> Series:
    """ATT is the airframe's attitude. The sensors are turned from that by the trim."""
    angles = nearest(imu_time, *_table(flash, "ATT", "Yaw Pitch Roll"))
    if not len(angles):
        return Series()
    trim = Rotation.from_euler("YX", [_trim(flash, b"AHRS_TRIM_Y"), _trim(flash, b"AHRS_TRIM_X")])
    sensor = Rotation.from_euler("ZYX", angles.values, degrees=True) * trim
    return Series(angles.rows, np.roll(sensor.as_quat(), 1, axis=1))


def _trim(flash: DataFlash, name: bytes) -> float:
    parameters = flash.columns("PARM")
    names, values = parameters.get("Name", ()), parameters.get("Value", ())
    found = [value for key, value in zip(names, values, strict=False) if isinstance(key, bytes) and key == name]
    return float(found[-1]) if found and isinstance(found[-1], np.floating) and abs(found[-1]) < 1 else 0.0


def _motion(flash: DataFlash, imu_time: Array) -> Series:
    for message in ("XKF1", "NKF1", "EKF1"):
        if len(motion := nearest(imu_time, *_table(flash, message, "PN PE PD VN VE VD"))):
            return motion.where(motion.values[:, :2].any(axis=1))  # it logs zeros until it has a position
    return Series()
