import asyncio
import logging

from talaia.wire.tasks import report_loop_error


async def test_only_a_handshake_cut_short_is_kept_out_of_the_error_log(caplog):
    closed = RuntimeError("unable to perform operation on <TCPTransport>; the handler is closed")
    for error in (closed, RuntimeError("something else")):
        context = {"message": "Fatal error on SSL protocol", "exception": error}
        report_loop_error(asyncio.get_running_loop(), context)

    errors = [record for record in caplog.records if record.levelno >= logging.ERROR]
    assert [str(record.exc_info[1]) for record in errors] == ["something else"]
