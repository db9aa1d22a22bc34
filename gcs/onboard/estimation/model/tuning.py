"""What the model filter is told. The airframe's defaults describe Hayajneh's quadrotor."""

from gcs.kernels import Record
from gcs.onboard.parameters import tunable


class ModelTuning(Record):
    hover_speed: float = tunable("MDL_HOVER_SPEED", 485.0, "rad/s", (10, 10_000), "Speed of the rotors in a hover")
    rotor_drag: float = tunable("MDL_ROTOR_DRAG", 0.22, "1/s", (0, 5), "Slowing by rotor drag, per m/s, in a hover")
    flapping: float = tunable("MDL_FLAPPING", 0.008, "rad s/m", (0, 0.1), "Tilt of the discs, per m/s across them")
    body_drag: float = tunable("MDL_BODY_DRAG", 0.016, "1/m", (0, 5), "Slowing by the body's drag, per (m/s)²")
    rotor_radius: float = tunable("MDL_ROTOR_RADIUS", 0.127, "m", (0.005, 2), "For the ground effect")
    rotor_height: float = tunable("MDL_ROTOR_HEIGHT", 0.14, "m", (-1, 3), "Of the rotors above the feet")

    force_noise: float = tunable("MDL_FORCE_NOISE", 0.08, "m/s²", (0.005, 5), "Force that the model leaves out")
    accel_noise: float = tunable("MDL_ACCEL_NOISE", 0.006, "m/s/√s", (0.001, 0.5), "Of the accelerometer")
    accel_walk: float = tunable("MDL_ACCEL_WALK", 0.003, "m/s²/√s", (0.0001, 0.1), "Of the accelerometer's bias")
    gyro_noise: float = tunable("MDL_GYRO_NOISE", 0.0004, "rad/√s", (0.00005, 0.02), "Of the gyro")
    gyro_walk: float = tunable("MDL_GYRO_WALK", 0.00015, "rad/s/√s", (0.00001, 0.005), "Of the gyro's bias")
    gusts: float = tunable("MDL_GUSTS", 1.2, "m/s/√s", (0.05, 10), "How quickly the wind changes, on GPS")
    draught: float = tunable("MDL_DRAUGHT", 0.15, "m/s", (0.02, 10), "Size of the wind, on the camera")
    baro_noise: float = tunable("MDL_BARO_NOISE", 0.2, "m", (0.02, 5), "Of the barometer")
    baro_walk: float = tunable("MDL_BARO_WALK", 0.04, "m/√s", (0.001, 1), "Of the barometer's offset")
    compass_noise: float = tunable("MDL_MAG_NOISE", 0.1, "rad", (0.01, 1), "Of the compass's heading")
    speed_noise: float = tunable("MDL_GPS_SPEED", 0.1, "m/s", (0.01, 2), "Noise of the GPS's velocity")
    gate: float = tunable("MDL_GATE", 5.0, "", (2, 100), "Standard deviations beyond which a fix is refused")

    place_noise: float = tunable("MDL_CAM_NOISE", 0.015, "m", (0.001, 1), "Least error of the camera's place")
    turn_noise: float = tunable("MDL_CAM_TURN", 0.005, "rad", (0.0005, 0.2), "Least error of the camera's attitude")
    map_drift: float = tunable("MDL_MAP_DRIFT", 0.005, "1/√m", (0, 0.2), "Of the map's scale, along the way")
    jump: float = tunable("MDL_JUMP", 0.15, "m", (0.02, 5), "Least jump of the camera that counts as a teleport")
    start_time: float = tunable("MDL_START_TIME", 15.0, "s", (2, 60), "Flight without a map that loses the position")
    coast_time: float = tunable("MDL_COAST_TIME", 6.0, "s", (0.5, 30), "Loss of the camera that loses the position")
