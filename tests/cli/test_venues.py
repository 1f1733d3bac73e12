"""Each upload is read back here, and must offer what the bid does at every tick."""

import json
from collections import defaultdict
from contextlib import nullcontext
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import ROOT

import mml_opt as mml

ZONE, SENDER = "10YDE-EXAMPLE--1", "44X-EXAMPLE----1"
TICKS = np.arange(-100, 12_000) / 100
CLOCK_CHANGES = [("2024-03-31", 23), ("2024-06-12", 24), ("2024-10-27", 25)]


def hourly(day, freq="h"):
    """Ten days of prices before `day`, stamped in UTC."""
    end = pd.Timestamp(day, tz="Europe/Berlin").tz_convert("UTC")
    times = pd.date_range(end - pd.Timedelta(days=10), end, freq=freq, inclusive="left")
    prices = np.random.default_rng(0).uniform(20, 90, len(times)).round(2)
    return pd.Series(prices, times.rename("time"), name="price")


def blocks():
    random = np.random.default_rng(0)
    header = "DATE_FROM;PRODUCT;TOTAL_MARGINAL_PRICE;GERMANY_MARGINAL_PRICE\n"
    return header + "".join(
        f"{day}/01/2024;{product};999;{random.uniform(8, 30):.2f}\n".replace(".", ",")
        for day in range(10, 20)
        for product in ("POS_00_04", "NEG_20_24")
    )


def offered(steps):
    """The quantity at each tick of (price, size) pairs."""
    return sum((float(size) * (float(price) <= TICKS) for price, size in steps), 0 * TICKS)


def bid_of(record):
    return mml.Bid(record["prices"], record["quantities"], sell=record["sell"])


GERMAN = "bid 2 6 12 --sizes 20 20 10 --steps 3 --history prices.csv --history-by PRODUCT"


@pytest.mark.parametrize("reserve", ["aFRR", "mFRR"])
def test_german_reserve(cli, reserve):
    line = f"{GERMAN} --venue german-{reserve} --venue-field zone={ZONE} --upload bids.json --json"
    groups, steps = cli(line, prices=blocks()).json["groups"], defaultdict(list)
    for bid in json.loads(Path("bids.json").read_text(), parse_float=Decimal):
        assert (bid["productType"], bid["deliveryDate"]) == (reserve, "2024-01-20")
        assert bid["connectingZone"]["zone"] == ZONE
        price, size = bid["prices"][0]["amount"], bid["offeredQuantity"]["quantity"]
        assert type(size) is int
        assert 0 <= price < 40 and price % Decimal("0.01") == 0
        steps[bid["productName"]].append((price, size))
    assert steps.keys() == groups.keys()
    for product, own in steps.items():
        assert (offered(own) == bid_of(groups[product]).quantity_at(TICKS)).all()


@pytest.mark.parametrize(("day", "hours"), CLOCK_CHANGES)
@pytest.mark.parametrize(
    ("venue", "sizes", "codes"),
    [
        ("n", (0.1, 5), ("C26", "A03")),
        ("d-down --venue-field response=static", (1, 10), ("C27", "A02")),
    ],
)
def test_fingrid(cli, day, hours, venue, sizes, codes):
    line = (
        f"bid 25 50.5 --sizes 1.1 10.1 --steps 2 --history prices.csv --venue fingrid-fcr-{venue}"
    )
    fields = f"--venue-field sender={SENDER} --venue-field 'tag=Voima ä (1)'"
    groups = cli(f"{line} {fields} --upload bids.xml --json", prices=hourly(day).to_csv()).json[
        "groups"
    ]
    root, steps = ElementTree.parse("bids.xml").getroot(), defaultdict(list)
    assert root.tag.endswith("reservebiddocument:7:4}ReserveBid_MarketDocument")

    def interval(element):
        return [
            datetime.fromisoformat(element.findtext(f".//{{*}}{end}")) for end in ("start", "end")
        ]

    first, last = interval(root)
    assert (first, last - first) == (pd.Timestamp(day, tz="Europe/Berlin"), timedelta(hours=hours))
    for series in root.findall("{*}Bid_TimeSeries"):
        text = {element.tag.partition("}")[2]: element.text for element in series.iter()}
        start, end = interval(series)
        assert end - start == timedelta(hours=1)
        assert (text["businessType"], text["flowDirection.direction"]) == codes
        assert sizes[0] <= float(text["quantity.quantity"]) <= sizes[1]
        assert text["text"] == "Voima ä (1)"
        steps[start].append((text["price.amount"], text["quantity.quantity"]))
    assert sorted(steps) == [first + timedelta(hours=hour) for hour in range(hours)]
    for own in groups.values():
        sold = offered(steps[datetime.fromisoformat(own["start"])])
        assert sold == pytest.approx(bid_of(own).quantity_at(TICKS), abs=1e-9)


