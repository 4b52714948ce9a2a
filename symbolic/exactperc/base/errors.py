"""The exception tree, and the warning that reports what was done to the input."""

import inspect
import warnings


class ExactpercError(Exception):
    """Base of every error that exactperc raises on purpose."""


class InputError(ExactpercError, ValueError):
    """A parameter, model or file is not valid. The message names the cause."""


class LimitError(ExactpercError):
    """The job is past a stated limit, or its digits cannot be proven within one."""


class MissingDependencyError(ExactpercError):
    """An optional package or program is needed and is not installed."""


class VerificationError(ExactpercError):
    """A step of a derivation does not follow from the steps before it."""


class ExactpercWarning(UserWarning):
    """The input was changed on the way in: counts normalised, self-loops dropped."""


def note(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("exactperc."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ExactpercWarning, stacklevel=level)


def quoted(text: object, width: int = 60) -> str:
    """Users' text, cut short and with control characters made visible, for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= width else shown[: width - 3] + "...")
