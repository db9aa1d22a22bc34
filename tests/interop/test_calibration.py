"""The wizards against ArduCopter SITL, whose `calibration` model is posed by servo outputs, and against PX4 SIH."""

import math
import time

import numpy as np
import pytest

from gcs.calibration.poses import Pose
from gcs.calibration.quality import Grade
from gcs.errors import Refused
from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Node, mav
from gcs.station import Station
from gcs.station.calibration.model import Kind, Stage
from gcs.station.calibration.motors import Sighting
from tests.support.processes import eventually

HOME = GeoPoint(47.397742, 8.545594, 488)
BIAS = {"SIM_ACC1_BIAS_X": 0.3, "SIM_ACC1_BIAS_Y": -0.2, "SIM_ACC1_BIAS_Z": 0.4}
IRON = {"SIM_MAG1_OFS_X": 120, "SIM_MAG1_OFS_Y": -80, "SIM_MAG1_OFS_Z": 200}
NOISE = {"SIM_ACC1_RND": 0.05, "SIM_MAG_RND": 2, "SIM_GYR1_RND": 0.2}
# SITL fills in the true offsets of a compass that has none.
UNCALIBRATED = {"FRAME_CLASS": 1, "FRAME_TYPE": 1, "COMPASS_OFS_X": 1} | BIAS | IRON | NOISE


@pytest.fixture
def connect():
    with Station() as station:

        def to(address):
            station.connect(address)
            vehicle = station.wait_for_vehicle()
            eventually(lambda: vehicle.state.position and not vehicle.calibrations.obstacle(Kind.GYRO), 90)
            return vehicle

        yield to


def drive(vehicle, *pulses):
    async def send(_):  # on the station's thread, which owns the link
        for output, pulse in reversed(list(enumerate(pulses, 5))):
            command = VehicleCommand(mav.MAV_CMD_DO_SET_SERVO, output, round(pulse))
            vehicle.routes.active.connection.link.send(command.to_message(Node(1, 1), 0))

    vehicle._runner.submit("Pose", send).result()


def put(vehicle, pose):
    drive(vehicle, 1150, *(1500 + 500 * angle / math.pi for angle in pose.attitude))


def start(vehicle, kind):
    return vehicle.calibrations.start(kind, made_safe=True), vehicle.calibrations.wizard


def result(wizard, seconds=60):
    eventually(lambda: wizard.stage is not Stage.MEASURING, seconds)
    assert wizard.stage is Stage.DECIDING, wizard.problem
    return wizard.outcome


def read(vehicle, pattern):
    return [vehicle.parameters.read(pattern.format(axis)).result() for axis in "XYZ"]


def take_poses(vehicle, wizard, poses):
    for pose in poses:
        put(vehicle, pose)
        done = (pose.words.capitalize(), True)
        eventually(lambda done=done: done in wizard.view.steps or wizard.stage is not Stage.MEASURING, 30)


def test_arducopters_accelerometer_in_another_order_after_a_cancel(arducopter, connect):
    vehicle = connect(arducopter(HOME, speed=2, model="calibration", parameters=UNCALIBRATED))
    job, wizard = start(vehicle, Kind.ACCELEROMETER)
    take_poses(vehicle, wizard, (Pose.LEVEL, Pose.BACK))
    wizard.cancel()
    assert job.result(40) is None
    put(vehicle, Pose.LEVEL)
    time.sleep(2)
    job, wizard = start(vehicle, Kind.ACCELEROMETER)
    take_poses(vehicle, wizard, (Pose.LEVEL, Pose.NOSE_UP, Pose.BACK, Pose.RIGHT, Pose.NOSE_DOWN, Pose.LEFT))
    assert result(wizard).grade is Grade.GOOD, wizard.outcome
    assert read(vehicle, "INS_ACCOFFS_{}") == [0, 0, 0]
    put(vehicle, Pose.LEVEL)
    wizard.accept()
    job.result(40)
    assert read(vehicle, "INS_ACCOFFS_{}") == pytest.approx(list(BIAS.values()), abs=0.03)
    assert any("requires reboot" in remark for remark in wizard.remarks), wizard.remarks
    vehicle.calibrations.restore(Kind.ACCELEROMETER).result(30)
    assert read(vehicle, "INS_ACCOFFS_{}") == [0, 0, 0]


