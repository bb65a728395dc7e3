"""Usage: change FOLDER SEED COUNT makes random changes to a tree. describe FOLDER... prints all that a backup keeps."""
import hashlib, os, random, shutil, stat, sys

NAMES = [b'a', b'b', b'c', b'A', b'caf\xc3\xa9', b'cafe\xcc\x81', b'latin\xe9', b'two\nlines', b'-rf']
RECORD = 128 << 10


def entries(top):
    found = []
    for name in sorted(os.listdir(top)):
        path = os.path.join(top, name)
        found.append(path)
        if stat.S_ISDIR(os.lstat(path).st_mode):
            found += entries(path)
    return found


def describe(top):
    first_names = {}
    for path in [top] + entries(top):
        status, name = os.lstat(path), path[len(top):]
        facts = [name, oct(status.st_mode), status.st_mtime_ns, status.st_uid]
        if not stat.S_ISFIFO(status.st_mode):
            facts.append(first_names.setdefault(status.st_ino, name))
        if stat.S_ISLNK(status.st_mode):
            facts.append(os.readlink(path))
        elif not stat.S_ISFIFO(status.st_mode):
            facts.append(sorted((key, os.getxattr(path, key)) for key in os.listxattr(path) if 'security' not in key))
        if stat.S_ISREG(status.st_mode):
            facts.append(hashlib.sha256(open(path, 'rb').read()).hexdigest()[:16])
        print(*facts)


def change(top, chance):
    everything = entries(top)
    of_kind = lambda test: [path for path in everything if test(os.lstat(path).st_mode)]
    folders, files = [top] + of_kind(stat.S_ISDIR), of_kind(stat.S_ISREG)
    place = os.path.join(chance.choice(folders), chance.choice(NAMES))
    one, other = (chance.choice(everything or [place]) for _ in range(2))
    file = chance.choice(files or [None])
    is_inside = lambda path, folder: (path + b'/').startswith(folder + b'/')
    size = chance.choice([0, 1, 100, 5000, RECORD, RECORD + 1, 3 * RECORD - 7])

    def remove(path):
        if os.path.lexists(path):
            shutil.rmtree(path) if stat.S_ISDIR(os.lstat(path).st_mode) else os.unlink(path)

    def write(path, mode, offset=0):
        with open(path, mode) as opened:
            opened.seek(offset)
            opened.write(chance.randbytes(size))

    def make(path):
        kind = chance.choice(['file'] * 4 + ['folder'] * 3 + ['symlink', 'pipe'])
        if kind == 'file': write(path, 'wb')
        if kind == 'folder': os.mkdir(path)
        if kind == 'symlink': os.symlink(chance.choice(NAMES), path)
        if kind == 'pipe': os.mkfifo(path)

    verb = chance.choice(['make'] * 6 + ['rename', 'link'] * 2 + [
        'write', 'append', 'truncate', 'hole', 'save', 'sly', 'swap', 'invert', 'kind', 'chmod', 'tag', 'remove'])
    is_free = not os.path.lexists(place)
    if verb == 'make' or not file:
        if is_free: make(place)
    elif verb == 'write': write(file, 'r+b', chance.randrange(5 * RECORD))
    elif verb == 'append': write(file, 'ab')
    elif verb == 'truncate': os.truncate(file, chance.randrange(4 * RECORD))
    elif verb == 'hole':
        length = os.path.getsize(file)
        os.truncate(file, length // 3)
        os.truncate(file, length)
    elif verb == 'save':
        shutil.copy2(file, top + b'/saving')
        write(top + b'/saving', 'r+b')
        os.rename(top + b'/saving', file)
    elif verb == 'sly':
        before = os.stat(file)
        size = min(size, before.st_size)
        write(file, 'r+b')
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif verb == 'rename':
        if is_free and not is_inside(place, one): os.rename(one, place)
    elif verb == 'swap':
        if not is_inside(one, other) and not is_inside(other, one):
            for old, new in [(one, top + b'/aside'), (other, one), (top + b'/aside', other)]: os.rename(old, new)
    elif verb == 'invert':
        inner = chance.choice(folders)
        outer = os.path.dirname(inner)
        if inner != top and outer != top:
            os.rename(inner, top + b'/aside')
            os.rename(outer, top + b'/aside/outer%d' % chance.randrange(10 ** 9))
            os.rename(top + b'/aside', outer)
    elif verb == 'link':
        if is_free and one not in folders: os.link(one, place, follow_symlinks=False)
    elif verb == 'kind':
        remove(one)
        make(one)
    elif verb == 'chmod':
        chosen = chance.choice(files + folders)
        os.chmod(chosen, 0o700 | chance.choice([0, 0o55, 0o77, 0o2050]))
    elif verb == 'tag':
        chosen, key = chance.choice(files + folders), chance.choice(['user.one', 'user.two'])
        os.removexattr(chosen, key) if key in os.listxattr(chosen) else os.setxattr(chosen, key, chance.randbytes(9))
    elif verb == 'remove': remove(one)


if sys.argv[1] == 'describe':
    for folder in sys.argv[2:]: describe(os.fsencode(folder))
else:
    chance = random.Random(sys.argv[3])
    for _ in range(int(sys.argv[4])): change(os.fsencode(sys.argv[2]), chance)
