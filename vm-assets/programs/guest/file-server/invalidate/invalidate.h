/*
 * Makes the host forget. The `mark_` functions note what, under the `tables` lock. Telling it can wait for a
 * request that needs the lock, so `forget_marked` does that afterwards. Only the watcher's thread uses these.
 */
#pragma once
#include "../inodes/nodes.h"

void mark_attributes(struct node *node);
/* Its attributes too. A folder's contents are its listing. */
void mark_contents(struct node *node);
void mark_name(const struct name *name);
void mark_names_in(const struct node *folder);
void mark_doubted_filesystems(void);
/* Drops the oldest names beyond the limit. The host then lets go of their nodes. */
void mark_surplus_names(size_t limit);

void forget_marked(void);
