"""The functions that the package exports. Each loads the solver only when it needs it."""

import os

FilePath = str | os.PathLike[str]
