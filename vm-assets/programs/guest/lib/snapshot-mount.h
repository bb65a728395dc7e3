#pragma once

/* Mounts a snapshot nowhere, and returns its top folder, or -1. The mount ends with its last descriptor. */
int mount_snapshot(const char *name);
