"""`gcs mission check`."""

from typing import Annotated

import typer

from gcs.cli.mission.options import PlanArgument, TerrainOption
from gcs.cli.output import JsonFlag, print_result, say
from gcs.errors import InputError


def check(
    file: PlanArgument,
    firmware: Annotated[str | None, typer.Option(help="agent, ardupilot or px4.")] = None,
    terrain: TerrainOption = None,
    clearance: Annotated[float, typer.Option(metavar="M", help="Warn of less height over the terrain.")] = 10.0,
    as_json: JsonFlag = False,
) -> None:
    """Find what would go wrong with a plan. Exits 1 if there is an error; warnings do not count."""
    from gcs.mission import read_plan
    from gcs.mission.checks import check_plan
    from gcs.mission.findings import Level
    from gcs.mission.terrain import Terrain
    from gcs.station.firmware import BY_NAME

    if firmware is not None and firmware.lower() not in BY_NAME:
        raise InputError(f"--firmware {firmware}: choose from {', '.join(BY_NAME)}")
    if not 0 <= clearance <= 10_000:
        raise InputError(f"--clearance {clearance:g}: must be from 0 to 10000")
    plan = read_plan(file)
    for warning in plan.warnings:
        say(f"Warning: {warning}")
    abilities = BY_NAME[firmware.lower()].abilities if firmware else None
    findings = check_plan(plan, abilities, Terrain(terrain) if terrain else None, clearance)
    passed = not any(finding.level is Level.ERROR for finding in findings)
    listed = [{"level": f.level.value, "code": f.code, "item": f.item, "text": f.text} for f in findings]
    lines = [f"{f.level.value}: {f'item {f.item}: ' if f.item else ''}{f.text}" for f in findings] or ["Nothing found."]
    if unchecked := [name for name, given in (("--firmware", firmware), ("--terrain", terrain)) if not given]:
        lines.append(f"Give {' and '.join(unchecked)} to check more.")
    print_result({"ok": passed, "findings": listed}, "\n".join(lines), as_json)
    if not passed:
        raise typer.Exit(1)
