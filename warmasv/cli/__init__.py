"""The `warmasv` command: arguments in, report out."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from warmasv import __version__
from warmasv.cli import backtest, compile, fit, options, output, risk, test
from warmasv.exceptions import SVWarning
from warmasv.numerics.notice import announced_anywhere

_COMMANDS = {"risk": risk, "fit": fit, "test": test, "backtest": backtest, "compile": compile}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Older versions of argparse take -1e6 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"warmasv: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # searching numba's many objects for cycles would take a fifth of a short run
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console's code page may lack the letters of a name. stderr already escapes those.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _Parser(prog="warmasv", description="Stochastic volatility of a series of returns.")
    parser.add_argument("--version", action="version", version=f"warmasv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    arguments = parser.parse_args(argv)
    try:
        with announced_anywhere(), warnings.catch_warnings():
            warnings.simplefilter("ignore", SVWarning)  # the reports carry them
            options.expand_patterns(arguments)
            status = _COMMANDS[arguments.command].run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError) as error:
        print(f"warmasv: error: {output.with_flags(' '.join(str(error).split()))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("warmasv: interrupted", file=sys.stderr)
        return 130
    return status or 0
