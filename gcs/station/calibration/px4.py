"""PX4's dialogues, which it conducts in status texts that begin with `[cal]`. Any of them can be lost."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gcs.calibration.accelerometer import fit_accelerometer
from gcs.calibration.correction import Correction
from gcs.calibration.coverage import CELLS
from gcs.calibration.magnetometer import residual_of
from gcs.calibration.poses import Pose, RestCollector
from gcs.calibration.quality import Finding, Grade, Unfit
from gcs.errors import NoAnswer, Refused
from gcs.geometry.rotors import Rotor
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.parameters.values import Value, differences
from gcs.station.calibration import figures, still
from gcs.station.calibration.camera import CameraWizard
from gcs.station.calibration.feed import FIELD, FORCE, RATE, TIME
from gcs.station.calibration.model import Deed, Figure, Kind, Outcome, View
from gcs.station.calibration.motors import LAPSE, MotorOrderWizard, esc_outcome
from gcs.station.calibration.watching import Tumble, pose_steps
from gcs.station.calibration.wizard import Setting, Wizard, calibration_command
from gcs.station.jobs import pause

_SIDES = {
    "down": Pose.LEVEL,
    "up": Pose.BACK,
    "left": Pose.LEFT,
    "right": Pose.RIGHT,
    "front": Pose.NOSE_DOWN,
    "back": Pose.NOSE_UP,
}
_SILENCE = 100.0  # s; it waits up to 90 s for a side
_START_TIME = 3.0  # s
_ATTEMPTS = 3
_STOP_TIME = 100.0  # s; it hears a cancel only between sides
_MOST_ROTORS = 12


class Dialogue:
    """What the texts have said so far."""

    def __init__(self) -> None:
        self.started = self.done = self.ended = self.wants_battery = False
        self.progress = 0.0
        self.failure = self.warning = ""
        self.side: Pose | None = None
        self.sides_done: set[Pose] = set()

    def hear(self, text: str) -> None:
        if not text.startswith("[cal] "):
            return
        text, self.started = text.removeprefix("[cal] ").strip(), True
        side = _SIDES.get(text.partition(" ")[0])
        if percent := re.search(r"<(\d{1,3})>", text):
            self.progress = min(int(percent[1]) / 100, 1.0)
        elif text.startswith("calibration done"):
            self.done = self.ended = True
        elif text.startswith(("calibration failed", "calibration cancelled")):
            self.failure, self.ended = self.failure or text, True
        elif text.startswith("pending:"):  # makes up for any "side done" that was lost
            self.side, self.sides_done = None, set(Pose) - {_SIDES.get(word) for word in text[8:].split()}
        elif side and text.endswith("orientation detected"):
            self.side, self.warning = side, ""
        elif side and "side done" in text:
            self.side, self.sides_done = None, self.sides_done | {side}
        elif text.startswith("detected"):
            self.warning = "The vehicle moved." * ("motion" in text)
        self.wants_battery = text.startswith("Connect battery")


class _Conversing(Wizard):
    _start: ClassVar[VehicleCommand]

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._dialogue, self._serial, self._heard_at = Dialogue(), 0, 0.0
        self._open = False

    async def _converse(self) -> dict[str, Value]:
        """Gives the values that PX4 has stored."""
        context, self._dialogue = self._context, Dialogue()
        self._serial = first = context.journal.serial
        self._open, self._heard_at = True, context.clock()
        await self._begin()
        while not self._listen().ended and context.clock() - self._heard_at < _SILENCE:
            self._watch()
            await self._wait(0.1)
        self._open = not self._dialogue.ended
        if self._dialogue.failure:
            causes = (text.removeprefix("[cal] ").strip() for text in context.complaints_since(first, False))
            raise Refused(f"PX4 says: {'; '.join(causes) or self._dialogue.failure}")
        values = await self._read()
        if not (self._dialogue.done or differences(values, self.before)):  # new values show that only the word was lost
            raise NoAnswer("PX4 has stopped reporting on the calibration")
        self._open = False
        return values

    async def _begin(self) -> None:
        for attempts_left in reversed(range(_ATTEMPTS)):  # it stays busy for a moment after the last calibration
            try:
                await self._command(self._start)
                return
            except Refused:  # a resend is refused precisely because the first copy worked
                if await self._wait(_START_TIME, lambda: self._listen().started):
                    return
                if not attempts_left:
                    self._open = False
                    raise

    def _listen(self) -> Dialogue:
        for line in self._context.journal.since(self._serial):
            self._serial = line.serial
            if line.from_vehicle and line.text.startswith("[cal]"):
                self._dialogue.hear(line.text)
                self._heard_at = line.time
        return self._dialogue

    def _watch(self) -> None:
        self.view = replace(self.view, progress=self._dialogue.progress)

    async def _abort(self) -> None:
        context, deadline = self._context, self._context.clock() + _STOP_TIME
        self.view = View("Stand the vehicle still. PX4 hears a cancel only when it has found a side.", deed=Deed.STAND)
        while self._open and not self._listen().ended and context.clock() < deadline:
            try:
                await self._command(calibration_command())
                break
            except Refused:  # its commander answers "busy" too, and may be the first
                await pause(context.autopilot.retry_interval)
        self._open = False


class _SixSides(_Conversing):
    saves_unasked = True

    def _guide(self, view: View, when_there: str, deed: Deed) -> View:
        dialogue = self._dialogue
        pose = dialogue.side or next((each for each in Pose if each not in dialogue.sides_done), Pose.LEVEL)
        instruction = (
            when_there if dialogue.side else f"Hold the vehicle {pose.words}, or in any pose that is still open."
        )
        view = replace(view, progress=dialogue.progress, steps=pose_steps(dialogue.sides_done), pose=pose)
        return replace(
            view, instruction=instruction, warning=dialogue.warning, deed=deed if dialogue.side else Deed.POSE
        )

    def _changes(self, values: dict[str, Value], name: str, pattern: str, factor: float, digits: int) -> Figure:
        old, new = (
            [each.get(pattern.format(axis), np.nan) * factor for axis in "XYZ"] for each in (self.before, values)
        )
        return figures.vector(name, old, new, digits)


def _unchecked(error: Unfit) -> Finding:
    return Finding(Grade.FAIR, f"PX4 accepts it, but Perch could not check it: {error}.", "Take each step more slowly.")


class Accelerometer(_SixSides):
    kind, _start = Kind.ACCELEROMETER, calibration_command(p5=1)
    names = ("CAL_ACC?_[XYZ]OFF", "CAL_ACC?_[XYZ]SCALE", "CAL_ACC?_ID", "CAL_ACC?_ROT", "CAL_ACC?_PRIO")

    async def _measure(self) -> Outcome:
        self._rests = RestCollector()
        self.feed.take()
        values = await self._converse()
        shown = [
            self._changes(values, "Offset, m/s²", "CAL_ACC0_{}OFF", 1, 3),
            self._changes(values, "Scale", "CAL_ACC0_{}SCALE", 1, 4),
        ]
        try:
            fit = fit_accelerometer(self._rests.rests)
        except Unfit as error:
            return Outcome(tuple(shown), (_unchecked(error),), values)
        checked = (
            figures.share("Residual of gravity", fit.before, fit.residual),
            figures.fact("Coverage", f"{len(fit.poses)} of {len(Pose)} poses"),
        )
        return Outcome((*checked, *shown), fit.findings, values)

    def _watch(self) -> None:
        rows = self.feed.take()
        self._rests.feed(rows[:, TIME], rows[:, FORCE], rows[:, RATE])
        self.view = self._guide(View(), "Keep it still.", Deed.POSE)


class Compass(_SixSides):
    kind, _start = Kind.COMPASS, calibration_command(p2=1)
    names = (
        "CAL_MAG?_[XYZ]OFF",
        "CAL_MAG?_[XYZ]SCALE",
        "CAL_MAG?_[XYZ]ODIAG",
        "CAL_MAG?_ID",
        "CAL_MAG?_ROT",
        "CAL_MAG?_PRIO",
    )
    preparation = "PX4 wants it held still in each of six poses, and then turned about the vertical."

    async def _measure(self) -> Outcome:
        self._tumble = tumble = Tumble(self._context.state)
        self.feed.take()
        values = await self._converse()
        offsets = self._changes(values, "Hard iron, µT", "CAL_MAG0_{}OFF", 100, 1)
        try:
            fit = tumble.fit_all()
        except Unfit as error:
            return Outcome((offsets,), (_unchecked(error),), values)
        shown = (
            figures.share("Residual of the field", residual_of(tumble.rows[:, FIELD], Correction.none()), fit.residual),
            figures.fact("Coverage", f"{fit.covered.sum()} of {CELLS} directions"),
            offsets,
            figures.share("By min/max: residual", None, fit.min_max.residual),
        )
        return Outcome(shown, tumble.findings(fit), values)

    def _watch(self) -> None:
        self._tumble.add(self.feed.take(), self._context.clock())
        self.view = self._guide(self._tumble.view(), "Turn it round and round about the vertical.", Deed.SPIN)


class _OnAccepting(_Conversing):
    async def _save(self, outcome: Outcome) -> Outcome:
        return replace(outcome, values=await self._converse())


class Gyro(_OnAccepting, still.GyroWizard):
    names, _start = ("CAL_GYRO?_[XYZ]OFF", "CAL_GYRO?_ID"), calibration_command(p1=1)


class Level(_OnAccepting, still.LevelWizard):
    names, _start = ("SENS_BOARD_[XY]_OFF",), calibration_command(p5=2)


class Barometer(_OnAccepting, still.BarometerWizard):
    names, _start = ("CAL_BARO?_OFF", "CAL_BARO?_ID"), calibration_command(p3=1)


class EscRange(_Conversing):
    kind, _start = Kind.ESC, calibration_command(p7=1)
    preparation = (
        "Power it by USB, with the battery off. PX4 holds full throttle for up to 20 s, with or without a link."
    )

    async def _measure(self) -> Outcome:
        await self._converse()
        return esc_outcome()

    def _watch(self) -> None:
        wanted = self._dialogue.wants_battery
        self.view = (
            View("Connect the battery now.", deed=Deed.CONNECT_BATTERY)
            if wanted
            else View("Listen for the ESCs' beeps.")
        )


class MotorOrder(MotorOrderWizard):
    async def _rotors(self) -> Sequence[Rotor]:
        count = min(int(await self._parameters.reading("CA_ROTOR_COUNT")), _MOST_ROTORS)
        names = [f"CA_ROTOR{index}_{term}" for index in range(count) for term in ("PX", "PY", "KM")]
        rows = np.array(list((await self._parameters.reading_all(names)).values()), float).reshape(-1, 3)
        if not count or not (reach := np.hypot(rows[:, 0], rows[:, 1]).max()) > 0:
            raise Refused("the vehicle's CA_ROTOR parameters place no rotors")
        return [Rotor(x / reach, y / reach, -1.0 if moment > 0 else 1.0) for x, y, moment in rows.tolist()]

    def _order(self, motor: int, throttle: float) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_ACTUATOR_TEST, throttle, LAPSE if throttle else 0, p5=motor)


WIZARDS = (Accelerometer, Gyro, Level, Compass, Barometer, EscRange, MotorOrder, CameraWizard)
