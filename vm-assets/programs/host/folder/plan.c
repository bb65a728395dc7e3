#include "plan.h"

/* What two entries must share to be paired. */
enum { BY_INODE = 1, BY_SIZE_AND_TIME = 2, BY_NAME = 4 };

struct key {
	uint64_t hash;
	uint32_t index;
};

static void pair(struct plan *plan, uint32_t index, uint32_t earlier)
{
	plan->from[index] = earlier;
	plan->to[earlier] = index;
}

static bool is_leader(const struct tree *tree, uint32_t index)
{
	return at(tree, index)->leader == index && !(at(tree, index)->flags & ABSENT);
}

static uint64_t mix(uint64_t hash, uint64_t value)
{
	hash = (hash ^ value) * 0x9e3779b97f4a7c15;
	return hash ^ hash >> 29;
}

static int by_hash(const void *first, const void *second)
{
	const struct key *a = first, *b = second;
	return a->hash != b->hash ? (a->hash > b->hash) - (a->hash < b->hash) : (a->index > b->index) - (a->index < b->index);
}

/* The sorted keys of a tree's folders, or else of its other entries, that have no pair yet. */
static struct buffer keys_of(const struct tree *tree, const uint32_t *pairs, bool of_folders, int by)
{
	struct buffer keys = { 0 };
	for (uint32_t index = 0; index < size_of(tree); index++) {
		const struct facts *facts = &at(tree, index)->facts;
		bool says_enough = by & BY_INODE ? facts->inode != 0 : facts->size > 0;
		if (pairs[index] != NONE || !is_leader(tree, index) || (type_of(tree, index) == S_IFDIR) != of_folders || !says_enough)
			continue;
		uint64_t hash = mix(type_of(tree, index), by & BY_INODE ? facts->inode : 0);
		if (by & BY_SIZE_AND_TIME)
			hash = mix(mix(mix(hash, facts->size), facts->metadata.modified_seconds), facts->metadata.modified_nanoseconds);
		for (const char *letter = by & BY_NAME ? name_of(tree, index) : ""; *letter; letter++)
			hash = mix(hash, *letter);
		append(&keys, &(struct key){ hash, index }, sizeof(struct key));
	}
	if (keys.length > 0)
		qsort(keys.bytes, keys.length / sizeof(struct key), sizeof(struct key), by_hash);
	return keys;
}

static void pair_alike(struct plan *plan, bool of_folders, int by)
{
	struct buffer olds = keys_of(plan->copy, plan->to, of_folders, by), news = { 0 };
	if (olds.length > 0)
		news = keys_of(plan->folder, plan->from, of_folders, by);
	for (size_t old_at = 0, new_at = 0; old_at < olds.length && new_at < news.length;) {
		struct key old = *(struct key *)(olds.bytes + old_at), new = *(struct key *)(news.bytes + new_at);
		if (old.hash == new.hash && type_of(plan->copy, old.index) == type_of(plan->folder, new.index))
			pair(plan, new.index, old.index);
		old_at += old.hash <= new.hash ? sizeof old : 0;
		new_at += new.hash <= old.hash ? sizeof new : 0;
	}
	free(olds.bytes);
	free(news.bytes);
}

/* The copy's entry of the same name in the same folder, if it has no pair yet. */
static uint32_t free_namesake(const struct plan *plan, uint32_t index)
{
	uint32_t earlier = find_child(plan->copy, plan->from[at(plan->folder, index)->parent], name_of(plan->folder, index));
	uint32_t type = type_of(plan->folder, index);
	return earlier != NONE && plan->to[earlier] == NONE && (!type || type == type_of(plan->copy, earlier)) ? earlier : NONE;
}

static void pair_namesakes(struct plan *plan, bool must_be_alike)
{
	for (uint32_t index = 1; index < size_of(plan->folder); index++) {
		uint32_t earlier = plan->from[index] == NONE && is_leader(plan->folder, index) ? free_namesake(plan, index) : NONE;
		if (earlier == NONE || !is_leader(plan->copy, earlier))
			continue;
		const struct facts *old = &at(plan->copy, earlier)->facts, *new = &at(plan->folder, index)->facts;
		if (!must_be_alike || old->inode == new->inode || has_same_size_and_time(old, new))
			pair(plan, index, earlier);
	}
}

