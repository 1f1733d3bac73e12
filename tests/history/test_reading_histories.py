"""Past prices from a table, and beliefs in problem files."""

import math

import pytest
from support import ROOT

import mml_opt as mml
from mml_opt import Belief, read_history

SAME_HISTORY = {
    "bare": "50\n-3.5\n61\n",
    "newest first": "date,price\n2024-01-03,61\n2024-01-02,-3.5\n2024-01-01,50\n",
    "day first": "Datum;Preis\n01/02/2024;61\n31/01/2024;-3,5\n02/01/2024;50\n",
    "month first": "day,cut-off\n02/01/2024,61\n01/31/2024,-3.5\n01/02/2024,50\n",
    "unknown header": "when,MCP\n2024-01-01,n.a.\n2024-01-02,50\n2024-01-03,-3.5\n2024-01-04,61\n",
    "hours": "date,hour,price\n2024-01-02,1,61\n2024-01-01,24,-3.5\n2024-01-01,3,50\n",
    "times": "date,from,price\n2024-01-01,13:00,61\n2024-01-01,1:00,50\n2024-01-01,02:00,-3.5\n",
    "counted days": "Date,Price\n45302,61\n45300,50\n45301,-3.5\n",
    "counted seconds": "timestamp,price\n1704074400,61\n1704067200,50\n1704070800,-3.5\n",
    "years": "Year,Price\n2023,61\n2022,-3.5\n2021,50\n",
    "other figures": "no,min price,marginal price,MW\n1,1,50,9\n2,-9,-3.5,9\n3,1,61,9\n",
    "margins": (
        "Results\ndate,price\n,EUR/MWh\n2024-01-01,50\n2024-01-02,-3.5\n2024-01-03,61\n"
        "Average,35.83\nSource: the exchange\n"
    ),
    "undated mean": "sale,price\nA,50\nB,-3.5\nC,61\nAverage,35.83\n",
}


@pytest.mark.parametrize("form", SAME_HISTORY)
def test_prices_come_oldest_first(form, write):
    assert read_history(write(SAME_HISTORY[form])).prices.tolist() == [50, -3.5, 61]


def test_pooled_products_get_a_warning_that_names_their_column(write, caplog):
    rows = "".join(f"2024-01-0{day},{name},{day}\n" for day in (1, 2, 3) for name in ("up", "down"))
    path = write("date,product,price\n" + rows)
    read_history(path, where={"product": "up"})
    read_history(path, by="product")
    assert not caplog.text
    assert len(read_history(path)) == 6
    assert "--history-where product=up" in caplog.text


def test_the_date_gives_the_hour_that_picks_rows(write):
    rows = "".join(f"2024-01-0{day} {h}:00,{day + h}\n" for day in (3, 2, 1) for h in (7, 18))
    path = write("time,price\n" + rows)
    assert read_history(path, where={"hour": 7}).prices.tolist() == [8, 9, 10]
    assert read_history(path, where={"weekday": "monday"}).prices.tolist() == [8, 19]
    with pytest.raises(mml.InputError, match=r"no date has the hour '9'.*07, 18"):
        read_history(path, where={"hour": 9})


def test_failed_auctions_are_counted_wherever_they_stand(write):
    rows = "".join(
        f"2024-01-0{day},{price}\n" for day, price in enumerate(["-", 5, "n.a.", 7, ""], 1)
    )
    history = read_history(write("date,price\n" + rows))
    assert history.prices.tolist() == [5, 7]
    assert history.notes == (
        "Skipped 2 auctions without a price.",
        "The history ends in 1 auction with no price yet.",
    )


def test_forecasts_and_groups(write):
    path = write(
        "time,zone,Price forecast,Load forecast,Price\n2024-01-01 01:00,N,4,900,5\n"
        "2024-01-01 02:00,n,6,900,7\n2024-01-02 01:00,S,8,900,9\n"
    )
    history = read_history(path, by=["zone", "hour"])
    assert (history.forecasts.tolist(), history.groups) == ([4, 6, 8], ("N, 01", "n, 02", "S, 01"))
    assert read_history(path, by="zone").groups == ("N", "N", "S")
    assert read_history(path, forecast_column="none", where={"zone": "S"}).forecasts is None


