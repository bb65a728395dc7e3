/*
 * The queue through which a worker asks the watcher to have cached names checked again. Any thread may add to it and
 * wake the watcher, also with the `tables` lock held.
 */
#pragma once
#include <stdint.h>

/* Creates the queue. Returns a descriptor that is readable from `wake_watcher` until `clear_wake_ups`, or -1. */
int recheck_queue_begin(void);
void wake_watcher(void);
void clear_wake_ups(void);

/* Queues all names in a folder. */
void queue_folder_recheck(uint64_t folder_id);
void queue_name_recheck(uint64_t folder_id, const char *name);
/* Empties the queue into `recheck`, whose `name` is empty for a whole folder. */
void drain_rechecks(void (*recheck)(uint64_t folder_id, const char *name));
