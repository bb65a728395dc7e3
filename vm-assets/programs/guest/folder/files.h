/* Brings one file of the copy up to date. It writes only what differs, so that a snapshot shares all the rest. */
#pragma once
#include "../../shared/folder/tree.h"

/* Counts the writes of any kind. */
extern uint64_t changes;
/* Counts a write to a name in the present folder, or exits if it failed. */
void must_change(bool has_failed, const char *name);

void begin_file(const char *name, bool is_new, uint32_t mode);
void write_data(const char *bytes, size_t length, uint64_t offset);
void finish_file(uint64_t size, const struct metadata *metadata, const char *attributes, size_t attribute_bytes);
/* Finishes it as a copy of another file. */
void finish_file_as(int original);
/* With NULL for `attributes`, those stay. */
void set_metadata(int fd, const char *name, const struct metadata *metadata, const char *attributes, size_t attribute_bytes);
/* The same for a symlink or a pipe, which is not opened. */
void set_metadata_of_name(const char *name, const struct metadata *metadata);
