"""The recorder, read back by pyulog and by a replay."""

import errno
import subprocess
import sys
import threading
from io import FileIO

import numpy as np
import pytest
from pyulog import ULog

from gcs.analysis.accuracy import differences
from gcs.analysis.replay import Replay
from gcs.geometry.vector import Vec3
from gcs.logs import log_folder
from gcs.logs.sensor_files import read_sensor_log
from gcs.onboard import recorder
from gcs.onboard.recorder import Recorder
from tests.support.processes import eventually


class Disk:
    """Stands between the recorder and its files, and can hang or fill up."""

    def __init__(self, monkeypatch):
        self.full, self.running, self.threads, self.writes = False, threading.Event(), set(), 0
        self.running.set()
        disk = self

        class File(FileIO):
            def write(self, content):
                disk.threads.add(threading.current_thread())
                disk.running.wait()
                full = disk.full
                disk.writes += 1
                if full:
                    super().write(content[:100])
                    raise OSError(errno.ENOSPC, "No space left on device")
                return super().write(content)

        monkeypatch.setattr(log_folder, "FileIO", File)


def only_log(folder):
    (path,) = folder.glob("*.ulg")
    return path


def assert_replays_what_flew(path):
    log = read_sensor_log(path)
    estimate, flown = Replay(log).run({}), log.tracks[-1]
    assert len(flown.attitude) == len(log.time)
    assert np.abs(estimate.attitude - flown.attitude.values).max() < 1e-6
    assert np.abs(estimate.motion[flown.motion.rows] - flown.motion.values).max() < 1e-5
    return log


def test_pyulog_reads_every_tick_as_it_was(flight, tmp_path):
    flown, seen = flight(airframe="hexa"), []
    agent, initial = flown.agent, dict(flown.agent.parameters)
    recording = Recorder(agent, tmp_path, flown.truth)
    sources = {
        ("sensor_combined", "gyro_rad[1]"): lambda: agent.samples.imu.gyro[1],
        ("sensor_combined", "accelerometer_m_s2[2]"): lambda: agent.samples.imu.accel[2],
        ("vehicle_attitude", "q[3]"): lambda: agent.state.attitude[3],
        ("vehicle_angular_velocity", "xyz[0]"): lambda: agent.state.rate[0],
        ("vehicle_local_position", "vz"): lambda: agent.state.velocity[2],
        ("vehicle_local_position", "xy_valid"): lambda: agent.state.position_valid,
        ("trajectory_setpoint", "position[2]"): lambda: agent.reference.position[2],
        ("trajectory_setpoint", "yaw"): lambda: agent.reference.yaw,
        ("vehicle_attitude_setpoint", "q_d[1]"): lambda: agent.wrench.attitude[1],
        ("actuator_outputs", "output[5]"): lambda: agent.allocator.throttles[5],
        ("actuator_armed", "armed"): lambda: agent.commander.armed,
        ("perch_tick", "custom_mode"): lambda: agent.commander.mode,
        ("perch_tick", "torque[2]"): lambda: agent.wrench.torque[2],
        ("vehicle_attitude_groundtruth", "q[0]"): lambda: flown.truth.attitude[0],
        ("vehicle_local_position_groundtruth", "z"): lambda: flown.truth.position[2],
    }
    agent.observers.append(lambda: seen.append([float(read()) for read in sources.values()]))
    flown.hovering(3)
    agent.parameters.set("EST_TILT_P", 1.5)
    changed_at = round(flown.aircraft.time * 1e6)
    flown.run(1)
    recording.close()

    ulog = ULog(str(only_log(tmp_path)))
    for (topic, field), expected in zip(sources, np.transpose(seen), strict=True):
        assert np.allclose(ulog.get_dataset(topic).data[field], expected, rtol=1e-6, atol=1e-9), field
    assert ulog.initial_parameters == pytest.approx(initial)
    assert ulog.changed_parameters == [(changed_at, "EST_TILT_P", 1.5)]
    assert ulog.get_dataset("battery_status").data["voltage_v"][-1] == pytest.approx(flown.truth.volts, rel=0.02)
    assert (ulog.dropouts, ulog.file_corruption) == ([], False)


@pytest.mark.parametrize(("world", "sensor"), [("windy", "gps"), ("mocap", "motion_capture")])
@pytest.mark.parametrize(("choice", "wait"), [(0, 25), (1, 25), (1, 0)])
def test_a_replay_gives_the_estimate_that_flew(flight, tmp_path, world, sensor, choice, wait):
    flown = flight(world)
    recording = Recorder(flown.agent, tmp_path)
    flown.agent.parameters.set("EST_FILTER", choice)
    flown.run(wait)
    flown.hovering(2).commander.go_to(Vec3(3, 1, -2), yaw=1.0)
    flown.run(2)
    for name in ("EST_AID_TIME", "ROB_TILT_TIME"):
        flown.agent.parameters.set(name, 1.7)
    for working in (False, True):
        flown.aircraft.sensors[sensor].working = working
        flown.run(2)
    recording.close()
    log = assert_replays_what_flew(only_log(tmp_path))
    assert (log.time[0] > 15) == bool(wait)
    other = Replay(log, ("robust", "complementary")[choice]).run({})
    assert 1e-3 < differences(log, other, log.tracks[0]).errors()[0].value < 3


