#include "versions.h"

#include "bisect.h"
#include "sources.h"

enum { MAX_HASHED_BYTES = 8 << 20 };

/* Hashes a file with FNV-1a, which tells versions apart but resists no adversary. Returns 0 for an unreadable file. */
static uint64_t hash_content(size_t source, const char *path)
{
	static unsigned char block[1 << 17];
	uint64_t hash = 0xcbf29ce484222325;
	int file = open_in(source, path, O_RDONLY);
	ssize_t got;
	while ((got = read(file, block, sizeof block)) > 0)
		for (ssize_t at = 0; at < got; at++)
			hash = (hash ^ block[at]) * 0x100000001b3;
	close(file);
	/* Two damaged versions must not pass for one. */
	return got < 0 ? 0 : hash;
}

static void print_version(const char *path, const struct interval *version)
{
	const struct stat *status = &version->status;
	bool is_hashed = S_ISREG(status->st_mode) && status->st_size <= MAX_HASHED_BYTES;
	printf("%s\t%c\t%ld\t%ld.%09ld\t%lx\t%s\t%lu\n", sources[version->span.last], type_letter(status->st_mode),
	       status->st_size, status->st_mtim.tv_sec, status->st_mtim.tv_nsec,
	       is_hashed ? hash_content(version->span.last, path) : 0, sources[version->span.first], status->st_ino);
}

void print_versions(const char *path)
{
	for (const struct interval *lifetime = lifetimes_of(path); lifetime; lifetime = lifetime->next)
		for (const struct interval *version = versions_in(path, lifetime->span); version; version = version->next)
			print_version(path, version);
}
