/*
 * Pairs the folder's entries with those that the copy has. It reads no file. Contents are always compared before they
 * are written, so a wrong pair costs space, and never makes a wrong copy.
 */
#pragma once
#include "../../shared/folder/tree.h"

struct plan {
	struct tree *copy, *folder;
	/* For each of the folder's entries, the copy's entry that becomes it, and the other way round. NONE if none. */
	uint32_t *from, *to;
	/* The copy's files, and those of them that the folder has under no name. */
	uint64_t earlier_files, lost_files;
};

/* The folder's tree gains what the copy has of its unreadable parts. */
struct plan make_plan(struct tree *copy, struct tree *folder);

/* These take an entry of the folder. */
bool is_moved(const struct plan *plan, uint32_t index);
bool needs_reading(const struct plan *plan, uint32_t index);
/* Whether its pair really is an earlier state of it, and so may stand in for it. */
bool has_earlier_copy(const struct plan *plan, uint32_t index);
/* Makes it describe its earlier copy. */
void keep_earlier_copy(const struct plan *plan, uint32_t index);

/*
 * Turns the guest's listing of a copy into a tree to plan from. What no run has touched since the snapshot takes its
 * facts from that snapshot's index, and all else is in doubt. `snapshot` and `index` may be empty.
 */
void adopt_listing(struct tree *listing, const struct tree *snapshot, const struct tree *index);
