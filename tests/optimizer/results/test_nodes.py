"""The node is solved for each design, and is the best that there is. The data is synthetic."""

import itertools
import json
from contextlib import suppress

import pytest

from objectives import UserError
from objectives.errors import Infeasible
from objectives.power.node import price
from objectives.power.nodes import describe_node
from objectives.power.profile import load_profile, with_keys
from objectives.space.chips import chosen_parts
from optimizer import load_export, run_study
from optimizer.results.savings import floor_uw, savings
from optimizer.workers.jobs import evaluate
from search_spaces import Design
from tests.synthetic import activities, planned, wattfront

ONE = {"sensors": "acc", "axes": "x+y+z", "window_s": 2, "features": "mean+std"}
ONE |= {"classifier": "lda", "smoother": "none", "rate_hz": 25, "bits": 12}
OPEN = {key: value for key, value in ONE.items() if key not in ("rate_hz", "bits")}


@pytest.fixture(scope="module")
def dataset():
    return activities()


@pytest.mark.parametrize("max_latency_s", [None, 4.6, 6.2])
def test_the_solved_node_is_the_best_by_brute_force(dataset, max_latency_s):
    keys = {"link.interval_s": [0.5, 1, 2, 4], "bus.kind": ["i2c", "spi"], "link.tx_dbm": [0, 8]}
    boards = ["nrf52840", "nrf54l15"]
    limits = {"max_latency_s": max_latency_s} if max_latency_s else {}
    space = ONE | {"period_s": [1, 2], "node": keys}
    plan, task = planned(dataset, space=space, profile=boards, limits=limits)
    assert plan.space.size == 2  # no trial is spent on the node
    for design in plan.space.designs():
        found = []
        for sent in ("decisions", "changes"):
            workload = task.evaluate(Design({**design, "transmit": sent})).workload
            for board, *values in itertools.product(boards, *keys.values()):
                own = dict(zip(keys, values, strict=True))
                with suppress(Infeasible):
                    figures = price(workload, with_keys(load_profile(board), own))
                    if figures["latency_s"] <= (max_latency_s or 99):
                        found.append(
                            (figures["power_uw"], {"profile": board, "transmit": sent} | own)
                        )
        outcome, (power_uw, node) = evaluate(task, design), min(found, key=lambda each: each[0])
        assert (outcome.figures["power_uw"], outcome.node) == (pytest.approx(power_uw), node)
        waited_s = outcome.figures["latency_s"] - design["window_s"] - design["period_s"]
        assert waited_s == pytest.approx(node["link.interval_s"], abs=0.01)
        assert (node["link.interval_s"] == 4) == (max_latency_s is None)


def test_by_default_the_link_is_no_slower_than_2_s_or_than_the_decisions(dataset):
    plan, task = planned(dataset, space=ONE | {"period_s": [0.5, 1, 2, 8]})
    nodes = [evaluate(task, design).node for design in plan.space.designs()]
    assert [node["link.interval_s"] for node in nodes] == [1, 1, 2, 2]
    assert {(node["bus.kind"], node["transmit"]) for node in nodes} == {("spi", "changes")}


def searched(plan):
    keys = {key for node in plan.nodes for key in node.choices}
    return keys | ({"part"} if "acc.part" in plan.space.loci else set())


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        ("", {"part", "bus.kind", "link.interval_s"}),
        ("sensors.accelerometer.range = 8", {"part", "bus.kind", "link.interval_s"}),
        ('port.i2c = { scl = "P0.12", sda = "P0.13" }', {"part", "link.interval_s"}),
        ('bus.kind = "i2c"\nlink.interval_s = 1', {"part"}),
        ('sensors.accelerometer.part = "lis3dh"\nlink.kind = "beacon"', {"bus.kind"}),
    ],
)
def test_a_key_that_the_users_profile_sets_stays_as_set(dataset, tmp_path, lines, keys):
    (board := tmp_path / "board.toml").write_text(f'extends = "nrf52840"\n{lines}')
    assert searched(planned(dataset, space=OPEN, profile=str(board))[0]) == keys


def test_a_bought_board_keeps_what_is_soldered_also_beside_another(dataset):
    bought = "xiao-nrf52840-sense"
    assert searched(planned(dataset, space=OPEN, profile=bought)[0]) == {"link.interval_s"}
    space = OPEN | {"period_s": 2, "node": {"board.floor_ua": 0}}
    plan, task = planned(dataset, space=space, profile=[bought, "nrf54l15"])
    assert {"lsm6ds3tr-c", "adxl362"} < chosen_parts(plan.space)
    for design in plan.space.designs():
        workload = task.cost(design).expected
        boards = {node.profile.name for node in plan.nodes if node.suits(workload)}
        assert (bought in boards) == (design["acc.part"] == "lsm6ds3tr-c")


