#pragma once
#include "../../shared/folder/tree.h"

/* Sends a random choice of the index's files that have not changed since, for the guest to compare. */
void send_sample(const struct tree *index);
