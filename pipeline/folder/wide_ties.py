"""Results of release 0.1.0 that its rule for ties may have spoiled.

That release let two values tie within 1e-12 of the largest value that their objective could take.
One penalty of 1e20 thus merged all the points of a front.
"""

import json

import numpy as np

from mosa_core.model.objectives import ObjectiveSpec
from pipeline.folder.records import InstanceRecord

RELEASE = "0.1.0"

SMALL = 1e-7
"""A tolerance below this share of every value on the front is taken to have done no harm."""


def ties_are_wide(spec: ObjectiveSpec, front: np.ndarray) -> bool:
    """Whether that release's tolerance is not small beside some value on this front."""
    sizes = np.where(front != 0, np.abs(front), np.inf).min(axis=0)
    # An objective that is 0 all over the front has no size of its own, so 1 stands in.
    return bool((spec.tolerance > SMALL * np.where(np.isinf(sizes), 1.0, sizes)).any())


def has_doubtful_reference(record: InstanceRecord) -> bool:
    """Whether that release found the instance's reference, with wide ties."""
    if not record.reference or "release" in json.loads(record.reference["facts"].tobytes()):
        return False
    return ties_are_wide(record.objective_spec, record.reference["points"])
