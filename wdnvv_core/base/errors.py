"""Errors whose message is written for the user."""

from collections.abc import Sized


class WdnvvError(ValueError):
    """Something is wrong with the input; the message names the cause and, where known, the fix."""


class NetworkFileError(WdnvvError):
    """The file cannot be read as an EPANET network."""


class HydraulicsError(WdnvvError):
    """The network has no steady state that can be ranked."""


class SettingsError(WdnvvError):
    """An option is unknown or out of range."""


def file_error(line: int, message: str) -> NetworkFileError:
    """An error that points at a line of the user's own file."""
    return NetworkFileError(f"Line {line}: {message}")


class _WrongKindError(SettingsError, TypeError):
    pass


def wrong_type(argument: str, expected: str, given: object) -> SettingsError:
    """An error for an argument of the wrong type. It is a TypeError too."""
    return _WrongKindError(f"{argument} must be {expected}, not {type(given).__name__}.")


def check_yes_or_no(argument: str, given: object) -> None:
    """Refuse what Python would only take for true, such as the text "no"."""
    if isinstance(given, Sized) or given not in (True, False, None):
        raise wrong_type(argument, "True or False", given)