bool has_earlier_copy(const struct plan *plan, uint32_t index)
{
	uint32_t earlier = plan->from[index];
	if (earlier == NONE)
		return false;
	const struct facts *old = &at(plan->copy, earlier)->facts, *new = &at(plan->folder, index)->facts;
	if (old->inode == new->inode && has_same_size_and_time(old, new))
		return true;
	while (index != TOP && earlier != TOP && !strcmp(name_of(plan->folder, index), name_of(plan->copy, earlier))) {
		index = at(plan->folder, index)->parent;
		earlier = at(plan->copy, earlier)->parent;
	}
	return index == TOP && earlier == TOP;
}

void keep_earlier_copy(const struct plan *plan, uint32_t index)
{
	const struct entry *earlier = at(plan->copy, plan->from[index]);
	at(plan->folder, index)->facts = earlier->facts;
	at(plan->folder, index)->flags = (earlier->flags & SAVED_FLAGS) | KEPT;
}

/* An entry that was not read keeps its earlier copy, or has none. */
static void settle_unread(struct plan *plan, uint32_t index)
{
	if (has_earlier_copy(plan, index))
		return keep_earlier_copy(plan, index);
	if (plan->from[index] != NONE)
		plan->to[plan->from[index]] = NONE;
	plan->from[index] = NONE;
	at(plan->folder, index)->flags = ABSENT;
}

static void keep_children(struct plan *plan, uint32_t index)
{
	const struct entry *earlier = at(plan->copy, plan->from[index]);
	for (uint32_t child = earlier->first_child; child < earlier->first_child + earlier->child_count; child++) {
		const struct entry *entry = at(plan->copy, child);
		if (!(entry->flags & ABSENT) && plan->to[child] == NONE)
			add_entry(plan->folder, index, name_of(plan->copy, child), entry->facts, (entry->flags & SAVED_FLAGS) | KEPT);
	}
}

/* The loop also visits the children that it adds. */
static void pair_folders(struct plan *plan)
{
	struct tree *folder = plan->folder;
	pair(plan, TOP, TOP);
	pair_alike(plan, true, BY_INODE);
	for (uint32_t index = 1; index < size_of(folder); index++) {
		uint32_t type = type_of(folder, index);
		if (type != S_IFDIR && type != 0)
			continue;
		uint32_t earlier = plan->from[index] == NONE ? free_namesake(plan, index) : NONE;
		if (earlier != NONE)
			pair(plan, index, earlier);
		if (at(folder, index)->flags & (UNREAD | KEPT))
			settle_unread(plan, index);
		if (type_of(folder, index) != S_IFDIR && plan->from[index] != NONE) {
			/* It could not be described, and was no folder. It is paired with the other files. */
			plan->to[plan->from[index]] = NONE;
			plan->from[index] = NONE;
		} else if (at(folder, index)->flags & KEPT) {
			keep_children(plan, index);
		}
	}
}

/* A link stays only if it already leads to its leader's file. A symlink or pipe that is read may be made anew. */
static void pair_links(struct plan *plan)
{
	for (uint32_t index = 1; index < size_of(plan->folder); index++) {
		uint32_t leader = at(plan->folder, index)->leader;
		if (leader == index)
			continue;
		if (at(plan->folder, leader)->flags & ABSENT)
			at(plan->folder, index)->flags = ABSENT;
		uint32_t earlier = plan->from[leader] == NONE ? NONE : free_namesake(plan, index);
		bool may_stay = type_of(plan->folder, index) == S_IFREG || !needs_reading(plan, leader);
		if (earlier != NONE && at(plan->copy, earlier)->leader == plan->from[leader] && may_stay)
			pair(plan, index, earlier);
	}
}

