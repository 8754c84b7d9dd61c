"""One table, saved in the ways that people save it."""

import pickle
import re
from datetime import date, datetime, timedelta
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from instar import read_counts
from instar.reading import Question, read_table

DAYS, COUNTS = [0, 2, 14, 31], [12, 1350, 0, 987]
PLAIN = "day,adults\n0,12\n2,1350\n14,0\n31,987\n"
DATES = [date(2024, 3, 1) + timedelta(days) for days in DAYS]


@pytest.fixture
def read(tmp_path):
    def read(content, **columns):
        path = tmp_path / "counts.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tuple(array.tolist() for array in read_counts(path, **columns))

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.replace(",", mark) for mark in (";", "\t", " ", "   ", ", ", " ; ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n\n")),
        *(
            ("Mücken, 27 °C\n\n" + PLAIN).encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        *(
            f"{title}\n{PLAIN}"
            for title in ("Cage 3", "2024", "Cage,3,2024", "# notes; 1", "sep=,")
        ),
        "Cage 3 in 2024\n" + PLAIN.replace(",", " "),
        PLAIN.partition("\n")[2],
        PLAIN + ",\n,\n",
        PLAIN.replace("1350", '"1,350"'),
        *(
            PLAIN.replace(",", ";").replace("1350", n)
            for n in ("1.350", "1 350", "1'350", "1350,0")
        ),
        PLAIN.replace(",", "\t").replace("1350", "1,350"),
        PLAIN.replace("1350", "1 350"),
        PLAIN.replace("1350", "1.35E+03"),
        "day adults\n0,0 12,0\n2,0 1350,0\n14,0 0,0\n31,0 987,0",
        "time (d)  adults\n0 12\n2 1350\n14 0\n31 987",
        '"","day","n"\n"1",0,12\n"2",2,1350\n"3",14,0\n"4",31,987\n',
        '"x" "n"\n"1" 0 12\n"2" 2 1350\n"3" 14 0\n"4" 31 987\n',
        "adults,day,notes\n987,31,wet\n12,0,\n0,14,none seen\n1350,2,\n",
        *(PLAIN + f"33,{gap}\n" for gap in ("", "NA", "n/a", "nan", "NaN", "-")),
        "1,NA\n" + PLAIN.partition("\n")[2],
        PLAIN.replace("adults", "adults per day"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*have been sorted")
def test_every_form_gives_the_same_numbers(read, content):
    assert read(content) == (DAYS, COUNTS)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%a %d %B %Y", "%Y%m%d", "%d%b%Y"),
        *("%Y-%m-%d 08:30:00", "%Y-%m-%dT08:30:00Z", "%m/%d/%Y 8:30 AM"),
    ],
)
def test_dates_become_days_since_the_first(read, spelling):
    rows = [f'"{day:{spelling}}",{count}' for day, count in zip(DATES, COUNTS, strict=True)]
    assert read("\n".join(["when,moths", *rows[::-1]])) == (DAYS, COUNTS)
    assert read("\n".join(rows).replace('",', '";').replace('"', "")) == (DAYS, COUNTS)


@pytest.mark.parametrize("mark", [",", "."])
def test_three_decimals_are_not_thousands(read, mark):
    text = "t;n\n1;12\n2;13.125\n3;14.250".replace(".", mark)
    with pytest.warns(UserWarning, match="is read as 13.125"):
        assert read(text)[1] == [12, 13.125, 14.25]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Trap 4"], [], [None, "Date", "Moths"], [None, datetime(2024, 3, 9), None]]:
        book.active.append(row)
    for day, count in zip(DATES, [12, 1.125, 0, 987], strict=True):
        book.active.append([None, day, count])
    book.save(tmp_path / "trap.xlsx")
    times, counts = read_counts(tmp_path / "trap.xlsx")
    assert (times.tolist(), counts.tolist()) == (DAYS, [12, 1.125, 0, 987])


