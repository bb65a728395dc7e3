/* Extended attributes, on Linux and on a Mac. A set of them is packed as a row of: value's length, name, value. */
#pragma once
#include "base.h"

struct attribute {
	const char *name, *value;
	uint32_t length;
};

/* Replaces `packed` with a file's attributes that a backup keeps. */
bool read_attributes(int fd, struct buffer *packed);
/* Whether an entry of the working folder has any of those. */
bool has_attributes(const char *name);
/* Takes the first attribute off a packed set. False at its end. */
bool next_attribute(const char **packed, const char *end, struct attribute *attribute);
bool set_attribute(int fd, const struct attribute *attribute);