def test_a_history_that_counts_down_gets_a_warning(write, caplog):
    read_history(write("auction,price\n12,5\n11,7\n"))
    assert "'auction' counts down" in caplog.text


def test_other_rows_help_to_tell_the_day_from_the_month(write):
    path = write("date,zone,price\n01/02/2024,N,7\n02/01/2024,N,5\n13/01/2024,S,9\n")
    assert read_history(path, where={"zone": "N"}).prices.tolist() == [5, 7]


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        ("date,price\n01/02/2024,7\n02/01/2024,5\n", "--day-first", {"day_first": True}),
        (
            "NORTH_MARGINAL_[EUR/MW];SOUTH_MARGINAL_[EUR/MW]\n1;5\n2;7\n",
            "more than one column.*--history-value-column",
            {"value_column": "south"},
        ),
        (
            "held,due,rate\n2024-01-02,2025-01-01,7\n2024-01-01,2034-01-01,5\n",
            "more than one column of dates",
            {"date_column": "held"},
        ),
        (
            "date,price\n2024-01-01,5\nsoon,7\n",
            "row 3, column 'date' is 'soon'",
            {"date_column": "none"},
        ),
        (
            "date,price\nW1,5\nW2,7\n",
            "no date.*--history-date-column none",
            {"date_column": "none"},
        ),
        ("price;x\n0,005;a\nhigh;b\n0,007;b\n", "row 3, column 'price'", None),
    ],
)
def test_doubts_are_refused_with_their_remedy(content, message, remedy, write):
    with pytest.raises(mml.InputError, match=r"values\.csv.*" + message):
        read_history(write(content))
    if remedy:
        assert read_history(write(content), **remedy).prices.tolist() == [5, 7]


def problem_with(belief, folder):
    (folder / "past.csv").write_text("price,forecast\n99,0\n50,52\n70,60\n61,61\n")
    text = f'version = 1\nformat = "pab"\n[costs]\nprices = [5]\n[belief]\n{belief}\n'
    (folder / "p.toml").write_text(text)
    return mml.read_problem(folder / "p.toml").problem


@pytest.mark.parametrize(
    ("text", "belief"),
    [
        ("between = [-inf, 90]\nimpact = 0.02", Belief.between(-math.inf, 90, impact=0.02)),
        ("edges = [5, 6, 9]\nweights = [0.25, 0.75]", Belief([5, 6, 9], [0.25, 0.75])),
        (
            'quantiles = {0.05 = 55, "0.5" = 66, 1 = 90}',
            Belief.from_quantiles({0.05: 55, 0.5: 66, 1: 90}),
        ),
        ('history = "past.csv"\nwindow = 3\nbands = 2', Belief.from_history([50, 70, 61], bands=2)),
        ('history = "past.csv"\nwindow = 3\nforecast = 10', Belief.from_history([8, 20, 10])),
    ],
)
def test_a_belief_in_a_problem_file(text, belief, tmp_path):
    problem = problem_with(text, tmp_path)
    assert (problem.belief, problem.reserve) == (belief, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "one of between"),
        ("between = [1, 2, 3]", "the lowest and the highest"),
        ("between = [1, 2]\nedges = [1, 2]", "given twice"),
        ("between = [1, 2]\nwindow = 3", "window.*goes with --history"),
        ("impact = 1", "impact.*goes with --between"),
        ("betwen = [1, 2]", "did you mean 'between'"),
        ("quantiles = {low = 1, 0.9 = 2}", "'low' is no probability"),
    ],
)
def test_a_faulty_belief_in_a_problem_file(text, message, tmp_path):
    with pytest.raises(mml.InputError, match=r"p\.toml.*" + message):
        problem_with(text, tmp_path)


def test_a_stored_problem_with_a_belief_opens():
    problem, constraints = mml.read_problem(ROOT / "tests" / "stored" / "problem_v1_belief.toml")
    belief = Belief([55, 62, 70, 90], [0.25, 0.5, 0.25], impact=0.02)
    assert problem == mml.Problem(mml.Costs([20, 60], [30, 10]), "pab", 2, belief=belief)
    assert constraints == {"min_revenue": mml.MinRevenue(1500)}
