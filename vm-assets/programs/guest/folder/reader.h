/* Reads the stream's steps from standard input, and keeps the present folder. */
#pragma once
#include "../../shared/folder/base.h"
#include "../../shared/folder/stream.h"

/* It holds until the next step is read. */
struct arrival {
	struct step step;
	const char *name, *payload;
};

void begin_reading(int top);
/* Takes ENTER and LEAVE itself. A stream that ends before its END fails. */
struct arrival next_step(void);
/* -1 if it could not be entered. */
int present_folder(void);
bool is_at_top(void);
/* The path of a name in the present folder. It holds until the next call. */
const char *path_here(const char *name);
