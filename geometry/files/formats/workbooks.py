"""Sheets of Excel and OpenDocument workbooks, through python-calamine."""

import io
import re
import zipfile
from typing import IO, Any

from geometry.files import limits
from geometry.files.errors import listing, optional_library, parsing
from geometry.support.warning import warn

_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
_FORMULA = (
    rb'(<(\w*:?)c r="\w+")[^<>]*>\s*+<\2f\b[^<>]*(?:/>|>[^<]*</\2f>)\s*+(?:<\2v ?/>|<\2v>%s</\2v>)?\s*+</\2c>'
)
_ODS_ERROR = rb'<table:table-cell(?=[^<>]*value-type="error"|(?![^<>]*value-type)[^<>]*table:formula)[^<>]*>'


def read_sheet(file: IO[bytes], sheet: str | int | None, decimal: str) -> tuple[list[list[str]], bool]:
    """The cells of a sheet as text, from A1 on, and whether a number was written with `decimal`."""
    calamine = optional_library("python_calamine", "python-calamine", "a workbook")
    with parsing("workbook"):
        _check_size(file)
        book = calamine.CalamineWorkbook.from_filelike(_with_errors_as_text(file))
    names = book.sheet_names
    if sheet is None:
        shown = calamine.SheetVisibleEnum.Visible, calamine.SheetTypeEnum.WorkSheet
        wanted = [each.name for each in book.sheets_metadata if (each.visible, each.typ) == shown]
    elif type(sheet) is int and -len(names) <= sheet < len(names) and str(sheet) not in names:
        wanted = [names[sheet]]
    elif str(sheet) in names:
        wanted = [str(sheet)]
    else:
        raise ValueError(f"sheet must be one of {listing(names)} or a position from 0, not {sheet!r}")
    with parsing("workbook"):
        sheets = {name: cells for name in wanted if (cells := _cells(book.get_sheet_by_name(name)))}
    tables = [name for name, cells in sheets.items() if _holds_numbers(cells)] or list(sheets)
    if len(tables) > 1:
        raise ValueError(
            f"the workbook has the sheets {listing(tables)}; choose one, as in sheet={tables[0]!r}"
        )
    if not tables:
        raise ValueError("the sheet is empty")
    rows = sheets[tables[0]]
    if not zipfile.is_zipfile(file) or "xl/workbook.bin" in zipfile.ZipFile(file).namelist():
        _warn_of_gaps(rows, *book.get_sheet_by_name(tables[0]).start)
    has_fractions = any(type(cell) is float and cell % 1 for row in rows for cell in row)
    return [[_as_text(cell, decimal) for cell in row] for row in rows], has_fractions


def _with_errors_as_text(file: IO[bytes]) -> IO[bytes]:
    """calamine gives an empty cell for #N/A, and for a formula that was never computed. It keeps text."""
    if zipfile.is_zipfile(file):
        copy = io.BytesIO()
        with zipfile.ZipFile(file) as archive, zipfile.ZipFile(copy, "w") as mended:
            parts = {name: archive.read(name) for name in archive.namelist()}
            # XlsxWriter saves 0 for every formula, and asks for them all to be computed on opening.
            unsaved = _FORMULA % (
                b"0?" if b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"") else b""
            )
            for name, xml in parts.items():
                if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                    xml = re.sub(unsaved, _mark_unsaved, xml).replace(b' t="e"', b' t="str"')
                elif name == "content.xml":
                    xml = re.sub(_ODS_ERROR, _mark_ods_error, xml)
                mended.writestr(name, xml)
        file = copy
    file.seek(0)
    return file


def _mark_unsaved(cell: re.Match[bytes]) -> bytes:
    is_empty_text = b't="str"' in cell[0] and b"v" in cell[0][-16:]
    return (
        cell[0]
        if is_empty_text
        else cell.expand(rb'\1 t="str"><\2v>#FORMULA WITH NO SAVED VALUE!</\2v></\2c>')
    )


def _mark_ods_error(cell: re.Match[bytes]) -> bytes:
    bare = re.sub(rb' \w+:(string-)?value(-type)?="[^"]*"', b"", cell[0])
    return bare.replace(b" ", b' office:value-type="string" office:string-value="#ERROR OR NO VALUE!" ', 1)


def _warn_of_gaps(rows: list[list[Any]], top: int, margin: int) -> None:
    """In the binary formats, errors cannot be told from empty cells. The sheet starts at (top, margin)."""
    first = next((at for at, row in enumerate(rows) if {int, float} & set(map(type, row))), top)
    columns = list(zip(*rows[first:], strict=True))[margin:]
    # The first row of data may itself be errors, and so have no number.
    if any(set(cells) == {""} for cells in [*rows[max(first - 1, top) :], *columns]):
        warn("a row or column is empty, or holds errors such as #N/A; to tell which, save it as .xlsx")


def _cells(sheet: Any) -> list[list[Any]]:
    if sheet.end is None:
        return []
    limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
    return sheet.to_python(skip_empty_area=False)


def _holds_numbers(rows: list[list[Any]]) -> bool:
    """Whether a sheet is more than notes: two of its cells are numbers, though perhaps stored as text."""
    numbers = (cell for row in rows for cell in row if re.fullmatch(r"[-+]?\d[\d.,]*(e[-+]\d+)?", str(cell)))
    return next(numbers, None) is not None and next(numbers, None) is not None


def _as_text(cell: Any, decimal: str) -> str:
    if isinstance(cell, int | float):
        return repr(float(cell)).removesuffix(".0").replace(".", decimal)
    return re.sub(r"[\t\r\n]+", " ", str(cell))


def _check_size(file: IO[bytes]) -> None:
    """calamine unpacks a whole sheet, and lays out every cell up to the farthest one that is filled."""
    limits.check_bytes(file.seek(0, 2), "the workbook")
    file.seek(0)
    if file.read(2) != b"PK":
        return
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        limits.check_bytes(sum(part.file_size for part in parts), "once unpacked, the workbook")
        for part in parts:
            if part.filename.startswith("xl/worksheets/") and part.filename.endswith(".xml"):
                rows, columns = _extent(_EXTENT.findall(archive.open(part).read(4096)))
                if not 0 < rows * columns <= limits.TABLE_CELLS:  # which may be formatting alone
                    limits.check_shape(*_extent(_FILLED_CELL.findall(archive.read(part))))


def _extent(cells: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    """The rows and columns that it takes to hold cells such as (b"AB", b"7")."""
    last = max((letters for letters, _ in cells), key=lambda letters: (len(letters), letters), default=b"")
    columns = sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(last)))
    return max((int(row) for _, row in cells), default=0), columns
