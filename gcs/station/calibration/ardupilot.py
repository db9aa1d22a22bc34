"""ArduPilot's own dialogues. The station watches the same sensors meanwhile, for the verdict."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gcs.calibration.accelerometer import fit_accelerometer
from gcs.calibration.correction import Correction
from gcs.calibration.coverage import CELLS
from gcs.calibration.magnetometer import residual_of
from gcs.calibration.poses import Pose, RestCollector
from gcs.calibration.quality import Finding, Grade, Limits, Unfit
from gcs.calibration.samples import Array
from gcs.calibration.still import LevelFit
from gcs.errors import NoAnswer, Refused
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotors import Rotor
from gcs.mavlink.commands import SlowCommandRequest, VehicleCommand
from gcs.mavlink.dialect import Message, enum_words, mav
from gcs.parameters.values import Value
from gcs.station.calibration import figures, still
from gcs.station.calibration.camera import CameraWizard
from gcs.station.calibration.feed import FIELD, FORCE, RATE, TIME
from gcs.station.calibration.model import Deed, Kind, Outcome, View
from gcs.station.calibration.motors import MotorOrderWizard, esc_outcome
from gcs.station.calibration.watching import Tumble, pose_view
from gcs.station.calibration.wizard import Setting, Wizard, calibration_command
from gcs.station.jobs import Until, pause

FORCE_SAVE = 76
"""As parameter 5 or 2 of the command, it marks the accelerometers' or compasses' present values as valid."""

_STEP_TIME = 15.0  # s
_REPORT_TIME = 20.0  # s of neither progress nor report
_PREARM_TIME = 1.5  # s
_FITNESS = Limits(16, 32)  # mG; ArduPilot's own limits for an external and an internal compass
_MILLIGAUSS_PER_MICROTESLA = 10
_AUTOMATIC_ESC = 3
_RESTART_TIME = 300.0  # s
_AXES = "XYZ"
_ROTOR_COUNTS = {1: 4, 2: 6, 3: 8}  # by FRAME_CLASS
_PLUS, _CROSSES, _REVERSED_QUADS = 0, (1, 12, 13, 14), (3, 18)  # FRAME_TYPE


class _Checked(Wizard):
    """Runs the pre-arm checks afterwards: only they show whether the vehicle now counts itself calibrated."""

    async def _afterwards(self) -> None:
        serial = self._context.journal.serial
        await self._command(VehicleCommand(mav.MAV_CMD_RUN_PREARM_CHECKS))
        await pause(_PREARM_TIME)
        self.remarks = tuple(self._context.complaints_since(serial))


class Accelerometer(_Checked):
    """Its fit takes the poses in any order, except that the first gives the level."""

    kind, saves_unasked = Kind.ACCELEROMETER, True
    names = ("INS_ACC*OFFS_?", "INS_ACC*SCAL_?", "INS?_ACCOFFS_?", "INS?_ACCSCAL_?", "AHRS_TRIM_[XY]")
    preparation = "Start with it level: ArduCopter takes its level from the first pose."

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._asked: int | None = None
        self._in_dialogue = False

    def receive(self, message: Message, now: float) -> None:
        super().receive(message, now)
        if (
            isinstance(message, mav.MAVLink_command_long_message)
            and message.command == mav.MAV_CMD_ACCELCAL_VEHICLE_POS
        ):
            step = round(message.param1) if math.isfinite(message.param1) else 0
            # The last run's result is repeated until a new one has begun, and a link may reorder.
            if step > (self._asked or 0) and (self._asked or step <= len(Pose)):
                self._asked = step

    async def _measure(self) -> Outcome:
        await self._begin()
        rests = RestCollector()
        for step in range(1, len(Pose) + 1):
            taken = set(rests.rests)
            while len(rests.rests) < step:
                self.view = pose_view(rests, rests.missing if taken else [Pose.LEVEL])
                await self._watch(rests)
                for pose in set(rests.rests) - ({Pose.LEVEL} if step == 1 else set(Pose)):
                    rests.forget(pose)
            await self._confirm(step, rests, *(set(rests.rests) - taken))
        self._in_dialogue = False
        values, fit = await self._read(), fit_accelerometer(rests.rests)
        forces = [rest.force for rest in rests.rests.values()]  # raw, while the dialogue runs
        old, new = (_first_accelerometer(each) for each in (self.before, values))
        before, after = (
            math.sqrt(np.mean((np.linalg.norm(each.apply(forces), axis=1) / GRAVITY - 1) ** 2)) for each in (old, new)
        )
        upright = not await self._parameters.reading("AHRS_ORIENTATION")  # else its values are in other axes
        shown = (
            figures.share("Residual of gravity", *((before, after) if upright else (None, fit.residual))),
            figures.fact("Coverage", f"{len(fit.poses)} of {len(Pose)} poses"),
            figures.vector("Offset, m/s²", old.offset, new.offset, 3),
            figures.vector("Scale", np.diag(old.matrix), np.diag(new.matrix), 4),
        )
        text = f"ArduCopter's values give gravity to {after:.2%} in these poses."
        agrees = Limits(0.005, 0.015).judge(after, text, "It moved while ArduCopter measured. Calibrate again.")
        return Outcome(shown, fit.findings + (agrees,) * upright, values)

    async def _begin(self) -> None:
        self.view = View("Stand the vehicle level, and do not touch it.", deed=Deed.STAND)
        self._asked, self._in_dialogue = None, True
        for _ in range(2):
            self._asked = None
            await self._command(calibration_command(p5=1), SlowCommandRequest)  # it calibrates the gyros first
            if not await self._wait(_STEP_TIME, lambda: self._asked):
                raise NoAnswer("the vehicle does not ask for a pose")
            if self._asked == 1:
                self.feed.take()
                return
            await self._break_off()  # a dialogue that somebody left open
        raise Refused("the vehicle is in the middle of another calibration; restart it")

    async def _watch(self, rests: RestCollector) -> None:
        await self._samples_come()
        rows = self.feed.take()
        rests.feed(rows[:, TIME], rows[:, FORCE], rows[:, RATE])
        if self._asked == mav.ACCELCAL_VEHICLE_POS_FAILED:
            raise Refused("ArduCopter found that the poses do not fit together; hold each one still")

    async def _confirm(self, step: int, rests: RestCollector, pose: Pose) -> None:
        self.view = replace(self.view, instruction=f"Keep it still, {pose.words}.", pose=pose, warning="")
        deadline = self._context.clock() + _STEP_TIME
        while self._asked == step:
            if self._context.clock() > deadline:
                raise NoAnswer("the vehicle does not take the pose")
            self._send(VehicleCommand(mav.MAV_CMD_ACCELCAL_VEHICLE_POS, step))
            await self._wait(self._context.autopilot.retry_interval, lambda: self._asked != step)
        self.feed.take()
        if self._asked == mav.ACCELCAL_VEHICLE_POS_FAILED:
            raise Refused("ArduCopter found that the poses do not fit together; hold each one still")

    async def _abort(self) -> None:
        if self._in_dialogue and self._asked:
            await self._break_off()
        self._in_dialogue = False

    async def _break_off(self) -> None:
        """It has no cancel, and applies no calibration while it waits. The same pose twice makes it fail."""
        deadline = self._context.clock() + 2 * _STEP_TIME
        while (step := self._asked or 0) <= len(Pose) and not self._context.state.status.armed:  # arming ends it too
            if self._context.clock() > deadline:
                raise (Refused if self._context.connected else NoAnswer)("the vehicle's dialogue did not end")
            self._send(VehicleCommand(mav.MAV_CMD_ACCELCAL_VEHICLE_POS, step))
            await pause(self._context.autopilot.retry_interval)

    async def _save(self, outcome: Outcome) -> Outcome:
        await super()._save(outcome)
        await self._command(calibration_command(p5=FORCE_SAVE))
        return outcome


def _first_accelerometer(values: dict[str, Value]) -> Correction:
    offset, scale = ([values[f"INS_ACC{term}_{axis}"] for axis in _AXES] for term in ("OFFS", "SCAL"))
    return Correction(np.array(offset, float), np.diag(scale).astype(float))


class Compass(_Checked):
    kind = Kind.COMPASS
    names = ("COMPASS_OFS*_?", "COMPASS_DIA*_?", "COMPASS_ODI*_?", "COMPASS_SCALE*", "COMPASS_ORIENT*", "COMPASS_LEARN")
    _CANCEL = VehicleCommand(mav.MAV_CMD_DO_CANCEL_MAG_CAL)

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._running = False
        self._mask, self._heard_at = 0, 0.0
        self._progress: dict[int, float] = {}
        self._reports: dict[int, mav.MAVLink_mag_cal_report_message] = {}

    @property
    def streams(self) -> dict[int, float]:
        return super().streams | {mav.MAVLINK_MSG_ID_MAG_CAL_PROGRESS: 4, mav.MAVLINK_MSG_ID_MAG_CAL_REPORT: 4}

    def receive(self, message: Message, now: float) -> None:
        super().receive(message, now)
        if self._running and isinstance(message, mav.MAVLink_mag_cal_progress_message):
            self._progress[message.compass_id], self._heard_at = message.completion_pct / 100, now
            self._mask = message.cal_mask
        elif isinstance(message, mav.MAVLink_mag_cal_report_message) and message.compass_id in self._progress:
            self._reports[message.compass_id] = message  # one that made no progress first is of an earlier run

    async def _measure(self) -> Outcome:
        self._running, self._mask, self._progress, self._reports = False, 0, {}, {}
        with contextlib.suppress(Refused):
            await self._command(self._CANCEL)
        if self.before.get("COMPASS_LEARN"):  # starting switches it off
            self._touch()
        self._running, self._heard_at = True, self._context.clock()
        await self._command(VehicleCommand(mav.MAV_CMD_DO_START_MAG_CAL))  # all usable ones; no retry, no saving
        tumble = Tumble(self._context.state)
        self.feed.take()
        while not (self._mask and all(index in self._reports for index in self._compasses)):
            if self._context.clock() - self._heard_at > _REPORT_TIME:
                raise NoAnswer("the vehicle's report on the compass never came")
            shares = {
                index: 1.0 if index in self._reports else self._progress.get(index, 0.0) for index in self._compasses
            }
            steps = tuple(
                (f"Compass {index + 1}: {share:.0%}", index in self._reports) for index, share in shares.items()
            )
            self.view = replace(tumble.view(min(shares.values(), default=0.0)), steps=steps)
            await self._samples_come()
            tumble.add(self.feed.take(), self._context.clock())
        if failed := [each for each in self._reports.values() if each.cal_status != mav.MAG_CAL_SUCCESS]:
            cause = enum_words("MAG_CAL_STATUS", failed[0].cal_status, "MAG_CAL_")
            raise Refused(
                f"compass {failed[0].compass_id + 1}: {cause}. Move away from iron, and check how it is mounted"
            )
        return self._judge(tumble)

    @property
    def _compasses(self) -> list[int]:
        return [index for index in range(8) if self._mask >> index & 1]

    def _judge(self, tumble: Tumble) -> Outcome:
        shown, findings = [], list[Finding]()
        try:
            fit = tumble.fit_all()
            findings += tumble.findings(fit)
            shown.append(
                figures.share(
                    "Residual of the field", residual_of(tumble.rows[:, FIELD], Correction.none()), fit.residual
                )
            )
            shown.append(figures.fact("Coverage", f"{fit.covered.sum()} of {CELLS} directions"))
            shown.append(figures.share("By min/max: residual", None, fit.min_max.residual))
        except Unfit as error:
            findings.append(Finding(Grade.FAIR, f"Perch could not check it: {error}.", "Turn it more slowly."))
        for index, report in sorted(self._reports.items()):
            text = f"Compass {index + 1} fits to {report.fitness:.1f} mG."
            findings.append(_FITNESS.judge(report.fitness, text, "Move away from iron, and calibrate again."))
            if report.old_orientation != report.new_orientation:
                way = enum_words("MAV_SENSOR_ORIENTATION", report.new_orientation, "MAV_SENSOR_ROTATION_")
                findings.append(
                    Finding(Grade.FAIR, f"Compass {index + 1} is mounted at {way}.", "Saving allows for it.")
                )
            old = [self.before.get(f"COMPASS_OFS{index + 1 if index else ''}_{axis}", math.nan) for axis in _AXES]
            offsets = np.array((old, (report.ofs_x, report.ofs_y, report.ofs_z))) / _MILLIGAUSS_PER_MICROTESLA
            shown.append(figures.vector(f"Compass {index + 1}: offset, µT", offsets[0], offsets[1], 1))
        return Outcome(tuple(shown), tuple(findings))

    async def _abort(self) -> None:
        if self._running:
            with contextlib.suppress(Refused):
                await self._command(self._CANCEL)
        self._running = False

    async def _save(self, outcome: Outcome) -> Outcome:
        """Written as plain parameters, the offsets would not count as a calibration."""
        await self._command(VehicleCommand(mav.MAV_CMD_DO_ACCEPT_MAG_CAL))
        self._running, values = False, await self._read()
        held = [value for name, value in values.items() if name.startswith("COMPASS_OFS")]
        for index, report in self._reports.items():
            if not all(np.isclose(held, each, atol=1e-3).any() for each in (report.ofs_x, report.ofs_y, report.ofs_z)):
                raise Refused(f"the offsets of compass {index + 1} read back differently")
        return replace(outcome, values=values)


class _ByCommand(_Checked):
    _start: ClassVar[VehicleCommand]
    _smoothed = True

    async def _save(self, outcome: Outcome) -> Outcome:
        await self._command(self._start, SlowCommandRequest)
        return replace(outcome, values=await self._read())


class Gyro(_ByCommand, still.GyroWizard):
    names, _start = ("INS_GYR*OFFS_?",), calibration_command(p1=1)


class Level(_ByCommand, still.LevelWizard):
    names, _start = ("AHRS_TRIM_X", "AHRS_TRIM_Y"), calibration_command(p5=2)

    def _apply(self, fit: LevelFit) -> tuple[Array, dict[str, Value]]:
        return self._held(*self.names), {}


class Barometer(_ByCommand, still.BarometerWizard):
    """Its zero is the pressure on the ground, which only it may write, and which it takes again at every start."""

    _start = calibration_command(p3=1)

    async def _measure(self) -> Outcome:
        self._ground = await self._parameters.reading("BARO1_GND_PRESS")
        return await super()._measure()

    def _expected_pressure(self) -> float:
        return self._ground


class EscRange(Wizard):
    kind = Kind.ESC
    preparation = "ArduCopter gives full throttle by itself at its next start, with or without a link."
    _SWITCH = "ESC_CALIBRATION"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._was: Value | None = None

    async def _measure(self) -> Outcome:
        context = self._context
        self._was = await self._parameters.reading(self._SWITCH)
        await self._write({self._SWITCH: _AUTOMATIC_ESC}, "ESC range calibration")
        instruction = "Take off the battery and USB, and connect the battery. After the ESCs' beeps, do that once more."
        self.view, serial = View(instruction), context.journal.serial
        deadline = context.clock() + _RESTART_TIME
        while self._parameters.value(self._SWITCH) != 0:
            if context.clock() > deadline:
                raise Refused("the vehicle was not restarted")
            await self._wait(1.0)
            with contextlib.suppress(NoAnswer):
                if context.connected:
                    await self._parameters.reading(self._SWITCH)
        await self._abort()
        heard = any(line.text.startswith("ESC calibration") for line in context.journal.since(serial))
        doubt = Finding(
            Grade.FAIR, "ArduCopter was not heard to begin.", "If no ESC beeped, calibrate the transmitter first."
        )
        outcome = esc_outcome()
        return replace(outcome, findings=outcome.findings + (doubt,) * (not heard))

    def _is_lost(self) -> bool:
        return self._was is None and super()._is_lost()  # the restart takes the link with it

    def _is_armed(self) -> bool:
        return self._was is None and super()._is_armed()  # it says so while it drives the ESCs

    async def _abort(self) -> None:
        if self._was is not None:
            await self._write(
                {self._SWITCH: 0 if self._was == _AUTOMATIC_ESC else self._was}, "ESC range calibration ended"
            )
        self._was = None


class MotorOrder(MotorOrderWizard):
    async def _rotors(self) -> Sequence[Rotor]:
        """Its test goes clockwise from the nose, whatever the outputs' numbers."""
        frame_class, shape = (await self._parameters.reading_all(("FRAME_CLASS", "FRAME_TYPE"))).values()
        count = _ROTOR_COUNTS.get(int(frame_class), 0)
        if not count or shape not in ((_PLUS, *_CROSSES, *_REVERSED_QUADS) if count == 4 else (_PLUS, _CROSSES[0])):
            raise Refused(f"Perch does not know the motors of FRAME_CLASS {frame_class} with FRAME_TYPE {shape}")
        first = 1.0 if shape == _PLUS or count == 8 or shape in _REVERSED_QUADS else -1.0
        angles = [math.tau * (index + 0.5 * (shape != _PLUS)) / count for index in range(count)]
        return [Rotor(math.cos(angle), math.sin(angle), first * (-1) ** index) for index, angle in enumerate(angles)]

    def _is_armed(self) -> bool:
        return self._turning is None and super()._is_armed()  # it calls itself armed during the test

    async def _abort(self) -> None:
        was_turning = self._turning is not None
        await super()._abort()
        if was_turning:
            await Until(lambda: not self._context.state.status.armed, _STEP_TIME / 3)


WIZARDS = (Accelerometer, Gyro, Level, Compass, Barometer, EscRange, MotorOrder, CameraWizard)
