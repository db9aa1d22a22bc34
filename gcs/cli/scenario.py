"""`gcs scenario`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.estimate import SetOption, parse_settings
from gcs.cli.output import JsonFlag, check_writable, print_result, write_file
from gcs.cli.parts import ControllerOption, EstimatorOption


def scenario(
    name: Annotated[str, typer.Argument(help="gps-hover, mocap-square, laser-corner, and so on.")],
    seed: Annotated[int, typer.Option(min=0, help="Picks the sensor errors, noise and gusts.")] = 0,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="RUN.csv", help="Save the flight.")] = None,
    airframe: Annotated[str, typer.Option(help="quad, quad-x, hexa, or a YAML file.")] = "quad",
    fault: Annotated[list[str] | None, typer.Option(metavar="NAME@START[+SECONDS]", help="May be repeated.")] = None,
    assignments: SetOption = None,
    estimator: EstimatorOption = "complementary",
    controller: ControllerOption = "nested",
    as_json: JsonFlag = False,
) -> None:
    """Fly one closed-loop scenario as fast as it runs, and report the tracking error."""

    from gcs.sim.scenarios import Injection, run_scenario

    if output:
        check_writable(output)
    run = run_scenario(
        name,
        seed,
        airframe,
        list(map(Injection.parse, fault or ())),
        parse_settings(assignments),
        estimator=estimator,
        controller=controller,
    )
    if output:
        write_file(output, run.as_csv())
    duration, across, upright = float(run.column("t")[-1]), run.worst_error("ne"), run.worst_error("d")
    result = {
        "scenario": name,
        "seed": seed,
        "duration_s": round(duration, 3),
        "max_horizontal_error_m": across,
        "max_vertical_error_m": upright,
        **run.figures,
        "events": run.events,
    }
    text = (
        f"{name}, seed {seed}: for {duration:.0f} s the true position stayed within {across:.3f} m of the"
        f" reference horizontally and {upright:.3f} m vertically."
    )
    text += "".join(f"\n{figure.replace('_', ' ')}: {value:.3g}" for figure, value in run.figures.items())
    print_result(result, text + f" The agent said: {'; '.join(run.events)}." * bool(fault), as_json)
