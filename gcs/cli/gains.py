"""`gcs gains`: the agent's gains on the simulated airframe."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.cli.output import JsonFlag, print_result, progress_printer
from gcs.cli.params.common import assignments, load
from gcs.errors import InputError

if TYPE_CHECKING:
    from gcs.mavlink.trials import Axis
    from gcs.sim.config import Airframe

app = typer.Typer(help="Try the agent's gains on the simulated airframe.", rich_markup_mode=None)

_AXES = "roll-rate, pitch-rate, yaw-rate, roll, pitch, yaw, north, east or height"
_Axis = Annotated[str, typer.Argument(help=f"{_AXES}.")]
_File = Annotated[Path | None, typer.Argument(help="The agent's parameters. The defaults stand for what it lacks.")]
_Set = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="May be repeated.")]
_Airframe = Annotated[str | None, typer.Option(help="quad, hexa or a YAML file; otherwise, as the parameters say.")]


@app.command()
def preview(
    axis: _Axis, file: _File = None, changes: _Set = None, airframe: _Airframe = None, as_json: JsonFlag = False
) -> None:
    """Fly a step, and give the loop's margins. Exits 1 if any loop is unstable."""
    result, text = _report(*_setting(axis, file, changes, airframe))
    print_result(result, text, as_json)
    if not result["stable"]:
        raise typer.Exit(1)


@app.command()
def suggest(
    axis: _Axis,
    file: _File = None,
    changes: _Set = None,
    airframe: _Airframe = None,
    phase_margin: Annotated[float, typer.Option(metavar="DEG", min=5, max=89)] = 45.0,
    gain_margin: Annotated[float, typer.Option(metavar="DB", min=1, max=40)] = 6.0,
    progress: Annotated[bool, typer.Option("--progress", help="Print percentages on standard error.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Search for the gains that follow a step best and keep the margins."""
    chosen, gains, frame = _setting(axis, file, changes, airframe)

    from gcs.analysis import preview

    found = preview.suggest(chosen, gains, frame, phase_margin, gain_margin, progress_printer(progress))
    (before, old), (after, new) = _report(chosen, gains, frame), _report(chosen, gains | found, frame)
    lines = [f"# Now: {old}", f"# Suggested: {new}"]
    text = "\n".join([line.replace("\n", "; ") for line in lines] + [f"{n},{value:g}" for n, value in found.items()])
    print_result({"params": found, "before": before, "after": after}, text, as_json)


def _setting(
    axis: str, file: Path | None, changes: list[str] | None, airframe: str | None
) -> tuple["Axis", dict[str, float], "Airframe"]:
    from gcs.mavlink.trials import Axis

    chosen = Axis.__members__.get(axis.upper().replace("-", "_"))
    if chosen is None:
        raise InputError(f"{axis}: no such axis; choose {_AXES}")
    stored, changed = load(file).values() if file else {}, assignments(changes or [])

    from gcs.analysis.loop_model import airframe_of
    from gcs.analysis.preview import default_parameters
    from gcs.sim.config import load_airframe

    parameters = default_parameters()
    if file and not stored.keys() & parameters.keys():
        raise InputError(f"{file}: it holds none of the agent's parameters")
    for name, value in ({name: stored[name] for name in stored.keys() & parameters.keys()} | changed).items():
        parameters.set(name, value)
    return chosen, dict(parameters), load_airframe(airframe) if airframe else airframe_of(parameters)


def _report(axis: "Axis", gains: dict[str, float], airframe: "Airframe") -> tuple[dict[str, Any], str]:
    from gcs.analysis.preview import preview

    flown = preview(axis, gains, airframe)
    found, step = flown.margins, flown.step
    result = {
        "stable": flown.instability is None,
        "gain_margin_db": found.gain,
        "phase_margin_deg": found.phase,
        "crossover_rad_s": found.crossover,
        "metrics": step and asdict(step.metrics),
        "step": step and {"t": step.times.round(4).tolist(), "response": step.response.round(4).tolist()},
        "problem": "; ".join(filter(None, (flown.instability, flown.problem))),
    }
    lines = [f"gain margin {found.gain:.1f} dB, phase margin {found.phase:.0f}° at {found.crossover:.3g} rad/s"]
    if step:
        rise, overshoot, settling, error = asdict(step.metrics).values()
        lines.append(f"rise {rise:.3f} s, overshoot {overshoot:.0%}, settling {settling:.2f} s, RMS error {error:.3g}")
    return result, "\n".join([*lines, *filter(None, (flown.instability, flown.problem))]).replace("nan s", "never")
