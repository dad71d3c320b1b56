"""Measured traffic, as monitoring systems export it."""

import gzip
import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
NETWORK = {"sites": [{"name": "A"}, {"name": "B-1"}], "chains": [{"name": "c", "functions": []}]}
HOURS = ["2025-03-01 13:00", "2025-03-01 14:00"]
SNDLIB = """<network xmlns="http://sndlib.zib.de/network"><meta><time>20250301-{}</time><unit>GBITPERSEC</unit></meta>
<networkStructure><nodes><node id="A"/><node id="B-1"/></nodes></networkStructure>
<demands><demand id="x">
<source>A</source><target>B-1</target><demandValue> {} </demandValue></demand></demands></network>"""
REPLY = {
    "status": "success",
    "data": {
        "resultType": "matrix",
        "result": [
            {"metric": {"src": "A", "dst": "B-1"}, "values": [[1740834000, "187500000"], [1740837600.0, "2.5e8"]]}
        ],
    },
}


@pytest.fixture
def measured(read):
    def load(content, around=None, **keys):
        files = content if isinstance(content, dict) else {"t.csv": content}
        series = {"file": next(iter(files), "t.csv").partition("/")[0]} | keys
        return read({"s.json": NETWORK | (around or {}) | {"series": series}} | files)

    return load


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("time,A>B-1\n2025-03-01T13:00,1500\n2025-03-01T14:00:00.000,2000", {}),
        ("Date;Time;A -> B-1 (Gbps)\n01.03.2025;14:00;2\n01.03.2025;13:00;1,5", {}),
        ('Time,A-B-1\n"Mar 1, 2025 1:00 PM",1.5 Gb/s\n"Sat 1 March 2025, 14:00",250 MB/s', {}),
        ("when\tA to B-1\n01/03/2025 13:00\t1.5\n01/03/2025 14:00\t2", {"dates": "day first", "unit": "gbps"}),
        ("timestamp,source,target,mbps\n1740834000,A,B-1,1500\n1740837600000,A,B-1,2000", {}),
        ("Report\nTime,From,To,Traffic (kbps)\n2025-03-01 13:00Z,A,B-1,1.5e6\n2025-03-01 14:00 UTC,A,B-1,2e6", {}),
        (
            "time,A>B-1\n2025-03-01 13:00,700\n2025-03-01 13:30,750\n2025-03-01 14:00,1000",
            {"every": "hour", "factor": 2},
        ),
        (
            "time,A>B-1\n2025-02-28 23:00,9\n2025-03-01 13:00,1500\n2025-03-01 14:00,2000\n2025-03-02,9",
            {"start": "2025-03-01", "end": "1 Mar 2025"},
        ),
        ("time;A>B-1\n2025-03-01 13:00;1,5\n2025-03-01 14:00;2,0", {"unit": "Gbps"}),
        ("time,src,dst,bytes\n2025-03-01 13:00,A,B-1,187.5 M\n2025-03-01 14:00,A,B-1,2.5e8", {"unit": "B/s"}),
        ("time,src,dst,value,unit\n2025-03-01 13:00,A,B-1,1.5,Gbps\n2025-03-01 14:00,A,B-1,2000,Mbps", {}),
        (
            "time,A>B-1\n2025-03-01 12:00+01,9\n2025-03-01 13:00+01,1500\n2025-03-01 14:00+01,2000",
            {"start": "2025-03-01T12:00Z"},
        ),
        ({"reply.json": REPLY}, {"unit": "B/s"}),
        ({"tm/a.xml": SNDLIB.format("1300", 1.5), "tm/b.xml": SNDLIB.format("1400", 2)}, {}),
    ],
)
def test_each_form_gives_the_same_traffic(measured, content, keys):
    scenario = measured(content, **keys)
    assert scenario["periods"] == HOURS and not scenario["warnings"]
    assert scenario["demands"] == [
        {"name": "A>B-1", "chain": "c", "from": "A", "to": "B-1", "traffic": pytest.approx([1500, 2000])}
    ]