def test_columns_by_name(read):
    text = "week,day,male,female\n1,7,3,4\n2,14,5,6"
    assert read(text, time="day", count="Female") == ([7, 14], [4, 6])
    assert read(text.partition("\n")[2], time="1", count="3") == ([1, 2], [3, 5])
    with pytest.raises(ValueError, match="no column named 'eggs'; the columns are 'week', 'day'"):
        read(text, count="eggs")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,n\n01/02/2024,5\n01/03/2024,6", "row 2: '01/02/2024' is ambiguous"),
        ("date,n\n24-03-01,5\n24-03-02,6", "row 2: '24-03-01' is ambiguous"),
        ("date,n\n13/02/2024,5\n02/14/2024,6", "row 3.*another order"),
        ("date,n\n2024-02-28,5\n2024-02-30,6", "row 3.*not a date"),
        ("day,male,female\n1,2,3\n2,4,5", "'male', 'female' could each be the counts"),
        (PLAIN.replace("1350", "many"), "row 3: 'many' is not a number"),
        (PLAIN.replace("12", "many"), "row 2: 'many' is not a number"),
        (PLAIN.replace("0,12", "about 0,12"), "row 2: 'about 0' is not a number"),
        (PLAIN.replace("0,12", ",12"), "row 2.*without a time"),
        ("0,many\n2,5\n4,6\n", "row 1: 'many' is not a number"),
        (PLAIN.replace("987", "-987"), "row 5: '-987' is negative"),
        (PLAIN.replace("987", "1e999"), "row 5.*too large"),
        (PLAIN.replace("1350", "1,350"), "row 3 has 3 cells"),
        (PLAIN.replace("14,", ","), "row 4.*without a time"),
        (PLAIN + "total,2349", "row 6: 'total' is not a number"),
        (PLAIN.replace("2,1350", '2,"1350'), "row 3: a quotation mark"),
        ("t;n\n1;1,5\n2;2.5", "row 3.*same decimal mark"),
        ("t\tn\n1\t1,500\n2\t2,500", "row 2.*thousands"),
        ("", "no time with a count"),
        ("adults\n5\n6\n", "no time with a count"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        pytest.param("1,2\n" * 100_002, "over 100,000 rows", id="long"),
        pytest.param("1" * 10_000_001, "over 10 MB", id="large"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_row(read, content, cause):
    with pytest.raises(ValueError, match=f"counts.csv: .*{cause}"):
        read(content)


def table(header, *rows):
    return "\n".join([header, *rows])


@pytest.fixture
def saved(tmp_path):
    """Saves text, or a dict from the names of sheets to their rows, and gives the path."""

    def saved(content, hidden=()):
        if isinstance(content, str):
            (path := tmp_path / "counts.csv").write_text(content, encoding="utf-8")
            return path
        book = openpyxl.Workbook()
        for name, rows in content.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "counts.xlsx")
        return path

    return saved


def as_lists(arrays):
    return [array.tolist() for array in arrays]


quiet = pytest.mark.filterwarnings("error")


@quiet
@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("mark", ",.")
def test_an_outbreak_keeps_its_thousands(read, separator, mark):
    counts = [2, 0, 14, 410, 2350, 1875, 260, 3]
    cells = [f'"{count:,}"'.replace(",", mark) for count in counts]
    rows = [f"{day}{separator}{cell}" for day, cell in enumerate(cells)]
    assert read(table(f"day{separator}adults", *rows))[1] == counts


@quiet
@pytest.mark.parametrize(
    ("content", "times", "counts"),
    [
        (table("day,n", "0,12", "1,3.333", "2,14.667"), [0, 1, 2], [12, 3.333, 14.667]),
        (table("count,doy", "50,121", "80,128", "20,135"), [121, 128, 135], [50, 80, 20]),
        (table("moths/week,week", "50,1", "80,2"), [1, 2], [50, 80]),
        (table("adults,census", "5,1", "12,2"), [1, 2], [5, 12]),
        (table("day,ticket number,n", "1,x7,5", "2,y8,3"), [1, 2], [5, 3]),
        (table("day,temp,adults", "(d),(°C),(no.)", "1,25,7", "2,24,9"), [1, 2], [7, 9]),
        (table("day,cage,n", "founded with 20 pairs,,", "1,4,7", "2,4,9"), [1, 2], [7, 9]),
        (table("day,weather,catch", ",temp,adults", "1,25,7", "2,24,9"), [1, 2], [7, 9]),
        (table("Site;North", "Place;52,1;9,9", "day;n", "1;7", "2;NULL", "3;9"), [1, 3], [7, 9]),
        (table("degree days,n", "10,5", "95,3"), [10, 95], [5, 3]),
        (table("day,Temp_C,rain,cage,n", "1,25,0,4,7", "2,24,3,4,9"), [1, 2], [7, 9]),
        (table("date,n", "15-Dec-68,1", "15-Jan-69,2"), [0, 31], [1, 2]),
        (table("date,n", "30/12/99,1", "13/01/00,2"), [0, 14], [1, 2]),
        (table("month,n", "201912,1", "202001,2", "202003,3"), [0, 31, 91], [1, 2, 3]),
        (table("month,n", "2019-11,1", "2020-01,2"), [0, 61], [1, 2]),
        (table("month,n", "Nov 2019,1", "Jan 2020,2"), [0, 61], [1, 2]),
        (table("week,n", "2020-W52,1", "2021-W01,2"), [0, 14], [1, 2]),
        (table("year,month,n", "2019,Nov,1", "2020,Jan,2"), [0, 61], [1, 2]),
        (table("year,doy,n", "2020,360,1", "2021,2,2"), [0, 8], [1, 2]),
        (table("Day,Month,Year,n", "30,12,2019,1", "2,1,2020,2"), [0, 3], [1, 2]),
        (table("date,time,n", "2024-03-01,06:00,5", "2024-03-02,6 pm,8"), [0, 1.5], [5, 8]),
        (table("date,time,n", "2024-03-01,0600,5", "2024-03-02,1800,8"), [0, 1.5], [5, 8]),
        (table("day,time,n", "1,06:00,5", "2,18:00,8"), [1.25, 2.75], [5, 8]),
        (table("day,n,note", '0,1,"fed\n2 died, removed"', "7,2,a; 3; 4"), [0, 7], [1, 2]),
        (table("day,n", "0,1", "1,2", "2,1", "3,4"), [0, 1, 2, 3], [1, 2, 1, 4]),
    ],
)
def test_a_file_with_one_reading_is_read(read, content, times, counts):
    assert read(content) == (times, counts)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("day,n", "0,1", '7,"2,351"', "14,2"), "row 3.*thousands"),
        (table("0,12", "trap lost,gale", "14,30", "21,9"), "row 2: 'trap lost' is not a number"),
        (table("day,n", "0,12", "day,n", "7,30"), "row 3: 'day' is not a number"),
        (table("date,cage,n", "3 avr. 2023,1,5"), "row 2.*not a date that can be read"),
        (table("cage," + ",".join(f"wk{n}" for n in range(9)), "1" + ",5" * 9), "transpose"),
        (table("Cage 3", "0,<5", "7,8", "wet,no count", "21,9"), "row 4: 'wet' is not a number"),
        (table("day,n,note", "0,5,", "7,2,350,", "14,9,"), "row 3 has 4 cells"),
        (table("day,n,note", "0,5", "7,2,350", "14,9"), "row 3 has three digits as its note"),
        (table("day,temp,adults", "1,25,<5", "2,24,trace", "3,22,9"), "'<5' is not a number"),
        (table("day,x,y", "1,25,50+", "2,24,50+"), "could each be the counts.*count='y'"),
        (table("day,eggs,adults", "1,25,lost", "2,24,lost"), "count='adults'"),
        (table("day,temp,adults", "1,25,", "2,24,"), "'adults' has no counts"),
        *(
            (table(f"day,{name}", "1,25", "2,24"), "no column holds the counts")
            for name in ("Temperature", "T (°C)", "total rainfall", "RH%", "trap nights", "cage")
        ),
        (table("50,121", "80,128", "200,135", "90,142"), "could each be the times.*time='2'"),
        (table("eggs,adults", "5,7", "9,3"), "evenly spaced.* or every$"),
        (table("week,n", "51,1", "52,2", "1,3"), "row 4: '1' is out of order.*year"),
        (table("week,n", "2,1", "1,2", "52,3", "51,4"), "row 4: '52' is out of order"),
        (table("month,n", *(f"{1 + i % 12},5" for i in range(36))), "row 14: '1' is out of order"),
        (table("date,n", "2023-12-21,1", "2023-12-28,2", "2023-01-04,3"), "row 4.*out of order"),
        (table("year,week,n", "2019,52,1", "2020,1,2", "2020,2,3"), r"time=\['year', 'week'\]"),
        (table("year,month,day,n", "2023,2,28,1", "2023,2,29,2"), "row 3.*not a date"),
        (table("date,n", "201101,1", "201102,2"), "row 2.*several ways"),
        (table("day,n,note", '0,1,"', '7,2,"', "14,3,x"), "row 2: a quotation mark"),
        (table("day,n", "1,1", "2,2", "3,4", "4,3", "10,10"), "row 6.*sum of the counts above"),
        (table("day,cage,n", "0,A,1", "0,B,2", "0,Total,3"), "row 4: 'Total' marks a summary"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (table("cage,day,n", "A,0,1", "A,7,2", "B,0,3", "B,7,5"), "repeat the time.*by='cage'"),
        (table("cage,day,n", "A,0,1", "B,1,2", "A,7,3", "B,8,5"), "one series.*by='cage'"),
        (table("Käfig,day,n", "A,0,1", "A,7,2", "B,1,3", "B,8,5"), "one series.*by='Käfig'"),
        (table("day,turgor", "0,1.5", "7,2.25"), "'turgor' is read as the counts"),
        *(
            (table(f"day,{name}", "0,61", "7,75"), f"'{name}' is read as the counts.*count=")
            for name in ("Luftfeuchte", "leaf wetness", "total runoff", "no. of sprays")
        ),
        (table("day,n", "0,12", "7,9999", "14,55"), "row 3: '9999' is read as a count"),
        (table("start,12", "7,30", "14,55"), "'12' is read as the counts"),
        (
            table("Feuchte,n", "61,5", "75,3", "58,9", "80,1", "52,4", "66,2"),
            "'Feuchte' is read as the times",
        ),
        (table("day;n", "0;1,250", "7;2,351"), "is read as 1.25"),
    ],
)
def test_a_likely_mistake_is_read_with_a_warning(read, content, doubt):
    with pytest.warns(UserWarning, match=doubt) as caught:
        assert len(read(content)[0]) == content.count("\n")
    assert [warning.filename for warning in caught] == [__file__]


