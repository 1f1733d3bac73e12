"""A cell means what the spreadsheet shows."""

import datetime
import io
import warnings
import zipfile

import openpyxl
import pytest

import mml_opt as mml
from mml_opt.tables.formats.source import Source
from mml_opt.tables.options import Reading
from mml_opt.tables.reader import open_sheet

HOURS = [["Hour", "Price", "MW"], [1, 92.5, 1250], [None, 80.25, 300], [2, 95, 100], [None, 60, 50]]
FIRST_HOUR = mml.Values([92.5, 80.25], [1250, 300])


def sheet_of(rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def saved(sheet, old=b"", new=b""):
    """The workbook's bytes, with `old` replaced in its XML as another program might write it."""
    sheet.parent.save(first := io.BytesIO())
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v></v>", b"<v />")
            target.writestr(name.encode().replace(old, new).decode(), xml.replace(old, new))
    return second.getvalue()


def test_a_percentage_is_read_as_shown(costs):
    sheet = sheet_of([["rate", "size"], [0.0418, 200], [0.0421, 250]])
    sheet["A2"].number_format = "0.000%"
    with pytest.raises(mml.InputError, match="all of them as percentages"):
        costs(saved(sheet))
    sheet["A3"].number_format, sheet["B2"].number_format = "0.0%", '0"%"'
    assert costs(saved(sheet)) == mml.Costs([4.18, 4.21], [200, 250])


def test_a_merged_label_holds_for_all_its_rows_but_a_merged_size_is_refused(read):
    sheet = sheet_of(HOURS)
    for cells in ("A2:A3", "A4:A5", "C4:C5"):
        sheet.merge_cells(cells)
    assert read(saved(sheet), where={"Hour": 1}) == FIRST_HOUR
    with pytest.raises(mml.InputError, match="row 5, column 'MW': the size is merged"):
        read(saved(sheet), where={"Hour": 2})


def test_the_user_decides_about_hidden_rows(read):
    sheet = sheet_of([["Price", "MW"], [92.5, 1250], [85, 5000], [80.25, 300]])
    sheet.row_dimensions[3].hidden = True
    with pytest.raises(mml.InputError, match=r"1 hidden row.*row 3.*--hidden skip"):
        read(saved(sheet))
    assert read(saved(sheet), hidden="skip") == FIRST_HOUR
    assert read(saved(sheet), hidden="keep").total == 6550


def test_a_hidden_column_that_is_read_gets_a_warning(read, caplog):
    sheet = sheet_of([["Price", "MW"], [92.5, 1250]])
    sheet.column_dimensions["A"].hidden = True
    read(saved(sheet))
    assert "column 'Price' is read, though it is hidden" in caplog.text


def test_a_formula_needs_its_result(read):
    sheet = sheet_of([["Price", "MW"], [92.5, 1250], ["=A2-12.25", "=300"]])
    for result in (b"<v />", b"<v>0</v>"):
        with pytest.raises(mml.InputError, match=r"row 3, column 'Price'.*no saved result"):
            read(saved(sheet, b"<v />", result))
    assert read(saved(sheet, b"<v />", b"<v>7</v>")) == mml.Values([92.5, 7], [1250, 7])


def test_a_total_or_an_unused_column_needs_no_result(read):
    rows = [
        ["Price", "MW", "Worth"],
        [92.5, 1250, "=A2*B2"],
        [80.25, 300],
        ["Total", "=SUM(B2:B3)"],
    ]
    assert read(saved(sheet_of(rows))) == FIRST_HOUR


@pytest.mark.parametrize("time", [datetime.time(1), datetime.timedelta(hours=1)])
def test_a_time_matches_as_it_is_shown(time, read):
    rows = [
        ["Time", "Price", "MW"],
        [time, 92.5, 1250],
        [time, 80.25, 300],
        [datetime.time(2), 9, 9],
    ]
    assert read(saved(sheet_of(rows)), where={"Time": "01:00"}) == FIRST_HOUR


def test_another_table_calls_for_a_choice_but_settings_do_not(read):
    sheet = sheet_of([["Price", "MW"], [92.5, 1250], [80.25, 300]])
    other = sheet.parent.create_sheet("Today", 0)
    for row in [["Reserve", 5], ["Steps", 3]]:
        other.append(row)
    assert read(saved(sheet)) == FIRST_HOUR
    for row in [["Level", "Ticket"], [90, 10]]:
        other.append(row)
    with pytest.raises(mml.InputError, match=r"sheets 'Today', 'Sheet'.*--sheet"):
        read(saved(sheet))


def test_a_hidden_column_never_wins_over_a_visible_one(read):
    sheet = sheet_of([["Price", "Leistung", "Volume"], [92.5, 1250, 1], [80.25, 300, 1]])
    sheet.column_dimensions["C"].hidden = True
    with pytest.raises(mml.InputError, match="more than one column of quantities"):
        read(saved(sheet))
    assert read(saved(sheet), quantity_column="Leistung") == FIRST_HOUR


@pytest.mark.parametrize(
    ("serial", "style", "text"),
    [
        (45292 + 11 / 24 - 2e-8, "yyyy-mm-dd h:mm", "2024-01-01 11:00:00"),
        (45293 - 2e-8, "yyyy-mm-dd h:mm", "2024-01-02"),
        (11 / 24 - 2e-8, "h:mm", "11:00:00"),
        (0, "h:mm", "00:00:00"),
        (1, "h:mm", "24:00"),
        (1 - 2e-8, "hh:mm:ss", "24:00"),
        (1, "[h]:mm", "24:00"),
        (25 / 24, "h:mm", "25:00:00"),
        (1, "yyyy-mm-dd", "1900-01-01"),
    ],
)
def test_times_are_read_to_the_second(serial, style, text):
    sheet = sheet_of([["Time", "Price"], [serial, 9]])
    sheet["A2"].number_format = style
    assert open_sheet(Source("t.xlsx", saved(sheet)), Reading()).rows[0].cells == [text, 9]


def test_a_request_to_calculate_may_be_spelled_true(read):
    sheet = sheet_of([["Price", "MW"], [92.5, 1250], [80.25, "=300"]])
    zeros = zipfile.ZipFile(io.BytesIO(saved(sheet, b"<v />", b"<v>0</v>")))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        for name in zeros.namelist():
            target.writestr(name, zeros.read(name).replace(b'OnLoad="1"', b'OnLoad="true"'))
    with pytest.raises(mml.InputError, match="no saved result"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"workbook.xml", b"workbook2.xml"),
        (b"</worksheet>", b'<extLst><ext uri="{0}"/></extLst></worksheet>'),
    ],
)
def test_what_other_programs_write_is_read_without_a_warning(old, new, read):
    content = saved(sheet_of([["Price", "MW"], [92.5, 1250], [80.25, 300]]), old, new)
    with warnings.catch_warnings(action="error"):
        assert read(content) == FIRST_HOUR


def test_a_strict_workbook_is_named(read):
    usual = b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    content = saved(sheet_of(HOURS), usual, b"purl.oclc.org/ooxml/officeDocument/relationships")
    with pytest.raises(mml.InputError, match="is a Strict Open XML workbook"):
        read(content)
