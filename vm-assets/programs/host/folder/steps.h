/* Writes the stream's steps to standard output. */
#pragma once
#include "../../shared/folder/stream.h"
#include "../../shared/folder/tree.h"

void put_step(enum verb verb, const char *name, uint64_t number);
/* The payload is `metadata`, if that is given, and then `rest`. */
void put_step_with(enum verb verb, const char *name, uint64_t number, const struct metadata *metadata, const void *rest,
		   size_t rest_bytes);
/* Makes a folder of a tree the present one. Go to the top before going on in another tree. */
void put_way_to(const struct tree *tree, uint32_t folder);
/* Sends the records of a file from `start` to `end` that hold data. False if it could not be read. */
bool put_data(int fd, uint64_t start, uint64_t end, bool has_holes);
void put_end(void);