def test_numbers_above_the_header_are_not_dropped_in_silence(read, saved):
    with pytest.warns(UserWarning, match="row 1 looks like counts, but is left out"):
        assert read("2024,3\n" + PLAIN) == (DAYS, COUNTS)
    with pytest.raises(ValueError, match="row 2: 'lost' is not a number"):
        read_table(saved(table("12", "lost", "30", "9")), every=7)


@quiet
def test_shuffled_rows_are_sorted(read):
    weeks = np.random.default_rng(0).permutation(40) + 1
    times, counts = read(table("week,n", *(f"{week},{3 * week}" for week in weeks)))
    assert (times, counts) == (list(range(1, 41)), list(range(3, 121, 3)))


def test_weeks_need_their_year(read):
    text = table("year,week,n", "2020,52,1", "2020,53,2", "2021,1,3")
    assert read(text, time=["year", "week"])[0] == read(text, time="year+week")[0] == [0, 7, 14]
    with pytest.raises(ValueError, match="'week' seems to start again with each 'year'"):
        read(text, time="week")
    running_on = table("year,week,n", "2020,1,1", "2020,2,2", "2021,3,3")
    assert read(running_on, time="week")[0] == [1, 2, 3]


def test_the_sheet_with_the_counts_is_found(saved):
    old, new = [("day", "n"), (0, 1), (7, 2)], [("day", "n"), (0, 20), (7, 31)]
    others = {"notes": [["On the rearing"]], "weather": [("day", "rain"), (0, 3), (7, 0)]}
    path = saved({**others, "old": old, "new": new}, hidden=["old"])
    assert read_counts(path)[1].tolist() == [20, 31]
    assert read_counts(path, sheet="Old")[1].tolist() == [1, 2]
    with pytest.raises(ValueError, match="no sheet named 'eggs'.*'weather'"):
        read_counts(path, sheet="eggs")
    with pytest.raises(ValueError, match="'old', 'new' each hold a table.*sheet='old'"):
        read_counts(saved({"old": old, "new": new}))
    with pytest.raises(ValueError, match="hidden sheets are 'old'"):
        read_counts(saved({"old": old}, hidden=["old"]))


