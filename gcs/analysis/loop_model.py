"""The agent's loops about a hover, as linear systems (after Esteves 3.1.1).

Each loop is opened at its own error, with those inside it closed. The rotors lag, the gyro is filtered, and the
loop is late by a tick and a half. The estimator is taken as exact, and drag, which only damps, is left out.
In a hover the Riccati controller falls apart into one chain of integrators for each axis, and reads as a cascade.
"""

import math
from collections.abc import Mapping
from functools import cache

from gcs.analysis.linear import INTEGRATOR, System, chain_gains
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotors import Layout
from gcs.mavlink.trials import Axis
from gcs.sim.config import Airframe, load_airframe

Gains = Mapping[str, float]

TITLES = {
    Axis.ROLL_RATE: "roll and pitch rate",
    Axis.YAW_RATE: "yaw rate",
    Axis.ROLL: "roll and pitch",
    Axis.YAW: "yaw",
    Axis.NORTH: "horizontal position",
    Axis.HEIGHT: "height",
}
"""One axis for each distinct loop."""
NAMES = frozenset({
    "ATT_TILT_P", "ATT_TILT_D", "ATT_YAW_P", "ATT_YAW_D", "POS_XY_P", "POS_XY_D", "POS_XY_I", "POS_Z_P", "POS_Z_D",
    "POS_Z_I", "POS_I_DAMPING", "EST_RATE_CUTOFF", "CTL_POSITION", "CTL_ATTITUDE",
    "CAS_TILT_P", "CAS_YAW_P", "CAS_RATE_P", "CAS_RATE_D", "CAS_YAW_RATE_P", "CAS_D_TIME", "PID_D_TIME",
    "PID_XY_POS_P", "PID_XY_P", "PID_XY_I", "PID_XY_D", "PID_Z_POS_P", "PID_Z_P", "PID_Z_I", "PID_Z_D",
})  # fmt: skip
RICCATI_NAMES = frozenset({
    "SDRE_XY_POS_P", "SDRE_XY_INT", "SDRE_XY_VEL", "SDRE_Z_POS_P", "SDRE_Z_INT", "SDRE_Z_VEL", "SDRE_TILT",
    "SDRE_TILT_RATE", "SDRE_YAW", "SDRE_YAW_RATE", "SDRE_TORQUE",
})  # fmt: skip
"""Apart from NAMES, since an older agent has none of them."""
RICCATI = 2
"""As CTL_POSITION."""
AIRFRAME_NAMES = frozenset({
    "FRAME_LAYOUT", "FRAME_MASS", "FRAME_ARM", "FRAME_IXX", "FRAME_IYY", "FRAME_IZZ", "MOT_THRUST", "MOT_TORQUE",
    "MOT_LAG", "BAT_CELLS", "BAT_CAPACITY",
})  # fmt: skip

_MAY_BE_ZERO = (
    "POS_XY_I", "POS_Z_I", "FRAME_LAYOUT", "CTL_POSITION", "CTL_ATTITUDE", "CAS_RATE_D",
    "PID_XY_I", "PID_XY_D", "PID_Z_I", "PID_Z_D",
)  # fmt: skip
_TICK = 0.004  # s
_TEMPLATES: dict[int, str] = {Layout.QUAD_PLUS: "quad", Layout.QUAD_X: "quad-x", Layout.HEXA: "hexa"}
_template = cache(load_airframe)


def airframe_of(parameters: Gains) -> Airframe:
    """The airframe that the agent believes in. What it has no parameter for is scaled from the nearest that ships."""
    like = _template(_TEMPLATES.get(int(parameters["FRAME_LAYOUT"]), "quad"))
    rotors, pack, cells = like.rotors, like.battery, int(parameters["BAT_CELLS"])
    thrust = parameters["MOT_THRUST"] / rotors.max_speed**2
    torque = thrust * parameters["MOT_TORQUE"]
    stronger, hungrier = thrust / rotors.thrust_constant, torque / rotors.torque_constant
    new_rotors = {"thrust_constant": thrust, "torque_constant": torque, "lag": parameters["MOT_LAG"]}
    new_rotors |= {"inertia": rotors.inertia * hungrier, "drag": rotors.drag * stronger}
    resistance = pack.resistance * (cells / pack.cells) ** 2 / hungrier
    new_pack = {"cells": cells, "capacity_ah": parameters["BAT_CAPACITY"], "resistance": resistance}
    return like.model_copy(
        update={
            "mass": parameters["FRAME_MASS"],
            "inertia": tuple(parameters[f"FRAME_I{axes}"] for axes in ("XX", "YY", "ZZ")),
            "arm": parameters["FRAME_ARM"],
            "leg_height": like.leg_height * parameters["FRAME_ARM"] / like.arm,
            "rotors": rotors.model_copy(update=new_rotors),
            "battery": pack.model_copy(update=new_pack),
        }
    )


