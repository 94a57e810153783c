"""Whatever arrives, the reader gives a table or a FitterError."""

import io
import json
import zipfile
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitter.data.load import as_request_data, load_table, preview_table
from fitter.errors import FitterError
from fitter.schema.data import PreviewRequest

FUZZ = settings(max_examples=300, deadline=None, derandomize=True, database=None)
WORDS = (
    *(
        "",
        "",
        "t",
        "y",
        "Tahun",
        "date",
        "Bulan",
        "day",
        "T",
        "A",
        "B",
        "Total",
        "Sumber: BPS",
        "#",
        "-",
        "NA",
    ),
    *("0", "1", "2", "12", "01", "2010", "2011", "2012*", "1.234", "1,234", "2.961.253", "0,5", "0.5", "5%"),
    *(
        "4O",
        "1e999",
        "03/04/2020",
        "13/04/2020",
        "20-01-22",
        "2020-02",
        "Mei",
        "Jan-20",
        "Q1",
        "Day 3",
        "43924",
    ),
    *("(1)", "(2)", '"', "---", "value", "٤", "²", "9999-W53", "9998-12-31 24:00", "2020-04-13T10:00+99:99"),
)
cells = st.sampled_from(WORDS) | st.sampled_from(WORDS) | st.text(max_size=6)
grids = st.lists(st.lists(cells, max_size=6), max_size=8)
options = st.just({}) | st.fixed_dictionaries(
    {},
    optional={
        "select": st.sampled_from(["A", "t>0", "y!=1", "Tahun=2010", "date<2020-02"]),
        "decimal": st.sampled_from(".,"),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "header_row": st.integers(1, 4),
        "layout": st.sampled_from(["long", "wide"]),
    },
)
documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | cells,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(cells | st.just("data"), inner, max_size=4),
)


def exercise(data, read):
    with suppress(FitterError):
        request = PreviewRequest.parse({"data": data, "read": read})
        preview = preview_table(request)
        json.dumps(preview.model_dump(mode="json"), allow_nan=False, ensure_ascii=False).encode()
        table = load_table(request.data, request.read)
        assert table.place(0) and table.row_number(table.row_count - 1) >= 0
        for name in table.names:
            assert len(table.labels(name)) == table.row_count
            for read_column in (table.numbers, table.times):
                with suppress(FitterError):
                    assert len(read_column(name)) == table.row_count


@FUZZ
@given(grids, st.sampled_from([",", ";", "\t", " ", "|", "  "]), options)
def test_any_grid(grid, delimiter, read):
    exercise({"csv": "\n".join(delimiter.join(row) for row in grid)}, read)


@FUZZ
@given(
    st.sampled_from(["A;2010;2011", "Tahun;Bulan;y", "A;y;\n;2010;2010", "A;B;2010;;2011\n;;Mei;Q1"]),
    grids,
    options,
)
def test_anything_under_a_header(header, grid, read):
    exercise({"csv": "\n".join([header, *(";".join(row) for row in grid), "A;1;2"])}, read)


@FUZZ
@given(st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"t,y\n", b'[{"']), st.binary(max_size=60))
def test_any_bytes(start, rest):
    exercise(as_request_data(start + rest), {})


@FUZZ
@given(documents | st.lists(st.dictionaries(cells, cells), max_size=4), options)
def test_any_json(document, read):
    exercise(document, read)
    exercise({"csv": json.dumps(document)}, read)


@pytest.fixture(scope="module")
def content(workbook):
    return workbook(Data=[["date", "y"], [datetime(2020, 4, 13), 8.5], ["x", True]])


@FUZZ
@given(st.data())
def test_any_damage_to_a_workbook(content, with_parts, data):
    archive = zipfile.ZipFile(io.BytesIO(content))
    name = data.draw(st.sampled_from([None, *(name for name in archive.namelist() if "theme" not in name)]))
    target = content if name is None else archive.read(name)
    start = data.draw(st.integers(0, len(target)))
    patch = data.draw(st.binary(max_size=3) | st.sampled_from([b"9" * 30, b"-", b"e999", b"0"]))
    damaged = target[:start] + patch + target[start + data.draw(st.integers(0, 3)) :]
    exercise(as_request_data(damaged if name is None else with_parts(content, {name: damaged})), {})


finite = st.floats(allow_nan=False, allow_infinity=False)
records = st.tuples(
    st.datetimes(min_value=datetime(1700, 1, 1), max_value=datetime(2200, 1, 1)),
    st.none() | finite | st.integers(-(10**6), 10**6),
    st.sampled_from(["A", "B 2", "01", "1", "2.5", "São"]),
)


@FUZZ
@given(st.lists(records, min_size=1, max_size=6))
def test_what_a_program_wrote_reads_back_exactly_and_so_do_clean_columns(read, rows):
    lines = [
        f"{when:%Y-%m-%d %H:%M:%S},{'' if value is None else value},{label}" for when, value, label in rows
    ]
    table = read("\n".join(["date,y,group", *lines]), decimal=".")
    for copy in (table, read(json.loads(json.dumps(table.to_columns(table.names))))):
        assert copy.times("date").tolist() == [when.replace(microsecond=0) for when, _, _ in rows]
        np.testing.assert_array_equal(copy.numbers("y"), np.array([value for _, value, _ in rows], float))
        assert copy.labels("group") == tuple(label for _, _, label in rows)
