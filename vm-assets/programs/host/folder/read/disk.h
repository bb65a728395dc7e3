#pragma once

/*
 * Reports which file system holds a folder: by its UUID where it has one, and otherwise by its type and where it is
 * mounted. A device number would not do, since it changes from one start to the next.
 */
void report_disk(const char *path);
