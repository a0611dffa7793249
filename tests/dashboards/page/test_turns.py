import asyncio
from itertools import count
from threading import Event

import pytest
from fastapi import HTTPException, Response

from dashboards.page.turns import Turns


def test_waiting_readers_share_one_answer_that_is_begun_after_they_asked():
    begun, may_end, numbers = Event(), Event(), count(1)

    def make():
        begun.set()
        may_end.wait(60)
        return Response(str(next(numbers)))

    async def read():
        turns = Turns(1)
        first = asyncio.create_task(turns.answer(make, "network"))
        await asyncio.to_thread(begun.wait, 60)
        later = [asyncio.create_task(turns.answer(make, view)) for view in ["network"] * 40 + ["map"]]
        await asyncio.sleep(0)
        later.pop(0).cancel()  # a reader who leaves takes nobody's answer along
        may_end.set()
        return [answer.body for answer in await asyncio.gather(first, *later)]

    assert asyncio.run(read()) == [b"1", *[b"2"] * 39, b"3"]


def test_a_refusal_reaches_the_reader_and_frees_the_turn():
    def refuse():
        raise HTTPException(404)

    async def read():
        turns = Turns(1)
        with pytest.raises(HTTPException):
            await turns.answer(refuse, "network")
        return await turns.answer(lambda: Response("made"), "network")

    assert asyncio.run(read()).body == b"made"
