#include "sample.h"

#include "read/source.h"
#include "steps.h"

enum { SAMPLE_FILES = 200, RECORDS_A_FILE = 16 };

static uint64_t random_below(uint64_t limit)
{
	return ((uint64_t)random() << 31 | random()) % limit;
}

static bool is_unchanged(int fd, const struct facts *known)
{
	struct stat status;
	if (fstat(fd, &status))
		return false;
	struct facts now = facts_of(&status);
	return is_untouched(&now, known);
}

/* Of a large file it sends one stretch. Without FINISH, the guest forgets what it found. */
static bool send_if_unchanged(const struct tree *tree, uint32_t index)
{
	const struct entry *entry = at(tree, index);
	int fd = open_entry(tree, entry->parent, name_of(tree, index));
	if (fd < 0)
		return false;
	uint64_t size = entry->facts.size, records = (size + RECORD_BYTES - 1) / RECORD_BYTES;
	uint64_t start = records > RECORDS_A_FILE ? random_below(records - RECORDS_A_FILE + 1) * RECORD_BYTES : 0;
	uint64_t end = start + RECORDS_A_FILE * RECORD_BYTES;
	bool is_sent = is_unchanged(fd, &entry->facts);
	if (is_sent) {
		put_way_to(tree, entry->parent);
		put_step(UPDATE, name_of(tree, index), 0);
		is_sent = put_data(fd, start, end < size ? end : size, false) && is_unchanged(fd, &entry->facts);
	}
	if (is_sent)
		put_step(FINISH, "", size);
	close(fd);
	return is_sent;
}

void send_sample(const struct tree *tree)
{
	uint32_t *files = allocate(size_of(tree), sizeof *files), left = 0, sent = 0;
	for (uint32_t index = 1; index < size_of(tree); index++)
		if (type_of(tree, index) == S_IFREG && !(at(tree, index)->flags & (ABSENT | DOUBTFUL | SIDECAR)))
			files[left++] = index;
	srandom(nanoseconds_now());
	while (left > 0 && sent < SAMPLE_FILES) {
		uint32_t *chosen = &files[random_below(left)];
		sent += send_if_unchanged(tree, *chosen);
		*chosen = files[--left];
	}
	put_end();
	report_number("files", sent);
}
