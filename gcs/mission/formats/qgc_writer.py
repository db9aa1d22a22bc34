"""Writes QGroundControl's JSON plan. Our own additions have keys that start with "perch", which others ignore."""

from collections.abc import Mapping
from typing import Any

from gcs.formats.json_tree import dump_json
from gcs.mission.editing import Block, blocks
from gcs.mission.fence import Circle, Fence, Polygon
from gcs.mission.formats.foreign import QGC, QGC_DEFAULTS, TRANSECTS, carried
from gcs.mission.formats.spans import span_json
from gcs.mission.model import Command, Foreign, Frame, MissionItem, plain_frame
from gcs.mission.plan import Plan

_HEIGHT_COPIES = ("Altitude", "AltitudeMode", "AMSLAltAboveTerrain")
_FRAME_OF_MODE = {1: Frame.ABOVE_HOME, 2: Frame.SEA_LEVEL, 3: Frame.SEA_LEVEL, 4: Frame.ABOVE_TERRAIN}


def _kept(foreign: Foreign | None) -> Mapping[str, Any]:
    return foreign.get(QGC, {}) if foreign else {}


def write(plan: Plan) -> tuple[str, list[str]]:
    kept, ids, home = _kept(plan.foreign), _jump_ids(plan), plan.home
    mission = {
        **QGC_DEFAULTS,
        **kept.get("mission", {}),
        "version": 2,
        # Other programs need the key. 0, 0 is how they say that there is no home.
        "plannedHomePosition": [home.lat, home.lon, home.alt] if home else [0, 0, 0],
        **({"perchIndoor": True} if plan.indoor else {}),
        **carried(plan.foreign),
        "items": [entry for block in blocks(plan) for entry in _entries(block, ids)],
    }
    rally = {"version": 2, "points": [[point.lat, point.lon, _above_home(point, plan)] for point in plan.rally]}
    if any(details := [_details(point) for point in plan.rally]):
        rally["perchDetails"] = details
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Perch",
        **kept.get("top", {}),
        "mission": mission,
        "geoFence": {**kept.get("geoFence", {}), **_fence(plan.fence)},
        "rallyPoints": {**kept.get("rallyPoints", {}), **rally},
    }
    other_frames = any(plain_frame(point.frame) != Frame.ABOVE_HOME and point.alt for point in plan.rally)
    return dump_json(document, indent=1) + "\n", ["rally height frames: they are now above home"] * other_frames


def _above_home(point: MissionItem, plan: Plan) -> float:
    absolute = plain_frame(point.frame) == Frame.SEA_LEVEL and point.alt
    return (point.alt - plan.home.alt if plan.home else 0.0) if absolute else point.alt


def _jump_ids(plan: Plan) -> list[int]:
    """The file's own, while they still rise and every jump has a target."""
    ids: list[Any] = [_kept(item.foreign).get("doJumpId") for item in plan.items]
    usable = all(type(each) is int and each > 0 for each in ids) and ids == sorted(set(ids))
    lost = any(item.command == Command.JUMP and item.params[0] not in range(1, len(ids) + 1) for item in plan.items)
    return ids if usable and not lost else list(range(1, len(ids) + 1))


def _entries(block: Block, ids: list[int]) -> list[dict[str, Any]]:
    entries = [_entry(item, ids[index], ids) for index, item in enumerate(block.items, block.start or 0)]
    if block.span and (source := dict(_kept(block.span.foreign))):
        if TRANSECTS in source:
            return [source | {TRANSECTS: {**source[TRANSECTS], "Items": entries}}]
        return [source | {"Items": entries}]
    if block.pattern:
        entries[0]["perchPattern"] = span_json(block.pattern, block.items)
    return entries


def _entry(item: MissionItem, jump_id: int, ids: list[int]) -> dict[str, Any]:
    params = list(item.numbers())
    if item.command == Command.JUMP and params[0] in range(1, len(ids) + 1):
        params[0] = ids[int(params[0]) - 1]
    kept = dict(_kept(item.foreign))
    if "Altitude" in kept and not _copies_agree(kept, item):  # QGroundControl would believe the old copy
        kept = {key: value for key, value in kept.items() if key not in _HEIGHT_COPIES}
    ours = {"type": "SimpleItem", "command": int(item.command), "frame": int(item.frame), "params": params}
    return kept | ours | {"autoContinue": item.autocontinue, "doJumpId": jump_id} | _details(item)


def _details(item: MissionItem) -> dict[str, Any]:
    return ({"perchNote": item.note} if item.note else {}) | carried(item.foreign)


def _copies_agree(kept: Mapping[str, Any], item: MissionItem) -> bool:
    mode = kept.get("AltitudeMode")
    frame = _FRAME_OF_MODE.get(mode, item.frame) if isinstance(mode, int) else item.frame
    height = kept.get("AMSLAltAboveTerrain" if mode == 3 else "Altitude")
    return plain_frame(frame) == plain_frame(item.frame) and height == item.alt


def _fence(fence: Fence) -> dict[str, Any]:
    polygons = [
        {
            "version": 1,
            **_kept(zone.foreign),
            **carried(zone.foreign),
            "inclusion": zone.keep_in,
            "polygon": [[p.lat, p.lon] for p in zone.points],
        }
        for zone in fence.zones
        if isinstance(zone, Polygon)
    ]
    circles = [
        {"version": 1, **_kept(zone.foreign), "inclusion": zone.keep_in}
        | {"circle": {"center": [zone.centre.lat, zone.centre.lon], "radius": zone.radius}}
        for zone in fence.zones
        if isinstance(zone, Circle)
    ]
    written: dict[str, Any] = {"version": 2, "polygons": polygons, "circles": circles}
    if point := fence.return_point:
        written["breachReturn"] = [point.lat, point.lon, point.alt]
    return written | ({"perchCeiling": fence.ceiling} if fence.ceiling else {})
