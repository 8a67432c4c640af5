"""kopf's part: it watches both kinds, and does nothing else.

Its change handlers would keep the spec in an annotation, and its timers would add a finalizer, so only `on.event` is
used. Peering is off, since the Lease is the lock.
"""

import asyncio
import itertools
import logging
from typing import Any

import kopf

from grouping.api.objects import API_VERSION, GROUP, VERSION
from grouping.controller.connection import ApiError, ApiServer
from grouping.controller.login import Login
from grouping.controller.reconciler import Reconciler

log = logging.getLogger(__name__)

_KINDS = {"groupingrequests", "nodecatalogs"}


async def wait_for_crds(api: ApiServer) -> None:
    """kopf looks for the kinds once, since it may not list CRDs."""
    while True:
        try:
            if await _discoverable(api):
                return
            log.warning("Waiting for the CRDs of %s to be installed", API_VERSION)
        except ApiError as error:
            log.warning("Waiting for the API server: %s", error)
        await asyncio.sleep(2)


async def _discoverable(api: ApiServer) -> bool:
    """kopf starts from the list of all groups, which learns of a new one later than the group's own page does."""
    if GROUP not in {group["name"] for group in (await api.call("GET", "/apis"))["groups"]}:
        return False
    served = await api.find(f"/apis/{API_VERSION}") or {}
    return {resource["name"] for resource in served.get("resources", [])} >= _KINDS


async def start(login: Login, reconciler: Reconciler, namespaces: list[str], identity: str) -> list[asyncio.Task[Any]]:
    """kopf's tasks, all of which must keep running. It sets signal handlers, which the caller may then replace."""
    registry = kopf.OperatorRegistry()

    @kopf.on.login(registry=registry)
    async def log_in(**_: Any) -> kopf.AiohttpSession:
        return kopf.AiohttpSession(server=login.server, aiohttp_session=login.session())

    @kopf.on.event(GROUP, VERSION, "groupingrequests", registry=registry)
    async def on_request(event: kopf.RawEvent, **_: Any) -> None:
        reconciler.saw_request(dict(event["object"]), deleted=event["type"] == "DELETED")

    @kopf.on.event(GROUP, VERSION, "nodecatalogs", registry=registry)
    async def on_catalog(name: str | None, **_: Any) -> None:
        reconciler.saw_catalog(name or "")

    tasks = await kopf.spawn_tasks(
        registry=registry,
        settings=_settings(),
        standalone=True,
        clusterwide=not namespaces,
        namespaces=namespaces,
        identity=identity,  # type: ignore[arg-type]
    )
    return list(tasks)


def _settings() -> kopf.OperatorSettings:
    settings = kopf.OperatorSettings()
    settings.scanning.disabled = True
    settings.posting.enabled = False
    settings.networking.connect_timeout = 10
    settings.networking.request_timeout = 60
    settings.networking.error_backoffs = itertools.repeat(2)
    settings.watching.server_timeout = 300
    settings.watching.client_timeout = 330
    settings.watching.inactivity_timeout = 70  # a live watch gets a bookmark every minute
    settings.watching.chunk_size = 100
    settings.queueing.idle_timeout = 0.1  # until then kopf holds on to each object's last body
    return settings
