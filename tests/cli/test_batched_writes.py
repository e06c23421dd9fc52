import asyncio
import socket

import pytest
import uvloop

from gateway.cli.batched_writes import BatchedTransport


class Writer(asyncio.Protocol):
    is_paused = False

    def pause_writing(self):
        self.is_paused = True


def connected(scenario):
    async def run():
        loop = asyncio.get_running_loop()
        ours, client = socket.socketpair()
        with client:
            client.setblocking(False)
            transport, writer = await loop.create_connection(Writer, sock=ours)
            await scenario(BatchedTransport(transport, loop), writer, client)
            transport.abort()

    uvloop.run(run())


def test_writes_of_one_turn_leave_together_when_it_is_over():
    async def scenario(transport, writer, client):
        transport.write(b"head ")
        transport.write(b"body")
        with pytest.raises(BlockingIOError):
            client.recv(100)

        await asyncio.sleep(0.01)

        assert client.recv(100) == b"head body"

    connected(scenario)


def test_closing_sends_what_is_held():
    async def scenario(transport, writer, client):
        transport.write(b"last words")
        transport.close()

        await asyncio.sleep(0.01)

        assert (client.recv(100), client.recv(100)) == (b"last words", b"")

    connected(scenario)


def test_client_that_does_not_read_pauses_a_writer_that_never_yields():
    async def scenario(transport, writer, client):
        for _ in range(10_000):
            transport.write(bytes(1000))

        assert writer.is_paused

    connected(scenario)
