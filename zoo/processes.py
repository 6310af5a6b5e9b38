"""Ending a process together with all that it has started."""

import contextlib
import os
import shutil
import threading
import time
from pathlib import Path

import psutil


def end_family(process: psutil.Process) -> None:
    """Kill a process and all its descendants. It is halted first, so that it can replace none."""
    with contextlib.suppress(psutil.Error):
        process.suspend()
        try:
            for child in process.children():
                end_family(child)
        finally:
            process.kill()


def end_with(parent: int, folder: Path | None = None) -> None:
    """Have this process end, with its descendants and this `folder`, once `parent` has ended."""

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children():
            end_family(child)
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
