import subprocess
import sys

from tests.support.namespaces import private_network


def test_nodes_on_one_lan_find_each_other_and_nobody_else(tmp_path, pytestconfig):
    with private_network() as inside:
        played = subprocess.run(
            [*inside, sys.executable, "-m", "tests.node.network.lan", tmp_path],
            cwd=pytestconfig.rootpath,
            capture_output=True,
            text=True,
            timeout=240,
        )

    assert (played.returncode, played.stdout, played.stderr) == (0, "Every step held.\n", "")
