/* The watcher, the one thread that invalidates the host's cache when files, mounts or datasets change. */
#pragma once

/* Opens the watcher's sources of events. `control` is the socket from `listen_for_commands`. */
void watcher_prepare(int control);
void watcher_start(void);
