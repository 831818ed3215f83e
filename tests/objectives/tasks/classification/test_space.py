from dataclasses import replace

import pytest

from objectives import UserError
from objectives.fusion.registry import RULES
from optimizer.definition.build import load_data, make_plan
from optimizer.definition.study_file import read_request
from search_spaces.presets import TEXTURE
from tests.needs import ROOT, shared
from tests.objectives.tasks.classification.example import ACC, DESIGNS, MIC, dataset, heard
from tests.objectives.tasks.classification.test_frames import clips
from tests.synthetic import activities, planned


def test_motion_data_gains_only_fusion_and_only_with_two_sensors():
    names = set(planned(activities())[0].space.loci)
    assert not {name for name in names if "frame" in name or name in ("gate", "projection")}
    plan, _ = planned(activities())
    assert plan.space.loci["fusion"][0].values == ("features", *RULES)
    assert "fusion" not in planned(activities(), space={"sensors": "acc"})[0].space.loci


def test_sound_clips_reach_from_tiny_frames_to_mfcc_statistics_of_the_whole_clip():
    plan, task = planned(clips([3] * 18 + [1.5] * 2))
    assert plan.space.loci["mic.window_s"][0].values == (0.25, 0.5, 1, 1.5, 2, 3)
    designs = task.initial_designs(plan.space).values()
    tiny, whole, texture, few = (task.describe(each)[1:] for each in designs)
    assert tiny[1:] == (
        "3 frames of 64, 48 ms apart, averaged",
        "fft_components",
        "LDA to 1",
        "nearest_centre",
    )
    assert whole == (
        "2.928 s every 1 s",
        "15 frames of 512, 200 ms apart, mean and deviation, hann window",
        "mfcc",
        "forest (trees 100, depth 14)",
    )
    assert texture[2:] == few[2:] == (", ".join(["mfcc", *TEXTURE]), "lda (shrinkage 0.2)")
    assert few[1].startswith("24 frames of 256, 125 ms apart")


def test_a_search_that_may_fuse_starts_from_each_sensor_alone_and_from_both():
    plan, task = planned(replace(dataset(), sensors=(MIC, ACC)))
    designs = task.initial_designs(plan.space)
    started = {(each["sensors"], each.get("fusion")) for each in designs.values()}
    both = {(("mic", "acc"), rule) for rule in ("features", "average_all_ranks")}
    assert started == {(("mic",), None), (("acc",), None), *both}
    alone = [designs[name] for name in ("Texture and LDA", "Many features and LDA")]
    fused = task.setup(designs["Sound and motion in one LDA"]).branches
    assert fused == tuple(task.setup(each).branches[0] for each in alone)


def test_a_key_that_means_nothing_for_a_design_is_not_in_it():
    mic = {
        "frame_samples": 64,
        "frames": [1, 3],
        "frame_spacing": [2, "spread"],
        "window_s": [1, 2],
    }
    mic |= {"pooling": "mean", "taper": "none", "rate_hz": 4000, "features": "F5"}
    space = {"mic": mic, "period_s": 1, "projection": "none", "classifier": "lda"}
    space |= {"smoother": "none"}
    plan, task = planned(replace(dataset(), sensors=(MIC,)), space=space)
    assert len({task.describe(design) for design in plan.space.designs()}) == plan.space.size == 4


def test_the_stages_in_words():
    task, design = heard(**DESIGNS["ratio gate"], fusion="borda_count", transmit="features")
    assert task.describe(design) == (
        "rms ratio gate on mic at 2000 Hz, 1.5 times chest",
        "mic at 4000 Hz, 16 bits (ics-41350)",
        "acc x+z at 10 Hz, 8 bits (lis3dh)",
        "1 s every 1 s, after 0.1 s",
        "mic: 3 frames of 64, 48 ms apart, averaged",
        "mic: F2",
        "acc: mean, std",
        "lda",
        "2 classifiers fused by borda count",
        "sends features",
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mic": {"frames": 0}}, r"space\.mic\.frames: 0 is not a whole number"),
        ({"mic": {"frame_spacing": "even"}}, 'Or give "grid" or "spread"'),
        ({"mic": {"frames": 1}}, r"mic\.frame_spacing: it applies only to several frames"),
        ({"mic": {"window_s": 1}}, "the frames already set the length of the window"),
        ({"mic": {"taper": "han"}}, "Did you mean 'hann'"),
        ({"period_s": 1e-7}, r"space\.period_s: 1e-07 is under 1e-06\. Raise it"),
        ({"mic": {"frame_spacing": 1e300}}, r"mic\.frame_spacing: 1e\+300 is over"),
        ({"mic": {"rate_hz": 1e-4}}, r"mic\.rate_hz: 0.0001 is under 0.001 Hz"),
        ({"gate": "amplitude", "amplitude_gate": {"threshold": 300}}, "is over 1 full scale"),
        ({"mic": {"skip_s": -1}}, r"mic\.skip_s"),
        ({"mic": {"frame_samples": 1024}, "study": {"profile": "eth"}}, "at most 512 samples"),
        ({"mic": {"classifier": "tree"}}, "only a fusion rule"),
        ({"overlap": 0.5}, "Give period_s"),
        ({"fusion": "borda_count"}, "a fusion rule combines two or more"),
        ({"fusion": "borda"}, "unknown fusion"),
        ({"selection_size": 4}, "it needs selection"),
        ({"transmit": "all"}, "decisions, changes, summary, features, raw"),
        ({"tilt_gate": {"threshold": 9}}, 'Add gate = "tilt"'),
        ({"gate": "tilt", "tilt_gate": {"threshold": 90}}, "not an angle"),
        ({"gate": "tilt", "tilt_gate": {"sensor": "mic"}}, "Choose from: acc"),
        (
            {"gate": "amplitude", "amplitude_gate": {"sensor": ["mic", "acc"]}},
            "cannot be searched. Name one sensor",
        ),
        ({"gate": "rms_ratio", "data": clips([1] * 8)}, "needs two microphones"),
        ({"study": {"options": {"resting_class": "quite"}}}, "Did you mean 'quiet'"),
    ],
)
def test_mistakes_are_explained(settings, message):
    with pytest.raises(UserError, match=message):
        heard(**settings)


def test_the_collar_sends_a_summary_over_lorawan_and_is_warned_of_nothing():
    request = read_request(ROOT / "studies/collar.toml")
    plan, task = make_plan(request, load_data(request, shared("data/hapt.zip"))[0])
    assert plan.classes == ("LAYING", "STANDING", "WALKING")
    assert not [notice for notice in plan.notices if notice.startswith("Profile")]
    design = task.initial_designs(plan.space)["One slow accelerometer and LDA"]
    figures = task.price(task.cost(design).expected)
    # 8 bytes at SF9: 185 ms at 25.5 mA, and 236 ms of listening at 4.6 mA.
    assert figures["radio_uw"] == pytest.approx(3.6 * (185 * 25.5 + 236 * 4.6) / 3600, rel=0.01)


@pytest.mark.parametrize(("name", "data"), [("fusion", "gestures"), ("kitchen", "kitchen")])
def test_the_ready_studies_run_on_their_data(name, data):
    request = read_request(ROOT / f"studies/{name}.toml")
    plan, task = make_plan(request, load_data(request, shared(f"data/{data}.zip"))[0])
    genes = plan.space.alleles * 0
    rate, locus = plan.space.loci["mic.rate_hz" if name == "kitchen" else "hand_acc.rate_hz"]
    genes[locus] = rate.size - 1
    assert task.evaluate(plan.space.decode(genes)).scores["f1"] > 1 / len(plan.classes)
