"""How much memory a computation may plan to use."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_UNKNOWN = 8e9  # A modest laptop's, for systems that do not say.
_PROCESS = Path("/proc/self")
_CGROUPS = Path("/sys/fs/cgroup")


@cache
def available_memory() -> float:
    """Physical memory in bytes, or less if a control group or `ulimit` allows less."""
    return float(min([_physical(), *_cgroup_limits(), *_process_limits()]))


def _physical() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return _UNKNOWN


def _cgroup_limits() -> Iterator[int]:
    """The limit of this process's control group and of each above it, in versions 2 and 1 of the interface."""
    groups: dict[str, str] = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), group.lstrip("/"))
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups.get(controller, ""))
        for level in (own, *own.parents):
            if (limit := _text(_CGROUPS / controller / level / name)).isdigit():
                yield int(limit)


def _process_limits() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` allow."""
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text().strip()
    return ""
