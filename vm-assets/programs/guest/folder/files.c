#include "files.h"

#include <sys/xattr.h>

#include "../../shared/folder/attributes.h"
#include "reader.h"

uint64_t changes;

static struct {
	int fd;
	struct buffer name;
	/* What it had before, and how far it is done. */
	uint64_t earlier_size, position;
	bool is_written;
} file = { .fd = -1 };

static char record[RECORD_BYTES];
static const char ZEROS[RECORD_BYTES];

void must_change(bool has_failed, const char *name)
{
	changes++;
	if (has_failed)
		fail(path_here(name));
}

static void note_write(bool has_failed)
{
	file.is_written = true;
	must_change(has_failed, file.name.bytes);
}

void begin_file(const char *name, bool is_new, uint32_t mode)
{
	struct stat status = { 0 };
	if (file.fd >= 0)
		close(file.fd);
	file.name.length = file.position = 0;
	append(&file.name, name, strlen(name) + 1);
	file.fd = openat(present_folder(), name, O_RDWR | O_NOFOLLOW | (is_new ? O_CREAT | O_EXCL : 0), mode & ACCESSPERMS);
	if (file.fd < 0 || (!is_new && fstat(file.fd, &status)))
		fail(path_here(name));
	file.earlier_size = status.st_size;
	file.is_written = is_new;
	changes += is_new;
}

static bool holds_only_zeros(uint64_t start, uint64_t end)
{
	for (uint64_t offset = start; offset < end; offset += RECORD_BYTES) {
		off_t data = lseek(file.fd, offset, SEEK_DATA);
		if (data < 0 || (uint64_t)data >= end)
			return data >= 0 || errno == ENXIO;
		offset = data;
		ssize_t got = read_at(file.fd, record, end - offset < RECORD_BYTES ? end - offset : RECORD_BYTES, offset);
		if (got < 0 || memcmp(record, ZEROS, got))
			return false;
	}
	return true;
}

/* ZFS waits for the disk before it tells the holes of a file that was just written, so that one is not asked. */
static void make_hole_until(uint64_t offset)
{
	uint64_t start = file.position, end = offset < file.earlier_size ? offset : file.earlier_size;
	if (start < end && (file.is_written || !holds_only_zeros(start, end)))
		note_write(fallocate(file.fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, end - start));
	file.position = offset;
}

static void write_at(const char *bytes, size_t length, uint64_t offset)
{
	for (ssize_t put; length > 0; bytes += put, length -= put, offset += put)
		note_write((put = pwrite(file.fd, bytes, length, offset)) <= 0);
}

/* A record that can't be read counts as different, so a damaged one is mended. */
void write_data(const char *bytes, size_t length, uint64_t offset)
{
	make_hole_until(offset);
	file.position = offset + length;
	while (length > 0 && offset < file.earlier_size) {
		size_t part = length < RECORD_BYTES ? length : RECORD_BYTES;
		ssize_t got = read_at(file.fd, record, part, offset);
		/* ZFS reads a record before it writes a part of it, so a damaged last one is cut off first. */
		if (got < 0 && part < RECORD_BYTES)
			note_write(ftruncate(file.fd, file.earlier_size = offset));
		if (got != (ssize_t)part || memcmp(record, bytes, part))
			write_at(bytes, part, offset);
		bytes += part, length -= part, offset += part;
	}
	write_at(bytes, length, offset);
}

static bool find_attribute(const char *packed, size_t length, const char *name, struct attribute *found)
{
	for (const char *rest = packed; next_attribute(&rest, packed + length, found);)
		if (!strcmp(found->name, name))
			return true;
	return false;
}

