"""The landmark filter's parameters."""

from gcs.kernels import Record
from gcs.onboard.parameters import tunable


class LandmarkTuning(Record):
    speed_noise: float = tunable("LMK_VEL_NOISE", 0.03, "m/√s", (1e-4, 2), "Random walk of the odometry at rest")
    travel_noise: float = tunable("LMK_TRAVEL_NOISE", 0.03, "m/√m", (0, 2), "Random walk with the distance travelled")
    climb_noise: float = tunable("LMK_CLIMB_NOISE", 0.05, "m/√s", (1e-4, 2), "Random walk of the odometry's height")
    yaw_noise: float = tunable("LMK_YAW_NOISE", 0.003, "rad/√s", (1e-5, 1), "Random walk of the heading at rest")
    turn_noise: float = tunable("LMK_TURN_NOISE", 0.005, "rad/√rad", (0, 1), "Random walk with the angle turned")
    scale_error: float = tunable("LMK_SCALE_ERR", 0.05, "", (0, 1), "Error of the odometry's scale at the start")
    turn_scale_error: float = tunable("LMK_TURN_ERR", 0.01, "", (0, 1), "Error of the yaw rate's scale at the start")
    bias_error: float = tunable("LMK_BIAS_ERR", 0.02, "m/s", (0, 1), "Bias of the velocity at the start")
    yaw_bias_error: float = tunable("LMK_YBIAS_ERR", 0.002, "rad/s", (0, 0.5), "Bias of the yaw rate at the start")
    drift_time: float = tunable(
        "LMK_DRIFT_TIME", 100.0, "s", (1, 1e6), "Time in which scales and biases may drift by their starting errors"
    )
    tilt_error: float = tunable("LMK_TILT_ERR", 0.01, "rad", (0, 0.3), "Error of roll and pitch in a sighting")
    map_error: float = tunable(
        "LMK_MAP_ERR", 0.1, "m", (1e-3, 10), "Error of a loaded landmark that is not surveyed and states none"
    )
    point_gate: float = tunable("LMK_GATE_POINT", 3.5, "σ", (1, 1000), "A point's chi-square gate, as a normal tail")
    pole_gate: float = tunable("LMK_GATE_POLE", 3.5, "σ", (1, 1000), "A pole's chi-square gate, as a normal tail")
    marker_gate: float = tunable("LMK_GATE_MARKER", 3.5, "σ", (1, 1000), "A marker's chi-square gate, as a normal tail")
    down_gate: float = tunable("LMK_GATE_HEIGHT", 4.0, "σ", (1, 1000), "Gate on measurements of height")
    confirmations: int = tunable(
        "LMK_CONFIRM", 3, "", (1, 50), "Sightings that must agree to put a landmark on the map"
    )
    trial_time: float = tunable(
        "LMK_TRIAL_TIME", 10.0, "s", (0.1, 1e6), "An unconfirmed landmark is kept this long unseen"
    )
    patience: int = tunable(
        "LMK_PATIENCE", 6, "", (3, 1000), "Refused sightings that must agree to move their landmark or the vehicle"
    )
    down_patience: int = tunable(
        "LMK_HGT_PATIENCE", 50, "", (3, 10000), "Heights refused in a row before one is believed"
    )