def test_each_flight_gets_a_file_from_before_arming_to_after_disarming(flight, tmp_path):
    flown, dates = flight(), iter((2e9, 0, 1e9))
    recording = Recorder(flown.agent, tmp_path, unix_clock=lambda: next(dates))
    flown.run(20)
    assert not list(tmp_path.iterdir())
    armed_at = []
    for pause in (0.5, 15, 15):
        armed_at.append(flown.armed().aircraft.time)
        flown.run(1)
        flown.commander.disarm()
        flown.run(pause)
    recording.close()
    recording.close()
    logs = [read_sensor_log(path) for path in sorted(tmp_path.iterdir())]
    assert [5 < armed - log.time[0] < 9 for armed, log in zip(armed_at, logs, strict=True)] == [True] * 3
    assert logs[-1].time[-1] == pytest.approx(armed_at[-1] + 3, abs=0.02)
    assert flown.agent.observers == []


def test_a_hung_disk_costs_data_but_not_the_flight(flight, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_MAX_WAITING_BLOCKS", 10)
    flown, disk = flight(), Disk(monkeypatch)
    recording = Recorder(flown.agent, tmp_path)
    disk.running.clear()
    flown.hovering(3).run(10)
    flown.agent.parameters.set("EST_BARO_TIME", 4)
    flown.run(3)
    disk.running.set()
    eventually(lambda: disk.writes >= 10)
    flown.run(3)
    recording.close()
    assert flown.said.count("Log is dropping data: the disk is too slow") == 1
    assert threading.current_thread() not in disk.threads
    log, ulog = assert_replays_what_flew(only_log(tmp_path)), ULog(str(only_log(tmp_path)))
    assert [dropout.duration for dropout in ulog.dropouts] == [round((np.diff(log.time).max() - 0.004) * 1000)]
    assert [change[1:] for change in ulog.changed_parameters] == [("EST_BARO_TIME", 4)]


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_full_disk_is_reported_and_recording_resumes(flight, tmp_path, monkeypatch, from_the_start):
    flown, disk = flight(), Disk(monkeypatch)
    recording, disk.full = Recorder(flown.agent, tmp_path), from_the_start
    flown.hovering(3)
    eventually(lambda: disk.writes > 3)
    disk.full = True
    flown.run(4)
    eventually(lambda: "Log is dropping data: No space left on device" in flown.said)
    disk.full = False
    flown.run(4)
    recording.close()
    log = assert_replays_what_flew(only_log(tmp_path))
    assert log.time[-1] == flown.aircraft.time
    assert ["dropped" in warning for warning in log.warnings] == ([] if from_the_start else [True])


def test_a_folder_that_cannot_be_made_is_reported(flight, tmp_path):
    flown = flight()
    (tmp_path / "file").touch()
    recording = Recorder(flown.agent, tmp_path / "file" / "logs")
    flown.hovering(2)
    recording.close()
    assert sum(text.startswith("Log is dropping data") for text in flown.said) == 1


def test_the_folder_keeps_its_limit_by_losing_its_oldest_logs(flight, tmp_path):
    old = [tmp_path / f"00000{number}_2026-01-01_00-00-00.ulg" for number in (7, 8)]
    for path in (*old, tmp_path / "mine.ulg"):
        path.write_bytes(bytes(900_000))
    flown = flight()
    recording = Recorder(flown.agent, tmp_path, max_bytes=2_000_000)
    flown.armed().run(1)
    eventually(lambda: not old[0].exists())
    assert old[1].exists()
    flown.run(25)
    recording.close()
    newest, mine = sorted(tmp_path.iterdir())
    assert (newest.name[:6], mine.name) == ("000009", "mine.ulg")
    assert 1_800_000 < newest.stat().st_size <= 2_000_000
    assert "Log is dropping data: the folder's limit of 2 MB is reached" in flown.said
    assert "dropped" in assert_replays_what_flew(newest).warnings[0]


def test_a_killed_process_leaves_a_log_that_replays(tmp_path):
    script = (
        "import pathlib, sys\n"
        "from gcs.onboard.recorder import Recorder\n"
        "from tests.onboard.conftest import Flight\n"
        "flown = Flight()\n"
        "Recorder(flown.agent, pathlib.Path(sys.argv[1]))\n"
        "flown.hovering().run(600)\n"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as process:
        try:
            eventually(lambda: process.poll() or any(path.stat().st_size > 1e6 for path in tmp_path.iterdir()), 120)
        finally:
            process.kill()
    log = read_sensor_log(only_log(tmp_path))
    assert differences(log, Replay(log).run({}), log.tracks[0]).errors()[0].value < 1e-4
