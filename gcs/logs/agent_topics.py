"""What the agent's logs hold. Names are PX4's wherever the meaning is the same.

The estimator's inputs are doubles, so that a replay is given exactly what flew.
"""

from itertools import count

from gcs.logs.ulog_encoding import Topic

SYSTEM = "Perch"
SNAPSHOT = "perch_estimator"
"""Each entry: the time stamp of the tick that follows, in 8 bytes, then the estimator's memory."""
PERIOD = "perch_period"
MAX_MOTORS, MAX_RAYS = 8, 1081

_numbers = count()


def _topic(name: str, fields: str) -> Topic:
    return Topic(next(_numbers), name, fields)


_MOTION = "float x; float y; float z; float vx; float vy; float vz"

# A row of a block holds these topics' values, in this order. The last two are there only in simulation.
EVERY_TICK = (
    _topic("perch_tick", "double time; uint32_t custom_mode; float thrust; float[3] torque"),
    _topic("actuator_armed", "bool armed"),
    _topic("sensor_combined", "double[3] gyro_rad; double[3] accelerometer_m_s2"),
    _topic("vehicle_attitude", "float[4] q"),
    _topic("vehicle_angular_velocity", "float[3] xyz"),
    _topic("vehicle_local_position", f"{_MOTION}; bool xy_valid; bool z_valid; bool heading_good_for_control"),
    _topic(
        "trajectory_setpoint",
        "float[3] position; float[3] velocity; float[3] acceleration; float[3] jerk; float yaw; float yawspeed",
    ),
    _topic("vehicle_attitude_setpoint", "float[4] q_d"),
    _topic("actuator_outputs", f"uint8_t noutputs; float[{MAX_MOTORS}] output"),
)
TRUTH = (_topic("vehicle_attitude_groundtruth", "float[4] q"), _topic("vehicle_local_position_groundtruth", _MOTION))

# `arrival` is a measurement's place among those of its tick.
COMPASS = _topic("vehicle_magnetometer", "uint8_t arrival; double[3] magnetometer_ga")
BAROMETER = _topic("vehicle_air_data", "uint8_t arrival; double baro_pressure_pa")
GPS = _topic(
    "vehicle_gps_position",
    "uint8_t arrival; double latitude_deg; double longitude_deg; double altitude_msl_m; double vel_n_m_s; "
    "double vel_e_m_s; double vel_d_m_s; uint8_t fix_type; uint8_t satellites_used; double eph; uint64_t time_utc_usec",
)
POSE = _topic("perch_pose", "uint8_t arrival; double[3] position; double yaw")
BATTERY = _topic("battery_status", "uint8_t arrival; double voltage_v; double current_a")
RANGE = _topic("perch_range", "uint8_t arrival; double metres; double age")
SCAN = _topic(
    "perch_scan",
    f"uint8_t arrival; double first_angle; double step; double age; uint16_t rays; uint16_t[{MAX_RAYS}] millimetres",
)
FLOOR_FIX = _topic("perch_floor_fix", "uint8_t arrival; double[2] position; double variance; double drift; double age")
FLOW = _topic("perch_flow", "uint8_t arrival; double forward; double right; double age")
ROTORS = _topic("perch_rotor_speeds", f"uint8_t arrival; uint8_t count; double[{MAX_MOTORS}] speed_rad_s")
SIGHTING = _topic(
    "perch_sighting",
    "uint8_t arrival; uint8_t landmark_kind; uint32_t number; double[6] values; double[6] errors; double age",
)
SURFACE = _topic("perch_surface", "uint8_t arrival; double height; double error")
CAMERA_POSE = _topic(
    "perch_camera_pose",
    "uint8_t arrival; double[3] position; double[4] q; uint32_t map; double position_error; double attitude_error; "
    "double age",
)
SLOW = (COMPASS, BAROMETER, GPS, POSE, BATTERY, RANGE, SCAN, FLOOR_FIX, FLOW, ROTORS, SIGHTING, SURFACE, CAMERA_POSE)
