/* The `._` files in which a Mac keeps attributes on a file system that has none of its own. */
#pragma once
#include "../../../shared/folder/base.h"

/* Replaces `contents` with the file for a packed set of attributes. */
bool pack_apple_double(const struct buffer *attributes, struct buffer *contents);
/* Gives each entry below a folder the attributes of its `._` file, and removes that. */
void unpack_sidecars(const char *path);
