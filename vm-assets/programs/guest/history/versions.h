/* The `snapshot versions` command. */
#pragma once

/* Prints a line for each version of one file: its last snapshot, type, size, time, hash, first snapshot and inode. */
void print_versions(const char *path);