/* An attribute that the pool refuses is named, and stops nothing. Returns whether any changed. */
static bool set_attributes(int fd, const char *name, const char *wanted, size_t length)
{
	static struct buffer present;
	struct attribute each, other;
	uint64_t before = changes;
	if (!read_attributes(fd, &present))
		fail(path_here(name));
	for (const char *rest = present.bytes; next_attribute(&rest, present.bytes + present.length, &each);)
		if (!find_attribute(wanted, length, each.name, &other))
			must_change(fremovexattr(fd, each.name), name);
	for (const char *rest = wanted; next_attribute(&rest, wanted + length, &each);) {
		bool is_there = find_attribute(present.bytes, present.length, each.name, &other) && other.length == each.length &&
				!memcmp(other.value, each.value, each.length);
		if (is_there)
			continue;
		bool is_set = set_attribute(fd, &each);
		if (is_set || errno == ENOSPC || errno == EDQUOT)
			must_change(!is_set, name);
		else
			report("unstorable", "The pool refuses one of its attributes", path_here(name));
	}
	return changes != before;
}

static bool has_time(const struct stat *status, const struct metadata *wanted)
{
	return status->st_mtim.tv_sec == wanted->modified_seconds && status->st_mtim.tv_nsec == wanted->modified_nanoseconds;
}

#define TIMES_OF(wanted) \
	((struct timespec[]){ { .tv_nsec = UTIME_OMIT }, { (wanted)->modified_seconds, (wanted)->modified_nanoseconds } })

/* A new owner or access list may change the mode, so that comes after them. */
void set_metadata(int fd, const char *name, const struct metadata *wanted, const char *attributes, size_t attribute_bytes)
{
	struct stat status;
	bool has_new_attributes = attributes && set_attributes(fd, name, attributes, attribute_bytes);
	if (fstat(fd, &status))
		fail(path_here(name));
	bool has_new_owner = status.st_uid != wanted->owner || status.st_gid != wanted->group;
	if (has_new_owner)
		must_change(fchown(fd, wanted->owner, wanted->group), name);
	if (status.st_mode != wanted->mode || has_new_attributes || (has_new_owner && wanted->mode & (S_ISUID | S_ISGID)))
		must_change(fchmod(fd, wanted->mode & ALLPERMS), name);
	if (!has_time(&status, wanted))
		must_change(futimens(fd, TIMES_OF(wanted)), name);
}

void set_metadata_of_name(const char *name, const struct metadata *wanted)
{
	struct stat status;
	int folder = present_folder();
	if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW))
		fail(path_here(name));
	if (status.st_uid != wanted->owner || status.st_gid != wanted->group)
		must_change(fchownat(folder, name, wanted->owner, wanted->group, AT_SYMLINK_NOFOLLOW), name);
	if (S_ISFIFO(status.st_mode) && status.st_mode != wanted->mode)
		must_change(fchmodat(folder, name, wanted->mode & ALLPERMS, 0), name);
	if (!has_time(&status, wanted))
		must_change(utimensat(folder, name, TIMES_OF(wanted), AT_SYMLINK_NOFOLLOW), name);
}

void finish_file(uint64_t size, const struct metadata *metadata, const char *attributes, size_t attribute_bytes)
{
	if (size != (file.position > file.earlier_size ? file.position : file.earlier_size))
		note_write(ftruncate(file.fd, size));
	make_hole_until(size);
	set_metadata(file.fd, file.name.bytes, metadata, attributes, attribute_bytes);
	close(file.fd);
	file.fd = -1;
}

void finish_file_as(int original)
{
	static char theirs[RECORD_BYTES];
	static struct buffer attributes;
	struct stat status;
	extend(&attributes, 0);
	if (original < 0 || fstat(original, &status) || !read_attributes(original, &attributes))
		fail(path_here(file.name.bytes));
	for (off_t offset = 0; offset < status.st_size; offset += RECORD_BYTES) {
		ssize_t got = read_at(original, theirs, RECORD_BYTES, offset);
		if (got < 0)
			fail(path_here(file.name.bytes));
		if (memcmp(theirs, ZEROS, got))
			write_data(theirs, got, offset);
	}
	struct facts facts = facts_of(&status);
	finish_file(facts.size, &facts.metadata, attributes.bytes, attributes.length);
}
