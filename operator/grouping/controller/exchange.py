"""A task or an answer as it stands in a Job's ConfigMap."""

import base64
import gzip

_MOST_BYTES = 2**20


class DoesNotFit(Exception):
    """More than the API server allows in a ConfigMap. The message completes "It takes ..."."""


def pack(data: bytes) -> str:
    if len(packed := gzip.compress(data, compresslevel=6)) > _MOST_BYTES:
        raise DoesNotFit(f"{len(packed) // 1024:,} KiB compressed, and a ConfigMap holds {_MOST_BYTES // 1024:,} KiB")
    return base64.b64encode(packed).decode()


def unpack(text: str) -> bytes:
    return gzip.decompress(base64.b64decode(text))