def test_arducopters_compasses_with_one_switched_off(arducopter, connect):
    vehicle = connect(arducopter(HOME, speed=3, model="calibration", parameters=UNCALIBRATED | {"COMPASS_USE2": 0}))
    job, wizard = start(vehicle, Kind.COMPASS)
    random = np.random.default_rng(0)
    for _ in range(150):
        drive(vehicle, 1450, *random.uniform(1000, 2000, 3))
        time.sleep(0.9)
        if wizard.stage is not Stage.MEASURING:
            break
    assert result(wizard, 1).grade is not Grade.POOR, wizard.outcome
    assert [text[:9] for text, _ in wizard.view.steps] == ["Compass 1", "Compass 3"]
    assert read(vehicle, "COMPASS_OFS_{}") == [1, 0, 0]
    put(vehicle, Pose.LEVEL)
    wizard.accept()
    job.result(40)
    assert read(vehicle, "COMPASS_OFS_{}") == pytest.approx(list(IRON.values()), abs=5)
    assert vehicle.calibrations.status(Kind.COMPASS).record == wizard.record


def test_arducopters_gyro_level_and_barometer(arducopter, connect):
    vehicle = connect(arducopter(HOME, speed=2))
    for kind in (Kind.GYRO, Kind.LEVEL, Kind.BAROMETER):
        job, wizard = start(vehicle, kind)
        assert result(wizard).grade is not Grade.POOR, wizard.outcome
        wizard.accept()
        assert job.result(60).kind is kind


def test_each_motor_turns_alone_and_stops_when_the_orders_do(autopilot, connect):
    vehicle = connect(autopilot(HOME, speed=1))

    def turning():
        fields = (vehicle.series.fields.get(f"SERVO_OUTPUT_RAW.servo{output}_raw") for output in range(1, 5))
        pulses = np.array([field.samples()[1][-1] if field else 0 for field in fields])
        return np.flatnonzero(pulses > pulses.min() + 50).tolist()

    job, wizard = start(vehicle, Kind.MOTORS)
    outputs = (0, 3, 1, 2) if vehicle.firmware.name == "ArduCopter" else (0, 1, 2, 3)
    for motor, output in enumerate(outputs):
        eventually(lambda output=output: turning() == [output] or wizard.problem, 20)
        rotor = wizard.view.rotors[motor]
        assert (rotor.forward * rotor.right > 0) == (rotor.spin < 0)  # on an X, front right turns anticlockwise
        wizard.saw(motor, Sighting(motor, rotor.spin > 0))
    assert result(wizard).grade is Grade.GOOD
    wizard.accept()
    job.result(10)
    job, wizard = start(vehicle, Kind.MOTORS)
    eventually(turning, 10)
    wizard._send = lambda _: None
    eventually(lambda: not turning(), 3)


def test_px4s_accelerometer_dialogue_begins_and_is_cancelled(px4, connect):
    """SIH shakes on the ground as in flight, so PX4 never takes a side."""
    vehicle = connect(px4(HOME, speed=6))
    before = read(vehicle, "CAL_ACC0_{}OFF")
    job, wizard = start(vehicle, Kind.ACCELEROMETER)
    eventually(lambda: wizard.view.steps and any("pending" in line.text for line in vehicle.journal.since()), 40)
    wizard.cancel()
    assert (job.result(60), read(vehicle, "CAL_ACC0_{}OFF")) == (None, before)
    with pytest.raises(Refused, match="Disconnect battery"):
        start(vehicle, Kind.ESC)[0].result(30)
