#include "apple-double.h"

#include <limits.h>

#include "../../../shared/folder/attributes.h"
#include "../../../shared/folder/walk.h"
#include "source.h"

/* Where things lie in the file. Its Finder info grows to hold the other attributes. All numbers are big-endian. */
enum {
	VERSION_AT = 4,
	FILLER_AT = 8,
	PART_COUNT_AT = 24,
	PARTS_AT = 26,
	PART_BYTES = 12,
	FINDER_INFO_AT = 50,
	FINDER_INFO_BYTES = 32,
	ATTRIBUTES_AT = 84,
	TOTAL_BYTES_AT = 92,
	VALUES_START_AT = 96,
	VALUES_BYTES_AT = 100,
	ATTRIBUTE_COUNT_AT = 118,
	ROWS_AT = 120,
	ROW_NAME_BYTES_AT = 10,
	ROW_NAME_AT = 11,
};
enum { MAGIC = 0x00051607, VERSION = 0x00020000, ATTRIBUTES_MAGIC = 0x41545452, RESOURCE_FORK_PART = 2, FINDER_INFO_PART = 9 };
enum { MAX_NAME_BYTES = 128, MAX_FILE_BYTES = 256 << 20 };

/* On Linux, which runs this code in tests, a Mac's attributes are the user's. */
#ifdef __APPLE__
#define PREFIX ""
#else
#define PREFIX "user."
#endif
static const char FINDER_INFO[] = "com.apple.FinderInfo", RESOURCE_FORK[] = "com.apple.ResourceFork";

static void put_number(struct buffer *contents, size_t offset, int bytes, uint32_t number)
{
	for (; bytes > 0; number >>= 8)
		contents->bytes[offset + --bytes] = number;
}

/* Past the end, it reads zeros. */
static uint32_t number_at(const struct buffer *contents, uint64_t offset, int bytes)
{
	uint32_t number = 0;
	for (; bytes > 0; bytes--, offset++)
		number = number << 8 | (offset < contents->length ? (unsigned char)contents->bytes[offset] : 0);
	return number;
}

static size_t row_bytes(size_t name_bytes)
{
	return (ROW_NAME_AT + name_bytes + 3) & ~3;
}

static void put_part(struct buffer *contents, int number, uint32_t kind, uint32_t offset, uint32_t length)
{
	put_number(contents, PARTS_AT + number * PART_BYTES, 4, kind);
	put_number(contents, PARTS_AT + number * PART_BYTES + 4, 4, offset);
	put_number(contents, PARTS_AT + number * PART_BYTES + 8, 4, length);
}

bool pack_apple_double(const struct buffer *attributes, struct buffer *contents)
{
	static struct buffer values;
	struct attribute each, fork = { 0 };
	uint32_t count = 0;
	contents->length = values.length = 0;
	memset(extend(contents, ROWS_AT), 0, ROWS_AT);
	for (const char *rest = attributes->bytes; next_attribute(&rest, attributes->bytes + attributes->length, &each);) {
		if (strncmp(each.name, PREFIX, strlen(PREFIX)))
			continue;
		const char *name = each.name + strlen(PREFIX);
		size_t row = contents->length, name_bytes = strlen(name) + 1;
		if (!strcmp(name, RESOURCE_FORK)) {
			fork = each;
		} else if (!strcmp(name, FINDER_INFO) && each.length == FINDER_INFO_BYTES) {
			memcpy(contents->bytes + FINDER_INFO_AT, each.value, each.length);
		} else if (name_bytes > MAX_NAME_BYTES) {
			errno = ENAMETOOLONG;
			return false;
		} else {
			memset(extend(contents, row_bytes(name_bytes)), 0, row_bytes(name_bytes));
			put_number(contents, row, 4, values.length);
			put_number(contents, row + 4, 4, each.length);
			put_number(contents, row + ROW_NAME_BYTES_AT, 1, name_bytes);
			memcpy(contents->bytes + row + ROW_NAME_AT, name, name_bytes);
			append(&values, each.value, each.length);
			count++;
		}
	}
	size_t start = contents->length, end = start + values.length;
	for (size_t row = ROWS_AT; row < start; row += row_bytes(number_at(contents, row + ROW_NAME_BYTES_AT, 1)))
		put_number(contents, row, 4, start + number_at(contents, row, 4));
	put_number(contents, 0, 4, MAGIC);
	put_number(contents, VERSION_AT, 4, VERSION);
	memcpy(contents->bytes + FILLER_AT, "Mac OS X        ", PART_COUNT_AT - FILLER_AT);
	put_number(contents, PART_COUNT_AT, 2, 2);
	put_part(contents, 0, FINDER_INFO_PART, FINDER_INFO_AT, end - FINDER_INFO_AT);
	put_part(contents, 1, RESOURCE_FORK_PART, end, fork.length);
	put_number(contents, ATTRIBUTES_AT, 4, ATTRIBUTES_MAGIC);
	put_number(contents, TOTAL_BYTES_AT, 4, end);
	put_number(contents, VALUES_START_AT, 4, start);
	put_number(contents, VALUES_BYTES_AT, 4, values.length);
	put_number(contents, ATTRIBUTE_COUNT_AT, 2, count);
	append(contents, values.bytes, values.length);
	append(contents, fork.value, fork.length);
	return true;
}

static bool set_from(const struct buffer *contents, int fd, const char *name, uint64_t offset, uint32_t length)
{
	char full_name[sizeof PREFIX + UCHAR_MAX];
	snprintf(full_name, sizeof full_name, PREFIX "%s", name);
	errno = EINVAL;
	return offset + length <= contents->length &&
	       set_attribute(fd, &(struct attribute){ full_name, contents->bytes + offset, length });
}

