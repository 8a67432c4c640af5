"""Plans that the API server will not store."""

import json

from grouping.api.status import Status

NEVER_STORED_BYTES = 3 * 2**20
"""The API server's limit on any one call. etcd's own is lower, but depends on the cluster and on the spec."""


def refusal(answer: bytes) -> bytes:
    """The answer to give in place of one that is too large."""
    groups = len(json.loads(answer).get("groups", []))
    message = (
        f"The plan has {groups:,} groups and takes {len(answer) // 1024:,} KiB, more than the API server will store "
        "beside this spec. Split the request, or solve its file offline with `grouping solve`."
    )
    return Status().entering("Failed", "PlanTooLarge", message, None).to_line()
