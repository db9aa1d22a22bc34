"""Which addresses may be called."""

import ipaddress
import os
from urllib.parse import urlsplit


def is_loopback(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def may_reach(url: str) -> bool:
    """With GCS_OFFLINE set, only loopback may be called."""
    return os.environ.get("GCS_OFFLINE", "0") in ("", "0") or is_loopback(url)
