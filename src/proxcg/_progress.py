"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(description: str, total: float, *, enabled: bool = True) -> Iterator[Callable[[float, str], None]]:
    """Show a bar, and give the function `update(completed, note)` that moves it."""
    if not enabled:
        yield lambda completed, note: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total, note="")
        yield lambda completed, note: bar.update(task, completed=completed, note=note)
