"""Folders in an S3 bucket. Each process finds its own credentials where the AWS tools do, so none is ever passed on."""

import posixpath
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from gridrisk.tasks.extras import require

SCHEME = "s3://"
RENEW_S, LEASE_S = 1.0, 8.0
_ERRORS: dict[str, type[OSError]] = {
    "NoSuchKey": FileNotFoundError,
    "404": FileNotFoundError,
    "PreconditionFailed": FileExistsError,
    "ConditionalRequestConflict": FileExistsError,
}


@cache
def _client(patient: bool) -> Any:
    session = require("botocore.session", "s3", "A results folder on S3")
    from botocore.config import Config

    connect_s, read_s, attempts = (5, 60, 5) if patient else (3, 3, 2)
    retries = {"mode": "standard", "total_max_attempts": attempts}
    config = Config(connect_timeout=connect_s, read_timeout=read_s, retries=retries, max_pool_connections=64)
    return session.get_session().create_client("s3", config=config)


@dataclass(frozen=True)
class BucketPath:
    """What the store needs of `pathlib.Path`. It has no `__fspath__`, so it cannot pass for a local file."""

    bucket: str
    key: str = ""

    def __str__(self) -> str:
        return f"{SCHEME}{self.bucket}/{self.key}".rstrip("/")

    def __truediv__(self, name: str) -> "BucketPath":
        return BucketPath(self.bucket, posixpath.normpath(f"/{self.key}/{name}").strip("/"))

    @property
    def name(self) -> str:
        return posixpath.basename(self.key)

    @property
    def parent(self) -> "BucketPath":
        return self / ".."

    def absolute(self) -> "BucketPath":
        return self

    def _call(self, operation: str, *, patient: bool = True, **arguments: Any) -> dict[str, Any]:
        """Failures become `OSError`, with the code alone: a service's own message may quote the access key."""
        try:
            reply = getattr(_client(patient), operation)(Bucket=self.bucket, **arguments)
            return reply | {"Body": reply["Body"].read()} if "Body" in reply else reply
        except Exception as error:
            if not type(error).__module__.startswith("botocore"):
                raise
            code = (getattr(error, "response", None) or {}).get("Error", {}).get("Code") or type(error).__name__
            raise _ERRORS.get(code, OSError)(None, f"S3 failed with {code}", str(self)) from None

    def _listing(self, **arguments: Any) -> Iterator[dict[str, Any]]:
        while True:
            yield (page := self._call("list_objects_v2", Prefix=f"{self.key}/".lstrip("/"), **arguments))
            if not page["IsTruncated"]:
                return
            arguments["ContinuationToken"] = page["NextContinuationToken"]

    def read_bytes(self) -> bytes:
        return self._call("get_object", Key=self.key)["Body"]

    def write_bytes(self, data: bytes) -> None:
        self._call("put_object", Key=self.key, Body=data)

    def unlink(self, missing_ok: bool = True) -> None:
        """S3 never minds a missing object."""
        self._call("delete_object", Key=self.key)

    def is_file(self) -> bool:
        with suppress(FileNotFoundError):
            return bool(self.key and self._call("head_object", Key=self.key))
        return False

    def is_dir(self, *, patient: bool = True) -> bool:
        return "Contents" in next(self._listing(MaxKeys=1, patient=patient))

    def exists(self) -> bool:
        return self.is_dir() or self.is_file()

    def iterdir(self) -> Iterator["BucketPath"]:
        for page in self._listing(Delimiter="/"):
            keys = [entry["Key"] for entry in page.get("Contents", [])]
            keys += [entry["Prefix"] for entry in page.get("CommonPrefixes", [])]
            yield from (BucketPath(self.bucket, key.rstrip("/")) for key in keys if key.rstrip("/") != self.key)

    def files(self) -> Iterator[str]:
        """The names of all that the folder holds, however deep."""
        for page in self._listing():
            yield from (entry["Key"][len(self.key) :].lstrip("/") for entry in page.get("Contents", []))

    def remove_tree(self) -> None:
        for page in list(self._listing()):
            objects = [{"Key": entry["Key"]} for entry in page.get("Contents", [])]
            if objects and (refused := self._call("delete_objects", Delete={"Objects": objects}).get("Errors")):
                raise OSError(None, f"S3 failed with {refused[0]['Code']}", str(self))

    def _stamp(self, **condition: Any) -> str:
        return self._call("put_object", Key=self.key, Body=uuid.uuid4().bytes, **condition)["ETag"]

    def _take(self) -> str:
        try:
            return self._stamp(IfNoneMatch="*")
        except FileExistsError:
            pass
        # Watching for a change needs no agreement between clocks.
        with suppress(FileNotFoundError):
            seen, until = self._call("head_object", Key=self.key)["ETag"], time.monotonic() + LEASE_S
            while time.monotonic() < until and self._call("head_object", Key=self.key)["ETag"] == seen:
                time.sleep(RENEW_S / 2)
            return self._stamp(IfMatch=seen)
        return self._stamp(IfNoneMatch="*")

    @contextmanager
    def leased(self) -> Iterator[None]:
        """Hold this object as a lock, or raise `FileExistsError`. One that is no longer renewed is taken over."""
        tag, done, lost = self._take(), threading.Event(), threading.Event()

        def renew(tag: str) -> None:
            while not (done.wait(RENEW_S) or lost.is_set()):
                try:
                    tag = self._stamp(IfMatch=tag)
                except (FileExistsError, FileNotFoundError):
                    lost.set()
                except OSError:
                    continue  # a passing failure; a lasting one stops the run at its next write

        renewing = threading.Thread(target=renew, args=[tag], daemon=True)
        renewing.start()
        try:
            yield
        finally:
            done.set()
            renewing.join()
            if not lost.is_set():
                with suppress(OSError):
                    self._call("delete_object", Key=self.key, patient=False)
        if lost.is_set():
            raise OSError(None, "another run took the folder over", str(self.parent))
