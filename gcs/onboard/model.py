"""What the agent believes about its airframe. The defaults describe Hayajneh's quadrotor."""

from gcs.kernels import Record
from gcs.onboard.parameters import tunable


class VehicleModel(Record):
    layout_number: int = tunable(
        "FRAME_LAYOUT", 0, "", (0, 2), "Rotor layout: 0 quad +, 1 quad X, 2 hexa", disarmed_only=True
    )
    arm: float = tunable("FRAME_ARM", 0.3, "m", (0.03, 2), "From the centre to each rotor", disarmed_only=True)
    mass: float = tunable("FRAME_MASS", 1.15, "kg", (0.02, 50), "Take-off mass")
    roll_inertia: float = tunable("FRAME_IXX", 0.017, "kg m²", (1e-6, 20), "Inertia about the forward axis")
    pitch_inertia: float = tunable("FRAME_IYY", 0.017, "kg m²", (1e-6, 20), "Inertia about the right axis")
    yaw_inertia: float = tunable("FRAME_IZZ", 0.032, "kg m²", (1e-6, 20), "Inertia about the down axis")
    max_thrust: float = tunable("MOT_THRUST", 8.5, "N", (0.05, 300), "One rotor's thrust at full throttle")
    rated_volts: float = tunable("MOT_VOLTS", 11.1, "V", (3, 60), "Battery voltage at which MOT_THRUST holds")
    torque_ratio: float = tunable("MOT_TORQUE", 0.017, "m", (0.001, 0.2), "A rotor's drag torque per unit thrust")
    idle: float = tunable("MOT_IDLE", 0.12, "", (0.02, 0.3), "Least throttle while armed")
