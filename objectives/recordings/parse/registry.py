"""Which module reads which file. Each is imported only when a file needs it."""

import re
from contextlib import suppress
from importlib import import_module
from pathlib import PurePosixPath

from objectives.errors import UserError
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import NotARecording, Table
from objectives.recordings.parse.unfolding import finish
from objectives.recordings.plan import ReadingPlan

_FORMATS = {
    "containers": ".mat .h5 .hdf5 .hdf",
    "delimited": ".csv .tsv .txt .dat .data .log .tab .asc",
    "edf": ".edf",
    "edge_impulse": ".json .cbor .labels .jsonl .ndjson",
    "frames": ".parquet .pq",
    "npy": ".npy .npz",
    "sound": ".wav .flac .ogg .oga .opus",
    "spreadsheet": ".xlsx .xlsm",
    "time_series": ".ts",
    "wearables": ".cwa .gt3x",
    "wfdb": ".hea",
}
_NOT_IN_LEGACY = (".ts", ".hea", ".jsonl", ".ndjson")
_MODULES = {suffix: module for module, suffixes in _FORMATS.items() for suffix in suffixes.split()}
_CONVERTIBLE = ".xls .ods .pkl .pickle .mp3 .m4a .bdf .fit .zip .tar .7z"
_ARCHIVES = (".zip", ".tar", ".7z")
_PROSE = re.compile(r"(read_?me|licen[cs]e|copying|changelog|citation)\b", re.IGNORECASE)


def why_not_read(file: File, settings: ReadingPlan, *, alone: bool) -> str | None:
    """Tell from its name. A lone file, or a suffix that the study names, is tried as text."""
    patterns = (each.lower() for each in (settings.pattern, settings.labels) if each)
    asked_for = alone or any(PurePosixPath(each).suffix == file.suffix for each in patterns)
    if file.hidden:
        return "system files"
    if file.suffix == ".zip" and not settings.is_legacy:
        return "a zip that is damaged, unpacked beside it or nested too deeply"
    if is_part_of_record(file, settings):
        return None
    if file.suffix in _CONVERTIBLE.split():
        how = "unpack it" if file.suffix in _ARCHIVES else "save it as CSV, Parquet, NumPy or WAV"
        return f"{file.suffix} is not read; {how}"
    if _PROSE.match(PurePosixPath(file.name).name) or not (asked_for or _module(file, settings)):
        return "not a format of recordings"
    return None


def _module(file: File, settings: ReadingPlan) -> str | None:
    with suppress(UserError):
        if file.suffix == ".bin" and next(file.blocks(15), b"") == b"Device Identity":
            return "wearables"  # GENEActiv's
    is_unknown = settings.is_legacy and file.suffix in _NOT_IN_LEGACY
    return None if is_unknown else _MODULES.get(file.suffix)


def is_text(file: File) -> bool:
    return _MODULES.get(file.suffix) == "delimited"


def is_last_resort(file: File, settings: ReadingPlan) -> bool:
    """Beside recordings of other formats, these files are copies of them, or trained models."""
    return _module(file, settings) in ("containers", "wearables")


def is_part_of_record(file: File, settings: ReadingPlan) -> bool:
    """Whether a file is read through the header of a WFDB record."""
    return (
        file.suffix in (".dat", ".atr", ".mat")
        and not settings.is_legacy
        and file.beside(f"{PurePosixPath(file.name).stem}.hea") is not None
    )


def read_tables(file: File, settings: ReadingPlan) -> list[Table]:
    """Raise `NotARecording` for a file of something else, and `UserError` for a damaged one."""
    if not file.size:
        raise NotARecording("empty")
    module = import_module(f"{__package__}.{_module(file, settings) or 'delimited'}")
    try:
        tables: list[Table] = module.read(file, settings)
    except (UserError, NotARecording, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise UserError(f"{file.name} does not fit in memory. Split it.") from None
    # Each library has its own errors for bad bytes, and a panic in Rust is no Exception.
    except BaseException as error:
        cause = (
            f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        )
        cause = re.sub(r"Error opening <.*>: ", "", cause)[:160].rstrip(".")
        raise UserError(
            f"{file.name} is damaged or is not a {file.suffix or 'text'} file ({cause}). Copy or "
            "export it again, or leave it out with skip under [data]."
        ) from error
    for table in tables:
        if table.rate_hz is not None and not 1e-6 <= table.rate_hz <= 1e7:
            raise UserError(
                f"{file.name} states a rate of {table.rate_hz:g} Hz, which cannot be right. "
                "Export it again."
            )
    return [finish(table, settings) for table in tables]
