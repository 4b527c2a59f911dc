"""The cores and memory that this process may really use, inside a container too."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from ehmmzip import system

_LIMITS, _DATA, _ADDRESSES = "proc/self/limits", "Max data size", "Max address space"
_UNLIMITED_STACK = 8 << 20  # what a thread is taken to get if `ulimit -s` names no size
_HEAP_ADDRESSES = 64 << 20  # that glibc reserves for each thread


def available_cores(root: str = "/") -> int:
    """Cores allowed by the CPU affinity and by every cgroup quota. `root` holds proc and sys."""
    cores = system.cores()
    for group in _groups(root, "cpu"):
        # Version 2 has both numbers in one file. No quota reads "max" there, and -1 in version 1.
        words = _words(group, "cpu.max")
        words = words or _words(group, "cpu.cfs_quota_us") + _words(group, "cpu.cfs_period_us")
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            cores = min(cores, -(-int(words[0]) // int(words[1])))
    return cores


def available_memory(root: str = "/") -> int:
    """Bytes to be had without swapping, being throttled or passing a limit; huge if unknown."""
    sizes = [sys.maxsize]
    if (kibibytes := _value(root, "proc/meminfo", "MemAvailable:")) is not None:
        sizes.append(kibibytes << 10)
    else:
        with suppress(ValueError, OSError):
            sizes.append(system.physical_memory() // 2)
    for group in _groups(root, "memory"):
        for limit_file, usage_file, cache_key in (
            ("memory.max", "memory.current", "inactive_file"),
            ("memory.high", "memory.current", "inactive_file"),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ):
            if (limit := _value(group, limit_file)) is not None:
                # The usage counts cached files, which the system drops when memory is wanted.
                cache = _value(group, "memory.stat", cache_key) or 0
                sizes.append(limit - (_value(group, usage_file) or 0) + cache)
    for limit_key, usage_key in (_DATA, "VmData:"), (_ADDRESSES, "VmSize:"):
        if (limit := _value(root, _LIMITS, limit_key)) is not None:
            sizes.append(limit - ((_value(root, "proc/self/status", usage_key) or 0) << 10))
    return max(0, min(sizes))


def thread_overhead(root: str = "/") -> int:
    """What a thread reserves and hardly touches. Only `ulimit -d` and `ulimit -v` count that."""
    stack = _value(root, _LIMITS, "Max stack size") or _UNLIMITED_STACK
    if _value(root, _LIMITS, _ADDRESSES) is not None:
        return stack + _HEAP_ADDRESSES
    return 0 if _value(root, _LIMITS, _DATA) is None else stack


def _groups(root: str, controller: str) -> Iterator[str]:
    """The folders of this process's cgroup and of its ancestors, whose limits all apply."""
    for line in _text(root, "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            for folder, top in _mounts(root, controller if controllers else None):
                # In a container, the mount may show only the part of the tree below `top`.
                below = f"{path}/".removeprefix(top.rstrip("/") + "/")
                parts = [part for part in below.split("/") if part]
                for depth in range(len(parts) + 1):
                    yield os.path.join(root, folder, *parts[:depth])


def _mounts(root: str, controller: str | None) -> set[tuple[str, str]]:
    """Each folder where a controller of version 1, or else version 2, is, and the cgroup there."""
    found = set()
    for line in _text(root, "proc/self/mountinfo").splitlines():
        mount, _, kernel = (part.split() for part in line.partition(" - "))
        kind = "cgroup2" if controller is None else "cgroup"
        if kernel[:1] == [kind] and (controller is None or controller in kernel[-1].split(",")):
            found.add((mount[4].lstrip("/"), mount[3]))
    if found or controller is None:
        return found or {("sys/fs/cgroup", "/")}
    # A folder's name lists its controllers, in any order.
    with suppress(OSError):
        for name in os.listdir(os.path.join(root, "sys/fs/cgroup")):
            if controller in name.split(","):
                found.add((f"sys/fs/cgroup/{name}", "/"))
    return found


def _text(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _words(folder: str, name: str) -> list[str]:
    return _text(folder, name).split()


def _value(folder: str, name: str, key: str = "") -> int | None:
    """The number after `key` on the first line of a file that starts with it, if there is one."""
    for line in _text(folder, name).splitlines():
        if line.startswith(key):
            word = next(iter(line.removeprefix(key).split()), "")
            return int(word) if word.isdigit() else None
    return None
