"""Weeks of history for a site, written straight to its store: each is a real row with other readings."""

import json

from sqlalchemy import delete, insert, select

from quietheat.service.store import sites
from quietheat.service.store.tables import history


def write_past(database, name, frame, control):
    """The site must have had a call. The rows of `frame` lie before it."""

    def work(connection):
        site_id = sites.find(connection, name).id
        latest = select(history.c.decided).filter_by(site_id=site_id).order_by(history.c.time.desc())
        decided = json.loads(connection.scalar(latest)) | {"control": control, "reported": True}
        rows = [
            {
                "site_id": site_id,
                "time": int(time.timestamp()),
                "serial": -1,
                "decided": json.dumps(decided | values),
            }
            for time, values in frame.to_dict("index").items()
        ]
        connection.execute(
            delete(history)
            .filter_by(site_id=site_id)
            .where(history.c.time.between(rows[0]["time"], rows[-1]["time"]))
        )
        connection.execute(insert(history), rows)

    database.run(work, write=True, timeout_s=120)
