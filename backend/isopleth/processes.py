"""Child processes that behave the same on Linux, macOS and Windows."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor


def become_helper(niceness: int = 5) -> None:
    """Make a child process yield to its parent, leave Ctrl-C to it, and never outlive it."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(niceness)


def open_pool(workers: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), become_helper)


def abandon(pool: ProcessPoolExecutor) -> None:
    """Stop a pool without waiting for its work. There is no public way to do that before Python 3.14."""
    for process in list((pool._processes or {}).values()):
        process.terminate()
    pool.shutdown(cancel_futures=True)
