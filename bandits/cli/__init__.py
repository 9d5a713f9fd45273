"""The `ew-bandits` command."""

import codecs
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from bandits.cli.parser import make_parser
from bandits.studies.labels import one_line

__all__ = ["main"]

_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130
_ASCII = {"±": "+-", "µ": "u", "−": "-", "≤": "<=", "·": "*"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. Every error and warning is one line on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("ew-bandits", _spell_in_ascii)
        sys.stdout.reconfigure(errors="ew-bandits")
    usual, warnings.showwarning = warnings.showwarning, _show_warning
    try:
        options = make_parser().parse_args(arguments)
        status = options.command(options)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        _say("interrupted; 'run' keeps its finished runs, and the same command makes the rest")
        return _INTERRUPTED
    except BrokenPipeError:  # as in `ew-bandits list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except Exception as error:
        if os.environ.get("EW_BANDITS_DEBUG"):
            raise
        _say(f"error: {_explain(error)}")
        return _BAD_INPUT if isinstance(error, ValueError) else _FAILED
    finally:
        warnings.showwarning = usual


def _spell_in_ascii(error: Any) -> tuple[str, int]:
    """For the letters that a legacy console cannot show."""
    letters = error.object[error.start : error.end]
    return "".join(_ASCII.get(letter, "?") for letter in letters), error.end


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | OSError | RuntimeError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    return f"{type(error).__name__}: {error} (set EW_BANDITS_DEBUG=1 for the traceback)"


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    _say(f"warning: {message}")


def _say(text: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"ew-bandits: {one_line(text)}", file=sys.stderr)  # above the progress bar, if there is one
