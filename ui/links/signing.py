"""The station's signing key, and giving it to the chosen vehicle."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.mavlink.signing import Verdict
from gcs.station import keys
from gcs.station.rules import Order

from ..desk import Desk
from ..widgets.buttons import Button, HoldButton, set_available
from ..widgets.labels import Label, Tone
from ..widgets.layout import column, fill, row


class SigningPanel(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, self.state = desk, Label(wrap=True)
        self.passphrase = QLineEdit(
            echoMode=QLineEdit.EchoMode.Password, placeholderText="A passphrase, for the keyring"
        )
        self.passphrase.setAccessibleName("Signing passphrase")
        self.use = Button("Use", self._keep)
        self.on = HoldButton("Sign", lambda: desk.order(lambda vehicle: vehicle.host.set_signing(True)))
        self.off = HoldButton("Stop signing", lambda: desk.order(lambda vehicle: vehicle.host.set_signing(False)))
        fill(self, column(self.state, row((self.passphrase, 1), self.use, self.on, self.off)))

    def refresh(self) -> None:
        vehicle, has_key = self._desk.vehicle and self._desk.vehicle.host, self._desk.station.signing.key is not None
        verdict = vehicle.routes.active.connection.link.verdicts.get(vehicle.system_id) if vehicle else None
        states = {
            Verdict.GENUINE: ("The vehicle signs with your key.", Tone.GOOD),
            Verdict.FORGED: ("The vehicle signs with a key that you lack, and will ignore you.", Tone.DANGER),
            Verdict.UNSIGNED: ("The vehicle does not sign: whoever reaches the link can command it.", Tone.WARNING),
        }
        self.state.display(
            *states[verdict] if verdict else ("You have a key." if has_key else "You have no key.", Tone.PLAIN)
        )
        obstacle = vehicle.obstacle(Order.SIGNING) if vehicle else "no vehicle is connected"
        obstacle = obstacle or (None if has_key else "enter a passphrase first")
        signs = verdict is Verdict.GENUINE
        set_available(self.use, None if self.passphrase.text() else "type a passphrase", "Keep its key in the keyring")
        set_available(
            self.on, obstacle or ("it signs already" if signs else None), "Press and hold to send it the key, by cable"
        )
        set_available(
            self.off, obstacle or (None if signs else "it does not sign"), "Press and hold: it forgets the key"
        )

    def _keep(self) -> None:
        station, text = self._desk.station, self.passphrase.text()
        if (
            any(vehicle.state.status.armed and not vehicle.is_replay for vehicle in station.vehicles)
            and station.signing.key
        ):
            self._desk.tell("Land first: another key would cut you off", Tone.WARNING)
            return
        self.passphrase.clear()
        self._desk.in_background("Keeping the key", partial(keys.keep, text), partial(setattr, station.signing, "key"))
