"""The commands and their options. The work is imported when it starts, so that --help is quick."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__
from .terminal import complain

app = typer.Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)


def _option(metavar: str, text: str, *names: str, panel: str | None = None, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **settings)


def _text(metavar: str, text: str, *names: str, panel: str) -> Any:
    return Annotated[str | None, _option(metavar, text, *names, panel=panel)]


def _repeatable(metavar: str, text: str, *names: str, panel: str) -> Any:
    return Annotated[list[str] | None, _option(metavar, f"{text} Repeatable.", *names, panel=panel)]


_WHAT, _TABLES = "Which samples", "Tables that leave something open"

Input = Annotated[
    Path,
    typer.Argument(
        metavar="INPUT",
        help="A table (text, packed or not, xlsx or Parquet), a NetCDF, .npy, .npz, .mat, WAV, FLAC or NMRPipe file, "
        "or a Bruker or Varian folder.",
        show_default=False,
    ),
]
Output = Annotated[
    Path,
    _option(
        "PATH",
        "A .csv, .tsv, .xlsx, .parquet, .nc, .npy, .npz or .mat file; sound and NMR data also in their own format.",
        "--output",
        "-o",
    ),
]
Plot = Annotated[Path | None, _option("FILE", "Write a picture (.png, .pdf or .svg).")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
MaxTime = Annotated[float | None, _option("SECONDS", "Stop after about this long, with the best result so far.")]

# One for each field of ReadOptions.
_READ_OPTIONS = {
    "column": _repeatable(
        "NAME",
        "The column (a name, a number from 1, or 'all') or the variable to work on.",
        "--column",
        "--variable",
        "-c",
        panel=_WHAT,
    ),
    "imag": _text("NAME", "The column with the imaginary part of --column.", panel=_WHAT),
    "group": _repeatable("COLUMN", "In a long table: one signal for each value of this column.", panel=_WHAT),
    "axis": _text("K", "Take each 1-D slice along this axis (a number, or a NetCDF dimension) by itself.", panel=_WHAT),
    "missing": _repeatable(
        "[COLUMN=]VALUE", "A value that marks a gap, such as -999, or 'none' to detect no markers.", panel=_WHAT
    ),
    "gap": _repeatable(
        "START:STOP", "A span to fill, in samples from 0 (4410:4500) or in seconds (0.1s:0.102s).", panel=_WHAT
    ),
    "time": _repeatable(
        "NAME", "The time column, or each part of a date in turn; 'none' takes the rows as they come.", panel=_TABLES
    ),
    "step": _text("STEP", "The grid's step (10min, 1h, 0.5). Rows move to the nearest point.", "--step", panel=_TABLES),
    "date_order": _text("dmy|mdy|ymd", "Whether the day, month or year is first.", panel=_TABLES),
    "timezone": _text("ZONE", "The zone of local times, such as Europe/Berlin.", panel=_TABLES),
    "duplicates": _text("RULE", "Of rows that share a time: first, last or mean.", panel=_TABLES),
    "header": Annotated[int | None, _option("LINE", "The line with the column names, or 0 for none.", panel=_TABLES)],
    "delimiter": _text("CHAR", "A character, 'tab' or 'space'.", panel=_TABLES),
    "decimal": _text("CHAR", "The decimal mark, '.' or ','.", panel=_TABLES),
    "encoding": _text("NAME", "The text encoding, such as cp1251.", panel=_TABLES),
    "sheet": _text("NAME", "The sheet of a workbook, or the file in a zip archive.", panel=_TABLES),
}


def _with_read_options(command: Callable[..., int]) -> Callable[..., int]:
    """Show Typer the options that say how to read the input, in the place of the command's `**reading`."""
    *own, _ = signature(command).parameters.values()
    shared = [Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=a) for name, a in _READ_OPTIONS.items()]
    command.__signature__ = Signature([*own, *shared])  # type: ignore[attr-defined]
    return command


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"proxcg {__version__}")
        raise typer.Exit


@app.callback()
def _proxcg(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Fill the gaps in a measured signal and remove its spikes."""


@app.command()
@_with_read_options
def recover(
    context: typer.Context,
    source: Input,
    output: Output,
    plot: Plot = None,
    as_json: Json = False,
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Fill gaps only: flag outliers, but leave them in.")
    ] = False,
    interval: Annotated[
        float | None, _option("LEVEL", "Also write an interval meant to hold this share of the missing values (0.9).")
    ] = None,
    joint: Annotated[
        bool, typer.Option("--joint", help="The signals are channels of one record, and help to fill each other.")
    ] = False,
    bounds: Annotated[
        list[str] | None, _option("[COLUMN=]LOW:HIGH", "The range of the fill, such as 0: or 0:100. Repeatable.")
    ] = None,
    max_gap: Annotated[str | None, _option("LENGTH", "Leave longer gaps open: in samples (6) or time (3h).")] = None,
    circular: Annotated[
        list[str] | None, _option("[COLUMN=]PERIOD", "The samples are angles of this period, such as 360. Repeatable.")
    ] = None,
    rank: Annotated[
        int | None, _option("R", "The model's size (two for a real tone). Chosen for you by default.", min=1)
    ] = None,
    max_time: MaxTime = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run the signals on this Dask scheduler.")] = None,
    **reading: Any,
) -> int:
    """Fill gaps and remove spikes, with nothing to tune."""
    with _interruptible():
        from .job import Job
        from .recovering import check_options, run

        check_options(context.params)
        return run(Job(source, output, plot, as_json, reading, intervals=interval is not None), context.params)


@app.command()
@_with_read_options
def complete(
    source: Input,
    output: Output,
    sigma: Annotated[
        float | None, _option("S", "The bound on the nuclear norm of the Hankel matrix. Chosen for you by default.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    method: Annotated[str, _option("NAME", "auto (the default), augmented, proxcg (as published) or admm.")] = "auto",
    tol: Annotated[float | None, _option("T", "The relative accuracy to reach; 1e-4 by default.")] = None,
    max_iter: Annotated[int | None, _option("K", "Stop after this many iterations.", min=0)] = None,
    max_time: MaxTime = None,
    window: Annotated[list[int] | None, _option("M", "The rows of the Hankel matrix; repeat for each axis.")] = None,
    **reading: Any,
) -> int:
    """Solve the convex Hankel completion problem, with a certificate."""
    with _interruptible():
        from .completing import run
        from .job import Job

        rows = None if not window else window[0] if len(window) == 1 else tuple(window)
        settings = {"method": method, "tol": tol, "max_iter": max_iter, "window": rows}
        given = {name: value for name, value in settings.items() if value is not None}
        return run(Job(source, output, plot, as_json, reading), sigma, max_time, given)


@app.command()
def demo(
    plot: Annotated[Path, typer.Option("--plot", "-o", metavar="FILE", help="Where the picture goes.")] = Path(
        "proxcg-demo.png"
    ),
    size: Annotated[int, typer.Option(metavar="N", min=256, help="The number of samples.")] = 1024,
    seed: Annotated[int, typer.Option(metavar="K", min=0, help="Draws another signal.")] = 0,
    as_json: Json = False,
) -> int:
    """Damage a synthetic signal, then complete it and recover it."""
    with _interruptible():
        from .demonstration import run

        return run(plot, size, seed, as_json)


@contextmanager
def _interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        complain("error", "interrupted")
        raise typer.Exit(130) from None