@pytest.mark.parametrize(("day", "hours"), CLOCK_CHANGES)
@pytest.mark.parametrize(("freq", "a_hour", "sign"), [("h", 1, 1), ("15min", 4, -1)])
def test_nord_pool(tmp_path, day, hours, freq, a_hour, sign):
    beliefs = mml.predict(hourly(day, freq), timezone="Europe/Berlin")
    bids = {
        product: mml.Bid(
            [-500, 30 + at % 24, 30.01 + at % 24, 4000][::-sign], sizes=[0.1, 7, 0.2, 5]
        )
        for at, product in enumerate(beliefs)
    }
    venue = mml.read_venue("nord-pool", {"portfolio": "=1+1"})
    mml.write_upload(venue, bids, beliefs, tmp_path / "bids.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "bids.xlsx").active
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=1+1", "s")
    (_, *prices), *rows = sheet.values
    assert (prices[0], prices[-1]) == (-500, 4000) and (np.diff(prices) > 0).all()
    assert [row[0] for row in rows] == [*range(1, hours * a_hour + 1)]
    ticks, midnight = np.array([-500, -499.99, *TICKS, 3999.99, 4000]), pd.Timestamp(day, tz="CET")
    for period, *volumes in rows:
        product = f"{midnight + (period - 1) * pd.Timedelta(hours=1 / a_hour):%H:%M}"
        meant = mml.Bid(bids[product].prices.round(2), bids[product].quantities)
        assert (np.interp(ticks, prices, volumes) == sign * meant.quantity_at(ticks)).all()


@pytest.mark.parametrize(
    ("name", "bid", "message"),
    [
        ("fingrid-fcr-n", mml.Bid([5.001], [1]), "price 5.001 is no multiple"),
        ("fingrid-fcr-n", mml.Bid([5], [1.25]), "size 1.25 is no multiple"),
        ("fingrid-fcr-n", mml.Bid([-5], [1]), "price -5 is below 0"),
        ("fingrid-fcr-n", mml.Bid([6, 5]), "does not sell"),
        ("fingrid-fcr-d-up", mml.Bid([5], [0.9]), "size 0.9 is below 1"),
        ("fingrid-fcr-d-up", mml.Bid([5], [1]), "field response"),
        ("nord-pool", mml.Bid([5, 4000.01]), "above 4000"),
        ("nord-pool", mml.Bid(range(100)), "needs 202 prices"),
        ("nord-pool", mml.Bid([5], [1]), "buyer's or a seller's"),
        ("eu-ets", mml.Bid([5], [500]), "no file to upload"),
    ],
)
def test_a_bid_that_breaks_a_rule_is_not_written(tmp_path, name, bid, message):
    beliefs = mml.predict(hourly("2024-06-12"), timezone="Europe/Berlin")
    venue = mml.read_venue(name, {"sender": SENDER} if "fingrid" in name else {})
    path = tmp_path / ("bids.xml" if "fingrid" in name else "bids.csv")
    with pytest.raises(mml.InputError, match=message):
        mml.write_upload(venue, dict.fromkeys(beliefs, bid), beliefs, path)
    assert [*tmp_path.iterdir()] == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--venue german-afrr", "field zone of german-afrr is missing"),
        ("--venue german-afrr --venue-field 'zone=<b>'", "16 capitals"),
        ("--venue german-afrr --venue-field zoen=1", "did you mean 'zone'"),
        (f"--venue german-afrr --venue-field zone={ZONE} --tick 0.0007", "no multiple of 0.01"),
        (f"--venue german-afrr --venue-field zone={ZONE} --plot a.png -o bids.json", "same file"),
        (f"--venue fingrid-fcr-n --venue-field sender={SENDER}", "end it in .xml"),
        ("--venue germany", "choose from eu-ets"),
        ("--sell --format pab --venue-field zone=1", "goes with --venue"),
    ],
)
def test_a_bad_upload_is_refused_by_name(cli, flags, message):
    assert message in cli(f"{GERMAN} {flags} --upload bids.json", 2, prices=blocks()).err
    assert not Path("bids.json").exists()


