"""Feature columns in words, for the comments of an export's C."""

from collections.abc import Iterator, Sequence

from objectives.features.branch import Block, Branch


def column_names(branches: Sequence[Branch]) -> list[str]:
    """Name each column in order, as in `acc x: mean` or `acc x, y: correlation`."""
    return [
        name for branch in branches for block in branch.blocks for name in _names(branch, block)
    ]


def _names(branch: Branch, block: Block) -> Iterator[str]:
    feature, channels = block
    stem = f"{branch.input.sensor} {', '.join(channels)}: {feature}"
    pooled = branch.framing and not branch.by_name[feature].summary and branch.framing.pooling
    # Each frame that votes is shown to the classifier under the same names.
    copies = [""] * (branch.copies if pooled else 1)
    if pooled == "mean_std":
        copies = [", mean of the frames", ", deviation of the frames"]
    width = branch.width_of(block) // len(copies)
    for copy in copies:
        yield from (f"{stem}{f'[{at}]' * (width > 1)}{copy}" for at in range(width))
