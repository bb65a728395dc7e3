/* The nodes that one request works on. They stay open until it ends. */
#pragma once
#include "nodes.h"

struct held {
	uint64_t id;
	struct filesystem *filesystem;
	enum node_kind kind;
	mode_t type;
	struct descriptor *descriptor;
	/* Good for O_PATH's uses only. */
	int fd;
};

/* ESTALE for a node whose file is gone, which makes the host look its name up again. */
const struct held *hold(uint64_t id);
/* Whether a held file belongs to someone other than the mount's owner. */
bool holds_foreign_file(void);
void release_held(void);
