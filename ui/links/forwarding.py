"""Forwarding to another ground station: the form that starts it, and a card for each output."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QFrame, QLineEdit, QWidget

from gcs.errors import InputError
from gcs.station.forwarding import Forward

from ..desk import Desk
from ..widgets.buttons import Button
from ..widgets.labels import ElidedLabel, Label, Tone, sentence, set_tip
from ..widgets.layout import column, fill, row


class ForwardForm(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.address = QLineEdit(placeholderText="Any link, such as udpout:127.0.0.1:14551 or tcpin:5762")
        self.address.setAccessibleName("Address to forward to")
        self.address.returnPressed.connect(self._start)
        self.start = Button("Forward", self._start)
        self.commands = QCheckBox("Let it command the vehicles")
        set_tip(self.commands, "Otherwise it only watches, and cannot ask for parameters or the mission")
        fill(self, column(row((self.address, 1), self.start), self.commands))

    def _start(self) -> None:
        if not (address := self.address.text().strip()):
            self.address.setFocus()
            return
        try:
            forward = self._desk.station.forward(address, commands=self.commands.isChecked())
        except InputError as error:
            self._desk.tell(f"Forward failed: {error}", Tone.DANGER)
        else:
            self._desk.tell(f"Forwarding to {forward.name}")
            self.commands.setChecked(False)  # it is chosen for each output


class ForwardCard(QFrame):
    def __init__(self, desk: Desk, forward: Forward) -> None:
        super().__init__()
        self.setObjectName("Card")
        self._desk, self._forward = desk, forward
        title, self.status, self.traffic = ElidedLabel("value"), Label(wrap=True), Label(role="muted")
        title.display(f"Forwarding to {forward.name}")
        self.stop = Button("Stop", partial(desk.station.stop_forwarding, forward))
        fill(self, row((column(title, self.status, self.traffic), 1), self.stop), 11)

    def refresh(self) -> None:
        forward, link = self._forward, self._forward.link
        if forward.is_loop:
            self.status.display("Shut, because it leads back to this station. Use another port.", Tone.DANGER)
        elif link.problem:
            self.status.display(f"{sentence(link.problem)}. Trying again…", Tone.DANGER)
        elif forward.commands:
            self.status.display("Two-way: the other station can command the vehicles", Tone.WARNING)
        else:
            self.status.display("One-way: the other station only watches", Tone.GOOD)
        back = f"{forward.frames_passed_back:,} passed back" if forward.commands else "none passed back"
        replays = " · a replay is not forwarded" * any(each.replay for each in self._desk.station.connections)
        self.traffic.display(f"{forward.frames_sent:,} sent · {link.frames_received:,} heard · {back}{replays}")
