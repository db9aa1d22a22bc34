"""The Remote page. Its remote and its cockpit go on working while another page is shown."""

from PySide6.QtWidgets import QWidget

from gcs.station.remote.request import Request
from gcs.station.remote.service import Remote
from gcs.station.sticks.cockpit import Cockpit

from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..widgets.labels import ElidedLabel, Tone
from ..widgets.layout import fill
from ..widgets.views import Views
from .inbox import Inbox
from .keyboard import Keyboard
from .setup import SetUp
from .sticks import SticksView, sticks_state


class RemotePage(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer) -> None:
        super().__init__()
        self._desk, self.remote, self.cockpit = desk, Remote(desk.station), Cockpit(desk.station.clock)
        self.keyboard = Keyboard(self.cockpit, self)
        self.inbox, self.set_up = Inbox(desk, tiles, self.remote), SetUp(desk, self.remote)
        self.sticks, self.status = SticksView(desk, self.cockpit), ElidedLabel("muted")
        self.views = Views(
            self.status,
            (self.inbox, "inbox-arrow-down-outline", "Inbox", "Commands, approvals and the console"),
            (self.set_up, "cog-outline", "Set-up", "Channels, senders and limits"),
            (self.sticks, "gamepad-variant-outline", "Sticks", "Fly by gamepad or keyboard"),
        )
        self._announced: Request | None = None
        fill(self, self.views)

    def start(self) -> None:
        self.remote.start()
        self.cockpit.start()

    def stop(self) -> None:
        self.keyboard.listen(False)
        self.cockpit.close()
        self.remote.close()

    def tend(self) -> None:
        """On every frame, whichever page is shown."""
        desk, waiting = self._desk, self.remote.waiting
        self.remote.chosen = self.cockpit.vehicle = desk.vehicle
        self.keyboard.tend()
        while self.cockpit.jobs:
            job = self.cockpit.jobs.popleft()
            desk.order(lambda _, job=job: job)  # type: ignore[misc]
        if waiting and waiting is not self._announced and not self.inbox.isVisible():
            desk.tell(f"A command from {waiting.post.sender_name} waits for you on the Remote page", Tone.WARNING, 30)
        self._announced = waiting

    @property
    def banner(self) -> tuple[str, Tone]:
        """What must be seen from every page."""
        if self.remote.waiting:
            return "A remote command is waiting", Tone.WARNING
        return sticks_state(self.cockpit)

    def animate(self) -> None:
        self.views.animate()

    def refresh(self) -> None:
        self.status.display(*self._status())
        self.views.refresh()

    def _status(self) -> tuple[str, Tone]:
        remote = self.remote
        troubles = (f"{name}: {each.problem}" for name, each in remote.couriers.items() if each.problem)
        if trouble := self.set_up.problem or remote.problem or next(troubles, ""):
            return trouble, Tone.DANGER
        accounts = ", ".join(each.line.account for each in remote.couriers.values() if each.line)
        listening = f"Listening as {accounts}" if accounts else "Only the console is on"
        if not remote.settings.unattended:
            return f"{listening}. Each movement waits for your approval.", Tone.PLAIN
        if remote.authority.suspended:
            return f"{listening}. You have taken over, so movements wait for your approval.", Tone.PLAIN
        return f"{listening}. UNATTENDED: movements start without approval.", Tone.WARNING
