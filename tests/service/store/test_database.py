import asyncio
import time

from sqlalchemy import URL

from quietheat.service.store.database import Database


def test_a_long_line_at_a_store_that_answers_is_no_failure(tmp_path):
    """Six at a time, the last of them waits five seconds for a time-out of one."""
    database = Database(URL.create("sqlite", database=str(tmp_path / "store.sqlite3")))
    database.migrate()

    async def burst():
        lookups = [asyncio.ensure_future(database.read(lambda _: time.sleep(0.05), 1)) for _ in range(600)]
        await asyncio.sleep(0)
        step = await asyncio.to_thread(database.run, lambda _: "saved", write=True, timeout_s=1)
        return len(await asyncio.gather(*lookups)), step

    assert (asyncio.run(burst()), database.failing) == ((600, "saved"), False)
    database.close()
