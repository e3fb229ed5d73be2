from types import SimpleNamespace

import pytest

from tests.cli.support import Sites, addresses


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """A running federation. Each test uses names of its own, and leaves the servers up."""
    with Sites(tmp_path_factory.mktemp("federation")) as sites:
        catalogue = sites.site("catalogue", "catalogue", "serve")
        catalogue.run("catalogue", "init", *addresses())
        catalogue.start()
        catalogue.until_logged("serves units")

        def joined(unit, country, *options):
            node = sites.site(country, "serve")
            attributes = (f"--attr=country={country}", "--attr=discipline=fire")
            invitation = catalogue.json("catalogue", "invite", unit, *attributes)["invitation"]
            node.run("join", invitation, *addresses(), *options)
            node.start()
            return node

        owner = joined("Bombers de Catalunya", "ES")
        limits = ("--rate-cap=400 kB/s", "--ask-above=100 kB")
        reader = joined("SDIS 66", "FR", "--display-name=[red]Pyrénées :fire:", *limits)
        for node in (owner, reader):
            node.until_logged("Connected to the catalogue")
        yield SimpleNamespace(catalogue=catalogue, owner=owner, reader=reader)


@pytest.fixture
def owner(shared):
    return shared.owner


@pytest.fixture
def reader(shared):
    return shared.reader


@pytest.fixture
def catalogue(shared):
    return shared.catalogue
