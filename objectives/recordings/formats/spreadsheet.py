"""xlsx. A sheet has the same titles, unit rows and blanks as text, and is read as that."""

import io
import zipfile

import fastexcel

from objectives.recordings import limits
from objectives.recordings.files import File, in_memory
from objectives.recordings.formats import delimited
from objectives.recordings.formats.table import NotARecording, Table
from objectives.recordings.settings import DataSettings


def read(file: File, settings: DataSettings) -> list[Table]:
    content = file.read()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(f"{file.name}, unpacked,", unpacked, limits.DOCUMENT_BYTES)
    book, tables = fastexcel.read_excel(content), []
    for sheet in book.sheet_names:
        cells = book.load_sheet(sheet, header_row=None, dtypes="string").to_polars()
        text = cells.write_csv(include_header=False, separator="\t") if cells.width else ""
        try:
            (table,) = delimited.read(in_memory(file.name, text.encode()), settings)
        except NotARecording:
            continue
        table.sheet = sheet
        tables.append(table)
    if not tables:
        raise NotARecording("no rows of values")
    return tables
