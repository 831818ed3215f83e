"""What one design scores: recognition on recordings, and the modelled power of the node."""

from typing import TYPE_CHECKING

from objectives.errors import UserError
from objectives.lazy import lazy_exports

if TYPE_CHECKING:
    from objectives.recordings.arrays import from_arrays, from_frames
    from objectives.recordings.dataset import Dataset
    from objectives.recordings.reading import read_dataset

__all__ = ["Dataset", "UserError", "from_arrays", "from_frames", "read_dataset"]

__getattr__ = lazy_exports(
    Dataset="objectives.recordings.dataset",
    from_arrays="objectives.recordings.arrays",
    from_frames="objectives.recordings.arrays",
    read_dataset="objectives.recordings.reading",
)
