"""The course that every calibration takes: measure, let the technician decide, save and read back, or put back."""

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from fnmatch import fnmatchcase
from typing import ClassVar

from gcs.calibration.quality import Grade
from gcs.errors import NoAnswer, PerchError, Refused
from gcs.mavlink.commands import CommandRefused, CommandRequest, VehicleCommand
from gcs.mavlink.dialect import Message, mav
from gcs.parameters.values import Value, differences
from gcs.station.calibration.feed import Feed
from gcs.station.calibration.model import Kind, Outcome, Stage, View
from gcs.station.calibration.records import Record, Records
from gcs.station.context import Context
from gcs.station.jobs import Until, pause
from gcs.station.parameters import Parameters

_SAMPLE_RATE, _RADIO_SAMPLE_RATE = 50, 25  # Hz
_SENSOR_SILENCE = 10.0  # s
_RETURN_TIME = 600.0  # s for a lost vehicle to come back and be put right
_EXPLANATION_TIME = 0.6  # s; reasons follow a refusal as status texts


@dataclass(frozen=True)
class Setting:
    context: Context
    parameters: Parameters
    records: Records


class Press(Enum):
    BACK = auto()
    FINISH = auto()
    ACCEPT = auto()
    OVERRULE = auto()


class _Cancelled(PerchError):
    pass


