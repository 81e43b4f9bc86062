"""The `proxcg` command.

Exit codes: 0 done; 1 the output is written, but a solve, a signal or the picture failed;
2 bad input or options, or no room for the output; 130 interrupted.
"""

import signal
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from typing import NoReturn

from .commands import app
from .terminal import complain


def main() -> NoReturn:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A column's name may not fit the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))  # Unwind: no draft or worker stays.
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Run the command and give its exit code. A fault of the input is one line, never a traceback."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *details, **more: complain("warning", str(message))
            return app(list(arguments) or ["--help"], prog_name="proxcg", standalone_mode=False) or 0
    except (ValueError, TypeError) as error:
        complain("error", str(error))
    except OSError as error:
        complain("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except BrokenExecutor:
        complain("error", "a worker process died; if memory ran out, set LOKY_MAX_CPU_COUNT=1")
    except MemoryError as error:
        complain("error", f"not enough memory: {error}".removesuffix(": "))
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public base class.
            raise
        complain("error", f"{error.format_message()} (see --help)")
    return 2
