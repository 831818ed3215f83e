"""Guess what holds for a whole set: its pattern, its order of dates, its lists of labels."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import PurePosixPath

from objectives.recordings.dataset import Recording
from objectives.recordings.execute.label_tables import LabelFile
from objectives.recordings.execute.placing import form_of
from objectives.recordings.execute.shaping import axis_values
from objectives.recordings.names import is_activity, meaning_of, words_of
from objectives.recordings.notes import Notes
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import DATE_ORDERS
from objectives.recordings.propose.evidence import FEW_ROWS, MOST_CLASSES
from objectives.recordings.propose.paths import guess_pattern
from objectives.recordings.propose.sensors import hint_of
from objectives.recordings.values import is_whole

# Edge Impulse numbers the pieces of a split sample so: wave.2ab3f.s1.json.
_EDGE_IMPULSE_SEGMENT = re.compile(r"\.[^./]+\.s\d+\.(json|cbor|wav)$")
_AXIS = re.compile(
    r"(?:(?P<sensor>(?:(?:body|total|user|linear|gravity)[-_ ])?(?:acc|gyr|mag)[a-z]*)"
    r"(?P<mark>[-_ ]?)|(?<![a-z]))(?P<axis>[xyz])(?![a-z])(?=[^/]*$)",
    re.IGNORECASE,
)


def guessed_pattern(
    every: Sequence[Table],
    label_files: Sequence[LabelFile],
    root: str,
    wanted: set[str],
    notes: Notes,
    later: Collection[str] = (),
) -> str | None:
    """Look in the paths for what the files themselves don't say. `later` are not yet parsed."""
    tables = [table for table in every if _looks_like_samples(table)]
    if not tables and every[0].keys.rules > 2:
        tables = [table for table in every if len(table) > FEW_ROWS]
    given = {key for file in label_files for key in file.gives}
    labels = {e.fields.get("label", "") for file in label_files for e in file.entries}
    for table in tables:
        labels |= {table.fields.get("label", "")}
        labels |= {word for each in table.columns for word in (each.words or ())[:MOST_CLASSES]}
        given |= {*(table.fields.keys() - {"label"}), *(["label"] if table.spans else [])}
        for column in table.columns:
            words = (column.words or ())[1:]
            are_labels = 1 < len(words) < MOST_CLASSES or any(map(is_activity, words[:9]))
            given.add(meaning_of(column.name).role or ("label" if are_labels else ""))
    names = list(dict.fromkeys(table.name.removeprefix(root) for table in tables))
    suffixes = {PurePosixPath(name).suffix for name in names}
    names += [name.removeprefix(root) for name in later if PurePosixPath(name).suffix in suffixes]
    forms = [form for table in tables if (form := form_of(table))]
    if len({table.fields.get("label") for table in tables}) > 1:
        given.add("label")
    are_pieces = "source" in given or any(map(_EDGE_IMPULSE_SEGMENT.search, names))
    if are_pieces or not all(form.subjects_in_paths for form in forms):
        given.add("subject")
    sensors = {word for form in forms for word in form.sensor_words}
    legacy = every[0].keys.is_legacy
    return _told(
        guess_pattern(names, wanted - given, labels, notes, sensors=sensors, legacy=legacy), notes
    )


def _told(pattern: str | None, notes: Notes) -> str | None:
    if pattern:
        notes.tell(
            f"Paths are taken to follow {pattern!r}. If that is wrong, give --pattern or "
            "data.pattern."
        )
        notes.infer("pattern", value=pattern)
    return pattern


def _looks_like_samples(table: Table) -> bool:
    numbers = [column for column in table.columns if column.is_number]
    meanings = [meaning_of(column.name, column.unit) for column in numbers]
    is_long = len(table) > FEW_ROWS
    is_bare = len(numbers) >= len("xyz") and is_long and not any(c.named for c in numbers)
    is_named = any(meaning.word or meaning.axis for meaning in meanings)
    return is_named or is_bare or bool(numbers and is_long and hint_of(table).word)


