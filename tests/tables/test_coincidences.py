"""Tables whose rows add up in more than one way lose no step, and gain none.

Rows are separated by slashes, and a subtotal starts with an asterisk that the file does not have.
"""

import pytest

import mml_opt as mml
from mml_opt.files.curves import load, read_sheet
from mml_opt.tables.options import Purpose, Reading


def table(rows):
    """The text of the file, and the hour, price and size of each of its steps."""
    lines, steps, hour = rows.split("/"), [], None
    for cells in (line.split(",") for line in lines if line and line[0] != "*"):
        hour = cells[0] or hour
        if float(cells[-1]):
            steps.append((hour, float(cells[-2]), float(cells[-1])))
    header = "hour,unit,cost,MW" if lines[0].count(",") == 3 else "hour,cost,MW"
    return "\n".join([header, *lines]).replace("*", ""), steps


def curve(steps):
    in_order = sorted((step[1:] for step in steps), key=lambda step: step[0])
    return mml.Costs(*zip(*in_order, strict=True))


@pytest.mark.parametrize(
    "rows",
    [
        "*1 Total,,100/1,26.25,30/,35.5,40/1,61.25,10/1,67.5,10/1,95.0,10//"
        "*2 Total,,10/2,0.0,10/*3 Total,,10/3,1.0,10",
        "1,0.25,20/*1 Kokonais,0.25,20//2,1,20/*2 Kokonais,1,20/*Grand Kokonais,,40",
        "1,U0,1,10/*,All of it,1,10/2,U0,39.5,60/*,All of it,39.5,60/*Grand All of it,,,70",
    ],
)
def test_a_report_is_read_though_its_steps_add_up_too(rows, costs):
    text, steps = table(rows)
    assert costs(text, sort=True) == curve(steps)


@pytest.mark.parametrize(
    "rows",
    [
        # A step completes a report of subtotals by chance.
        "1,2,50//2,0.5,40/2,12,0/2,2,10/*2 Subtotal,2.5,50",
        "1,0,0/,0.5,20/*2 Subtotal,,20/2,37.75,20/3,75,0/3,0,20",
        "1,0,20/1,0.5,10/1,1,10/*2 Total,1,40/2,0.25,20/,0.75,20",
        "1,0,10/1,1,10/*1 Subtotal,0.5,20//2,-1,10/2,0,10",
        "1,U0,0,10/1,U1,1,10/*,Subtotal,,20//2,U0,-1,10/2,U1,0,10",
        # The subtotal of one row is no twin unit.
        "*1 All of it,1,10/1,1,10/2,0,10",
        "1,U0,29,20/*,Kokonais,29,20/2,U0,9.25,20",
        "1,U9,82,0/1,U0,96.5,20//2,U9,95,0/,U0,32.75,10/*,All of it,32.75,10",
        # A subtotal copies the last step of the hour before.
        "1,U0,-1,30/,U1,0,10/1,U2,1,20/*2,All of it,1,20/2,U9,0,0/2,U0,0,10/,U1,1,10",
        # The sum or mean of the prices is also 0, or the least of them.
        "*1 Kokonais,0,60/1,-1,30/,4,0/1,1,30",
        "*1,Kokonais,-1,30/1,U0,-1,10/1,U1,0,20",
        # Rows of size 0 hide the start of a group.
        "*1 Kokonais,0,10/1,0,10/2,8,0/2,0.25,20",
        "1,U0,0.25,10/1,U9,5,0/2,U9,2,0/2,U0,1,10/*2 Kokonais,,1,10",
        "*1 All of it,46.25,10/1,33,0/,46.25,10/2,27.25,20",
        # Only a row of size 0, or another hour's, is out of order.
        "1,-1,10/1,0,10/1,4,0/,1,20/*1 Total,0,40//2,-1,20/2,0,10/*2 Total,,30/3,0,20",
        "1,0.25,20/*1 Subtotal,,20//2,5,0/2,1.25,10/*2 Subtotal,1.25,10//3,0.75,20/,1,30",
    ],
)
def test_chance_gives_the_clean_result_or_a_choice(rows, costs):
    text, steps = table(rows)
    readings = [({"sort": True}, steps)] + [
        ({"where": {"hour": hour}, "blanks": "fill"}, [step for step in steps if step[0] == hour])
        for hour in sorted({step[0] for step in steps})
    ]
    for options, expected in readings:
        try:
            found = costs(text, **options)
        except mml.InputError as refusal:
            found = str(refusal)
        assert "--totals" in found if isinstance(found, str) else found == curve(expected)


@pytest.mark.parametrize(
    "rows",
    [
        "Gas,50,50/Total,0,50/Gas,20,20",
        "Oil,20,50/Gas,20,50/Total,20,100",
        "Coal,60,10/Total,20,100/Gas,40,50/Oil,0,50/Gas,10,100",
    ],
)
def test_a_bidder_called_total_is_not_dropped_for_adding_up(rows, write, caplog):
    path = write("bidder,cost,MW\n" + rows.replace("/", "\n"))
    book = read_sheet(load(path), Reading(), Purpose(-1, book=True))
    assert len(book.numbers(book.value)) == rows.count("/") + 1
    assert "is read as a step" in caplog.text


def test_a_bidder_in_one_auction_is_no_total_of_several(write, caplog):
    path = write("hour,bidder,cost,MW\n1,Total,90,100\n1,B2,50,50\n1,Gas,10,20\n2,Coal,30,30\n")
    book = read_sheet(load(path), Reading(), Purpose(-1, ["hour"], book=True))
    assert book.numbers(book.value).tolist() == [90, 50, 10, 30]
    assert "row 2 is read as a step" in caplog.text
