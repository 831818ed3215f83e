"""The command that sets two studies side by side."""

from pathlib import Path
from typing import Annotated

import typer

from optimizer.cli.terminal import print_json, print_paragraphs, say

app = typer.Typer()
_MOST_LINES = 6  # of each kind of difference; the page has them all


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="The output folder of a run.")],
    second: Annotated[
        Path, typer.Argument(metavar="B", help="The output folder of the run to compare it with.")
    ],
    out: Annotated[Path | None, typer.Option(help="The page to write [B/compare.html].")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Set two studies side by side, and say whether they differ by more than noise."""
    from optimizer.cli.tables import print_trials
    from optimizer.study import compare_studies, open_study

    studies = {"A": open_study(first), "B": open_study(second)}
    page = out if out or as_json else studies["B"].folder / "compare.html"
    found = compare_studies(*studies.values(), out=page)
    if as_json:
        print_json(found)
        return
    for letter, study in studies.items():
        results = study._results()
        plan, picks = results.plan, {results.picks[k].number for k in found["tests"]}
        print_paragraphs(f"{letter}: {study.folder}, {len(results.stored)} trials; {plan.folds}.")
        print_trials([t for t in results.front if t.number in picks], results.goals)
        print()
    for kind, lines in found["differences"].items():
        print(f"The {kind}, from A to B:" if lines else f"The {kind} is the same.")
        more = len(lines) - _MOST_LINES
        print_paragraphs(
            *(f"- {line}" for line in lines[:_MOST_LINES]), f"- and {more} more" * (more > 0)
        )
    print()
    print_paragraphs(*(f"The {k} designs: {each['verdict']}" for k, each in found["tests"].items()))
    for note in found["notes"]:
        say(f"Note: {note}")
    print(f"Both fronts: {page}")
