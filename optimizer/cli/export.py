"""The commands that take a design out of its study."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from optimizer.cli.evaluate import Enrol
from optimizer.cli.requirement import (
    MaxFlash,
    MaxPower,
    MaxRam,
    MinBattery,
    MinExpected,
    limits_from,
)
from optimizer.cli.run import Rate
from optimizer.cli.terminal import command, print_csv, print_json, say
from optimizer.quantities import format_power

app = typer.Typer()

_MEASURED = {
    "instructions": "instructions a period",
    "cycles": "estimated cycles a period",
    "flash_bytes": "flash, bytes",
    "ram_bytes": "RAM with the stack, bytes",
    "stack_bytes": "stack, bytes",
}


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
    out: Annotated[Path, typer.Option(help="Folder to write.")],
    pick: Annotated[
        str | None,
        typer.Option(
            help="The design to export: recommended, knee, best, cheapest, your design's "
            "name or a trial's number. [default: recommended if there is a requirement, "
            "otherwise knee]"
        ),
    ] = None,
    max_power: MaxPower = None,
    min_battery: MinBattery = None,
    min_expected: MinExpected = None,
    max_flash: MaxFlash = None,
    max_ram: MaxRam = None,
    min_f1: Annotated[
        float | None,
        typer.Option(help="The lowest F1 to accept, as scored in the search, such as 0.9."),
    ] = None,
    format: Annotated[
        str, typer.Option(help="What to write: json, c, arduino or firmware.")
    ] = "json",
    prefix: Annotated[
        str | None, typer.Option(help="The prefix of the names in the C code. [default: har]")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(help="The subject to fit a personal model for.")
    ] = None,
    data: Annotated[Path | None, typer.Option(help="The recordings, if they have moved.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier export.")] = False,
    refit: Annotated[
        Path | None,
        typer.Option(
            metavar="DATA", help="Train and score the design on these recordings, not the study's."
        ),
    ] = None,
    false_alarms_per_day: Annotated[
        float | None,
        typer.Option(metavar="N", help="Set an alarm's threshold to aim at N false alarms a day."),
    ] = None,
) -> None:
    """Refit one design on all the data and write it out."""
    from optimizer.export.data_sheet import scores_of
    from optimizer.study import open_study

    study = open_study(folder)
    limits = limits_from(max_power, min_battery, min_expected, max_flash, max_ram)
    limits |= {} if min_f1 is None else {"min_f1": min_f1}
    origin = study.export(
        out,
        pick=pick,
        format=format,
        prefix=prefix,
        subject=subject,
        data=data,
        force=force,
        refit=refit,
        false_alarms_per_day=false_alarms_per_day,
        **limits,
    )._origin
    note = origin.refit
    for warning in filter(
        None, (origin.no_answer, *origin.cautions, *(note.warnings if note else ()))
    ):
        say(f"Warning: {warning}")
    if note:
        print("Since the study:" if note.changes else "These are the study's own recordings.")
        print("".join(f"  {change}\n" for change in note.changes) + note.interface_in_words)
    if pick is None and (other := study.pick("recommended", **limits).number) != origin.trial:
        say(
            "Note: this is the knee of the front, the default pick. To export the "
            f"recommended trial {other}, give --pick recommended."
        )
    power = format_power(origin.modelled["power_uw"])
    print(f"Trial {origin.trial}: {scores_of(origin)}, modelled {power} as refitted")
    step = f"{command('predict', out)} RECORDING" if format == "json" else command("measure", out)
    if format == "firmware":
        step = f"read {out / 'DATASHEET.md'}, and run `make test firmware` in that folder"
    print(f"{'; '.join(origin.stages)}\nNode: {origin.node_in_words}\nWrote {out}\nNext: {step}")


@app.command()
def predict(
    export: Annotated[Path, typer.Argument(help="The folder of an export.")],
    recording: Annotated[
        Path,
        typer.Argument(
            help="A recording laid out like the study's: one file, or a folder or zip with a "
            "file for each sensor."
        ),
    ],
    rate: Rate = None,
    enrol: Enrol = None,
) -> None:
    """Print an exported design's decisions on a recording, as CSV."""
    from optimizer.export.document import Decision, Export, read_export, read_recording

    origin, recogniser = read_export(export)
    dataset = read_recording(origin, recording, rate)
    loaded, notes = Export(origin, recogniser)._for_wearer(enrol, rate)
    for notice in (*dataset.notices, *notes):
        say(f"Note: {notice}")
    decisions = loaded._decisions(dataset)
    if not decisions:
        say(f"Note: {recording} gave no decision. {recogniser.why_silent}")
    shown = None if any(d.position_s is not None for d in decisions) else -1
    checked = ["familiar"] * any(d.familiar is not None for d in decisions)
    rows = (
        (
            *d._replace(confidence=round(d.confidence, 4))[:shown],
            *[int(d.familiar or 0)] * len(checked),
        )
        for d in decisions
    )
    print_csv((*Decision._fields[:shown], *checked), rows)
    for doubt in loaded._doubts(dataset, decisions):
        say(f"Warning: {doubt}")


