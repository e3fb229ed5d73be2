"""Hashing passwords, and limiting guesses at them."""

import asyncio
import unicodedata
from concurrent.futures import ThreadPoolExecutor

from nacl.exceptions import InvalidkeyError
from nacl.pwhash import argon2id

from talaia.wire.errors import BadRequest, TooMany

MIN_PASSWORD_CHARACTERS = 10
GUESS_WINDOW_S = 300
# The strictest limit is for one name from one address, so a stranger cannot lock out its owner.
MAX_GUESSES = {"pair": 5, "address": 30, "name": 100}

# Each hash takes 64 MiB, so they take turns.
_hasher = ThreadPoolExecutor(1, "password-hasher")


async def hash_password(password: str) -> str:
    if len(password) < MIN_PASSWORD_CHARACTERS:
        raise BadRequest(f"A password has at least {MIN_PASSWORD_CHARACTERS} characters.")
    return await asyncio.get_running_loop().run_in_executor(_hasher, _hash, password)


async def is_password(password: str, stored: str | None) -> bool:
    return await asyncio.get_running_loop().run_in_executor(_hasher, _verify, password, stored)


def _hash(password: str) -> str:
    return argon2id.str(_as_bytes(password)).decode()


def _verify(password: str, stored: str | None) -> bool:
    if stored is None:
        # The same work, so that the time taken does not tell which names exist.
        _hash(password)
        return False
    try:
        return argon2id.verify(stored.encode(), _as_bytes(password))
    except InvalidkeyError:
        return False


def _as_bytes(password: str) -> bytes:
    # Keyboards differ in how they compose an accented letter.
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


class Guesses:
    """A guess counts from when it is made, so many at once get no further than one by one."""

    def __init__(self) -> None:
        self._recent: list[tuple[float, str, str]] = []

    def count(self, name: str, address: str, now: float) -> None:
        self._recent = [guess for guess in self._recent if now - guess[0] < GUESS_WINDOW_S]
        made = {
            "pair": sum(guess[1:] == (name, address) for guess in self._recent),
            "name": sum(guess[1] == name for guess in self._recent),
            "address": sum(guess[2] == address for guess in self._recent),
        }
        if any(made[kind] >= most for kind, most in MAX_GUESSES.items()):
            raise TooMany(f"Too many attempts. Try again in {GUESS_WINDOW_S // 60} minutes.")
        self._recent.append((now, name, address))

    def forgive(self, name: str, address: str) -> None:
        self._recent = [guess for guess in self._recent if guess[1:] != (name, address)]
