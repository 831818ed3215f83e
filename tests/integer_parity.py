"""Run an integer design's C on the host or an emulated core, and require Python's very bits."""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from objectives.c import text
from objectives.c.integer import LARGEST, fixed_point
from objectives.c.templates import template_at
from objectives.evaluation.feature_source import CountSource
from objectives.pipeline.library import library_of
from objectives.power.cores import CORES
from optimizer.export.targets import TARGETS
from optimizer.measuring.emulator import Emulator
from optimizer.measuring.toolchain import compile_object, link
from tests.needs import program

MACHINES = (*CORES, "avr")
STRICT = ["-Wall", "-Wextra", "-Werror"]
AVR = "atmega1284p"
# libgcc's routines for floats on Arm, RISC-V and AVR, and libm's.
FLOAT_ROUTINE = re.compile(r"__aeabi_([fd]|u?[il]2[fd])|__\w+[sd]f\d?$|__fix|^(sqrt|log|exp)f?$")


class TooLarge(Exception):
    """The design does not fit the AVR."""


def hard_counts(recogniser, seconds):
    """Return inputs that strain the arithmetic, the last with counts beyond their bits."""
    rng = np.random.default_rng(0)
    patterns = (
        lambda time, top: 0 * time,
        lambda time, top: 0 * time - top,
        lambda time, top: np.where(time % 2, top - 1, -top),
        lambda time, top: np.where(time // 2 % 2, top - 1, -top),
        lambda time, top: np.where(time // 11 % 2, top - 1, -top),
        lambda time, top: np.where(time % 97 == 5, -top, top - 1),
        lambda time, top: top - 1 - (time % 97 == 5),
        lambda time, top: rng.choice([-top, top - 1], time.shape),
        lambda time, top: rng.integers(-32_768, 32_768, time.shape),
    )

    @cache  # a gate that reads the same axis in the same mode gets the same samples
    def axis(make, sensor, name, rate_hz, bits):
        return make(np.arange(int(seconds * rate_hz)), 1 << (bits - 1)).astype(np.int16)

    return [
        {
            i: np.column_stack([axis(make, i.sensor, each, i.rate_hz, i.bits) for each in i.axes])
            for i in recogniser.inputs
        }
        for make in patterns
    ]


def assert_same_bits(recogniser, recordings, machine="host"):
    """Return the decisions that were compared. On the host, undefined behaviour fails too."""
    fields, expected = zip(*(_expected(recogniser, counts) for counts in recordings), strict=True)
    expected = np.concatenate(expected)
    with tempfile.TemporaryDirectory() as scratch:
        folder = _written(recogniser, recordings, fields[0], Path(scratch))
        run = {"host": _on_host, "avr": _on_avr}.get(machine, _emulated)
        *said, intact = run(folder, machine, expected.size + 1)
    assert intact == 1
    said = np.reshape(said, expected.shape)
    names = [*fields[0], *_columns(recogniser)]
    wrong = [(r, names[c], expected[r, c], said[r, c]) for r, c in np.argwhere(said != expected)]
    assert not wrong, f"decision, what, Python, C: {wrong[:12]}"
    return len(expected)


def _columns(recogniser):
    """Those that the state holds at each decision. A stage that sleeps leaves others there."""
    branches = (
        ()
        if getattr(recogniser, "gate", None) or getattr(recogniser, "cheap", None)
        else recogniser.frontend.branches
    )
    return [block for b in branches for block in b.blocks for _ in range(b.width_of(block))]


def _expected(recogniser, counts):
    """Return the C for each word of a decision, and the words with the features after them."""
    made = recogniser.decide(counts)
    held = {i: np.clip(v, -(1 << i.bits - 1), (1 << i.bits - 1) - 1) for i, v in counts.items()}
    features = np.empty((0, len(made.decided)))
    if _columns(recogniser):
        features = recogniser.features(CountSource(held), 0)[2]
    assert (features % 1 == 0).all()
    assert np.abs(features).max(initial=0) <= LARGEST
    fixed = fixed_point(made.confidences)
    assert np.array_equal(fixed / 65_535, made.confidences)
    words = {
        "(decision.time_us / 1000)": np.rint(made.time_s * 1e6) // 1000,
        "decision.label": made.decided,
        "decision.confidence": fixed[made.decided, np.arange(fixed.shape[1])] * (made.decided >= 0),
    }
    if made.position_s is not None:
        words["(decision.position_us / 1000)"] = np.rint(made.position_s * 1e6) // 1000
    else:
        words |= {f"decision.confidences[{label}]": each for label, each in enumerate(fixed)}
    return list(words), np.vstack([*words.values(), features]).T.astype(np.int64)


def _written(recogniser, recordings, words, folder):
    library = library_of(recogniser)
    code = re.sub(r"/\*.*?\*/|\".*?\"", "", library.source, flags=re.DOTALL)
    assert not re.search(r"\b(float|double)\b|\d\.\d", code)
    inputs = library.program.streams
    player = template_at(Path(__file__).with_suffix(".c.jinja")).render(
        c=library.program,
        recordings=len(recordings),
        counts={i: text.initialiser(np.vstack([r[i] for r in recordings]).ravel()) for i in inputs},
        ends={i: np.cumsum([len(r[i]) for r in recordings]).tolist() for i in inputs},
        words=words,
        features=len(_columns(recogniser)),
    )
    for name, content in (library.files | {"player.c": player}).items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder


def _output(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=900)
    said = done.stderr.decode(errors="replace")
    if re.search(r"too large|not within region|will not fit|overflowed", said):
        raise TooLarge(said)
    assert done.returncode == 0, said
    return done


def _on_host(folder, machine, words):
    checked = "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-pedantic", "-std=c99"
    _output(folder, program("gcc", "gcc"), *STRICT, *checked, "-DHOST", "har.c", "player.c")
    return np.frombuffer(_output(folder, folder / "a.out").stdout, dtype=np.int32)


def _emulated(folder, core, words):
    tools = TARGETS[core].toolchain
    program(f"{tools.prefix}gcc", tools.packages)
    objects = [compile_object(folder / n, folder, STRICT, core=core) for n in ("har.c", "player.c")]
    image = link(objects, ["run"], core=core)
    assert not [name for name in image.symbols if FLOAT_ROUTINE.search(name)]
    assert not [i for i in image.instructions if re.search(r"\.f(32|64)", i.mnemonic)]
    emulator = Emulator(image, counting=False)
    address = emulator.give(bytes(4 * words))
    return np.frombuffer(emulator.read(address, 4 * emulator.call("run", address)), "<i4")


def _on_avr(folder, machine, words):
    gcc = program("avr-gcc", "gcc-avr avr-libc"), f"-mmcu={AVR}", "-std=gnu99", "-Os", *STRICT
    _output(folder, *gcc, "-c", "har.c")
    symbols = [
        line.split() for line in _output(folder, "avr-nm", "har.o").stdout.decode().split("\n")
    ]
    assert not [each for each in symbols if each and FLOAT_ROUTINE.search(each[-1])]
    tables = _output(folder, "avr-objdump", "-t", "har.o").stdout.decode()
    assert re.findall(r" O \.(?:rodata|data)\S*\s+\w+ (\S+)", tables) == ["har_class_names"]
    _output(folder, *gcc, "har.o", "player.c", "-o", "player.elf")
    sizes = _output(folder, "avr-size", "player.elf").stdout.split()[6:9]
    if int(sizes[0]) > 65_536 or int(sizes[1]) + int(sizes[2]) > 12_288:  # the rest is stack
        raise TooLarge(sizes)
    done = _output(folder, program("simavr", "simavr"), "-m", AVR, "-f", "16000000", "player.elf")
    found = re.findall(rb"=([0-9a-f]{8})", done.stdout + done.stderr)
    return np.array([int(word, 16) for word in found], dtype=np.uint32).view(np.int32)
