import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from jars import FORMS, tables

from instar import read_experiment
from instar.reading import Question

DAILY = dict(jar="jar", day="day", emerged="adults")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def reading(*lines, stocked="larvae", **options):
        (path := tmp_path / "jars.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_experiment(path, stocked, **options)

    return reading


def daily(*jars, header="jar,larvae,day,adults"):
    """Each jar is its label and then its adults on the days 9, 10 and so on."""
    return [header, *(f"{j},{9 + i},{n}" for j, *adults in jars for i, n in enumerate(adults))]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("form", FORMS)
def test_the_three_forms_of_one_experiment_agree(tmp_path, form, separator):
    made = tables(0, killing=1e-3, ended=25)
    decimal = "," if separator == ";" else "."
    pd.DataFrame(made[form]).to_csv(tmp_path / "a.csv", sep=separator, decimal=decimal, index=False)
    experiment = read_experiment(tmp_path / "a.csv", "larvae", **FORMS[form])
    assert list(experiment["emerged"]) == made["jars"]["adults"]
    assert experiment["size"] == pytest.approx(made["jars"]["weight"])
    assert np.mean(experiment["mean_days"] - made["jars"]["mean day"]) == pytest.approx(0, abs=0.05)
    assert set(experiment["ended"]) == {25 if form == "days" else np.inf}


def test_an_adult_is_given_the_middle_of_the_gap_before_its_look(read):
    rows = ["A,10,4,0", "A,10,8,1", "A,10,10,3", "B,50,4,0", "B,50,8,0", "B,50,10,0"]
    first, second = read("jar,larvae,day,adults", *rows, **DAILY).jars
    assert (first.mean_days, first.variance_of_days) == (8.25, 2.25)  # Of 6, 9, 9 and 9.
    assert second.emerged == 0 and np.isnan(second.mean_days)


def test_an_adult_at_the_first_look_is_not_dated_half_way_to_stocking(read):
    assert read(*daily(("A,10", 2, 0, 0), ("B,50", 0, 7, 1)), **DAILY)["mean_days"][0] == 8.5


def test_days_without_a_row_were_looked_at_if_no_zero_is_written(read):
    rows = ["A,10,9,2", "A,10,15,1", "B,50,9,10", "B,50,10,20", "B,50,11,9"]
    first, _ = read("jar,larvae,day,adults", *rows, **DAILY).jars
    assert (first.mean_days, first.ended) == (10.5, np.inf)  # Of 8.5, 8.5 and 14.5.


def test_an_insect_with_no_day_never_emerged(read):
    rows = ["A,2,9", "A,2,10", "B,3,", "B,3,NA", "B,3,"]
    assert list(read("jar,larvae,day", *rows, jar="jar", day="day")["survival"]) == [1, 0]


def test_dates_are_counted_from_each_jars_stocking(read):
    rows = [
        "jar,larvae,set up,found",
        *["A,5,2024-03-01,2024-03-11"] * 2,
        *["B,9,2024-03-03,2024-03-14"] * 2,
    ]
    with pytest.raises(Question) as asked:
        read(*rows, jar="jar", day="found")
    assert (asked.value.argument, asked.value.choices) == ("origin", ["set up"])
    assert list(read(*rows, jar="jar", day="found", origin="set up")["mean_days"]) == [9.5, 10.5]
    assert list(read(*rows, jar="jar", day="found", origin="2024-03-01")["emerged"]) == [2, 2]


def test_a_volume_sets_the_density_and_the_sexes_are_added(read):
    rows = "ml,males,females", "10,3,4", "40,8,9"
    experiment = read(*rows, stocked=20, per="ml", emerged="males + females")
    assert experiment["density"].tolist() == [2, 0.5] and experiment["emerged"].tolist() == [7, 17]


def test_treatments_that_share_their_replicates_numbers_are_asked_about(read):
    jars = [(f"{food},1,{n}", 0, 2, 1) for food in ("rich", "poor") for n in (10, 50)]
    rows = daily(*jars, header="food,jar,larvae,day,adults")
    with pytest.raises(Question) as asked:
        read(*rows, **DAILY)
    assert (asked.value.argument, asked.value.choices) == ("by", ["food"])
    assert [len(one.jars) for one in read(*rows, **DAILY, by="food").values()] == [2, 2]
    assert len(read(*rows, **DAILY, where="food = poor").jars) == 2


def test_a_row_for_each_sex_is_added_when_asked(read):
    rows = [
        f"{jar},{day},{sex},{11 - day}"
        for jar in ("A,10", "B,50")
        for day in (9, 10, 11)
        for sex in "mf"
    ]
    experiment = read("jar,larvae,day,sex,adults", *rows, **DAILY, repeats="add")
    assert experiment["emerged"].tolist() == [6, 6]


@pytest.mark.parametrize("form", FORMS)
def test_pooled_treatments_are_warned_of(form):
    table = pd.concat(
        pd.DataFrame(tables(s, jars=2, ended=20)[form]).assign(food=f) for s, f in enumerate("ab")
    )
    table["jar"] += table["food"]
    with pytest.warns(UserWarning, match="'a', 'b' in the column 'food' are read as one"):
        read_experiment(table, "larvae", **FORMS[form])


def test_replicates_numbers_and_sexes_are_no_treatments():
    made = tables(0, jars=4)
    read_experiment(made["jars"] | {"rep": [1, 2, 3, 4] * 5}, "larvae", **FORMS["jars"])
    sexes = np.random.default_rng(0).choice(["m", "f"], len(made["adults"]["jar"]))
    assert read_experiment(made["adults"] | {"sex": sexes}, "larvae", **FORMS["adults"]).jars


def test_a_daily_table_read_as_jars_is_warned_of():
    with pytest.warns(UserWarning) as said:
        read_experiment(tables(0, jars=1, ended=20)["days"], "larvae", emerged="adults")
    assert any("each row is read as a jar of its own" in str(one.message) for one in said)


def test_one_adult_too_many_is_a_miscount(read):
    with pytest.warns(UserWarning, match="row 2 gave 11 adults, which is more than were stocked"):
        experiment = read("larvae,adults", "10,11", "50,30", emerged="adults")
    assert experiment["survival"].tolist() == [1, 0.6] and experiment["density"][0] == 10


def test_blanks_are_asked_about(read):
    rows = "larvae,adults,days", "10,8,12", "50,30,13", "200,,"
    with pytest.raises(Question, match="row 4 is empty"):
        read(*rows, emerged="adults")
    assert read(*rows, emerged="adults", blanks="zero")["emerged"].tolist() == [8, 30, 0]
    assert read(*rows, emerged="adults", blanks="missing")["emerged"].tolist() == [8, 30]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["larvae,adults", "10,80", "50,60"], {}, "more than were stocked.*percentages"),
        (["larvae,adults", "10,8", "10,7"], {}, "one density, 10"),
        (["jar,larvae,day,adults", "A,10,45352,3", "B,50,45353,9"], DAILY, "number for a date"),
        (daily(("A,10", 0, 2, 1), ("B,50", 0, 9, 1)), DAILY | {"origin": 3}, "Leave out origin"),
        (["larvae,adults"], {}, "no row has two numbers"),
        (["larvae,adults", "10,8", "NA,7", "50,9"], {}, "row 3: '7' has nothing beside it"),
        (["larvae,adults", "10,0", "50,0"], {}, "no jar gave any adult"),
        (["larvae,adults", "10,0.8", "50,0.6"], {}, "not a whole number"),
        (["larvae,adults", "10,-1", "50,6"], {}, "negative"),
        (["larvae,adults", "0,0", "50,6"], {}, "above zero"),
        (["larvae,adults", "10,8", "5000000,6"], {}, "the most for one jar"),
        (["jar,larvae,adults", "A,10,8", "B,50,30", "Total,60,38"], {}, "marks a summary"),
        (["larvae,adults", *["10,8", "50,30"] * 2, "120,76"], {}, "the sum of the counts above"),
        (["larvae,adults", *["10,8", "50,30"] * 501], {}, "the most is 1,000"),
        (["larvae,adults", "10,8", "50,30"], {"size": "adults"}, "two different things"),
        (["larvae,adults", "10,8", "50,30"], {"emerged": None}, "is not named"),
        (["larvae,adults,m", "10,8,9", "50,30,20"], {"mean_days": "m", "ended": 14}, "after its"),
        (daily(("A,10", 0, 4, 7, 7), ("B,50", 0, 2, 9, 9)), DAILY, "running totals"),
        (daily(("A,10", 0, 2, 1), ("B,50", 0, 9, 1)), DAILY | {"jar": None}, "names their jar"),
        (daily(("A,10", 0, 2), ("A,9", 1), ("B,50", 0), ("C,50", 1)), DAILY, "not the 10 with"),
    ],
)
def test_refusals(read, rows, options, message):
    with pytest.raises(ValueError, match=message):
        read(*rows, **{"emerged": "adults"} | options)


def test_a_workbook_with_a_title_other_sheets_and_slips(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["pH", 7, 8])
    sheet = book.create_sheet("emergence")
    for row in [["Table 1: adults"], [], ["food", "larvae", "rep", "day", "adults"]]:
        sheet.append(row)
    for food, larvae in ("fed", 10), ("fed", 40), ("fed", "10 (large)"), ("unfed", 10):
        for day in range(1, 21):
            sheet.append(
                [food, larvae, None if (larvae, day) == (40, 3) else 1, day, int(day in (9, 11))]
            )
    book.save(tmp_path / "jars.xlsx")
    with warnings.catch_warnings(record=True, action="always") as said:
        found = read_experiment(
            tmp_path / "jars.xlsx", "larvae", jar="rep", day="day", emerged="adults", by="food"
        )
    assert list(found) == ["fed"] and found["fed"]["survival"].tolist() == [0.2, 0.05]
    for words, warning in zip(
        ["empty in the column 'rep'", "'10 (large)'", "'unfed'"], said, strict=True
    ):
        assert words in str(warning.message)
