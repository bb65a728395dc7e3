#include "tree.h"

/* An index of another format counts as lost, which costs one slow run. */
static const char FORMAT[16] = "poolbar index 1";

struct header {
	char format[sizeof FORMAT];
	uint64_t entry_bytes, name_bytes, checksum;
};

/* qsort gives its comparison no context. */
static const struct tree *sorted;

struct facts facts_of(const struct stat *status)
{
	uint64_t size = S_ISDIR(status->st_mode) ? 0 : status->st_size, room = 512 * (uint64_t)status->st_blocks;
	return (struct facts){
		.metadata = { status->st_mode, status->st_uid, status->st_gid, status->st_mtim.tv_nsec, status->st_mtim.tv_sec },
		.size = size,
		.room = room < size ? room : size,
		.inode = status->st_ino,
		.changed = (uint64_t)status->st_ctim.tv_sec * 1000000000 + status->st_ctim.tv_nsec,
	};
}

bool has_same_size_and_time(const struct facts *a, const struct facts *b)
{
	return a->size == b->size && a->metadata.modified_seconds == b->metadata.modified_seconds &&
	       a->metadata.modified_nanoseconds == b->metadata.modified_nanoseconds;
}

bool is_untouched(const struct facts *a, const struct facts *b)
{
	return a->inode == b->inode && a->changed == b->changed && a->size == b->size &&
	       !memcmp(&a->metadata, &b->metadata, sizeof a->metadata);
}

uint32_t add_entry(struct tree *tree, uint32_t parent, const char *name, struct facts facts, uint32_t flags)
{
	uint32_t index = size_of(tree);
	if (index == NONE || tree->names.length + strlen(name) >= UINT32_MAX) {
		errno = EOVERFLOW;
		fail(name);
	}
	struct entry entry = { .parent = parent, .name = tree->names.length, .flags = flags, .leader = index, .facts = facts };
	append(&tree->names, name, strlen(name) + 1);
	append(&tree->entries, &entry, sizeof entry);
	if (parent != NONE && at(tree, parent)->child_count++ == 0)
		at(tree, parent)->first_child = index;
	return index;
}

static int by_name(const void *a, const void *b)
{
	const char *names = sorted->names.bytes;
	return strcmp(names + ((const struct entry *)a)->name, names + ((const struct entry *)b)->name);
}

void sort_children(struct tree *tree, uint32_t folder)
{
	sorted = tree;
	qsort(at(tree, at(tree, folder)->first_child), at(tree, folder)->child_count, sizeof(struct entry), by_name);
}

