import datetime
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from scipy import io, sparse

from geometry.files import limits, read_rows, read_table
from geometry.files.formats import workbooks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = np.random.default_rng(0).normal(size=(10, 2)).round(12)
DAYS = pd.date_range("2024-01-01", periods=10)
SAVERS = {"npz": lambda path, arrays: np.savez_compressed(path, **arrays), "mat": io.savemat}


def workbook(path, **sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_a_sheet_as_people_lay_it_out(tmp_path):
    rows = [
        ["Losses, 2024"],
        [],
        [None, "Date", "Time", "a\nb", 'c "d"', "Remarks"],
        [None, datetime.date(2024, 1, 2), datetime.time(16), 1.234, "2", "a, b;\tc"],
        [None, datetime.date(2024, 1, 3), datetime.time(9, 30), -1e-20, 3],
    ]
    table = read_table(workbook(tmp_path, About=[["From the bank"]], Data=rows))
    assert table.values.tolist() == [[1.234, 2], [-1e-20, 3]]
    assert (table.columns, table.lines.tolist()) == (("a b", 'c "d"'), [4, 5])


def test_a_comma_in_a_text_cell_does_not_change_the_numbers_beside_it(tmp_path):
    path = workbook(tmp_path, Data=[["a", "b"], ["1,5", 1.234], ["2,5", "0,5"]])
    with pytest.raises(ValueError, match="line 2, column 1.*decimal mark"):
        read_table(path)
    assert read_table(path, decimal=",").values.tolist() == [[1.5, 1.234], [2.5, 0.5]]


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path, **{"old": [[1.5, 2]], "2024": [[3.5, 4]]})
    with pytest.raises(ValueError, match="'old', '2024'.*sheet='old'"):
        read_table(path)
    for sheet in ("2024", 2024, 2, -1):
        assert read_table(path, sheet=sheet).values.tolist() == [[3.5, 4]]
    with pytest.raises(ValueError, match="sheet must be one of"):
        read_table(path, sheet="new")


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_laid_out(tmp_path):
    book = Workbook()
    book.active["A1"] = book.active["ZZ200000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="200,000 × 702 cells"):
        read_table(tmp_path / "a.xlsx")


def test_rows_of_words(tmp_path, saved):
    edges = [["from", "to"], ["Bern", "Genève"]]
    texts = [saved("\n".join(map(mark.join, edges)), f"{ord(mark)}.txt") for mark in ",;\t "]
    for path in (workbook(tmp_path, Edges=edges), *texts):
        assert [read_rows(path).cells(row) for row in range(2)] == edges


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(VALUES),
        pd.DataFrame(VALUES, DAYS),
        pd.DataFrame(VALUES, DAYS.tz_localize("America/New_York").rename("Date"), ["a", "b"]),
        pd.DataFrame(VALUES, [5, 2, 9, 1, 0, 3, 8, 7, 6, 4], ["a", "b"]),
        pd.DataFrame(VALUES, list("qwertyuiop"), ["a", "b"]),
        pd.DataFrame(VALUES, columns=["a", "b"]).astype("Float64").assign(date=DAYS.date, note=None),
        pd.DataFrame(VALUES, columns=["a", "b"]).astype(str).assign(round=range(10), note="x"),
    ],
)
def test_a_frame_and_its_parquet_file(tmp_path, frame):
    frame.rename(columns=str).to_parquet(tmp_path / "a.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        assert np.array_equal(read_table(source).values, VALUES)


def test_numbers_among_texts_keep_their_value():
    frame = pd.DataFrame({"a": ["1,5", 1.234], "b": ["1.234", "2"]})
    assert read_table(frame).values.tolist() == [[1.5, 1234], [1.234, 2]]


def test_a_parquet_file_with_a_column_of_lists(tmp_path):
    pd.DataFrame({"a": [1.5, 2], "tags": [[1], [2, 3]]}).to_parquet(tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.parquet", columns="a").values.tolist() == [[1.5], [2]]


def test_a_series_an_array_and_a_record_array():
    assert np.array_equal(read_table(pd.Series(VALUES[:, 0], DAYS.to_period("D"))).values, VALUES[:, :1])
    assert np.array_equal(read_table(VALUES, columns=[1, 0]).values, VALUES[:, ::-1])
    records = pd.DataFrame(VALUES, DAYS.rename("Date"), ["a", "b"]).to_records()
    assert np.array_equal(read_table(records).values, VALUES)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(VALUES, DAYS[::-1]), "row 2.*run backwards"),
        (pd.DataFrame({"a": VALUES[:, 0]}).diff(), r"row 1, column 1 \('a'\): nan"),
        (pd.DataFrame({"a": [1, None]}, dtype="Int64"), "row 2, column 1"),
        (pd.DataFrame({"a": ["1.5", None]}), "row 2, column 1"),
        (pd.DataFrame({"a": []}), "needs rows and columns"),
    ],
)
def test_refused_frames(tmp_path, frame, message):
    frame.rename(columns=str).to_parquet(tmp_path / "a.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        with pytest.raises(ValueError, match=message):
            read_table(source)


@pytest.mark.parametrize("kind", SAVERS)
def test_choosing_an_array(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    SAVERS[kind](path, {"G": VALUES, "seed": 3, "names": np.array(["a", "b"])})
    assert np.array_equal(read_table(path).values, VALUES)
    SAVERS[kind](path, {"G": VALUES, "H": -VALUES})
    with pytest.raises(ValueError, match="'G', 'H'.*array='G'"):
        read_table(path)
    assert np.array_equal(read_table(path, array="H").values, -VALUES)
    with pytest.raises(ValueError, match="array must be one of 'G', 'H'"):
        read_table(path, array="K")
    with pytest.raises(ValueError, match="sheet=0 does not apply"):
        read_table(path, sheet=0)
    for refused in (VALUES * 1j, np.zeros((2, 2, 2)), np.array([{}, {}])):
        SAVERS[kind](path, {"G": refused})
        with pytest.raises(ValueError, match="real numbers|shape|pickled|not a matrix"):
            read_table(path)


def test_a_sparse_matlab_matrix(tmp_path):
    io.savemat(tmp_path / "a.mat", {"G": sparse.csc_array(VALUES)}, do_compression=True)
    assert np.array_equal(read_table(tmp_path / "a.mat").values, VALUES)


@pytest.fixture(params=["xlsx", "parquet", "npz", "mat"])
def container(request, tmp_path):
    path, frame = tmp_path / f"a.{request.param}", pd.DataFrame(VALUES, columns=["a", "b"])
    if request.param in SAVERS:
        SAVERS[request.param](path, {"G": VALUES})
    else:
        (frame.to_excel if request.param == "xlsx" else frame.to_parquet)(path)
    assert np.array_equal(read_table(path).values, VALUES)
    return path


def test_limits(container, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 19)
    with pytest.raises(ValueError, match="limit of 19"):
        read_table(container)


def test_a_file_that_is_cut_short(container):
    container.write_bytes(container.read_bytes()[:-30])
    with pytest.raises(ValueError, match="cut short"):
        read_table(container)


@pytest.mark.parametrize(
    ("container", "module", "package"),
    [("xlsx", "python_calamine", "python-calamine"), ("parquet", "pyarrow.parquet", "pyarrow")],
    indirect=["container"],
)
def test_a_missing_library_is_named(container, module, package, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=f"pip install {package}"):
        read_table(container)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1.5, 2.5], ["#N/A", "#N/A"], [3.5, 4.5]], "line 3, column 1.*#N/A"),
        ([[1.5, 2.5], [3.5, 4.5], ["#DIV/0!", "#DIV/0!"]], "line 4, column 1.*#DIV/0!"),
        ([["#REF!", 2.5], ["#REF!", 4.5]], "line 2, column 1.*#REF!"),
        ([[1.5, "=A2*2"], [3.5, "=A3*2"]], "line 2, column 2.*NO SAVED VALUE"),
        ([[1.5, 2.5], ["=A2", "=B2"], [3.5, 4.5]], "line 3, column 1.*NO SAVED VALUE"),
    ],
)
def test_a_sheets_errors_are_refused(tmp_path, rows, message):
    with pytest.raises(ValueError, match=message):
        read_table(workbook(tmp_path, Data=[["a", "b"], *rows]))


