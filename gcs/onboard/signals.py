"""The values that pass from each stage of the loop to the next. Each is refilled in place."""

import numpy as np

from gcs.geometry.rotation import LEVEL
from gcs.kernels import Array3, Array4, Record


class State(Record):
    """The estimate."""

    position: Array3
    velocity: Array3
    attitude: Array4 = np.array(LEVEL)
    rate: Array3  # rad/s, body axes
    specific_force: Array3  # m/s², body axes, with vibration filtered out
    attitude_valid: bool
    heading_valid: bool
    height_valid: bool
    position_valid: bool


class Excitation(Record):
    """What a trial asks of the inner loops. It is all zero otherwise."""

    turn: Array3  # rad about body axes, added to the attitude that the position loop asks for
    rate: Array3  # rad/s, added to the rate that the attitude loop asks for
    holds_lean: bool  # the position loop keeps asking for the lean that it last did
    unsteered: Array3  # 1 for each body axis on which the attitude loop does likewise


class Reference(Record):
    """Where the vehicle should be now."""

    position: Array3
    velocity: Array3
    acceleration: Array3
    jerk: Array3
    snap: Array3
    yaw: float
    yaw_rate: float
    yaw_acceleration: float
    level: bool  # the feet are on the ground, where leaning would tip the vehicle over
    free_lean: bool  # a pilot steers: lean as `acceleration` would in a hover, with or without a position
    free_height: bool  # likewise for the thrust
    spool: float  # rises from 0 (idling on the ground) to 1 (flying)
    excitation: Excitation


class Wrench(Record):
    """What the rotors should produce."""

    thrust: float  # N, up the body's axis
    torque: Array3  # N m, body axes
    attitude: Array4 = np.array(LEVEL)
    rate: Array3
    """The attitude and the body rate being steered to."""
