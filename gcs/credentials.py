"""Secrets live in the environment or the system's keyring, and in no file of ours."""

import os
import re

from gcs.errors import PerchError

_SERVICE = "perch"


def variable(owner: str, name: str) -> str:
    return re.sub(r"\W", "_", f"GCS_{owner}_{name}").upper()


def find(owner: str, name: str) -> str | None:
    """The environment comes first. The keyring may ask the user, so this can take long."""
    if value := os.environ.get(variable(owner, name), "").strip():
        return value
    import keyring

    try:
        return keyring.get_password(_SERVICE, f"{owner}/{name}")
    except Exception:  # noqa: BLE001 - each back end has errors of its own, and all mean "not there"
        return None


def keep(owner: str, name: str, value: str) -> None:
    import keyring

    try:
        if type(keyring.get_keyring()).__module__.startswith("keyrings.alt"):  # those are files
            raise PermissionError
        keyring.set_password(_SERVICE, f"{owner}/{name}", value.strip())
    except Exception:  # noqa: BLE001
        raise PerchError(f"there is no usable system keyring; set {variable(owner, name)} instead") from None
