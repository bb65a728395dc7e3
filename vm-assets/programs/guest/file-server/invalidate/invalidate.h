/*
 * Invalidates the host's cache, in two steps. The `invalidate_` functions queue work under the `tables` lock, and
 * `send_invalidations` sends it without the lock, because the host may wait for a request that needs it. Only the
 * watcher's thread calls these functions.
 */
#pragma once
#include "../inodes/nodes.h"

void invalidate_attributes(struct node *node);
/* Invalidates a node's data and attributes. A folder's data is its listing. */
void invalidate_contents(struct node *node);
void invalidate_name(const struct name *name);
void invalidate_names_in(const struct node *folder);
void invalidate_stale_filesystems(void);
/* Invalidates the attributes of new files, whose block counts change when the pool syncs. */
void invalidate_unsettled_files(void);
/* Evicts the oldest names beyond the limit. The host then forgets their nodes. */
void invalidate_surplus_names(size_t limit);

void send_invalidations(void);
