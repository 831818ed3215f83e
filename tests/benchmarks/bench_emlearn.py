"""Our forest and perceptron beside emlearn's C of the same models, on emulated cores.

Models are fitted on HAPT (both sensors, five features of each axis). All forms are built with
`wattfront measure`'s flags and asked for the class of the same 200 windows. emlearn gets features
that are already scaled, at no charge. Its forests with 8-bit leaves add up class shares as ours
does. Those that count one vote a tree hold less, and so decide otherwise: each row says on how
many of the windows. Its perceptron is the loadable one in floats: in 0.23.2 the inline form cannot
be generated, and the fixed-point one has no body.
"""

import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from objectives.c.integer import ARITHMETICS
from objectives.c.program import Program
from objectives.classifiers.c_code import classifier_function
from objectives.classifiers.trees import LEAF
from objectives.power.cores import DEFAULT_CORE
from optimizer.measuring.emulator import Emulator
from optimizer.measuring.toolchain import compile_object, link
from tests.benchmarks import Row
from tests.benchmarks.random_designs import public_study
from tests.synthetic import features_of, pinned

with np.errstate():  # importing it makes NumPy raise on every underflow, for the whole process
    import emlearn

SIZES = ((4, 4), (8, 6), (16, 8), (32, 10), (32, 4))  # the last has the most mixed leaves
INTEGER_SIZES, UNITS = ((8, 6), (32, 4)), (8, 32)
FORMS = (("inline", "float"), ("inline", "int16_t"), ("loadable", "int16_t"))
CORES = (DEFAULT_CORE, "cortex-m0plus")
WINDOWS = 200


class Form(NamedTuple):
    source: str
    rows: np.ndarray  # the features, as it takes them


def run(sizes=SIZES):
    for size in sizes:
        yield from forests(*size, "float", [DEFAULT_CORE])
    for size in INTEGER_SIZES:
        yield from forests(*size, "integer", CORES)
    for units in UNITS:
        yield from perceptrons(units)


def fitted_on_hapt(**space):
    """Return a classifier, and the columns of the windows."""
    dataset, features = public_study("hapt")[1].context.dataset, "mean+std+minimum+maximum"
    task, design = pinned(
        dataset, sensors="acc+gyro", features=f"{features}+mean_crossings", **space
    )
    fitted = task.fit(design)
    columns = features_of(fitted, fitted.acquire(dataset, dataset.recordings[0]))[1]
    chosen = np.linspace(0, columns.shape[1] - 1, WINDOWS).astype(int)
    return fitted.experts[0].model, columns[:, chosen]


def forests(trees, depth, arithmetic, cores):
    model, columns = fitted_on_hapt(
        classifier="forest", forest_trees=trees, forest_depth=depth, arithmetic=arithmetic
    )
    theirs = {
        f"{method} {dtype}, {votes}": emlearn_forest(model, columns, method, dtype, leaf_bits)
        for leaf_bits, votes in ((8, "8-bit leaves"), (0, "one vote a tree"))
        for method, dtype in FORMS
        if arithmetic == "float" or dtype != "float"
    }
    for core in cores:
        name = f"{arithmetic}, {trees} trees of depth {depth}, {core}"
        yield from compared(name, model, columns, arithmetic, theirs, core)


def perceptrons(units):
    exact, whole = (
        fitted_on_hapt(classifier="mlp", mlp_units=units, arithmetic=each) for each in ARITHMETICS
    )
    theirs = {"loadable": emlearn_perceptron(*exact)}
    for core in CORES:
        yield from compared(f"integer, {units} units, {core}", *whole, "integer", theirs, core)


def compared(name, model, columns, arithmetic, theirs, core):
    expected = model.confidences(columns).argmax(axis=0)

    def tried(form):
        decided, instructions, flash_bytes = emulated(*form, core)
        said = f"{instructions:.0f} instructions, {flash_bytes} bytes"
        differing = int((decided != expected).sum())
        return instructions, flash_bytes, f"{said}, {differing} decided otherwise"

    integer = arithmetic == "integer"
    source = our_source(model, len(columns), integer)
    *ours, said = tried(Form(source, columns.T.astype(np.int32 if integer else np.float32)))
    yield Row(f"{name}: ours", said)
    for title, form in theirs.items():
        *other, said = tried(form)
        beaten = other[0] < ours[0] and other[1] < ours[1]
        yield Row(f"{name}: {title}", said, "not ahead on both", not beaten)


def our_source(model, inputs, integer=False):
    c = Program(integer=integer)
    classify = classifier_function(c, model, inputs)
    classes = len(model.confidences(np.zeros((inputs, 1), np.float32)))
    body = f"{c.confidence_type} confidences[{classes}]; return {classify}(features, confidences);"
    entry = f"int predict(const {c.value_type} *features) {{ {body} }}"
    top = f"#include <stdint.h>\n#include <math.h>\n#define {c.PREFIX}_ROM"
    return "\n".join([top, *c.definitions.values(), entry])


def emlearn_perceptron(model, columns):
    weights, biases = (model.hidden_weights.T, model.weights.T), (model.hidden_biases, model.biases)
    source = emlearn.net.c_generate_net_loadable(["relu", "softmax"], weights, biases, "net")
    entry = f"int predict(const float *x) {{ return net_predict(x, {len(columns)}); }}"
    return Form(f"{source}\n{entry}", (columns.T - model.centre).astype(np.float32))


def emlearn_forest(model, columns, method, dtype, leaf_bits):
    """Dress our trees as scikit-learn's."""
    scales = np.ones(len(columns))
    if dtype != "float":
        scales = 32_000 / np.maximum(np.abs(columns).max(axis=1), 1e-9)
        for column, threshold in zip(model.columns, model.thresholds, strict=True):
            scales[column] = min(scales[column], 32_000 / max(abs(threshold), 1e-9))
    estimators = []
    for start, end in zip(model.roots, [*model.roots[1:], len(model.columns)], strict=True):
        column, link_to = model.columns[start:end], model.links[start:end]
        leaf = column == LEAF
        tree = SimpleNamespace(
            node_count=end - start,
            children_left=np.where(leaf, -1, np.arange(end - start) + 1),
            children_right=np.where(leaf, -1, link_to - start),
            feature=column,
            threshold=model.thresholds[start:end] * scales[column],
            value=model.votes[np.where(leaf, link_to, 0), None] / 255,
        )
        sizes = {"n_features_in_": len(columns), "n_classes_": model.votes.shape[1]}
        estimators.append(SimpleNamespace(tree_=tree, **sizes))
    forest = type("RandomForestClassifier", (), {"estimators_": estimators})()
    converted = emlearn.convert(forest, method=method, dtype=dtype, leaf_bits=leaf_bits)
    entry = f"int predict(const {dtype} *x) {{ return forest_predict(x, {len(columns)}); }}"
    rows = (columns.T * scales).astype(np.float32 if dtype == "float" else np.int16)
    return Form(f"{converted.save(name='forest')}\n{entry}", rows)


def emulated(source, rows, core=DEFAULT_CORE):
    """Return the decisions, the mean instructions of one, and the flash."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "model.c"
        path.write_text(source)
        built = compile_object(path, path.parent, [f"-I{emlearn.includedir}"], core=core)
        image = link([built], ["predict"], core=core)
    emulator = Emulator(image)
    start, stride = emulator.give(rows.tobytes()), rows.shape[1] * rows.itemsize
    decided = [emulator.call("predict", start + row * stride) for row in range(len(rows))]
    return np.array(decided), emulator.work().instructions / len(rows), image.flash_bytes
