"""Reading a record from files, whatever their formats."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from glucofir.base.errors import InputError
from glucofir.records.events import Events
from glucofir.records.formats import (
    apple_health,
    carelink,
    clarity,
    glooko,
    libreview,
    mylife,
    nightscout,
    ohio,
    plain,
    simglucose,
    tandem,
    tidepool,
    xdrip,
)
from glucofir.records.grid.assemble import ReadResult, assemble
from glucofir.records.options import FLAGS, Context, Options
from glucofir.records.parsing.document import Document, open_document
from glucofir.records.parsing.health import HealthStream
from glucofir.records.parsing.items import Items, cell
from glucofir.records.parsing.layout import THERAPY
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.sources import Sources
from glucofir.records.parsing.text import key, quoted, shown
from glucofir.records.record import Record


class Format(Protocol):
    """`read` turns the files that matched into timed events."""

    def matches(self, document: Document) -> bool: ...

    def read(self, documents: Sequence[Any], context: Context, /) -> Iterator[Events]: ...


# In the order in which they are tried.
FORMATS: dict[str, Format] = {
    "tidepool": tidepool,
    "nightscout": nightscout,
    "clarity": clarity.FORMAT,
    "libreview": libreview.FORMAT,
    "carelink": carelink.FORMAT,
    "tandem": tandem,
    "glooko": glooko.FORMAT,
    "xdrip": xdrip.FORMAT,
    "mylife": mylife.FORMAT,
    "apple-health": apple_health,
    "ohio": ohio,
    "simglucose": simglucose.FORMAT,
    "plain": plain,
}
# --timezone always sets the local time, and a --column that fits no file is refused.
_IDLE = {
    "date_order": "the dates can be read in only one way",
    "unit": "the files name another unit, and their values bear that out",
    "exchange_grams": "no carbs are counted in exchanges or servings",
    "long_acting_from": "no insulin is of an unknown kind",
}


def read(*paths: str | os.PathLike[str], **options: Any) -> ReadResult:
    """One record from files, folders and zips, with what was doubted, assumed and dropped.

    The options settle what a file leaves open:

    - `date_order`: "dmy", "mdy" or "ymd".
    - `unit`: "mgdl" or "mmol", for a glucose column that names none, or the wrong one.
    - `timezone`: a name such as "Europe/Berlin", or an offset such as "+01:00".
    - `columns`: the headers of any CSV by role, as in {"time": "When", "glucose": "Sugar"}.
    - `exchange_grams`: the carbs in one exchange or serving.
    - `long_acting_from`: the size, in U, from which an unlabelled injection is long-acting.

    Raises InputError, naming the file, the place and the cause.
    """
    context = Context(Options.checked(options))
    if not paths or not all(isinstance(path, str | os.PathLike) and str(path) for path in paths):
        raise InputError("name one or more files or folders, each as an argument of its own")
    name = ", ".join(map(shown, paths))
    files = list(_events([Path(path) for path in paths], name, context))
    _warn_of_idle_flags(context)
    return assemble(files, name, context)


def read_record(*paths: str | os.PathLike[str], **options: Any) -> Record:
    """The record alone; see `read`. Warnings go to the "glucofir" log, by default on stderr."""
    return log_warnings(read(*paths, **options)).record


def log_warnings(result: ReadResult) -> ReadResult:
    """For a caller that shows none itself."""
    for warning in result.warnings:
        named = "" if result.record.name in warning else f"{result.record.name}: "
        logging.getLogger("glucofir").warning("Warning: %s%s", named, warning)
    return result


def plain_records_in(folder: Path) -> list[Path]:
    """The CSV files in it that are plain records with glucose, and so each hold one person."""
    if not folder.is_dir():
        return []
    files = [each for each in sorted(folder.iterdir()) if each.suffix.lower() == ".csv"]
    return [
        path
        for path in files
        for document in map(open_document, Sources().walk([path]))
        if _format_of(document) == "plain" and plain.has_glucose(document)
    ]


def _format_of(document: Document) -> str | None:
    return next((label for label, each in FORMATS.items() if each.matches(document)), None)


def _events(paths: Sequence[Path], name: str, context: Context) -> Iterator[Events]:
    by_format = _by_format(paths, name, context)
    for label, format_ in FORMATS.items():
        context.sibling_date_order = None
        if documents := by_format.pop(label, None):
            yield from (
                replace(events, format=label) for events in format_.read(documents, context)
            )


def _by_format(paths: Sequence[Path], name: str, context: Context) -> dict[str, list[Any]]:
    sources, mapped = Sources(), context.options.columns or {}
    found: list[tuple[int, str, Any]] = []
    unknown: list[Document] = []
    for source in sources.walk(paths):
        document = open_document(source)
        if mapped and plain.uses_mapping(document, mapped):
            found.append((len(source.data), "plain", document))
        elif label := _format_of(document):
            # A stream has to be read while its file is open.
            streamed = isinstance(document, HealthStream) and apple_health.sift(document, context)
            found.append((len(source.data), label, streamed or document))
        elif source.named and not (isinstance(document, Items) and not document.head):
            raise InputError(_unrecognised(document, bool(mapped)))
        else:
            unknown.append(document)
    if not found:
        likeliest = sorted(unknown, key=lambda document: not _holds_data(document))
        cause = _unrecognised(likeliest[0], bool(mapped)) if unknown else ""
        raise InputError(cause or f"{name}: holds no CSV, JSON, XML or .xlsx file")
    plain.check_mapping([document for _, _, document in found], mapped, name)
    if skipped := sources.skipped + [document.name for document in unknown]:
        context.assume(f"Not read, as empty or of no known format: {_some(skipped)}.")
    if unread := [document.name for document in unknown if _holds_data(document)]:
        context.warn(
            f"These hold dated rows of no known format, and were not read: {_some(unread)}."
        )
    for refusal in filter(None, map(_refusal, unknown)):
        context.warn(f"{refusal}.")
    by_format: dict[str, list[Any]] = {}
    # The largest first, as it is the likeliest to prove the date order for the rest.
    for _, label, document in sorted(found, key=lambda each: (-each[0], each[2].name)):
        by_format.setdefault(label, []).append(document)
    return by_format


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def _holds_data(document: Document) -> bool:
    if isinstance(document, Items):
        return any(re.fullmatch(THERAPY, key(name)) for item in document.head for name in item)
    return isinstance(document, Sheet) and document.has_dated_rows


def _refusal(document: Document) -> str:
    """A server's answer may have been saved in place of the data."""
    answer = document.head[0] if isinstance(document, Items) and len(document.head) == 1 else {}
    if re.fullmatch(r"[45]\d\d", status := cell(answer.get("status") or answer.get("code"))):
        advice = "; a private Nightscout site needs &token=TOKEN" * (status == "401")
        return f"{document.name}: this is no data, but a server's error {status}{advice}"
    return ""


