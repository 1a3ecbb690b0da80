"""Time spent getting ready: importing libraries, and compiling or loading kernels.

A process pays it once, whatever the problem, so time limits leave it out.
"""

import threading
import time


class _SetupClock:
    """Runs while any thread is inside `with setup_clock`."""

    def __init__(self) -> None:
        self._finished = self._began = 0.0
        self._depth = 0
        self._lock = threading.RLock()  # a signal handler may read the clock

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                self._began = time.monotonic()
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._finished += time.monotonic() - self._began

    def running_time(self) -> float:
        """Like `time.monotonic`, but it stands still during setup."""
        with self._lock:
            return (self._began if self._depth else time.monotonic()) - self._finished


setup_clock = _SetupClock()
