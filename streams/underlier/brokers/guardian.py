"""Runs a command until standard input closes, which it does however the parent ends.

This is what keeps a broker from outliving a parent that was killed.
"""

import os
import signal
import subprocess
import sys
import threading
from typing import Any


def spawn(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a command under a guardian process.

    Close the result's stdin to stop the command. Ctrl-C on the terminal does not reach it.
    """
    guarded = [sys.executable, "-I", "-S", __file__, *command]
    return subprocess.Popen(guarded, stdin=subprocess.PIPE, start_new_session=True, **options)


def guard(command: list[str]) -> int:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def stop_with_parent() -> None:
        os.read(0, 1)
        child.terminate()
        try:
            child.wait(20)
        except subprocess.TimeoutExpired:
            child.kill()

    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    threading.Thread(target=stop_with_parent, daemon=True).start()
    return child.wait()


if __name__ == "__main__":
    sys.exit(guard(sys.argv[1:]))
