/* The fanotify group that reports file events in the served datasets. invalidate/changes.c interprets them. */
#pragma once
#include <stdbool.h>
#include <sys/fanotify.h>
#include <sys/types.h>

enum { NAME_EVENTS = FAN_CREATE | FAN_DELETE | FAN_MOVE, DATA_EVENTS = FAN_MODIFY | FAN_CLOSE_WRITE };

/* Creates the group. Returns a descriptor that is readable while events wait. */
int fanotify_begin(void);
/* Watches the whole dataset of a folder. The watch keeps nothing busy, and ends when the dataset is unmounted. */
bool watch_changes_in(int folder);
/* Reads waiting events. Fails with EAGAIN if there are none. */
ssize_t read_events(void *buffer, size_t size);
