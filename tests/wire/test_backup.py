import asyncio
import gzip
import hashlib
import io
import json
import os
import shutil
import tarfile
from pathlib import Path

import pytest

from talaia.catalogue.settings import CatalogueSettings, create_catalogue
from talaia.wire.backup import back_up, restore
from talaia.wire.errors import BadSettings, Conflict
from talaia.wire.home import Home
from talaia.wire.settings import read_settings

LIST = "talaia-backup.json"


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path / "100% home?", "catalogue")
    create_catalogue(home)
    return home


@pytest.fixture
def archive(home, tmp_path):
    back_up(home.folder, tmp_path / "backup.tar")
    return tmp_path / "backup.tar"


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: path.read_bytes() for path in paths}


def repack(archive, changes, **listed):
    """Change or drop members, and make the list of contents agree."""
    with tarfile.open(archive) as old:
        members = {member.name: old.extractfile(member).read() for member in old}
    contents = json.loads(members.pop(LIST))
    members = {name: data for name, data in (members | changes).items() if data is not None}
    hashes = {name: hashlib.sha256(data).hexdigest() for name, data in members.items()}
    members[LIST] = json.dumps(contents | {"sha256": hashes} | listed).encode()
    with tarfile.open(archive, "w") as new:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            new.addfile(member, io.BytesIO(data))


@pytest.mark.parametrize("running", [True, False])
async def test_a_node_comes_back_from_its_backup(federation, tmp_path, running):
    node = await federation.add("Ferry 1")
    product = await node.api.publish(b"the plan", "Plan", ["everyone"])
    if not running:
        await node.stop()
    summary = await asyncio.to_thread(back_up, node.home.folder, tmp_path / "backup.tar")
    await node.stop()
    shutil.rmtree(node.home.folder)

    restore(node.home.folder, tmp_path / "backup.tar")
    await node.start()

    await node.api.fetch(product.id, tmp_path / "fetched")
    assert (tmp_path / "fetched").read_bytes() == b"the plan"
    assert (summary.servers, summary.stored_files) == (["node"], 1)
    for private in (tmp_path / "backup.tar", node.home.file("key"), node.home.file("db")):
        assert private.stat().st_mode & 0o077 == 0


def test_a_home_in_use_is_replaced_only_when_asked_and_stopped(home, archive):
    seed = home.read_seed()
    home.write_seed(bytes(32))
    before = files_in(home.folder)
    with pytest.raises(Conflict, match="--replace"):
        restore(home.folder, archive)
    with home.lock(), pytest.raises(Conflict, match="is running"):
        restore(home.folder, archive, replace=True)
    assert files_in(home.folder) == before

    aside = restore(home.folder, archive, replace=True).replaced
    assert (home.read_seed(), Home(Path(aside), "catalogue").read_seed()) == (seed, bytes(32))


def test_a_cut_or_damaged_backup_changes_nothing(home, archive, tmp_path):
    whole, before = archive.read_bytes(), files_in(home.folder)
    end, packed = len(whole.rstrip(b"\0")), gzip.compress(whole)
    cut = [whole[:length] for length in (*range(0, end, end // 15), end - 1)]
    flipped = [
        content[:at] + bytes([content[at] ^ 255]) + content[at + 1 :]
        for content in (whole, packed)
        for at in range(600, min(end, len(content)) // 2, len(content) // 12)
    ]
    for damaged in (*cut, *flipped, packed[: len(packed) // 2], b"<html>" * 500):
        archive.write_bytes(damaged)
        for folder in (home.folder, tmp_path / "new"):
            with pytest.raises(BadSettings, match="Use another"):
                restore(folder, archive, replace=True)
    assert files_in(home.folder) == before and not (tmp_path / "new").exists()


def test_a_compressed_backup_is_restored(home, archive, tmp_path):
    archive.write_bytes(gzip.compress(archive.read_bytes()))
    restore(tmp_path / "new", archive)
    assert Home(tmp_path / "new", "catalogue").read_seed() == home.read_seed()


@pytest.mark.parametrize(
    "changes, listed",
    [
        ({"../outside": b"x"}, {}),
        ({"store/../../../outside": b"x"}, {}),
        ({"node.key": b"another server's key"}, {}),
        ({f"store/00/{'0' * 64}": b"another server's file"}, {}),
        ({"catalogue.key": None}, {}),
        ({"catalogue.db": None}, {}),
        ({"catalogue.toml": b"= broken"}, {}),
        ({}, {"servers": []}),
        ({}, {"servers": ["catalogue", "node"]}),
        ({}, {"format": 2}),
    ],
)
def test_a_backup_with_strange_contents_changes_nothing(home, archive, tmp_path, changes, listed):
    repack(archive, changes, **listed)
    before = files_in(tmp_path)
    with pytest.raises(BadSettings):
        restore(home.folder, archive, replace=True)
    assert files_in(tmp_path) == before


def test_links_and_absolute_names_in_a_backup_are_never_written(home, archive, tmp_path):
    with tarfile.open(archive, "a") as appended:
        link = tarfile.TarInfo("catalogue.api.pem")
        link.type, link.linkname = tarfile.SYMTYPE, str(archive)
        appended.addfile(link)
        appended.addfile(tarfile.TarInfo(str(tmp_path / "outside")), io.BytesIO())
    restore(tmp_path / "new", archive)
    assert not (tmp_path / "outside").exists()
    assert not (tmp_path / "new/catalogue.api.pem").is_symlink()


def test_a_backup_never_takes_the_place_of_something_else(home, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    before = files_in(tmp_path)
    own = [home.file(suffix) for suffix in ("key", "db", "db-wal", "lock")]
    for target in (*own, tmp_path, tmp_path / "pipe", tmp_path / "missing/backup.tar"):
        with pytest.raises(BadSettings):
            back_up(home.folder, target)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("suffix", ["key", "db", "toml"])
def test_a_home_that_lacks_a_file_leaves_the_last_backup_alone(home, archive, suffix):
    before = archive.read_bytes()
    home.file(suffix).unlink()
    with pytest.raises(BadSettings):
        back_up(home.folder, archive)
    assert archive.read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_restored_home_uses_the_restored_database_wherever_it_was(tmp_path, encoding):
    old, new = Home(tmp_path / "old", "catalogue"), Home(tmp_path / "new", "catalogue")
    create_catalogue(old, database=f"sqlite:///{tmp_path}/elsewhere.db")
    edited = old.settings_file.read_text().replace("\ndatabase =", "\n  database\t=")
    old.settings_file.write_text(edited, encoding)

    back_up(old.folder, tmp_path / "backup.tar")
    restore(new.folder, tmp_path / "backup.tar")

    assert read_settings(new, CatalogueSettings).database == ""
    assert new.file("db").stat().st_size == (tmp_path / "elsewhere.db").stat().st_size
