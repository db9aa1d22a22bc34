"""Descriptions from a file: ArduPilot's apm.pdef.xml or apm.pdef.json, or a component's parameters.json."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from gcs.errors import InputError, os_reason
from gcs.formats.json_tree import Node, load_json
from gcs.formats.xml_tree import load_xml
from gcs.parameters.component_metadata import MAX_BYTES, XZ_MARK, parse_descriptions, unpacked
from gcs.parameters.description import Description
from gcs.text import parse_number, printable, read_text


def read_definitions(path: Path) -> dict[str, Description]:
    try:
        with path.open("rb") as file:
            packed = file.read(MAX_BYTES) if file.peek(len(XZ_MARK)).startswith(XZ_MARK) else None
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    text = "" if packed else read_text(path, MAX_BYTES)
    try:
        return parse_definitions(unpacked(packed) if packed else text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_definitions(text: str) -> dict[str, Description]:
    found: dict[str, Description] = {}
    start = text.lstrip()[:1]
    if start == "<":
        for each in _from_xml(load_xml(text)):
            found.setdefault(each.name, each)  # a helicopter's gains follow the multirotor's, under the same names
    elif start == "{":
        root = load_json(text)
        found = parse_descriptions(root) if root.get("parameters") else {each.name: each for each in _from_json(root)}
    if not found:
        raise InputError("no parameter definitions: expected apm.pdef.xml, apm.pdef.json or parameters.json")
    return found


def _from_xml(root: Element) -> Iterator[Description]:
    for param in root.iter("param"):
        vehicle, _, name = param.get("name", "").rpartition(":")
        if vehicle and "copter" not in vehicle.lower():
            continue
        fields: dict[str, Any] = {field.get("name", ""): field.text or "" for field in param.iter("field")}
        bits = (bit.partition(":")[::2] for bit in fields.get("Bitmask", "").split(","))
        yield _description(
            name,
            fields | {"DisplayName": param.get("humanName", ""), "Description": param.get("documentation", "")},
            fields.get("Range", "").split(),
            [(value.get("code", ""), value.text or "") for value in param.iter("value")],
            bits,
        )


def _from_json(root: Node) -> Iterator[Description]:
    for group in root.others("json"):
        for name in root[group].members():
            node = root[group][name]
            limits, values, bits = (
                n.members() if (n := node.get(key)) else {} for key in ("Range", "Values", "Bitmask")
            )
            # In this form a helicopter's ranges have replaced the multirotor's.
            limits = {} if "heli" in str(node.members().get("path")).lower() else limits
            pair = [limits.get("low"), limits.get("high")]
            yield _description(name, node.members(), pair, values.items(), bits.items())


def _description(
    name: str,
    fields: Mapping[str, Any],
    limits: list[Any],
    values: Iterable[tuple[str, Any]],
    bits: Iterable[tuple[str, Any]],
) -> Description:
    def text(key: str) -> str:
        return printable(str(fields.get(key, "")))

    numbers = [number for limit in limits if (number := parse_number(str(limit))) is not None]
    low, high = numbers if len(numbers) == 2 and numbers[0] <= numbers[1] else (-math.inf, math.inf)
    return Description(
        printable(name),
        text("DisplayName"),
        text("Description"),
        text("Units"),
        low,
        high,
        choices=_numbered(values),
        bits={int(bit): words for bit, words in _numbered(bits).items() if bit in range(32)},
        needs_restart=text("RebootRequired").lower() == "true",
        read_only=text("ReadOnly").lower() == "true",
        volatile=text("Volatile").lower() == "true",
    )


def _numbered(pairs: Iterable[tuple[str, Any]]) -> dict[float, str]:
    return {number: printable(str(words)) for code, words in pairs if (number := parse_number(code)) is not None}
