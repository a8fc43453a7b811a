"""The command line: parse, call the workflow, print. Each command imports what it needs, so that starting is quick."""

import errno
import gc
import os
import sys
from typing import Any

import click

from semcli.cli import asking, results, solving, starting
from semcli.errors import OUT_OF_MEMORY, SemError
from semcli.outputs import terminal
from semcli.version import __version__

THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Sem(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SemError as error:
            terminal.message(str(error), "Error")
            ctx.exit(error.exit_code)
        except MemoryError:
            terminal.message(OUT_OF_MEMORY, "Error")
            ctx.exit(3)
        except KeyboardInterrupt:
            terminal.message("Interrupted. Every file is whole; `sem run --all --skip-done` goes on with a batch.")
            ctx.exit(130)


@click.group(
    cls=_Sem,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Example: sem all",
)
@click.option("-C", "folder", default=".", metavar="DIR", type=click.Path(), help="Work in this study's folder.")
@click.version_option(__version__, prog_name="sem", message="%(prog)s %(version)s")
def sem(folder: str) -> None:
    """What a tariff, quota, export ban or bad harvest does to prices, flows and welfare."""


for _command in (*solving.COMMANDS, *asking.COMMANDS, *starting.COMMANDS, *results.COMMANDS):
    sem.add_command(_command)


def main() -> None:
    if sys.getfilesystemencoding() == "ascii":  # a bare locale, in which Python cannot name a file 'Sé'
        os.execv(sys.executable, [sys.executable, "-X", "utf8", "-m", "semcli", *sys.argv[1:]])
    # One thread gives the same digits whatever the number of cores or of --jobs, and starts faster.
    os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # importing and reading make many objects and few cycles
    try:
        sem(prog_name="sem")
    except OSError as error:  # click prints the help and the version itself
        if error.errno != errno.ENOSPC:
            raise
        terminal.message(f"Output cannot be written ({error.strerror}). Free some disk space.", "Error")
        os._exit(3)
    finally:
        gc.freeze()  # or Python would search all that was imported for cycles as it ends
