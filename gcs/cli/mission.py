"""`gcs mission`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.output import JsonFlag, print_result

app = typer.Typer(help="Work with mission files.", rich_markup_mode=None)


@app.command()
def info(
    file: Annotated[Path, typer.Argument(help="A QGroundControl .plan or a QGC WPL file.")],
    as_json: JsonFlag = False,
) -> None:
    """Show what a mission file holds."""
    from gcs.mission.files import read_plan
    from gcs.mission.model import command_title

    plan = read_plan(file)
    length = plan.length
    result = {
        "home": asdict(plan.home) if plan.home else None,
        "items": [asdict(item) for item in plan.items],
        "fence": [asdict(item) for item in plan.fence],
        "rally": [asdict(item) for item in plan.rally],
        "length_m": length,
        "warnings": plan.warnings,
    }
    home = plan.home
    lines = [f"Home: {home.lat:.7f}, {home.lon:.7f}, {home.alt:g} m" if home else "Home: none"]
    for number, item in enumerate(plan.items, 1):
        place = f"{item.lat:12.7f} {item.lon:12.7f}" if item.place else " " * 25
        height = f"{item.alt:7g} m" if item.is_geographic else " " * 9
        params = " ".join(f"{value:g}" for value in item.params)
        lines.append(f"{number:4}  {command_title(item.command):20} {place} {height}   {params}")
    lines.append(f"{length:.0f} m, {len(plan.fence)} fence points, {len(plan.rally)} rally points")
    print_result(result, "\n".join(lines + [f"Warning: {warning}" for warning in plan.warnings]), as_json)