def test_a_venue_sets_the_rules_and_flags_override_them_with_a_note(cli):
    result = cli("solve 80 70 --sizes 1000 700 --venue eu-ets --steps 2 --tick 0.05 --json")
    assert result.json["problem"].startswith(
        "last-accepted-bid, buying, at most 2 bid points, lot 500, tick 0.05"
    )
    assert "The tick is 0.05, in place of eu-ets's 0.01." in result.err
    bills = "solve 4.2 --sizes 900 --venue us-bills --steps 1 --between 4.1 4.3"
    assert "35% of the offering" in cli(bills).err
    assert cli(f"{bills} --venue-field offering=1000 --json").json["quantities"] == [350]


def test_a_venue_of_ones_own_in_a_problem_file_and_in_python(cli):
    Path("own.toml").write_text(
        'format = "pab"\nlot = 2\nlowest_price = 10\nhighest_price = 12\nsmallest_step = 4\n'
    )
    Path("job.toml").write_text(
        'version = 1\nvenue = "own.toml"\nsteps = 3\n[values]\nprices = [90]\nsizes = [10]\n'
    )
    problem, constraints = mml.read_problem("job.toml")
    assert (problem, constraints) == mml.read_venue("own.toml").problem(mml.Values([90], [10]), 3)
    bid = mml.solve(problem, constraints=constraints).bid
    assert bid.prices.min() >= 10 and bid.prices.max() == 12 and bid.sizes.min() >= 4
    for text, message in {
        "lot = 0": "positive",
        "side = 'long'": "buy, sell",
        "lots = 1": "'lot'",
    }.items():
        Path("own.toml").write_text(f'format = "pab"\n{text}\n')
        assert message in cli("solve job.toml", 2).err


def test_every_venue_is_listed_with_its_source_and_date(cli):
    venues = cli("venues --json").json["venues"]
    assert len(venues) == 8
    assert all(venue["source"] and venue["date"] for venue in venues)


def test_a_total_below_a_smallest_step_for_each_hour_leaves_hours_out(cli):
    line = "bid 25 --sizes 1.5 --steps 1 --history prices.csv --venue fingrid-fcr-d-up --json"
    record = cli(f"{line} --max-total 6", prices=hourly("2024-06-12").to_csv()).json
    sizes = [size for own in record["groups"].values() for size in own["sizes"]]
    assert min(sizes) >= 1 and sum(sizes) == pytest.approx(6)
    assert record["portfolio"]["gap"] <= 0.015


def test_a_german_batch_holds_the_bids_of_the_list(cli):
    line = f"{GERMAN} --venue german-afrr --venue-field zone={ZONE}"
    cli(f"{line} --upload list.json", prices=blocks())
    cli(f"{line} --venue-field form=batch --upload batch.json")
    bids = json.loads(Path("list.json").read_text())
    ops = [{"method": "POST", "path": "/bids", "body": bid} for bid in bids]
    assert bids and json.loads(Path("batch.json").read_text()) == {"ops": ops}


@pytest.mark.parametrize(
    ("steps", "refusal"), [(0, "cannot be empty"), (50, ""), (51, "at most 100")]
)
def test_the_size_of_a_german_batch(steps, refusal, write, tmp_path):
    venue = mml.read_venue("german-afrr", {"zone": ZONE, "form": "batch"})
    history = mml.read_history(write(blocks()), by="PRODUCT", value_column="germany")
    prediction, path = mml.predict(history), tmp_path / "batch.json"
    bids = dict.fromkeys(prediction, mml.Bid(range(steps), sizes=[1] * steps, sell=True))
    with pytest.raises(mml.InputError, match=refusal) if refusal else nullcontext():
        mml.write_upload(venue, bids, prediction, path)
    assert path.exists() == (not refusal)


def test_a_released_venue_file_opens_whole():
    assert mml.read_venue(ROOT / "tests" / "stored" / "venue_v1.toml") == mml.Venue(
        *("venue_v1", "pab", "An island's reserve auction", "its rules, second edition", "2026-05"),
        *("sell", 0.5, 0.1, -10, 80, 2, 25, 0.4, 64),
        *("Europe/Lisbon", "island marginal", "price", "nord-pool"),
        {"portfolio": "Harbour battery", "offering": 150},
    )


def test_a_venues_choices_may_be_in_capitals(tmp_path):
    (path := tmp_path / "own.toml").write_text('format = "PAB"\nside = "SELL"\nmeasure = "Yield"')
    venue = mml.read_venue(path)
    assert (venue.format, venue.side, venue.measure) == ("pab", "sell", "yield")
