"""A reference's identity, which tells whether kept scores still hold."""

import hashlib

from mosa_core.scoring.reference import Reference
from pipeline.folder.records import InstanceRecord


def kept_reference(record: InstanceRecord) -> Reference | None:
    return Reference.from_arrays(record.reference) if record.reference else None


def reference_id(reference: Reference) -> str:
    content = reference.kind.encode() + reference.points.astype("<f8").tobytes()
    return "r" + hashlib.sha256(content).hexdigest()[:12]
