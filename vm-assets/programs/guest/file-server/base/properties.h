#pragma once
#include <stdbool.h>

/* Whether a dataset's `normalization` is none. False if `zfs get` fails, which only turns caching off. */
bool has_no_normalization(const char *dataset);
