"""Types of arrays that say enough for a kernel to be compiled before it is called. The digit counts the axes."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Contiguous(NamedTuple):
    """Marks an array as writable and in C order."""

    dtype: DTypeLike
    axes: int


Floats1 = Annotated[NDArray[np.float64], Contiguous(np.float64, 1)]
Floats2 = Annotated[NDArray[np.float64], Contiguous(np.float64, 2)]
Floats3 = Annotated[NDArray[np.float64], Contiguous(np.float64, 3)]
Floats4 = Annotated[NDArray[np.float64], Contiguous(np.float64, 4)]
Ints1 = Annotated[NDArray[np.int64], Contiguous(np.int64, 1)]
Ints2 = Annotated[NDArray[np.int64], Contiguous(np.int64, 2)]
Ints3 = Annotated[NDArray[np.int64], Contiguous(np.int64, 3)]
