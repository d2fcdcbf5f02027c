"""Incident tables, as people and programs write them."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpusim.errors import GpusimWarning, InputError
from gpusim.graphs.labels import Labels
from gpusim.io.dates import read_dates
from gpusim.io.incidents import read_incidents
from gpusim.model.incidents import ANY_HOST, NO_HOST
from gpusim.options.fitting import FitRequest

HOSTS = Labels(["a", "b", "c"])
HEADER = "host,compromised,cleaned\n"
YEAR = {"start": "2025-01-01", "end": "2025-12-31"}
EPOCH = datetime(1970, 1, 1)


@pytest.fixture
def read(tmp_path):
    def read(text, labels=HOSTS, **options):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        return read_incidents(
            FitRequest("", incidents=tmp_path / "log.csv", **options), labels
        ).incidents

    return read


def spans(log):
    return np.column_stack([log.compromised, log.cleaned]).tolist()


def seconds(texts, order=None):
    dates = read_dates(texts, order, lambda at: f"cell {at}")
    return (dates.seconds - np.nan_to_num(dates.zones)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-14 15:04", "2025-03-14T15:04:00", "2025-03-14T15:04:00.000Z", "2025/3/14 15:04"),
        *("2025-03-14T16:34+01:30", "2025-03-14 10:04:00 -0500", "2025-03-14 17:04 GMT+2"),
        *("14/03/2025 15:04", "3/14/2025 3:04:00 PM", "14.03.2025, 15:04", "3/14/25 3:04pm"),
        *("14 Mar 2025 15:04", "14-Mar-25 15:04", "Friday, March 14th, 2025 at 3:04 p.m."),
        *("Fri, 14 Mar 2025 15:04:00 GMT", "Fri Mar 14 15:04:00 UTC 2025", "20250314T150400Z"),
        *("14/Mar/2025:15:04:00 +0000", "2025年3月14日 15:04", "2025-03-14 10:04 -0500"),
    ],
)
def test_one_moment_in_many_spellings(text):
    assert seconds([text]) == [(datetime(2025, 3, 14, 15, 4) - EPOCH).total_seconds()]


@given(
    st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(
        [
            *(("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy"), ("%y-%m-%d", "ymd"), ("%d.%m.%y", "dmy")),
            *(("%Y-%m-%d", "mdy"), ("%b %d, %Y", None), ("%A %d %B %Y", None), ("%Y%m%d", None)),
        ]
    ),
    st.sampled_from([" %H:%M:%S", " %I:%M:%S %p", "T%H:%M:%S"]),
)
def test_what_strftime_writes_is_read_back(moments, day, clock):
    expected = [(moment - EPOCH) // timedelta(seconds=1) for moment in moments]
    assert seconds([moment.strftime(day[0] + clock) for moment in moments], day[1]) == expected


def test_day_and_month_order(read):
    text = HEADER + "a,01/02/2025,03/02/2025\n"
    with pytest.raises(
        InputError, match=r"line 2: .*--date-order dmy for 1 February 2025, or .*mdy"
    ):
        read(text, **YEAR)
    assert spans(read(text, date_order="dmy", **YEAR)) == [[31.5, 33.5]]
    assert spans(read(text, date_order="mdy", **YEAR)) == [[1.5, 60.5]]
    assert spans(read(text + "b,13/02/2025,\n", **YEAR))[0] == [31.5, 33.5]
    assert spans(read(text, start="01/01/2025", end="12/31/2025")) == [[1.5, 60.5]]
    with pytest.raises(InputError, match="ymd for 2 March 2025"):
        read(HEADER + "a,25-03-02,25-03-30\n", **YEAR)


def test_a_date_alone_is_its_noon_and_the_end_is_a_whole_day(read):
    log = read(HEADER + "a,2025-01-01,2025-01-01\nb,2024-12-30,2025-12-31\n", **YEAR)
    assert (spans(log), log.duration, log.resolution) == ([[0.5, 0.5], [-1.5, 364.5]], 365, 1)
    assert (log.begun.tolist(), log.ended.tolist()) == ([True, False], [True, True])
    log = read(HEADER + "a,2025-01-02 06:30,2025-01-03 00:00\n", unit="hours", **YEAR)
    assert (spans(log), log.duration, log.resolution) == ([[30.5, 48]], 8760, 1 / 60)


def test_times_of_day_are_dropped_aloud_if_one_is_missing(read):
    with pytest.warns(GpusimWarning, match="line 2: cleaned has no time of day"):
        assert spans(read(HEADER + "a,2025-01-02 15:00,2025-01-02\n", **YEAR)) == [[1.5, 1.5]]


def test_time_zones(read):
    log = read(HEADER + "a,2025-03-30T00:00+01:00,2025-03-30T12:00+02:00\n", unit="hours", **YEAR)
    assert spans(log) == [[88 * 24, 88 * 24 + 11]]


def test_numbers(read):
    text = "Host;Compromised;Cleaned\nb;-2;1,5\na;0,25;n/a\nc;-5;-4\nb;12;\n"
    assert spans(read(text, start=0, end="10,0")) == [[0.25, np.inf], [-2, 1.5]]
    with pytest.warns(GpusimWarning, match="seconds since 1970"):
        log = read(HEADER + "a,1735732800,1735819200\n", start=1735689600, end=1735862400)
    assert (spans(log), log.duration) == ([[0.5, 1.5]], 2)
    assert spans(read(HEADER + "a,1735732800000,\n", **YEAR)) == [[0.5, np.inf]]
    assert spans(read(HEADER + "a,45659,45661\n", **YEAR)) == [[1.5, 3.5]]
    assert spans(read(HEADER + "a,45659.25,45661.75\n", **YEAR)) == [[1.25, 3.75]]
    assert spans(read(HEADER + "a,20250102,20250104\n", **YEAR)) == [[1.5, 3.5]]


def test_the_time_watched_is_guessed_aloud(read):
    with pytest.warns(GpusimWarning, match="cover 3 to 9.5. .* give --start and --end"):
        log = read(HEADER + "a,3,4\nb,5,9.5\n")
    assert (log.duration, log.begun.tolist()) == (6.5, [False, True])


def test_workbooks_frames_and_lists(tmp_path):
    rows = [
        [1, datetime(2025, 1, 2), datetime(2025, 1, 5), None],
        [2, datetime(2025, 1, 3), None, 1],
    ]
    header, book = ["host", "compromised", "cleaned", "source"], openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    frame = pd.DataFrame(rows, columns=header)
    for source in (tmp_path / "log.xlsx", frame, frame.set_index("host"), rows):
        log = read_incidents(
            FitRequest("", incidents=source, **YEAR), Labels(range(1, 3))
        ).incidents
        assert (spans(log), log.sources.tolist()) == ([[1.5, 4.5], [2.5, np.inf]], [ANY_HOST, 0])


EVENTS = "replica,host,compromised,cleaned,source\n0,a,0,2.5,initial\n0,b,1.5,,a\n2,b,1,3,outside\n"


def test_replicas_are_watched_apart_even_if_nothing_happens_in_one(read):
    with pytest.warns(GpusimWarning, match="no row for 1 of the replicas 0 to 2"):
        log = read(EVENTS, end=10)
    assert (log.replicas, log.duration, log.begun.tolist()) == (3, 10, [False, True, True])
    assert (log.outside[1:].tolist(), log.sources[1:].tolist()) == ([False, True], [0, NO_HOST])
    assert read(EVENTS, end=10, replicas=5).replicas == 5


def test_hosts_named_like_the_words(read):
    text = EVENTS + "1,initial,0,,initial\n1,a,4,,initial\n"
    log = read(text, Labels(["a", "b", "initial", "outside"]), end=10)
    origins = dict(zip(log.lines, zip(log.outside, log.sources, strict=True), strict=True))
    assert (origins[4], origins[6]) == ((True, 3), (False, 2))


def test_sources_of_one_kind_only_are_doubted(read):
    rows = "".join(f"b,{day},{day}.5,a\n" for day in range(2, 8))
    text = "host,compromised,cleaned,source\n" + rows + "a,1,,"
    with pytest.warns(GpusimWarning, match="every source that is filled in is a host"):
        read(text, start=0, end=9)
    with warnings.catch_warnings(action="error"):
        read(text + "outside", start=0, end=9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + "a,1,5\nb,1,2\na,4,6", {}, "line 4: 'a' .* overlaps its incident on line 2"),
        (HEADER + "a,7,8\na,1,", {}, "line 2: .* line 3, as that is never cleaned"),
        (HEADER + "a,1,2\nb,5,4\nc,5,4", {}, "line 3: 'b' is cleaned before .* 1 more"),
        (HEADER + "a,1,2\nd,1,2", {}, "line 3: the graph has no node 'd'"),
        (HEADER + "a,,2", {}, "line 2: compromised is blank"),
        (HEADER + "a,1,2\nb,soon,4", {}, "line 3: compromised 'soon' is not a number"),
        (HEADER + "a,1,1e999", {}, "line 2: cleaned '1e999' is too large"),
        (HEADER + "a,1,2", {"start": "2025-01-01"}, "--start is '2025-01-01', but .* numbers"),
        (HEADER + "a,1,2", {"start": 5, "end": 3}, "from 5 to 3, is empty"),
        (HEADER + "a,1,2", {"start": 3}, "no incident between 3 and 9"),
        (HEADER + "a,2025-02-30,", YEAR, "line 2: compromised '2025-02-30' is not a date"),
        (HEADER + "a,2025-02-03,", {}, "--start '0' is not a date"),
        (HEADER + "a,2025-02-03 25:00,", YEAR, "line 2: .* time of day"),
        (HEADER + "a,2025-02-03 1:00 EST,", YEAR, "time zone as an offset"),
        (HEADER + "a,2025-02-03 1:00Z,2025-02-04 1:00", YEAR, "cleaned has no time zone"),
        (HEADER + "a,2/13/2025,\nb,13/2/2025,", YEAR, "line 2: .* day first, .* line 3: .* month"),
        (HEADER + "a,2/13/2025,", YEAR | {"date_order": "dmy"}, "change --date-order"),
        ("host,compromised\na,1", {}, "no column cleaned"),
        ("host,compromised,cleaned,source\na,1,2,EDR", {}, "line 2: .* 'EDR'.* A source is"),
        (EVENTS, {"replicas": 1}, "has 2 replicas, not 1"),
        (EVENTS, {"replicas": 3, "start": -1}, "line 2: the source is initial"),
    ],
)
def test_faults_are_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **{"start": 0, "end": 9} | options)
