"""The `wattfront` command. Each command imports what it needs only when it runs."""

import os
import sys

import typer

from objectives.errors import UserError
from optimizer.cli import cluster, data, export, results, run

app = typer.Typer(
    help="Find the activity recognition designs that do best for each power budget.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (run, cluster, data, results, export):
    app.add_typer(group.app)


def main() -> None:
    try:
        app(prog_name="wattfront")
    except UserError as error:
        print(f"wattfront: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f"{os.fspath(error.filename)}: " if error.filename else ""
        print(f"wattfront: {place}{error.strerror or error}. Check that place.", file=sys.stderr)
        sys.exit(2)