class Wizard(ABC):
    """It runs on the station's thread. Any thread may read it and press its buttons."""

    kind: ClassVar[Kind]
    names: ClassVar[Sequence[str]] = ()
    """Patterns of the parameters that hold this calibration."""
    preparation: ClassVar[str] = ""
    """What the technician should know first, beyond what holds for every firmware."""
    saves_unasked: ClassVar[bool] = False
    """The firmware's dialogue stores its result by itself. The old values are then put back until it is accepted."""

    def __init__(self, setting: Setting) -> None:
        self.stage, self.view = Stage.MEASURING, View()
        self.outcome: Outcome | None = None
        self.record: Record | None = None
        """Once it has been saved."""
        self.problem = ""
        """Why it failed."""
        self.remarks: tuple[str, ...] = ()
        """What the vehicle still asks for afterwards."""
        self.before: dict[str, Value] = {}
        self.feed = Feed(setting.context.firmware.imu_message, setting.context.firmware.pressure_message)
        self._context, self._parameters, self._records = setting.context, setting.parameters, setting.records
        self._presses: deque[Press] = deque(maxlen=1)
        self._cancelled = self._touched = False
        self._marker: Record | None = None

    @property
    def streams(self) -> dict[int, float]:
        """The messages that it needs, with their rates."""
        return {
            self.feed.message_id: _RADIO_SAMPLE_RATE if self._context.autopilot.routes.active.is_slow else _SAMPLE_RATE
        }

    def cancel(self) -> None:
        self._cancelled = True

    def back(self) -> None:
        """One step; from the result, it measures again."""
        self._presses.append(Press.BACK)

    def finish(self) -> None:
        """Ends the measuring with what there is."""
        self._presses.append(Press.FINISH)

    def accept(self, even_if_poor: bool = False) -> None:
        self._presses.append(Press.OVERRULE if even_if_poor else Press.ACCEPT)

    def needs_overruling(self, outcome: Outcome) -> bool:
        """A poor result that only goes on record does no harm."""
        return outcome.grade is Grade.POOR and not (self.kind.turns_motors and not outcome.values)

    def receive(self, message: Message, now: float) -> None:
        self.feed.receive(message, now)

    async def run(self) -> Record | None:
        """None if it was cancelled."""
        try:
            await self._conduct()
        except Exception as error:  # after a fault of our own too, the vehicle must be put back
            self.stage, self.problem = Stage.TIDYING, "" if isinstance(error, _Cancelled) else str(error)
            await self._tidy()
            if not isinstance(error, PerchError):
                raise
            if self.problem:
                raise Refused(self.problem) from None
        finally:
            self.stage = Stage.ENDED
        return self.record

    @abstractmethod
    async def _measure(self) -> Outcome: ...

    async def _abort(self) -> None:  # noqa: B027
        """Ends whatever `_measure` has begun on the vehicle."""

    async def _save(self, outcome: Outcome) -> Outcome:
        """Gives the outcome with the values that the vehicle now holds."""
        await self._write(outcome.values, f"{self.kind.value} calibration")
        return outcome

    async def _afterwards(self) -> None:  # noqa: B027
        """May fill `remarks`."""

    async def _conduct(self) -> None:
        self.before = await self._read()
        self._records.change()  # a calibration that cannot be recorded could not be restored
        while True:
            self.stage, self.view, self.outcome = Stage.MEASURING, View(), None
            self._presses.clear()
            if self.saves_unasked:
                self._touch()
            outcome = await self._measure()
            if self.saves_unasked:
                self.view = replace(self.view, instruction="Reading the result…", warning="", can_go_back=False)
                await self._put_back()
            self._presses.clear()
            self.outcome, self.stage = outcome, Stage.DECIDING
            if await self._is_accepted(outcome):
                break
        self.stage = Stage.SAVING
        self._touch()
        self.outcome = await self._save(outcome)
        record = Record(self.kind, time.time(), self.before, self.outcome)
        self._records.change(add=record, remove=self._marker)
        self.record, self._marker, self._touched = record, None, False
        with contextlib.suppress(PerchError):
            await self._afterwards()

    async def _is_accepted(self, outcome: Outcome) -> bool:
        while True:
            await self._wait(0.05)
            press = self._pressed()
            if press in (Press.BACK, Press.OVERRULE) or (press is Press.ACCEPT and not self.needs_overruling(outcome)):
                return press is not Press.BACK

    def _touch(self) -> None:
        """From here on the vehicle may change. The marker keeps its old values, should this program be killed."""
        self._touched = True
        if self._marker is None and self.before:
            marker = Record(self.kind, time.time(), self.before, None)
            self._records.change(add=marker)
            self._marker = marker

    async def _put_back(self) -> None:
        held = await self._read()
        changed = {name: self.before[name] for name in differences(held, self.before)}
        await self._write(changed, f"{self.kind.value} calibration not accepted")
        self._records.change(remove=self._marker)
        self._marker, self._touched = None, False

    async def _tidy(self) -> None:
        context, deadline = self._context, self._context.clock() + _RETURN_TIME
        while context.clock() < deadline:
            try:
                await self._abort()
                if self._touched:
                    await self._until_reachable(deadline)
                    await self._put_back()
                return
            except NoAnswer:
                await self._until_reachable(deadline)
            except PerchError:
                break
        self.problem = f"{self.problem or 'Cancelled'}. The vehicle may hold other values now: press Restore"

    async def _until_reachable(self, deadline: float) -> None:
        context = self._context
        await pause(0.1)
        await Until(lambda: context.connected and not context.state.status.armed, deadline - context.clock())

    async def _read(self) -> dict[str, Value]:
        if self.names and not self._parameters.table().complete:
            await self._parameters.downloading()
        return await self._parameters.reading_all(matching(self.names, self._parameters.known()))

    async def _write(self, values: Mapping[str, Value], reason: str) -> None:
        await write_and_verify(self._parameters, values, reason)

    def _pressed(self) -> Press | None:
        return self._presses.pop() if self._presses else None

    def _check(self) -> None:
        if self._cancelled:
            raise _Cancelled
        if self._is_lost():
            raise NoAnswer("the link was lost")
        if self._is_armed():
            raise Refused("the vehicle was armed")

    def _is_lost(self) -> bool:
        return not self._context.connected

    def _is_armed(self) -> bool:
        return self._context.state.status.armed

    async def _wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Every wait of a measurement goes through here, so that a cancel, a lost link or arming ends it."""
        deadline = self._context.clock() + seconds
        while True:
            await Until(until, min(0.05, max(deadline - self._context.clock(), 1e-3)))
            self._check()
            if (came := bool(until())) or self._context.clock() >= deadline:
                return came

    async def _samples_come(self, seconds: float = 0.1) -> None:
        """Waits at least that long, and for a new sample."""
        heard_at = self.feed.heard_at
        await self._wait(seconds)
        if not await self._wait(_SENSOR_SILENCE, lambda: self.feed.heard_at > heard_at):
            raise NoAnswer("the vehicle does not send its sensors' readings")

    async def _command(self, command: VehicleCommand, request: type[CommandRequest] = CommandRequest) -> None:
        serial = self._context.journal.serial
        try:
            await request(self._context.autopilot, command)
        except CommandRefused as refusal:
            await pause(_EXPLANATION_TIME)
            raise Refused("; ".join(self._context.complaints_since(serial, False)) or str(refusal)) from None

    def _send(self, command: VehicleCommand) -> None:
        peer = self._context.autopilot
        peer.send(command.to_message(peer.node, 0))


def calibration_command(**parameters: float) -> VehicleCommand:
    return VehicleCommand(mav.MAV_CMD_PREFLIGHT_CALIBRATION, **parameters)  # type: ignore[arg-type]


def matching(patterns: Sequence[str], names: Iterable[str]) -> list[str]:
    ordered = sorted(names)
    return [name for pattern in patterns for name in ordered if fnmatchcase(name, pattern)]


async def write_and_verify(parameters: Parameters, values: Mapping[str, Value], reason: str) -> None:
    """An echo shows that a value arrived. Reading it again shows that it stayed."""
    if not all(map(math.isfinite, values.values())):
        raise Refused("the result holds a value that is not a number")
    await parameters.writing_all(values, reason)
    if wrong := differences(await parameters.reading_all(list(values)), values):
        raise Refused(f"{', '.join(wrong)} read back differently")
