"""Array types that say what they hold. A digit gives the dimensions, which a struct's layout depends on."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Ints = Annotated[NDArray[np.int64], "int64", 1]
Ints2 = Annotated[NDArray[np.int64], "int64", 2]
ShortInts = Annotated[NDArray[np.int32], "int32", 1]
ShortInts2 = Annotated[NDArray[np.int32], "int32", 2]
ShortInts3 = Annotated[NDArray[np.int32], "int32", 3]
Floats = Annotated[NDArray[np.float64], "float64", 1]
Floats2 = Annotated[NDArray[np.float64], "float64", 2]
Floats3 = Annotated[NDArray[np.float64], "float64", 3]
Flags = Annotated[NDArray[np.bool_], "bool", 1]
Flags2 = Annotated[NDArray[np.bool_], "bool", 2]
