"""The station's signing key, and giving it to a vehicle."""

import os

from gcs import credentials
from gcs.errors import NoAnswer, PerchError, Refused
from gcs.mavlink.dialect import mav
from gcs.mavlink.signing import Signing, Verdict, key_from
from gcs.network import is_loopback
from gcs.station.context import Context
from gcs.station.jobs import Until
from gcs.station.rules import Order, require
from gcs.storage import data_folder, write_atomically

VARIABLE = credentials.variable("signing", "key")

_ATTEMPTS = 4
_WAIT = 2.0  # s
_NO_KEY = bytes(32)


def load() -> Signing:
    """The keyring may ask the user, so it is opened only if a key has been put there."""
    signing = Signing(data_folder() / "signing.json")
    if os.environ.get(VARIABLE) or (data_folder() / "signing-key-in-keyring").exists():
        text = credentials.find("signing", "key")
        signing.key = key_from(text) if text else None
    return signing


def keep(text: str) -> bytes:
    key = key_from(text.strip())
    credentials.keep("signing", "key", key.hex())
    try:
        write_atomically(data_folder() / "signing-key-in-keyring", b"")
    except OSError as error:
        raise PerchError(f"{error.filename}: {error.strerror}") from None
    return key


def is_private(context: Context) -> bool:
    """A cable or this computer, as far as an address can tell. Telemetry radios run below 115,200 baud."""
    route = context.autopilot.routes.active
    _, _, place = route.connection.name.partition(":")
    is_serial = route.connection.link.bytes_per_second < float("inf")
    return not route.is_slow if is_serial else place.isdigit() or is_loopback(f"//{place.removeprefix('//')}")


async def set_up(context: Context, on: bool, trusted: bool) -> None:
    """Done when the vehicle's own frames show it."""
    require(context, Order.SIGNING)
    peer, link = context.autopilot, context.autopilot.routes.active.connection.link
    if (signing := link.signing) is None or signing.key is None:
        raise Refused(f"there is no key: enter a passphrase, or set {VARIABLE}")
    if on and not (trusted or is_private(context)):
        raise Refused("the key travels in the clear, so send it over a cable")
    wanted, system = Verdict.GENUINE if on else Verdict.UNSIGNED, peer.node.system
    for _ in range(_ATTEMPTS):
        if link.verdicts.get(system) is wanted:
            if not on:
                link.signers.discard(system)
            return
        key, stamp = (signing.key, signing.now()) if on else (_NO_KEY, 0)
        link.send(mav.MAVLink_setup_signing_message(*peer.node, list(key), stamp))
        await Until(lambda: link.verdicts.get(system) is wanted, _WAIT)
    heard = link.verdicts.get(system, Verdict.UNSIGNED)
    raise NoAnswer(f"its frames are still {heard.value}; PX4 1.14 cannot sign, except through the companion")
