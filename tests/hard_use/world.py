"""A good request for each operation, naming things that really exist on the server."""

import fnmatch
import inspect
import json

from tests.hard_use.driving import Request

API = "/api/v1"


def body(value=None, **path):
    return Request(path, {}, value)


def query(value=None, **parameters):
    return Request({}, parameters, value)


class World:
    """A subclass gives `examples`: for patterns like "GET /alerts/*", a request or its maker.

    The requests of all patterns that match are joined, so one can give a whole family its ID.
    """

    def __init__(self, caller, surroundings):
        self.caller, self.surroundings = caller, surroundings
        self.url = surroundings.stand_ins["url"]

    async def call(self, method, path, value=None):
        path = path if path.startswith("/") else f"{API}/{path}"
        value = self.surroundings.confined(value)
        async with self.caller.open(
            method, path, value, {"Content-Type": "application/json"}
        ) as reply:
            content = await reply.read()
        assert reply.status < 300, (method, path, content)
        return json.loads(content) if content[:1] in (b"{", b"[") else content.decode()

    async def example(self, method, path):
        label, joined = f"{method} {path.removeprefix(f'{API}/')}", Request({}, {})
        for patterns, given in self.examples().items():
            if any(fnmatch.fnmatchcase(label, pattern) for pattern in patterns.split(", ")):
                made = given() if callable(given) else given
                made = await made if inspect.isawaitable(made) else made
                value = joined.body if made.body is None else made.body
                joined = Request(joined.path | made.path, joined.query | made.query, value)
        return joined._replace(path={k: v for k, v in joined.path.items() if f"{{{k}}}" in path})

    def mixed(self, rng, generated, example):
        """Most of the example's values in place of generated ones."""

        def mix(theirs, ours, share):
            if not (isinstance(theirs, dict) and isinstance(ours, dict)):
                return theirs
            return theirs | {key: value for key, value in ours.items() if rng.random() < share}

        return Request(*map(mix, generated, example, (0.9, 0.7, 0.7)))

    def media_type(self, path):
        is_form = path.startswith("/IG/addFile")
        return "multipart/form-data; boundary=b" if is_form else "application/octet-stream"

    async def new_account(self):
        await self.call("PUT", "accounts", {"name": "Ana", "role": "viewer"})
        return Request({}, {})

    def account_examples(self):
        return {
            "* accounts, * passwords, * tokens, * sign-in-links": self.new_account,
            "PUT accounts": body({"name": "Pau", "role": "operator", "duties": ["medic"]}),
            "DELETE accounts": query(name="Ana"),
            "PUT passwords": body({"name": "Ana", "password": "correct horse battery"}),
            "POST tokens": body({"account": "Ana", "hours": 1}),
            "POST sign-in-links": body({"account": "Ana", "minutes": 5}),
            "GET audit": query(account="admin", before=100, limit=5),
        }