def test_errors_outside_the_chosen_data_do_no_harm(tmp_path):
    path = workbook(tmp_path, Data=[["a", "b"], [1.5, "#REF!"], [2.5, "=A2"]], Other=[["#N/A"]])
    assert read_table(path, columns="a").values.tolist() == [[1.5], [2.5]]


def test_formulas_with_saved_values_are_read(tmp_path):
    path = workbook(tmp_path, Data=[["a", "b"], [1.5, "=A2*2"], ['=""', '=""']])
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(tmp_path / "computed.xlsx", "w") as computed:
        for name in book.namelist():
            xml = re.sub(rb"\*2</f><v( ?/>|></v>)", b"*2</f><v>3</v>", book.read(name))
            computed.writestr(name, re.sub(rb'(r="[AB]3")', rb'\1 t="str"', xml))
    assert read_table(tmp_path / "computed.xlsx").values.tolist() == [[1.5, 3]]


@pytest.mark.parametrize("unit", ["Y", "Q", "M", "W", "D", "h"])
def test_periods_are_dates(tmp_path, unit):
    frame = pd.DataFrame(VALUES, columns=["a", "b"]).assign(
        when=pd.period_range("2024", periods=10, freq=unit)
    )
    frame.to_parquet(tmp_path / "a.parquet")
    frame[::-1].set_index("when").to_parquet(tmp_path / "backwards.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        assert np.array_equal(read_table(source).values, VALUES)
    with pytest.raises(ValueError, match="run backwards"):
        read_table(tmp_path / "backwards.parquet")


@pytest.mark.parametrize(
    "saved", ['office:value-type="string" office:string-value="" calcext:value-type="error"', ""]
)
def test_an_opendocument_sheets_errors_are_refused(tmp_path, saved):
    numbers = '<table:table-cell office:value-type="float" office:value="1.5"/>' * 2
    errors = f'<table:table-cell table:formula="of:=NA()" {saved} table:number-columns-repeated="2"/>'
    rows = "".join(f"<table:table-row>{cells}</table:table-row>" for cells in (numbers, errors, numbers))
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Data">{rows}</table:table>')
    with pytest.raises(ValueError, match="line 2, column 1.*ERROR OR NO VALUE"):
        read_table(tmp_path / "a.ods")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("at", range(3))
@pytest.mark.parametrize("header", [[], [["a", "b"]]])
def test_a_row_of_errors_in_a_binary_workbook_draws_a_warning(header, at):
    """calamine gives "" for an error, as for the rows above a sheet's start."""
    data, empty = [[1.5, 2.0], [3.5, 4.0]], ["", ""]
    workbooks._warn_of_gaps([empty, *header, *data], 1, 0)
    with pytest.warns(UserWarning, match="holds errors such as #N/A"):
        workbooks._warn_of_gaps([empty, *header, *data[:at], empty, *data[at:]], 1, 0)
