"""Encryption of the secrets that the service must be able to use again, with Fernet.

A ciphertext names its key by a fingerprint, so a key that is missing can be named too.
"""

import base64
from collections.abc import Sequence

from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from quickroute.model.errors import InputError

MARK = "quickroute-encrypted:"
SETTING = "QUICKROUTE_ENCRYPTION_KEY"


class Undecryptable(InputError):
    """The secret is under a key that this process lacks, or is damaged."""


def key_of(stored: str) -> str | None:
    """The fingerprint of the key that it is under, or None if it is not encrypted."""
    return stored.split(":")[1] if stored.startswith(MARK) else None


class Keyring:
    """The first key encrypts, and any decrypts. With none, secrets are stored as they are."""

    def __init__(self, keys: Sequence[str]) -> None:
        derived = (HKDF(SHA256(), 36, None, b"quickroute").derive(key.encode()) for key in keys)
        self._ciphers = {it[32:].hex(): Fernet(base64.urlsafe_b64encode(it[:32])) for it in derived}
        self.first = next(iter(self._ciphers), None)

    def __contains__(self, fingerprint: str) -> bool:
        return fingerprint in self._ciphers

    def encrypt(self, secret: str) -> str:
        if self.first is None:
            return secret
        return f"{MARK}{self.first}:{self._ciphers[self.first].encrypt(secret.encode()).decode()}"

    def decrypt(self, stored: str) -> str:
        """Raises Undecryptable."""
        if (key := key_of(stored)) is None:
            return stored
        if key not in self:
            raise Undecryptable(
                f"The stored secret is encrypted under the key {key}, which is not in {SETTING}. "
                "Add that key in every role, or give the secret again."
            )
        try:
            return self._ciphers[key].decrypt(stored.rpartition(":")[2]).decode()
        except (InvalidToken, ValueError):
            raise Undecryptable("The stored secret is damaged. Give it again.") from None
