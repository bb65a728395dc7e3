/* Patterns in gitignore's syntax. The last one that matches decides. */
#pragma once
#include "../../../shared/folder/tree.h"

void add_pattern(const char *text);
bool is_excluded(const struct tree *tree, uint32_t folder, const char *name, bool is_folder);
