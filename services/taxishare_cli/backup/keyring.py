"""The keyring's way into a backup, and out of it."""

import os
from pathlib import Path

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.keys import KeyFile, KeySettings
from taxishare_cli.backup.archive import KEYRING, new_file


def read_keyring(flag: Path | None) -> bytes | None:
    """The services' variable may name one that is not made yet, which for them holds no keys."""
    if (path := flag or KeySettings().keyring) is None or not (flag or os.path.lexists(path)):
        return None
    KeyFile.read(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise TaxishareError(f"can't read the keyring {path}: {error.strerror}") from None


def put_keyring(saved: bytes | None, flag: Path | None) -> str | None:
    """Says what was done. One that is there stays: it knows of keys that were revoked since."""
    if saved is None:
        return "The backup holds no keyring." if flag else None
    if (path := flag or KeySettings().keyring) is None:
        return f"No --keyring was named, so none was restored. It is {KEYRING} in the zip."
    if os.path.lexists(path):
        return f"The keyring {path} exists, and was left as it is."
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with new_file(path) as draft:
            draft.write_bytes(saved)
            draft.chmod(0o644)  # It holds only hashes, and the services may run as another user.
    except OSError as error:
        raise TaxishareError(f"can't write the keyring {path}: {error.strerror}") from None
    return f"Wrote the keyring {path}. Revoke again any key that was revoked since the backup."
