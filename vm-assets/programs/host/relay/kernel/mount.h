/* Mounts without root: fusermount3 opens the FUSE device, mounts it, and sends it to the relay over a socket. */
#pragma once

/* Returns the mounted device, or -1 after fusermount3 has printed the reason. */
int mount_with_fusermount(const char *program, const char *options, const char *folder);
