import io

import openpyxl
import pytest

from gridfolk.environment.series.readers import read_table
from gridfolk.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_below_its_title(files, encoding):
    text = "Members\r\n\r\nname;kwp;\r\nMüller, J.;3,5;\r\n;;\r\n'=1+1\r\nTotal;3,5;\r\n"

    table = read_table(files.folder / files.write(text.encode(encoding)))

    assert table.header == ["name", "kwp"]
    assert (table.rows, table.lines) == ([["Müller, J.", "3,5"], ["=1+1", ""]], [4, 6])
    assert (table.decimal, table.number("1.003,5"), table.number("big")) == (",", 1003.5, None)


@pytest.mark.parametrize("title", [[], ["Exported by,Ann", "Site,North", ""], ["Made:,today"]])
def test_the_header_of_a_narrow_table(files, title):
    table = read_table(files.folder / files.write([*title, "name,kwp", "a,1.5", "", "b,2"]))

    assert (table.header, table.rows) == (["name", "kwp"], [["a", "1.5"], ["b", "2"]])


def test_a_workbooks_numbers_become_plain_text(files):
    book = openpyxl.Workbook()
    for row in (["name", "kwp"], [7, 1.234]):
        book.active.append(row)
    content = io.BytesIO()
    book.save(content)

    assert read_table(files.folder / files.write(content.getvalue())).rows == [["7", "1.234"]]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["a,a", "1,2"], "two columns"),
        (["name,kwp", "x,3,5"], "line 2"),
        (["name;kwp", "x;3.780"], "ambiguous"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(files, lines, words):
    with pytest.raises(InputError, match=words):
        read_table(files.folder / files.write(lines))