@pytest.mark.parametrize(("stored", "is_read"), [("", False), ("0", False), ("31", True)])
def test_a_formula_needs_its_result(saved, tmp_path, stored, is_read):
    written = saved({"a": [("day", "n"), (0, 20), (7, "=30+1")]})
    with ZipFile(written) as source, ZipFile(path := tmp_path / "b.xlsx", "w") as copy:
        for name in source.namelist():
            xml = source.read(name).decode()
            copy.writestr(name, re.sub("</f><v( ?/>|></v>)", f"</f><v>{stored}</v>", xml))
    if is_read:
        assert read_counts(path)[1].tolist() == [20, 31]
    else:
        with pytest.raises(ValueError, match="row 3.*never worked out"):
            read_counts(path)


TRAPS = table(
    "date,trap,sex,nights,moths",
    "2024-03-08,7,m,1,1",
    "2024-03-08,7,f,3,2",
    "2024-03-15,7,m,2,4",
    "2024-03-15,7,f,2,NA",
    "2024-03-01,2,m,1,8",
    "2024-03-15,2,m,5,16",
)


@quiet
def test_colonies_share_one_calendar(saved):
    times, counts = read_counts(saved(TRAPS), by=["trap", "sex"])
    assert (as_lists(times), as_lists(counts)) == ([[7, 14], [7], [0, 14]], [[1, 4], [2], [8, 16]])


