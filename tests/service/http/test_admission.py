import asyncio
import gc
import time
import weakref

import numpy as np
import pytest

from oracle_core.base.chunks import heed_deadline
from service.http.admission import LARGE, Admission, Ticket
from service.http.errors import ProblemError
from service.settings import Settings


def test_work_that_runs_out_of_time_frees_its_arrays_without_a_collection():
    settings, arrays = Settings(search_seconds=0.01), []

    def work():
        array = np.empty(10)
        arrays.append(weakref.ref(array))
        while True:
            time.sleep(0.05)
            heed_deadline()

    async def ask():
        ticket = Ticket(Admission(settings), settings, asyncio.Event().wait)
        with pytest.raises(ProblemError) as caught:
            await ticket.run(work, LARGE)
        ticket.close()
        async with asyncio.timeout(30):
            while arrays[0]() is not None:
                await asyncio.sleep(0.01)
        return caught.value.status

    gc.disable()
    try:
        assert asyncio.run(ask()) == 408
    finally:
        gc.enable()
