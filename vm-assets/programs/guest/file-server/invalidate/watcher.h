/* The thread that keeps the host's cache true. Any thread may call these, also with the `tables` lock held. */
#pragma once
#include "../base/server.h"

/* `control` is a listening socket, for control.c's commands. */
void watcher_prepare(int control);
void watcher_start(void);
void wake_watcher(void);

/* The host is soon told to check a folder's names again, or one of them. */
void doubt_node(uint64_t folder_id);
void doubt_name(uint64_t folder_id, const char *name);

/* How many names the host may remember. Each costs the guest about 400 bytes. */
size_t name_limit(void);
