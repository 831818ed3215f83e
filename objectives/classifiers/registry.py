"""Every classifier that a study can name."""

from typing import Annotated

from objectives.classifiers.base import Classifier
from objectives.classifiers.extra_trees import ExtraTrees
from objectives.classifiers.forest import Forest
from objectives.classifiers.knn import Knn
from objectives.classifiers.lda import Lda
from objectives.classifiers.logistic import Logistic
from objectives.classifiers.mlp import Mlp
from objectives.classifiers.naive_bayes import NaiveBayes
from objectives.classifiers.nearest_centre import NearestCentre
from objectives.classifiers.tree import Tree
from objectives.components import WITH_ALL_FIELDS, Registry, stored_by_kind

CLASSIFIERS: Registry[type[Classifier]] = Registry(
    "classifier",
    "wattfront.classifiers",
    Classifier,
    (NearestCentre, NaiveBayes, Lda, Tree, Knn, Forest, Logistic, Mlp, ExtraTrees),
)
AnyClassifier = Annotated[Classifier, stored_by_kind(CLASSIFIERS), WITH_ALL_FIELDS]
