"""The commands that take a design out of its study."""

import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from optimizer.cli.terminal import command, print_csv, print_json, say
from optimizer.quantities import format_power, parse_duration_s, parse_power_uw

app = typer.Typer()


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
    out: Annotated[Path, typer.Option(help="Folder to write.")],
    pick: Annotated[str, typer.Option(help="knee, best, cheapest or a trial's number.")] = "knee",
    max_power: Annotated[str | None, typer.Option(help="Such as 500uW.")] = None,
    min_f1: Annotated[float | None, typer.Option(help="Such as 0.9.")] = None,
    min_battery: Annotated[str | None, typer.Option(help="Such as 30d.")] = None,
    format: Annotated[str, typer.Option(help="json, c, or arduino for a library.")] = "json",
    prefix: Annotated[str | None, typer.Option(help="Of the C names. [default: har]")] = None,
    subject: Annotated[str | None, typer.Option(help="Whose personal model to fit.")] = None,
    data: Annotated[Path | None, typer.Option(help="The recordings, if they have moved.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier export.")] = False,
) -> None:
    """Refit one design on all the data and write it out."""
    from optimizer.study import open_study

    asked = {
        "max_power_uw": parse_power_uw(max_power) if max_power else None,
        "min_f1": min_f1,
        "min_battery_hours": parse_duration_s(min_battery, "h") / 3600 if min_battery else None,
    }
    study = open_study(folder)
    trial = study.pick(pick, **{key: bound for key, bound in asked.items() if bound is not None})
    study.export(
        out,
        pick=trial.number,
        format=format,
        prefix=prefix,
        subject=subject,
        data=data,
        force=force,
    )
    locked = f", test_f1 {trial.test['f1']:.3f}" if trial.test else ""
    power = format_power(trial.figures["power_uw"])
    print(f"Trial {trial.number}: f1 {trial.figures['f1']:.3f}{locked}, modelled {power}")
    step = f"{command('predict', out)} RECORDING" if format == "json" else command("measure", out)
    print(f"{trial.summary}\nWrote {out}\nNext: {step}")


@app.command()
def predict(
    export: Annotated[Path, typer.Argument(help="The folder of an export.")],
    recording: Annotated[
        Path,
        typer.Argument(help="A file as the study's, or a folder or zip of one for each sensor."),
    ],
) -> None:
    """Print an exported design's decisions on a recording, as CSV."""
    from optimizer.export.document import Decision, Export, read_export, read_recording

    origin, recogniser = read_export(export)
    dataset = read_recording(origin, recording)
    for notice in dataset.notices:
        say(f"Note: {notice}")
    decisions = Export(origin, recogniser).predict(dataset)
    if not decisions:
        say(f"Note: {recording} gave no decision. It may be shorter than the design's window.")
    shown = None if any(d.position_s is not None for d in decisions) else -1
    rows = (d._replace(confidence=round(d.confidence, 4))[:shown] for d in decisions)
    print_csv(Decision._fields[:shown], rows)


@app.command()
def measure(
    export: Annotated[Path, typer.Argument(help="The folder of a C export.")],
    recording: Annotated[Path | None, typer.Option(help="Use it, not the test vectors.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Run an export's C on an emulated Cortex-M4F, and set what it takes beside the model."""
    from optimizer.export.measuring.folder import measure_folder
    from optimizer.export.measuring.timing import CONVERSION

    found, verdict = measure_folder(export, recording)
    if as_json:
        figures = {name: value for name, value in asdict(found).items() if name != "by_function"}
        print_json(figures | {"self_test_passed": not verdict, "conversion": CONVERSION})
    else:
        print(f"On an emulated Cortex-M4F, over {found.periods} periods of {found.period_s:g} s:")
        print(f"{'':28}{'measured':>12}{'modelled':>12}")
        for name, *figures_of_row in (
            ("instructions a period", found.instructions, found.modelled_instructions),
            ("estimated cycles a period", found.cycles),
            ("flash, bytes", found.flash_bytes, found.modelled_flash_bytes),
            ("RAM with the stack, bytes", found.ram_bytes, found.modelled_ram_bytes),
            ("stack, bytes", found.stack_bytes),
        ):
            print(f"{name:28}" + "".join(f"{figure:12,.0f}" for figure in figures_of_row))
        print(
            f"The self-test {'failed' if verdict else 'passed'}.\n\n{textwrap.fill(CONVERSION, 88)}"
        )
    for note in found.notes:
        say(f"Note: {note}")
    if verdict:
        cause = f"decision {verdict} differs" if verdict > 0 else "a fitted number has changed"
        say(f"wattfront: the self-test failed: {cause}. Export the design again.")
        raise typer.Exit(1)


@app.command()
def calibrate(
    currents: Annotated[Path, typer.Argument(help="A CSV file: export,current_ua.")],
    out: Annotated[Path, typer.Option(help="The profile to write, such as board.toml.")],
    profile: Annotated[
        str | None, typer.Option(help="Start from it, not the first export's.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier profile.")] = False,
) -> None:
    """Fit a profile to the mean currents that a board drew while it ran some exports."""
    from objectives.power.profile import load_profile
    from optimizer.export import calibration
    from optimizer.files import write_files

    readings, base = calibration.read_currents(currents)
    base = load_profile(profile) if profile else base
    fit = calibration.calibrate(readings, base, out.stem, currents.name)
    content = {out: calibration.to_toml(fit.profile)}
    write_files(content, force=force, way_out="Give another --out, or --force.")
    errors = [
        [each / reading.current_ua - 1 for each in modelled_ua]
        for reading, *modelled_ua in zip(
            readings, fit.before_ua, fit.after_ua, fit.held_out_ua, strict=True
        )
    ]
    print(f"The model's error at {base.battery.voltage_v:g} V. Held out: fitted on the others.")
    print(f"{'measured µA':>12}{'before':>10}{'after':>10}{'held out':>10}  export")
    for reading, row in zip(readings, errors, strict=True):
        print(f"{reading.current_ua:12.4g}{''.join(f'{e:+10.1%}' for e in row)}  {reading.export}")
    means = (sum(map(abs, column)) / len(column) for column in zip(*errors, strict=True))
    print(f"{'mean size':>12}{''.join(f'{mean:10.1%}' for mean in means)}\n")
    for key, factor in fit.factors.items():
        print(f"{key} × {factor:.3g}")
    print(f"Wrote {out}\nNext: name it as the profile of a study, or give it to front --profile.")
