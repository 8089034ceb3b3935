"""The entry point: it turns outcomes into messages and exit codes."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .parser import parse

FAILED, BAD_INPUT, INCOMPLETE, INTERRUPTED = 1, 2, 3, 130


def say(message: str) -> None:
    print(f"fastrse: {message}", file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a unit such as µm must not fail in an ASCII locale
            stream.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if arguments is None else arguments)
    try:
        from .commands import COMMANDS

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            is_complete = COMMANDS[options.command](options)
        sys.stdout.flush()
    except (ValueError, TypeError) as error:
        say(f"error: {error}")
        return BAD_INPUT
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (OSError, MemoryError) as error:
        say(f"error: {error or 'out of memory'}")
        return FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    return 0 if is_complete else INCOMPLETE
