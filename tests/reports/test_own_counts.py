"""The machinery of "Your own counts": its options, its limits, its verdicts and its tables."""

import csv
import os

import numpy as np
import pytest
from cages import cage
from numpy.testing import assert_allclose, assert_array_equal

from instar import NoCompetition, Ricker, StageStructured, compare, fit
from instar.display.surveys import name_colonies, survey_figure
from instar.display.svg import to_svg
from instar.reading import Question
from instar.reading.result import Series
from instar.reports import Evidence, Survey, fit_each, read_survey, save_tables, summary

pytestmark = pytest.mark.filterwarnings("ignore::instar.FitWarning")
STEPS = np.arange(48.0)


@pytest.fixture
def written(tmp_path):
    def write(header, rows):
        with open(path := tmp_path / "counts.csv", "w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *rows])
        return str(path)

    return write


@pytest.fixture
def cages(written):
    rows = [[d, c, 10 + d, 2 * d, 5 + d % 3, 1 + d % 2] for c in "ABC" for d in range(24)]
    return written("week,cage,males,females,larvae,nights", rows)


def scramble(R0, lifespan, delay, level):
    return NoCompetition(Ricker(R0 / lifespan, level / np.log(R0)), 0, 1 / lifespan, delay)


def weighed(survey, stage=()):
    result = fit(scramble, **survey.fit_arguments(stage), progress=False)
    return Evidence({"a scramble": result}, survey)


def words(evidence):
    return " ".join(summary(evidence).split())


def test_options_typed_as_text_choose_columns_rows_and_colonies(cages):
    columns = {"adults": "males + females", "juveniles": "larvae", "eggs": ""}
    survey = read_survey(
        cages, "week", columns, by="cage", where="cage = A | C", effort="nights", origin="-2"
    )
    assert [one.name for one in survey.series] == ["A", "C"]
    assert (survey.stages, survey.time_unit) == (["adults", "juveniles"], "weeks")
    arguments, weeks = survey.fit_arguments([]), np.arange(24)
    assert_array_equal(arguments["times"], weeks + 2)
    assert_array_equal(arguments["counts"]["adults"], [10 + 3 * weeks] * 2)
    assert_array_equal(arguments["effort"], [1 + weeks % 2] * 2)
    assert "share.juveniles" in arguments["free"] and "survival" not in arguments["free"]


def test_a_column_whose_name_has_a_plus_is_not_split(written):
    path = written("day,a,b,a + b", [[day, 1, 2, 7 + day] for day in range(24)])
    (colony,) = read_survey(path, "day", {"adults": "a + b"}).series
    assert colony.counts["adults"][0] == 7


def test_colonies_may_have_a_column_each_and_share_a_calendar(written):
    rows = [[f"2024-03-{d:02}", 30 - d if d > 2 else "", d % 5, 7] for d in range(1, 26)]
    survey = read_survey(written("date,A,B,C", rows), "", {"adults": "A | B + C"})
    first, second = survey.series
    assert (first.name, first.times[0], first.counts["adults"][0]) == ("A", 2, 27)
    assert (second.name, second.times[0], second.counts["adults"][0]) == ("B + C", 0, 8)


def test_running_totals_are_pointed_out():
    assert "running totals" in " ".join(Survey.of_adults(STEPS, STEPS // 2, "").assumptions)
    assert not Survey.of_adults(STEPS, STEPS % 7, "").assumptions


def test_winters_and_missing_zeros_are_pointed_out():
    summers = Survey.of_adults(7 * STEPS + 200 * (STEPS // 24), 1 + STEPS % 7, "")
    zeros, winters = summers.assumptions
    assert "add a row with 0" in zeros and "gaps of up to 207 days" in winters


def test_a_column_that_the_reader_chose_is_said_to_be_taken_for_adults(written):
    path = written("day,count", [[day, 7 + day % 5] for day in range(24)])
    assert "'count' was taken to count adults" in str(read_survey(path, "", {"adults": ""}))
    assert "was taken" not in str(read_survey(path, "", {"adults": "count"}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "(?s)only one row for each time.*'cage'"),
        ({"where": "cage"}, "where must name each column once"),
        ({"where": "cage = A; cage = B"}, "where must name each column once"),
        ({"by": "cage", "time_unit": "moons"}, "time_unit must be one of"),
        ({"by": "cage", "where": "week = 1 | 2"}, "needs 20 rows of them"),
    ],
)
def test_options_that_cannot_be_met_are_refused(cages, options, message):
    with pytest.raises(ValueError, match=message):
        read_survey(cages, "week", {"adults": "males"}, **options)


def test_too_much_is_refused_before_any_fit():
    with pytest.raises(ValueError, match="201 colonies, and this takes at most 200"):
        Survey([Series(STEPS, {"adults": STEPS})] * 201, "")
    with pytest.raises(ValueError, match="20,001 counts"):
        Survey.of_adults(np.arange(20_001), np.ones(20_001), "")


def test_founders_need_the_date_on_which_they_were_put_in(written):
    path = written("date,adults", [[f"2024-03-{day:02}", 5 + day] for day in range(5, 30)])
    with pytest.raises(ValueError, match="founders needs origin"):
        read_survey(path, "", {}).fit_arguments([], founders=10)
    arguments = read_survey(path, "", {}, origin="2024-03-01").fit_arguments([], founders=10)
    assert (arguments["start"].adults, arguments["times"][0]) == (10, 4)


def test_deaths_that_were_worked_out_from_the_other_counts_are_left_out():
    emerged, died, recounted = np.random.default_rng(0).poisson(20, (3, len(STEPS)))
    counts = {"adults": 500 + np.cumsum(emerged - died), "emerged": emerged}
    assert Survey([Series(STEPS, counts | {"died": died})], "").stages == ["adults", "emerged"]
    assert "died" in Survey([Series(STEPS, counts | {"died": recounted})], "").stages


@pytest.mark.parametrize(
    ("gap", "unit", "year", "called"),
    [
        (21, "days", np.inf, "noise about a constant level"),
        (21, "days", 365.25, "noise about a yearly season"),
        (1, "", 12, "a cycle of length 12, which is a yearly season if the times are months"),
    ],
)
def test_noise_and_seasons_are_called_what_they_are(gap, unit, year, called):
    means = 200 * np.exp(1.5 * np.sin(2 * np.pi * gap * STEPS / year))
    counts = np.random.default_rng(1).negative_binomial(20, 20 / (20 + means)).astype(float)
    evidence = weighed(Survey([Series(gap * STEPS, {"adults": counts})], "", time_unit=unit))
    assert "They support none" in words(evidence) and called in words(evidence)
    assert "not a finding" in str(evidence) and "no estimates" in evidence.estimates()


def test_a_true_scramble_is_supported_in_cages_of_unlike_sizes():
    random, days = np.random.default_rng(0), 3 * STEPS
    flies = [cage(random, days, 8.5, 0.006, 0.27, 15.6, K=K).round() for K in (300, 1500)]
    evidence = weighed(Survey([Series(days, {"adults": one}) for one in flies], ""), [10, 20])
    assert evidence.is_supported and "The colonies differ in level" in words(evidence)
    assert_allclose(evidence.best.values["delay"], 15.6, rtol=0.05)
    small, large = (np.nanmean(colony.expected) for colony in evidence.best.colonies)
    assert_allclose(large / small, 5, rtol=0.2)


def test_traps_that_differ_only_in_level_support_nothing_and_their_names_stay_text(tmp_path):
    random, names = np.random.default_rng(0), ["=1+1", r"$\nonsense$", "a;@SUM(1)"]
    series = [
        Series(7 * STEPS, {"adults": random.poisson(mean, len(STEPS)).astype(float)}, name=name)
        for mean, name in zip((20, 80, 300), names, strict=True)
    ]
    evidence = weighed(survey := Survey(series, ""))
    assert not evidence.is_supported and evidence.simplest_rule == "constant"
    save_tables(evidence, tmp_path, source="=traps.csv")
    for table in tmp_path.iterdir():
        with open(table) as file:
            assert {row["source"] for row in csv.DictReader(file)} == {"'=traps.csv"}
    with open(tmp_path / "predictions.csv") as file:
        rows = list(csv.DictReader(file))[:: len(STEPS)]
    assert [row["colony"] for row in rows] == ["'=1+1", r"$\nonsense$", "a,@SUM(1)"]
    assert [float(row["count"]) for row in rows] == [one.counts["adults"][0] for one in series]
    assert "nonsense$" in to_svg(survey_figure(survey))  # As maths it would raise an error.
    named = name_colonies(evidence.best.plot(), survey)
    for ax, one in zip(named.axes, series, strict=True):
        assert ax.get_title("left") == one.name
        assert_array_equal(ax.lines[0].get_ydata(), one.counts["adults"])
    assert "nonsense$" in to_svg(named)


def contest(R0, lifespan, delay, level):
    K = level / (R0 - 1)
    return StageStructured(lambda A: R0 / lifespan * A / (1 + A / K), 0, 1 / lifespan, delay)


def test_fitting_each_in_processes_finds_what_fit_finds(monkeypatch):
    """The contest's model holds a lambda, which cannot be pickled, and it is far behind."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    flies = cage(np.random.default_rng(0), 3 * STEPS, 8.5, 0.006, 0.27, 15.6, K=600).round()
    arguments = Survey.of_adults(3 * STEPS, flies, "").fit_arguments([10, 20])
    mechanisms = {"contest": contest, "scramble": scramble}
    fits = fit_each(mechanisms, **arguments)
    alone = {name: fit(model, **arguments, progress=False) for name, model in mechanisms.items()}
    # Their ticks are a twelfth of slightly different first guesses at the delay.
    assert abs(fits["scramble"].aic - alone["scramble"].aic) < 0.5
    assert abs(fits["contest"].aic - alone["contest"].aic) < 5
    assert_allclose(fits["scramble"].interval("delay"), alone["scramble"].interval("delay"), 0.01)


def test_an_error_in_a_mechanism_reaches_the_caller():
    def broken(R0, lifespan, delay, level):
        raise KeyError("no such rate")

    arguments = Survey.of_adults(STEPS, 5 + STEPS % 3, "").fit_arguments([])
    with pytest.raises(KeyError, match="no such rate"):
        fit_each({"one": broken, "other": broken}, **arguments)


def test_many_short_cups_support_their_mechanism():
    days = 7 * np.arange(10.0)
    cups = [
        Series(
            days,
            {
                "adults": cage(
                    np.random.default_rng(n), 3 * n + days, 8.5, 0.006, 0.27, 15.6, K=600
                ).round()
            },
        )
        for n in range(24)
    ]
    evidence = weighed(survey := Survey(cups, "", time_unit="days"))
    assert evidence.is_supported and len(evidence.best.colonies) == 24 and not survey.levels_differ
    assert_allclose(evidence.best.values["delay"], 15.6, rtol=0.1)
    assert "Count for longer" not in words(evidence) and "second colony" not in words(evidence)


def test_a_better_regression_is_a_caution_and_no_veto():
    """A contest is the wrong mechanism for these flies, but it does show that they crowd."""
    flies = cage(np.random.default_rng(0), 3 * STEPS, 8.5, 0.006, 0.27, 15.6, K=600).round()
    survey = Survey.of_adults(3 * STEPS, flies, "")
    arguments = survey.fit_arguments([10, 20], background="none")
    evidence = Evidence({"a contest": fit(contest, **arguments, progress=False)}, survey)
    assert evidence.lead_over_regression < 0 and evidence.is_supported
    assert "A regression on recent counts predicts better" in words(evidence)
    assert "Time the juvenile stage" not in words(evidence)  # It was given.


def test_an_unfinished_fit_is_marked_wherever_it_is_shown(tmp_path):
    flies = cage(np.random.default_rng(0), 3 * STEPS, 8.5, 0.006, 0.27, 15.6, K=600).round()
    survey = Survey.of_adults(3 * STEPS, flies, "")
    fits = fit_each({"contest": contest, "scramble": scramble}, **survey.fit_arguments([10, 20]))
    assert [result.is_finished for result in fits.values()] == [False, True]
    save_tables(evidence := Evidence(fits, survey), tmp_path)
    tables = [(tmp_path / f"{name}.csv").read_text() for name in ("ranking", "estimates")]
    for text in str(evidence), str(compare(fits)), *tables:
        rows = [row for row in text.splitlines() if "contest" in row or "scramble" in row]
        assert rows and all(("unfinished" in row) == ("contest" in row) for row in rows)
    assert "unfinished" in str(fits["contest"]) and "unfinished" in words(evidence)


def test_advice_names_the_columns_that_the_file_already_has(cages):
    survey = read_survey(cages, "week", {"adults": "males"}, where="cage = A")
    assert 'numbers in "females", "larvae" and "nights"' in words(evidence := weighed(survey))
    assert "second colony" not in words(evidence)


def test_blanks_reach_the_reader(written):
    path = written("day,adults", [[day, day % 2 * 4 or ""] for day in range(48)])
    assert "blanks" in str(read_survey(path, "", {}))
    assert read_survey(path, "", {}, blanks="zero").series[0].counts["adults"].mean() == 2


def test_every_answer_to_a_question_can_be_typed_as_the_chapters_parameter(written):
    weeks = [*range(1, 13), *range(31, 43)]
    rows = [[2019 + (week > 30), week, 5 + week % 4] for week in weeks]
    path = written("year,week,adults", rows)
    with pytest.raises(Question, match="Give time_column='year [+] week' or") as asked:
        read_survey(path, "week", {})
    as_dates, as_numbers = asked.value.choices
    assert read_survey(path, as_dates, {}).series[0].times[1] == 7
    assert read_survey(path, as_numbers, {}).series[0].times[1] == 2


def test_the_columns_that_no_colony_used_are_named(written):
    path = written("day,A,B,rain,who", [[d, d % 5, d % 7, d % 3, f"w{d}"] for d in range(24)])
    source = read_survey(path, "day", {"adults": "A | B"}).source
    assert source.count("not used") == 2
    assert source.endswith("numbers not used: 'rain'\n  other columns not used: 'who'")