/* A Mac fills an unused fork with a stand-in that says so. */
static bool is_blank_fork(const struct buffer *contents, uint64_t offset, uint32_t length)
{
	static const char MARK[] = "This resource fork intentionally left blank";
	return length == 0 ||
	       (length == 286 && offset + length <= contents->length && !memcmp(contents->bytes + offset + 16, MARK, strlen(MARK)));
}

static bool unpack(const struct buffer *contents, int fd)
{
	static const char NO_INFO[FINDER_INFO_BYTES];
	bool has_rows = number_at(contents, PARTS_AT + 8, 4) >= ROWS_AT - FINDER_INFO_AT &&
			number_at(contents, ATTRIBUTES_AT, 4) == ATTRIBUTES_MAGIC;
	uint64_t row = ROWS_AT;
	for (uint32_t left = has_rows ? number_at(contents, ATTRIBUTE_COUNT_AT, 2) : 0; left > 0; left--) {
		char name[UCHAR_MAX + 1] = "";
		uint32_t name_bytes = number_at(contents, row + ROW_NAME_BYTES_AT, 1);
		for (uint32_t letter = 0; letter < name_bytes; letter++)
			name[letter] = number_at(contents, row + ROW_NAME_AT + letter, 1);
		if (!set_from(contents, fd, name, number_at(contents, row, 4), number_at(contents, row + 4, 4)))
			return false;
		row += row_bytes(name_bytes);
	}
	if (memcmp(contents->bytes + FINDER_INFO_AT, NO_INFO, sizeof NO_INFO) &&
	    !set_from(contents, fd, FINDER_INFO, FINDER_INFO_AT, FINDER_INFO_BYTES))
		return false;
	uint32_t offset = number_at(contents, PARTS_AT + PART_BYTES + 4, 4), length = number_at(contents, PARTS_AT + PART_BYTES + 8, 4);
	return is_blank_fork(contents, offset, length) || set_from(contents, fd, RESOURCE_FORK, offset, length);
}

static bool read_sidecar(const struct tree *tree, uint32_t index, struct buffer *contents)
{
	uint64_t size = at(tree, index)->facts.size;
	if (size < FINDER_INFO_AT + FINDER_INFO_BYTES || size > MAX_FILE_BYTES)
		return false;
	int fd = open_entry(tree, at(tree, index)->parent, name_of(tree, index));
	contents->length = 0;
	bool is_read = fd >= 0 && read_at(fd, extend(contents, size), size, 0) == (ssize_t)size;
	if (fd >= 0)
		close(fd);
	return is_read && number_at(contents, 0, 4) == MAGIC && number_at(contents, PART_COUNT_AT, 2) == 2 &&
	       number_at(contents, PARTS_AT, 4) == FINDER_INFO_PART && number_at(contents, PARTS_AT + 4, 4) == FINDER_INFO_AT &&
	       number_at(contents, PARTS_AT + PART_BYTES, 4) == RESOURCE_FORK_PART;
}

/* Setting an attribute and removing a name both need leave to write, and may move a time. */
static void make_writable(int fd, const struct metadata *metadata)
{
	if (!(metadata->mode & S_IWUSR))
		fchmod(fd, (metadata->mode | S_IWUSR) & ~S_IFMT);
}

static void put_back(int fd, const struct metadata *metadata)
{
	int error = errno;
	if (!(metadata->mode & S_IWUSR))
		fchmod(fd, metadata->mode & ~S_IFMT);
	futimens(fd, (struct timespec[]){ { .tv_nsec = UTIME_OMIT }, { metadata->modified_seconds, metadata->modified_nanoseconds } });
	errno = error;
}

/* On FAT, the system takes the file itself for the attributes, and it must stay. */
static bool is_in_use(int owner)
{
	static struct buffer attributes;
	return PREFIX[0] == 0 && read_attributes(owner, &attributes) && attributes.length > 0;
}

static void unpack_sidecar(const struct tree *tree, uint32_t index)
{
	static struct buffer contents;
	const char *name = name_of(tree, index);
	uint32_t parent = at(tree, index)->parent, owner = strcmp(name, "._.") ? find_child(tree, parent, name + 2) : parent;
	if (owner == NONE || (type_of(tree, owner) != S_IFREG && type_of(tree, owner) != S_IFDIR) ||
	    !read_sidecar(tree, index, &contents))
		return;
	int fd = open_entry(tree, parent, name + 2), folder = reach_folder(tree, parent);
	if (fd < 0)
		return report_unreadable(path_of(tree, owner, NULL));
	if (!is_in_use(fd)) {
		make_writable(fd, &at(tree, owner)->facts.metadata);
		make_writable(folder, &at(tree, parent)->facts.metadata);
		if (!unpack(&contents, fd) || unlinkat(folder, name, 0))
			report("unstorable", strerror(errno), path_of(tree, index, NULL));
		put_back(fd, &at(tree, owner)->facts.metadata);
		put_back(folder, &at(tree, parent)->facts.metadata);
	}
	close(fd);
}

static uint32_t admit_shallow(uint32_t folder, int fd, int depth, const char *name, const struct stat *status)
{
	return depth < MAX_DEPTH ? 0 : NONE;
}

void unpack_sidecars(const char *path)
{
	struct tree *tree = &source.tree;
	open_source(path);
	walk(&(struct walker){ tree, admit_shallow, NULL, report_unreadable }, source.top);
	for (uint32_t index = 1; index < size_of(tree); index++)
		if (type_of(tree, index) == S_IFREG && !strncmp(name_of(tree, index), "._", 2))
			unpack_sidecar(tree, index);
}
