"""The manual says what the code does."""

import re
from pathlib import Path

import pytest

import talaia.catalogue.server
import talaia.console.visits
import talaia.node.server  # noqa: F401  (importing a server defines all its messages)
from talaia.acl.keys import Signable
from talaia.wire.errors import Refusal
from talaia.wire.protocol.parcels import Payload

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROTOCOL = "".join(page.read_text() for page in PAGES if page.name.startswith("protocol"))


def kinds_of(base):
    found = [kind for kind in base.__subclasses__() if kind.__module__.startswith("talaia.")]
    return found + [below for kind in found for below in kinds_of(kind)]


def test_every_refusal_is_documented_with_its_status():
    rows = [f"| {kind.status} | `{kind.code}` |" for kind in kinds_of(Refusal)]

    assert rows
    assert [row for row in rows if row not in PROTOCOL] == []


@pytest.mark.parametrize(("base", "tag"), [(Signable, "LABEL"), (Payload, "KIND")])
def test_every_signed_format_and_message_is_documented_with_its_keys(base, tag):
    kinds = kinds_of(base)
    names = [getattr(kind, tag) for kind in kinds]

    assert len(set(names)) == len(names) > 3
    for kind, name in zip(kinds, names, strict=True):
        assert f"| `{name.decode() if isinstance(name, bytes) else name}` |" in PROTOCOL
        keys = kind.__struct_encode_fields__
        assert [key for key in keys if not re.search(f'[`"]{key}[`"]', PROTOCOL)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", linked.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()

    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
