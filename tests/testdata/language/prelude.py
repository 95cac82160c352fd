import asyncio

finished: list[int] = []


async def double(n: int) -> int:
    await asyncio.sleep(0)
    return n * 2


async def job(n: int) -> int:
    """Takes n rounds of the loop or more, so concurrent jobs finish in ascending order."""
    for _round in range(10 * n):
        await asyncio.sleep(0)
    finished.append(n)
    return n


async def count(stop: int):
    for n in range(stop):
        await asyncio.sleep(0)
        yield n


async def told(n: int) -> int:
    """Says when it starts and ends."""
    print("start", n)
    for _round in range(n % 4):
        await asyncio.sleep(0)
    print("end", n)
    return n
