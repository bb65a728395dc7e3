/* The root folders of datasets and snapshots, which are opened when needed and closed when idle. */
#pragma once
#include "filesystems.h"

/* Registers the served dataset and returns it, or null. */
struct filesystem *filesystems_begin(void);
/* Mounts a snapshot if needed, and returns it. `root` receives a reference to its root folder. */
struct filesystem *open_snapshot(struct filesystem *dataset, const char *label, struct descriptor **root);
/* Returns a reference to a file system's root folder. Fails with ESTALE once it is unmounted or destroyed. */
struct descriptor *filesystem_root(struct filesystem *filesystem);
