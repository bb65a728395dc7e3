#pragma once
#include <stdbool.h>

/* Whether a dataset's `normalization` is none. False if ZFS does not say, since that only costs speed. */
bool keeps_names_as_given(const char *dataset);