def test_a_pinned_rate_or_resolution_keeps_the_boards_own_chip(dataset):
    assert "part" not in searched(planned(dataset, space=OPEN | {"bits": 8})[0])
    named = OPEN | {"node": {"sensors": {"accelerometer": {"part": ["bma400", "adxl362"]}}}}
    assert planned(dataset, space=named)[0].space.loci["acc.part"][0].values == (
        "bma400",
        "adxl362",
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"node": {"link.intervl_s": [1, 2]}}, "space.node.*interval_s"),
        ({"node": {"link.interval_s": [1, 99]}}, "space.node.*allows 0.0075 to 32, not 99"),
        ({"node": {"link.interval_s": []}}, "space.node.link.interval_s: give a number"),
        ({"node": {"sensors.accelerometer.range": [2, 4]}}, "changes the signal"),
        ({"node": {"link.interval_s": list(range(1, 34))}}, "limit is 32"),
        ({"node": 3}, "should be a table"),
        ({"profile": []}, "profile: give the name"),
        ({"profile": ["nrf52840", "eth"]}, "eth is a format 1 profile"),
        ({"profile": ["nrf52840", "nrf52840"]}, "two boards have the same name"),
    ],
)
def test_a_wrong_node_is_named(dataset, tables, message):
    space = ONE | {key: tables[key] for key in tables if key == "node"}
    with pytest.raises(UserError, match=message):
        planned(dataset, space=space, profile=tables.get("profile", "nrf52840"))


def test_values_that_do_not_go_together_are_left_out(dataset):
    node = {"link.kind": ["lorawan", "lte-m"], "radio.part": ["sx1261", "nrf9160"]}
    plan, _ = planned(dataset, space=ONE | {"transmit": "summary", "node": node})
    pairs = {(each.profile.link.kind, each.profile.radio.part) for each in plan.nodes}
    assert pairs == {("lorawan", "sx1261"), ("lte-m", "nrf9160")}


@pytest.fixture(scope="module")
def study(dataset, tmp_path_factory):
    file = {"space": ONE | {"period_s": [2, 4]}}
    return run_study(file, data=dataset, out=tmp_path_factory.mktemp("node"), jobs=1)


def test_the_terminal_the_data_sheet_and_the_header_name_the_node(study, tmp_path):
    words = "nrf52840; SPI; Bluetooth LE, connected every 2 s; sends changes"
    assert f"Node: {words}" in wattfront("front", study.folder).out
    trial = study.pick("recommended")
    study.export(tmp_path, pick="recommended", format="c")
    for path in (tmp_path / "DATASHEET.md", tmp_path / "har.h", study.folder / "report.html"):
        assert words in path.read_text(encoding="utf-8")
    origin = load_export(tmp_path)._origin
    assert (origin.profile.bus.kind, origin.design["transmit"]) == ("spi", "changes")
    assert origin.modelled["power_uw"] == pytest.approx(trial.figures["power_uw"], rel=0.01)
    row = json.loads(wattfront("front", study.folder, "--json").out)[0]
    assert row["node"]["link.interval_s"] == 2


def test_repricing_for_the_same_board_changes_nothing(study):
    same = study.trials(profile="nrf52840")
    assert [t.figures for t in same] == [pytest.approx(t.figures) for t in study.trials()]


def test_each_saving_is_what_a_study_with_that_change_finds(study, dataset):
    results, trial = study._results(), study.pick("recommended")
    found = {each.change: each for each in savings(results, trial)}
    assert "SPI in place of I²C" not in found  # it was searched
    space = ONE | {"period_s": trial.design["period_s"]}
    beacon = {"link.kind": "beacon", "link.interval_s": 60}
    for change, tables in {
        "a connection event every 4 s": {"space": space | {"node": {"link.interval_s": 4}}},
        "the processor of nrf54l15": {"space": space, "profile": "nrf54l15"},
        "an hourly summary in a beacon every minute": {
            "space": space | {"node": beacon, "transmit": "summary"}
        },
    }.items():
        plan, task = planned(dataset, **tables)
        figures = evaluate(task, next(plan.space.designs())).figures
        saved_uw = trial.figures["power_uw"] - figures["power_uw"]
        assert found[change].saved_uw == pytest.approx(saved_uw, abs=0.01)
        assert found[change].latency_s == pytest.approx(figures["latency_s"], abs=0.01)
    assert 10 < floor_uw(results) < min(t.figures["power_uw"] for t in study.trials())


@pytest.mark.parametrize(
    ("part", "bus"), [("adxl362", "; I²C, but SPI for the adxl362;"), ("lis3dh", "; I²C;")]
)
def test_a_chip_that_lacks_the_nodes_bus_is_named_with_its_own(part, bus):
    assert bus in describe_node(load_profile("nrf52840"), {}, {"acc.part": part})
