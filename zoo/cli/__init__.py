"""The `zoo` command. Each subcommand imports what it needs only when it runs."""

import contextlib
import errno
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from zoo.cli.parser import make_parser
from zoo.errors import InputError, printable

BAD_INPUT, INTERRUPTED = 2, 130
KEPT = " Finished fits are kept, and the same command resumes."


def main(argv: Sequence[str] | None = None) -> int:
    args = make_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with contextlib.suppress(ValueError):  # only the main thread may set handlers
        for name in (signal.SIGINT, signal.SIGTERM):
            signal.signal(name, signal.default_int_handler)
    module, function = args.run.split(".")
    kept = KEPT if args.command in ("compare", "survey") else ""
    try:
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


def _stop(message: str, status: int) -> int:
    print(f"zoo: {printable(message)}", file=sys.stderr)
    return status
