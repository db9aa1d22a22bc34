"""What each wizard says before it starts."""

from typing import NamedTuple

from gcs.station.calibration.model import Kind


class Introduction(NamedTuple):
    purpose: str
    steps: tuple[str, ...]
    confirmation: str = ""
    """Must be ticked first."""


_PROPELLERS_OFF = "The propellers are off"
_STAND = "Stand the vehicle on firm ground, out of the wind."
_HANDS_OFF = "Do not touch it for five seconds."

INTRODUCTIONS = {
    Kind.ACCELEROMETER: Introduction(
        "Finds the errors of the sensor that tells up from down. Do it on a new vehicle, and after a crash.",
        (
            "Rest the vehicle on each of its six sides, in any order. Perch sees which, and when it is still.",
            "Prop it against a box or a wall. A hand is not steady enough.",
            "On the Perch agent, three rests at a slant, before the last side, also give the cross-axis terms.",
        ),
    ),
    Kind.GYRO: Introduction("Finds what the gyro reads while nothing turns.", (_STAND, _HANDS_OFF)),
    Kind.LEVEL: Introduction(
        "Finds how the sensors' board is tilted on the frame. Calibrate the accelerometer first.",
        ("Stand the vehicle so that its rotors are level, by a spirit level.", _HANDS_OFF),
    ),
    Kind.COMPASS: Introduction(
        "Finds the field of the vehicle's own iron and magnets, and how the compass is mounted. Do it again whenever"
        " anything on the vehicle has moved.",
        (
            "Go outdoors, away from cars and concrete, and wait for a GPS fix. Take off your watch and phone.",
            "Fit the battery and the payload as for flight.",
            "Turn the vehicle slowly every way, until the sphere is full. A hint says which way is next.",
        ),
    ),
    Kind.INTERFERENCE: Introduction(
        "Finds the field that the motors' current adds at the compass. Calibrate the compass first.",
        (
            "Turn each propeller over and move it one place on, so that they push the vehicle down.",
            "Strap the vehicle to the ground, and stand well clear.",
            "All motors run up to half throttle and down again, in 18 seconds. Then put the propellers back.",
        ),
        "The vehicle is strapped down, and everybody stands clear",
    ),
    Kind.BAROMETER: Introduction(
        "Zeroes the barometer for this place and today's weather.",
        ("Let the vehicle warm up for a few minutes, out of the sun.", _STAND, _HANDS_OFF),
    ),
    Kind.ESC: Introduction(
        "Teaches the speed controllers the ends of the throttle's range, so that all motors start together."
        " ESCs on DShot or CAN have no range to learn: do not do this with them.",
        (
            "Take the propellers off. The outputs go to full throttle.",
            "Disconnect and connect the battery when you are asked to.",
        ),
        _PROPELLERS_OFF,
    ),
    Kind.MOTORS: Introduction(
        "Checks that each motor is on the right output and turns the right way. Either fault flips it at take-off.",
        (
            "Take the propellers off. A strip of tape on a shaft shows its direction.",
            "One motor turns at a time. Say which, and which way.",
        ),
        _PROPELLERS_OFF,
    ),
    Kind.CAMERA: Introduction(
        "Finds the camera's focal length, centre and lens distortion.",
        (
            "Print the chessboard and glue it to something flat. Fix the focus and the zoom.",
            "Show it to the camera about a dozen times: in the middle, at the edges, and tilted.",
        ),
    ),
}