def open_loop(axis: Axis, gains: Gains, airframe: Airframe) -> System:
    rotors = System.lag(airframe.rotors.lag) * System.delay(1.5 * _TICK)
    gyro = System.lag(_TICK / math.expm1(math.tau * gains["EST_RATE_CUTOFF"] * _TICK))  # of the discrete filter
    if axis in (Axis.YAW_RATE, Axis.YAW):
        rotors *= System.of([1, _yaw_lead(airframe)], [1])
    if gains["CTL_POSITION"] == RICCATI:
        return _riccati_loop(axis, gains, rotors, gyro)
    if axis is Axis.HEIGHT:
        return _position_law(gains, "Z") * rotors * INTEGRATOR * INTEGRATOR
    if axis in (Axis.NORTH, Axis.EAST):
        return _position_law(gains, "XY") * open_loop(Axis.ROLL, gains, airframe).closed() * INTEGRATOR * INTEGRATOR
    turn = "YAW" if axis in (Axis.YAW_RATE, Axis.YAW) else "TILT"
    stiffness, damping = gains[f"ATT_{turn}_P"], gains[f"ATT_{turn}_D"]
    rate = rotors * INTEGRATOR * damping
    if gains["CTL_ATTITUDE"]:  # the derivative is of the measurement, so it belongs with the sensor
        damping = gains["CAS_RATE_P" if turn == "TILT" else "CAS_YAW_RATE_P"]
        stiffness, lead, lag = gains[f"CAS_{turn}_P"] * damping, gains["CAS_RATE_D"] / damping, gains["CAS_D_TIME"]
        rate = rotors * INTEGRATOR * damping
        gyro *= System.of([1, lag + lead * (turn == "TILT")], [1, lag])
    return rate * gyro if axis <= Axis.YAW_RATE else rate.closed(gyro) * INTEGRATOR * (stiffness / damping)


def concerns(changes: Gains) -> bool:
    return bool((NAMES | RICCATI_NAMES | {"MOT_LAG"}) & changes.keys())


def can_model(gains: Gains) -> bool:
    """Whether they are those of our controller, and make sense."""
    needed = NAMES | AIRFRAME_NAMES | (RICCATI_NAMES if gains.get("CTL_POSITION") == RICCATI else frozenset())
    if not gains.keys() >= needed:
        return False
    return all((0 if name in _MAY_BE_ZERO else 1e-9) <= gains[name] < 1e6 for name in needed)


def instability(held: Gains, changes: Gains) -> str | None:
    """What `changes` would make unstable on a vehicle that holds `held`; None also where that cannot be told."""
    gains = {**held, **changes}
    return instability_on(gains, airframe_of(gains)) if concerns(changes) and can_model(gains) else None


def instability_on(gains: Gains, airframe: Airframe) -> str | None:
    unstable = (title for axis, title in TITLES.items() if not open_loop(axis, gains, airframe).closed().is_stable)
    title = next(unstable, None)
    return title and f"these gains make the {title} loop unstable on the simulated airframe"


def _riccati_loop(axis: Axis, gains: Gains, rotors: System, gyro: System) -> System:
    """The controller's own model of the rotors' lag is fed back, which makes a lead of it."""
    lag, torque = gains["MOT_LAG"], gains["SDRE_TORQUE"]
    if axis is Axis.HEIGHT:
        weights = (gains["SDRE_Z_INT"], gains["SDRE_Z_VEL"])
        integral, speed, lead = chain_gains(weights, 1.0, lag)
        law = _pid_law(lag, gains["SDRE_Z_POS_P"], speed, integral, 0.0)
        return law * System.of([1, lag], [1 + lead, lag]) * rotors * INTEGRATOR * INTEGRATOR
    if axis in (Axis.YAW_RATE, Axis.YAW):
        stiffness, damping = chain_gains((gains["SDRE_YAW"], gains["SDRE_YAW_RATE"]), torque)
    else:  # speed is counted in units of g, which makes it the plain integral of the lean
        across = (gains["SDRE_XY_INT"] * GRAVITY, gains["SDRE_XY_VEL"] * GRAVITY)
        found = chain_gains((*across, gains["SDRE_TILT"], gains["SDRE_TILT_RATE"]), torque, lag)
        integral, speed, stiffness, damping, lead = found
        rotors *= System.of([1, lag], [1 + lead, lag])
    rate = rotors * INTEGRATOR * damping
    if axis <= Axis.YAW_RATE:
        return rate * gyro
    angle = rate.closed(gyro) * INTEGRATOR * (stiffness / damping)
    if axis <= Axis.YAW:
        return angle
    law = _pid_law(lag, gains["SDRE_XY_POS_P"], speed / stiffness, integral / stiffness, 0.0)
    return law * angle.closed() * INTEGRATOR * INTEGRATOR


def _position_law(gains: Gains, part: str) -> System:
    """From the error to the acceleration: k₂ s + k₁ k₂, and the integrator kᵢ / (s (s + 2 k)) through s² + that."""
    if gains["CTL_POSITION"]:
        return _pid_law(gains["PID_D_TIME"], *(gains[f"PID_{part}_{term}"] for term in ("POS_P", "P", "I", "D")))
    first, second, integral = (gains[f"POS_{part}_{term}"] for term in "PDI")
    law = System.of([first * second, second], [1])
    if not integral:
        return law
    poles = System.of([1], [0, 2 * gains["POS_I_DAMPING"], 1]).denominator
    return System(law.numerator * poles + System.of([first * second, second, 1], [1]).numerator * integral, poles)


def _pid_law(lag: float, outer: float, gain: float, integral: float, derivative: float) -> System:
    """(k + s) (P + I / s) + D s² / (1 + T s)."""
    pi = System.of([integral, gain], [0, 1]) if integral else System.of([gain], [1])
    steering, damping = pi * System.of([outer, 1], [1]), System.of([0, 0, derivative], [1, lag])
    numerator = steering.numerator * damping.denominator + damping.numerator * steering.denominator
    return System(numerator, steering.denominator * damping.denominator)


def _yaw_lead(airframe: Airframe) -> float:
    """Speeding a rotor up turns the body at once, before the rotor's drag has grown."""
    rotors, count = airframe.rotors, len(airframe.rotor_layout.rotors(airframe.arm))
    hover_speed = math.sqrt(airframe.mass * GRAVITY / (count * rotors.thrust_constant))
    return rotors.inertia / (2 * rotors.torque_constant * hover_speed)
