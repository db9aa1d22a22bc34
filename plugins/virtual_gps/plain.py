"""Poses as text, for any other tracker: a line of `body x y z qw qx qy qz` for each body. No I/O."""

from gcs.errors import InputError

from .pose import Sample


def parse(datagram: bytes) -> list[Sample]:
    """Each line must end in a newline: cut short, it could still read as a pose."""
    *lines, rest = datagram.split(b"\n")
    if rest or not lines:
        raise InputError("UDP pose: the last line does not end in a newline")
    return [_sample(line, number) for number, line in enumerate(lines, 1) if line.strip()]


def _sample(line: bytes, number: int) -> Sample:
    body, *values = line.replace(b",", b" ").split() or [b""]
    try:
        x, y, z, qw, qx, qy, qz = map(float, values)
        return Sample(int(body), (x, y, z), (qw, qx, qy, qz))
    except ValueError:
        raise InputError(f"UDP pose: line {number} is not the eight numbers body x y z qw qx qy qz") from None
