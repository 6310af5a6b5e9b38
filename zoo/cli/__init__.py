"""The `zoo` command. Start at `parser.py`, which names the function that runs each subcommand.

Those functions take the parsed flags and return the exit status. Each imports what it needs only
when it runs. `main`, here, turns an error into one line, and `terminal.py` prints tables.
"""

import atexit
import contextlib
import errno
import gc
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from zoo.cli.parser import make_parser
from zoo.errors import InputError, printable
from zoo.execution.worker import collect_less_often

BAD_INPUT, INTERRUPTED = 2, 130
KEPT = " Finished fits are kept, and the same command resumes."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` names, and return its exit status."""
    args = make_parser().parse_args(argv)
    if argv is None:  # the process is ours
        collect_less_often()
        atexit.register(gc.freeze)  # or Python would search every module for garbage as it ends
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with contextlib.suppress(ValueError):  # only the main thread may set handlers
        for name in (signal.SIGINT, signal.SIGTERM):
            signal.signal(name, signal.default_int_handler)
        # A closed terminal is an interruption too, unless nohup has said to ignore it.
        if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
            signal.signal(signal.SIGHUP, signal.default_int_handler)
    module, function = args.run.split(".")
    kept = KEPT if args.command in ("compare", "survey", "simulate", "calibrate", "race") else ""
    try:
        with _early_pool(args) as args.pool:
            status: int = getattr(import_module(f"zoo.cli.{module}"), function)(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        return _stop(f"error: {error}", BAD_INPUT)
    except KeyboardInterrupt:
        return _stop(f"interrupted.{kept}", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror or str(error)
        return _stop(f"error: {f'{error.filename}: ' if error.filename else ''}{cause}.{kept}", 1)


def _early_pool(args: Namespace) -> contextlib.AbstractContextManager[object]:
    """Workers for a comparison, started now so that their imports overlap the command's own."""
    if args.command != "compare" or args.scheduler or args.prior_only:
        return contextlib.nullcontext()
    from zoo.comparison.preload import warm_pool

    return warm_pool()


def _stop(message: str, status: int) -> int:
    print(f"zoo: {printable(message)}", file=sys.stderr)
    return status
