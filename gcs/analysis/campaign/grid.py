"""Turns a spec into its flights, and refuses its mistakes before any of them flies."""

import contextlib
import difflib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TypeVar

from gcs.analysis import rehearsal
from gcs.analysis.campaign.flight import Flight, Setup, digest_of
from gcs.analysis.campaign.flying import MISSION_FIGURES
from gcs.analysis.campaign.spec import MAX_FLIGHTS, Spec, Success, WindChoice
from gcs.errors import InputError, PerchError
from gcs.formats.cells import number_text
from gcs.formats.yaml_model import read_model
from gcs.mission import Plan, read_plan
from gcs.onboard.parameters import Tunable
from gcs.sim.config import Airframe, Wind, World, load_airframe, load_world
from gcs.sim.scenarios import Injection, find_scenario
from gcs.sim.simulation import Simulation
from gcs.text import printable, quoted

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Campaign:
    path: Path
    title: str
    flights: list[Flight]
    """Seed by seed, so that a campaign that is cut short has tried every setup."""
    success: Success

    def find(self, name: str) -> Flight:
        for flight in self.flights:
            if flight.name == name:
                return flight
        raise InputError(f"{self.path}: has no flight {quoted(name)}; the spec or one of its files may have changed")


def read_campaign(path: Path) -> Campaign:
    spec = read_model(Spec, path)
    with _at(str(path)):
        _check_size(spec)
        seeds = _axis("seeds", ((str(seed), seed) for seed in spec.seeds.values))
        setups = list(_setups(spec, path.parent))
    flights = [Flight(setup, seed) for seed in seeds.values() for setup in setups]
    return Campaign(path, printable(spec.scenario or spec.mission or ""), flights, spec.success)


@contextlib.contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except PerchError as error:
        raise InputError(printable(f"{place}: {error}")) from None


def _check_size(spec: Spec) -> None:
    axes = (spec.seeds.values, spec.airframes, spec.worlds, spec.winds, spec.faults, *spec.gains.values())
    sizes = [len(axis) for axis in axes if axis and len(axis) > 1]
    if math.prod(sizes) > MAX_FLIGHTS:
        raise InputError(f"its axes make {' × '.join(map(str, sizes))} flights, and the limit is {MAX_FLIGHTS:,}")


def _axis(place: str, choices: Iterable[tuple[str, _Value]]) -> dict[str, _Value]:
    """By label. A flight that counted twice would make the rate look surer than it is."""
    axis, seen = dict[str, _Value](), dict[str, str]()
    for label, value in choices:
        if (earlier := seen.get(repr(value))) is not None:
            raise InputError(f"{place}: {label} " + ("is given twice" if label == earlier else f"is also {earlier}"))
        axis[label], seen[repr(value)] = value, label
    return axis


def _setups(spec: Spec, folder: Path) -> Iterator[Setup]:
    task, usual_world = _task(spec, folder)
    airframes = _axis("airframes", _loaded("airframes", spec.airframes, load_airframe, folder))
    worlds = _axis("worlds", _loaded("worlds", spec.worlds or [usual_world], load_world, folder))
    faults = _axis("faults", map(_faults, spec.faults))
    gains = [_axis(f"gains.{name}", ((number_text(v), v) for v in values)) for name, values in spec.gains.items()]
    task_digest = digest_of(
        task if isinstance(task, str) else (task.items, task.home, task.fence, task.rally, task.indoor)
    )
    for (airframe_name, airframe), (world_name, base) in product(airframes.items(), worlds.items()):
        with _at(f"{airframe_name} in {world_name}"):
            declarations = Simulation(airframe, base, 0).agent.parameters.declarations
        _check_parameters(spec, declarations)
        own_wind = [("the world's", base.wind)]
        winds = _axis("winds", [_wind(choice, base.wind) for choice in spec.winds] if spec.winds else own_wind)
        for wind, fault, *values in product(winds, faults, *gains):
            point = dict(zip(spec.gains, values, strict=True))
            chosen = dict(sorted((spec.parameters | {name: float(text) for name, text in point.items()}).items()))
            world = base.model_copy(update={"wind": winds[wind], "parameters": base.parameters | chosen})
            labels = {"airframe": airframe_name, "world": world_name, "wind": wind, "faults": fault, **point}
            digest = _digest(task_digest, airframe, world, faults[fault], chosen)
            yield Setup(task, airframe, world, faults[fault], chosen, labels, digest)


def _digest(
    task: str, airframe: Airframe, world: World, faults: Iterable[Injection], chosen: Mapping[str, float]
) -> str:
    injections = [(each.fault.spelling, each.start, each.seconds) for each in faults]
    return digest_of(task, airframe.model_dump_json(), world.model_dump_json(), injections, chosen)


def _task(spec: Spec, folder: Path) -> tuple[str | Plan, str]:
    """With the world that it usually flies in."""
    if spec.mission is None:
        with _at("scenario"):
            return spec.scenario or "", find_scenario(spec.scenario or "").world
    with _at("mission"):
        plan = read_plan(folder / spec.mission)
        rehearsal.check_flyable(plan)
    if unknown := [name for name in spec.success.figures if name not in MISSION_FIGURES]:
        raise InputError(f"success.figures: a mission has no {quoted(unknown[0])}, only {', '.join(MISSION_FIGURES)}")
    return plan, rehearsal.usual_world(plan)


def _loaded(place: str, names: list[str], load: Callable[[str], _Value], folder: Path) -> Iterator[tuple[str, _Value]]:
    for name in names:
        is_file = Path(name).suffix or Path(name).name != name
        with _at(place):
            value = load(str(folder / name) if is_file else name)
        yield printable(name), value


def _faults(texts: list[str | None]) -> tuple[str, tuple[Injection, ...]]:
    names = [text.strip().lower() for text in texts if text and text.strip().lower() != "none"]
    return " and ".join(names) or "none", tuple(Injection.parse(name, "faults:") for name in names)


def _wind(choice: WindChoice, usual: Wind) -> tuple[str, Wind]:
    label = f"{number_text(choice.speed)} m/s"
    wind = rehearsal.gusty(choice.speed, usual.from_deg if choice.from_deg is None else choice.from_deg % 360)
    if choice.from_deg is not None:
        label += f" from {number_text(choice.from_deg)}°"
    if choice.gusts is not None:
        label, wind = f"{label}, gusts {number_text(choice.gusts)}", wind.model_copy(update={"gusts": choice.gusts})
    return label, wind


def _check_parameters(spec: Spec, declarations: Mapping[str, Tunable]) -> None:
    if both := sorted(spec.parameters.keys() & spec.gains.keys()):
        raise InputError(f"gains: {both[0]} is also fixed under parameters")
    fixed = {name: [value] for name, value in spec.parameters.items()}
    for place, choices in (("parameters", fixed), ("gains", spec.gains)):
        with _at(place):
            for name, values in choices.items():
                if name not in declarations:
                    hint = "".join(f"; is it {like}?" for like in difflib.get_close_matches(name, declarations, 1))
                    raise InputError(f"{name}: no such parameter{hint}")
                for value in values:
                    declarations[name].checked(value)
