"""The `talaia` command and its demo.

People use it under stress, so it must start quickly. A command's module is loaded only when it is
used or listed, and aiohttp, rich and the servers are imported inside the functions that need them.
"""
