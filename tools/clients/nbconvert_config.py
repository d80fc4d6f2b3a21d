"""Makes nbconvert wait for all of a cell's output.

The Deno kernel may report `idle` while output is still in its queue, and nbclient stops reading
at `idle`. So after each cell a marker goes through the same queue, and reading ends at that.
A late result bears the id of the marker's request, and is given back to its cell.
"""
import asyncio

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionComplete
from nbclient.util import ensure_async

MARKER = "end_of_cell"
BOOKKEEPING = ("status", "execute_input")


async def read_to_marker(self, request, cell, index):
    marker = None
    while True:
        message = await ensure_async(self.kc.iopub_channel.get_msg(timeout=None))
        if message["msg_type"] == MARKER:
            return
        parent = message["parent_header"]
        if parent.get("msg_id") == marker and message["msg_type"] not in BOOKKEEPING:
            parent["msg_id"] = request
        if parent.get("msg_id") != request:
            continue
        try:
            self.process_message(message, cell, index)
        except CellExecutionComplete:
            # Sending on a ZeroMQ socket can swallow the wake-up of a task that is waiting on it.
            while "shell.execute_reply" not in cell.metadata.execution:
                await asyncio.sleep(0.005)
            code = f'void Deno.jupyter.broadcast("{MARKER}", {{}})'
            marker = await ensure_async(self.kc.execute(code, silent=True, store_history=False))


assert hasattr(NotebookClient, "_async_poll_output_msg"), "nbclient has changed how it reads output"
NotebookClient._async_poll_output_msg = read_to_marker

c.ExecutePreprocessor.record_timing = True
c.ExecutePreprocessor.timeout = 120
c.ExecutePreprocessor.iopub_timeout = 60
c.ExecutePreprocessor.raise_on_iopub_timeout = True
