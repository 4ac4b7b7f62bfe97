"""What unblinding asks for: who does it, and the passphrase if the study has one."""

import getpass
import hashlib
import hmac
import secrets
import unicodedata
from contextlib import suppress

from rolandic.core.errors import InputError
from rolandic.core.store.allocation import PassphraseSet, StudyEvent
from rolandic.core.store.journal import Journal

_SHORTEST = 8


def account() -> str:
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"


def operator(name: str = "") -> str:
    """Return the name that was given, if any, with this computer's account."""
    return f"{name.strip()} (account {account()})" if name.strip() else f"account {account()}"


def set_passphrase(journal: Journal[StudyEvent], new: str, old: str = "", by: str = "") -> None:
    """Store a salted hash. Changing a passphrase needs the `old` one."""
    if len(new.strip()) < _SHORTEST:
        raise InputError(f"The passphrase is too short. Give {_SHORTEST} characters or more.")
    with journal.locked():
        check_passphrase(journal, old)
        salt = secrets.token_hex(16)
        journal.append(PassphraseSet(salt=salt, hash=_hash(new, salt), by=operator(by)))


def check_passphrase(journal: Journal[StudyEvent], passphrase: str) -> None:
    """Refuse a wrong one. Once one is set, no edit of the protocol lifts it."""
    for last in journal.all(PassphraseSet)[-1:]:
        if not hmac.compare_digest(_hash(passphrase, last.salt).encode(), last.hash.encode()):
            what = "That is not the study's" if passphrase else "This needs the study's"
            raise InputError(
                f"{what} passphrase, so nothing was changed. Ask for it: it was set on "
                f"{last.time:%Y-%m-%d} by {last.by}."
            )


def _hash(passphrase: str, salt: str) -> str:
    text = unicodedata.normalize("NFKC", passphrase.strip()).encode(errors="replace")
    return hashlib.scrypt(text, salt=salt.encode(), n=1 << 14, r=8, p=1).hex()
