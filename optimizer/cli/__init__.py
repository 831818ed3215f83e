"""The `wattfront` command. Each command imports what it needs only when it runs."""

import os
import sys
from typing import Annotated

import typer

from objectives.errors import UserError
from optimizer.cli import cluster, compare, data, evaluate, export, profile, results, run, validate
from optimizer.cli.terminal import set_up_streams
from optimizer.workers.memory import collect_seldom

app = typer.Typer(
    help="Find the activity recognition designs that do best for each power budget.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (data, run, validate, results, compare, export, evaluate, profile, cluster):
    app.add_typer(group.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wattfront {version('wattfront')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    set_up_streams()
    collect_seldom()
    try:
        # Left to find the arguments itself, typer on Windows expands a pattern such as *.csv.
        app(sys.argv[1:], prog_name="wattfront")
    except UserError as error:
        print(f"wattfront: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        fix = (
            "Lower resources.jobs, resources.cache_mb or scoring.confirm_hours, or give the "
            "process more memory."
        )
        print(f"wattfront: the memory ran out. {fix}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f"{os.fspath(error.filename)}: " if error.filename else ""
        print(
            f"wattfront: {place}{error.strerror or error}. Check the path, its permissions "
            "and the free disk space.",
            file=sys.stderr,
        )
        sys.exit(2)
