/* Pins keep the nodes that a request works on open until the request ends. */
#pragma once
#include "nodes.h"

struct pinned {
	uint64_t id;
	struct filesystem *filesystem;
	enum node_kind kind;
	mode_t type;
	struct descriptor *descriptor;
	/* The descriptor's number, valid only for what O_PATH allows. */
	int fd;
};

/* Opens and pins a node. Fails with ESTALE if its file is gone, which makes the host look the name up again. */
const struct pinned *pin_node(uint64_t id);
/* Whether a pinned file belongs to someone other than the mount's owner. */
bool has_pinned_foreign_file(void);
void unpin_all(void);
