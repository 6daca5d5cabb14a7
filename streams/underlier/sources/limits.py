"""Caps on a child process that reads a user's file with native code."""

import sys


def limit_resources(memory: int, seconds: int) -> None:
    """Caps this process's memory and CPU time.

    The CPU cap ends a child whose parent was killed and can no longer time it.
    """
    if sys.platform == "win32":
        return
    import resource

    caps = {resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    for kind, most in caps.items():
        try:
            resource.setrlimit(kind, (most, most))
        except (OSError, ValueError):
            continue  # Capped lower already, or macOS, which has no cap on address space.
