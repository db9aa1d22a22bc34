"""MAVLink's component metadata: a general JSON file that points to a JSON file of parameter descriptions."""

import contextlib
import json
import lzma
import math
from collections.abc import Iterable
from typing import Any

from gcs.errors import InputError
from gcs.formats.json_tree import Node, load_json
from gcs.parameters.description import Description
from gcs.text import printable

MAX_BYTES = 20_000_000

_PARAMETERS = 1  # COMP_METADATA_TYPE_PARAMETER
XZ_MARK = b"\xfd7zXZ\0"


def unpacked(content: bytes) -> str:
    """Either file may be compressed."""
    if content.startswith(XZ_MARK):
        unpacker = lzma.LZMADecompressor(memlimit=200_000_000)
        with contextlib.suppress(lzma.LZMAError):
            content = unpacker.decompress(content, MAX_BYTES + 1)
        if not unpacker.eof and len(content) <= MAX_BYTES:
            raise InputError("the compressed file is damaged, or cut short")
    if len(content) > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES / 1e6:g} MB")
    return content.decode("utf-8-sig", errors="replace")


def dump_general(uri: str, crc: int) -> bytes:
    return json.dumps({"version": 1, "metadataTypes": [{"type": _PARAMETERS, "uri": uri, "fileCrc": crc}]}).encode()


def parameter_sources(general: bytes) -> list[tuple[str, int | None]]:
    """The addresses of the descriptions, each with its checksum."""
    kinds = [kind for kind in load_json(unpacked(general)).each("metadataTypes") if kind["type"].whole() == _PARAMETERS]
    return [
        (printable(str(uri.value)), crc.whole() if (crc := kind.get(crc_key)) else None)
        for kind in kinds
        for uri_key, crc_key in (("uri", "fileCrc"), ("uriFallback", "fileCrcFallback"))
        if (uri := kind.get(uri_key))
    ]


def dump_descriptions(descriptions: Iterable[Description]) -> bytes:
    # The schema asks for version 2, but PX4 writes 1, and so stations take that.
    return lzma.compress(json.dumps({"version": 1, "parameters": list(map(_fields, descriptions))}).encode(), preset=1)


def _fields(each: Description) -> dict[str, Any]:
    fields = {
        "name": each.name, "type": "Int32" if each.is_integer else "Float", "shortDesc": each.summary,
        "longDesc": each.text, "units": each.unit, "default": each.default, "min": each.low, "max": each.high,
        "group": each.group, "category": each.category, "rebootRequired": each.needs_restart,
        "values": [{"value": value, "description": text} for value, text in each.choices.items()],
        "bitmask": [{"index": bit, "description": text} for bit, text in each.bits.items()],
    }  # fmt: skip
    return {key: value for key, value in fields.items() if value not in ("", [], None, math.inf, -math.inf)}


def parse_descriptions(root: Node) -> dict[str, Description]:
    return {each.name: each for each in map(_description, root["parameters"].elements())}


def _description(node: Node) -> Description:
    def text(key: str, of: Node = node) -> str:
        return printable(str(child.value)) if (child := of.get(key)) else ""

    def number(key: str, otherwise: float) -> float:
        return child.number() if (child := node.get(key)) else otherwise

    is_integer, default = "int" in text("type").lower(), number("default", math.nan)
    return Description(
        name=printable(str(node["name"].value)),
        summary=text("shortDesc"),
        text=text("longDesc"),
        unit=text("units"),
        low=number("min", -math.inf),
        high=number("max", math.inf),
        default=None if not math.isfinite(default) else int(default) if is_integer else default,
        choices={each["value"].number(): text("description", each) for each in node.each("values")},
        bits={bit: text("description", e) for e in node.each("bitmask") if 0 <= (bit := e["index"].whole()) < 32},
        group=text("group"),
        category=text("category"),
        is_integer=is_integer,
        needs_restart=node.flag("rebootRequired", False),
        read_only=node.flag("readOnly", False),
        volatile=node.flag("volatile", False),
    )
