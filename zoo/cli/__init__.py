"""The `zoo` command. Each subcommand imports what it needs only when it runs."""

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
from zoo.run.worker import collect_less_often

BAD_INPUT, INTERRUPTED = 2, 130
KEPT = " Finished fits are kept, and the same command resumes."


def main(argv: Sequence[str] | None = None) -> int:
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
    module, function = args.run.split(".")
    kept = KEPT if args.command in ("compare", "survey") else ""
    try:
        with _head_start(args) as args.pool:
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


def _head_start(args: Namespace) -> contextlib.AbstractContextManager[object]:
    if args.command != "compare" or args.scheduler or args.prior_only:
        return contextlib.nullcontext()
    from zoo.run.head_start import warm_pool

    return warm_pool()


def _stop(message: str, status: int) -> int:
    print(f"zoo: {printable(message)}", file=sys.stderr)
    return status
