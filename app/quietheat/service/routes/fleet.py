"""The fleet's list."""

from fastapi import APIRouter, Depends, Response

from quietheat.service.fleet.listing import fleet_of
from quietheat.service.routes.deps import ServiceDep, operator_only
from quietheat.service.schemas.fleet import Fleet
from quietheat.service.sites.registry import DEFAULT
from quietheat.service.store.fleet import standings

router = APIRouter()


@router.get("/fleet", dependencies=[Depends(operator_only)], response_model=Fleet)
def list_the_homes_worst_first(service: ServiceDep) -> Response:
    """Cold, handed back, not calling, a dead sensor, a cap broken; then the rest. Needs the service's key."""
    rows = service.database.run(standings)
    if service.last_nights.catch_up(
        [row.site for row in rows if row.time is not None and not row.night_holds]
    ):
        rows = service.database.run(standings)
    if service.settings.config is None:
        rows = [row for row in rows if row.site != DEFAULT or row.received is not None]  # the demo house
    return Response(fleet_of(rows, service.clock()).model_dump_json(), media_type="application/json")
