"""The entry point. Commands import what is heavy only when they run."""

import atexit
import gc
import os
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from cosieve import CosieveError, InvalidRequest
from cosieve_cli.help import PAGE_OF, Command, Commands
from cosieve_cli.terminal import complain
from cosieve_engine.parallel import cores, cpu_quota
from cosieve_engine.scratch import ScratchFolder, exit_on_signals

COMMANDS = list(PAGE_OF)
_JOBS = ("duplicates", "dedupe", "match", "review", "pairs", "related")


def make_app(commands: list[str]) -> typer.Typer:
    app = typer.Typer(
        cls=Commands,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"]},
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(cosieve)
    for name in commands:
        command = getattr(import_module(f"cosieve_cli.commands.{name}"), name)
        app.command(cls=Command)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"cosieve {version('cosieve')}")
        raise typer.Exit


def cosieve(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Cosieve matches a text against your documents, and finds their duplicates."""


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.getfilesystemencoding() == "ascii":  # Under LC_ALL=C, what is typed is still UTF-8.
        sys.argv = [_as_utf8(argument) for argument in sys.argv]
    exit_on_signals()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # It would list every package first.
    if cpu_quota():  # The libraries for linear algebra would count the host's cores.
        os.environ.setdefault("OMP_NUM_THREADS", str(cores()))
    # Importing Numba makes many objects and no garbage, and so do a search's hits.
    gc.set_threshold(200_000, 2, 2)
    sys.setswitchinterval(0.0005)  # A thread that returns from a kernel soon gets the GIL back.
    try:
        # Only the command that was named is imported, so that each starts as fast as it can.
        commands = [name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS
        if sys.argv[1:2] and sys.argv[1] in _JOBS:
            _gather_temporary_files()
        make_app(commands)(prog_name="cosieve")
    except BrokenPipeError:
        # Python flushes again at exit, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (CosieveError, OSError) as error:
        complain(_message(error))
        sys.exit(2 if type(error) is InvalidRequest else 1)
    except UnicodeEncodeError as error:
        sys.exit(f"cosieve: this locale cannot name {error.object!a}; set PYTHONUTF8=1")
    finally:
        gc.freeze()  # Or Python spends a tenth of a second on its way out.


def _gather_temporary_files() -> None:
    """Libraries make temporary files too. In this folder, those of a killed run are cleared."""
    with suppress(OSError):
        folder = ScratchFolder()
        atexit.register(lambda: folder.remove())
        tempfile.tempdir = str(folder.path)


def _as_utf8(argument: str) -> str:
    is_path = os.path.lexists(argument)  # A path must keep the bytes that the system knows it by.
    return argument if is_path else os.fsencode(argument).decode(errors="surrogateescape")


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
