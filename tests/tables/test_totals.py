"""What is marked and adds up is skipped, what is in doubt is refused, and the rest is kept."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mml_opt as mml
from mml_opt.tables.formats.source import Source
from mml_opt.tables.options import Purpose, Reading
from mml_opt.tables.reader import read_sheet

HEAD, PLANTS = "plant,cost,MW\n", "A,20,100\nB,30,200\nC,45,150\n"
FLEET = mml.Costs([20, 30, 45], [100, 200, 150])


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize(
    "total",
    [
        "Gesamtergebnis,95,450",
        "Yhteensä,31.67,450",
        "Итого,,450",
        "Whole fleet,95,450",
        "Portfolio,32.8,450",
        "Portfolio,,450",
        "Total,45,450",
        "Total for March,95,450.1",
        "Average,31.7,150",
        "Total,,999",
        ",Total,450",
        ",,450",
        "D,,450",
    ],
)
def test_a_total_is_skipped_whatever_it_is_called(total, above, costs, caplog):
    caplog.set_level("INFO")
    assert costs(HEAD + (f"{total}\n{PLANTS}" if above else f"{PLANTS}{total}\n")) == FLEET
    assert "skipped" in caplog.text


@pytest.mark.parametrize("word", ["Subtotal", "Välisumma", "Kokonais", "Итого"])
def test_subtotals_of_subtotals(word, costs):
    rows = f"A1,20,100\nA2,30,100\n{word},25,200\nB1,60,100\nB2,80,50\n{word},70,150\n"
    expected = mml.Costs([20, 30, 60, 80], [100, 100, 100, 50])
    assert costs(f"{HEAD}{rows}Everything,190,350\n") == expected


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize("prices", [("20", "37.5", "60"), ("20", "75", "60"), ("", "", "")])
@pytest.mark.parametrize("label", ["Parziale", "Blok {}", "{} dohromady", ""])
def test_the_subtotal_of_a_single_row_is_no_second_step(label, prices, above, costs):
    groups = [["Alba,20,100"], ["Reno,30,200", "Taro,45,150"], ["Nera,60,70"]]
    lines = []
    for zone, rows, price, size in zip("NSE", groups, prices, (100, 350, 70), strict=True):
        total = f"{label.format(zone)},{price},{size}"
        lines += [total, *rows] if above else [*rows, total]
    assert costs(HEAD + "\n".join(lines)) == mml.Costs([20, 30, 45, 60], [100, 200, 150, 70])


@pytest.mark.parametrize(
    "rows",
    [
        "Alba,20,100\nParziale,20,100\nReno,30,200\nParziale,30,200\nTaro,45,150\nParziale,45,150",
        "Alba,20,100\nNord,20,100\nReno,30,200\nTaro,45,150\nSud,75,350\nTutto,95,450\n",
        "Tutto,95,450\nAlba,20,100\nNord,20,100\nReno,30,200\nTaro,45,150\nSud,75,350\n",
        "Alba,20,100\nBlok,0,100\nReno,30,200\nTaro,45,150\nBlok,0,350\n",
        "Alba,20,100\nNord,20,100\nReno,30,200\nTaro,45,150\nSud,75,350\nAverage,31.67,150\n",
    ],
)
def test_a_report_that_may_be_steps_leaves_the_choice_to_the_user(rows, costs, caplog):
    assert costs(HEAD + rows, sort=True).total > FLEET.total
    assert "give --totals skip" in caplog.text
    assert costs(HEAD + rows, totals="skip") == FLEET


def test_a_subtotal_leads_to_those_that_are_labelled_like_it(costs):
    rows = "Alba,20,100\nReno,30,200\nBlok N,25,300\nTaro,45,150\nNera,60,70\nBlok S,60,70\n"
    assert costs(HEAD + rows, totals="skip") == mml.Costs([20, 30, 45, 60], [100, 200, 150, 70])


def test_a_missing_price_under_an_equal_size_is_not_skipped(costs):
    with pytest.raises(mml.InputError, match="row 3"):
        costs(HEAD + "Coal,20,100\nGas,,100\n")


@pytest.mark.parametrize(
    "rows", ["Parziale,20,100\n", "Alba parziale,20,100\nReno,30,7\n", ",20,100\nReno,30,7\n"]
)
def test_a_copy_under_another_label_gets_a_warning(rows, costs, caplog):
    assert costs(f"{HEAD}Alba,20,100\n{rows}").total >= 200
    assert "row 3 is read as a step" in caplog.text


def test_a_summary_of_each_group_under_the_table(costs):
    rows = "1,20,10\n1,30,15\n2,25,5\n2,35,7\nTotal hour 1,50,25\nTotal hour 2,60,12\nSum,110,37\n"
    expected = mml.Costs([20, 25, 30, 35], [10, 5, 15, 7])
    assert costs("hour,cost,MW\n" + rows, sort=True) == expected


@pytest.mark.parametrize(
    "rows",
    [
        "Coal,20,100\nGas,30,200\nOil,45,150\nPeaker,95,450\n",
        PLANTS + "D,95,450\n",
        PLANTS + ",95,450\n",
        PLANTS + "Total Gas,50,450\n",
        PLANTS + "Max,45,200\n",
        PLANTS + "D,45,450\n",
    ],
)
def test_a_row_that_may_be_a_total_by_chance_is_a_step_with_a_warning(rows, costs, caplog):
    assert len(costs(HEAD + rows)) == 4
    assert "row 5 is read as a step" in caplog.text
    assert costs(HEAD + rows, totals="skip") == FLEET


@pytest.mark.parametrize("last", ["Total,95,460", "Subtotal,95,50", "Portfolio,45,450"])
def test_a_marked_row_that_does_not_add_up_is_refused(last, costs):
    with pytest.raises(mml.InputError, match=r"row 5: .*--totals skip or --totals keep"):
        costs(HEAD + PLANTS + last)
    assert costs(HEAD + PLANTS + last, totals="skip") == FLEET
    assert len(costs(HEAD + PLANTS + last, totals="keep")) == 4


@pytest.mark.parametrize("price", [97.39, 32.46, 33.56])
def test_an_unmarked_row_that_adds_up_beyond_chance_is_refused(price, costs):
    content = f"{HEAD}A,20.37,103\nB,31.12,207\nC,45.9,151\nD,{price},461\n"
    with pytest.raises(mml.InputError, match=r"row 5: .*--totals skip or --totals keep"):
        costs(content, sort=True)
    assert costs(content, totals="skip").total == 461


@st.composite
def round_books(draw):
    """Three to six round bids. In most, one is made to add up in both size and price."""
    base, tick = draw(st.sampled_from([(0, 1), (0, 5), (0, 10), (99, 0.05), (4, 0.005)]))
    lot = draw(st.sampled_from([5, 10, 25, 50, 100]))
    bids = draw(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 10)), min_size=2, max_size=5))
    ticks, lots = zip(*bids, strict=True)
    price = draw(st.sampled_from([sum(ticks), sum(ticks) // len(ticks), max(ticks), 7]))
    bids.insert(draw(st.sampled_from([0, 1, len(bids)])), (price, sum(lots)))
    names = draw(st.sampled_from(["ABCDEF", "Alder Birch Cedar Elm Fir Oak".split(), "ABABAB"]))
    return [(n, round(base + tick * p, 3), lot * q) for n, (p, q) in zip(names, bids, strict=False)]


@settings(max_examples=10 * settings().max_examples)
@given(round_books(), st.booleans())
def test_no_plain_book_of_round_figures_is_refused_or_loses_a_bid(bids, is_book):
    text = "bidder,price,quantity\n" + "".join("{},{},{}\n".format(*bid) for bid in bids)
    sheet = read_sheet(Source("book.csv", text.encode()), Reading(), Purpose(1, book=is_book))
    assert sheet.numbers(sheet.size).tolist() == [size for _, _, size in bids]


def test_tied_costs_that_add_up_across_hours_are_steps(costs):
    rows = "1,7.57,10\n1,7.57,10\n1,9.81,25\n1,9.81,100\n1,9.81,50\n2,2.72,15\n2,8.97,35\n"
    assert costs("hour,cost,MW\n" + rows, where={"hour": 1}).total == 195


@pytest.mark.parametrize(
    "content",
    [
        "cost,MW\n20,100\n30,100\n40,200\n",
        "cost,MW\n10,100\n20,100\n30,200\n",
        "cost,MW\n20,50\n20,50\n20,100\n20,200\n",
        "zone,cost,MW\nTotal,20,100\nTotal,30,100\nTotal,30,100\nTotal,45,200\n",
        "cost,cumulative\n10,100\n20,200\n30,300\n",
        HEAD + "A,20,50\nB,30,30\nC,45,20\nD,60,100\n",
        HEAD + "Unit 1,20,50\nUnit 2,30,30\nUnit 3,45,20\nBattery,60,100\n",
        HEAD + "Hydro,20,100\nCoal,30,50\nGas,45,30\nOil,60,20\n",
        HEAD + "North,20,100\nSouth,30,100\nTotal Gas,45,100\n",
        HEAD + "North,20,100\nTotal,30,100\nSouth,45,100\nTotal,50,70\n",
        HEAD + "North,20,100\nSouth,30,100\nNorth,50,200\n",
        HEAD + "GT1,20,100\nGT2,30,70\nGT3,30,70\nSteam,45,10\nHydro,45,10\n",
        HEAD + "Alba North,20,9\nAlba South,20,9\nReno North,30,7\nReno South,30,7\n",
        HEAD + "Coal,20,50\nGas,20,50\nOil,20,100\n",
        "cost,MW\n10,30\n20,30\n40,40\n40,100\n",
        "cost,MW\n99.41,1\n99.421,1\n99.432,1\n99.443,1\n",
        "cost,MW,cumulative\n12.5,101,101\n20.25,202,303\n32.75,303,606\n",
    ],
)
def test_an_ordinary_curve_keeps_every_row(content, costs):
    assert len(costs(content)) == content.count("\n") - 1


def test_a_first_step_that_adds_up_by_chance_is_kept_with_a_warning(read, caplog):
    assert read("use,value,size\nSteel,100,50\nGlass,60,30\nPaper,40,20\n").total == 100
    assert "row 2 is read as a step" in caplog.text


def test_a_row_that_is_left_out_gets_no_warning(costs, caplog):
    content = "hour,cost,MW\n1,10,100\n1,20,100\n1,30,200\n2,15,7\n"
    costs(content, where={"hour": 2})
    assert not caplog.text
    costs(content, where={"hour": 1})
    assert "row 4 is read as a step" in caplog.text


def test_a_large_book_loses_no_row_to_chance_or_to_a_name(costs):
    draw = random.Random(2).choice
    rows = [
        (
            at // 10,
            draw(["Total", "North", "South"]),
            draw(range(10, 60, 5)),
            draw([10, 20, 30, 50]),
        )
        for at in range(3000)
    ]
    text = "hour,bidder,cost,MW\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)
    assert costs(text, sort=True).total == sum(row[3] for row in rows)


@st.composite
def cluttered_tables(draw):
    """A seller's curve for each hour, and the lines of a file that holds them among clutter."""
    word = draw(st.sampled_from(["Total", "Subtotal", "Razem", "Kokonais", "All of it"]))
    has_names, on_top = draw(st.booleans()), draw(st.booleans())
    curves, lines = {}, []
    for hour in range(1, draw(st.integers(1, 3)) + 1):
        prices = sorted(draw(st.lists(st.integers(-40, 400), min_size=1, max_size=5, unique=True)))
        prices = [price / 4 for price in prices]
        sizes = [10 * draw(st.integers(1, 6)) for _ in prices]
        curves[hour] = mml.Costs(prices, sizes)
        rows = [[hour, f"U{at}", *step] for at, step in enumerate(zip(prices, sizes, strict=True))]
        if draw(st.booleans()):
            rows.insert(draw(st.integers(0, len(rows))), [hour, "U9", draw(st.integers(0, 99)), 0])
        for row in rows[1:]:
            row[0] = "" if draw(st.integers(0, 9)) == 9 else hour
        if draw(st.booleans()):
            price = draw(st.sampled_from(["", sum(prices), round(sum(prices) / len(prices), 2)]))
            labels = [(f"{hour} {word}", ""), ("", word), (hour, word)]
            # If other groups have no subtotals, a copy under another name may well be a twin unit.
            labels = labels[: 1 + has_names * min(len(prices), 2)]
            rows.insert(
                0 if on_top else len(rows), [*draw(st.sampled_from(labels)), price, sum(sizes)]
            )
        lines += rows + [[]] * draw(st.booleans())
    if draw(st.booleans()):
        lines.append([f"Grand {word}", "", "", sum(curve.total for curve in curves.values())])
    lines = [["hour", "unit", "cost", "MW"], *lines]
    texts = [",".join(map(str, line if has_names else line[:1] + line[2:])) for line in lines]
    titles = draw(st.sampled_from([[], ["Offers for 3 March"], ["Desk report", "Reserve,5", ""]]))
    return curves, "\n".join([*titles, *texts, *draw(st.sampled_from([[], ["Source: desk"]]))])


