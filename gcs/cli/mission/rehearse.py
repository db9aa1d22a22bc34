"""`gcs mission rehearse`."""

from typing import Annotated

import typer

from gcs.cli.mission.options import PlanArgument, TerrainOption
from gcs.cli.output import JsonFlag, print_result, say


def rehearse(
    file: PlanArgument,
    wind: Annotated[float, typer.Option(metavar="M/S", help="Mean wind; gusts are 30 % of it.")] = 0.0,
    wind_from: Annotated[float, typer.Option(metavar="DEG", help="Where the wind comes from.")] = 0.0,
    airframe: Annotated[str, typer.Option(help="quad, quad-x, hexa, or a YAML file.")] = "quad",
    seed: Annotated[int, typer.Option(min=0, help="Picks the sensor errors, noise and gusts.")] = 0,
    terrain: TerrainOption = None,
    progress: Annotated[bool, typer.Option("--progress", help="Print percentages on standard error.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Fly a plan on the simulated agent. Exits 1 unless it is all flown, inside the fence and above the terrain."""
    from gcs.mission import read_plan
    from gcs.mission.terrain import Terrain

    plan, ground = read_plan(file), Terrain(terrain) if terrain else None

    from gcs.analysis import rehearsal
    from gcs.sim.config import load_airframe

    def report(share: float) -> None:
        if progress:
            say(f"{share:.0%}")

    flown = rehearsal.rehearse(plan, load_airframe(airframe), wind, wind_from, seed, ground, report)
    result = {
        "completed": flown.completed,
        "waypoints": flown.waypoints,
        "reached": flown.reached,
        "landed": flown.landed,
        "duration_s": round(flown.duration, 1),
        "distance_m": round(flown.distance, 1),
        "battery_left": round(flown.battery_left, 4),
        "fence_margin_m": flown.fence_margin and round(flown.fence_margin, 3),
        "photos": flown.photos,
        "events": flown.events,
        "path": [[round(t, 1), round(lat, 8), round(lon, 8), round(up, 3)] for t, lat, lon, up in flown.path.tolist()],
    }
    minutes, seconds = divmod(round(flown.duration), 60)
    lines = [
        f"{'Completed' if flown.completed else 'NOT completed'}: {flown.reached} of {flown.waypoints} waypoints",
        f"Time: {minutes} min {seconds} s, over {flown.distance:.0f} m",
        f"Battery left: {flown.battery_left:.0%}",
        "No fence" if flown.fence_margin is None else f"Least fence margin: {flown.fence_margin:.1f} m",
        *[f"Photos: {flown.photos}"] * bool(flown.photos),
    ]
    print_result(result, "\n".join(lines + flown.events), as_json)
    if not flown.completed:
        raise typer.Exit(1)
