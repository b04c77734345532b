"""Where results are kept: a local or mounted folder, or a folder in an S3 bucket."""

import os
import re
import shutil
import uuid
from pathlib import Path

from gridrisk.tasks.buckets import SCHEME, BucketPath
from gridrisk.tasks.problems import InputError, Problem, Unreachable

Location = Path | BucketPath
Written = str | os.PathLike[str] | BucketPath  # a location, or its name


def locate(folder: Written, *names: str) -> Location:
    if not isinstance(folder, BucketPath):
        if not (text := os.fspath(folder)).startswith(SCHEME[:-1]):  # `Path` makes one slash of the two
            return Path(text, *names)
        bucket, _, key = text.removeprefix(SCHEME[:-1]).lstrip("/").partition("/")
        folder = BucketPath(bucket) / key
    return folder / "/".join(names)


def given_folder(written: Written, option: str = "") -> Location:
    """A results folder as a user names it. An address that is refused is not repeated, as it may hold a secret."""
    text = str(written) if isinstance(written, BucketPath) else os.fspath(written)
    if "://" not in text:
        return locate(os.path.expanduser(text))  # noqa: PTH111 (never raises)
    if not re.fullmatch(r"s3://[\w.-]{3,255}(/[^?#@]*)?", text):
        cause = "should be a local or mounted folder, or s3://BUCKET/FOLDER with no credentials or options in it"
        raise InputError(Problem(cause, option))
    folder = locate(text)
    try:
        assert isinstance(folder, BucketPath)
        folder.is_dir(patient=False)
    except OSError as error:
        hint = "check the bucket's name, the AWS credentials and AWS_ENDPOINT_URL"
        raise Unreachable(Problem(f"cannot be reached: {error.strerror}; {hint}", text)) from None
    return folder


def put(path: Location, data: bytes) -> None:
    """Write a file in one step, so that a kill leaves no half of it."""
    if isinstance(path, BucketPath):
        path.write_bytes(data)
        return
    partial = path.with_name(f".gridrisk-{uuid.uuid4().hex}.partial")  # its own, as a task may run twice at once
    try:
        try:
            partial.write_bytes(data)
        except FileNotFoundError:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(data)
        partial.replace(path)
    except BaseException as error:
        partial.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def get(path: Location) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None


def names_in(folder: Location) -> list[str]:
    return sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []


def remove(path: Location) -> None:
    """Remove a file, or a folder with all that it holds. A link goes, and what it leads to stays."""
    if isinstance(path, BucketPath):
        path.remove_tree()
    elif path.is_dir() and not path.is_symlink():
        return shutil.rmtree(path)
    return path.unlink(missing_ok=True)


def copy_tree(source: Location, target: Location, but: tuple[str, ...] = ()) -> None:
    """Copy a file or a folder, less anything in it whose name starts with one of `but`."""
    if isinstance(source, BucketPath) and (found := list(source.files())):  # one listing, not one per file
        for names in found:
            if not any(name.startswith(but) or name in ("", ".", "..") for name in names.split("/")):
                put(target / names, (source / names).read_bytes())
    elif isinstance(source, Path) and source.is_dir():
        for path in source.iterdir():
            if not path.name.startswith(but):
                copy_tree(path, target / path.name, but)
    elif (data := get(source)) is not None:
        put(target, data)
