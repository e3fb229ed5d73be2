"""nginx on loopback, serving one folder over TLS 1.3."""

import asyncio
import contextlib
import getpass
import shutil
import socket
import subprocess
from pathlib import Path
from typing import NamedTuple

from talaia.wire.tls import self_signed_pem
from tests.support.ports import claim_port
from tests.support.waiting import eventually

_CONFIG = """
daemon off; user {user}; worker_processes 2; pid nginx.pid; error_log stderr error;
events {{}}
http {{
    access_log off; sendfile on; keepalive_requests 100000;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    server {{
        listen 127.0.0.1:{port} ssl; ssl_protocols TLSv1.3; root files;
        ssl_certificate certificate.pem; ssl_certificate_key certificate.pem;
    }}
}}
"""


class Site(NamedTuple):
    url: str
    files: Path
    certificate: Path


@contextlib.asynccontextmanager
async def serving(folder):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if program is None:
        raise SystemExit(
            "This benchmark runs beside nginx. Install it: apt-get install nginx-light"
        )
    port = claim_port()
    site = Site(f"https://127.0.0.1:{port}", folder / "files", folder / "certificate.pem")
    site.files.mkdir(parents=True)
    site.certificate.write_bytes(self_signed_pem(["127.0.0.1"]))
    (folder / "nginx.conf").write_text(_CONFIG.format(user=getpass.getuser(), port=port))
    process = subprocess.Popen([program, "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"])

    def is_listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        await eventually(is_listening)
        yield site
    finally:
        process.terminate()
        await asyncio.to_thread(process.wait)
