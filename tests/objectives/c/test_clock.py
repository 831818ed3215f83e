"""Nothing wraps or drifts, however long a device runs."""

import subprocess

import numpy as np

from objectives.pipeline.library import library_of
from objectives.signals.acquisition import Input
from objectives.signals.windows import samples_by
from tests.parity import SANITIZERS, STRICT, compile_c, run_c
from tests.synthetic import activities, pinned

WEEK_S = 7 * 86_400
SLEEPER = """
#include <stdio.h>
#include "har.h"

int main(void)
{
    static har_state state;
    const int16_t sample = 0;
    unsigned long long mic = 0, acc = 0;
    har_decision decision = {0, 0, 0};
    har_init(&state);
    while (decision.time_us < 604800000000u) {
        mic += har_push_mic(&state, NULL, UINT32_MAX);
        mic += har_push_mic(&state, &sample, 1);
        acc += har_push_acc(&state, NULL, UINT32_MAX);
        acc += har_push_acc(&state, &sample, 1);
        if (har_decide(&state, &decision)) {
            printf("%llu %llu %llu\\n", (unsigned long long)decision.time_us, mic, acc);
        }
    }
    return 0;
}
"""


class Ticking:
    classes, arithmetic = ("none",), "float"
    inputs = tuple(
        Input(name, name, "raw", ("x",), rate_hz, 16, -1.0, 1.0, False)
        for name, rate_hz in (("mic", 15_999.999), ("acc", 33.333))
    )

    def c_code(self, c):
        for source in self.inputs:
            c.stream(source, 2)
        wait = c.wait(7_000_001)
        return (
            f"static void start(har_state *state) {{\n{wait}\n}}\n"
            "static bool step(har_state *state, har_decision *decision) {\n"
            f"{wait}\nreturn decision != NULL;\n}}"
        )


def test_sensors_stay_aligned_when_their_counts_pass_32_bits(tmp_path):
    for name, content in (library_of(Ticking()).files | {"main.c": SLEEPER}).items():
        (tmp_path / name).write_text(content)
    compile_c(tmp_path, *STRICT, *SANITIZERS, "har.c", "main.c", "-o", "main")
    printed = subprocess.run([tmp_path / "main"], capture_output=True, check=True).stdout
    time_us, mic, acc = np.array(printed.split(), dtype=np.int64).reshape(-1, 3).T.astype(object)
    assert mic[-1] > 2**33
    assert (mic == samples_by(time_us, 15_999.999)).all()
    assert (acc == samples_by(time_us, 33.333)).all()


def test_a_week_ends_with_the_features_and_decisions_that_it_began_with():
    dataset = activities()
    task, design = pinned(dataset, axes="x", rate_hz=5, window_s=8, period_s=6)
    recogniser = task.fit(design)
    ((source, counts),) = recogniser.acquire(dataset, dataset.recordings[0]).items()
    week = {source: np.tile(counts, (WEEK_S // 72, 1))}
    (said,) = run_c(recogniser, [week])
    expected, features = recogniser.decide(week), said.traced("classifier")
    assert said.decided == expected.decided.tolist()
    assert said.time_us == np.rint(expected.time_s * 1e6).tolist()
    assert (features[:, :-12] == features[:, 12:]).all()
    assert len(set(said.decided)) == 3
