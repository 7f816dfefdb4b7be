"""The `adnars` command. Each subcommand is a thin file beside this one, loaded on demand."""

import atexit
import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from adnars._core import __version__
from adnars.errors import AdnarsError, OptionError

COMMANDS = {
    "run": "Take samples through every stage that they need, and report.",
    "report": "Make the tables and the report from the stages' summaries.",
    "basecall": "Call bases and qualities from an Illumina run folder.",
    "demux": "Assign reads to samples by their indices.",
    "merge": "Trim adapters and merge pairs into molecules.",
    "identify": "Name the species in a sample, from a panel of genomes.",
    "map": "Align reads to the rCRS, another small reference, or a genome.",
    "dedup": "Remove or mark PCR duplicates.",
    "damage": "Profile deamination and molecule lengths.",
    "mito": "Reconstruct the mitochondrial genome and its contamination.",
    "consensus": "Call a whole genome, with a quality for each base.",
    "sex": "Infer the sex chromosomes from depth.",
    "xcontam": "Estimate nuclear contamination from a male's X chromosome.",
    "simulate": "Make an ancient library with known truth.",
}
EXIT_FAILURE, EXIT_USAGE, EXIT_INTERRUPTED = 1, 2, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"adnars.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_Commands,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(__version__, prog_name="adnars")
def group() -> None:
    """Ancient DNA from raw reads to the genome and its contamination."""


def main() -> None:
    # The threads are the core's; idle BLAS threads would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage, and the process's end needs no sweep.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A terminal in Latin-1 lacks the dashes and primes of the summaries.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # A scheduler's SIGTERM and a closed terminal clean up as Ctrl-C does, but `nohup` is obeyed.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, signal.default_int_handler)
    try:
        sys.exit(group.main(prog_name="adnars", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", EXIT_INTERRUPTED)
    except AdnarsError as error:
        _fail(str(error), EXIT_USAGE if isinstance(error, OptionError) else EXIT_FAILURE)
    except MemoryError:
        _fail("out of memory", EXIT_FAILURE)
    except OSError as error:
        # Python would try a failed standard output again as it exits, and complain again.
        sys.stdout = None
        _fail(f"{error.filename or 'cannot write'}: {error.strerror or error}", EXIT_FAILURE)


def _fail(message: str, code: int) -> NoReturn:
    click.echo(f"adnars: error: {message}", err=True)
    sys.exit(code)