@settings(max_examples=5 * settings().max_examples)
@given(cluttered_tables())
def test_clutter_gives_the_clean_result_or_a_refusal(tmp_path_factory, table):
    curves, text = table
    (path := tmp_path_factory.getbasetemp() / "cluttered.csv").write_text(text)
    steps = sorted(step for c in curves.values() for step in zip(c.starts, c.sizes, strict=True))
    for blanks in (None, "fill"):
        for hour, curve in curves.items():
            assert outcome(path, where={"hour": hour}, blanks=blanks) in (curve, None)
    whole = outcome(path, sort=True)
    assert whole is None or sorted(zip(whole.starts, whole.sizes, strict=True)) == steps


def outcome(path, **options):
    try:
        return mml.read_costs(path, **options)
    except mml.InputError:
        return None


@pytest.mark.parametrize("gap", ["n/a", "#N/A", "tbd"])
@pytest.mark.parametrize("rows", ["4,5\n{},5\n10,5", "4,5\n10,5\n{},10"])
def test_a_missing_cost_is_no_mark_of_a_total(gap, rows, write):
    with pytest.raises(mml.InputError, match=f"'{gap}' is not a number"):
        mml.read_costs(write("cost,MW\n" + rows.format(gap)))
    labelled = write(f"unit,cost,MW\nA,4,5\nB,10,5\nTotal,{gap},10")
    assert mml.read_costs(labelled) == mml.Costs([4, 10], [5, 5])
