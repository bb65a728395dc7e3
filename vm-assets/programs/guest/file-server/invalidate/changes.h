/* What others in the guest do to files: commands, restores, NFS clients, the server of another mount. */
#pragma once
#include "../base/server.h"

/* Returns the descriptor on which changes arrive. */
int changes_begin(void);
/* Watches the whole dataset of a folder. That keeps nothing busy, and ends when it is unmounted. */
bool watch_changes_in(int folder);
/* Marks what the host must forget for all changes so far. */
void mark_changes(void);