@quiet
@pytest.mark.parametrize(
    ("repeats", "counts", "effort"),
    [("add", [[3], [8, 16]], [[4], [1, 5]]), ("mean", [[1.5, 4], [8, 16]], [[2, 2], [1, 5]])],
)
def test_repeats_join_counts_and_effort_alike(saved, repeats, counts, effort):
    found = read_table(saved(TRAPS), by="trap", repeats=repeats, effort="nights")
    assert (as_lists(found.counts), as_lists(found.effort)) == (counts, effort)


@quiet
@pytest.mark.parametrize("trap", [2, 2.0, "2", "2.0", [2], np.int64(2)])
def test_where_takes_numbers_or_text(read, trap):
    assert read(TRAPS, where={"trap": trap, "Sex": "M"}) == ([0, 14], [8, 16])


@quiet
@pytest.mark.parametrize("origin", ["2024-02-28", date(2024, 2, 28), np.datetime64("2024-02-28")])
def test_the_origin_is_time_zero(read, origin):
    assert read(TRAPS, where={"trap": 2}, origin=origin)[0] == [2, 16]
    assert read(PLAIN, origin=2)[0] == read(PLAIN, origin="2")[0] == [-2, 0, 12, 29]


@quiet
def test_stages_keep_the_times_without_counts(saved):
    path = saved(table("day,small,large,flies", "0,1,2,20", "7,30,,31", "9,,,", "14,50,60,55"))
    times, counts = read_counts(path, count={"juveniles": ["small", "large"], "adults": "flies"})
    assert times.tolist() == [0, 7, 9, 14]
    assert_array_equal(counts["juveniles"], [3, np.nan, np.nan, 110])
    assert_array_equal(counts["adults"], [20, 31, np.nan, 55])
    assert as_lists(read_counts(path, count=["small", "large"])) == [[0, 14], [3, 110]]


@quiet
def test_rows_can_stand_for_the_times(saved):
    found = read_table(saved(table("adult flies", "NA", "5", "NA", "7")), every=2)
    assert (found.times.tolist(), found.counts.tolist()) == ([2, 6], [5, 7])
    found = read_table(saved(table("cage,n", "A,5", "B,6", "A,7")), every=3, by="cage")
    assert as_lists(found.times) == [[0, 3], [0]]
    with pytest.raises(ValueError, match="row 4 is blank"):
        read_table(saved(table("n", "4", "5", "", "7")), every=2)


