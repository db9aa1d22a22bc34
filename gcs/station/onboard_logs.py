"""The flight logs that a vehicle keeps."""

from gcs.errors import Refused
from gcs.mavlink.log_client import LogDownload, LogEntry, LogList
from gcs.station.context import Context
from gcs.station.jobs import Job, Runner
from gcs.station.rules import Order, require

_GROUP = "logs"
_UNFLUSHED = 65536  # bytes; ArduCopter lists an open log now by what it has written, now by what is on the card


class OnboardLogs:
    def __init__(self, context: Context, runner: Runner) -> None:
        self._context, self._runner = context, runner

    def list(self) -> Job[list[LogEntry]]:
        """Oldest first."""

        async def run(_: object) -> list[LogEntry]:
            require(self._context, Order.LOGS)
            return await LogList(self._context.autopilot)

        return self._runner.submit("List logs", run, _GROUP)

    def download(self, entry: LogEntry) -> Job[bytes]:
        async def run(job: Job[bytes]) -> bytes:
            require(self._context, Order.LOGS)
            # PX4 serves only after a listing, and numbers shift when an old log is deleted.
            listed = {each.number: each for each in await LogList(self._context.autopilot)}.get(entry.number)
            if listed is None or listed.size < entry.size - min(_UNFLUSHED, entry.size // 10):
                raise Refused(f"log {entry.number} is no longer on the vehicle; list them again")
            job.stage = f"{listed.size / 1e6:.1f} MB"
            return await LogDownload(self._context.autopilot, listed)

        return self._runner.submit(f"Download log {entry.number}", run, _GROUP)


def ending_for(content: bytes) -> str:
    return ".ulg" if content.startswith(b"ULog") else ".bin"