def test_a_gzipped_table_and_a_workbook_do_too(measured):
    Path("t.csv.gz").write_bytes(gzip.compress(f"time,A>B-1\n{HOURS[0]},1500\n{HOURS[1]},2000".encode()))
    book = openpyxl.Workbook()
    for row in (["time", "A>B-1"], [datetime(2025, 3, 1, 13), 1500], [datetime(2025, 3, 1, 14), 2000]):
        book.active.append(row)
    book.save("t.xlsx")
    for file in ("t.csv.gz", "t.xlsx"):
        scenario = measured({}, file=file)
        assert (scenario["periods"], scenario["demands"][0]["traffic"]) == (HOURS, [1500, 2000])


@pytest.mark.parametrize(
    ("rows", "traffic", "said"),
    [
        ("03-01 01:00,5\n03-01 02:00,\n03-01 03:00,7", [5, 7, 7], "lacks 1 values, first A>B-1 at 2025-03-01 02:00"),
        ("03-01 01:00,5\n03-01 02:00,6\n03-01 05:00,7", [5, 6, 7], "no measurements between 2025-03-01 02:00:00 and"),
        ("03-01 01:00,5\n03-01 01:00,8\n03-01 02:00,7", [8, 7], "more than once; the highest"),
        ("10-26 01:00,5\n10-26 02:00,8\n10-26 02:00,7", [5, 8], "which looks like a change of clock"),
        ("03-30 00:00,5\n03-30 01:00,6\n03-30 03:00,7", [5, 6, 7], "an hour is missing after 2025-03-30 01:00"),
        ("10-26 02:00+02:00,5\n10-26 02:00+01:00,6", [5, 6], "so the periods are named in UTC"),
    ],
)
def test_a_gap_a_repeat_and_a_change_of_clock_are_named(measured, rows, traffic, said):
    scenario = measured("time,A>B-1\n2025-" + rows.replace("\n", "\n2025-"))
    assert scenario["demands"][0]["traffic"] == traffic and said in scenario["warnings"] + scenario["notes"]


def test_a_spike_is_clipped_and_demands_share_their_pair(measured):
    demands = [
        {"name": name, "chain": "c", "from": "A", "to": "B-1", "traffic": n, "return_traffic": 1}
        for name, n in (("x", 1), ("y", 4))
    ]
    rows = "".join(f"\n2025-03-{day:02},{9000 if day == 7 else 10}" for day in range(1, 22))
    x, y = measured("day,A>B-1" + rows, {"demands": demands}, clip="p95")["demands"]
    assert (set(x["traffic"]), set(y["traffic"]), set(y["return_traffic"])) == ({2}, {8}, {2})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,A>B-1\n01/03/2025 13:00,1\n01/03/2025 14:00,1", "t.csv:2: .*either number could be the day"),
        ("time,A>B-1\n2025-03-01,1\nlater,1", "t.csv:3: 'later' is not a time"),
        ("time,A>B-1\n2025-03-01,1\n2025-03-02,-4", "t.csv:3: A>B-1 is -4"),
        ("time,A>B-1\n2025-03-01,lots", "t.csv:2: A>B-1: 'lots' is not clearly"),
        ("time,A>B-2\n2025-03-01,1", "'A>B-2' is neither a demand nor a pair of sites"),
        ("time,A>B-1,A->B-1\n2025-03-01,1,2", "twice"),
        ("time,A>B-1\n2025-03-01,", "no value at all"),
        ({"reply.json": REPLY}, "states no unit"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(measured, content, cause):
    with pytest.raises(nfvplan.InputError, match=cause):
        measured(content)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"unit": "Mbps"}, "is not clearly"),
        ({"clip": 0.95}, "give 50 to 99.99"),
        ({"untis": "bps"}, "series.untis: unknown key"),
    ],
)
def test_a_doubtful_option_is_refused(measured, keys, cause):
    with pytest.raises(nfvplan.InputError, match=cause):
        measured("time,A>B-1\n2025-03-01,1.2 K", **keys)


def test_hourly_maxima_of_real_measurements_match_the_published_ones(shared):
    network = json.loads((shared / "scenarios" / "week-abilene.json").read_text(encoding="utf-8"))
    folder = shared / "public" / "traffic"
    ours, theirs = (
        nfvplan.load(network | {"series": series}, folder=folder)
        for series in ({"file": "abilene-5min-mbps.csv.gz", "every": "hour"}, "abilene-hourly-max-mbps.csv")
    )
    assert ours.periods == theirs.periods and len(ours.periods) == 336
    assert all(
        a.traffic == pytest.approx(b.traffic, rel=1e-4) for a, b in zip(ours.demands, theirs.demands, strict=True)
    )
