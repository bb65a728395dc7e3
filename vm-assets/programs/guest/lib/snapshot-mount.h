#pragma once

/* Mounts a snapshot detached, and returns its root folder, or -1. The mount ends with its last descriptor. */
int mount_snapshot(const char *name);
