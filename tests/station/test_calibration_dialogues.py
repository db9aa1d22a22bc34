"""ArduCopter's and PX4's dialogues. tests/interop holds the same against the firmwares themselves."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.calibration.poses import Pose
from gcs.calibration.quality import Grade
from gcs.errors import Refused
from gcs.logs.tlog import read_tlog
from gcs.mavlink.dialect import mav, sender
from gcs.mavlink.framing import Decoder
from gcs.station.calibration.model import Kind, Stage
from gcs.station.calibration.px4 import Dialogue
from tests.support.bench import carries
from tests.support.calibrating_peers import BIAS, IRON, CalibratingCopter, CalibratingPx4

ANY_ORDER = (Pose.LEVEL, Pose.BACK, Pose.NOSE_UP, Pose.LEFT, Pose.NOSE_DOWN, Pose.RIGHT)
OFFSETS = {CalibratingCopter: "INS_ACCOFFS_{}", CalibratingPx4: "CAL_ACC0_{}OFF"}


class Desk:
    def __init__(self, bench, peer_type=CalibratingCopter, **faults):
        self.bench, self.radio = bench, bench.radio(**faults)
        self.peer = bench.add_peer(peer_type(self.radio, bench.clock))
        self.calibrations = bench.vehicle().calibrations
        bench.until(lambda: not self.calibrations.obstacle(Kind.COMPASS))

    def start(self, kind):
        self.job, self.wizard = self.calibrations.start(kind), self.calibrations.wizard

    def pose(self, poses):
        for pose in poses:
            self.peer.pose = pose
            self.bench.run(12)

    def result(self):
        self.bench.until(lambda: self.wizard.stage is not Stage.MEASURING, 120)
        assert self.wizard.stage is Stage.DECIDING, self.wizard.problem
        return self.wizard.outcome

    def accept(self):
        self.wizard.accept()
        return self.bench.finish(self.job)

    def held(self, pattern=None):
        return [self.peer.parameters[(pattern or OFFSETS[type(self.peer)]).format(axis)] for axis in "XYZ"]


@pytest.mark.parametrize("peer_type", OFFSETS)
@pytest.mark.parametrize("faults", [{}, {"loss": 0.2, "round_trip": 0.4, "duplicates": 0.1, "jitter": 0.01}])
def test_what_a_firmware_saves_by_itself_counts_only_once_it_is_accepted(bench, peer_type, faults):
    desk = Desk(bench, peer_type, **faults)
    desk.start(Kind.ACCELEROMETER)
    bench.run(10)
    desk.pose(ANY_ORDER)
    assert (desk.result().grade, desk.held()) == (Grade.GOOD, [0, 0, 0])
    desk.accept()
    assert desk.held() == pytest.approx(BIAS)
    bench.finish(desk.calibrations.restore(Kind.ACCELEROMETER))
    assert desk.held() == [0, 0, 0]


@pytest.mark.parametrize("peer_type", OFFSETS)
@pytest.mark.parametrize("ending", ["cancel", "lost link"])
def test_a_dialogue_that_is_broken_off_is_ended_on_the_vehicle_too(bench, peer_type, ending):
    desk = Desk(bench, peer_type)
    desk.start(Kind.ACCELEROMETER)
    desk.pose(ANY_ORDER[:5])
    if ending == "cancel":
        desk.wizard.cancel()
    else:
        desk.radio.cut()
        desk.pose(ANY_ORDER[5:])  # PX4 finishes alone, and saves
        desk.radio.mend()
    bench.until(desk.job.done)
    assert (desk.held(), desk.calibrations.records.all) == ([0, 0, 0], ())
    assert desk.peer.pending == [] if peer_type is CalibratingPx4 else desk.peer.asking > 6


def test_new_values_stand_in_for_px4s_last_word_if_that_is_lost(bench):
    desk = Desk(bench, CalibratingPx4)
    desk.radio.down.drop = carries("STATUSTEXT", text="[cal] calibration done: accel")
    desk.start(Kind.ACCELEROMETER)
    desk.pose(ANY_ORDER)
    assert desk.result().values["CAL_ACC0_ZOFF"] == pytest.approx(BIAS[2])


def test_px4s_reason_for_failing_is_passed_on(bench):
    desk = Desk(bench, CalibratingPx4)
    desk.start(Kind.ACCELEROMETER)
    bench.run(3)
    desk.peer.say("[cal] calibration failed: timeout: no motion", mav.MAV_SEVERITY_CRITICAL)
    with pytest.raises(Refused, match="PX4 says: calibration failed: timeout: no motion"):
        bench.finish(desk.job)


WORDS = st.sampled_from([*CalibratingPx4.SIDES.values(), "pending:", "side done", "<999>", "<7>", "detected", "\t", ""])


@given(st.lists(st.lists(WORDS | st.text(max_size=5), max_size=4).map(" ".join), max_size=8))
def test_no_other_text_ends_px4s_dialogue_or_takes_it_out_of_range(texts):
    dialogue = Dialogue()
    for text in texts:
        dialogue.hear(f"[cal] {text}")
    assert (dialogue.ended, 0 <= dialogue.progress <= 1, dialogue.sides_done <= set(Pose)) == (False, True, True)


def test_case_25_the_last_runs_failure_does_not_end_a_new_one(bench):
    desk = Desk(bench)
    desk.peer.status = mav.MAG_CAL_FAILED
    desk.start(Kind.COMPASS)
    assert desk.result().grade is not Grade.POOR
    sent = [each.command for each in desk.peer.commands if each.command > 42000]
    assert sent == [mav.MAV_CMD_DO_CANCEL_MAG_CAL, mav.MAV_CMD_DO_START_MAG_CAL]


def test_case_26_only_the_compasses_in_use_are_waited_for(bench):
    desk = Desk(bench)
    desk.peer.usable = 0b001
    desk.start(Kind.COMPASS)
    assert [row.name for row in desk.result().figures] == ["Compass 1: offset, µT"]


def test_case_27_the_report_decides_and_its_loss_is_a_time_out(bench):
    desk = Desk(bench)
    desk.peer.reports_lost = True
    desk.start(Kind.COMPASS)
    bench.until(lambda: desk.wizard.view.progress == 0.99)
    with pytest.raises(Refused, match="report on the compass never came"):
        bench.finish(desk.job, 30)


def test_case_28_the_firmware_saves_and_its_pre_arm_checks_are_run_again(bench):
    desk = Desk(bench)
    desk.start(Kind.COMPASS)
    desk.result()
    assert desk.held("COMPASS_OFS_{}") == [0, 0, 0]
    desk.accept()
    assert (desk.held("COMPASS_OFS_{}"), desk.wizard.remarks) == (list(IRON), ("Accels not calibrated",))
    desk.start(Kind.ACCELEROMETER)
    desk.pose(ANY_ORDER)
    desk.result()
    desk.accept()
    assert (desk.peer.uncalibrated, desk.wizard.remarks) == (set(), ())


def test_the_recorded_compass_calibration_is_read_as_arducopter_reported_it(bench, data):
    desk = Desk(bench)
    desk.peer.usable, desk.peer.send_imu = 0, lambda *_: None
    desk.start(Kind.COMPASS)
    bench.run(1)
    with (data / "mavlink" / "c2_mag_cal.tlog").open("rb") as file:
        messages = [frame.message for entry in read_tlog(file) for frame in Decoder().feed(entry.frame)]
    for message in messages:
        if sender(message).system == 1 and message.msgname in ("RAW_IMU", "MAG_CAL_PROGRESS", "MAG_CAL_REPORT"):
            desk.peer.send(message)
            bench.step()
    offsets = [row.after.split() for row in desk.result().figures if "offset" in row.name]
    assert offsets == [["0.5", "1.3", "-1.8"]] * 3
