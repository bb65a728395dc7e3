"""Usage: descriptor-operations.py FOLDER OPERATIONS. Carries out a JSON list of operations on a few open files, and
prints the result of each on a line. It is in Python because Node has neither fcntl nor mmap."""

import errno
import fcntl
import hashlib
import json
import mmap
import os
import sys

descriptors = {}


def digest(data):
    return hashlib.sha256(data).hexdigest()[:12]


def flags_of(names):
    return sum(getattr(os, f"O_{name}") for name in names)


def content(seed, length):
    return (f"{seed},".encode() * length)[:length]


def open_file(slot, path, access, flags, **_):
    opened = os.open(path, flags_of([access, *flags]), 0o644)
    if slot in descriptors:
        os.close(descriptors[slot])
    descriptors[slot] = opened


def write_mapped(fd, offset, length, is_flushed, **_):
    if os.fstat(fd).st_size == 0:
        return None
    with mmap.mmap(fd, 0) as view:
        start = offset % len(view)
        data = content(offset, min(length, len(view) - start))
        view[start : start + len(data)] = data
        if is_flushed:
            view.flush()
        return len(data)


def read_mapped(fd, **_):
    if os.fstat(fd).st_size == 0:
        return None
    with mmap.mmap(fd, 0, access=mmap.ACCESS_READ) as view:
        return digest(view)


def copy_range(fd, path, offset, length, **_):
    with open(path, "rb") as source:
        # Between file systems the kernel refuses, but all datasets are one mount.
        if os.path.dirname(os.readlink(f"/proc/self/fd/{fd}")) != os.path.dirname(os.path.realpath(path)):
            return None
        size = os.fstat(source.fileno()).st_size
        return os.copy_file_range(source.fileno(), fd, min(length, size), 0, size + offset)


OPERATIONS = {
    "setFlags": lambda fd, flags, **_: fcntl.fcntl(fd, fcntl.F_SETFL, flags_of(flags)),
    "write": lambda fd, offset, length, **_: os.write(fd, content(offset, length)),
    "writeAt": lambda fd, offset, length, **_: os.pwrite(fd, content(length, length), offset),
    "appendOnce": lambda fd, offset, length, **_: os.pwritev(fd, [content(offset, length)], offset, os.RWF_APPEND),
    "read": lambda fd, length, **_: digest(os.read(fd, length)),
    "seek": lambda fd, offset, **_: os.lseek(fd, offset, os.SEEK_SET),
    "truncate": lambda fd, offset, **_: os.ftruncate(fd, offset),
    "writeMapped": write_mapped,
    "readMapped": read_mapped,
    "copyRange": copy_range,
}


def perform(kind, slot, **operation):
    if kind == "open":
        return open_file(slot, **operation)
    fd = descriptors[slot]
    result = OPERATIONS[kind](fd, **operation)
    return [result, os.fstat(fd).st_size, os.lseek(fd, 0, os.SEEK_CUR)]


os.chdir(sys.argv[1])
for each in json.loads(sys.argv[2]):
    try:
        outcome = perform(**each)
    except OSError as error:
        outcome = errno.errorcode[error.errno]
    print(json.dumps(each), "->", outcome)
