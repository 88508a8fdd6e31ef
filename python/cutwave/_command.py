"""Runs the `cutwave` program that comes with the package.

It runs in a process of its own. So Python's other threads go on, Ctrl-C stops it at any stage, and its results are the
command's to the last bit.
"""

import codecs
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from ._errors import InputError, RunError

BAD_INPUT, INTERRUPTED = 2, 130

# The codes with which the progress bar rubs itself out.
ESCAPES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


@cache
def program() -> str:
    package = distribution("cutwave")
    for file in package.files or []:
        if file.name in ("cutwave", "cutwave.exe"):
            return os.path.normpath(str(package.locate_file(file)))
    raise RunError("the package lacks its program: install cutwave again")


def call(arguments: list[str], text: str = "", progress: bool = False, folder: Path | None = None) -> Any:
    """What the command prints with `--json`. It gets `text` on its standard input, and works in `folder`."""
    # The command draws its bar only on a terminal.
    reading, writing = os.openpty() if progress and hasattr(os, "openpty") else os.pipe()
    command = [program(), "--json", *([] if progress else ["--quiet"]), *arguments]
    environment = {"TERM": "xterm", **os.environ}
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as printed:
        given.write(text.encode())
        given.seek(0)
        try:
            with os.fdopen(writing, "wb") as messages:
                child = subprocess.Popen(
                    command, stdin=given, stdout=printed, stderr=messages, cwd=folder, env=environment
                )
            said = follow(child, reading, progress)
        finally:
            os.close(reading)
        if child.returncode:
            raise error_of(child.returncode, said)
        printed.seek(0)
        return json.load(printed)


def follow(child: "subprocess.Popen[bytes]", messages: int, progress: bool) -> str:
    """All that the child says until it ends. On Ctrl-C it may first save its checkpoint; a second one kills it."""
    try:
        said = read_all(messages, progress)
        child.wait()
        return said
    except BaseException:
        try:
            child.send_signal(signal.SIGTERM)
            read_all(messages, progress)
            child.wait()
        finally:
            child.kill()
        raise


def read_all(messages: int, echoes: bool) -> str:
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    said = ""
    # A terminal whose other end has closed gives an error in place of an end.
    with suppress(OSError):
        while chunk := os.read(messages, 1 << 16):
            text = ESCAPES.sub("", decoder.decode(chunk)).replace("\r\n", "\n")
            said += text
            if echoes:
                print(text, end="", file=sys.stderr, flush=True)
    return said


def error_of(status: int, said: str) -> BaseException:
    found = re.search(r"(?:^|[\r\n])(?:error|interrupted): (.*)", said, re.DOTALL)
    message = found[1].strip() if found else f"cutwave ended with status {status}\n{said}".strip()
    kinds = {BAD_INPUT: InputError, INTERRUPTED: KeyboardInterrupt}
    return kinds.get(status, RunError)(message)
