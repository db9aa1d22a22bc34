"""The sensors and estimates in a ULog file: the agent's, or PX4's in its old and new layouts."""

from dataclasses import replace

import numpy as np

from gcs.errors import InputError
from gcs.geometry.earth import pressure_at
from gcs.logs import agent_topics
from gcs.logs.sensor_log import Array, SensorLog, Series, Track, arriving, attitudes, nearest, ordered_samples
from gcs.logs.tables import decimal
from gcs.logs.ulog_encoding import Topic
from gcs.logs.ulog_tables import Ulog
from gcs.text import parse_number

_GAUSS = 1e-4  # T
_FIX_3D = 3
_NEVER = 0x7FFFFFFF  # the relative time stamp of a sensor that has not reported
_GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")


def _axes(field: str, count: int = 3) -> list[str]:
    return [f"{field}[{index}]" for index in range(count)]


class _Topics:
    """The first instance of each."""

    def __init__(self, ulog: Ulog) -> None:
        self._ulog = ulog

    def table(self, topic: str, *fields: str) -> tuple[Array, Array]:
        """Seconds and the named fields. Empty if a field is lacking."""
        if not (table := self._ulog.first(topic, "timestamp", *fields)):
            return np.empty(0), np.empty((0, len(fields)))
        return table["timestamp"] / 1e6, table.numbers(*fields)

    def arriving(self, imu_time: Array, topic: str, *fields: str) -> Series:
        order = self.table(topic, "arrival")[1].ravel()
        time, values = self.table(topic, *fields)
        return arriving(imu_time, time, values, order if len(order) == len(time) else None)

    def ours(self, imu_time: Array, topic: Topic) -> Series:
        return self.arriving(imu_time, topic.name, *topic.columns[1:])


def read_ulog(ulog: Ulog) -> SensorLog:
    topics, warnings = _Topics(ulog), ulog.losses
    time, imu = topics.table("sensor_combined", *_axes("gyro_rad"), *_axes("accelerometer_m_s2"))
    if not len(time):
        raise InputError("a ULog file without readable sensor_combined messages")
    keep = ordered_samples(time, warnings)
    time, ours = time[keep], ulog.is_ours
    tracks = (
        _track(topics, time, "the simulator's truth", "_groundtruth"),
        _track(topics, time, "the estimate that flew" if ours else "PX4's own estimate", ""),
    )
    log = SensorLog(
        "Perch ULog" if ours else "PX4 ULog",
        time,
        imu[keep, :3],
        imu[keep, 3:],
        compass=_compass(topics, time),
        barometer=_barometer(topics, time),
        gps=max((_gps(topics, time, topic) for topic in _GPS_TOPICS), key=bool),
        poses=topics.arriving(time, "perch_pose", *_axes("position"), "yaw"),
        tracks=[track for track in tracks if len(track.attitude)],
        warnings=warnings,
    )
    return _with_agent_state(log, ulog, topics) if ours else log


def _combined(topics: _Topics, imu_time: Array, sensor: str, *fields: str) -> Series:
    """Old logs repeat each slow sensor's last reading, and its age, with every IMU sample."""
    time, table = topics.table("sensor_combined", f"{sensor}_timestamp_relative", *fields)
    fresh = (table[:, 0] != _NEVER) & (np.abs(np.diff(time + table[:, 0] / 1e6, prepend=-np.inf)) > 1e-4)
    return arriving(imu_time, time[fresh], table[fresh, 1:])


def _compass(topics: _Topics, imu_time: Array) -> Series:
    fields = _axes("magnetometer_ga")
    gauss = topics.arriving(imu_time, "vehicle_magnetometer", *fields)
    gauss = gauss or _combined(topics, imu_time, "magnetometer", *fields)
    return replace(gauss, values=gauss.values * _GAUSS)


def _barometer(topics: _Topics, imu_time: Array) -> Series:
    if pascals := topics.arriving(imu_time, "vehicle_air_data", "baro_pressure_pa"):
        return pascals
    metres = _combined(topics, imu_time, "baro", "baro_alt_meter")
    metres = metres.where(np.abs(metres.values[:, 0]) < 1e5)
    return replace(metres, values=np.array([pressure_at(height) for height in metres.values[:, 0]]).reshape(-1, 1))


def _gps(topics: _Topics, imu_time: Array, topic: str) -> Series:
    rest = ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s", "satellites_used", "eph", "time_utc_usec", "fix_type")
    fixes = topics.arriving(imu_time, topic, "latitude_deg", "longitude_deg", "altitude_msl_m", *rest)
    if not fixes:
        fixes = topics.arriving(imu_time, topic, "lat", "lon", "alt", *rest)
        fixes.values[:, :3] /= (1e7, 1e7, 1e3)
    fixes.values[:, 6] *= fixes.values[:, 9] >= _FIX_3D
    fixes.values[:, 8] /= 1e6
    return replace(fixes, values=fixes.values[:, :9])


def _track(topics: _Topics, imu_time: Array, name: str, suffix: str) -> Track:
    attitude = attitudes(nearest(imu_time, *topics.table(f"vehicle_attitude{suffix}", *_axes("q", 4))))
    fields = ("x", "y", "z", "vx", "vy", "vz", *(() if suffix else ("xy_valid",)))
    motion = nearest(imu_time, *topics.table(f"vehicle_local_position{suffix}", *fields))
    motion = motion.where(motion.values[:, 6:].all(axis=1))
    return Track(name, bool(suffix), attitude, replace(motion, values=motion.values[:, :6]))


def _with_agent_state(log: SensorLog, ulog: Ulog, topics: _Topics) -> SensorLog:
    # Stamps are whole microseconds, but the last digit of the time can decide on which tick a sensor counts as lost.
    time, ticks = log.time.copy(), nearest(log.time, *topics.table("perch_tick", "time"))
    ticks = ticks.where(np.abs(ticks.values[:, 0] - time[ticks.rows]) < 1e-6)
    time[ticks.rows] = ticks.values[:, 0]
    snapshots = ulog.attachments(agent_topics.SNAPSHOT)
    period = parse_number(str(ulog.info.get(agent_topics.PERIOD)))
    return replace(
        log,
        time=time,
        ranges=topics.ours(log.time, agent_topics.RANGE),
        scans=topics.ours(log.time, agent_topics.SCAN),
        floor_fixes=topics.ours(log.time, agent_topics.FLOOR_FIX),
        flows=topics.ours(log.time, agent_topics.FLOW),
        rotor_speeds=topics.ours(log.time, agent_topics.ROTORS),
        sightings=topics.ours(log.time, agent_topics.SIGHTING),
        surfaces=topics.ours(log.time, agent_topics.SURFACE),
        camera_poses=topics.ours(log.time, agent_topics.CAMERA_POSE),
        period=period if period and 0 < period < 1 else None,
        parameters={name: decimal(value) for name, value in ulog.parameters.items()},
        changes=[
            (int(np.searchsorted(log.time, round(ulog.clock_start + after, 6), "right")), name, decimal(value))
            for after, name, value in ulog.changes
        ],
        snapshots={int(np.searchsorted(log.time, int.from_bytes(s[:8], "little") / 1e6)): s[8:] for s in snapshots},
    )
