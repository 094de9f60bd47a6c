"""Work through a range of draws on several threads, in order and in flat memory."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from fastlca.kernels.lanes import LANES
from fastlca.resources import blas_threads

Part = TypeVar("Part")


def in_order(
    work: Callable[[int, int], Part],
    start: int,
    stop: int,
    batches: int,
    threads: int,
    *,
    ahead: int = 2,
) -> Generator[Part, None, None]:
    """Yield work(first, last) for consecutive ranges of draws that split no batch.

    Each thread may be `ahead` ranges beyond the one yielded. More hide a slow range, but take
    memory. With 0, the range that was yielded takes the place of one thread's.
    """
    if start >= stop:
        return
    step = batches * LANES
    ranges = (
        (max(a, start), min(a + step, stop)) for a in range(start - start % LANES, stop, step)
    )
    if threads == 1 or stop - start <= step:
        yield from (work(*bounds) for bounds in ranges)
        return
    pending: deque[Future[Part]] = deque()
    pool = ThreadPoolExecutor(threads)
    # These threads are all that the job may use, so none may start more.
    with blas_threads(1):
        try:
            for bounds in ranges:
                pending.append(pool.submit(work, *bounds))
                if len(pending) >= max(threads, ahead * threads + 1):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