def _warn_of_idle_flags(context: Context) -> None:
    for option, cause in _IDLE.items():
        if getattr(context.options, option) is not None and option not in context.used:
            context.warn(f"{FLAGS[option]} changed nothing: {cause}.")


def _unrecognised(document: Document, mapped: bool) -> str:
    if isinstance(document, Items):
        cause = "is neither Nightscout's nor Tidepool's" if document.head else "holds no entries"
        return _refusal(document) or f"{document.name}: this JSON {cause}"
    if isinstance(document, HealthStream):
        return f"{document.name}: this is a clinical document; name Apple Health's export.xml"
    if not isinstance(document, Sheet):
        return f"{document.name}: this XML or HTML is neither Apple Health's nor OhioT1DM's"
    if not document.opening.strip():
        return f"{document.name}: the file is empty"
    document.check_width()
    widest = max((row for row, _ in document.head), key=len, default=[])
    seen = f"the headers {', '.join(map(quoted, widest[:12]))}" if widest else "no header row"
    fix = "the headers given to --column" if mapped else "a known export"
    return (
        f"{document.name}: found {seen}, not {fix}. The plain record has "
        "time,glucose_mgdl,basal_u,bolus_u,carbs_g; map other headers with "
        "--column time=HEADER --column glucose=HEADER and so on"
    )
