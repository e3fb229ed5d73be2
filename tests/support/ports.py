"""Loopback ports that stay ours while a server restarts, whatever else is running."""

import itertools
import random
import socket

# Below the range from which the kernel picks ports for outgoing connections.
_RANGE = range(12000, 32000)
_candidates = itertools.cycle(random.SystemRandom().sample(_RANGE, len(_RANGE)))
_claims = []


def claim_port():
    """Test processes claim a number by holding its UDP port, which leaves the TCP port free."""
    for port in itertools.islice(_candidates, len(_RANGE)):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return port
    raise RuntimeError("No loopback port is free.")


def release_ports():
    while _claims:
        _claims.pop().close()