def axis_pattern(tables: Sequence[Table], root: str, wanted: set[str], notes: Notes) -> str | None:
    """Return a pattern with {axis}, if each axis has a file of its own."""
    triples: dict[tuple[str, str], list[Table]] = {}
    shapes = set()
    for table in tables:
        name = table.name.removeprefix(root)
        for found in [*_AXIS.finditer(name)][-1:]:
            triples.setdefault((name[: found.start("axis")], name[found.end() :]), []).append(table)
            if len(triples[name[: found.start("axis")], name[found.end() :]]) == len(
                "xyz"
            ) and _is_one_axis(table):
                sensor = f"\1{found['mark']}" if found["sensor"] else ""
                shapes.add(f"{name[: found.start()]}{sensor}\0{name[found.end() :]}")
    if not shapes or tables[0].keys.rules < 3:
        return None
    first = min(shapes)
    pattern = guess_pattern(sorted(shapes), wanted - {"sensor"}, set(), Notes()) or ""
    if "\0" not in pattern:
        middle = re.search("\1?[-_ ]?\0", first)
        pattern = (
            "*/" * first.count("/")
            + "*" * (first.split("/")[-1][0] not in "\0\1")
            + f"{middle and middle[0]}"
        )
        pattern += f"{first.partition(chr(0))[2][0]}*"
    return _told(pattern.replace("\1", "{sensor}").replace("\0", "{axis}"), notes)


def _is_one_axis(table: Table) -> bool:
    values, others = axis_values(table)
    is_window = values.shape[1] > FEW_ROWS
    return is_window or (values.shape[1] == 1 and sum(c.is_number for c in others) <= 1)


def row_lists(tables: Sequence[Table], notes: Notes) -> dict[str, list[Table]]:
    """Return, by role, the files that only list a name for each row of other files."""
    found: dict[str, list[Table]] = {}
    lengths = {table.rows for table in tables if len(table.columns) > 1 or table.layout}
    for table in (each for each in tables if len(each.columns) == 1 and not each.layout):
        word = "".join(
            [each for each in words_of(PurePosixPath(table.name).stem) if each.isalpha()][:1]
        )
        role = "label" if word == "y" else meaning_of(word.removesuffix("s")).role
        is_coded = table.columns[0].words or is_whole(table.columns[0].values)
        if (
            role in ("label", "subject")
            and is_coded
            and {table.rows, table.rows + table.columns[0].named} & lengths
        ):
            found.setdefault(role, []).append(table)
    for table in tables if "label" in found else ():
        if "label" in table.name.lower() and [c.is_number for c in table.columns] == [True, False]:
            found.setdefault("names", []).append(table)
    for role, lists in found.items():
        notes.tell(
            f"taken as data.by_row.{role}. If that is wrong, list the file in skip under [data].",
            *(t.name for t in lists),
        )
        names = {re.sub(r"\d+", "{number}", table.name) for table in lists}
        notes.infer("by_row", role, value=sorted(names))
    return found


def date_order(
    orders: Sequence[tuple[tuple[str, int], str]], has_diary: bool, notes: Notes
) -> str | None:
    """Return the one order of day and month, if some files were read in the other.

    `orders` has the `date_order` of each column, with its file.
    """
    if not orders:
        return None
    surest = max(sureness for (_, sureness), _ in orders)
    votes = Counter(order for (order, sureness), _ in orders if sureness == surest)
    if surest == 2 and len(votes) > 1:
        return None  # the files truly differ
    ((order, _),) = votes.most_common(1)
    if not surest and has_diary:
        answers = zip(DATE_ORDERS, ("03/01 is 3 January", "03/01 is 1 March"), strict=True)
        evidence = "No date shows whether the day or the month comes first."
        notes.ask("date_format", answers, evidence, orders[0][1])
    notes.infer("date_format", value=order if surest or has_diary else None)
    return order if any(own != order for (own, _), _ in orders) else None


def question_subjects(recordings: Sequence[Recording], notes: Notes) -> None:
    """A number that counts takes looks like a person, and the folds would then mix people."""
    pattern, classes = str(notes.guesses.get(("pattern",))), dict[str | None, set[str]]()
    for each in recordings:
        classes.setdefault(each.subject, set()).update(span.label for span in each.spans)
    if "{subject}" in pattern and len(classes) > 1 and {*map(len, classes.values())} == {1}:
        notes.ask(
            "pattern",
            [(pattern, "they are people"), (pattern.replace("{subject}", "*"), "they count takes")],
            f"Each of the {len(classes)} subjects in the paths shows one class only. If those "
            "names are not people, the scores will not hold for new people.",
        )