static void count_lost_files(struct plan *plan)
{
	for (uint32_t index = 1; index < size_of(plan->copy); index++) {
		if (!is_leader(plan->copy, index) || type_of(plan->copy, index) == S_IFDIR || at(plan->copy, index)->flags & SIDECAR)
			continue;
		plan->earlier_files++;
		plan->lost_files += plan->to[index] == NONE;
	}
}

static uint32_t *unpaired(size_t count)
{
	return memset(allocate(count, sizeof(uint32_t)), 0xff, count * sizeof(uint32_t));
}

struct plan make_plan(struct tree *copy, struct tree *folder)
{
	struct plan plan = { copy, folder, unpaired((size_t)size_of(folder) + size_of(copy)), unpaired(size_of(copy)) };
	for (uint32_t index = 0; index < size_of(folder); index++)
		at(folder, index)->leader = index;
	pair_folders(&plan);
	find_leaders(folder);
	/* From the surest sign to the weakest. An inode alone comes last, since a new file often takes a freed one. */
	pair_namesakes(&plan, true);
	pair_alike(&plan, false, BY_INODE | BY_SIZE_AND_TIME);
	pair_alike(&plan, false, BY_SIZE_AND_TIME | BY_NAME);
	pair_alike(&plan, false, BY_SIZE_AND_TIME);
	pair_namesakes(&plan, false);
	count_lost_files(&plan);
	pair_alike(&plan, false, BY_INODE);
	for (uint32_t index = 1; index < size_of(folder); index++)
		if (at(folder, index)->flags & (UNREAD | KEPT) && is_leader(folder, index) && type_of(folder, index) != S_IFDIR)
			settle_unread(&plan, index);
	pair_links(&plan);
	return plan;
}

bool is_moved(const struct plan *plan, uint32_t index)
{
	uint32_t earlier = plan->from[index];
	return index != TOP && earlier != NONE &&
	       (at(plan->copy, earlier)->parent != plan->from[at(plan->folder, index)->parent] ||
		strcmp(name_of(plan->copy, earlier), name_of(plan->folder, index)));
}

bool needs_reading(const struct plan *plan, uint32_t index)
{
	const struct entry *entry = at(plan->folder, index);
	if (entry->flags & (KEPT | ABSENT) || entry->leader != index)
		return false;
	if (plan->from[index] == NONE)
		return true;
	const struct entry *earlier = at(plan->copy, plan->from[index]);
	return earlier->flags & DOUBTFUL || !is_untouched(&earlier->facts, &entry->facts);
}

/* For each of a tree's entries, the other tree's of the same path and type. */
static uint32_t *same_paths(const struct tree *tree, const struct tree *other)
{
	uint32_t *same = unpaired(size_of(tree));
	same[TOP] = size_of(other) > 0 ? TOP : NONE;
	for (uint32_t index = 1; index < size_of(tree); index++) {
		uint32_t found = find_child(other, same[at(tree, index)->parent], name_of(tree, index));
		same[index] = found != NONE && type_of(other, found) == type_of(tree, index) ? found : NONE;
	}
	return same;
}

void adopt_listing(struct tree *listing, const struct tree *snapshot, const struct tree *saved)
{
	uint32_t *in_snapshot = same_paths(listing, snapshot), *in_index = same_paths(listing, saved);
	for (uint32_t index = 0; index < size_of(listing); index++) {
		struct entry *entry = at(listing, index);
		const struct entry *known = in_index[index] == NONE ? NULL : at(saved, in_index[index]);
		bool is_whole = in_snapshot[index] != NONE && is_untouched(&entry->facts, &at(snapshot, in_snapshot[index])->facts);
		if (is_whole && known) {
			entry->facts = known->facts;
			entry->flags = known->flags;
			continue;
		}
		entry->facts.inode = known ? known->facts.inode : 0;
		entry->flags = DOUBTFUL | (is_whole ? 0 : TOUCHED) | (in_snapshot[index] == NONE ? NOT_IN_SNAPSHOT : 0);
	}
	free(in_snapshot);
	free(in_index);
}
