#pragma once

#include <stdbool.h>

/* Takes the stream's steps in a copy, and reports how many changes that made. `open_earlier` opens a file of the last snapshot. */
void apply_stream(int top, bool is_dataset, int (*open_earlier)(const char *path));
/* Reports each file of a sample that differs from its copy. It changes nothing. */
void compare_stream(int top);