@app.command()
def measure(
    export: Annotated[Path, typer.Argument(help="The folder of a C export.")],
    recording: Annotated[
        Path | None, typer.Option(help="Measure on this recording, not on the test vectors.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    core: Annotated[
        str | None,
        typer.Option(
            help="The core to emulate: cortex-m4f, cortex-m33, cortex-m0plus or rv32imc. By "
            "default, the profile's."
        ),
    ] = None,
) -> None:
    """Run an export's C on an emulated core, and compare its cost with the modelled cost."""
    from objectives.power.cores import CORES
    from optimizer.measuring.folder import measure_export

    found = measure_export(export, recording=recording, core=core)
    if as_json:
        print_json(found)
    else:
        over = "over {periods} periods of {period_s:g} s".format(**found)
        print(f"On an emulated {CORES[found['core']].title}, {over}:")
        print(f"{'':28}{'measured':>12}{'modelled':>12}")
        for key, title in _MEASURED.items():
            both = (found[name] for name in (key, f"modelled_{key}") if name in found)
            print(f"{title:28}" + "".join(f"{figure:12,.0f}" for figure in both))
        print(f"The self-test {'passed' if found['self_test_passed'] else 'failed'}.\n")
        print(textwrap.fill(found["conversion"], 88))
    for note in found["notes"]:
        say(f"Note: {note}")
    if failure := found["self_test_failure"]:
        say(f"wattfront: the self-test failed: {failure}. Export the design again.")
        raise typer.Exit(1)


@app.command()
def calibrate(
    currents: Annotated[
        Path,
        typer.Argument(help="A CSV file of measured currents, with the columns export,current_ua."),
    ],
    out: Annotated[Path, typer.Option(help="The profile to write, such as board.toml.")],
    profile: Annotated[
        str | None,
        typer.Option(help="The profile to start from. By default, that of the first export."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier profile.")] = False,
) -> None:
    """Fit a profile to the mean currents that a board drew while it ran some exports."""
    from optimizer.export.calibration import calibrate_profile

    fit = calibrate_profile(currents, out, profile=profile, force=force)
    rows, columns = fit["readings"], ("before", "after", "held_out")
    print(
        f"The power model's error at {fit['voltage_v']:g} V, before and after "
        "calibration.\nHeld out is a row's error when only the other rows are used to "
        "calibrate."
    )
    print(f"{'measured µA':>12}{'before':>10}{'after':>10}{'held out':>10}  export")
    for row in rows:
        errors = "".join(f"{row[column]:+10.1%}" for column in columns)
        print(f"{row['current_ua']:12.4g}{errors}  {row['export']}")
    means = (sum(abs(row[column]) for row in rows) / len(rows) for column in columns)
    print(f"{'mean size':>12}{''.join(f'{mean:10.1%}' for mean in means)}\n")
    for key, factor in fit["factors"].items():
        print(f"{key} × {factor:.3g}")
    print(f"Wrote {out}\nNext: name it as the profile of a study, or give it to front --profile.")
