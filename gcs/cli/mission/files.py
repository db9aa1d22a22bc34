"""`gcs mission info` and `convert`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.cli.mission.options import OUTPUT_HELP, PlanArgument
from gcs.cli.output import JsonFlag, print_result, say

if TYPE_CHECKING:
    from gcs.mission import Plan
    from gcs.mission.fence import Zone


def info(file: PlanArgument, as_json: JsonFlag = False) -> None:
    """Show what a mission file holds."""
    from gcs.mission import Frame, read_plan
    from gcs.mission.indoor import in_metres
    from gcs.mission.model import command_title
    from gcs.mission.route import plan_route

    plan = read_plan(file)
    length, plan = plan_route(plan).length, in_metres(plan)
    result = {
        "home": asdict(plan.home) if plan.home else None,
        "items": [item.wire_fields() for item in plan.items],
        "fence": [_zone_fields(zone) for zone in plan.fence.zones],
        "ceiling_m": plan.fence.ceiling,
        "rally": [item.wire_fields() for item in plan.rally],
        "length_m": length,
        "warnings": plan.warnings,
    }
    home = plan.home
    lines = [f"Home: {home.lat:.7f}, {home.lon:.7f}, {home.alt:g} m" if home else "Home: none"]
    for number, item in enumerate(plan.items, 1):
        place = f"{item.lat:12.7f} {item.lon:12.7f}" if item.place else ""
        place += f" {item.alt:7g} m" if item.is_geographic else ""
        if item.frame == Frame.LOCAL:
            place = f"{item.lat:8.2f} N {item.lon:8.2f} E {0.0 - item.alt:7.2f} up"
        params = " ".join(f"{value:g}" for value in item.params)
        lines.append(f"{number:4}  {command_title(item.command):20} {place:>35}   {params}  {item.note}".rstrip())
    lines += [f"{summary(plan)}; {length:.0f} m", *(f"Warning: {warning}" for warning in plan.warnings)]
    print_result(result, "\n".join(lines), as_json)


def convert(
    source: PlanArgument, output: Annotated[Path, typer.Argument(help=OUTPUT_HELP)], as_json: JsonFlag = False
) -> None:
    """Write a mission file in another format."""
    from gcs.mission import read_plan

    save(read_plan(source), output, as_json)


def save(plan: "Plan", output: Path, as_json: bool) -> None:
    from gcs.mission import write_plan

    warnings = [*plan.warnings, *write_plan(plan, output)]
    for warning in warnings:
        say(f"Warning: {warning}")
    result = {"output": str(output), "items": len(plan.items), "warnings": warnings}
    print_result(result, f"Wrote {output}", as_json)


def summary(plan: "Plan") -> str:
    ceiling = f", a ceiling of {plan.fence.ceiling:g} m" if plan.fence.ceiling else ""
    return f"{len(plan.items)} items, {len(plan.fence.zones)} fence zones{ceiling}, {len(plan.rally)} rally points"


def _zone_fields(zone: "Zone") -> dict[str, Any]:
    radius = getattr(zone, "radius", None)
    points = [{"lat": point.lat, "lon": point.lon} for point in zone.points]
    shape = {"kind": "circle", **points[0], "radius": radius} if radius else {"kind": "polygon", "points": points}
    return {"keep_in": zone.keep_in, **shape}
