"""Every classifier that a study can name."""

from typing import Annotated, get_args

from pydantic import Field

from objectives.classifiers.base import Classifier
from objectives.classifiers.forest import Forest
from objectives.classifiers.knn import Knn
from objectives.classifiers.lda import Lda
from objectives.classifiers.naive_bayes import NaiveBayes
from objectives.classifiers.nearest_centre import NearestCentre
from objectives.classifiers.tree import Tree

_Registered = NearestCentre | NaiveBayes | Lda | Tree | Knn | Forest

AnyClassifier = Annotated[_Registered, Field(discriminator="kind")]
CLASSIFIERS: dict[str, type[Classifier]] = {
    classifier.model_fields["kind"].default: classifier for classifier in get_args(_Registered)
}
