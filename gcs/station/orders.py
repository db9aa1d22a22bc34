"""Flight orders. Each ends when telemetry shows its effect: an acknowledgement alone may be a stray copy."""

import math
from collections.abc import Callable
from dataclasses import replace

from gcs.errors import InputError, NoAnswer, Refused
from gcs.geometry.angles import wrap
from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.commands import FORCE, CommandRefused, CommandRequest, VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.station.context import Context
from gcs.station.jobs import Until, pause
from gcs.station.rules import Order, require, too_far

MAX_HEIGHT = 500.0  # m above home, for a take-off or a click on the map

_ATTEMPTS = 4
_EFFECT_TIME = 3.0  # s
_EXPLANATION_TIME = 1.2  # s; reasons follow the refusal as status texts


async def command(context: Context, order: VehicleCommand, effect: Callable[[], bool] | None = None) -> None:
    await _outlast_earlier_order(context, order)
    state, asked_at, serial = context.state, context.clock(), context.journal.serial

    def took_effect() -> bool:
        return effect is not None and state.status.time > asked_at and effect()

    for attempt in range(_ATTEMPTS):
        serial = context.journal.serial
        try:
            await _ask(context, replace(order, is_resend=attempt > 0))
        except CommandRefused as refusal:
            # A resend may be refused precisely because the first copy worked.
            if await Until(took_effect, _EXPLANATION_TIME):
                return
            raise Refused("; ".join(context.complaints_since(serial)) or str(refusal)) from None
        if effect is None or await Until(took_effect, _EFFECT_TIME):
            return
        if state.failsafe_at > asked_at:
            raise Refused("a failsafe took over; give the order again to overrule it")
    reasons = "; ".join(context.complaints_since(serial))
    raise NoAnswer(f"the vehicle accepted, but nothing came of it{': ' if reasons else ''}{reasons}")


async def _ask(context: Context, order: VehicleCommand) -> None:
    try:
        await CommandRequest(context.autopilot, order)
    except GeneratorExit:  # cancelled, with copies still on their way
        context.echoes.note(None, context.clock())
        raise
    finally:
        context.echoes.note(order.number, context.clock())


async def _outlast_earlier_order(context: Context, order: VehicleCommand) -> None:
    """An earlier order may yet arrive, and its answers look like ours. Ours goes at once, but proves nothing yet."""
    await pause(0)  # the order that we replace ends first
    peer = context.autopilot
    while context.clock() < context.echoes.last(order.number) + 1.5 * peer.retry_interval:
        peer.send(order.to_message(peer.node, 0))
        await pause(peer.retry_interval / 2)


async def _enter(context: Context, mode: str, pointless_on_ground: bool = False) -> None:
    state = context.state

    def entered() -> bool:
        return state.status.mode == mode or (pointless_on_ground and not state.airborne)

    await command(context, context.firmware.set_mode(mode), entered)


async def _enter_arming_mode(context: Context) -> None:
    mode = context.firmware.arming_mode
    if mode and context.state.status.mode != mode:
        await _enter(context, mode)


async def arm(context: Context) -> None:
    require(context, Order.ARM)
    await _enter_arming_mode(context)
    await command(context, VehicleCommand(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1), lambda: context.state.status.armed)


async def disarm(context: Context, force: bool = False) -> None:
    require(context, Order.KILL if force else Order.DISARM)
    order = VehicleCommand(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, FORCE if force else 0)
    await command(context, order, lambda: not context.state.status.armed)


async def take_off(context: Context, height: float) -> None:
    _check_height(height)
    require(context, Order.TAKE_OFF)
    await _enter_arming_mode(context)
    await command(context, context.firmware.take_off(height, _home(context)), lambda: context.state.airborne)


async def go_to(context: Context, lat: float, lon: float, height: float | None, heading: float | None = None) -> None:
    place = GeoPoint(lat, lon)
    if not place.valid:
        raise InputError(f"{lat}, {lon} is not a place on Earth")
    if height is not None:
        _check_height(height)
    require(context, Order.GO_TO)
    if distance := too_far(context, place):
        raise Refused(f"the target is {distance}")
    if height is None:
        height = context.state.position.height if context.state.position else math.nan
    order = context.firmware.go_to(lat, lon, height, _home(context))
    for step in (order,) if heading is None else context.firmware.facing(order, wrap(heading)):
        await command(context, step)


async def start_mission(context: Context) -> None:
    """In the air it resumes a paused mission; otherwise it starts from the first item."""
    require(context, Order.START)
    mission = context.mission
    if context.mission_is_paused or (context.flying_mission and context.state.airborne and not mission.complete):
        await _enter(context, context.firmware.mission_mode)
    else:
        await start_afresh(context)


async def start_afresh(context: Context) -> None:
    require(context, Order.START)
    mission = context.mission
    mission.reset_progress()
    *preparations, start = context.firmware.start_mission()
    for preparation in preparations:
        await command(context, preparation)
    await command(context, start, lambda: context.flying_mission or mission.started)


async def hold(context: Context) -> None:
    require(context, Order.HOLD)
    await _enter(context, context.firmware.hold_mode)


async def return_home(context: Context) -> None:
    require(context, Order.RETURN)
    await _enter(context, context.firmware.return_mode, pointless_on_ground=True)


async def land(context: Context) -> None:
    require(context, Order.LAND)
    await _enter(context, context.firmware.land_mode, pointless_on_ground=True)


async def set_mode(context: Context, name: str) -> None:
    require(context, Order.SET_MODE)
    firmware = context.firmware
    mode = next((known for known in firmware.modes if known.casefold() == name.casefold()), None)
    if mode is None:
        raise InputError(f"{firmware.name} has no mode {name!r}; it has {', '.join(firmware.modes)}")
    if mode == firmware.mission_mode:  # the same checks as the Start button
        await start_mission(context)
    else:
        endings = (firmware.return_mode, firmware.land_mode, "Surface landing")
        await _enter(context, mode, pointless_on_ground=mode in endings)


async def restart(context: Context) -> None:
    require(context, Order.RESTART)
    await command(context, VehicleCommand(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1))


def _check_height(height: float) -> None:
    if not 0 < height <= MAX_HEIGHT:
        raise InputError(f"height {height:g} m: must be above 0 and at most {MAX_HEIGHT:g} m")


def _home(context: Context) -> GeoPoint:
    if context.state.home is None:
        raise Refused("the vehicle has no position")
    return context.state.home
