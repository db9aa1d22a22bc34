"""The errors that Perch expects. Their text is one line, written for the user."""


class PerchError(Exception):
    """A job could not be done."""


class InputError(PerchError, ValueError):
    """A file, address or value is wrong. The text names the place and the cause."""


class Refused(PerchError):
    """The vehicle, or a safety check on the way to it, said no."""


class NoAnswer(PerchError):
    """The vehicle did not answer in time. What was asked may or may not have happened."""


def os_reason(error: OSError) -> str:
    """An operating-system error in words, without its number."""
    return error.strerror or str(error) or type(error).__name__
