"""One classifier with the branches that feed it. Feature fusion has one; a rule joins several."""

from typing import Self

import numpy as np

from objectives.c.integer import CERTAIN, fixed_point
from objectives.classifiers.integer.base import IntegerClassifier
from objectives.classifiers.integer.registry import EitherClassifier
from objectives.features.branch import Branch
from objectives.pipeline.enrolment import Enrolment
from objectives.pipeline.frontend import Frontend
from objectives.pipeline.voting import ballots_of, votes_of
from objectives.records import Array, Integers, Record
from objectives.reduction.integer import IntegerProjection
from objectives.reduction.projection import Projection


class FittedModel(Record):
    branches: tuple[Branch, ...]
    selected: Integers | None = None  # among the inputs of a ballot
    projection: Projection | IntegerProjection | None = None
    model: EitherClassifier
    enrolment: Enrolment | None = None

    @property
    def frontend(self) -> Frontend:
        return Frontend(self.branches)

    @property
    def ballots(self) -> Array:
        """If no column of a voting frame was selected, nothing is left to vote on."""
        ballots = ballots_of(self.branches)
        ballots = ballots if self.selected is None else ballots[:, self.selected]
        return ballots[:1] if (ballots == ballots[0]).all() else ballots

    def confidences(self, columns: Array) -> Array:
        """From the columns of all its branches, (inputs, windows), to (classes, windows)."""
        if max(map(votes_of, self.branches)) == 1:
            return self._classify(columns if self.selected is None else columns[self.selected])
        if len(ballots := self.ballots) == 1:
            return self._classify(columns[ballots[0]])
        each = self._classify(columns[ballots.T].reshape(ballots.shape[1], -1))
        each = each.reshape(len(each), len(ballots), -1)
        counts = (each.argmax(axis=0) == np.arange(len(each))[:, None, None]).sum(axis=1)
        # The mean confidence weighs less than a vote, so it only settles a tie.
        if self.frontend.integer:
            fixed = counts * CERTAIN + fixed_point(each).sum(axis=1) // len(ballots)
            return np.asarray(fixed // (len(ballots) + 1) / CERTAIN)
        return np.asarray((counts + each.mean(axis=1)) / (len(ballots) + 1))

    def fits(self, classes: int) -> bool:
        """Whether its arrays fit its branches and this many classes, as a file's may not."""
        formats = {branch.integer for branch in self.branches}
        formats |= {isinstance(self.projection, IntegerProjection)} if self.projection else set()
        if formats != {isinstance(self.model, IntegerClassifier)}:
            return False
        try:
            if any(branch.needs_guide != bool(branch.guide) for branch in self.branches):
                return False
            blank = np.zeros((self.frontend.width, 1), dtype=np.float32)
            if self.enrolment and not (
                len(self.ballots) == 1
                and self.enrolment.fits(self.model, classes, len(self._inputs(blank)))
            ):
                return False
            return self.confidences(blank).shape == (classes, 1)
        except IndexError:
            return False

    def for_wearer(self, columns: Array, labels: Array) -> Self:
        """Return it adapted to a wearer's windows, (inputs, windows). It needs an `enrolment`."""
        assert self.enrolment
        model = self.enrolment.adapted(self.model, self._inputs(columns), labels)
        return self.model_copy(update={"model": model})

    def _inputs(self, columns: Array) -> Array:
        """The classifier's, where no frames vote."""
        shown = columns[self.ballots[0]]
        return self.projection.apply(shown) if self.projection else shown

    def _classify(self, inputs: Array) -> Array:
        return self.model.confidences(self.projection.apply(inputs) if self.projection else inputs)

    def pruned(self) -> Self:
        """Return the same model without the features and sensors that give no selected column."""
        if self.selected is None:
            return self
        owners = [(branch, block) for branch in self.branches for block in branch.blocks]
        widths = [width // votes_of(branch) for branch in self.branches for width in branch.widths]
        owner_of = np.repeat(np.arange(len(owners)), widths)
        kept = np.unique(owner_of[self.selected])
        branches = [
            branch.keeping(owners[index][1] for index in kept if owners[index][0] is branch)
            for branch in self.branches
        ]
        guides = {branch.guide for branch in branches}
        selected = np.searchsorted(np.flatnonzero(np.isin(owner_of, kept)), self.selected)
        left = tuple(branch for branch in branches if branch.kept or branch.input in guides)
        return self.model_copy(update={"branches": left, "selected": selected})
