"""Makes some random changes to a tree of datasets, in the guest. Arguments: its top, its folder, a seed."""
import os
import random
import subprocess
import sys

top, folder, seed = sys.argv[1:]
chance = random.Random(seed)
NAMES = ['a', 'b', 'c']
# Nothing is written to these, so backups skip them. Only a property changes.
IDLE = (top + '/idle', top + '/safe')


def zfs(*words):
    # ZFS refuses some of what chance asks for, such as a name that is taken. That changes nothing.
    refused = subprocess.run(['zfs', *words], capture_output=True).returncode
    print('refused:' if refused else 'done:', *words)


def write(dataset):
    path = os.path.join(folder + dataset[len(top):], 'f%d' % chance.randrange(3))
    # A rollback can take a child's folder away.
    if not os.path.isdir(os.path.dirname(path)):
        return
    with open(path, 'wb') as file:
        file.write(chance.randbytes(chance.randrange(200_000)))


for _ in range(8):
    listed = subprocess.check_output(['zfs', 'list', '-Hro', 'name,origin', '-t', 'filesystem,snapshot', top], text=True)
    rows = [line.split('\t') for line in listed.splitlines() if not line.startswith(IDLE)]
    datasets = [name for name, _ in rows if '@' not in name]
    snapshots = [name for name, _ in rows if '@' in name]
    clones = [name for name, origin in rows if origin != '-']
    dataset = chance.choice(datasets)
    child = chance.choice(datasets[1:] or [top + '/a'])
    snapshot = chance.choice(snapshots or [top + '@s0'])
    new = chance.choice(datasets) + '/' + chance.choice(NAMES)
    changes = [
        ['snapshot', '%s@s%d' % (dataset, chance.randrange(2))],
        ['create', '-o', 'note:n=%d' % chance.randrange(9), new],
        ['set', 'compression=' + chance.choice(['off', 'zstd']), dataset],
        ['set', 'note:idle=%d' % chance.randrange(9), IDLE[0]],
        ['inherit', 'note:n', dataset],
        ['rename', child, new],
        ['clone', snapshot, new],
        ['clone', snapshot, new],
        ['destroy', '-r', child],
        ['destroy', snapshot],
        ['rollback', '-r', snapshot],
    ]
    changes += [['promote', chance.choice(clones)]] * 3 if clones else []
    write(dataset)
    zfs(*chance.choice(changes))
