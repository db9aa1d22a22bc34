"""`gcs deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.output import JsonFlag, check_writable, print_result, say, write_file
from gcs.errors import InputError
from gcs.text import printable


def deploy(
    target: Annotated[str | None, typer.Argument(metavar="USER@HOST")] = None,
    config: Annotated[Path | None, typer.Option(metavar="YAML", help="Without it, the vehicle keeps its own.")] = None,
    bundle: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Only write the bundle: python3 FILE installs it.")
    ] = None,
    rollback: Annotated[bool, typer.Option("--rollback", help="Go back to the release before.")] = False,
    plugin: Annotated[list[Path] | None, typer.Option(metavar="WHEEL", help="May be repeated.")] = None,
    wheels: Annotated[Path | None, typer.Option(metavar="FOLDER", help="The libraries, for a vehicle offline.")] = None,
    prefix: Annotated[str, typer.Option(help="The folder on the vehicle.")] = "~/perch",
    python: Annotated[str, typer.Option(help="The interpreter on the vehicle.")] = "python3",
    ssh_option: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Such as Port=2222.")] = None,
    wait: Annotated[float, typer.Option(min=1, max=3600, help="Seconds to wait for a heartbeat.")] = 90,
    force: Annotated[bool, typer.Option("--force", help="Go on though the running agent does not answer.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Install the agent on a vehicle's computer over SSH, and start it. It refuses while the vehicle is armed."""
    from gcs.deploy import ssh
    from gcs.deploy.bundle import build
    from gcs.onboard.machines.config import load

    if bool(target) == bool(bundle):
        raise InputError("give either USER@HOST or --bundle FILE")
    check_writable(bundle) if bundle else ssh.check_target(target or "")
    if config:
        load(config)
    content = build(config.read_bytes() if config else None, plugin or (), wheels)
    if bundle:
        write_file(bundle, content)
        print_result(
            {"bundle": str(bundle), "bytes": len(content)}, f"On the vehicle, run: python3 {bundle.name}", as_json
        )
        return
    say(f"Sending {len(content) / 1e6:.1f} MB to {target}")
    arguments = [f"--prefix={prefix}", f"--wait={wait}", *["--rollback"] * rollback, *["--force"] * force]
    result = ssh.install(target or "", content, python, arguments, ssh_option or (), say)
    print_result(result, printable(f"Release {result.get('release')} is running on {target}."), as_json)
