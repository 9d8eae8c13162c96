"""Minutes of sound and speed, and what they teach."""

from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Body

from quietheat.service.problems import Refusal
from quietheat.service.routes.deps import ServiceDep, SiteDep
from quietheat.service.schemas import examples
from quietheat.service.schemas.sound import SamplesReply, SamplesRequest, SoundReply
from quietheat.service.store import samples
from quietheat.service.store.database import Conflict

router = APIRouter()


@router.post("/samples")
def post_minutes_of_sound_or_speed(
    body: Annotated[SamplesRequest, Body(openapi_examples=examples.SAMPLES)],
    site: SiteDep,
    service: ServiceDep,
) -> SamplesReply:
    """From a microphone, from the unit, or both. Any date is taken; the latest 60 days' worth are kept."""
    minutes, left_out = dict[int, dict[str, float]](), Counter[str]()
    for sample in body.samples:
        assert sample.time
        values, wrong = sample.values()
        minutes.setdefault(int(sample.time.timestamp() // 60 * 60), {}).update(values)
        left_out.update(wrong)
    try:
        if minutes and not body.dry_run:
            service.database.run(
                lambda connection: samples.merge(connection, site.row.id, minutes), write=True
            )
    except Conflict:
        raise Refusal(409, "the site was deleted meanwhile") from None
    warnings = [
        f"{name}: {count} value(s) cannot be right, and are left out" for name, count in left_out.items()
    ]
    return SamplesReply(minutes=len(minutes), warnings=warnings)


@router.delete("/samples", status_code=204)
def forget_the_minutes(site: SiteDep, service: ServiceDep) -> None:
    """After the microphone or the unit has been moved or mended."""
    service.database.run(lambda connection: samples.forget(connection, site.row.id), write=True)


@router.get("/sound")
def read_the_measured_sound(site: SiteDep, service: ServiceDep) -> SoundReply:
    """The unit's own level by speed, and the speeds that hum, from all the minutes that are kept."""
    return SoundReply.of(service.sounds.of(site), site.settings.learning.sound)
