"""Usage: fresh-attributes.py MOUNT OTHER_VIEW

Makes a file in a folder, so that the relay knows the attributes of both, and at once changes something. What the mount
then shows must be what another view of the dataset shows, which has never seen either.
"""
import os
import sys

mount, view = sys.argv[1:]

CHANGES = {
    "nothing": lambda fd: None,
    "write": lambda fd: os.write(fd, b"more"),
    "truncate": lambda fd: os.ftruncate(fd, 1),
    "reopen": lambda fd: os.close(os.open("d/f", os.O_WRONLY | os.O_TRUNC)),
    "chmod": lambda fd: (os.fchmod(fd, 0o600), os.chmod("d", 0o751)),
    "utime": lambda fd: os.utime(fd, (1, 1)),
    "link": lambda fd: os.link("d/f", "d/g"),
    "unlink": lambda fd: os.unlink("d/f"),
    "mkdir": lambda fd: os.mkdir("d/e"),
    "rename": lambda fd: os.rename("d/f", "d/g"),
    "replace": lambda fd: (os.rename("d", "e"), os.mkdir("d")),
    "rmdir": lambda fd: (os.unlink("d/f"), os.rmdir("d")),
}


def status(path):
    try:
        found = os.stat(path)
    except FileNotFoundError:
        return None
    return found.st_ino, found.st_mode, found.st_nlink, found.st_size, found.st_mtime_ns, found.st_ctime_ns


agreed = 0
for name, change in CHANGES.items():
    os.mkdir(f"{mount}/{name}")
    other = os.path.abspath(f"{view}/{name}")
    start = os.getcwd()
    os.chdir(f"{mount}/{name}")
    # The second attempt looks the folder up.
    for attempt in range(2):
        os.makedirs("d", exist_ok=True)
    fd = os.open("d/f", os.O_CREAT | os.O_WRONLY)
    os.write(fd, b"text")
    change(fd)
    if status("d"):
        os.makedirs("d", exist_ok=True)
    for path, shown in {path: status(path) for path in ("d", "d/f")}.items():
        assert shown == status(f"{other}/{path}"), (name, path, shown, status(f"{other}/{path}"))
        agreed += 1
    os.close(fd)
    os.chdir(start)
print(agreed, "agree")
