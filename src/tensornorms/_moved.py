"""The old names of modules, under which results pickled by a release look for their classes."""

import sys

from tensornorms._completion import result as completion
from tensornorms._proof import records
from tensornorms._result import bounds, result

_MOVED = {
    "_certificate.records": records,  # These two are the names of version 0.1.0.
    "_certificate.result": result,
    "_certificate": result,  # Python imports the parent of each, and needs nothing from it.
    "_result.completion": completion,  # These two are those of version 0.2.0.
    "_bounds": bounds,
}
sys.modules.update({f"tensornorms.{name}": module for name, module in _MOVED.items()})
