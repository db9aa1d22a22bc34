"""One vehicle's calibrations: which can be done, which have been, and going back to the one before."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gcs.errors import Refused, os_reason
from gcs.mavlink.dialect import Message
from gcs.mavlink.text import Severity
from gcs.parameters.values import Value, differences
from gcs.station.calibration import report
from gcs.station.calibration.model import Kind, Outcome, Stage
from gcs.station.calibration.records import Record, Records
from gcs.station.calibration.wizard import Setting, Wizard, matching, write_and_verify
from gcs.station.context import Context
from gcs.station.jobs import Job, Runner, Until
from gcs.station.parameters import Parameters
from gcs.station.rules import Order, obstacle, require
from gcs.storage import write_atomically

_WATCH_PERIOD = 0.1  # s


@dataclass(frozen=True)
class Status:
    record: Record | None
    """The one whose values the vehicle holds."""
    is_set: bool
    """It holds some calibration, perhaps made elsewhere."""
    previous: Mapping[str, Value]
    """What Restore would write."""
    interrupted: bool = False


class Calibrations:
    def __init__(self, context: Context, runner: Runner, parameters: Parameters) -> None:
        self.wizard: Wizard | None = None
        """The newest, running or not."""
        self.records: Records | None = None
        """None until the vehicle has said who it is."""
        self._context, self._runner, self._parameters = context, runner, parameters

    @property
    def is_running(self) -> bool:
        return self.wizard is not None and self.wizard.stage is not Stage.ENDED

    @property
    def streams(self) -> dict[int, float]:
        return self.wizard.streams if self.wizard and self.is_running else {}

    @property
    def report_path(self) -> Path | None:
        return self.records.path.with_suffix(".html") if self.records and self.records.all else None

    def wizard_for(self, kind: Kind) -> type[Wizard] | None:
        module = self._context.firmware.calibration_module  # imported late, as the fits bring scipy with them
        wizards: tuple[type[Wizard], ...] = import_module(f"{__package__}.{module}").WIZARDS if module else ()
        return next((each for each in wizards if each.kind is kind), None)

    def obstacle(self, kind: Kind) -> str | None:
        if reason := obstacle(self._context, Order.CALIBRATE):
            return reason
        if self.wizard_for(kind) is None:
            return f"{self._context.firmware.name} cannot do this with motors that stop when the link is lost"
        return "the vehicle has not said who it is yet" if self.records is None else self.records.problem

    def start(self, kind: Kind, *, made_safe: bool = False, **options: Any) -> Job[Record | None]:
        """`made_safe` says that the propellers are off, or for the interference, that the vehicle is tied down."""
        wizard_type, reason = self.wizard_for(kind), self.obstacle(kind)
        if reason or wizard_type is None or self.records is None:
            raise Refused(reason)
        if kind.turns_motors and not made_safe:
            raise Refused("the motors will turn: confirm that the vehicle is safe")
        self.wizard = wizard = wizard_type(Setting(self._context, self._parameters, self.records), **options)
        self._context.state.calibrating = True

        async def conduct(_: object) -> Record | None:
            try:
                return await wizard.run()
            finally:
                self._context.state.calibrating = False
                self._write_report()

        # The caller gets a job that only watches: cancelling the wizard's own would skip putting the vehicle back.
        inner = self._runner.submit("Calibrate", conduct)

        async def watch(job: Job[Any]) -> Record | None:
            while not await Until(inner.done, _WATCH_PERIOD):
                job.stage = wizard.stage.value
            return inner.result()

        job = self._runner.submit(f"{kind.value} calibration", watch)
        job.add_done_callback(lambda _: wizard.cancel())
        return job

    def status(self, kind: Kind) -> Status:
        wizard, table = self.wizard_for(kind), self._parameters.table()
        held = {name: table.value(name) or 0 for name in matching(wizard.names if wizard else (), table.values())}
        lasting = {name: value for name, value in held.items() if not self._parameters.is_volatile(name)}
        records = self.records.of(kind) if self.records else []
        if records and records[0].outcome is None and not self.is_running and differences(lasting, records[0].before):
            return Status(None, True, records[0].before, interrupted=True)
        record = next((r for r in records if r.outcome and not differences(lasting, r.outcome.values)), None)
        defaults = {name: default for name in held if (default := table.description(name).default) is not None}
        is_set = bool(differences(held, defaults)) or (not defaults and any(held.values()))
        previous = {name: record.before[name] for name in differences(lasting, record.before)} if record else {}
        if record and record.restored:  # it stands for the one that it put back
            earlier = (
                r for r in records if r.outcome and not r.restored and not differences(lasting, r.outcome.values)
            )
            record = next(earlier, None)
        return Status(record, is_set, previous)

    def restore(self, kind: Kind) -> Job[None]:
        """Writes the values from before the calibration that the vehicle holds. Doing it again goes forward again."""

        async def run(_: object) -> None:
            require(self._context, Order.CALIBRATE)
            if not self._parameters.table().complete:
                await self._parameters.downloading()
            wizard, previous = self.wizard_for(kind), self.status(kind).previous
            if not (previous and wizard and self.records):
                raise Refused("there is no earlier calibration to restore")
            held = await self._parameters.reading_all(matching(wizard.names, self._parameters.known()))
            await write_and_verify(self._parameters, previous, f"{kind.value} calibration restored")
            self.records.change(
                add=Record(kind, time.time(), held, Outcome((), (), {**held, **previous}), restored=True)
            )
            self._write_report()

        return self._runner.submit(f"Restore: {kind.value.lower()}", run)

    def receive(self, message: Message, now: float) -> None:
        if self.wizard and self.is_running:
            self.wizard.receive(message, now)

    def tick(self) -> None:
        if self.records is None and (folder := self._parameters.logbook.folder):
            self.records = Records(folder / "calibration.json")

    def _write_report(self) -> None:
        if self.records and (path := self.report_path):
            try:
                write_atomically(path, report.as_html(self._context.identity, self.records.all).encode())
            except OSError as error:
                self._context.note(Severity.ERROR, f"{path}: {os_reason(error)}")
