"""What the agent believes about its airframe. The defaults describe Hayajneh's quadrotor."""

from functools import partial

from gcs.kernels import Record
from gcs.onboard.parameters import tunable

# One wrong digit here scales every command to the motors, so none of it changes while armed.
_fixed_in_flight = partial(tunable, disarmed_only=True)


class VehicleModel(Record):
    layout_number: int = _fixed_in_flight(
        "FRAME_LAYOUT", 0, "", (0, 2), "Rotor layout", choices=("Quad +", "Quad X", "Hexa")
    )
    arm: float = _fixed_in_flight("FRAME_ARM", 0.3, "m", (0.03, 2), "From the centre to each rotor")
    mass: float = _fixed_in_flight("FRAME_MASS", 1.15, "kg", (0.02, 50), "Take-off mass")
    roll_inertia: float = _fixed_in_flight("FRAME_IXX", 0.017, "kg m²", (1e-6, 20), "Inertia about the forward axis")
    pitch_inertia: float = _fixed_in_flight("FRAME_IYY", 0.017, "kg m²", (1e-6, 20), "Inertia about the right axis")
    yaw_inertia: float = _fixed_in_flight("FRAME_IZZ", 0.032, "kg m²", (1e-6, 20), "Inertia about the down axis")
    max_thrust: float = _fixed_in_flight("MOT_THRUST", 8.5, "N", (0.05, 300), "One rotor's thrust at full throttle")
    rated_volts: float = _fixed_in_flight("MOT_VOLTS", 11.1, "V", (3, 60), "Battery voltage at which MOT_THRUST holds")
    torque_ratio: float = _fixed_in_flight(
        "MOT_TORQUE", 0.017, "m", (0.001, 0.2), "A rotor's drag torque per unit thrust"
    )
    lag: float = _fixed_in_flight("MOT_LAG", 0.04, "s", (0.005, 0.5), "A rotor's time constant")
    idle: float = _fixed_in_flight("MOT_IDLE", 0.12, "", (0.02, 0.3), "Least throttle while armed")