def test_the_table_says_what_was_read(saved):
    assert str(read_table(saved(TRAPS), by="trap", repeats="mean", effort="nights")) == (
        "counts.csv: 5 of 6 rows used\n"
        "  left out: 1 with a count marked as missing\n"
        "  times: 'date'; 4 from 0 to 14 days since 2024-03-01\n"
        "  counts: 'moths'\n"
        "  effort: 'nights'\n"
        "  colonies, by 'trap': '7', '2'"
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": {"trap": [7, 9]}}, "no row has 9 .* the values there are '7', '2'"),
        ({"where": {"trap": 2, "sex": "f"}}, "rest of where.*the values there are 'm'"),
        ({"blanks": 0}, "'zero' or 'missing'"),
        ({"repeats": "sum"}, "'add' or 'mean'"),
        ({"count": {3: "moths"}}, "must name stages, such as 'adults'"),
        ({"count": ["moths", "moths"]}, "named twice"),
        ({"count": "moths", "by": "moths"}, "both name the column"),
        ({"origin": 3}, "origin must be a date"),
        ({"origin": "1/3/2024"}, "origin must be a date such as 2024-03-01"),
        ({"sheet": "a"}, "has no sheets"),
        ({"every": 0}, "positive"),
        ({"every": 2, "time": "date"}, "only one"),
    ],
)
def test_a_bad_argument_is_refused(saved, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_table(saved(TRAPS), **options)


def test_a_count_needs_its_effort(saved):
    with pytest.raises(ValueError, match="row 3: '' is no effort"):
        read_table(saved(table("day,nights,n", "0,1,5", "7,,6")), effort="nights")


def test_a_cage_that_is_spelt_two_ways_is_noticed(saved):
    path = saved(table("cage,day,n", "Box 1,0,5", "box1,7,6", "Box 1,14,7"))
    with pytest.warns(UserWarning, match="'Box 1' and 'box1' .* different colonies"):
        assert as_lists(read_counts(path, by="cage")[1]) == [[5, 7], [6]]
    with pytest.warns(UserWarning, match="but not 'box1'"):
        assert read_counts(path, where={"cage": "Box 1"})[1].tolist() == [5, 7]


@quiet
def test_an_accent_is_the_same_however_it_is_stored(saved):
    text = table("cage,day,n", "S\u00fcd,0,1", "Su\u0308d,7,2")
    assert read_table(saved(text), by="cage").colonies == ("S\u00fcd",)


@pytest.mark.parametrize(
    ("content", "argument", "choices"),
    [
        (table("day,eggs,adults", "1,25,3", "2,24,4"), "count", ["adults", "eggs"]),
        (
            table("year,week,n", "2019,52,1", "2020,1,2", "2020,2,3"),
            "time",
            [["year", "week"], "year", "week"],
        ),
        (dict.fromkeys("AB", [["day", "n"], [0, 1], [7, 2]]), "sheet", ["A", "B"]),
    ],
)
def test_a_question_says_what_would_settle_it(saved, content, argument, choices):
    path = saved(content)
    with pytest.raises(Question) as asked:
        read_counts(path)
    question = pickle.loads(pickle.dumps(asked.value))
    assert (question.argument, question.choices) == (argument, choices)
    assert question.problem.startswith(path.name) and "=" not in question.problem
    assert len(read_counts(path, **{argument: choices[0]})[0]) > 1


@pytest.mark.parametrize(
    ("sought", "found"),
    [
        ("cages.csv", "'../uploads/cages.csv'"),
        ("Trap 1.csv", "'trap1.xlsx'"),
        ("old/trap1", "'trap1.xlsx'"),
        ("beetles.csv", "It was sought from"),
    ],
)
def test_a_missing_file_names_its_near_matches(tmp_path, monkeypatch, sought, found):
    for name in "uploads/cages.csv", "here/trap1.xlsx", "here/beetles.png":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path / "here")
    with pytest.raises(FileNotFoundError, match=f"There is no file '{sought}'.*{found}"):
        read_counts(sought)
