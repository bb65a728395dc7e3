/*
 * The `snapshot names` and `snapshot changes` commands, which walk a folder in all sources at once.
 *
 * For each interval they print the numbers of its first and last source, the file's type, inode, size, blocks and time,
 * its path, and a zero byte.
 */
#pragma once

void print_names(const char *folder, const char *text);
void print_changes(const char *folder, int depth);
