"""The classifiers that have an integer version."""

from typing import Annotated

from objectives.c.integer import PREFIX, lacking
from objectives.classifiers.base import Classifier
from objectives.classifiers.integer.base import IntegerClassifier
from objectives.classifiers.integer.knn import IntegerKnn
from objectives.classifiers.integer.linear import IntegerLda, IntegerLogistic, IntegerNearestCentre
from objectives.classifiers.integer.mlp import IntegerMlp
from objectives.classifiers.integer.naive_bayes import IntegerNaiveBayes
from objectives.classifiers.integer.trees import IntegerExtraTrees, IntegerForest, IntegerTree
from objectives.classifiers.registry import CLASSIFIERS
from objectives.components import WITH_ALL_FIELDS, Registry, stored_by_kind

INTEGER_CLASSIFIERS: Registry[type[Classifier]] = Registry(
    "classifier",
    "wattfront.integer_classifiers",
    IntegerClassifier,
    (
        IntegerNearestCentre,
        IntegerNaiveBayes,
        IntegerLda,
        IntegerTree,
        IntegerKnn,
        IntegerForest,
        IntegerLogistic,
        IntegerMlp,
        IntegerExtraTrees,
    ),
)
EitherClassifier = Annotated[
    Classifier, stored_by_kind(CLASSIFIERS, INTEGER_CLASSIFIERS), WITH_ALL_FIELDS
]


def integer_version(name: str) -> type[Classifier]:
    if PREFIX + name not in INTEGER_CLASSIFIERS:
        raise lacking(f"the classifier {name}")
    return INTEGER_CLASSIFIERS[PREFIX + name]
