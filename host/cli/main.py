"""Entry point: picks the command, and turns errors into messages and exit statuses."""

import argparse
import contextlib
import gc
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence

from glucofir.base.errors import CheckError, GlucofirError
from glucofir.base.version import VERSION

# Each is a module of this package with add_arguments(parser) and run(args) -> exit status.
GROUPS = {
    "main jobs": {
        "generate": "write the C for a configuration",
        "verify": "compare the compiled C with the reference, bit for bit",
        "measure": "count cycles, RAM and flash on an emulated core",
    },
    "at a desk": {
        "demo": "do the whole job on a simulated patient",
        "identify": "learn the responses from a record",
        "inspect": "show what is read, assumed and dropped in a record or a saved state",
        "replay": "run a device's log again, to the same bits",
        "simulate": "write records of virtual patients, with their true responses",
        "prior": "estimate a population prior",
        "train": "train a forecast model on a folder of records",
    },
    "studies": {
        "evaluate": "score a configuration on simulated patients and on records",
        "benchmark": "race the C against CMSIS-DSP and emlearn",
        "compare": "run rival methods side by side",
        "control": "study controllers driven by the responses, on virtual patients only",
        "reproduce": "rerun the experiments of Dodek and Miklovičová (2024)",
    },
}
COMMANDS = {name: summary for group in GROUPS.values() for name, summary in group.items()}


def _overview() -> str:
    parts = ["Learn how one person responds to insulin and carbohydrate, in generated C."]
    for title, group in GROUPS.items():
        rows = (f"  {name:<11}{summary}" for name, summary in group.items())
        parts.append("\n".join([f"{title}:", *rows]))
    return "\n\n".join(parts)


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="glucofir",
        description=_overview(),
        epilog="Research software, not a medical device: it never recommends a dose.\n"
        "Exit status: 0 done, 1 a check failed, 2 bad input.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"glucofir {VERSION}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", help="each has its own --help"
    )
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, description=summary, allow_abbrev=False)
        if name == chosen:  # only the command that runs loads its libraries
            module = importlib.import_module(f"glucofir.cli.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run, parser=command)
    return parser


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = build_parser(words[0] if words else None)
    args, left = parser.parse_known_args(words)
    if left and words[0] == args.command:  # argparse misses a file that comes after a flag
        args = args.parser.parse_intermixed_args(words[1:], argparse.Namespace(command=words[0]))
    elif left:
        parser.error(f"unrecognized arguments: {' '.join(left)}")
    return args


def _join_flag_values(words: Sequence[str]) -> list[str]:
    """argparse would take the -Os of `--cflags -Os` for a flag of its own."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] == "--cflags":
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


@contextlib.contextmanager
def _loading(alone: bool) -> Iterator[None]:
    """Modules stay until the end, so a process of our own need never search them for garbage."""
    if alone:
        gc.disable()
    try:
        yield
    finally:
        if alone:
            gc.freeze()
            gc.enable()


@contextlib.contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """SIGTERM unwinds as Ctrl-C does, so that temporary files and child processes go too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    words = _join_flag_values(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a narrow encoding must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _loading(alone=argv is None):
            args = _parse(words)
        with _terminating_cleanly():
            status: int = args.run(args)
        sys.stdout.flush()
        return status
    except GlucofirError as error:
        print(f"glucofir: {error}", file=sys.stderr)
        return 1 if isinstance(error, CheckError) else 2
    except BrokenPipeError:
        # The reader has gone; keep Python's exit-time flush from complaining too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"glucofir: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