uint32_t find_child(const struct tree *tree, uint32_t folder, const char *name)
{
	if (folder == NONE)
		return NONE;
	uint32_t low = at(tree, folder)->first_child, high = low + at(tree, folder)->child_count;
	while (low < high) {
		uint32_t middle = low + (high - low) / 2;
		int order = strcmp(name, name_of(tree, middle));
		if (order == 0)
			return at(tree, middle)->flags & ABSENT ? NONE : middle;
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return NONE;
}

static void add_segment(struct buffer *path, const char *name)
{
	append(path, "/", path->length > 0);
	append(path, name, strlen(name));
}

static void add_path(struct buffer *path, const struct tree *tree, uint32_t index)
{
	if (index == TOP)
		return;
	add_path(path, tree, at(tree, index)->parent);
	add_segment(path, name_of(tree, index));
}

const char *path_of(const struct tree *tree, uint32_t index, const char *name)
{
	static struct buffer path;
	path.length = 0;
	add_path(&path, tree, index);
	if (name)
		add_segment(&path, name);
	append(&path, "", 1);
	return path.bytes;
}

static int by_inode(const void *a, const void *b)
{
	uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;
	uint64_t one = at(sorted, first)->facts.inode, other = at(sorted, second)->facts.inode;
	return one != other ? (one > other) - (one < other) : (first > second) - (first < second);
}

void find_leaders(struct tree *tree)
{
	uint32_t *linked = allocate(size_of(tree), sizeof *linked), count = 0;
	for (uint32_t index = 0; index < size_of(tree); index++) {
		at(tree, index)->leader = index;
		if ((at(tree, index)->flags & (LINKED | ABSENT)) == LINKED)
			linked[count++] = index;
	}
	sorted = tree;
	qsort(linked, count, sizeof *linked, by_inode);
	for (uint32_t next = 1; next < count; next++) {
		struct entry *entry = at(tree, linked[next]), *before = at(tree, linked[next - 1]);
		/* An entry that was kept from an earlier run may have an inode number that another file has taken. */
		if (entry->facts.inode == before->facts.inode && has_same_size_and_time(&entry->facts, &before->facts) &&
		    entry->facts.metadata.mode == before->facts.metadata.mode)
			entry->leader = before->leader;
	}
	free(linked);
}

/* Fletcher's sum over words, which is enough to notice a torn file. */
static uint64_t checksum_of(const struct buffer *buffer)
{
	uint64_t sum = 1, sum_of_sums = 0;
	size_t done = 0;
	for (uint32_t word; done + sizeof word <= buffer->length; done += sizeof word) {
		memcpy(&word, buffer->bytes + done, sizeof word);
		sum_of_sums += sum += word;
	}
	for (; done < buffer->length; done++)
		sum_of_sums += sum += (unsigned char)buffer->bytes[done];
	return sum ^ sum_of_sums << 1;
}

static struct header header_of(const struct tree *tree)
{
	struct header header = { "", tree->entries.length, tree->names.length,
				 checksum_of(&tree->entries) + 3 * checksum_of(&tree->names) };
	memcpy(header.format, FORMAT, sizeof FORMAT);
	return header;
}

bool save_tree(const struct tree *tree, int fd)
{
	for (uint32_t index = 0; index < size_of(tree); index++)
		at(tree, index)->flags &= SAVED_FLAGS;
	struct header header = header_of(tree);
	return write_all(fd, &header, sizeof header) && write_all(fd, tree->entries.bytes, tree->entries.length) &&
	       write_all(fd, tree->names.bytes, tree->names.length);
}

/* The host also loads trees that the guest made, so it trusts no number in them. */
static bool is_sound(const struct tree *tree)
{
	uint32_t size = size_of(tree);
	uint16_t *depths = allocate(size, sizeof *depths);
	bool holds = size > 0 && tree->names.length > 0 && tree->names.bytes[tree->names.length - 1] == 0;
	for (uint32_t index = 0; holds && index < size; index++) {
		const struct entry *entry = at(tree, index);
		holds = entry->name < tree->names.length && entry->leader <= index &&
			(uint64_t)entry->first_child + entry->child_count <= size &&
			(index == TOP || (entry->parent < index && (depths[index] = depths[entry->parent] + 1) <= MAX_DEPTH));
	}
	free(depths);
	return holds;
}

static bool read_into(struct buffer *buffer, int fd, uint64_t length, uint64_t offset)
{
	return read_at(fd, extend(buffer, length), length, offset) == (ssize_t)length;
}

bool load_tree(struct tree *tree, const char *path)
{
	struct header stored;
	struct stat status;
	int fd = open(path, O_RDONLY);
	if (fd < 0)
		return false;
	bool is_whole = !fstat(fd, &status) && read_at(fd, &stored, sizeof stored, 0) == sizeof stored &&
			stored.entry_bytes <= (uint64_t)status.st_size && stored.name_bytes <= (uint64_t)status.st_size &&
			read_into(&tree->entries, fd, stored.entry_bytes, sizeof stored) &&
			read_into(&tree->names, fd, stored.name_bytes, sizeof stored + stored.entry_bytes);
	close(fd);
	struct header actual = header_of(tree);
	return is_whole && !memcmp(&stored, &actual, sizeof stored) && is_sound(tree);
}
